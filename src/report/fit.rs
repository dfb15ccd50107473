//! An estimator's fit in words.

use std::collections::BTreeMap;

use super::{
    findings::{UNLIKELY_SIGMAS, abridged, are_too_many},
    numbers::{duration, length, natural, rounded, rounded_like},
};
use crate::{
    body::{Parameter, attitude},
    filter::fit::{Drift, Fit},
    initiation::stereo::Linkage,
    math::chi_square_quantile,
    words::{count, quote},
};

/// The number and the sum of squares of the postfit residuals that were used, by sensor and
/// quantity.
fn squares(fits: &[Fit]) -> BTreeMap<&str, BTreeMap<&str, (f64, f64)>> {
    let mut all: BTreeMap<&str, BTreeMap<&str, (f64, f64)>> = BTreeMap::new();
    for residual in fits.iter().flat_map(|fit| &fit.residuals).filter(|residual| residual.used) {
        let (number, sum) =
            all.entry(&residual.sensor).or_default().entry(residual.quantity).or_default();
        (*number, *sum) = (*number + 1.0, *sum + residual.postfit.powi(2));
    }
    all
}

/// The totals, then each sensor, then the first few objects.
pub fn summary(fits: &[Fit], failed: usize) -> Vec<String> {
    const MOST_SENSORS: usize = 12;
    let rejected: usize = fits.iter().map(Fit::rejected).sum();
    let used = count(fits.iter().map(Fit::observations).sum::<usize>() - rejected, "observation");
    let failed = if failed > 0 { format!("; {failed} more failed") } else { String::new() };
    let mut lines = vec![format!(
        "used {used} and rejected {rejected}, of {}{failed}",
        count(fits.len(), "object")
    )];
    let mut tallies = BTreeMap::<&str, [usize; 2]>::new();
    for (sensor, tally) in fits.iter().flat_map(|fit| &fit.tallies) {
        let [used, rejected] = tallies.entry(sensor).or_default();
        (*used, *rejected) = (*used + tally.used, *rejected + tally.rejected);
    }
    let squares = squares(fits);
    for (sensor, [used, rejected]) in tallies.iter().take(MOST_SENSORS) {
        let rms = squares.get(sensor).into_iter().flatten();
        let rms = rms.map(|(quantity, (number, sum))| {
            format!("{quantity} {}", rounded((sum / number).sqrt()))
        });
        let rms = Some(Vec::from_iter(rms).join(", ")).filter(|rms| !rms.is_empty());
        let rms = rms.map(|rms| format!("; residual rms {rms}")).unwrap_or_default();
        lines.push(format!("{sensor}: used {used}, rejected {rejected}{rms}"));
    }
    let more = tallies.len().saturating_sub(MOST_SENSORS);
    lines.extend((more > 0).then(|| format!("and {}", count(more, "more sensor"))));
    lines.extend(abridged(fits.iter().map(outcome)));
    lines
}

pub fn linkages(linkages: &[(String, Linkage)]) -> Vec<String> {
    abridged(linkages.iter().map(|(object, Linkage { start, end, components, .. })| {
        let (shape, flight) =
            (count(components.len(), "Gaussian"), duration(end.epoch.seconds_since(start.epoch)));
        vec![format!(
            "{object}: {shape} at {}, by linkage with a detection {flight} later",
            start.epoch
        )]
    }))
}

