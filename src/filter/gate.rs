//! The test that keeps outliers out of a filter.

use nalgebra::{DMatrix, DVector};

use crate::{
    math::{
        gaussian::Gaussian,
        square_root::{mahalanobis_squared, triangularise},
    },
    sensor::measurement::Measurement,
};

/// Which parts of a measurement a filter may use.
pub struct Verdict {
    /// The expected residual before the update, in sigmas.
    pub innovation: DVector<f64>,
    /// The same after it, if the belief is so wide that this is not the residual of its mean.
    pub postfit: Option<DVector<f64>>,
    pub used_rows: Vec<usize>,
    /// The squared Mahalanobis distance of those rows together.
    pub distance_squared: f64,
    /// By observable.
    pub outcomes: Vec<Outcome>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Rejected,
    /// The belief was wider than the noise, so an outlier could have passed, and misled the filter.
    Trusted,
    Confirmed,
    /// Used by a batch fit, which predicts nothing.
    Fitted,
    /// Already in the prior.
    Spent,
}

/// A factor of the covariance of some scaled residuals, with their noise.
pub fn innovation_root(predicted: &Gaussian, rows: &[usize]) -> DMatrix<f64> {
    triangularise(&[&predicted.root.select_rows(rows), &DMatrix::identity(rows.len(), rows.len())])
}

pub fn distance_squared(predicted: &Gaussian, rows: &[usize]) -> f64 {
    mahalanobis_squared(&innovation_root(predicted, rows), &predicted.mean.select_rows(rows))
        .unwrap_or(f64::INFINITY)
}

impl Verdict {
    /// `predicted` is the spread of the scaled residuals over the belief, without the noise.
    pub fn of(measurement: &Measurement, predicted: &Gaussian, gate_sigma: f64) -> Self {
        Self::by(measurement, predicted, |_, distance_squared| {
            distance_squared <= gate_sigma.powi(2)
        })
    }

    pub fn is_on_trust(&self) -> bool {
        self.outcomes.contains(&Outcome::Trusted)
    }

    /// Its squared distance, where each rejection counts as one at the gate.
    pub fn cost(&self, gate_sigma: f64) -> f64 {
        self.distance_squared + self.rejections() as f64 * gate_sigma.powi(2)
    }

    pub fn rejections(&self) -> usize {
        self.outcomes.iter().filter(|&&outcome| outcome == Outcome::Rejected).count()
    }

    /// Tests each observable on its own, so that a bad range does not cost the angles. `passes` is
    /// given its rows and their squared distance.
    pub fn by(
        measurement: &Measurement,
        predicted: &Gaussian,
        passes: impl Fn(&[usize], f64) -> bool,
    ) -> Self {
        let (mut used_rows, mut distances, mut outcomes) = (Vec::new(), Vec::new(), Vec::new());
        for group in &measurement.groups {
            let rows: Vec<_> = group.rows.clone().collect();
            let distance = distance_squared(predicted, &rows);
            if group.is_barred || !passes(&rows, distance) {
                outcomes.push(Outcome::Rejected);
                continue;
            }
            let is_wide = rows.iter().any(|&row| predicted.root.row(row).norm_squared() > 1.0);
            outcomes.push(if is_wide { Outcome::Trusted } else { Outcome::Confirmed });
            used_rows.extend(rows);
            distances.push(distance);
        }
        let distance_squared = match distances[..] {
            [] => 0.0,
            [only] => only,
            _ => distance_squared(predicted, &used_rows),
        };
        Self {
            innovation: predicted.mean.clone(),
            postfit: None,
            used_rows,
            distance_squared,
            outcomes,
        }
    }
}
