//! PDFs that two tables have, scored against each other.

use std::{borrow::Cow, ptr};

use rayon::prelude::*;

use super::{
    clouds::{self, PARTICLES},
    exhibit::{Exhibit, Pdf},
    section::Section,
};
use crate::{
    belief::Belief,
    error::{Result, in_order},
    math::random::Stream,
    report::{
        findings::{Finding, Tone, has_concern},
        metrics::object_findings,
    },
    score::{distances::distances, ensemble::Row},
};

/// Each takes some tenths of a second.
const MOST_PAIRS: usize = 50;

struct Pair<'a> {
    first: &'a Exhibit,
    original: &'a Belief,
    second: &'a Exhibit,
    copy: Pdf<'a>,
}

/// A copy goes with what it was made from, or with the only table that it can have been made from.
/// Where there is no copy, the only two tables that have the PDF go together.
fn pairs_of<'a>(first: &'a Exhibit, original: &'a Belief, all: &'a [Exhibit]) -> Vec<Pair<'a>> {
    let holders = all.iter().filter_map(|second| {
        Some(Pair { first, original, second, copy: second.pdf_like(original)? })
    });
    let (mut copies, mut originals): (Vec<_>, Vec<_>) =
        holders.partition(|pair| pair.second.is_copy());
    match &originals[..] {
        [own, _] if copies.is_empty() && ptr::eq(own.second, first) => {
            return originals.split_off(1);
        }
        [_] => {}
        _ => copies.retain(|pair| pair.second.is_made_from(first)),
    }
    copies
}

/// The comparisons of tables that are read a piece at a time.
#[derive(Default)]
pub struct Comparisons {
    sections: Vec<Section>,
    pairs: usize,
}

impl Comparisons {
    /// Compares the PDFs of the present piece.
    pub fn add(&mut self, all: &[Exhibit], stream: &Stream) -> Result<()> {
        let originals = all.iter().filter(|exhibit| !exhibit.is_copy());
        let mut pairs =
            Vec::from_iter(originals.flat_map(|first| {
                first.pdfs().flat_map(|original| pairs_of(first, original, all))
            }));
        self.pairs += pairs.len();
        pairs.truncate(MOST_PAIRS - self.sections.len());
        self.sections.extend(in_order(pairs.par_iter().map(|pair| pair.compare(stream)))?);
        Ok(())
    }

    /// A section for each pair. Those that differ are first.
    pub fn into_sections(self) -> Vec<Section> {
        let Self { mut sections, pairs } = self;
        sections.sort_by_key(|section| !has_concern(&section.findings));
        if let Some(first) = sections.first_mut().filter(|_| pairs > MOST_PAIRS) {
            first.findings.push(Finding::unchecked(format!(
                "only the first {MOST_PAIRS} of {pairs} pairs of PDFs are compared; `score` compares all"
            )));
        }
        sections
    }
}

impl Pair<'_> {
    fn compare(&self, stream: &Stream) -> Result<Section> {
        let Self { first, second, .. } = self;
        let [one, other] =
            ["original", "copy"].map(|side| self.original.stream(&stream.named(side)));
        let original = self.original.as_particles(PARTICLES, &one);
        let (copy, record) = match self.copy {
            Pdf::Stored(entry) => {
                let drawn =
                    entry.draw(PARTICLES, &other).map_err(|error| error.at(second.table.name()))?;
                (Cow::Owned(drawn), Some(&entry.record))
            }
            Pdf::Whole(belief) => (belief.as_particles(PARTICLES, &other), None),
        };
        let rows =
            Vec::from_iter(distances(&copy, &original, record, &other).into_iter().map(Row::from));
        // Two estimates may well differ. Another tool's table may be a copy, which has to agree.
        let may_differ = !second.is_copy() && first.command().and(second.command()).is_some();
        let mut findings = object_findings(&rows);
        findings.iter_mut().filter(|_| may_differ).for_each(|finding| finding.tone = Tone::Plain);
        Ok(Section {
            title: format!("{} against {}", first.name, second.name),
            kind: if second.is_copy() { "original and copy" } else { "two PDFs" },
            findings,
            plots: clouds::of_two([(&first.name, &original), (&second.name, &copy)]),
            notes: vec![format!("At {}, on the axes of the first one's mean.", original.epoch)],
            ..Section::default()
        })
    }
}
