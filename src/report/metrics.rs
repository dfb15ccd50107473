//! A metrics table in words.

use std::collections::BTreeMap;

use super::{abridged, duration, length, rounded, size};
use crate::{
    astro::epoch::Epoch,
    error::{Result, quote},
    score,
    table::Table,
};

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
        let lines = errors(rows)
            .into_iter()
            .chain(nees(rows))
            .chain(attitude(rows))
            .chain(verdict(rows))
            .chain(distances(rows))
            .chain(bytes(rows));
        lines.map(|line| format!("{object}: {line}")).collect()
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

fn attitude(rows: &[Row]) -> Option<String> {
    let last =
        |metric| named(rows, metric).max_by_key(|row| row.epoch).map(|row| rounded(row.value));
    let distance = last(score::ATTITUDE_MAHALANOBIS)
        .map(|distance| format!(", at a Mahalanobis distance of {distance}"));
    Some(format!(
        "attitude error {}°{}",
        last(score::ATTITUDE_ERROR)?,
        distance.unwrap_or_default()
    ))
}

/// Of a bank of models.
fn verdict(rows: &[Row]) -> Option<String> {
    const MOST_PHRASES: usize = 8;
    let phrases = rows.iter().filter_map(|Row { metric, quantity, value, .. }| {
        Some(match metric.as_str() {
            score::WINNER_FITS if *value > 0.0 => format!("{} is best, and fits", quote(quantity)),
            score::WINNER_FITS => format!("no model fits, and {} is best", quote(quantity)),
            score::WON_AFTER => format!("decided after {}", duration(*value)),
            score::TIE => format!("tied with {}", quote(quantity)),
            score::REFINED => format!("{} refined to {}", quote(quantity), rounded(*value)),
            _ => return None,
        })
    });
    Some(Vec::from_iter(phrases.take(MOST_PHRASES)).join("; ")).filter(|line| !line.is_empty())
}

/// How many times its noise floor a figure is, where both are counted from the ideal.
fn excess(row: &Row) -> f64 {
    match row.metric.as_str() {
        score::CLASSIFIER_ACCURACY => (row.value - 0.5) / (row.noise_floor - 0.5),
        // A small count is far from Gaussian, but its square root is not (Anscombe, 1948).
        score::TAIL_RATIO => 2.0 * (row.value.sqrt() - 1.0).abs() / row.noise_floor.ln(),
        _ => row.value / row.noise_floor,
    }
}

fn distances(rows: &[Row]) -> Vec<String> {
    let worst = |metric| named(rows, metric).max_by(|a, b| excess(a).total_cmp(&excess(b)));
    let Some(ks) = named(rows, score::KS).max_by(|a, b| a.value.total_cmp(&b.value)) else {
        return Vec::new();
    };
    // Each floor is passed one time in twenty. By the tails of Kolmogorov and of Gauss, any of a
    // metric's comparisons passes this multiple of it one time in a thousand.
    let differs = |&(metric, floor_exponent): &(&str, f64)| {
        let margin =
            ((2.0 * named(rows, metric).count() as f64 / 0.001).ln() / floor_exponent).sqrt();
        named(rows, metric).any(|row| excess(row) > margin)
    };
    let tests = [(score::KS, 3.69), (score::CLASSIFIER_ACCURACY, 1.9), (score::TAIL_RATIO, 1.92)];
    let verdict = match tests.iter().find(|test| differs(test)).map(|test| test.0) {
        None => "the PDFs agree".into(),
        Some(score::KS) => format!("the PDFs differ, most in {}", ks.quantity),
        Some(score::CLASSIFIER_ACCURACY) => "the PDFs differ in their joint distribution".into(),
        Some(_) => "the PDFs differ in their tails".into(),
    };
    let figure = |label: &str, row: &Row| {
        format!("{label} {} (noise floor {})", rounded(row.value), rounded(row.noise_floor))
    };
    let is_source =
        |row: &&Row| row.quantity.strip_prefix('s').is_some_and(|n| n.parse::<u8>().is_ok());
    let largest_kl = |is_wanted: &dyn Fn(&&Row) -> bool| {
        named(rows, score::KL).filter(is_wanted).max_by(|a, b| a.value.total_cmp(&b.value))
    };
    let lines = [
        vec![
            worst(score::CLASSIFIER_ACCURACY).map(|row| figure("classifier accuracy", row)),
            worst(score::TAIL_RATIO)
                .map(|row| figure(&format!("worst tail, {}, ratio", row.quantity), row)),
        ],
        vec![
            largest_kl(&is_source).map(|row| figure("worst KL of a source", row)),
            largest_kl(&|row| row.quantity == "joint").map(|row| figure("joint KL", row)),
        ],
    ];
    let details =
        lines.into_iter().map(|parts| Vec::from_iter(parts.into_iter().flatten()).join(", "));
    let headline = format!("{}: {verdict}", figure("worst K-S", ks));
    [headline].into_iter().chain(details.filter(|line| !line.is_empty())).collect()
}

fn bytes(rows: &[Row]) -> Option<String> {
    let total = named(rows, score::BYTES).map(|row| row.value).reduce(|a, b| a + b)?;
    Some(format!("stored in {}", size(total)))
}
