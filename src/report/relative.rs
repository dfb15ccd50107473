//! The metrics of tracks and of transfers, in words.

use super::{
    grouping::{grouped, named},
    numbers::{length, rounded},
};
use crate::{
    score::{self, ensemble::Row},
    words::count,
};

pub fn lines(rows: &[Row]) -> Vec<String> {
    [ospa(rows), mistakes(rows), cardinality(rows)]
        .into_iter()
        .flatten()
        .chain(misses(rows))
        .collect()
}

fn total(rows: &[Row], metric: &str) -> f64 {
    named(rows, metric).map(|row| row.value).sum()
}

fn ospa(rows: &[Row]) -> Option<String> {
    let last = named(rows, score::OSPA).max_by_key(|row| row.epoch)?;
    let mean = total(rows, score::OSPA) / named(rows, score::OSPA).count() as f64;
    Some(format!("OSPA {} over all epochs, and {} at the last", length(mean), length(last.value)))
}

fn mistakes(rows: &[Row]) -> Option<String> {
    let epochs =
        Some(named(rows, score::IDENTITY_SWITCHES).count()).filter(|&epochs| epochs > 0)?;
    let [missed, wrong] = [score::MISSED_OBJECTS, score::FALSE_TRACKS]
        .map(|metric| rounded(total(rows, metric) / epochs as f64));
    let switches = (total(rows, score::IDENTITY_SWITCHES) * 10.0).round() / 10.0;
    Some(format!(
        "missed objects {missed} and false tracks {wrong} an epoch; switches of identity: {switches}"
    ))
}

fn cardinality(rows: &[Row]) -> Option<String> {
    let key = |row: &Row| (row.epoch, row.value.to_bits());
    let best = named(rows, score::CARDINALITY).max_by_key(|row| key(row))?;
    let objects = count(best.quantity.parse().ok()?, "object");
    Some(format!(
        "most likely {objects} at the last epoch, with a probability of {}",
        rounded(best.value)
    ))
}

fn misses(rows: &[Row]) -> Vec<String> {
    let solvers = grouped(named(rows, score::MISS).map(|row| (&row.quantity, row.value)));
    let line = |(solver, mut misses_km): (&String, Vec<f64>)| {
        misses_km.sort_by(f64::total_cmp);
        let [median, most] =
            [0.5, 0.95].map(|share| length(crate::math::quantile(&misses_km, share)));
        match misses_km.len() {
            1 => format!("{solver} misses by {median}"),
            all => format!(
                "{solver}: half of {all} transfers miss by less than \
                    {median}, and 95% by less than {most}"
            ),
        }
    };
    solvers.into_iter().map(line).collect()
}
