//! Runs the chosen estimator on one problem.

use super::{
    batch,
    extended::Extended,
    fit::{Fit, Recorder},
    interface::Filter,
    mixture::Mixture,
    particle::Particle,
    problem::Problem,
    sequence::Sequence,
    smoother,
    unscented::Unscented,
};
use crate::{error::Result, math::random::Stream};

#[derive(Clone, Copy)]
pub enum Method {
    Unscented,
    Extended,
    Mixture,
    Particle { count: usize, stream: Stream },
    Batch,
}

/// Solves the problem, and calls `progress` with the number of detections that each step used.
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

/// Feeds every detection to a sequential filter, and smooths its steps if asked to.
pub fn run(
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
