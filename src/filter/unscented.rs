//! The square-root unscented Kalman filter (van der Merwe and Wan, 2001).
//!
//! Whatever a linearisation misses counts as noise, which is honest but wasteful when the belief is
//! far wider than the measurement noise. So it linearises again about the posterior
//! (García-Fernández and others, 2015): the measurement, and after a long gap the motion too.

use nalgebra::DMatrix;

use super::{Filter, Settings, Verdict, gaussian_orbit::GaussianOrbit};
use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    dynamics::Propagator,
    error::{Error, Result},
    math::{
        gaussian::{Gaussian, Regression},
        square_root::{mahalanobis_squared, triangularise},
    },
    sensor::measurement::Measurement,
};

pub struct Unscented<'a> {
    prior: &'a Belief,
    propagator: Propagator<'a>,
    settings: &'a Settings,
    orbit: GaussianOrbit,
    /// The belief before a long gap without process noise, until the first update after it.
    before_gap: Option<GaussianOrbit>,
    widest_longitude_rad: f64,
}

impl<'a> Unscented<'a> {
    pub fn new(prior: &'a Belief, propagator: Propagator<'a>, settings: &'a Settings) -> Self {
        Self {
            prior,
            propagator,
            settings,
            orbit: GaussianOrbit::of(prior),
            before_gap: None,
            widest_longitude_rad: 0.0,
        }
    }

    /// The scaled residuals of a measurement made now, over a belief from now or earlier.
    fn regress(&self, measurement: &Measurement, orbit: &GaussianOrbit) -> Result<Regression> {
        let points = orbit.sigma_points_at(self.orbit.epoch, &self.propagator)?;
        Ok(Regression::of(&measurement.scaled_residuals(&points)))
    }

    /// The posterior in the whitened coordinates of `prior`, over which `linear` was taken.
    fn iterate(
        &self,
        prior: &GaussianOrbit,
        mut linear: Regression,
        measurement: &Measurement,
        rows: &[usize],
    ) -> Result<Gaussian> {
        const MOST_PASSES: usize = 20;
        /// In sigmas: of the noise for curvature, of the posterior for a shift.
        const NEGLIGIBLE: f64 = 0.05;
        let mut posterior = Gaussian::standard(prior.gaussian.mean.len());
        for pass in 0..MOST_PASSES {
            let next = condition(&linear, &posterior, rows).ok_or_else(|| {
                Error::failure("the update lost all precision", "check the units of the sigmas")
            })?;
            let doubt = match pass {
                0 => linear.curvature.select_rows(rows).norm(),
                _ => mahalanobis_squared(&next.root, &(&next.mean - &posterior.mean))
                    .unwrap_or(0.0)
                    .sqrt(),
            };
            posterior = next;
            if doubt < NEGLIGIBLE {
                break;
            }
            linear = self.regress(measurement, &prior.narrowed(&posterior))?;
        }
        Ok(posterior)
    }

    /// Updates the belief from before the gap, and crosses the gap again with that narrower one.
    fn recross(
        &self,
        before: &GaussianOrbit,
        measurement: &Measurement,
        rows: &[usize],
    ) -> Result<GaussianOrbit> {
        let posterior =
            self.iterate(before, self.regress(measurement, before)?, measurement, rows)?;
        before.narrowed(&posterior).predicted(
            self.orbit.epoch,
            &self.propagator,
            self.settings.process_noise_km2_s3,
        )
    }
}

