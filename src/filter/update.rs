//! The Kalman update in square-root form, which every Gaussian filter shares.

use nalgebra::DMatrix;

use crate::{
    error::{Error, Result},
    math::{
        gaussian::{Gaussian, Regression},
        square_root::{mahalanobis_squared, triangularise},
    },
};

/// What does not depend on the measured values, in coordinates where the prior is a standard normal
/// and the noise is too. All are factors of covariances.
pub struct Gain {
    pub innovation: DMatrix<f64>,
    /// What the measurement takes away. It also maps the whitened innovation to the mean's shift.
    pub gain: DMatrix<f64>,
    pub posterior: DMatrix<f64>,
}

impl Gain {
    pub fn of(slope: &DMatrix<f64>, curvature: &DMatrix<f64>) -> Self {
        let ((m, n), bends) = (slope.shape(), curvature.ncols());
        // Triangularising [noise, curvature, slope; 0, 0, I] gives [innovation, 0; gain,
        // posterior].
        let mut joint = DMatrix::zeros(m + n, m + bends + n);
        joint.view_mut((0, 0), (m, m)).fill_with_identity();
        joint.view_mut((0, m), (m, bends)).copy_from(curvature);
        joint.view_mut((0, m + bends), (m, n)).copy_from(slope);
        joint.view_mut((m, m + bends), (n, n)).fill_with_identity();
        let joint = triangularise(&[&joint]);
        Self {
            innovation: joint.view((0, 0), (m, m)).into(),
            gain: joint.view((m, 0), (n, m)).into(),
            posterior: joint.view((m, m), (n, n)).into(),
        }
    }
}

/// In coordinates where the prior is a standard normal.
pub struct Update {
    pub posterior: Gaussian,
    /// A factor of the covariance that the measurement took away.
    gain: DMatrix<f64>,
    /// Of the measurement, up to a constant that depends only on its sigmas.
    pub log_likelihood: f64,
    /// The squared Mahalanobis distance of the innovation.
    pub distance_squared: f64,
}

impl Update {
    /// Given that the scaled residuals in `rows` are noise. `linear` describes them over the belief
    /// `about`, or else over the prior.
    pub fn of(linear: &Regression, about: Option<&Gaussian>, rows: &[usize]) -> Result<Self> {
        Self::if_finite(linear, about, rows).ok_or_else(|| {
            Error::failure("the update lost all precision", "check the units of the sigmas")
        })
    }

    /// Linearises about the posterior until that stays put (García-Fernández and others, 2015).
    /// `regress` gives the scaled residuals over a whitened belief.
    pub fn iterated(
        mut about: Gaussian,
        rows: &[usize],
        regress: impl Fn(&Gaussian) -> Result<Regression>,
    ) -> Result<Self> {
        /// In sigmas of the posterior.
        const NEGLIGIBLE: f64 = 0.05;
        let mut passes_left = 19;
        loop {
            let update = Self::of(&regress(&about)?, Some(&about), rows)?;
            let shift = mahalanobis_squared(
                &update.posterior.root,
                &(&update.posterior.mean - &about.mean),
            );
            passes_left -= 1;
            if passes_left == 0 || shift.unwrap_or(0.0).sqrt() < NEGLIGIBLE {
                return Ok(update);
            }
            about = update.posterior;
        }
    }

    fn if_finite(linear: &Regression, about: Option<&Gaussian>, rows: &[usize]) -> Option<Self> {
        let (mut slope, mut residual) =
            (linear.slope.select_rows(rows), linear.mean.select_rows(rows));
        if let Some(about) = about {
            slope = about.root.tr_solve_lower_triangular(&slope.transpose())?.transpose();
            residual -= &slope * &about.mean;
        }
        let Gain { innovation, gain, posterior } =
            Gain::of(&slope, &linear.curvature.select_rows(rows));
        let surprise = innovation.solve_lower_triangular(&residual)?;
        let posterior = Gaussian { mean: -&gain * &surprise, root: posterior };
        let log_likelihood =
            -0.5 * surprise.norm_squared() - innovation.diagonal().product().abs().ln();
        let is_finite = posterior.mean.iter().chain(&posterior.root).all(|value| value.is_finite());
        is_finite.then_some(Self {
            posterior,
            gain,
            log_likelihood,
            distance_squared: surprise.norm_squared(),
        })
    }

