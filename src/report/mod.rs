//! Results in words.

mod campaigns;
pub mod fit;
pub mod inspection;
mod metrics;
pub mod page;
mod relative;
pub mod selection;
pub mod sources;

use std::collections::BTreeMap;

pub use self::{campaigns::campaigns, metrics::metrics_summary};
use crate::{astro::epoch::Epoch, body::Parameter, table::archive::Entry, words::count};

/// Summaries name this many objects, and count the rest.
const MOST_OBJECTS: usize = 5;

/// One good fit in ten thousand goes beyond this.
const UNLIKELY_SIGMAS: f64 = 3.72;

/// Whether so many rejected residuals are more than outliers. Two may be chance, however few there
/// are.
fn are_too_many(rejected: usize, all: usize) -> bool {
    5 * rejected > all.max(10) || rejected == all
}

/// A parameter's name, value and sigma as people want them: a size in metres, not its logarithm.
fn natural(parameter: Parameter, value: f64, sigma: f64) -> (&'static str, f64, f64) {
    match parameter.name().strip_prefix("ln_") {
        Some(name) => (name, value.exp(), value.exp() * sigma),
        None => (parameter.name(), value, sigma),
    }
}

/// The values of each key, in their order.
fn grouped<K: Ord, T>(pairs: impl IntoIterator<Item = (K, T)>) -> BTreeMap<K, Vec<T>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    pairs.into_iter().for_each(|(key, value)| groups.entry(key).or_default().push(value));
    groups
}

/// The most pressing is first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tone {
    Concern,
    /// A test that could not be made.
    Unchecked,
    Good,
    /// No test of anything.
    Plain,
}

/// One line of a verdict.
struct Finding {
    text: String,
    tone: Tone,
}

impl Finding {
    fn plain(text: String) -> Self {
        Self { text, tone: Tone::Plain }
    }

    fn test(text: String, passes: bool) -> Self {
        Self { text, tone: if passes { Tone::Good } else { Tone::Concern } }
    }

    fn unchecked(text: String) -> Self {
        Self { text, tone: Tone::Unchecked }
    }

    fn after(self, opening: &str) -> Self {
        Self { text: format!("{opening}{}", self.text), ..self }
    }
}

/// All of the first few objects' findings, and those of the others that are not good news.
fn foremost(objects: impl Iterator<Item = Vec<Finding>>) -> impl Iterator<Item = Finding> {
    objects.enumerate().flat_map(|(index, own)| {
        own.into_iter().filter(move |finding| index < MOST_OBJECTS || finding.tone < Tone::Good)
    })
}

fn has_concern(findings: &[Finding]) -> bool {
    findings.iter().any(|finding| finding.tone == Tone::Concern)
}

/// Three significant digits, without an exponent unless the number is extreme.
pub fn rounded(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size if !(1e-5..1e9).contains(&size) => format!("{value:.2e}"),
        size => format!("{value:.*}", (2.0 - size.log10().floor()).max(0.0) as usize),
    }
}

/// With the digits that its `sigma` calls for.
fn rounded_like(value: f64, sigma: f64) -> String {
    match (1e-5..1e9).contains(&sigma) {
        true => format!("{value:.*}", (2.0 - sigma.log10().floor()).max(0.0) as usize),
        false => rounded(value),
    }
}

/// In metres below a kilometre.
pub fn length(kilometres: f64) -> String {
    if kilometres < 1.0 { rounded(kilometres * 1e3) + " m" } else { rounded(kilometres) + " km" }
}

/// For a span of so many seconds: those of a unit that suits it, and its name.
fn unit_of_time(seconds: f64) -> (f64, &'static str) {
    let units = [(86_400.0, "days"), (3600.0, "hours"), (60.0, "minutes")];
    units.into_iter().find(|unit| seconds >= 2.0 * unit.0).unwrap_or((1.0, "seconds"))
}

fn duration(seconds: f64) -> String {
    let (size_s, name) = unit_of_time(seconds);
    format!("{} {name}", rounded(seconds / size_s))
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

/// Its sizes, and how many records are in doubt.
pub fn archive_summary(entries: &[Entry]) -> Vec<String> {
    let failed = entries.iter().filter(|entry| entry.scores.passed == Some(false)).count();
    let doubt = (failed > 0).then(|| format!("{} failed a check", count(failed, "PDF")));
    archive_sizes(entries).into_iter().chain(doubt).collect()
}

/// Bytes before and after.
fn archive_sizes(entries: &[Entry]) -> Vec<String> {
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
