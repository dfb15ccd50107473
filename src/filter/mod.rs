//! Estimators. All of them solve a [`Problem`], and their steps become a [`Fit`].

pub mod adaptive;
pub mod batch;
pub mod detection;
mod differences;
mod extended;
pub mod fit;
mod gate;
mod gaussian_orbit;
pub mod mixture;
mod particle;
mod problem;
mod process_noise;
pub mod reuse;
pub mod sequence;
mod settings;
mod smoother;
mod unscented;
mod update;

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

/// A filter that has locked on to a wrong attitude rejects the glints. It then starts again with more
/// caution, and a fit that rejects far fewer takes its place.
fn unscented(problem: &Problem, smooth: bool, progress: &dyn Fn(usize)) -> Result<Fit> {
    const MOST_REJECTED: usize = 2;
    let first = Unscented::new(problem);
    let mut best = run(first.clone(), problem, smooth, progress)?;
    let may_be_lost = first.inflation > 0.0 && problem.prior.parameters.attitude_row().is_some();
    for caution in [3.0, 10.0] {
        if !may_be_lost || best.rejected_magnitudes() <= MOST_REJECTED {
            break;
        }
        let mut filter = first.clone();
        filter.inflation *= caution;
        let note = format!(
            "the attitude was lost, and found with `magnitude_inflation` at {}",
            filter.inflation
        );
        let again = run(filter, problem, smooth, &|_| ());
        if let Some(fit) =
            again.ok().filter(|fit| 2 * fit.rejected_magnitudes() < best.rejected_magnitudes())
        {
            best = fit;
            best.notes.push(note);
        }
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