fn outcome(fit: &Fit) -> Vec<String> {
    const MOST_UNKNOWNS: usize = 24;
    let (belief, last) = (&fit.posterior, fit.posterior.moments());
    let spread = format!(
        "position uncertain by {} (rms) at {}",
        length(last.root.rows(0, 3).norm()),
        belief.epoch
    );
    let unknowns = (6..).zip(belief.parameters.row_names()).filter_map(|(row, name)| {
        let (value, sigma) = (last.mean[row], last.root.row(row).norm());
        let (name, value, sigma) = match belief.parameters.uncertain.get(row - 6) {
            Some(Parameter::Attitude(0..3)) => return None,
            Some(&parameter) => natural(parameter, value, sigma),
            None => (name, value, sigma),
        };
        Some(format!("{name} = {} ± {}", rounded_like(value, sigma), rounded(sigma)))
    });
    let turn = belief.parameters.attitude_row().map(|row| {
        let mut root = last.root.clone();
        attitude::to_error_angles(&mut root, row, last.mean.as_slice());
        format!("attitude uncertain by {}° (rms)", rounded(root.rows(row, 3).norm()))
    });
    let lines =
        fit.notes.iter().cloned().chain(unknowns.take(MOST_UNKNOWNS)).chain(turn).chain([spread]);
    lines.map(|line| format!("{}: {line}", belief.object)).collect()
}

/// What was rejected, and whether the residuals bear out the stated uncertainty.
pub fn warnings(fit: &Fit) -> Vec<String> {
    const CHECKLIST: &str = "check the prior, the sensor's sigma, biases, time offset and \
        aberration, the forces and the process noise";
    let (rejected, all) = (fit.rejected(), fit.observations());
    let mut warnings = fit.warnings.clone();
    if rejected > 0 {
        let text = format!("the gate rejected {rejected} of {}", count(all, "observation"));
        let lost = fit.residuals.iter().filter(|residual| !residual.used).count();
        warnings.push(match are_too_many(lost, fit.residuals.len()) || ends_locked_out(fit) {
            true => {
                format!("{text}, so do not trust the orbit; look for a manoeuvre, and {CHECKLIST}")
            }
            false => text,
        });
    }
    let freedom = if fit.is_correlated { 2.0 } else { fit.misfit.expected as f64 };
    let limit = chi_square_quantile(freedom, UNLIKELY_SIGMAS) / freedom;
    if let Some(ratio) = fit.misfit.ratio().filter(|&ratio| ratio > limit) {
        warnings.push(format!(
            "the filter is inconsistent: the residuals are {} times as large as expected, so the \
             uncertainty is too small; {CHECKLIST}",
            rounded(ratio.sqrt())
        ));
    }
    warnings.extend(offsets(fit).chain(unsettled_attitude(fit)));
    let object = quote(&fit.posterior.object);
    warnings.iter().map(|warning| format!("object {object}: {warning}")).collect()
}

/// Whether the last few epochs were rejected whole, which leaves the last state a mere prediction.
fn ends_locked_out(fit: &Fit) -> bool {
    let epochs = fit.residuals.chunk_by(|a, b| a.epoch == b.epoch).rev();
    epochs.take_while(|epoch| epoch.iter().all(|residual| !residual.used)).take(4).count() == 4
}

/// A filter that is cautious with magnitudes can be far from them to the end, and reject none.
fn unsettled_attitude(fit: &Fit) -> Option<String> {
    fit.posterior.parameters.attitude_row().filter(|_| !fit.is_correlated)?;
    let sizes =
        Vec::from_iter(fit.magnitudes().map(|residual| (residual.postfit / residual.sigma).abs()));
    let late = &sizes[sizes.len() - sizes.len() / 5..];
    (2 * late.iter().filter(|&&size| size > 2.5).count() > late.len()).then(|| {
        "the last magnitudes are far beyond their noise, so the attitude is not yet found, and \
         may be less certain than stated; observe for longer, narrow the prior, or check the body \
         with `select`"
            .into()
    })
}

/// Residuals that stay on one side, where no bias is allowed for.
fn offsets(fit: &Fit) -> impl Iterator<Item = String> {
    let is_offset =
        |drift: &Drift| drift.in_sigmas.abs() > (6.0 * drift.count.sqrt()).max(0.3 * drift.count);
    let found = fit.drifts.iter().filter(move |(_, drift)| !fit.is_correlated && is_offset(drift));
    found.map(|((sensor, quantity), drift)| {
        let (sensor, mean) = (quote(sensor), rounded(drift.values / drift.count));
        format!(
            "the residuals of {sensor} average {mean} in {quantity}; give \
            it a `bias_sigma`, or check the forces"
        )
    })
}
