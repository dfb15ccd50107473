//! Filtering observations that a first orbit was made from, without counting them twice.

use nalgebra::{DMatrix, DVector};

use crate::{
    belief::{Belief, Stretch},
    error::count,
    filter::detection::Detection,
    math::{gaussian::Gaussian, square_root::triangularise},
};

/// By how much a Gaussian's sigmas can grow and stay linear, if that leaves it next to no weight.
pub(super) fn widening(gaussian: &Gaussian) -> Option<f64> {
    const WIDEST: f64 = 0.01;
    let relative =
        |first| gaussian.root.rows(first, 3).norm() / gaussian.mean.rows(first, 3).norm();
    Some((WIDEST / relative(0).max(relative(3))).min(30.0)).filter(|&factor| factor >= 5.0)
}

/// Widens the prior if it can, and else marks the detections that it holds. Says which.
pub fn count_once(prior: &mut Belief, detections: &mut [Detection]) -> Option<String> {
    let stretches = prior.initiated_from.take()?;
    let is_held = |Detection { observation, .. }: &Detection| {
        let covers = |Stretch { sensor, first, last }: &Stretch| {
            **sensor == *observation.sensor && (first..=last).contains(&&observation.epoch)
        };
        stretches.iter().any(covers)
    };
    let held =
        Some(detections.iter().filter(|one| is_held(one)).count()).filter(|&held| held > 0)?;
    let held = count(held, "observation");
    let moments = prior.moments();
    let Some(factor) = widening(&moments) else {
        detections.iter_mut().for_each(|detection| detection.is_spent = is_held(detection));
        return Some(format!("the prior already holds {held}, which did not count again"));
    };
    *prior = prior.with_gaussian(prior.epoch, moments);
    // Parameters and biases start again from the scenario.
    prior.truncate(6);
    // The least width leaves room for biases and forces that the first orbit did not allow for.
    let state = prior.mean_state();
    let span_rad = prior.epoch.seconds_since(detections[0].epoch).abs() / state.radian_time_s();
    let least = 1e-4 * (100.0 / span_rad).min(1.0);
    let sizes = [state.position_km.norm(), state.velocity_km_s.norm()];
    let floor = DMatrix::from_diagonal(&DVector::from_fn(6, |row, _| least * sizes[row / 3]));
    prior.roots[0] = triangularise(&[&(&prior.roots[0] * factor), &floor]);
    Some(format!(
        "the prior was made from {held}, so it was widened {factor:.0} times to use them again"
    ))
}
