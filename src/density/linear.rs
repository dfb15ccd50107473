//! The linear map between a cloud and sources with zero mean, unit variance and no correlation.

use nalgebra::{DMatrix, DVector};

use super::rotation::Rotation;
use crate::math::{CHUNK, gaussian::Gaussian, sample};

/// point = `mean` + `root` · `rotation` · sources.
#[derive(Debug, Clone, PartialEq)]
pub struct Linear {
    pub mean: DVector<f64>,
    /// Lower trapezoidal and in single precision, with a column for each direction in which the
    /// cloud is not flat.
    pub root: DMatrix<f64>,
    pub rotation: Rotation,
}

impl Linear {
    /// The map from standard normal sources to a Gaussian whose coordinates have these `units`.
    /// `None` if it is a single point.
    pub fn of(gaussian: Gaussian, units: &DVector<f64>) -> Option<Self> {
        let (mut basis, mut pivots) = (Vec::<DVector<f64>>::new(), Vec::new());
        for (index, row) in gaussian.root.row_iter().enumerate() {
            let mut rest = row.transpose();
            // Gram-Schmidt loses orthogonality in a thin direction unless it is done twice.
            for direction in basis.iter().chain(&basis) {
                rest -= direction * direction.dot(&rest);
            }
            // Anything thinner is the rounding of the points, or would drown in that of the root.
            if rest.norm() > 1e-13 * units[index] + 2e-7 * row.norm() {
                basis.push(rest.normalize());
                pivots.push(index);
            }
        }
        let entry = |row: usize, column: usize| match row < pivots[column] {
            true => 0.0,
            false => f64::from(gaussian.root.row(row).tr_dot(&basis[column]) as f32),
        };
        let root = DMatrix::from_fn(units.len(), pivots.len(), entry);
        Some(Self { mean: gaussian.mean, root, rotation: Rotation::default() })
            .filter(Self::is_valid)
    }

    /// The row where each column of the root begins.
    fn pivots(&self) -> Vec<usize> {
        let columns = self.root.column_iter();
        columns.map(|column| column.iter().take_while(|&&entry| entry == 0.0).count()).collect()
    }

    /// Whether it has finite numbers and an inverse.
    pub fn is_valid(&self) -> bool {
        let pivots = self.pivots();
        pivots.is_sorted_by(|a, b| a < b)
            && pivots.last().is_some_and(|&last| last < self.root.nrows())
            && self.mean.iter().chain(&self.root).all(|value| value.is_finite())
    }

    pub fn sources(&self) -> usize {
        self.root.ncols()
    }

    /// The change in the point for one of each source.
    pub fn mixing(&self) -> DMatrix<f64> {
        &self.root * self.rotation.matrix(self.sources())
    }

    /// With new sources, which are the columns of `turn` in terms of the present ones.
    pub fn turned(self, turn: &DMatrix<f64>) -> Self {
        Self { rotation: Rotation::of(&(self.rotation.matrix(self.sources()) * turn)), ..self }
    }

    /// With the principal components in these `units` as its sources, widest first.
    pub fn principal(self, units: &DVector<f64>) -> Self {
        let scaled = DMatrix::from_diagonal(&units.map(f64::recip)) * self.mixing();
        let eigen = (scaled.tr_mul(&scaled) / scaled.norm_squared()).symmetric_eigen();
        let mut order: Vec<_> = (0..self.sources()).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        self.turned(&eigen.eigenvectors.select_columns(&order))
    }

    /// The logarithm of the volume that a unit volume of sources fills.
    pub fn log_volume(&self) -> f64 {
        self.pivots().into_iter().zip(0..).map(|entry| self.root[entry].abs().ln()).sum()
    }

    /// The points of these sources.
    pub fn apply(&self, sources: &DMatrix<f64>) -> DMatrix<f64> {
        let mut points = self.mixing() * sources;
        points.column_iter_mut().for_each(|mut point| point += &self.mean);
        points
    }

    /// The matrix that takes offsets from the mean to sources.
    pub fn unmixing(&self) -> DMatrix<f64> {
        let pivots = self.pivots();
        let mut inverse = DMatrix::identity(self.mean.len(), self.mean.len()).select_rows(&pivots);
        self.root.select_rows(&pivots).solve_lower_triangular_mut(&mut inverse);
        self.rotation.matrix(self.sources()).tr_mul(&inverse)
    }

    /// The sources of these points.
    pub fn invert(&self, points: &DMatrix<f64>) -> DMatrix<f64> {
        let (unmixing, mut sources) =
            (self.unmixing(), DMatrix::zeros(self.sources(), points.ncols()));
        for first in (0..points.ncols()).step_by(CHUNK) {
            let some = first..points.ncols().min(first + CHUNK);
            let mut offsets = sample::columns(points, some.clone());
            for point in sample::points_mut(&mut offsets) {
                point.iter_mut().zip(self.mean.as_slice()).for_each(|(x, mean)| *x -= mean);
            }
            unmixing.mul_to(&offsets, &mut sources.columns_range_mut(some));
        }
        sources
    }
}
