//! Whether a belief is good enough to hand over, or too poor to take further.

use crate::{
    astro::{State, epoch::Epoch, mean_motion_rad_s},
    filter::{detection::Detection, reuse},
    math::{
        gaussian::{Gaussian, Regression},
        gaussian_sum::merge,
    },
};

/// The sigma of the mean motion, where an orbit that escapes has none.
fn rate_sigma_rad_s(components: &[(f64, Gaussian)]) -> f64 {
    let rate = |point: &[f64]| mean_motion_rad_s(State::from_slice(point).energy_km2_s2());
    let rates = |(weight, gaussian): &(f64, Gaussian)| {
        let points = gaussian.sigma_points();
        let rates = nalgebra::DMatrix::from_fn(1, points.ncols(), |_, point| {
            rate(points.column(point).as_slice())
        });
        (*weight, Regression::of(&rates).gaussian())
    };
    merge(&Vec::from_iter(components.iter().map(rates))).root[0].abs()
}

/// Whether any filter could start from this belief at the `first` of all detections, and cross
/// the next gap in those that are `left`.
pub fn is_decided(
    components: &[(f64, Gaussian)],
    margin: f64,
    epoch: Epoch,
    first: Epoch,
    left: &[Detection],
) -> bool {
    const SURE_RAD: f64 = 0.01;
    let next = left.iter().find(|one| one.starts_pass).map_or(epoch, |next| next.epoch);
    let farthest_s = next.seconds_since(epoch).max(epoch.seconds_since(first));
    let mut moments = merge(components);
    moments.root *= margin;
    reuse::widening(&moments).is_some()
        && margin * rate_sigma_rad_s(components) * farthest_s < SURE_RAD
}

/// Whether the next detection is so many revolutions uncertain that no mixture could count them.
pub fn is_hopeless(components: &[(f64, Gaussian)], epoch: Epoch, next: &Detection) -> bool {
    const MOST_RAD: f64 = 15.0;
    rate_sigma_rad_s(components) * next.epoch.seconds_since(epoch) > MOST_RAD
}
