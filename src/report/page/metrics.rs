//! Metrics: errors within their envelopes, histories, and distances beside their noise floors.

use std::collections::BTreeMap;

use super::{
    axis::{Axis, sizes},
    plot::{GREY, Mark, Plot, Point},
    section::Section,
    units::{Clock, label_of, unit_of_length},
};
use crate::{
    report::{
        findings::{Finding, foremost, has_concern},
        grouping::{grouped, named},
        metrics::{nees_limits, object_findings, runs},
        numbers::rounded,
    },
    score::{self, ensemble::Row},
    words::list,
};

const MOST_LISTED: usize = 30;
const MOST_NAMES: usize = 24;

/// Of one object, with the rows that no plot shows.
pub fn plots(rows: &[Row]) -> (Vec<Plot>, Vec<&Row>) {
    let (mut plots, mut unplotted) = (envelopes(rows), Vec::new());
    let others = rows
        .iter()
        .filter(|row| ![score::RIC_ERROR, score::RIC_SIGMA].contains(&row.metric.as_str()));
    for (metric, own) in grouped(others.map(|row| (row.metric.as_str(), row))) {
        match cardinality(metric, &own)
            .or_else(|| by_quantity(metric, &own))
            .or_else(|| history(metric, &own))
        {
            Some(plot) => plots.push(titled(plot, &rows[0].object)),
            None => unplotted.extend(own),
        }
    }
    (plots, unplotted)
}

pub fn fill(section: &mut Section, objects: &[Vec<Row>]) {
    let mut judged = Vec::from_iter(objects.iter().map(|rows| (rows, object_findings(rows))));
    judged.sort_by_key(|(_, findings)| !has_concern(findings));
    let mut unplotted = Vec::new();
    for (rows, _) in section.first_objects(&judged) {
        let (own, others) = plots(rows);
        section.plots.extend(own);
        unplotted.extend(others);
    }
    section.findings.extend(foremost(judged.into_iter().map(|(_, findings)| findings)));
    if section.findings.is_empty() {
        let names = Vec::from_iter(
            grouped(objects.iter().flatten().map(|row| (&row.metric, ()))).into_keys(),
        );
        section.findings.push(Finding::plain(format!("it holds {}", list(&names))));
    }
    let cells = |row: &&Row| {
        let range = row.spread.filter(|spread| spread.runs > 1).map(|spread| {
            format!(
                " (90% of {} runs from {} to {})",
                spread.runs,
                rounded(spread.quantiles[1]),
                rounded(spread.quantiles[3])
            )
        });
        vec![
            row.object.clone(),
            row.metric.clone(),
            row.quantity.clone(),
            rounded(row.value) + &range.unwrap_or_default(),
        ]
    };
    if !unplotted.is_empty() {
        section.listing.push(["object", "metric", "quantity", "value"].map(String::from).into());
        section.listing.extend(unplotted.iter().take(MOST_LISTED).map(cells));
        section.notes.extend(
            unplotted
                .len()
                .checked_sub(MOST_LISTED + 1)
                .map(|more| format!("Rows not listed: {}.", more + 1)),
        );
    }
}

fn titled(plot: Plot, object: &str) -> Plot {
    if object.is_empty() {
        plot
    } else {
        Plot { title: format!("{object}: {}", plot.title), ..plot }
    }
}

fn clock_of<'a>(rows: impl Iterator<Item = &'a Row> + Clone) -> Option<Clock> {
    Clock::spanning(rows.filter_map(|row| row.epoch))
}

/// In the order of time.
fn timed<'a>(rows: impl Iterator<Item = &'a Row>, clock: Clock) -> Vec<(f64, &'a Row)> {
    let mut rows = Vec::from_iter(rows.filter_map(|row| Some((clock.read(row.epoch?), row))));
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    rows
}

fn values(rows: &[(f64, &Row)], factor: f64) -> Vec<Point> {
    rows.iter().map(|(time, row)| [*time, factor * row.value]).collect()
}

/// Where nine runs in ten are.
fn middle_runs(rows: &[(f64, &Row)], factor: f64) -> Mark {
    let spreads = rows.iter().filter_map(|(time, row)| {
        Some((time, row.spread.filter(|spread| spread.runs > 1)?.quantiles))
    });
    Mark::Band(
        spreads
            .map(|(time, quantiles)| [*time, factor * quantiles[1], factor * quantiles[3]])
            .collect(),
    )
}

