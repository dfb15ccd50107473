//! The square-root unscented Kalman filter (van der Merwe and Wan, 2001).
//!
//! Two things keep it honest when the uncertainty is far wider than the measurement noise. It
//! crosses long gaps in equinoctial elements, where the belief stays Gaussian. And where the
//! measurement curves over the belief, it linearises again about the posterior (García-Fernández
//! and others, 2015).

use nalgebra::{DMatrix, DVector};

use super::{Filter, Settings, Verdict};
use crate::{
    astro::{State, epoch::Epoch},
    belief::{Belief, chart::Chart},
    dynamics::Propagator,
    error::{Error, Result},
    math::{
        gaussian::{Gaussian, Regression},
        square_root::{mahalanobis_squared, triangularise},
        wrap_angle,
    },
    sensor::measurement::Measurement,
};

pub struct Unscented<'a> {
    prior: &'a Belief,
    propagator: Propagator<'a>,
    settings: &'a Settings,
    epoch: Epoch,
    chart: Chart,
    /// In the chart's coordinates.
    belief: Gaussian,
    widest_longitude_rad: f64,
}

fn too_wide(consequence: &str) -> Error {
    Error::failure(
        format!("the uncertainty is so wide that it includes orbits that {consequence}"),
        "narrow the prior, or use --filter particle",
    )
}

impl<'a> Unscented<'a> {
    pub fn new(prior: &'a Belief, propagator: Propagator<'a>, settings: &'a Settings) -> Self {
        // A cloud may already be bent, so its moments are taken in elements.
        let chart = Chart::equinoctial_for(&prior.means);
        let elements = prior.is_particles().then(|| chart.encode(&prior.means)).flatten();
        let in_elements = elements
            .map(|means| Belief { means, ..prior.clone() }.moments())
            .filter(|belief| chart.decode(belief.sigma_points()).is_some());
        let (chart, belief) = in_elements
            .map_or_else(|| (Chart::Cartesian, prior.moments()), |belief| (chart, belief));
        Self {
            prior,
            propagator,
            settings,
            epoch: prior.epoch,
            chart,
            belief,
            widest_longitude_rad: 0.0,
        }
    }

    fn cartesian(&self, points: DMatrix<f64>) -> Result<DMatrix<f64>> {
        self.chart.decode(points).ok_or_else(|| too_wide("escape"))
    }

    /// Moves the belief over one leg, and leaves it in `chart` if it can be described there.
    fn cross_leg(&mut self, mut points: DMatrix<f64>, chart: Chart, end: Epoch) -> Result<()> {
        let leg_s = end.seconds_since(self.epoch);
        let before = match self.chart == chart {
            true => Some(self.belief.sigma_points()),
            false => chart.encode(&points),
        };
        if !self.propagator.advance(&mut points, self.epoch, end)?.is_empty() {
            return Err(too_wide("re-enter"));
        }
        let centre = State::from_slice(points.as_slice());
        let noise = self.settings.process_noise_km2_s3.root(&centre, leg_s);
        let in_elements = before.filter(|_| chart != Chart::Cartesian).and_then(|before| {
            let mut after = chart.encode(&points)?;
            count_revolutions(&mut after, &before, leg_s);
            let belief = fit(&after, noise.as_ref().map(|root| noise_in(chart, &centre, root)));
            chart.decode(belief.sigma_points()).map(|_| belief)
        });
        (self.chart, self.belief) = match in_elements {
            Some(belief) => (chart, belief),
            None => (Chart::Cartesian, fit(&points, noise)),
        };
        if self.chart != Chart::Cartesian {
            self.widest_longitude_rad =
                self.widest_longitude_rad.max(self.belief.root[(0, 0)].abs());
        }
        self.epoch = end;
        Ok(())
    }

    /// The scaled residuals over a belief given in the whitened coordinates of the current one.
    fn regress(&self, measurement: &Measurement, whitened: &Gaussian) -> Result<Regression> {
        let points = self.cartesian(self.unwhitened(whitened).sigma_points())?;
        Ok(Regression::of(&measurement.scaled_residuals(&points)))
    }

    fn unwhitened(&self, whitened: &Gaussian) -> Gaussian {
        let Gaussian { mean, root } = &self.belief;
        Gaussian { mean: mean + root * &whitened.mean, root: root * &whitened.root }
    }
}

