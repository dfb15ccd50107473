//! The linear map from a cloud to sources with zero mean, unit variance and no correlation.

use nalgebra::{DMatrix, DVector};

use super::ica;
use crate::math::{gaussian::Gaussian, sample};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axes {
    Principal,
    Independent,
}

/// point = `mean` + `root` · `rotation` · sources. The matrices hold single-precision numbers.
#[derive(Debug, Clone, PartialEq)]
pub struct Linear {
    pub mean: DVector<f64>,
    /// Lower trapezoidal, with a column for each direction in which the cloud is not flat.
    pub root: DMatrix<f64>,
    pub rotation: DMatrix<f64>,
}

/// A map, and the sources that it gives the cloud that it was fitted to.
#[derive(Clone)]
pub struct Fitted {
    pub map: Linear,
    pub sources: DMatrix<f64>,
}

fn to_single(matrix: DMatrix<f64>) -> DMatrix<f64> {
    matrix.map(|value| f64::from(value as f32))
}

impl Fitted {
    /// Principal components, widest first, with each coordinate measured in its `units`.
    /// `None` if the cloud is a single point.
    pub fn principal(
        mut points: DMatrix<f64>,
        weights: &[f64],
        units: &DVector<f64>,
    ) -> Option<Self> {
        let spread = sample::fit_gaussian(&points, weights);
        let (root, pivots) = without_flat_directions(&spread, units);
        points.column_iter_mut().for_each(|mut point| point -= &spread.mean);
        let mut white = points.select_rows(&pivots);
        if pivots.is_empty() || !root.select_rows(&pivots).solve_lower_triangular_mut(&mut white) {
            return None;
        }
        let rotation = DMatrix::identity(pivots.len(), pivots.len());
        Some(
            Self { sources: white, map: Linear { mean: spread.mean, root, rotation } }
                .reordered(units),
        )
    }

    /// The principal components in these `units`, widest first.
    pub fn reordered(&self, units: &DVector<f64>) -> Self {
        let scaled =
            DMatrix::from_diagonal(&units.map(f64::recip)) * &self.map.root * &self.map.rotation;
        self.rotated(&principal_axes(&scaled))
    }

    /// From principal components to the `axes` that are wanted.
    pub fn turned(&self, axes: Axes, weights: &[f64]) -> Self {
        match axes {
            Axes::Principal => self.clone(),
            Axes::Independent => self.rotated(&ica::independent_axes(&self.sources, weights)),
        }
    }

    fn rotated(&self, turn: &DMatrix<f64>) -> Self {
        let rotation = to_single(&self.map.rotation * turn);
        Self {
            sources: turn.transpose() * &self.sources,
            map: Linear { rotation, ..self.map.clone() },
        }
    }
}

impl Linear {
    pub fn sources(&self) -> usize {
        self.rotation.ncols()
    }

    /// The points of these sources.
    pub fn apply(&self, sources: &DMatrix<f64>) -> DMatrix<f64> {
        let mut points = &self.root * &self.rotation * sources;
        points.column_iter_mut().for_each(|mut point| point += &self.mean);
        points
    }
}

/// A factor with only the columns that are more than rounding, and the row where each begins.
fn without_flat_directions(spread: &Gaussian, units: &DVector<f64>) -> (DMatrix<f64>, Vec<usize>) {
    let (mut basis, mut pivots) = (Vec::<DVector<f64>>::new(), Vec::new());
    for (index, row) in spread.root.row_iter().enumerate() {
        let mut rest = row.transpose();
        // Gram-Schmidt loses orthogonality in a thin direction unless it is done twice.
        for direction in basis.iter().chain(&basis) {
            rest -= direction * direction.dot(&rest);
        }
        if rest.norm() > 1e-13 * units[index] + 1e-9 * row.norm() {
            basis.push(rest.normalize());
            pivots.push(index);
        }
    }
    let entry = |row: usize, column: usize| match row < pivots[column] {
        true => 0.0,
        false => spread.root.row(row).tr_dot(&basis[column]),
    };
    (to_single(DMatrix::from_fn(units.len(), pivots.len(), entry)), pivots)
}

/// The right singular vectors of a factor, widest first.
fn principal_axes(root: &DMatrix<f64>) -> DMatrix<f64> {
    let eigen = (root.tr_mul(root) / root.norm_squared()).symmetric_eigen();
    let mut order: Vec<_> = (0..root.ncols()).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    eigen.eigenvectors.select_columns(&order)
}
