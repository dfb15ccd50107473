//! How far a belief is from the truth, or from another belief.

use nalgebra::DVector;
use rayon::prelude::*;

use crate::{
    astro::{State, epoch::Epoch},
    belief::Belief,
    math::{
        sample,
        square_root::mahalanobis_squared,
        two_sample::{Comparison, Distance, Empirical},
    },
};

pub const KS: &str = "ks";
pub const KL: &str = "kl";
pub const BYTES: &str = "bytes";
pub const POSITION_ERROR: &str = "position_error_km";
pub const VELOCITY_ERROR: &str = "velocity_error_km_s";
pub const NEES: &str = "nees";

pub struct Metric {
    pub object: String,
    pub epoch: Epoch,
    pub name: &'static str,
    pub quantity: Option<&'static str>,
    pub value: f64,
    pub noise_floor: Option<f64>,
}

impl Metric {
    pub fn of(belief: &Belief, name: &'static str, value: f64) -> Self {
        Self {
            object: belief.object.clone(),
            epoch: belief.epoch,
            name,
            quantity: None,
            value,
            noise_floor: None,
        }
    }
}

/// The errors of the mean, and the NEES of position and velocity if their covariance has an inverse.
pub fn errors(belief: &Belief, truth: &State) -> Vec<Metric> {
    let moments = belief.moments();
    let error = moments.mean.rows(0, 6) - DVector::from_row_slice(&truth.to_array());
    let root = moments.root.view((0, 0), (6, 6)).into_owned();
    let invertible = root.row_iter().enumerate().all(|(i, row)| row[i].abs() > 1e-9 * row.norm());
    let nees = mahalanobis_squared(&root, &error).filter(|_| invertible);
    let values = [
        (POSITION_ERROR, Some(error.rows(0, 3).norm())),
        (VELOCITY_ERROR, Some(error.rows(3, 3).norm())),
        (NEES, nees),
    ];
    values.into_iter().filter_map(|(name, value)| Some(Metric::of(belief, name, value?))).collect()
}

/// The six axes say nothing of how they depend on each other; these two do.
const INVARIANTS: [&str; 2] = ["energy_km2_s2", "angular_momentum_km2_s"];

/// A quantity's value, and the size of what it is computed from.
fn quantity(index: usize, point: &[f64]) -> (f64, f64) {
    let state = State::from_slice(point);
    let (radius, speed) = (state.position_km.amax(), state.velocity_km_s.amax());
    match index {
        0..3 => (point[index], radius),
        3..6 => (point[index], speed),
        6 => (state.energy_km2_s2(), speed * speed),
        _ => (state.angular_momentum_km2_s().norm(), radius * speed),
    }
}

/// K-S and KL(reference ‖ result) between two sets of particles, for each axis and invariant.
pub fn distances(result: &Belief, reference: &Belief) -> Vec<Metric> {
    let names: Vec<_> = State::NAMES.into_iter().chain(INVARIANTS).collect();
    let compare = |(index, name): (usize, &'static str)| {
        let [a, b] = [reference, result].map(|cloud| {
            Empirical::new(
                sample::points(&cloud.means).map(|point| quantity(index, point).0),
                &cloud.weights(),
            )
        });
        let resolution = 1e-12 * quantity(index, reference.means.as_slice()).1;
        let comparison = Comparison::new(&a, &b, resolution);
        let metric = |metric, Distance { value, noise_floor }| Metric {
            quantity: Some(name),
            noise_floor: Some(noise_floor),
            ..Metric::of(result, metric, value)
        };
        (metric(KS, comparison.kolmogorov_smirnov()), metric(KL, comparison.kullback_leibler()))
    };
    let (mut ks, kl): (Vec<_>, Vec<_>) = names.into_par_iter().enumerate().map(compare).unzip();
    ks.extend(kl);
    ks
}

/// The largest value of one metric.
pub fn worst<'a>(metrics: &'a [Metric], name: &str) -> Option<&'a Metric> {
    metrics.iter().filter(|metric| metric.name == name).max_by(|a, b| a.value.total_cmp(&b.value))
}
