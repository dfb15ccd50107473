//! Observations and residuals.

use super::{
    Section,
    axis::Axis,
    plot::{GREY, Mark, Plot, grouped},
    units::{Clock, label_of},
};
use crate::{
    error::{Result, count, list},
    math::chi_square_quantile,
    report::{Finding, rounded, span},
    sensor::observation::Observable,
    table::{Table, observations, residuals},
};

pub fn observations(section: &mut Section, table: &Table) -> Result<()> {
    let (all, objects) = (observations::read(table)?, table.distinct("object")?);
    let Some(clock) = Clock::spanning(all.iter().map(|one| one.epoch)) else { return Ok(()) };
    let of = if objects.is_empty() { String::new() } else { format!(" of {}", list(&objects)) };
    let (sensors, when) =
        (list(&table.distinct("sensor")?), table.time_span()?.map(span).unwrap_or_default());
    section.findings.push(Finding::plain(format!(
        "{}{of} by {sensors}, {when}",
        count(all.len(), "observation")
    )));

    for observable in Observable::ALL {
        let is_light = observable == Observable::Magnitude;
        for (index, quantity) in observable.quantities().iter().enumerate() {
            let points = all.iter().filter_map(|one| {
                let object = one.object.as_deref().filter(|_| objects.len() > 1);
                let names = [object, Some(&*one.sensor), one.band.as_deref().filter(|_| is_light)];
                Some((names, [clock.read(one.epoch), one.reading(observable)?.values[index]]))
            });
            let groups = grouped(points).into_iter().map(|(names, points)| {
                (Vec::from_iter(names.into_iter().flatten()).join(", "), points)
            });
            let y = Axis { is_reversed: is_light, ..Axis::linear(label_of(quantity.column)) };
            let title =
                if is_light { "Light curve".into() } else { format!("Observed {}", y.label) };
            let plot = Plot::new(title, clock.axis(), y).with_groups(groups, Mark::Dots);
            section.plots.extend((!plot.series.is_empty()).then_some(plot));
        }
    }
    Ok(())
}

pub fn residuals(section: &mut Section, table: &Table) -> Result<()> {
    let mut all = residuals::read(table)?;
    all.sort_by_key(|row| row.epoch);
    let Some(clock) = Clock::spanning(all.iter().map(|row| row.epoch)) else { return Ok(()) };
    for (quantity, rows) in grouped(all.iter().map(|row| (&row.quantity, row))) {
        let (label, point) =
            (label_of(quantity), |row: &&residuals::Row| [clock.read(row.epoch), row.postfit]);
        // An attitude filter is cautious with magnitudes until it has settled.
        let (settled, part) =
            if quantity == "mag" { (rows.len() / 2, ", in the later half") } else { (0, "") };
        section
            .findings
            .push(judge(&rows[settled..]).after(&format!("residuals in {label}{part}: ")));
        let y = Axis::fitting(&label, rows.iter().flat_map(|row| [row.postfit, -3.0 * row.sigma]));
        let mut plot = Plot::new(format!("Residuals in {label}"), clock.axis(), y);
        let sensors = grouped(rows.iter().map(|row| (row.sensor.clone(), *row)));
        for (colour, own) in sensors.values().enumerate() {
            let bounds =
                own.iter().map(|row| [clock.read(row.epoch), -3.0 * row.sigma, 3.0 * row.sigma]);
            let name = if colour == 0 { "3σ of the noise" } else { "" };
            plot = plot.with(name, colour.min(GREY), Mark::Band(bounds.collect()));
        }
        let rejected = rows.iter().filter(|row| !row.is_used).map(point).collect();
        let used = |own: Vec<&residuals::Row>| {
            Mark::Dots(own.iter().filter(|row| row.is_used).map(point).collect())
        };
        section.plots.push(plot.with_groups(sensors, used).with(
            "rejected",
            3,
            Mark::Crosses(rejected),
        ));
    }
    Ok(())
}

/// Residuals after a fit are no larger than the noise, so only an excess is a concern.
fn judge(rows: &[&residuals::Row]) -> Finding {
    /// One good fit in ten thousand goes beyond this.
    const UNLIKELY_SIGMAS: f64 = 3.72;
    let used = Vec::from_iter(rows.iter().filter(|row| row.is_used));
    let (number, rejected) = (used.len() as f64, rows.len() - used.len());
    if used.is_empty() {
        return Finding::test(format!("all {rejected} were rejected"), false);
    }
    let rms = (used.iter().map(|row| row.postfit.powi(2)).sum::<f64>() / number).sqrt();
    let squares: f64 = used
        .iter()
        .filter(|row| row.sigma > 0.0)
        .map(|row| (row.postfit / row.sigma).powi(2))
        .sum();
    let verdict = match () {
        () if 5 * rejected > rows.len() => Err("too many are rejected to trust the fit"),
        () if squares > chi_square_quantile(number, UNLIKELY_SIGMAS) => {
            Err("larger than the stated noise allows")
        }
        () => Ok("within the stated noise"),
    };
    let (rms, ratio, words) =
        (rounded(rms), rounded((squares / number).sqrt()), verdict.unwrap_or_else(|words| words));
    let text =
        format!("{rms} rms, or {ratio} σ, and {rejected} of {} rejected: {words}", rows.len());
    Finding::test(text, verdict.is_ok())
}
