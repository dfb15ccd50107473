//! A metrics table in words.

use std::collections::BTreeMap;

use super::{abridged, length, rounded, size};
use crate::{astro::epoch::Epoch, error::Result, score, table::Table};

struct Row {
    epoch: Option<Epoch>,
    metric: String,
    quantity: String,
    value: f64,
    noise_floor: f64,
}

/// For each object: its errors at the last epoch, and its worst distances.
pub fn metrics_summary(table: &Table) -> Result<Vec<String>> {
    let texts = |name| table.optional(name, Table::texts).map(Option::unwrap_or_default);
    let numbers = |name| table.optional(name, Table::numbers).map(Option::unwrap_or_default);
    let (objects, metrics, quantities) = (texts("object")?, texts("metric")?, texts("quantity")?);
    let (values, floors) = (numbers("value")?, numbers("noise_floor")?);
    let epochs = table.optional("epoch", |table, _| table.epochs())?;
    let mut by_object: BTreeMap<String, Vec<Row>> = BTreeMap::new();
    for row in 0..table.rows() {
        let text =
            |column: &[Option<String>]| column.get(row).cloned().flatten().unwrap_or_default();
        let number =
            |column: &[Option<f64>]| column.get(row).copied().flatten().unwrap_or_default();
        by_object.entry(text(&objects)).or_default().push(Row {
            epoch: epochs.as_ref().map(|epochs| epochs[row]),
            metric: text(&metrics),
            quantity: text(&quantities),
            value: number(&values),
            noise_floor: number(&floors),
        });
    }
    Ok(abridged(by_object.iter().map(|(object, rows)| {
        let lines = [errors(rows), nees(rows), distances(rows), bytes(rows)];
        lines.into_iter().flatten().map(|line| format!("{object}: {line}")).collect()
    })))
}

fn named<'a>(rows: &'a [Row], metric: &'a str) -> impl Iterator<Item = &'a Row> {
    rows.iter().filter(move |row| row.metric == metric)
}

fn errors(rows: &[Row]) -> Option<String> {
    let last = |metric| named(rows, metric).max_by_key(|row| row.epoch);
    let (position, velocity) = (last(score::POSITION_ERROR)?, last(score::VELOCITY_ERROR)?);
    let when = position.epoch.map(|epoch| format!(" at {epoch}")).unwrap_or_default();
    Some(format!(
        "position error {}, velocity error {}/s{when}",
        length(position.value),
        length(velocity.value)
    ))
}

fn nees(rows: &[Row]) -> Option<String> {
    /// χ² with six degrees of freedom, at 99.9%.
    const LIMIT: f64 = 22.46;
    let nees = named(rows, score::NEES).max_by_key(|row| row.epoch)?.value;
    let verdict = if nees <= LIMIT {
        "the stated uncertainty covers that error"
    } else {
        "the stated uncertainty is too small"
    };
    Some(format!("NEES {} (about 6 is expected): {verdict}", rounded(nees)))
}

fn distances(rows: &[Row]) -> Option<String> {
    // Each floor is passed one time in twenty. By Kolmogorov's tail, 2 exp(−2x²), any of the
    // comparisons passes this multiple of it one time in two hundred.
    let comparisons = named(rows, score::KS).count() as f64;
    let margin = ((2.0 * comparisons / 0.005).ln() / (2.0f64 / 0.05).ln()).sqrt();
    let worst = |metric| named(rows, metric).max_by(|a, b| a.value.total_cmp(&b.value));
    let (ks, kl) = (worst(score::KS)?, worst(score::KL)?);
    let differs = named(rows, score::KS).any(|row| row.value > margin * row.noise_floor);
    let verdict = if differs {
        format!("the PDFs differ, most in {}", ks.quantity)
    } else {
        "the PDFs agree".into()
    };
    let figure =
        |row: &Row| format!("{} (noise floor {})", rounded(row.value), rounded(row.noise_floor));
    Some(format!("worst K-S {}, worst KL {}: {verdict}", figure(ks), figure(kl)))
}

fn bytes(rows: &[Row]) -> Option<String> {
    let total = named(rows, score::BYTES).map(|row| row.value).reduce(|a, b| a + b)?;
    Some(format!("stored in {}", size(total)))
}
