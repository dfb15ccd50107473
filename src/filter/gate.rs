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
    pub used_rows: Vec<usize>,
    /// The squared Mahalanobis distance of those rows together.
    pub distance_squared: f64,
}

impl Verdict {
    /// Tests each observable on its own, so that a bad range does not cost the angles.
    /// `predicted` is the spread of the scaled residuals over the belief, without the noise.
    ///
    /// A cloud of residuals can be a thin curve, which that spread does not describe. So an observable
    /// also passes if it lies within one sigma of the spread from any of the `particles`' residuals.
    pub(super) fn of(
        measurement: &Measurement,
        predicted: &Gaussian,
        particles: Option<&DMatrix<f64>>,
        gate_sigma: f64,
    ) -> Self {
        let root = |rows: &[usize]| {
            triangularise(&[
                &predicted.root.select_rows(rows),
                &DMatrix::identity(rows.len(), rows.len()),
            ])
        };
        let distance_squared = |rows: &[usize]| {
            mahalanobis_squared(&root(rows), &predicted.mean.select_rows(rows))
                .unwrap_or(f64::INFINITY)
        };
        let is_near_a_particle = |rows: &[usize]| {
            let whitened = particles.and_then(|residuals| {
                root(rows).solve_lower_triangular(&residuals.select_rows(rows))
            });
            whitened.is_some_and(|whitened| {
                whitened.column_iter().any(|residual| residual.norm() <= 1.0)
            })
        };
        let (mut used_rows, mut distances) = (Vec::new(), Vec::new());
        for group in &measurement.groups {
            let rows: Vec<_> = group.clone().collect();
            let distance = distance_squared(&rows);
            if distance <= gate_sigma * gate_sigma || is_near_a_particle(&rows) {
                used_rows.extend(rows);
                distances.push(distance);
            }
        }
        let distance_squared = match distances[..] {
            [] => 0.0,
            [only] => only,
            _ => distance_squared(&used_rows),
        };
        Self { innovation: predicted.mean.clone(), used_rows, distance_squared }
    }
}
