//! `track`: detections that name no object to tracks.

use clap::ValueEnum;
use serde::Serialize;

use super::{
    context::Context,
    job::Stage,
    spec::{Files, Port, Spec},
};
use crate::{
    error::Result,
    scenario::{Scenario, Section},
    study::{
        subset::Selections,
        track::{self, Known},
    },
    table::{metadata::Kind, metrics},
};

const INPUT: Port = Port::input(&[Kind::Observations], "The detections of stereo pairs");
const PRIOR: Port = Port::flag(
    "prior",
    &[Kind::States],
    "The objects that are known at the start; their tracks keep their names [default: none]",
)
.shown_as("STATES");
const BIRTHS: Port = Port::flag(
    "births",
    &[Kind::Observations],
    "Two named detections of each new object [default: find births among the detections]",
)
.shown_as("OBSERVATIONS");
const OUTPUT: Port = Port::output(&[Kind::States]);
const CARDINALITY: Port = Port::flag(
    "cardinality",
    &[Kind::Metrics],
    "At each epoch: the probability of each number of objects, and the number of components",
)
.always_written()
.finding();
const POSTERIOR: Port = Port::flag(
    "posterior",
    &[Kind::States],
    "The last belief of each track, whole: every component, where the main output has one Gaussian",
)
.always_written();

pub const SPEC: Spec = Spec {
    name: "track",
    about: "Follow many objects near a spacecraft, from stereo detections that name none",
    example: "detections.parquet -c swarm.toml --filter cphd -o tracks.parquet",
    inputs: &[INPUT, PRIOR, BIRTHS],
    outputs: &[OUTPUT, CARDINALITY, POSTERIOR],
    sections: &[
        Section::Epoch,
        Section::Forces,
        Section::Objects,
        Section::Bodies,
        Section::Sensors,
        Section::Looks,
        Section::Filter,
        Section::Track,
    ],
    needs_scenario: Some("a [hill] section and a stereo pair"),
    joint: true,
    ..Spec::USUAL
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// The filter
    #[arg(long, default_value = "cphd")]
    filter: Method,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Method {
    /// The probability hypothesis density filter
    Phd,
    /// The same with the distribution of the number of objects, which makes that number steadier
    Cphd,
}

impl Stage for Args {
    fn check_scenario(&self, scenario: &Scenario, files: &Files, _: Selections) -> Result<()> {
        track::check(scenario, files.has(PRIOR))
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let detections = context.read(INPUT)?;
        // A prior may have no rows.
        let prior = context.files.of(PRIOR).first().map(|name| context.read_any(name));
        let known = Known { prior: prior.transpose()?, births: context.read_optional(BIRTHS)? };
        let swarm = track::track(&detections, known, self.filter == Method::Cphd, context.study)?;
        let cardinality = metrics::to_batch(swarm.cardinality);
        context.summarise([swarm.summary]);
        context.summarise_metrics(&cardinality)?;
        context.model = Some(swarm.model);
        context.write(CARDINALITY, || cardinality)?;
        for (port, tracks) in [(POSTERIOR, swarm.posterior), (OUTPUT, swarm.history)] {
            context.vacant = tracks.vacant;
            context.write(port, || tracks.batch)?;
        }
        Ok(())
    }
}
