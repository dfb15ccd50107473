//! A Gaussian belief in whichever coordinates keep it Gaussian, and its unscented prediction.
//!
//! It crosses long gaps in equinoctial elements, which orbital motion only shears. Within a pass it
//! is Cartesian, since it then lies along the line of sight, which is straight only there.

use nalgebra::{DMatrix, DVector};

use crate::{
    astro::{State, epoch::Epoch},
    belief::{Belief, chart::Chart},
    dynamics::{Propagator, process_noise::ProcessNoise},
    error::{Error, Result},
    math::{
        gaussian::{Gaussian, Regression},
        wrap_angle,
    },
};

pub const TRY_A_MIXTURE: &str = "narrow the prior, or use --filter mixture or particle";
pub const LONG_GAP_RAD: f64 = 0.1;
/// The scale of a copy that stands in for a belief too wide to follow.
const SMALL_COPY: f64 = 0.05;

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
        TRY_A_MIXTURE,
    )
}

/// A warning if the place along the orbit was ever so uncertain that revolutions could be miscounted.
pub fn lost_count_warning(widest_longitude_rad: f64, remedy: &str) -> Option<String> {
    (widest_longitude_rad > 0.5).then(|| {
        format!(
            "in a gap between observations the place along the orbit became uncertain by {:.0}° \
             (1 sigma), so the orbit may be on the wrong revolution; {remedy}",
            widest_longitude_rad.to_degrees()
        )
    })
}

impl GaussianOrbit {
    pub fn in_cartesian(epoch: Epoch, gaussian: Gaussian) -> Self {
        Self { epoch, chart: Chart::Cartesian, gaussian }
    }

    pub fn of(belief: &Belief) -> Self {
        let chart = Chart::equinoctial_for(&belief.means);
        match moments_in(chart, belief).filter(|fit| chart.decode(fit.sigma_points()).is_some()) {
            Some(gaussian) => Self { epoch: belief.epoch, chart, gaussian },
            None => Self::in_cartesian(belief.epoch, belief.moments()),
        }
    }

    /// In the same chart and at the same epoch.
    pub fn with_gaussian(&self, gaussian: Gaussian) -> Self {
        Self { gaussian, ..*self }
    }

    fn small_copy(&self) -> Self {
        self.with_gaussian(self.gaussian.scaled(SMALL_COPY))
    }

    /// The centre at `epoch`, and the slope and curvature of position and velocity about it. They
    /// come from a small copy, so they hold even if the whole wraps round the Earth.
    pub fn local_motion(
        &self,
        epoch: Epoch,
        propagator: &Propagator,
    ) -> Result<(State, Regression)> {
        let points = self.small_copy().sigma_points_at(epoch, propagator)?;
        let motion = Regression::of_shrunk(&points.rows(0, 6).into(), SMALL_COPY);
        Ok((State::from_slice(points.as_slice()), motion))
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

    /// Elements if `epoch` is more than `long_rad` of orbit away.
    fn chart_for(&self, epoch: Epoch, long_rad: f64) -> Result<Chart> {
        Ok(
            match epoch.seconds_since(self.epoch).abs() > long_rad * self.centre()?.radian_time_s()
            {
                true => Chart::equinoctial_for(&self.sigma_points()?),
                false => Chart::Cartesian,
            },
        )
    }

    /// The same belief, in the chart that suits an arc from here to `epoch`.
    pub fn charted_for(self, epoch: Epoch, long_rad: f64, propagator: &Propagator) -> Result<Self> {
        match self.chart_for(epoch, long_rad)? {
            chart if chart == self.chart || chart == Chart::Cartesian => Ok(self),
            chart => self.after_leg(self.epoch, chart, propagator, ProcessNoise::default()),
        }
    }

    pub fn predicted(
        &self,
        epoch: Epoch,
        propagator: &Propagator,
        noise: ProcessNoise,
    ) -> Result<Self> {
        let chart = self.chart_for(epoch, LONG_GAP_RAD)?;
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
        // The edge of a belief may re-enter where the object does not.
        self.moved(1.0, epoch, chart, propagator, noise)
            .or_else(|_| self.small_copy().moved(SMALL_COPY, epoch, chart, propagator, noise))
    }

    /// The same for a copy of this `scale`.
    fn moved(
        &self,
        scale: f64,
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
            let gaussian = fit(&after, scale, noise);
            chart.decode(gaussian.sigma_points()).map(|_| Self { epoch, chart, gaussian })
        };
        let in_elements = (chart != Chart::Cartesian).then(in_elements).flatten();
        Ok(in_elements.unwrap_or_else(|| Self::in_cartesian(epoch, fit(&points, scale, noise))))
    }
}

/// The moments in elements of particles or a mixture, which may be spread along the orbit.
fn moments_in(chart: Chart, prior: &Belief) -> Option<Gaussian> {
    (prior.components() > 1).then_some(())?;
    Some(prior.moments_of(&chart.encode(&prior.probes())?))
}

/// The Gaussian of moved sigma points, widened by a factor of the noise in position and velocity.
fn fit(points: &DMatrix<f64>, scale: f64, noise: Option<DMatrix<f64>>) -> Gaussian {
    let noise = noise.map(|root| root.resize_vertically(points.nrows(), 0.0));
    Regression::of_shrunk(points, scale).gaussian_with(noise.as_ref())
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
