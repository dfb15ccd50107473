//! A Gaussian in square-root form, and the unscented transform (β = 2, κ = 0).

use nalgebra::{DMatrix, DVector};

use super::square_root::{mahalanobis_squared, triangularise};

/// How many sigmas out the sigma points are. α is 1 for an orbit alone, and shrinks with each
/// further unknown, so that biases do not push the points out to where the orbit is far from
/// linear.
fn spread(dimension: usize) -> f64 {
    (dimension.min(6) as f64).sqrt()
}

#[derive(Debug, Clone, PartialEq)]
pub struct Gaussian {
    pub mean: DVector<f64>,
    /// Lower triangular; the covariance is `root * root.transpose()`.
    pub root: DMatrix<f64>,
}

impl Gaussian {
    #[cfg(test)]
    pub fn covariance(&self) -> DMatrix<f64> {
        &self.root * self.root.transpose()
    }

    /// The square root of the covariance's determinant.
    pub fn volume(&self) -> f64 {
        self.root.diagonal().product().abs()
    }

    /// The belief that is `whitened` in coordinates where this one is a standard normal.
    pub fn narrowed(&self, whitened: &Self) -> Self {
        Self { mean: &self.mean + &self.root * &whitened.mean, root: &self.root * &whitened.root }
    }

    /// With the same mean, and every sigma multiplied.
    pub fn scaled(&self, factor: f64) -> Self {
        Self { mean: self.mean.clone(), root: &self.root * factor }
    }

    /// The same along one unit `direction` of the whitened coordinates.
    pub fn scaled_along(&self, direction: &DVector<f64>, factor: f64) -> Self {
        let change = &self.root * direction * direction.transpose() * (1.0 - factor);
        Self { mean: self.mean.clone(), root: triangularise(&[&(&self.root - change)]) }
    }

    /// The joint belief of this and an independent other.
    pub fn beside(&self, other: &Self) -> Self {
        let (own, size) = (self.mean.len(), self.mean.len() + other.mean.len());
        let mut root = self.root.clone().resize(size, size, 0.0);
        root.view_mut((own, own), other.root.shape()).copy_from(&other.root);
        Self {
            mean: DVector::from_iterator(size, self.mean.iter().chain(&other.mean).copied()),
            root,
        }
    }

    /// The squared Mahalanobis distance, which is infinite if the covariance is singular.
    pub fn distance_squared(&self, point: &DVector<f64>) -> f64 {
        mahalanobis_squared(&self.root, &(point - &self.mean)).unwrap_or(f64::INFINITY)
    }

    /// Makes one row independent of the others, with a mean of zero.
    pub fn renew(&mut self, row: usize, sigma: f64) {
        let mut own = DMatrix::zeros(self.mean.len(), 1);
        (self.mean[row], own[row]) = (0.0, sigma);
        self.root.row_mut(row).fill(0.0);
        self.root = triangularise(&[&self.root, &own]);
    }

    /// 2n + 1 columns: the mean, a step along each column of the root, then the opposite steps.
    pub fn sigma_points(&self) -> DMatrix<f64> {
        let n = self.mean.len();
        let spread = spread(n);
        DMatrix::from_fn(n, 2 * n + 1, |row, point| match point {
            0 => self.mean[row],
            _ if point <= n => self.mean[row] + spread * self.root[(row, point - 1)],
            _ => self.mean[row] - spread * self.root[(row, point - 1 - n)],
        })
    }
}

/// The unscented transform of each, by one call of `map` on all of their sigma points.
pub fn regress_all<'a, E>(
    gaussians: impl Iterator<Item = &'a Gaussian>,
    map: impl FnOnce(DMatrix<f64>) -> Result<DMatrix<f64>, E>,
) -> Result<Vec<Regression>, E> {
    let (mut values, mut rows) = (Vec::new(), 0);
    for gaussian in gaussians {
        rows = gaussian.mean.len();
        values.extend_from_slice(gaussian.sigma_points().as_slice());
    }
    if values.is_empty() {
        return Ok(Vec::new());
    }
    let images = map(DMatrix::from_vec(rows, values.len() / rows, values))?;
    Ok(Regression::of_each(&images, 2 * rows + 1).collect())
}