impl Filter for Unscented<'_> {
    fn predict(&mut self, epoch: Epoch) -> Result<()> {
        let noise = self.settings.process_noise_km2_s3;
        let predicted = self.orbit.predicted(epoch, &self.propagator, noise)?;
        let before = std::mem::replace(&mut self.orbit, predicted);
        let longitude_rad = self.orbit.longitude_sigma_rad();
        self.widest_longitude_rad = self.widest_longitude_rad.max(longitude_rad.unwrap_or(0.0));
        self.before_gap = longitude_rad.filter(|_| noise.is_zero()).map(|_| before);
        Ok(())
    }

    fn update(&mut self, measurement: &Measurement) -> Result<Verdict> {
        // An update that narrows the belief less than this leaves the same curvature in the gap.
        const WORTH_RECROSSING: f64 = 0.1;
        let linear = self.regress(measurement, &self.orbit)?;
        let verdict =
            Verdict::of(measurement, &linear.gaussian(), None, self.settings.gate_sigma.0);
        if verdict.used_rows.is_empty() {
            return Ok(verdict);
        }
        let posterior = self.iterate(&self.orbit, linear, measurement, &verdict.used_rows)?;
        let narrowing = posterior.volume();
        let direct = self.orbit.narrowed(&posterior);
        let before = self.before_gap.take().filter(|_| narrowing < WORTH_RECROSSING);
        let recrossed =
            before.and_then(|before| self.recross(&before, measurement, &verdict.used_rows).ok());
        // Both are honest, so the tighter has lost less. A belief that stays wide gains nothing.
        self.orbit = recrossed.filter(|orbit| orbit.is_tighter_than(&direct)).unwrap_or(direct);
        Ok(verdict)
    }

    fn moments(&self) -> Result<Gaussian> {
        self.orbit.cartesian()
    }

    fn finish(self: Box<Self>) -> Result<(Belief, Vec<String>)> {
        let lost = (self.widest_longitude_rad > 0.5).then(|| {
            format!(
                "between observations the place along the orbit became uncertain by {:.0}° (1 sigma), \
                 so the filter may have settled on the wrong revolution; narrow the prior",
                self.widest_longitude_rad.to_degrees()
            )
        });
        Ok((
            self.prior.with_gaussian(self.orbit.epoch, self.moments()?),
            lost.into_iter().collect(),
        ))
    }
}

/// The posterior of a standard normal prior, given that the residuals in `rows` are noise.
/// `linear` describes those residuals over the belief `about`.
fn condition(linear: &Regression, about: &Gaussian, rows: &[usize]) -> Option<Gaussian> {
    let (m, n) = (rows.len(), about.mean.len());
    let slope = about
        .root
        .tr_solve_lower_triangular(&linear.slope.select_rows(rows).transpose())?
        .transpose();
    let residual = linear.mean.select_rows(rows) - &slope * &about.mean;
    // Triangularising [noise, curvature, slope; 0, 0, I] gives [innovation, 0; gain, posterior].
    let mut joint = DMatrix::zeros(m + n, m + 2 * n);
    joint.view_mut((0, 0), (m, m)).fill_with_identity();
    joint.view_mut((0, m), (m, n)).copy_from(&linear.curvature.select_rows(rows));
    joint.view_mut((0, m + n), (m, n)).copy_from(&slope);
    joint.view_mut((m, m + n), (n, n)).fill_with_identity();
    let joint = triangularise(&[&joint]);
    let mean = -joint.view((m, 0), (n, m))
        * joint.view((0, 0), (m, m)).solve_lower_triangular(&residual)?;
    let root: DMatrix<f64> = joint.view((m, m), (n, n)).into();
    mean.iter().chain(&root).all(|value| value.is_finite()).then_some(Gaussian { mean, root })
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{dmatrix, dvector};

    #[test]
    fn a_linear_update_is_the_kalman_one_wherever_it_is_linearised() {
        let (design, observed) = (dmatrix![2.0, 1.0; 0.0, 3.0], dvector![1.0, -2.0]);
        let covariance =
            (DMatrix::identity(2, 2) + design.transpose() * &design).try_inverse().unwrap();
        let mean = &covariance * design.transpose() * &observed;
        let elsewhere = Gaussian { mean: dvector![5.0, -1.0], root: dmatrix![0.1, 0.0; 0.3, 2.0] };
        for about in [Gaussian::standard(2), elsewhere] {
            let mut residuals = -&design * about.sigma_points();
            residuals.column_iter_mut().for_each(|mut residual| residual += &observed);
            let found = condition(&Regression::of(&residuals), &about, &[0, 1]).unwrap();
            assert!((&found.mean - &mean).amax() < 1e-12);
            assert!((found.covariance() - &covariance).amax() < 1e-12);
        }
    }
}
