//! How far a belief is from the truth, or from another belief.

pub mod distances;
pub mod view;

use nalgebra::DVector;

use crate::{
    astro::{State, epoch::Epoch},
    belief::Belief,
    math::{square_root::mahalanobis_squared, two_sample::Distance},
};

pub const KS: &str = "ks";
pub const KL: &str = "kl";
pub const CLASSIFIER_ACCURACY: &str = "classifier_accuracy";
pub const TAIL_RATIO: &str = "tail_ratio";
pub const BYTES: &str = "bytes";
pub const COMPRESSION_RATIO: &str = "compression_ratio";
pub const POSITION_ERROR: &str = "position_error_km";
pub const VELOCITY_ERROR: &str = "velocity_error_km_s";
pub const NEES: &str = "nees";
pub const NIS: &str = "nis";
pub const EFFECTIVE_SIZE: &str = "effective_size";
pub const COMPONENTS: &str = "components";

pub struct Metric {
    pub object: String,
    pub epoch: Epoch,
    pub name: &'static str,
    pub quantity: Option<String>,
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

    pub fn distance(belief: &Belief, name: &'static str, distance: Distance) -> Self {
        Self { noise_floor: Some(distance.noise_floor), ..Self::of(belief, name, distance.value) }
    }

    pub fn about(self, quantity: impl Into<String>) -> Self {
        Self { quantity: Some(quantity.into()), ..self }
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
