//! Each object's orbit and its uncertainty, from a prior and observations.

use super::{Study, limits::Held, priors::Priors, tracking::Tracking};
use crate::{
    dynamics::model::Model,
    error::{Error, Result},
    filter::{
        self, Problem,
        detection::Detection,
        fit::Fit,
        reuse::{self, Reuse},
    },
    math::random::Stream,
    scenario::Scenario,
    score::{self, Metric},
    table::Table,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Estimator {
    Ukf,
    Ekf,
    /// The UKF, which considers the parameters and biases and does not estimate them.
    Schmidt,
    Particle,
    Mixture,
    Batch,
}

pub struct Settings {
    pub estimator: Estimator,
    pub smooth: bool,
    /// Of the particle filter.
    pub particles: Option<usize>,
}

pub struct Estimates {
    /// Sorted by object.
    pub fits: Vec<Fit>,
    pub model: Model,
    pub summary: Vec<String>,
}

impl Settings {
    /// Refuses settings of the scenario that this estimator cannot follow.
    pub fn check(&self, scenario: &Scenario) -> Result<()> {
        let is_unscented =
            matches!(self.estimator, Estimator::Ukf | Estimator::Schmidt | Estimator::Mixture);
        if scenario.filter().attitude_noise_deg2_s3.0 == 0.0 || (is_unscented && !self.smooth) {
            return Ok(());
        }
        let remedy = "remove it, or use --filter ukf, schmidt or mixture, without --smooth";
        let error = Error::input("this estimator cannot take `attitude_noise_deg2_s3`", remedy);
        Err(error.at(scenario.name()))
    }

    /// With no `prior`, it starts from the scenario's objects. `is_rerun` says that the prior was
    /// estimated from these same observations.
    pub fn estimate(
        &self,
        mut tracking: Tracking,
        prior: Option<Table>,
        is_rerun: bool,
        study: Study,
    ) -> Result<Estimates> {
        if self.estimator == Estimator::Particle {
            Held::Filtered.check(self.particles.unwrap_or(0))?;
        }
        let priors = Priors::new(prior, &mut tracking, study)?;
        tracking.keep_magnitudes(|object| priors.tells_brightness(object, study));
        if self.particles.is_some() && self.estimator != Estimator::Particle {
            tracking.warnings.push("-n is not used, since it is for --filter particle".into());
        }
        let (fits, summary) =
            tracking.fit_each(&priors.dynamics, study, |object, detections, progress| {
                self.fit(object, detections, &priors, is_rerun, study, progress)
            })?;
        Ok(Estimates { fits, model: priors.dynamics.model, summary })
    }

    fn fit(
        &self,
        object: &str,
        mut detections: Vec<Detection>,
        priors: &Priors,
        is_rerun: bool,
        Study { scenario, stream, .. }: Study,
        progress: &dyn Fn(usize),
    ) -> Result<Fit> {
        let Priors { source, dynamics, .. } = priors;
        let prior = priors.nearest(object, detections[0].epoch)?;
        let (mut prior, made_from) = ([prior], reuse::stretches(&detections));
        let counts_twice = (is_rerun && prior[0].made_from.is_none()).then(|| {
            format!(
                "{source} was estimated from these same observations, so some count twice and \
                     the uncertainty is too small; start from its --posterior, or from the earlier \
                     prior"
            )
        });
        let Reuse { spent, note, warning } = reuse::count_once(&mut prior[0], &mut detections);
        let remarks = scenario.complete_parameters(&mut prior, Some(&dynamics.model.forces));
        let [prior] = prior;
        let prior = scenario.with_uncertainty(prior, dynamics).map_err(|error| error.at(source))?;
        let (stream, settings) = (stream.named(object), scenario.filter());
        let mut fits = Vec::new();
        if !detections.is_empty() {
            let problem = Problem::new(prior.clone(), &detections, dynamics, settings, &stream);
            fits.push(self.solve(problem, stream, progress)?);
        }
        let smoothed = fits.first().filter(|_| self.smooth || self.estimator == Estimator::Batch);
        let known = smoothed.map_or(&prior, |fit| &fit.history[0]);
        fits.extend(reuse::hindcast(known, &spent, dynamics, settings)?);
        let mut fit = Fit::joined(fits);
        fit.posterior.made_from = Some(made_from.clone());
        if let Some(last) = fit.history.last_mut() {
            last.made_from = Some(made_from);
        }
        fit.warnings.extend(remarks.into_iter().chain(warning).chain(counts_twice));
        fit.notes.extend(note);
        Ok(fit)
    }

    fn solve(&self, mut problem: Problem, stream: Stream, progress: &dyn Fn(usize)) -> Result<Fit> {
        let mut warnings = Vec::new();
        if self.estimator == Estimator::Schmidt {
            problem.consider_by_default();
            let idle =
                "nothing is considered, so this is the UKF; give a parameter or a bias a sigma";
            warnings.extend(problem.considered.is_empty().then_some(idle));
        }
        let keeps_shape = matches!(self.estimator, Estimator::Mixture | Estimator::Particle);
        if !keeps_shape
            && problem.prior.roots.len() > 1
            && reuse::widening(&problem.prior.moments()).is_none()
        {
            warnings.push(
                "the prior is a wide mixture, which one Gaussian may \
                not hold; use --filter mixture",
            );
        }
        let mut fit = filter::estimate(&problem, self.method(stream), self.smooth, progress)?;
        fit.warnings.extend(warnings.into_iter().map(str::to_owned));
        Ok(fit)
    }

    fn method(&self, stream: Stream) -> filter::Method {
        match self.estimator {
            Estimator::Ukf | Estimator::Schmidt => filter::Method::Unscented,
            Estimator::Ekf => filter::Method::Extended,
            Estimator::Particle => {
                filter::Method::Particle { count: self.particles.unwrap_or(10_000), stream }
            }
            Estimator::Mixture => filter::Method::Mixture,
            Estimator::Batch => filter::Method::Batch,
        }
    }

    /// At each epoch, the normalised innovation squared and the size of the belief.
    pub fn diagnostics(&self, fits: &[Fit]) -> Vec<Metric> {
        let size_name = match self.estimator {
            Estimator::Particle => Some(score::EFFECTIVE_SIZE),
            Estimator::Mixture => Some(score::COMPONENTS),
            _ => None,
        };
        let mut metrics = Vec::new();
        for (belief, (misfit, size)) in
            fits.iter().flat_map(|fit| fit.history.iter().zip(&fit.health))
        {
            metrics.extend(misfit.ratio().map(|ratio| Metric::of(belief, score::NIS, ratio)));
            metrics.extend(size_name.map(|name| Metric::of(belief, name, *size)));
        }
        metrics
    }
}
