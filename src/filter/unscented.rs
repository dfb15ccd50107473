//! The square-root unscented Kalman filter (van der Merwe and Wan, 2001), and its Schmidt form.
//!
//! Whatever a linearisation misses counts as noise, which is honest but wasteful when the belief is
//! far wider than the measurement noise. So it linearises again about the posterior
//! (García-Fernández and others, 2015): the measurement, and after a long gap the motion too.
//!
//! A magnitude is the exception. Its glints lie between the sigma points, and iteration locks on to
//! the wrong one. So it is used once, with its curvature counted many times over.

use nalgebra::{DMatrix, Matrix3};

use super::{
    fit::Ending,
    gate::Verdict,
    gaussian_orbit::{GaussianOrbit, TRY_A_MIXTURE, lost_count_warning},
    interface::Filter,
    problem::Problem,
    update::Update,
};
use crate::{
    astro::epoch::Epoch,
    body::attitude,
    dynamics::process_noise::random_walk,
    error::Result,
    math::{
        gaussian::{Gaussian, Regression},
        square_root::triangularise,
    },
    sensor::measurement::Measurement,
};

/// In sigmas of the noise.
const NEGLIGIBLE: f64 = 0.05;

fn is_curved(linear: &Regression, rows: &[usize]) -> bool {
    rows.iter().map(|&row| linear.curvature.row(row).norm_squared()).sum::<f64>()
        >= NEGLIGIBLE * NEGLIGIBLE
}

#[derive(Clone)]
pub struct Unscented<'a> {
    problem: &'a Problem<'a>,
    pub(super) orbit: GaussianOrbit,
    /// The belief before a long gap without process noise, until the first update after it.
    before_gap: Option<GaussianOrbit>,
    pub(super) widest_longitude_rad: f64,
    /// See [`Settings::magnitude_inflation`](super::settings::Settings::magnitude_inflation).
    pub(super) inflation: f64,
}

impl<'a> Unscented<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let orbit = GaussianOrbit::of(&problem.prior);
        let inflation = problem.settings.magnitude_inflation.map_or(30.0, |factor| factor.0);
        Self { problem, orbit, before_gap: None, widest_longitude_rad: 0.0, inflation }
    }

    /// With another belief, in the same chart and at the same epoch.
    pub(super) fn with_gaussian(&self, gaussian: Gaussian) -> Self {
        Self { orbit: self.orbit.with_gaussian(gaussian), before_gap: None, ..*self }
    }

    pub(super) fn with_orbit(&self, orbit: GaussianOrbit) -> Self {
        Self { orbit, before_gap: None, ..*self }
    }

    /// The scaled residuals of a measurement made now, over a belief from now or earlier.
    pub(super) fn regress(
        &self,
        measurement: &Measurement,
        orbit: &GaussianOrbit,
    ) -> Result<Regression> {
        let points = orbit.sigma_points_at(self.orbit.epoch, &self.problem.propagator())?;
        let mut linear = Regression::of(&measurement.scaled_residuals(&points));
        if let Some(row) = measurement.magnitude_row() {
            linear.curvature.row_mut(row).scale_mut((1.0 + self.inflation).sqrt());
        }
        Ok(linear)
    }

    /// The update of `prior`, over which `linear` was taken.
    fn iterate(
        &self,
        prior: &GaussianOrbit,
        linear: &Regression,
        measurement: &Measurement,
        rows: &[usize],
    ) -> Result<Update> {
        let update = Update::of(linear, None, rows)?;
        let has_magnitude = measurement.magnitude_row().is_some_and(|row| rows.contains(&row));
        if has_magnitude || !is_curved(linear, rows) {
            return Ok(update);
        }
        Update::iterated(update.posterior, rows, |about| {
            self.regress(measurement, &prior.with_gaussian(prior.gaussian.narrowed(about)))
        })
    }

    fn updated(&self, prior: &GaussianOrbit, update: &Update) -> GaussianOrbit {
        prior.with_gaussian(update.apply(&prior.gaussian, &self.problem.considered))
    }

    /// Updates the belief from before the gap, and crosses the gap again with that narrower one.
    fn recross(
        &self,
        before: &GaussianOrbit,
        measurement: &Measurement,
        rows: &[usize],
    ) -> Result<(GaussianOrbit, Update)> {
        let update =
            self.iterate(before, &self.regress(measurement, before)?, measurement, rows)?;
        let (propagator, noise) =
            (self.problem.propagator(), self.problem.settings.process_noise_km2_s3);
        let orbit =
            self.updated(before, &update).predicted(self.orbit.epoch, &propagator, noise)?;
        Ok((orbit, update))
    }

    /// Adds white angular acceleration of this density, in deg²/s³, over the time just passed.
    fn jostle(&mut self, density: f64, time_s: f64) {
        let Some(row) =
            self.problem.prior.parameters.attitude_row().filter(|_| density * time_s != 0.0)
        else {
            return;
        };
        let Gaussian { mean, root } = &mut self.orbit.gaussian;
        let mut noise = DMatrix::zeros(mean.len(), 6);
        noise
            .rows_mut(row, 6)
            .copy_from(&random_walk(Matrix3::identity() * (density * time_s.abs()).sqrt(), time_s));
        attitude::from_error_angles(&mut noise, row, mean.as_slice());
        *root = triangularise(&[root, &noise]);
        self.before_gap = None;
    }

    /// Uses these `rows`, whose regression over the belief is `linear`.
    pub(super) fn absorb(
        &mut self,
        measurement: &Measurement,
        linear: &Regression,
        rows: &[usize],
    ) -> Result<Update> {
        let magnitude = measurement.magnitude_row().filter(|row| rows.contains(row));
        let others = Vec::from_iter(rows.iter().copied().filter(|&row| Some(row) != magnitude));
        if let Some(row) = magnitude.filter(|_| is_curved(linear, &others)) {
            let first = self.absorb(measurement, linear, &others)?;
            let mut update =
                self.absorb(measurement, &self.regress(measurement, &self.orbit)?, &[row])?;
            update.log_likelihood += first.log_likelihood;
            update.distance_squared += first.distance_squared;
            return Ok(update);
        }
        // An update that narrows the belief less than this leaves the same curvature in the gap.
        const WORTH_RECROSSING: f64 = 0.1;
        let update = self.iterate(&self.orbit, linear, measurement, rows)?;
        let before = self
            .before_gap
            .take()
            .filter(|_| magnitude.is_none() && update.posterior.volume() < WORTH_RECROSSING);
        let direct = (self.updated(&self.orbit, &update), update);
        let recrossed = before.and_then(|before| self.recross(&before, measurement, rows).ok());
        // Both are honest, so the tighter has lost less. A belief that stays wide gains nothing.
        let (orbit, update) =
            recrossed.filter(|(orbit, _)| orbit.is_tighter_than(&direct.0)).unwrap_or(direct);
        self.orbit = orbit;
        Ok(update)
    }
}

