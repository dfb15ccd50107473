//! From a cloud of orbits to sources with zero mean, unit variance and no correlation, and back.

use nalgebra::{DMatrix, DVector};

use super::ica;
use crate::{
    astro::{EARTH_MU_KM3_S2, EARTH_RADIUS_KM},
    belief::{Belief, chart::Chart},
    body::Parameter,
    error::{Error, Result},
    math::{gaussian::Gaussian, sample},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axes {
    Principal,
    Independent,
}

/// point = chart⁻¹(`mean` + `root` · `rotation` · sources). The matrices hold single precision.
#[derive(Debug, Clone, PartialEq)]
pub struct Transform {
    pub chart: Chart,
    /// The coordinates that follow the orbit's six.
    pub uncertain: Vec<Parameter>,
    pub mean: DVector<f64>,
    /// Lower trapezoidal, with a column for each direction in which the cloud is not flat.
    pub root: DMatrix<f64>,
    pub rotation: DMatrix<f64>,
}

/// A cloud as sources.
pub struct Sources {
    pub transform: Transform,
    /// Its `means` hold the sources, a column per particle.
    pub cloud: Belief,
}

fn to_single(matrix: DMatrix<f64>) -> DMatrix<f64> {
    matrix.map(|value| f64::from(value as f32))
}

impl Sources {
    /// `points` are the belief's particles in `chart`.
    pub fn fit(
        belief: &Belief,
        chart: Chart,
        mut points: DMatrix<f64>,
        axes: Axes,
    ) -> Result<Self> {
        let weights = belief.weights();
        let spread = sample::fit_gaussian(&points, &weights);
        let units = canonical_units(chart, &spread.mean);
        let (root, pivots) = without_flat_directions(&spread, &units);
        sample::points_mut(&mut points)
            .flat_map(|point| point.iter_mut().zip(&spread.mean))
            .for_each(|(x, mean)| *x -= mean);
        let mut white = points.select_rows(&pivots);
        if pivots.is_empty() || !root.select_rows(&pivots).solve_lower_triangular_mut(&mut white) {
            let remedy = "give it a covariance, or several different particles";
            return Err(Error::input("it is a single point, not a PDF", remedy));
        }
        let principal = principal_axes(&(DMatrix::from_diagonal(&units.map(f64::recip)) * &root));
        let rotation = to_single(match axes {
            Axes::Principal => principal,
            Axes::Independent => ica::independent_axes(&white, &weights, principal),
        });
        let cloud = belief.with_points(belief.epoch, rotation.transpose() * white);
        let uncertain = belief.parameters.uncertain.clone();
        Ok(Self {
            transform: Transform { chart, uncertain, mean: spread.mean, root, rotation },
            cloud: Belief { weights: belief.weights.clone(), ..cloud },
        })
    }

    /// The Cartesian particles again.
    pub fn restore(&self) -> Result<Belief> {
        let Transform { chart, mean, root, rotation, .. } = &self.transform;
        let mut points = root * rotation * &self.cloud.means;
        points.column_iter_mut().for_each(|mut point| point += mean);
        let points = chart.decode(points).ok_or_else(|| {
            Error::input(
                "the sources do not fit their transform",
                "make the table again with `decorrelate`",
            )
        })?;
        Ok(Belief {
            weights: self.cloud.weights.clone(),
            ..self.cloud.with_points(self.cloud.epoch, points)
        })
    }
}

/// The size of one in each coordinate: the Earth's radius, and the time in which μ is one.
fn canonical_units(chart: Chart, mean: &DVector<f64>) -> DVector<f64> {
    let rate_rad_s = (EARTH_MU_KM3_S2 / EARTH_RADIUS_KM.powi(3)).sqrt();
    DVector::from_fn(mean.len(), |row, _| match (chart, row) {
        (_, 6..) => mean[row].abs().max(1e-6),
        (Chart::Cartesian, 0..3) => EARTH_RADIUS_KM,
        (Chart::Cartesian, _) => EARTH_RADIUS_KM * rate_rad_s,
        (_, 1) => rate_rad_s,
        _ => 1.0,
    })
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        astro::State,
        body::Parameters,
        math::random::{Stream, normal},
    };
    use nalgebra::dmatrix;
    use rand::RngExt;

    /// A uniform, an exponential and a Gaussian source, mixed into the position; the velocity is flat.
    fn mixed(mixing: &DMatrix<f64>) -> (DMatrix<f64>, Belief) {
        let mut sources = DMatrix::zeros(3, 50_000);
        Stream::new(0).for_each_column(&mut sources, |_, point, generator| {
            point[0] = 12f64.sqrt() * (generator.random::<f64>() - 0.5);
            point[1] = -generator.random::<f64>().ln() - 1.0;
            point[2] = normal(generator);
        });
        let centre = [7000.0, 0.0, 0.0, 0.0, 7.5, 0.0];
        let mut points = (mixing * &sources).resize_vertically(6, 0.0);
        points.column_iter_mut().for_each(|mut point| point += DVector::from_row_slice(&centre));
        let epoch = "2024-01-01".parse().unwrap();
        let belief = Belief::point("sat", epoch, State::from_slice(&centre), Parameters::default());
        (sources, belief.with_points(epoch, points))
    }

    fn fit(belief: &Belief, axes: Axes) -> Sources {
        Sources::fit(belief, Chart::Cartesian, belief.means.clone(), axes).unwrap()
    }

    #[test]
    fn ica_finds_the_sources_that_were_mixed_and_inverts() {
        let (sources, belief) = mixed(&dmatrix![1.0, 2.0, 1.0; -1.0, 1.0, 0.5; 0.3, -0.4, 2.0]);
        let found = fit(&belief, Axes::Independent);
        assert_eq!(found.cloud.means.nrows(), 3);
        let correlation = &sources * found.cloud.means.transpose() / sources.ncols() as f64;
        assert!(correlation.row_iter().all(|row| row.amax() > 0.98), "{correlation}");
        assert!((found.restore().unwrap().means - &belief.means).amax() < 1e-5);
    }

    #[test]
    fn pca_gives_white_sources_along_the_widest_axes() {
        let (_, belief) = mixed(&dmatrix![0.6, -8.0, 0.0; 0.8, 6.0, 0.0; 0.0, 0.0, 0.1]);
        let Sources { transform, cloud } = fit(&belief, Axes::Principal);
        assert!((cloud.moments().covariance() - DMatrix::identity(3, 3)).amax() < 1e-5);
        let axes = (transform.root * transform.rotation).rows(0, 3).abs();
        assert!((axes - dmatrix![8.0, 0.6, 0.0; 6.0, 0.8, 0.0; 0.0, 0.0, 0.1]).amax() < 0.15);
    }
}
