//! Process noise: the forces that no model covers, as white noise in the acceleration.

use nalgebra::{DMatrix, Matrix3, Matrix3x2, Vector3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    astro::{State, epoch::Epoch, frames::ric_to_gcrf},
    bounded::{NonNegative, PerAxis},
    math::random::Stream,
};

/// Radial, in-track and cross-track power spectral densities, in km²/s³.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct ProcessNoise(PerAxis);

impl Default for ProcessNoise {
    fn default() -> Self {
        Self(PerAxis::Same(NonNegative(0.0)))
    }
}

impl ProcessNoise {
    fn densities(self) -> Vector3<f64> {
        self.0.values().into()
    }

    pub fn is_zero(self) -> bool {
        self.densities() == Vector3::zeros()
    }

    /// Where the next leg toward `to` ends. Noise is added as if to a free body, which holds only
    /// for a small part of an orbit, so a long gap is crossed in legs.
    pub fn leg_end(self, state: &State, from: Epoch, to: Epoch) -> Epoch {
        const LONGEST_LEG_RAD: f64 = 0.2;
        let (gap_s, longest_s) =
            (to.seconds_since(from), (LONGEST_LEG_RAD * state.radian_time_s()).max(1.0));
        if self.is_zero() || gap_s.abs() <= longest_s {
            to
        } else {
            from.add_s(longest_s.copysign(gap_s))
        }
    }

    /// Adds a draw of a leg's noise to each point.
    pub fn perturb(self, points: &mut DMatrix<f64>, leg_s: f64, stream: &Stream) {
        let (speeds, shape) = (self.speeds_km_s(leg_s), walk_shape(leg_s));
        if speeds.min() == speeds.max() {
            let shape = shape.map(|row| row.map(|entry| entry * speeds.x));
            return stream.with_normals(points, 6, |point, normals| walk(point, shape, normals));
        }
        stream.with_normals(points, 6, |point, normals| {
            let gain = ric_to_gcrf(&State::from_slice(point)) * Matrix3::from_diagonal(&speeds);
            walk(point, shape, (gain * Matrix3x2::from_column_slice(normals)).as_slice());
        });
    }

    /// The sigmas of the velocity that a leg adds, along each axis.
    fn speeds_km_s(self, leg_s: f64) -> Vector3<f64> {
        self.densities().map(|density| (density * leg_s.abs()).sqrt())
    }

    /// A 6 × 6 factor of the Cartesian covariance that a leg adds, if it adds any.
    pub fn root(self, state: &State, leg_s: f64) -> Option<DMatrix<f64>> {
        self.root_along(|| ric_to_gcrf(state), leg_s)
    }

    /// A 6 × 6 factor of the covariance that a leg adds in the Hill frame, if it adds any.
    pub fn relative_root(self, leg_s: f64) -> Option<DMatrix<f64>> {
        self.root_along(Matrix3::identity, leg_s)
    }

    fn root_along(self, axes: impl Fn() -> Matrix3<f64>, leg_s: f64) -> Option<DMatrix<f64>> {
        let speeds = self.speeds_km_s(leg_s);
        (!self.is_zero()).then(|| random_walk(axes() * Matrix3::from_diagonal(&speeds), leg_s))
    }
}

/// The factor for one axis's position and rate, if the rate gains a sigma of one.
fn walk_shape(leg_s: f64) -> [[f64; 2]; 2] {
    [[0.5 * leg_s, leg_s / 12f64.sqrt()], [1.0, 0.0]]
}

/// Adds [`walk_shape`] times two vectors of `draws` to a position and its rate.
#[inline(always)]
fn walk(point: &mut [f64], [position, rate]: [[f64; 2]; 2], draws: &[f64]) {
    let (point, draws) = (&mut point[..6], &draws[..6]);
    for axis in 0..3 {
        point[axis] += position[0] * draws[axis] + position[1] * draws[axis + 3];
        point[axis + 3] += rate[0] * draws[axis];
    }
}

/// A 6 × 6 factor for a position and its rate, given the factor of what the rate gains in `leg_s`.
pub fn random_walk(gain: Matrix3<f64>, leg_s: f64) -> DMatrix<f64> {
    let shape = walk_shape(leg_s);
    DMatrix::from_fn(6, 6, |row, column| shape[row / 3][column / 3] * gain[(row % 3, column % 3)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::sample;

    #[test]
    fn particles_gain_the_covariance_of_white_acceleration() {
        // Radial is y, in-track z and cross-track x.
        let (start, leg_s) = ([0.0, 7000.0, 0.0, 0.0, 0.0, 7.5], 30.0);
        for (text, densities) in [("4e-9", [4e-9; 3]), ("[1e-9, 4e-9, 9e-9]", [9e-9, 1e-9, 4e-9])] {
            let noise: ProcessNoise = serde_json::from_str(text).unwrap();
            let mut points = DMatrix::from_fn(6, 50_000, |row, _| start[row]);
            noise.perturb(&mut points, leg_s, &Stream::new(0));
            let found = sample::fit_gaussian(&points, &sample::equal_weights(50_000)).covariance();
            for (axis, density) in densities.into_iter().enumerate() {
                for (row, column, power) in
                    [(axis, axis, 3), (axis, axis + 3, 2), (axis + 3, axis + 3, 1)]
                {
                    let expected = density * leg_s.powi(power) / f64::from(power);
                    assert!((found[(row, column)] / expected - 1.0).abs() < 0.03);
                }
            }
        }
    }
}
