//! A metrics table in words.

use std::collections::BTreeMap;

use super::{
    findings::{Finding, MOST_OBJECTS, first_of},
    grouping::{grouped, named},
    numbers::{duration, length, rounded, size},
    relative,
};
use crate::{
    error::Result,
    math::chi_square_quantile,
    score::{
        self,
        ensemble::{FINAL, Row},
    },
    table::{
        Table,
        index::{Grain, Index},
        metrics,
        pieces::PIECE_ROWS,
    },
    words::{count, quote},
};

pub fn metrics_summary(table: &Table) -> Result<Vec<String>> {
    let mut summary = MetricsSummary::default();
    summary.add(&metrics::read(table)?);
    Ok(summary.lines())
}

/// The same, for a table that is read in pieces.
pub fn metrics_summary_of(index: &Index) -> Result<Vec<String>> {
    let mut summary = MetricsSummary::default();
    for piece in index.pieces(Grain::Object, PIECE_ROWS) {
        summary.add(&metrics::read(&piece?)?);
    }
    Ok(summary.lines())
}

/// The findings of the first few objects, and the number of all.
#[derive(Default)]
pub struct MetricsSummary {
    first: Vec<Vec<String>>,
    objects: usize,
}

impl MetricsSummary {
    /// The `rows` are all those of some further objects.
    pub fn add(&mut self, rows: &[Row]) {
        let objects = grouped(rows.iter().map(|row| (&row.object, row)));
        for own in objects.values().take(MOST_OBJECTS.saturating_sub(self.objects)) {
            let findings = object_findings(&Vec::from_iter(own.iter().copied().cloned()));
            self.first.push(findings.into_iter().map(|finding| finding.text).collect());
        }
        self.objects += objects.len();
    }

    pub fn lines(self) -> Vec<String> {
        first_of(self.objects, self.first.into_iter())
    }
}

pub(super) fn by_object(rows: Vec<Row>) -> Vec<Vec<Row>> {
    grouped(rows.into_iter().map(|row| (row.object.clone(), row))).into_values().collect()
}

/// Its errors at the last epoch, and its worst distances. There is at least one row.
pub(super) fn object_findings(rows: &[Row]) -> Vec<Finding> {
    let means = distances(rows)
        .into_iter()
        .chain(bytes(rows).into_iter().chain(relative::lines(rows)).map(Finding::plain));
    let all: Vec<_> = if rows.iter().any(|row| runs(row) > 1) {
        let own = [final_errors(rows), mean_nees(rows), final_attitude(rows), winners(rows)];
        own.into_iter()
            .flatten()
            .chain(means.map(|finding| finding.after("on average, ")))
            .collect()
    } else {
        let own = [
            errors(rows).map(Finding::plain),
            nees(rows),
            attitude(rows).map(Finding::plain),
            verdict(rows),
        ];
        own.into_iter().flatten().chain(means).collect()
    };
    let opening =
        if rows[0].object.is_empty() { String::new() } else { format!("{}: ", rows[0].object) };
    all.into_iter().chain(earlier_nees(rows)).map(|finding| finding.after(&opening)).collect()
}

pub(super) fn runs(row: &Row) -> usize {
    row.spread.map_or(1, |spread| spread.runs.max(1))
}

/// The range that the mean of so many honest NEES of six leaves one time in a thousand at each end.
pub(super) fn nees_limits(runs: usize) -> [f64; 2] {
    [-3.09, 3.09].map(|sigmas| chi_square_quantile(6.0 * runs as f64, sigmas) / runs as f64)
}

fn last_of_runs<'a>(rows: &'a [Row], metric: &str) -> Option<&'a Row> {
    rows.iter().find(|row| row.metric.strip_prefix(FINAL) == Some(metric))
}

fn final_errors(rows: &[Row]) -> Option<Finding> {
    let spread = last_of_runs(rows, score::POSITION_ERROR)?.spread?;
    let [rms, median, most] = [spread.rms, spread.quantiles[2], spread.quantiles[3]].map(length);
    let runs = count(spread.runs, "run");
    Some(Finding::plain(format!(
        "{runs} end with a position error of {rms} (rms); half are \
            under {median}, and 95% under {most}"
    )))
}

fn mean_nees(rows: &[Row]) -> Option<Finding> {
    let row = last_of_runs(rows, score::NEES)?;
    let [low, high] = nees_limits(runs(row));
    let verdict = match row.value {
        nees if nees > high => "is too small",
        nees if nees < low => "is larger than it need be",
        _ => "matches the errors",
    };
    let [nees, low_text, high_text] = [row.value, low, high].map(rounded);
    let text = format!(
        "mean NEES {nees} ({low_text} to {high_text} is expected): the stated uncertainty {verdict}"
    );
    Some(Finding::test(text, (low..=high).contains(&row.value)))
}

