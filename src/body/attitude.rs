//! Attitude as three numbers of a point, and the laws that it follows.
//!
//! A point holds the rotation vector of its quaternion, in degrees, so that means, covariances and
//! stored PDFs need nothing special. Each attitude has two such vectors within a turn, so a cloud is
//! kept on one side of the half turn, where they change places.

use nalgebra::{DMatrix, Matrix3, Quaternion, UnitQuaternion, Vector3};
use serde::{Deserialize, Serialize};

use crate::{
    error::{Error, Result},
    math::{
        gaussian::{Gaussian, Regression},
        sample,
    },
};

/// The rotation vector, then the body rates.
pub const ROWS: usize = 6;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Law {
    /// Euler's equations, with the torque of sunlight.
    Rigid,
    /// The body rates never change.
    #[default]
    Spin,
    /// The body is fixed in a frame whose z axis points at the target.
    Pointing(Target),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Target {
    Nadir,
    Sun,
    Ground { itrf_km: [f64; 3] },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Attitude {
    /// Turns body vectors into GCRF ones. Its four numbers are those of the tables' quaternion,
    /// whose matrix is the transpose.
    pub orientation: UnitQuaternion<f64>,
    /// About the body axes.
    pub rate_rad_s: Vector3<f64>,
}

/// From numbers with the scalar last, which may have been rounded.
pub fn unit_quaternion([x, y, z, w]: [f64; 4]) -> Result<UnitQuaternion<f64>> {
    match UnitQuaternion::new_and_get(Quaternion::new(w, x, y, z)) {
        (unit, length) if (length - 1.0).abs() < 1e-2 => Ok(unit),
        (_, length) => Err(Error::input(
            format!("the quaternion's length is {length:.4}"),
            "give one of length 1, with the scalar last",
        )),
    }
}

fn in_radians(degrees: &[f64]) -> Vector3<f64> {
    Vector3::from_column_slice(&degrees[..3]).map(f64::to_radians)
}

impl Attitude {
    /// Reads the first [`ROWS`] values.
    pub fn from_slice(values: &[f64]) -> Self {
        let orientation = UnitQuaternion::from_scaled_axis(in_radians(values));
        Self { orientation, rate_rad_s: in_radians(&values[3..]) }
    }

    pub fn to_array(self) -> [f64; ROWS] {
        let both = [self.orientation.scaled_axis(), self.rate_rad_s];
        std::array::from_fn(|row| both[row / 3][row % 3].to_degrees())
    }

    /// At constant rates.
    pub fn after(self, time_s: f64) -> Self {
        let turn = UnitQuaternion::from_scaled_axis(self.rate_rad_s * time_s);
        Self { orientation: self.orientation * turn, ..self }
    }

    /// The turn about its own axes that leads to `other`.
    pub fn turn_to_deg(&self, other: &Self) -> Vector3<f64> {
        (self.orientation.inverse() * other.orientation).scaled_axis().map(f64::to_degrees)
    }
}

/// The small turn about the body axes that a small change of a rotation vector makes.
fn body_turn(rotation_deg: &[f64]) -> Matrix3<f64> {
    let rotation = in_radians(rotation_deg);
    let (angle, cross) = (rotation.norm().max(1e-4), rotation.cross_matrix());
    Matrix3::identity() - cross * ((1.0 - angle.cos()) / angle.powi(2))
        + cross * cross * ((angle - angle.sin()) / angle.powi(3))
}

/// Changes three rows of a covariance's factor from the rotation vector to body-frame error angles.
pub fn to_error_angles(root: &mut DMatrix<f64>, row: usize, mean: &[f64]) {
    let turned = body_turn(&mean[row..]) * root.fixed_rows::<3>(row);
    root.fixed_rows_mut::<3>(row).copy_from(&turned);
}

pub fn from_error_angles(root: &mut DMatrix<f64>, row: usize, mean: &[f64]) {
    // It is singular only at a whole turn, which no point comes near.
    let inverse = body_turn(&mean[row..]).try_inverse().unwrap_or_default();
    let turned = inverse * root.fixed_rows::<3>(row);
    root.fixed_rows_mut::<3>(row).copy_from(&turned);
}

/// The attitude's other rotation vector, if that is nearer to `anchor_deg`.
fn nearer(rotation_deg: &[f64], anchor_deg: &Vector3<f64>) -> Option<Vector3<f64>> {
    const FARTHEST_DEG: f64 = 300.0;
    let own = Vector3::from_column_slice(&rotation_deg[..3]);
    let other = own * (1.0 - 360.0 / own.norm());
    let is_nearer = (other - anchor_deg).norm_squared() < (own - anchor_deg).norm_squared();
    (is_nearer && other.norm() < FARTHEST_DEG).then_some(other)
}

/// Puts each run of `each` points on the side of its first, and those on the side of the very first.
pub fn align(points: &mut DMatrix<f64>, row: usize, each: usize) {
    let (mut first, mut leader) = (None, Vector3::zeros());
    for (index, point) in sample::points_mut(points).enumerate() {
        let rotation = &mut point[row..row + 3];
        let first = *first.get_or_insert(Vector3::from_column_slice(rotation));
        if let Some(other) = nearer(rotation, if index % each == 0 { &first } else { &leader }) {
            rotation.copy_from_slice(other.as_slice());
        }
        if index % each == 0 {
            leader.copy_from_slice(rotation);
        }
    }
}

/// Puts a Gaussian on the side of the point `anchor`.
pub fn align_gaussian(gaussian: &mut Gaussian, row: usize, anchor: &[f64]) {
    let anchor_deg = Vector3::from_column_slice(&anchor[row..row + 3]);
    let Some(centre) = nearer(&gaussian.mean.as_slice()[row..], &anchor_deg) else { return };
    let mut points = gaussian.sigma_points();
    points.fixed_view_mut::<3, 1>(row, 0).copy_from(&centre);
    align(&mut points, row, usize::MAX);
    *gaussian = Regression::of(&points).gaussian();
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::dmatrix;

    #[test]
    fn error_angles_are_the_turn_between_nearby_attitudes() {
        let mean = [100.0, -60.0, 120.0, 0.0, 0.0, 0.0];
        let mut root = dmatrix![1e-5; 2e-5; -3e-5];
        let moved = [100.00001, -59.99998, 119.99997, 0.0, 0.0, 0.0];
        let turn = Attitude::from_slice(&mean).turn_to_deg(&Attitude::from_slice(&moved));
        to_error_angles(&mut root, 0, &mean);
        assert!((&root - turn).amax() < 1e-10);
        from_error_angles(&mut root, 0, &mean);
        assert!((root - dmatrix![1e-5; 2e-5; -3e-5]).amax() < 1e-15);
    }

    #[test]
    fn a_cloud_across_the_half_turn_is_brought_to_one_side() {
        let mut points = dmatrix![179.0, -179.0, 170.0; 0.0, 0.0, 0.0; 0.0, 0.0, 0.0];
        align(&mut points, 0, usize::MAX);
        assert!((points.row(0) - dmatrix![179.0, 181.0, 170.0]).amax() < 1e-12);
        let mut gaussian = Gaussian {
            mean: [-179.0, 0.0, 0.0].to_vec().into(),
            root: DMatrix::identity(3, 3) * 0.01,
        };
        align_gaussian(&mut gaussian, 0, &[178.0, 0.0, 0.0]);
        assert!((gaussian.mean[0] - 181.0).abs() < 1e-4);
        assert!((gaussian.root[(0, 0)].abs() - 0.01).abs() < 1e-6);
    }
}
