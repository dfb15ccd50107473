//! The extended Kalman filter: Cartesian, linearised once about its mean, in square-root form.

use nalgebra::DMatrix;

use super::{
    differences::Differences,
    fit::Ending,
    gate::Verdict,
    gaussian_orbit::{GaussianOrbit, LONG_GAP_RAD},
    interface::Filter,
    problem::Problem,
    update::Update,
};
use crate::{
    astro::{State, epoch::Epoch},
    belief::{chart::Chart, forecast::bend},
    error::{Error, Result},
    math::{
        gaussian::{Gaussian, Regression},
        square_root::triangularise,
    },
    sensor::measurement::Measurement,
};

#[derive(Clone)]
pub struct Extended<'a> {
    problem: &'a Problem<'a>,
    epoch: Epoch,
    gaussian: Gaussian,
    /// The most that a measurement or the motion curved over the belief, in sigmas.
    worst_curvature: f64,
}

impl<'a> Extended<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let (epoch, gaussian) = (problem.prior.epoch, problem.prior.moments());
        Self { problem, epoch, gaussian, worst_curvature: 0.0 }
    }

    fn differences(&self) -> Differences {
        Differences::about(&self.gaussian.mean, Chart::Cartesian, &self.gaussian.root)
    }

    fn centre(&self) -> State {
        State::from_slice(self.gaussian.mean.as_slice())
    }
}

impl Filter for Extended<'_> {
    fn predict(&mut self, epoch: Epoch) -> Result<()> {
        let noise = self.problem.settings.process_noise_km2_s3;
        let is_long =
            epoch.seconds_since(self.epoch).abs() > LONG_GAP_RAD * self.centre().radian_time_s();
        let before =
            is_long.then(|| GaussianOrbit::in_cartesian(self.epoch, self.gaussian.clone()));
        while self.epoch != epoch {
            let (end, differences) =
                (noise.leg_end(&self.centre(), self.epoch, epoch), self.differences());
            let mut points = differences.points.clone();
            if !self.problem.propagator().advance(&mut points, self.epoch, end)?.is_empty() {
                return Err(Error::failure(
                    "the estimate re-enters",
                    "check the prior, or use --filter ukf",
                ));
            }
            self.gaussian.mean = points.column(0).into();
            let moved = differences.jacobian(&points) * &self.gaussian.root;
            let added = noise.root(&self.centre(), end.seconds_since(self.epoch));
            let added = added.map(|root| root.resize_vertically(moved.nrows(), 0.0));
            self.gaussian.root = triangularise(&Vec::from_iter(added.iter().chain([&moved])));
            self.epoch = end;
        }
        if let Some(before) = before {
            let (_, motion) = before.local_motion(epoch, &self.problem.propagator())?;
            let bend = bend(&[&self.gaussian.root.rows(0, 6).into()], &motion.curvature);
            self.worst_curvature = self.worst_curvature.max(bend.map_or(0.0, |bend| bend.norm()));
        }
        Ok(())
    }

    fn renew(&mut self, row: usize, sigma: f64) {
        self.gaussian.renew(row, sigma);
    }

    fn update(&mut self, measurement: &Measurement) -> Result<Verdict> {
        let differences = self.differences();
        let residuals = measurement.scaled_residuals(&differences.points);
        let linear = Regression {
            mean: residuals.column(0).into(),
            slope: differences.jacobian(&residuals) * &self.gaussian.root,
            curvature: DMatrix::zeros(residuals.nrows(), 0),
        };
        let verdict =
            Verdict::of(measurement, &linear.gaussian(), self.problem.settings.gate_sigma.0);
        if verdict.is_on_trust() {
            let true_to_scale = measurement.scaled_residuals(&self.gaussian.sigma_points());
            self.worst_curvature =
                self.worst_curvature.max(Regression::of(&true_to_scale).curvature.norm());
        }
        if !verdict.used_rows.is_empty() {
            let update = Update::of(&linear, None, &verdict.used_rows)?;
            self.gaussian = update.apply(&self.gaussian, &self.problem.considered);
        }
        Ok(verdict)
    }

    fn moments(&self) -> Result<Gaussian> {
        Ok(self.gaussian.clone())
    }

    fn finish(self) -> Result<Ending> {
        let warning = (self.worst_curvature > 1.0).then(|| {
            format!(
                "the motion or a measurement curved over the belief by {:.0} sigmas, which the EKF \
                 ignores, so the uncertainty may be too small; use --filter ukf",
                self.worst_curvature.ceil()
            )
        });
        let belief = self.problem.prior.with_gaussian(self.epoch, self.gaussian);
        Ok(Ending { belief, warnings: Vec::from_iter(warning), note: None })
    }
}
