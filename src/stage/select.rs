//! `select`: observations to the weights of a bank of models.

use clap::ValueEnum;
use serde::Serialize;

use super::{
    context::Context,
    job::Stage,
    spec::{Files, Port, Spec},
};
use crate::{
    bank,
    error::Result,
    scenario::{Scenario, Section},
    study::{
        select::{Settings, check_bank, select},
        subset::Selections,
        tracking::Tracking,
    },
    table::{metadata::Kind, metrics},
};

const INPUT: Port = Port::input(&[Kind::Observations], "The observations");
const PRIOR: Port = Port::flag(
    "prior",
    &[Kind::States],
    "States to start from; the models replace what they vary [default: the scenario's objects]",
)
.shown_as("STATES");
const OUTPUT: Port = Port::output(&[Kind::Weights]);
const STATES: Port = Port::flag(
    "states",
    &[Kind::States],
    "The combined state at each epoch, or with --refine the refined one",
);
const VERDICT: Port = Port::flag(
    "verdict",
    &[Kind::Metrics],
    "The verdict as numbers: the winner, each model's likelihood and misfit, and what was refined",
)
.always_written()
.finding();

pub const SPEC: Spec = Spec {
    name: "select",
    about: "Tell which of a bank of models explains the observations, or that none does",
    example: "observations.parquet -c bank.toml --prior prior.parquet -o weights.parquet",
    inputs: &[INPUT, PRIOR],
    outputs: &[OUTPUT, STATES, VERDICT],
    sections: &[
        Section::Epoch,
        Section::Forces,
        Section::Objects,
        Section::Bodies,
        Section::Sensors,
        Section::Filter,
        Section::Bank,
        Section::Select,
    ],
    needs_scenario: Some("the sensors and the forces"),
    ..Spec::USUAL
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// The rule that weighs the models
    #[arg(long, default_value = "mmae")]
    method: Method,
    /// The filter that each model runs
    #[arg(long, default_value = "ukf")]
    filter: Filter,
    /// Go on from the best models to continuous sizes or an area-to-mass ratio, with their sigmas
    #[arg(long)]
    refine: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Method {
    /// Multiple-model adaptive estimation: Bayes's rule over all of the data
    Mmae,
    /// The adaptive likelihood mixture, which forgets, and so follows a change
    Alm,
    /// The mixture of experts
    Me,
    /// The hierarchical mixture of experts, which searches one group at a time
    Hme,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Filter {
    /// The square-root unscented Kalman filter
    Ukf,
    /// The UKF, considering every parameter and bias unless the scenario lists which
    Schmidt,
}

impl Stage for Args {
    fn check_scenario(&self, scenario: &Scenario, files: &Files, _: Selections) -> Result<()> {
        check_bank(scenario.bank(), files.has(PRIOR)).map_err(|error| error.at(scenario.name()))
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let settings = Settings {
            rule: self.rule(),
            considers: self.filter == Filter::Schmidt,
            refine: self.refine,
            wants_states: context.files.has(STATES),
        };
        let tracking = Tracking::of(&context.read(INPUT)?)?;
        let verdict = select(&settings, tracking, context.read_optional(PRIOR)?, context.study)?;
        context.summarise(verdict.summary);
        context.model = verdict.model;
        context.write(VERDICT, || metrics::to_batch(verdict.metrics))?;
        context.write_beliefs(STATES, verdict.states)?;
        context.write(OUTPUT, || verdict.weights)
    }
}

impl Args {
    fn rule(&self) -> bank::Method {
        match self.method {
            Method::Mmae => bank::Method::Bayes,
            Method::Alm => bank::Method::LikelihoodMixture,
            Method::Me => bank::Method::Experts,
            Method::Hme => bank::Method::Hierarchy,
        }
    }
}
