//! A Gaussian belief in whichever coordinates keep it Gaussian, and its unscented prediction.
//!
//! It crosses long gaps in equinoctial elements, which orbital motion only shears. Within a pass it
//! is Cartesian, since it then lies along the line of sight, which is straight only there.

use nalgebra::{DMatrix, DVector};

use super::ProcessNoise;
use crate::{
    astro::{State, epoch::Epoch},
    belief::{Belief, chart::Chart},
    dynamics::Propagator,
    error::{Error, Result},
    math::{
        gaussian::{Gaussian, Regression},
        sample,
        square_root::triangularise,
        wrap_angle,
    },
};

const LONG_GAP_RAD: f64 = 0.1;

#[derive(Clone)]
pub struct GaussianOrbit {
    pub epoch: Epoch,
    pub chart: Chart,
    /// In the chart's coordinates.
    pub gaussian: Gaussian,
}

fn too_wide(consequence: &str) -> Error {
    Error::failure(
        format!("the uncertainty is so wide that it includes orbits that {consequence}"),
        "narrow the prior, or use --filter particle",
    )
}

impl GaussianOrbit {
    pub fn of(belief: &Belief) -> Self {
        let chart = Chart::equinoctial_for(&belief.means);
        match moments_in(chart, belief).filter(|fit| chart.decode(fit.sigma_points()).is_some()) {
            Some(gaussian) => Self { epoch: belief.epoch, chart, gaussian },
            None => {
                Self { epoch: belief.epoch, chart: Chart::Cartesian, gaussian: belief.moments() }
            }
        }
    }

    /// The belief that is `whitened` in coordinates where this one is a standard normal.
    pub fn narrowed(&self, whitened: &Gaussian) -> Self {
        let Gaussian { mean, root } = &self.gaussian;
        Self {
            gaussian: Gaussian { mean: mean + root * &whitened.mean, root: root * &whitened.root },
            ..*self
        }
    }

    /// Cartesian.
    pub fn sigma_points(&self) -> Result<DMatrix<f64>> {
        self.chart.decode(self.gaussian.sigma_points()).ok_or_else(|| too_wide("escape"))
    }

    /// Cartesian sigma points, moved to `epoch` without noise.
    pub fn sigma_points_at(&self, epoch: Epoch, propagator: &Propagator) -> Result<DMatrix<f64>> {
        let mut points = self.sigma_points()?;
        match epoch == self.epoch || propagator.advance(&mut points, self.epoch, epoch)?.is_empty()
        {
            true => Ok(points),
            false => Err(too_wide("re-enter")),
        }
    }

    pub fn cartesian(&self) -> Result<Gaussian> {
        Ok(match self.chart {
            Chart::Cartesian => self.gaussian.clone(),
            _ => Regression::of(&self.sigma_points()?).gaussian(),
        })
    }

    /// The uncertainty of the place along the orbit, if the chart shows it.
    pub fn longitude_sigma_rad(&self) -> Option<f64> {
        (self.chart != Chart::Cartesian).then(|| self.gaussian.root[(0, 0)].abs())
    }

    pub fn is_tighter_than(&self, other: &Self) -> bool {
        self.chart == other.chart && self.gaussian.volume() < other.gaussian.volume()
    }

    fn centre(&self) -> Result<State> {
        let mut mean = self.gaussian.mean.clone();
        let valid = self.chart.decode_point(mean.as_mut_slice());
        valid.then(|| State::from_slice(mean.as_slice())).ok_or_else(|| too_wide("escape"))
    }

    pub fn predicted(
        &self,
        epoch: Epoch,
        propagator: &Propagator,
        noise: ProcessNoise,
    ) -> Result<Self> {
        let chart = match epoch.seconds_since(self.epoch).abs()
            > LONG_GAP_RAD * self.centre()?.radian_time_s()
        {
            true => Chart::equinoctial_for(&self.sigma_points()?),
            false => Chart::Cartesian,
        };
        let mut orbit = self.clone();
        while orbit.epoch != epoch {
            let end = noise.leg_end(&orbit.centre()?, orbit.epoch, epoch);
            orbit = orbit.after_leg(end, chart, propagator, noise)?;
        }
        Ok(orbit)
    }

    /// In `chart` if it can be described there, and else Cartesian.
    fn after_leg(
        &self,
        epoch: Epoch,
        chart: Chart,
        propagator: &Propagator,
        noise: ProcessNoise,
    ) -> Result<Self> {
        let (leg_s, points) =
            (epoch.seconds_since(self.epoch), self.sigma_points_at(epoch, propagator)?);
        let centre = State::from_slice(points.as_slice());
        let noise = noise.root(&centre, leg_s);
        let in_elements = || {
            let before = match self.chart == chart {
                true => self.gaussian.sigma_points(),
                false => chart.encode(&self.sigma_points().ok()?)?,
            };
            let mut after = chart.encode(&points)?;
            count_revolutions(&mut after, &before, leg_s);
            let noise = match &noise {
                Some(root) => Some(noise_in(chart, &centre, root)?),
                None => None,
            };
            let gaussian = fit(&after, noise);
            chart.decode(gaussian.sigma_points()).map(|_| Self { epoch, chart, gaussian })
        };
        let in_elements = (chart != Chart::Cartesian).then(in_elements).flatten();
        Ok(in_elements.unwrap_or_else(|| Self {
            epoch,
            chart: Chart::Cartesian,
            gaussian: fit(&points, noise),
        }))
    }
}

/// The moments in elements of particles or a mixture, which may be spread along the orbit.
fn moments_in(chart: Chart, prior: &Belief) -> Option<Gaussian> {
    if prior.components() == 1 {
        return None;
    }
    if prior.is_particles() {
        return Some(sample::fit_gaussian(&chart.encode(&prior.means)?, &prior.weights()));
    }
    let outer = 2 * prior.means.nrows();
    let share =
        |weight: f64| std::iter::once(0.0).chain(std::iter::repeat_n(weight / outer as f64, outer));
    let weights: Vec<_> = prior.weights().into_iter().flat_map(share).collect();
    Some(sample::fit_gaussian(&chart.encode(&prior.sigma_points())?, &weights))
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
fn noise_in(chart: Chart, centre: &State, root: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let noise = Gaussian { mean: DVector::from_row_slice(&centre.to_array()), root: root.clone() };
    Some(Regression::of(&chart.encode(&noise.sigma_points())?).slope)
}