    /// The posterior itself. The `considered` rows keep their mean and their covariance among
    /// themselves (Wetterer and others, 2014, equations 6a and 6b).
    pub fn apply(&self, prior: &Gaussian, considered: &[usize]) -> Gaussian {
        let mut posterior = prior.narrowed(&self.posterior);
        if !considered.is_empty() {
            let mut returned = DMatrix::zeros(prior.mean.len(), self.gain.ncols());
            for &row in considered {
                posterior.mean[row] = prior.mean[row];
                returned.set_row(row, &(prior.root.row(row) * &self.gain));
            }
            posterior.root = triangularise(&[&posterior.root, &returned]);
        }
        posterior
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{DVector, dmatrix, dvector};

    fn residuals(design: &DMatrix<f64>, observed: &DVector<f64>, over: &Gaussian) -> Regression {
        let mut residuals = -design * over.sigma_points();
        residuals.column_iter_mut().for_each(|mut residual| residual += observed);
        Regression::of(&residuals)
    }

    #[test]
    fn a_linear_update_is_the_kalman_one_wherever_it_is_linearised() {
        let (design, observed) = (dmatrix![2.0, 1.0; 0.0, 3.0], dvector![1.0, -2.0]);
        let covariance =
            (DMatrix::identity(2, 2) + design.transpose() * &design).try_inverse().unwrap();
        let mean = &covariance * design.transpose() * &observed;
        let innovation = DMatrix::identity(2, 2) + &design * design.transpose();
        let misfit = observed.dot(&(innovation.clone().try_inverse().unwrap() * &observed));
        let elsewhere = Gaussian { mean: dvector![5.0, -1.0], root: dmatrix![0.1, 0.0; 0.3, 2.0] };
        for about in
            [Gaussian { mean: DVector::zeros(2), root: DMatrix::identity(2, 2) }, elsewhere]
        {
            let found =
                Update::of(&residuals(&design, &observed, &about), Some(&about), &[0, 1]).unwrap();
            assert!((&found.posterior.mean - &mean).amax() < 1e-12);
            assert!((found.posterior.covariance() - &covariance).amax() < 1e-12);
            assert!(
                (found.log_likelihood + 0.5 * (misfit + innovation.determinant().ln())).abs()
                    < 1e-12
            );
        }
    }

    #[test]
    fn considering_is_the_joseph_form_with_no_gain_in_those_rows() {
        let root = dmatrix![2.0, 0.0, 0.0; 0.5, 1.0, 0.0; -0.3, 0.4, 0.7];
        let prior = Gaussian { mean: dvector![1.0, 2.0, 3.0], root };
        let (design, observed) = (dmatrix![1.0, 1.0, 0.0; 0.5, 0.0, 2.0], dvector![4.0, 5.0]);
        let innovation =
            &design * prior.covariance() * design.transpose() + DMatrix::identity(2, 2);
        let mut gain = prior.covariance() * design.transpose() * innovation.try_inverse().unwrap();
        gain.row_mut(1).fill(0.0);
        let kept = DMatrix::identity(3, 3) - &gain * &design;
        let covariance = &kept * prior.covariance() * kept.transpose() + &gain * gain.transpose();
        let update = Update::of(&residuals(&design, &observed, &prior), None, &[0, 1]).unwrap();
        let found = update.apply(&prior, &[1]);
        assert!(
            (&found.mean - &prior.mean - gain * (observed - design * &prior.mean)).amax() < 1e-12
        );
        assert!((found.covariance() - covariance).amax() < 1e-12);
    }
}
