//! The lines of a verdict, the limits that decide them, and which of them are shown.

use crate::words::count;

/// Summaries name this many objects, and count the rest.
pub const MOST_OBJECTS: usize = 5;

/// One good fit in ten thousand goes beyond this.
pub const UNLIKELY_SIGMAS: f64 = 3.72;

/// Whether so many rejected residuals are more than outliers. Two may be chance, however few there
/// are.
pub fn are_too_many(rejected: usize, all: usize) -> bool {
    5 * rejected > all.max(10) || rejected == all
}

/// How good the news of a finding is. The most pressing comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tone {
    Concern,
    /// A test that could not be made.
    Unchecked,
    Good,
    /// No test of anything.
    Plain,
}

/// One line of a verdict.
pub struct Finding {
    pub text: String,
    pub tone: Tone,
}

impl Finding {
    pub fn plain(text: String) -> Self {
        Self { text, tone: Tone::Plain }
    }

    pub fn test(text: String, passes: bool) -> Self {
        Self { text, tone: if passes { Tone::Good } else { Tone::Concern } }
    }

    pub fn unchecked(text: String) -> Self {
        Self { text, tone: Tone::Unchecked }
    }

    pub fn after(self, opening: &str) -> Self {
        Self { text: format!("{opening}{}", self.text), ..self }
    }
}

/// All of the first few objects' findings, and those of the others that are not good news.
pub fn foremost(objects: impl Iterator<Item = Vec<Finding>>) -> impl Iterator<Item = Finding> {
    objects.enumerate().flat_map(|(index, own)| {
        own.into_iter().filter(move |finding| index < MOST_OBJECTS || finding.tone < Tone::Good)
    })
}

pub fn has_concern(findings: &[Finding]) -> bool {
    findings.iter().any(|finding| finding.tone == Tone::Concern)
}

/// The lines of the first few objects.
pub fn abridged(objects: impl ExactSizeIterator<Item = Vec<String>>) -> Vec<String> {
    first_of(objects.len(), objects)
}

/// The same, where only the first few of `all` need be given.
pub fn first_of(all: usize, objects: impl Iterator<Item = Vec<String>>) -> Vec<String> {
    let more = all.saturating_sub(MOST_OBJECTS);
    let rest = (more > 0).then(|| format!("and {}", count(more, "more object")));
    objects.take(MOST_OBJECTS).flatten().chain(rest).collect()
}
