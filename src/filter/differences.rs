//! Derivatives by central differences, so that the linear estimators share the others' models.

use nalgebra::{DMatrix, DVector};

use crate::belief::chart::Chart;

pub struct Differences {
    steps: DVector<f64>,
    /// The centre, a step up in each coordinate, then a step down in each.
    pub points: DMatrix<f64>,
}

impl Differences {
    /// `root` is a factor of the uncertainty, which sizes the steps of the parameters.
    pub fn about(centre: &DVector<f64>, chart: Chart, root: &DMatrix<f64>) -> Self {
        const RELATIVE_STEP: f64 = 1e-7;
        let steps = DVector::from_fn(centre.len(), |row, _| match (row, chart) {
            (6.., _) => {
                (0.1 * root.row(row).norm()).max(RELATIVE_STEP * centre[row].abs()).max(1e-30)
            }
            (0..3, Chart::Cartesian) => RELATIVE_STEP * centre.rows(0, 3).norm(),
            (_, Chart::Cartesian) => RELATIVE_STEP * centre.rows(3, 3).norm().max(1.0),
            (1, _) => RELATIVE_STEP * centre[1],
            _ => RELATIVE_STEP,
        });
        let size = centre.len();
        let points = DMatrix::from_fn(size, 2 * size + 1, |row, point| match point {
            _ if point == 1 + row => centre[row] + steps[row],
            _ if point == 1 + size + row => centre[row] - steps[row],
            _ => centre[row],
        });
        Self { steps, points }
    }

    /// `images` holds a function's value at each of the points.
    pub fn jacobian(&self, images: &DMatrix<f64>) -> DMatrix<f64> {
        let size = self.steps.len();
        DMatrix::from_fn(images.nrows(), size, |row, axis| {
            (images[(row, 1 + axis)] - images[(row, 1 + size + axis)]) / (2.0 * self.steps[axis])
        })
    }
}