/// For each of the radial, in-track and cross-track axes, one object's errors and 3σ.
fn envelopes(rows: &[Row]) -> Vec<Plot> {
    let Some(clock) = clock_of(rows.iter()) else { return Vec::new() };
    let plot = |axis: &str| {
        let [errors, sigmas] = [score::RIC_ERROR, score::RIC_SIGMA]
            .map(|metric| timed(named(rows, metric).filter(|row| row.quantity == axis), clock));
        let lengths_km =
            errors.iter().map(|one| one.1.value).chain(sigmas.iter().map(|one| -3.0 * one.1.value));
        let (unit, factor) =
            unit_of_length(sizes(lengths_km.clone()).map_or(0.0, |(median, _)| median));
        let name = axis.replace('_', "-");
        let title =
            if errors.is_empty() { format!("{name} uncertainty") } else { format!("{name} error") };
        let y = Axis::fitting(
            format!("{name} ({unit})"),
            lengths_km.map(|length| factor * length).chain([0.0]),
        );
        let bounds =
            values(&sigmas, 3.0 * factor).into_iter().map(|[time, bound]| [time, -bound, bound]);
        let is_mean = errors.iter().any(|one| runs(one.1) > 1);
        let plot = Plot::new(title, clock.axis(), y)
            .with("3σ, as stated", 0, Mark::Band(bounds.collect()))
            .with("90% of the runs", 1, middle_runs(&errors, factor))
            .with(if is_mean { "mean error" } else { "error" }, 3, curve(values(&errors, factor)));
        (errors.len() + sigmas.len() > 0).then(|| titled(plot, &rows[0].object))
    };
    score::RIC_AXES.into_iter().filter_map(plot).collect()
}

pub fn curve(points: Vec<Point>) -> Mark {
    if points.len() > 20 { Mark::History(points) } else { Mark::Dots(points) }
}

fn history(metric: &str, rows: &[&Row]) -> Option<Plot> {
    let clock = clock_of(rows.iter().copied())
        .filter(|_| rows.iter().any(|row| row.epoch != rows[0].epoch))?;
    let (label, all) = (label_of(metric), timed(rows.iter().copied(), clock));
    let title = label
        .split(" (")
        .next()
        .unwrap_or_default()
        .replace("NEES", &metric.replace("nees", "NEES").replace('_', " "));
    let mut plot =
        Plot::new(title, clock.axis(), Axis::fitting(label, rows.iter().map(|row| row.value)));
    if [score::NEES, score::ATTITUDE_NEES].contains(&metric) {
        let limits = all
            .iter()
            .map(|(time, row)| (time, nees_limits(runs(row))))
            .map(|(time, [low, high])| [*time, low, high]);
        plot = plot.with("expected, 99.8% of the time", 2, Mark::Band(limits.collect()));
    } else if rows.iter().all(|row| row.quantity == rows[0].quantity) {
        plot = plot.with("90% of the runs", 0, middle_runs(&all, 1.0));
    }
    let name = |row: &Row| {
        if row.quantity.is_empty() && runs(row) > 1 { "mean".into() } else { row.quantity.clone() }
    };
    Some(
        plot.with_groups(
            grouped(all.iter().map(|(time, row)| (name(row), [*time, row.value]))),
            curve,
        ),
    )
}

/// Each row is the probability of the number of objects that is its quantity.
fn cardinality(metric: &str, rows: &[&Row]) -> Option<Plot> {
    let clock = clock_of(rows.iter().copied()).filter(|_| metric == score::CARDINALITY)?;
    let chances =
        rows.iter().map(|row| Some((row.epoch?, (row.quantity.parse::<f64>().ok()?, row.value))));
    let (mut likeliest, mut range) = (Vec::new(), Vec::new());
    for (epoch, mut chances) in grouped(chances.collect::<Option<Vec<_>>>()?) {
        chances.sort_by(|a, b| a.0.total_cmp(&b.0));
        let sums = Vec::from_iter(chances.iter().scan(0.0, |sum, &(number, chance)| {
            *sum += chance;
            Some((number, *sum))
        }));
        let total = sums.last()?.1;
        let [low, high] = [0.05, 0.95]
            .map(|part| sums.iter().find(|sum| sum.1 >= part * total).map_or(0.0, |sum| sum.0));
        range.push([clock.read(epoch), low, high]);
        likeliest.push([clock.read(epoch), chances.iter().max_by(|a, b| a.1.total_cmp(&b.1))?.0]);
    }
    let plot = Plot::new("cardinality", clock.axis(), Axis::linear("number of objects"));
    Some(plot.with("90% of the probability", 0, Mark::Band(range)).with(
        "most likely",
        0,
        curve(likeliest),
    ))
}