fn final_attitude(rows: &[Row]) -> Option<Finding> {
    let spread = last_of_runs(rows, score::ATTITUDE_ERROR)?.spread?;
    let [median, most] = [spread.quantiles[2], spread.quantiles[3]].map(rounded);
    Some(Finding::plain(format!(
        "half of the final attitude errors are under {median}°, and 95% under {most}°"
    )))
}

/// How often each model of a bank has won.
fn winners(rows: &[Row]) -> Option<Finding> {
    let (mut wins, mut fits) = (BTreeMap::<&str, usize>::new(), 0);
    for row in named(rows, score::WINNER_FITS) {
        *wins.entry(&row.quantity).or_default() += runs(row);
        fits += (row.value * runs(row) as f64).round() as usize;
    }
    let (all, mut wins) = (wins.values().sum::<usize>(), Vec::from_iter(wins));
    wins.sort_by_key(|(_, times)| std::cmp::Reverse(*times));
    let most = Vec::from_iter(
        wins.iter().take(5).map(|(model, times)| format!("{} in {times}", quote(model))),
    );
    let text = format!(
        "of {}, the best model is {}; it fits in {fits}",
        count(all, "run"),
        most.join(", ")
    );
    (all > 0).then(|| Finding::test(text, 10 * fits >= 9 * all))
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

fn nees(rows: &[Row]) -> Option<Finding> {
    let nees = named(rows, score::NEES).max_by_key(|row| row.epoch)?.value;
    let covers = nees <= nees_limits(1)[1];
    let verdict = if covers { "covers that error" } else { "is too small" };
    Some(Finding::test(
        format!("NEES {} (about 6 is expected): the stated uncertainty {verdict}", rounded(nees)),
        covers,
    ))
}

/// An honest filter's errors stay beyond their limit for so long less than four times in a
/// thousand.
fn earlier_nees(rows: &[Row]) -> Option<Finding> {
    let (all, beyond) = (
        named(rows, score::NEES).count(),
        named(rows, score::NEES).filter(|row| row.value > nees_limits(runs(row))[1]).count(),
    );
    let text = format!(
        "NEES is beyond its 99.9% limit at {beyond} of {all} epochs, \
            where the stated uncertainty is too small"
    );
    (all > 1 && 4 * beyond > all).then(|| Finding::test(text, false))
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
fn verdict(rows: &[Row]) -> Option<Finding> {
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
    let line = Vec::from_iter(phrases.take(MOST_PHRASES)).join("; ");
    (!line.is_empty())
        .then(|| Finding::test(line, named(rows, score::WINNER_FITS).all(|row| row.value > 0.0)))
}

/// How many times its noise floor a figure is, where both are counted from the ideal.
fn excess(row: &Row) -> f64 {
    let Some(noise_floor) = row.noise_floor else { return 0.0 };
    match row.metric.as_str() {
        score::CLASSIFIER_ACCURACY => (row.value - 0.5) / (noise_floor - 0.5),
        // A small count is far from Gaussian, but its square root is not (Anscombe, 1948).
        score::TAIL_RATIO => 2.0 * (row.value.sqrt() - 1.0).abs() / noise_floor.ln(),
        _ => row.value / noise_floor,
    }
}

fn distances(rows: &[Row]) -> Vec<Finding> {
    let worst = |metric| named(rows, metric).max_by(|a, b| excess(a).total_cmp(&excess(b)));
    let Some(ks) = named(rows, score::KS)
        .filter(|row| row.noise_floor.is_some())
        .max_by(|a, b| a.value.total_cmp(&b.value))
    else {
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
    let failed = tests.iter().find(|test| differs(test)).map(|test| test.0);
    let verdict = match failed {
        None => "the PDFs agree".into(),
        Some(score::KS) => format!("the PDFs differ, most in {}", ks.quantity),
        Some(score::CLASSIFIER_ACCURACY) => "the PDFs differ in their joint distribution".into(),
        Some(_) => "the PDFs differ in their tails".into(),
    };
    let figure = |label: &str, row: &Row| {
        let floor = row.noise_floor.map(|floor| format!(" (noise floor {})", rounded(floor)));
        format!("{label} {}{}", rounded(row.value), floor.unwrap_or_default())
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
    let headline =
        Finding::test(format!("{}: {verdict}", figure("worst K-S", ks)), failed.is_none());
    [headline]
        .into_iter()
        .chain(details.filter(|line| !line.is_empty()).map(Finding::plain))
        .collect()
}

fn bytes(rows: &[Row]) -> Option<String> {
    let total = named(rows, score::BYTES).map(|row| row.value).reduce(|a, b| a + b)?;
    Some(format!("stored in {}", size(total.round())))
}
