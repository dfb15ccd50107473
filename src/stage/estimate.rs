//! `estimate`: observations to states.

use clap::ValueEnum;
use serde::Serialize;

use super::{
    context::Context,
    job::Stage,
    spec::{Files, Port, Spec},
    values,
};
use crate::{
    error::Result,
    scenario::{Scenario, Section},
    study::{
        estimate::{Estimates, Estimator, Settings},
        subset::Selections,
        tracking::Tracking,
    },
    table::{metadata::Kind, metrics, residuals},
};

const INPUT: Port = Port::input(&[Kind::Observations], "The observations");
const PRIOR: Port = Port::flag(
    "prior",
    &[Kind::States],
    "States to start from, at any epoch [default: the scenario's objects]",
)
.shown_as("STATES");
const OUTPUT: Port = Port::output(&[Kind::States]);
const RESIDUALS: Port =
    Port::flag("residuals", &[Kind::Residuals], "Observed minus predicted, for every measurement")
        .always_written();
const POSTERIOR: Port = Port::flag(
    "posterior",
    &[Kind::States],
    "The last belief, whole: every particle or component, where the main output has their moments",
)
.always_written();
const DIAGNOSTICS: Port = Port::flag(
    "diagnostics",
    &[Kind::Metrics],
    "At each epoch: the normalised innovation squared, and the effective size or the components",
);

pub const SPEC: Spec = Spec {
    name: "estimate",
    about: "Estimate orbits and their uncertainty from observations",
    example: "observations.parquet -c scenario.toml --prior prior.parquet -o fit.parquet",
    inputs: &[INPUT, PRIOR],
    outputs: &[OUTPUT, RESIDUALS, POSTERIOR, DIAGNOSTICS],
    sections: &[
        Section::Epoch,
        Section::Forces,
        Section::Objects,
        Section::Bodies,
        Section::Sensors,
        Section::Filter,
    ],
    needs_scenario: Some("the sensors and the forces"),
    ..Spec::USUAL
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// The estimator
    #[arg(long, default_value = "ukf")]
    filter: Method,
    /// Go back over the arc, so that every state rests on all of the observations
    #[arg(long)]
    smooth: bool,
    /// The number of particles of the particle filter [default: 10000]
    #[arg(short = 'n', long, value_name = "N", value_parser = values::particle_count(100))]
    particles: Option<usize>,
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
    fn check_scenario(&self, scenario: &Scenario, _: &Files, _: Selections) -> Result<()> {
        self.settings().check(scenario)
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let (settings, tracking) = (self.settings(), Tracking::of(&context.read(INPUT)?)?);
        let prior = context.read_optional(PRIOR)?;
        let is_rerun = prior.as_ref().is_some_and(|prior| context.has_made(prior));
        let Estimates { fits, model, summary } =
            settings.estimate(tracking, prior, is_rerun, context.study)?;
        context.summarise(summary);
        context.model = Some(model);
        context.write(RESIDUALS, || residuals::to_batch(&fits))?;
        context.write(DIAGNOSTICS, || metrics::to_batch(settings.diagnostics(&fits)))?;
        let (histories, posteriors): (Vec<_>, Vec<_>) =
            fits.into_iter().map(|fit| (fit.history, fit.posterior)).unzip();
        context.write_beliefs(POSTERIOR, posteriors)?;
        let history = histories.into_iter().reduce(|mut all, mut next| {
            all.append(&mut next);
            all
        });
        context.write_beliefs(OUTPUT, history.unwrap_or_default())
    }
}

impl Args {
    fn settings(&self) -> Settings {
        let estimator = match self.filter {
            Method::Ukf => Estimator::Ukf,
            Method::Ekf => Estimator::Ekf,
            Method::Schmidt => Estimator::Schmidt,
            Method::Particle => Estimator::Particle,
            Method::Mixture => Estimator::Mixture,
            Method::Batch => Estimator::Batch,
        };
        Settings { estimator, smooth: self.smooth, particles: self.particles }
    }
}
