//! Motion in the Hill frame.

pub mod approximation;
pub mod lambert;
pub mod series;
#[cfg(test)]
mod tests;

use nalgebra::{DMatrix, Vector3};

pub use self::approximation::Approximation;
use super::prepared::Dynamics;
use crate::{
    astro::{State, epoch::Epoch, hill::Hill},
    error::{Error, Result},
    math::sample,
};

/// A point of the Hill frame holds x, y, z and their rates, or in the plane only x, y and theirs.
pub fn lifted(point: &[f64]) -> State {
    let (position, velocity) = point.split_at(point.len() / 2);
    let vector = |own: &[f64]| Vector3::new(own[0], own[1], own.get(2).copied().unwrap_or(0.0));
    State { position_km: vector(position), velocity_km_s: vector(velocity) }
}

/// Of six rows, those that a point with so many `axes` has.
pub fn rows_of(axes: usize) -> Vec<usize> {
    (0..axes).chain(3..3 + axes).collect()
}

/// Columns of such points, or of a factor of their covariance, with six rows.
pub fn all_lifted(points: &DMatrix<f64>) -> DMatrix<f64> {
    let values = sample::points(points).flat_map(|point| lifted(point).to_array());
    DMatrix::from_iterator(6, points.ncols(), values)
}

/// The Hill frame at an epoch.
#[derive(Clone, Copy)]
pub struct Moment {
    pub epoch: Epoch,
    pub frame: Hill,
}

/// At one of the epochs of the sorted `moments`.
pub fn frame_at(moments: &[Moment], epoch: Epoch) -> Hill {
    moments[moments.partition_point(|moment| moment.epoch < epoch)].frame
}

impl Moment {
    /// Where points of this frame are in a `later` one. They feel gravity alone, as its origin
    /// does.
    pub fn carry(
        &self,
        points: &DMatrix<f64>,
        later: &Self,
        dynamics: &Dynamics,
    ) -> Result<DMatrix<f64>> {
        let inertial =
            sample::points(points).flat_map(|point| self.frame.inertial(lifted(point)).to_array());
        let mut whole = DMatrix::from_iterator(6, points.ncols(), inertial);
        if !dynamics.coast(&mut whole, self.epoch, later.epoch)? {
            let cause = "the uncertainty is so wide that it includes orbits that re-enter";
            return Err(Error::failure(
                cause,
                "narrow the prior, or give the cameras a `max_range_m`",
            ));
        }
        for point in sample::points_mut(&mut whole) {
            point.copy_from_slice(&later.frame.relative(State::from_slice(point)).to_array());
        }
        Ok(whole.select_rows(&rows_of(points.nrows() / 2)))
    }
}
