//! `observe`: states to noisy observations.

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
        observe::{check_noise, observe},
        subset::{Selections, chosen},
    },
    table::{index::of_objects, metadata::Kind, observations},
};

const INPUT: Port = Port::input(&[Kind::States], "The true states");
const OUTPUT: Port = Port::output(&[Kind::Observations]);
const BIRTHS: Port = Port::flag(
    "births",
    &[Kind::Observations],
    "The first two detections of each object, with its name, for `track --births`",
);

pub const SPEC: Spec = Spec {
    name: "observe",
    about: "Simulate noisy observations of true states",
    example: "truth.parquet -c scenario.toml -o observations.parquet",
    inputs: &[INPUT],
    outputs: &[OUTPUT, BIRTHS],
    sections: &[
        Section::Epoch,
        Section::Forces,
        Section::Bodies,
        Section::Maneuvers,
        Section::Sensors,
        Section::Looks,
    ],
    needs_scenario: Some("a [[sensor]]"),
    serial: true,
    ..Spec::USUAL
};

#[derive(clap::Args, Serialize)]
pub struct Args {}

impl Stage for Args {
    fn check_scenario(
        &self,
        scenario: &Scenario,
        _: &Files,
        [_, sensors]: Selections,
    ) -> Result<()> {
        let sensors = chosen(scenario.simulated_sensors(), sensors, scenario)?;
        sensors.into_iter().try_for_each(check_noise).map_err(|error| error.at(scenario.name()))
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let (study, [objects, sensors]) = (context.study, context.selections());
        // `--sensor` chooses among the scenario's sensors, and not among the table's rows.
        let table = context.open_by(INPUT, of_objects(objects.1))?.whole()?;
        let sensors = chosen(study.scenario.simulated_sensors(), sensors, study.scenario)?;
        let simulation = observe(&table, &sensors, study)?;
        context.summarise(simulation.summary);
        context.write(BIRTHS, || observations::to_batch(&simulation.births))?;
        context.write(OUTPUT, || observations::to_batch(&simulation.observations))
    }
}