impl Filter for Unscented<'_> {
    fn predict(&mut self, epoch: Epoch) -> Result<()> {
        let noise = self.problem.settings.process_noise_km2_s3;
        let predicted = self.orbit.predicted(epoch, &self.problem.propagator(), noise)?;
        let before = std::mem::replace(&mut self.orbit, predicted);
        let longitude_rad = self.orbit.longitude_sigma_rad();
        self.widest_longitude_rad = self.widest_longitude_rad.max(longitude_rad.unwrap_or(0.0));
        let (gap_s, density) =
            (epoch.seconds_since(before.epoch), self.problem.settings.attitude_noise_deg2_s3.0);
        self.before_gap = longitude_rad.filter(|_| noise.is_zero()).map(|_| before);
        self.jostle(density, gap_s);
        Ok(())
    }

    fn renew(&mut self, row: usize, sigma: f64) {
        let orbits = self.before_gap.iter_mut().chain([&mut self.orbit]);
        orbits.for_each(|orbit| orbit.gaussian.renew(row, sigma));
    }

    fn update(&mut self, measurement: &Measurement) -> Result<Verdict> {
        let linear = self.regress(measurement, &self.orbit)?;
        let gate_squared = self.problem.settings.gate_sigma.0.powi(2);
        // A measurement that curves over the belief can look far from it, and be near.
        let is_near_after_all = |rows: &[usize]| {
            linear.curvature.select_rows(rows).norm() > 1.0
                && (self.iterate(&self.orbit, &linear, measurement, rows))
                    .is_ok_and(|update| update.distance_squared <= gate_squared)
        };
        let mut verdict = Verdict::by(measurement, &linear.gaussian(), |rows, distance_squared| {
            distance_squared <= gate_squared || is_near_after_all(rows)
        });
        if !verdict.used_rows.is_empty() {
            verdict.distance_squared =
                self.absorb(measurement, &linear, &verdict.used_rows)?.distance_squared;
        }
        Ok(verdict)
    }

    fn moments(&self) -> Result<Gaussian> {
        self.orbit.cartesian()
    }

    fn finish(self) -> Result<Ending> {
        let belief = self.problem.prior.with_gaussian(self.orbit.epoch, self.moments()?);
        let warnings = Vec::from_iter(lost_count_warning(self.widest_longitude_rad, TRY_A_MIXTURE));
        Ok(Ending { belief, warnings, note: None })
    }
}
