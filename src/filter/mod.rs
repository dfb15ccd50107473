//! Estimators. All of them solve a [`Problem`], and their steps become a [`Fit`].

pub mod adaptive;
pub mod batch;
pub mod detection;
mod differences;
mod extended;
pub mod fit;
mod gate;
mod gaussian_orbit;
mod likelihood;
pub mod mixture;
mod particle;
mod problem;
mod process_noise;
pub mod reuse;
pub mod sequence;
mod settings;
mod smoother;
mod unscented;
pub mod update;

use nalgebra::DVector;

use self::{
    extended::Extended,
    fit::{Ending, Fit, Recorder},
    gate::Verdict,
    mixture::Mixture,
    particle::Particle,
    sequence::Sequence,
    unscented::Unscented,
};
pub use self::{problem::Problem, process_noise::ProcessNoise, settings::Settings};
use crate::{
    astro::epoch::Epoch,
    error::Result,
    math::{
        gaussian::{Gaussian, Regression},
        random::Stream,
    },
    sensor::measurement::Measurement,
};

/// An estimator that takes one measurement at a time. It is cloned to try another course.
pub trait Filter: Clone {
    fn predict(&mut self, epoch: Epoch) -> Result<()>;

    /// Makes one row of the state a new unknown, with a mean of zero.
    fn renew(&mut self, row: usize, sigma: f64);

    /// Uses the parts of the measurement that pass the gate.
    fn update(&mut self, measurement: &Measurement) -> Result<Verdict>;

    /// The Cartesian mean and covariance.
    fn moments(&self) -> Result<Gaussian>;

    /// The mean of the scaled residuals over the belief.
    fn expected_residuals(&self, measurement: &Measurement) -> Result<DVector<f64>> {
        Ok(Regression::of(&measurement.scaled_residuals(&self.moments()?.sigma_points())).mean)
    }

    /// The effective number of its particles, or the number of its components.
    fn size(&self) -> f64 {
        1.0
    }

    fn finish(self) -> Result<Ending>;
}

#[derive(Clone, Copy)]
pub enum Method {
    Unscented,
    Extended,
    Mixture,
    Particle { count: usize, stream: Stream },
    Batch,
}

/// `progress` hears how many detections are done, as they are.
pub fn estimate(
    problem: &Problem,
    method: Method,
    smooth: bool,
    progress: &dyn Fn(usize),
) -> Result<Fit> {
    match method {
        Method::Unscented => unscented(problem, smooth, progress),
        Method::Extended => run(Extended::new(problem), problem, smooth, progress),
        Method::Mixture => run(Mixture::new(problem), problem, smooth, progress),
        Method::Particle { count, stream } => {
            run(Particle::new(problem, count, stream), problem, smooth, progress)
        }
        Method::Batch => batch::fit(problem, 0).inspect(|_| progress(problem.detections.len())),
    }
}

/// An attitude filter keeps the errors of its first updates, which are large if its prior was far
/// off. So it runs again with more caution, and the run that predicts the later magnitudes better
/// stands.
fn unscented(problem: &Problem, smooth: bool, progress: &dyn Fn(usize)) -> Result<Fit> {
    /// In χ².
    const CLEARLY_BETTER: f64 = 4.0;
    let first = Unscented::new(problem);
    let mut best = run(first.clone(), problem, smooth, progress)?;
    let mut is_in_doubt = first.inflation > 0.0
        && problem.prior.parameters.attitude_row().is_some()
        && best.magnitudes().next().is_some();
    for caution in [4.0, 16.0] {
        if !is_in_doubt {
            break;
        }
        let mut filter = first.clone();
        filter.inflation *= caution;
        let note =
            format!("`magnitude_inflation` at {} did better, and was used", filter.inflation);
        let again = run(filter, problem, smooth, &|_| ()).ok();
        if let Some(fit) = again
            .filter(|fit| fit.late_magnitude_cost() + CLEARLY_BETTER < best.late_magnitude_cost())
        {
            best = fit;
            best.notes.push(note);
        }
        is_in_doubt = best.magnitudes().any(|residual| !residual.used);
    }
    Ok(best)
}

fn run(
    filter: impl Filter,
    problem: &Problem,
    smooth: bool,
    progress: &dyn Fn(usize),
) -> Result<Fit> {
    let (mut recorder, mut steps) = (Recorder::new(problem), Vec::new());
    let filter = Sequence::new(filter, problem).run(&|_, _| false, &mut |step| {
        progress(step.verdicts.len());
        if smooth {
            steps.push(step);
            return Ok(());
        }
        recorder.record(step)
    })?;
    smoother::smooth(&mut steps, problem)?;
    steps.into_iter().try_for_each(|step| recorder.record(step))?;
    Ok(recorder.finish(filter.finish()?))
}