/// A metric of several quantities, at its last epoch, or of a training's iterations.
fn by_quantity(metric: &str, rows: &[&Row]) -> Option<Plot> {
    let last = rows.iter().map(|row| row.epoch).max()?;
    let epochs = BTreeMap::from_iter(rows.iter().map(|row| (row.epoch, ()))).len();
    // A correlation is given for both orders of a pair, and of each with itself.
    let is_repeat = |row: &Row| {
        metric == "rank_correlation" && row.quantity.split_once(',').is_some_and(|(a, b)| a >= b)
    };
    let mut rows = Vec::from_iter(rows.iter().filter(|row| row.epoch == last && !is_repeat(row)));
    (rows.len() > 3
        && epochs < 10
        && ![score::REFINED, score::REFINED_SIGMA, score::TIE].contains(&metric))
    .then_some(())?;
    let steps = rows
        .iter()
        .map(|row| Some([row.quantity.strip_prefix("iteration_")?.parse().ok()?, row.value]));
    if let Some(mut steps) = steps.collect::<Option<Vec<Point>>>() {
        steps.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let plot = Plot::new(
            "training",
            Axis::linear("iteration"),
            Axis::linear("cost (nats a particle)"),
        );
        return Some(plot.with("", 0, Mark::Line(steps)));
    }
    let (mut title, x) = match metric {
        score::KS => ("K-S distance".into(), Axis::linear("largest gap in probability")),
        score::KL => ("KL divergence".into(), Axis::linear("divergence (nats)")),
        score::TAIL_RATIO => {
            ("tails".into(), Axis::linear("probability over the reference's (ratio)"))
        }
        score::LOG_LIKELIHOOD_RATIO => (
            "evidence".into(),
            Axis::fitting(
                "log likelihood against the best (nats)",
                rows.iter().map(|row| row.value),
            ),
        ),
        _ => (
            label_of(metric),
            Axis::fitting(
                format!("{} (no unit)", label_of(metric)),
                rows.iter().map(|row| row.value),
            ),
        ),
    };
    let x = if label_of(metric).ends_with(')') { Axis { label: label_of(metric), ..x } } else { x };
    title += &last.filter(|_| epochs > 1).map(|epoch| format!(" at {epoch}")).unwrap_or_default();
    if rows.len() > MOST_NAMES {
        let is_best_low = metric == score::RESIDUAL_RATIO;
        title += &format!(
            ", the {MOST_NAMES} {} of {}",
            if is_best_low { "lowest" } else { "highest" },
            rows.len()
        );
        rows.sort_by(|a, b| {
            if is_best_low { a.value.total_cmp(&b.value) } else { b.value.total_cmp(&a.value) }
        });
        rows.truncate(MOST_NAMES);
    }
    // The unit of what a tail is of does not bear on the ratio.
    let units = ["_km2_s2", "_km2_s", "_km"].into_iter().filter(|_| metric == score::TAIL_RATIO);
    let name =
        |row: &&&Row| units.clone().fold(row.quantity.clone(), |name, unit| name.replace(unit, ""));
    let placed = || rows.iter().zip((0..).map(f64::from));
    let floors = placed().filter_map(|(row, place)| Some([row.noise_floor?, place]));
    let lower_floors = floors
        .clone()
        .filter(|_| metric == score::TAIL_RATIO)
        .map(|[floor, place]| [floor.recip(), place]);
    let plot = Plot::new(title, x, Axis::of_names(rows.iter().map(name).collect()));
    let plot = plot.with("noise floor", GREY, Mark::Crosses(floors.chain(lower_floors).collect()));
    Some(plot.with("", 0, Mark::Dots(placed().map(|(row, place)| [row.value, place]).collect())))
}
