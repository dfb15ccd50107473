//! An archive of PDFs in words.

use super::numbers::{rounded, size};
use crate::{table::archive::Entry, words::count};

/// The size of an archive, and how many of its records failed their check.
pub fn archive_summary(entries: &[Entry]) -> Vec<String> {
    let failed = entries.iter().filter(|entry| entry.scores.passed == Some(false)).count();
    let doubt = (failed > 0).then(|| format!("{} failed a check", count(failed, "PDF")));
    archive_sizes(entries).into_iter().chain(doubt).collect()
}

/// The bytes that the PDFs take, stored and as particles.
pub fn archive_sizes(entries: &[Entry]) -> Vec<String> {
    let stored: f64 = entries.iter().map(|entry| entry.record.to_bytes().len() as f64).sum();
    let mut line = format!("{} stored in {}", count(entries.len(), "PDF"), size(stored));
    if let Some(before) = entries.iter().map(Entry::original_bytes).sum::<Option<f64>>() {
        let (size, ratio) = (size(before), rounded(before / stored));
        line += &format!(", down from {size} as particles ({ratio} times smaller)");
    }
    let contents =
        entries.first().filter(|_| entries.len() == 1).map(|Entry { record, .. }| {
            let (modes, terms) = (count(record.modes.len(), "mode"), record.terms());
            format!(
                "{modes}, {terms} numbers: {} coordinates, {} map, {} sources",
                record.coordinates(),
                record.maps(),
                record.codec()
            )
        });
    [line].into_iter().chain(contents).collect()
}