impl Filter for Unscented<'_> {
    fn predict(&mut self, epoch: Epoch) -> Result<()> {
        // Within a pass the belief lies along the line of sight, which is straight in Cartesian.
        const LONG_GAP_RAD: f64 = 0.1;
        let gap_s = epoch.seconds_since(self.epoch).abs();
        let mut chart = None;
        while self.epoch != epoch {
            let points = self.cartesian(self.belief.sigma_points())?;
            let centre = State::from_slice(points.as_slice());
            let chart =
                *chart.get_or_insert_with(|| match gap_s > LONG_GAP_RAD * centre.radian_time_s() {
                    true => Chart::equinoctial_for(&points),
                    false => Chart::Cartesian,
                });
            self.cross_leg(
                points,
                chart,
                self.settings.process_noise_km2_s3.leg_end(&centre, self.epoch, epoch),
            )?;
        }
        Ok(())
    }

    fn update(&mut self, measurement: &Measurement) -> Result<Verdict> {
        const MOST_PASSES: usize = 20;
        /// In sigmas: of the noise for curvature, of the posterior for a shift.
        const NEGLIGIBLE: f64 = 0.05;
        let mut posterior = Gaussian::standard(self.belief.mean.len());
        let mut linear = self.regress(measurement, &posterior)?;
        let verdict = Verdict::of(measurement, &linear.gaussian(), self.settings.gate_sigma.0);
        if verdict.used_rows.is_empty() {
            return Ok(verdict);
        }
        for _ in 0..MOST_PASSES {
            let next = condition(&linear, &posterior, &verdict.used_rows).ok_or_else(|| {
                Error::failure("the update lost all precision", "check the units of the sigmas")
            })?;
            let shift =
                mahalanobis_squared(&next.root, &(&next.mean - &posterior.mean)).unwrap_or(0.0);
            let straight = linear.curvature.select_rows(&verdict.used_rows).norm() < NEGLIGIBLE;
            // The first pass also measured the curvature over the whole prior.
            let first = posterior.root.is_identity(0.0);
            posterior = next;
            if (first && straight) || (!first && shift.sqrt() < NEGLIGIBLE) {
                break;
            }
            linear = self.regress(measurement, &posterior)?;
        }
        self.belief = self.unwhitened(&posterior);
        Ok(verdict)
    }

    fn moments(&self) -> Result<Gaussian> {
        Ok(match self.chart {
            Chart::Cartesian => self.belief.clone(),
            _ => Regression::of(&self.cartesian(self.belief.sigma_points())?).gaussian(),
        })
    }

    fn finish(self: Box<Self>) -> Result<(Belief, Vec<String>)> {
        let lost = (self.widest_longitude_rad > 0.5).then(|| {
            format!(
                "between observations the place along the orbit became uncertain by {:.0}° (1 sigma), \
                 so the filter may have settled on the wrong revolution; narrow the prior",
                self.widest_longitude_rad.to_degrees()
            )
        });
        Ok((self.prior.with_gaussian(self.epoch, self.moments()?), lost.into_iter().collect()))
    }
}

/// The Gaussian of moved sigma points, widened by a factor of the noise in position and velocity.
fn fit(points: &DMatrix<f64>, noise: Option<DMatrix<f64>>) -> Gaussian {
    let Regression { mean, slope, curvature } = Regression::of(points);
    let noise = noise.map(|root| root.resize_vertically(mean.len(), 0.0));
    let blocks: Vec<_> = [&slope, &curvature].into_iter().chain(&noise).collect();
    Gaussian { root: triangularise(&blocks), mean }
}

/// Adds the whole turns by which each point has gained on the first, as its mean motion implies.
fn count_revolutions(after: &mut DMatrix<f64>, before: &DMatrix<f64>, leg_s: f64) {
    for point in 1..after.ncols() {
        let gain = |row| before[(row, point)] - before[(row, 0)];
        let expected = after[(0, 0)] + gain(0) + gain(1) * leg_s;
        after[(0, point)] = expected + wrap_angle(after[(0, point)] - expected);
    }
}

/// A Cartesian factor in the chart's coordinates, by differences about `centre`.
fn noise_in(chart: Chart, centre: &State, root: &DMatrix<f64>) -> DMatrix<f64> {
    let noise = Gaussian { mean: DVector::from_row_slice(&centre.to_array()), root: root.clone() };
    // Noise that reaches an open orbit makes the belief invalid, and the caller then stays Cartesian.
    chart
        .encode(&noise.sigma_points())
        .map_or_else(|| root * f64::NAN, |points| Regression::of(&points).slope)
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
