//! Results in words.

pub mod fit;
pub mod inspection;
mod metrics;

pub use self::metrics::metrics_summary;
use crate::{
    astro::epoch::Epoch,
    error::{Result, count},
    table::{Table, archive},
};

/// Summaries name this many objects, and count the rest.
const MOST_OBJECTS: usize = 5;

/// Three significant digits, without an exponent unless the number is extreme.
pub fn rounded(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size if !(1e-5..1e9).contains(&size) => format!("{value:.2e}"),
        size => format!("{value:.*}", (2.0 - size.log10().floor()).max(0.0) as usize),
    }
}

/// In metres below a kilometre.
pub fn length(kilometres: f64) -> String {
    if kilometres < 1.0 { rounded(kilometres * 1e3) + " m" } else { rounded(kilometres) + " km" }
}

pub fn size(bytes: f64) -> String {
    let unit = [(1e9, "GB"), (1e6, "MB"), (1e3, "kB")].into_iter().find(|unit| bytes >= unit.0);
    unit.map_or(format!("{bytes} bytes"), |(scale, name)| {
        format!("{} {name}", rounded(bytes / scale))
    })
}

pub fn span((first, last): (Epoch, Epoch)) -> String {
    if first == last { format!("at {first}") } else { format!("from {first} to {last}") }
}

/// The lines of the first few objects.
fn abridged(objects: impl ExactSizeIterator<Item = Vec<String>>) -> Vec<String> {
    let more = objects.len().saturating_sub(MOST_OBJECTS);
    let rest = (more > 0).then(|| format!("and {}", count(more, "more object")));
    objects.take(MOST_OBJECTS).flatten().chain(rest).collect()
}

/// Bytes before and after.
pub fn archive_summary(table: &Table) -> Result<Vec<String>> {
    const PARTICLE_BYTES: f64 = 48.0;
    let stored: usize = archive::payload_bytes(table)?.iter().sum();
    let counts = table.optional("particles", Table::numbers)?;
    let particles: Option<f64> = counts.and_then(|counts| counts.into_iter().sum());
    let mut line = format!("{} stored in {}", count(table.rows(), "PDF"), size(stored as f64));
    if let Some(particles) = particles {
        let before = PARTICLE_BYTES * particles;
        line += &format!(
            ", down from {} as {particles} particles ({} times smaller)",
            size(before),
            rounded(before / stored as f64)
        );
    }
    Ok(vec![line])
}
