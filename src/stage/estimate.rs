//! `estimate`: observations to states.

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint};
use serde::Serialize;

use super::{
    Context, Kinds, SECOND_OUTPUTS, Selections, Stage, arcs::Tracking, priors::Priors, values,
};
use crate::{
    error::{Error, Result},
    filter::{
        self, Problem,
        fit::Fit,
        reuse::{self, Reuse},
    },
    math::random::Stream,
    scenario::Scenario,
    score::{self, Metric},
    table::{metadata::Kind, metrics, residuals},
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// The observations
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    input: PathBuf,
    /// The estimator
    #[arg(long, default_value = "ukf")]
    filter: Method,
    /// States to start from, at any epoch [default: the scenario's objects]
    #[arg(long, value_name = "STATES", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    prior: Option<PathBuf>,
    /// Go back over the arc, so that every state rests on all of the observations
    #[arg(long)]
    smooth: bool,
    /// The number of particles of the particle filter [default: 10000]
    #[arg(short = 'n', long, value_name = "N", value_parser = values::particle_count(100))]
    particles: Option<usize>,
    /// Observed minus predicted, for every measurement
    #[arg(long, value_name = "FILE", value_parser = values::table_path(), help_heading = SECOND_OUTPUTS)]
    #[serde(skip)]
    residuals: Option<PathBuf>,
    /// The last belief, whole: every particle or component, where the main output has their moments
    #[arg(long, value_name = "FILE", value_parser = values::table_path(), help_heading = SECOND_OUTPUTS)]
    #[serde(skip)]
    posterior: Option<PathBuf>,
    /// At each epoch: the normalised innovation squared, and the effective size or the components
    #[arg(long, value_name = "FILE", value_parser = values::table_path(), help_heading = SECOND_OUTPUTS)]
    #[serde(skip)]
    diagnostics: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Method {
    /// The square-root unscented Kalman filter
    Ukf,
    /// The extended Kalman filter
    Ekf,
    /// The UKF, considering every parameter and bias unless the scenario lists which
    Schmidt,
    /// The regularised particle filter
    Particle,
    /// The Gaussian-mixture UKF
    Mixture,
    /// Batch least squares
    Batch,
}

impl Stage for Args {
    const NAME: &str = "estimate";
    const READS: Kinds = &[("input", &[Kind::Observations]), ("prior", &[Kind::States])];
    const WRITES: Kinds = &[
        ("output", &[Kind::States]),
        ("residuals", &[Kind::Residuals]),
        ("posterior", &[Kind::States]),
        ("diagnostics", &[Kind::Metrics]),
    ];
    const NEEDS_SCENARIO: Option<&str> = Some("the sensors and the forces");
    const SECTIONS: &[&str] = &["epoch", "forces", "object", "body", "sensor", "filter"];

    fn input(&self) -> &[PathBuf] {
        std::slice::from_ref(&self.input)
    }

    fn check_scenario(&self, scenario: &Scenario, _: Selections) -> Result<()> {
        let is_unscented = matches!(self.filter, Method::Ukf | Method::Schmidt | Method::Mixture);
        if scenario.filter.attitude_noise_deg2_s3.0 == 0.0 || (is_unscented && !self.smooth) {
            return Ok(());
        }
        let remedy = "remove it, or use --filter ukf, schmidt or mixture, without --smooth";
        let error = Error::input("this estimator cannot take `attitude_noise_deg2_s3`", remedy);
        Err(error.at(&scenario.name))
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let mut tracking = Tracking::read(&self.input, context)?;
        let priors = Priors::read(self.prior.as_deref(), &mut tracking, context)?;
        let (Priors { table, source, dynamics, .. }, scenario, stream) =
            (&priors, context.scenario, context.stream);
        tracking.keep_magnitudes(|object| priors.tells_brightness(object, context));
        let is_rerun =
            table.as_ref().is_some_and(|table| context.shares_input_with(table, Self::NAME));
        if self.particles.is_some() && self.filter != Method::Particle {
            tracking.warnings.push("-n is not used, since it is for --filter particle".into());
        }
        let fits = tracking.fit_each(dynamics, context, |object, mut detections, progress| {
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
            let prior =
                scenario.with_uncertainty(prior, dynamics).map_err(|error| error.at(source))?;
            let (stream, settings) = (stream.named(object), &scenario.filter);
            let mut fits = Vec::new();
            if !detections.is_empty() {
                let problem = Problem::new(prior.clone(), &detections, dynamics, settings, &stream);
                fits.push(self.solve(problem, stream, progress)?);
            }
            let smoothed = fits.first().filter(|_| self.smooth || self.filter == Method::Batch);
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
        })?;
        self.write(fits, context)
    }
}

impl Args {
    fn solve(&self, mut problem: Problem, stream: Stream, progress: &dyn Fn(usize)) -> Result<Fit> {
        let mut warnings = Vec::new();
        if self.filter == Method::Schmidt {
            problem.consider_by_default();
            let idle =
                "nothing is considered, so this is the UKF; give a parameter or a bias a sigma";
            warnings.extend(problem.considered.is_empty().then_some(idle));
        }
        let keeps_shape = matches!(self.filter, Method::Mixture | Method::Particle);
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
        match self.filter {
            Method::Ukf | Method::Schmidt => filter::Method::Unscented,
            Method::Ekf => filter::Method::Extended,
            Method::Particle => {
                filter::Method::Particle { count: self.particles.unwrap_or(10_000), stream }
            }
            Method::Mixture => filter::Method::Mixture,
            Method::Batch => filter::Method::Batch,
        }
    }

    fn diagnostics(&self, fits: &[Fit]) -> Vec<Metric> {
        let size_name = match self.filter {
            Method::Particle => Some(score::EFFECTIVE_SIZE),
            Method::Mixture => Some(score::COMPONENTS),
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

    fn write(&self, fits: Vec<Fit>, context: &mut Context) -> Result<()> {
        context
            .write_to(self.residuals.as_deref(), Kind::Residuals, || residuals::to_batch(&fits))?;
        context.write_to(self.diagnostics.as_deref(), Kind::Metrics, || {
            metrics::to_batch(self.diagnostics(&fits))
        })?;
        let (histories, posteriors): (Vec<_>, Vec<_>) =
            fits.into_iter().map(|fit| (fit.history, fit.posterior)).unzip();
        context.write_states_to(self.posterior.as_deref(), posteriors)?;
        let history = histories.into_iter().reduce(|mut all, mut next| {
            all.append(&mut next);
            all
        });
        context.write_states(history.unwrap_or_default())
    }
}