/// What a function did to the sigma points, split into a linear part and the rest.
///
/// The unscented covariance is exactly `slope slopeᵀ + curvature curvatureᵀ`, so the square-root
/// filter never needs a downdate that could fail.
pub struct Regression {
    pub mean: DVector<f64>,
    /// The output's change per standard deviation along each column of the input's root.
    pub slope: DMatrix<f64>,
    /// A factor of the spread that no linear function explains.
    pub curvature: DMatrix<f64>,
}

impl Regression {
    /// `images` holds the function's value at each of [`Gaussian::sigma_points`].
    pub fn of(images: &DMatrix<f64>) -> Self {
        let (rows, n) = (images.nrows(), images.ncols() / 2);
        let spread = spread(n);
        let pair = |row, j| (images[(row, 1 + j)], images[(row, 1 + n + j)]);
        let slope = DMatrix::from_fn(rows, n, |row, j| {
            let (plus, minus) = pair(row, j);
            (plus - minus) / (2.0 * spread)
        });
        let bends = DMatrix::from_fn(rows, n, |row, j| {
            let (plus, minus) = pair(row, j);
            0.5 * (plus + minus) - images[(row, 0)]
        });
        let alpha_squared = spread * spread / n as f64;
        let shift = bends.column_mean() / alpha_squared;
        // Completing the square folds the centre point's term into the other n.
        let centring = alpha_squared - (2.0 * alpha_squared).sqrt();
        let curvature =
            DMatrix::from_fn(rows, n, |row, j| (bends[(row, j)] - centring * shift[row]) / spread);
        Self { mean: images.column(0) + shift, slope, curvature }
    }

    /// For several Gaussians in turn, which have `each` sigma points.
    pub fn of_each(images: &DMatrix<f64>, each: usize) -> impl Iterator<Item = Self> {
        (0..images.ncols())
            .step_by(each)
            .map(move |start| Self::of(&images.columns(start, each).into()))
    }

    /// From the `images` of sigma points that were `scale` times as far out, as a parabola would
    /// give.
    pub fn of_shrunk(images: &DMatrix<f64>, scale: f64) -> Self {
        let Self { mean, slope, curvature } = Self::of(images);
        let mean = images.column(0) + (mean - images.column(0)) / (scale * scale);
        Self { mean, slope: slope / scale, curvature: curvature / (scale * scale) }
    }

    pub fn gaussian(&self) -> Gaussian {
        self.gaussian_with(None)
    }

    /// Widened by a factor of some noise.
    pub fn gaussian_with(&self, noise: Option<&DMatrix<f64>>) -> Gaussian {
        let blocks = Vec::from_iter([&self.slope, &self.curvature].into_iter().chain(noise));
        Gaussian { root: triangularise(&blocks), mean: self.mean.clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{dmatrix, dvector};

    #[test]
    fn the_square_of_a_normal_has_its_exact_moments() {
        let (mean, sigma) = (3.0, 0.5);
        let input = Gaussian { mean: dvector![mean], root: dmatrix![sigma] };
        let output = Regression::of(&input.sigma_points().map(|x| x * x)).gaussian();
        assert!((output.mean[0] - (mean * mean + sigma * sigma)).abs() < 1e-12);
        let variance = 4.0 * (mean * sigma).powi(2) + 2.0 * sigma.powi(4);
        assert!((output.covariance()[0] - variance).abs() < 1e-12);
    }

    #[test]
    fn the_factors_sum_to_the_textbook_covariance() {
        for n in [2, 9] {
            let root =
                DMatrix::from_fn(n, n, |i, j| 0.1 * (1 + i + j) as f64 / n as f64).lower_triangle();
            let images =
                Gaussian { mean: DVector::repeat(n, 1.0), root }.sigma_points().map(f64::exp);
            let alpha_squared = n.min(6) as f64 / n as f64;
            let mut weights = DVector::repeat(2 * n + 1, 0.5 / (alpha_squared * n as f64));
            weights[0] = 1.0 - 1.0 / alpha_squared;
            let (mean, mut expected) = (&images * &weights, DMatrix::zeros(n, n));
            weights[0] += 3.0 - alpha_squared;
            for (image, weight) in images.column_iter().zip(&weights) {
                expected += *weight * (image - &mean) * (image - &mean).transpose();
            }
            let output = Regression::of(&images).gaussian();
            assert!((&output.mean - mean).amax() < 1e-12);
            assert!((output.covariance() - expected).amax() < 1e-11);
        }
    }
}
