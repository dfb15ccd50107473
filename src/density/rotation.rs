//! A rotation as a turn in each plane of two axes, which takes two bytes where a matrix takes eight.

use nalgebra::DMatrix;

use super::format1::ANGLE_STEP_RAD;

/// An angle for each of the [`planes`], or none at all for no rotation.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Rotation(pub Vec<i16>);

pub fn planes(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |first| (first + 1..size).map(move |second| (first, second)))
}

fn turn_columns(matrix: &mut DMatrix<f64>, (first, second): (usize, usize), angle_rad: f64) {
    let (sin, cos) = angle_rad.sin_cos();
    for mut row in matrix.row_iter_mut() {
        let (a, b) = (row[first], row[second]);
        (row[first], row[second]) = (cos * a + sin * b, cos * b - sin * a);
    }
}

impl Rotation {
    /// Nearly the orthogonal `matrix`, but for the sign of its last column.
    pub fn of(matrix: &DMatrix<f64>) -> Self {
        let mut rest = matrix.transpose();
        let angle = |plane: (usize, usize)| {
            let steps = (rest[plane].atan2(rest[(plane.0, plane.0)]) / ANGLE_STEP_RAD).round();
            turn_columns(&mut rest, plane, steps * ANGLE_STEP_RAD);
            // Half a turn either way is the same.
            steps as i32 as i16
        };
        Self(planes(matrix.nrows()).map(angle).collect())
    }

    pub fn matrix(&self, size: usize) -> DMatrix<f64> {
        let mut matrix = DMatrix::identity(size, size);
        for (plane, &steps) in planes(size).zip(&self.0) {
            turn_columns(&mut matrix, plane, f64::from(steps) * ANGLE_STEP_RAD);
        }
        matrix
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::normals;

    #[test]
    fn any_orthogonal_matrix_comes_back() {
        for size in 1..=9 {
            let matrix = normals(0, size, size).points.qr().q();
            let product = Rotation::of(&matrix).matrix(size).tr_mul(&matrix);
            assert!((product.abs() - DMatrix::identity(size, size)).amax() < 3e-4);
        }
    }
}
