//! Residuals, and whether their noise accounts for them.

use super::{
    axis::Axis,
    plot::{GREY, Mark, Plot},
    section::Section,
    units::{Clock, label_of},
};
use crate::{
    error::Result,
    math::chi_square_quantile,
    report::{
        findings::{Finding, Tone, UNLIKELY_SIGMAS, are_too_many, has_concern},
        grouping::grouped,
        numbers::rounded,
    },
    table::{Table, residuals},
    words::quote,
};

pub fn fill(section: &mut Section, table: &Table) -> Result<()> {
    let mut all = residuals::read(table)?;
    all.sort_by_key(|row| row.epoch);
    let Some(clock) = Clock::spanning(all.iter().map(|row| row.epoch)) else { return Ok(()) };
    for (quantity, rows) in grouped(all.iter().map(|row| (&row.quantity, row))) {
        let (label, point) =
            (label_of(quantity), |row: &&residuals::Row| [clock.read(row.epoch), row.postfit]);
        section.findings.push(judge(&rows).after(&format!("residuals in {label}: ")));
        // One object that is lost, or one sensor that is wrong, must not hide among the others.
        let parts = grouped(rows.iter().map(|row| ([&row.object, &row.sensor], *row)));
        for ([object, sensor], own) in parts.iter().filter(|_| parts.len() > 1) {
            let opening =
                format!("residuals in {label} of {} by {}: ", quote(object), quote(sensor));
            section.findings.extend(
                Some(judge(own))
                    .filter(|one| one.tone == Tone::Concern)
                    .map(|one| one.after(&opening)),
            );
        }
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
    // An excess that is within chance for each quantity may be beyond it for all of them.
    let together = Vec::from_iter(
        all.iter().filter(|row| row.is_used && row.sigma > 0.0 && row.quantity != "mag"),
    );
    if let (ratio, false) = against_noise(&together)
        && !has_concern(&section.findings)
    {
        let text = format!(
            "all residuals together: {} σ rms: larger than the \
            stated noise allows",
            rounded(ratio)
        );
        section.findings.push(Finding::test(text, false));
    }
    Ok(())
}

/// Their rms in sigmas, and whether the noise accounts for it.
fn against_noise(used: &[&residuals::Row]) -> (f64, bool) {
    let (squares, number) =
        (used.iter().map(|row| (row.postfit / row.sigma).powi(2)).sum::<f64>(), used.len() as f64);
    (
        (squares / number).sqrt(),
        used.is_empty() || squares <= chi_square_quantile(number, UNLIKELY_SIGMAS),
    )
}

/// Residuals after a fit are no larger than the noise, so only an excess is a concern.
fn judge(rows: &[&residuals::Row]) -> Finding {
    // An attitude filter is cautious with magnitudes until it has settled.
    let (rows, part) = match rows[0].quantity == "mag" {
        true => (&rows[rows.len() / 2..], "in the later half, "),
        false => (rows, ""),
    };
    let used = Vec::from_iter(rows.iter().copied().filter(|row| row.is_used));
    let rejected = format!("{} of {} rejected", rows.len() - used.len(), rows.len());
    if used.is_empty() || are_too_many(rows.len() - used.len(), rows.len()) {
        return Finding::test(format!("{part}{rejected}: too many to trust the fit"), false);
    }
    let rms = rounded(
        (used.iter().map(|row| row.postfit.powi(2)).sum::<f64>() / used.len() as f64).sqrt(),
    );
    if used.iter().any(|row| row.sigma <= 0.0) {
        return Finding::unchecked(format!(
            "{part}{rms} rms, and {rejected}; no noise is stated to judge them by"
        ));
    }
    let (ratio, fits) = against_noise(&used);
    let words =
        if fits { "within the stated noise" } else { "larger than the stated noise allows" };
    Finding::test(
        format!("{part}{rms} rms, or {} σ, and {rejected}: {words}", rounded(ratio)),
        fits,
    )
}
