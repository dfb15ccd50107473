//! A filter's fit in words.

use std::collections::BTreeMap;

use super::{abridged, length, rounded};
use crate::{
    error::{count, quote},
    filter::Fit,
    math::chi_square_quantile,
};

fn used(fit: &Fit) -> usize {
    fit.residuals.iter().filter(|residual| residual.used).count()
}

pub fn summary(fits: &[Fit]) -> Vec<String> {
    abridged(fits.iter().map(|fit| {
        let mut squares: BTreeMap<&str, (f64, f64)> = BTreeMap::new();
        for residual in fit.residuals.iter().filter(|residual| residual.used) {
            let (sum, number) = squares.entry(residual.quantity).or_default();
            (*sum, *number) = (*sum + residual.postfit.powi(2), *number + 1.0);
        }
        let rms = squares.iter().map(|(quantity, (sum, number))| {
            format!("{quantity} {}", rounded((sum / number).sqrt()))
        });
        let (object, last) = (&fit.posterior.object, fit.posterior.moments());
        let mut line = format!(
            "{object}: used {} of {}",
            used(fit),
            count(fit.residuals.len(), "measurement")
        );
        if !squares.is_empty() {
            line += &format!("; residual rms {}", rms.collect::<Vec<_>>().join(", "));
        }
        let spread = length(last.root.rows(0, 3).norm());
        vec![
            line,
            format!("{object}: position uncertain by {spread} (rms) at {}", fit.posterior.epoch),
        ]
    }))
}

/// What was rejected, and whether the residuals bear out the stated uncertainty.
pub fn warnings(fit: &Fit) -> Vec<String> {
    const CHECKLIST: &str = "check the prior, the sensor's sigma, time offset and aberration, the forces and the process noise";
    /// One good fit in ten thousand goes beyond this.
    const UNLIKELY_SIGMAS: f64 = 3.72;
    let (used, all) = (used(fit), fit.residuals.len());
    let mut warnings = fit.warnings.clone();
    if used < all {
        let rejected = format!("the gate rejected {} of {}", all - used, count(all, "measurement"));
        warnings.push(if 5 * used < 4 * all {
            format!("{rejected}, so do not trust the orbit; {CHECKLIST}")
        } else {
            rejected
        });
    }
    if used > 0 && fit.innovation_sum > chi_square_quantile(used as f64, UNLIKELY_SIGMAS) {
        let ratio = rounded((fit.innovation_sum / used as f64).sqrt());
        warnings.push(format!("the residuals are {ratio} times as large as expected, so the uncertainty is too small; {CHECKLIST}"));
    }
    warnings
        .iter()
        .map(|warning| format!("object {}: {warning}", quote(&fit.posterior.object)))
        .collect()
}
