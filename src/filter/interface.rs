//! What a sequential filter must do for the common loop to run it.

use nalgebra::DVector;

use super::{fit::Ending, gate::Verdict};
use crate::{
    astro::epoch::Epoch,
    error::Result,
    math::gaussian::{Gaussian, Regression},
    sensor::measurement::Measurement,
};

/// An estimator that takes one measurement at a time. The outlier search clones it to replay
/// measurements.
pub trait Filter: Clone {
    fn predict(&mut self, epoch: Epoch) -> Result<()>;

    /// Makes one row of the state a new unknown, with a mean of zero.
    fn renew(&mut self, row: usize, sigma: f64);

    /// Uses the parts of the measurement that pass the gate.
    fn update(&mut self, measurement: &Measurement) -> Result<Verdict>;

    /// The Cartesian mean and covariance.
    fn moments(&self) -> Result<Gaussian>;

    /// The mean of the scaled residuals over the belief.
    fn expected_residuals(&self, measurement: &Measurement) -> Result<DVector<f64>> {
        Ok(Regression::of(&measurement.scaled_residuals(&self.moments()?.sigma_points())).mean)
    }

    /// The effective number of its particles, or the number of its components.
    fn size(&self) -> f64 {
        1.0
    }

    fn finish(self) -> Result<Ending>;
}
