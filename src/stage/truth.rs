//! `truth`: a scenario's objects to states.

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
        subset::{Selections, check_selection, chosen},
        truth::Truth,
    },
    table::metadata::Kind,
};

const OUTPUT: Port = Port::output(&[Kind::States]);
const PRIOR: Port = Port::flag(
    "prior",
    &[Kind::States],
    "A prior for `estimate`: each object's sigma, about a state that is wrong by a draw from it",
);

pub const SPEC: Spec = Spec {
    name: "truth",
    about: "Propagate a scenario's objects to a table of true states",
    example: "-c scenario.toml --prior prior.parquet -o truth.parquet",
    outputs: &[OUTPUT, PRIOR],
    sections: &[Section::Epoch, Section::Span, Section::Forces, Section::Objects, Section::Bodies],
    needs_scenario: Some("an [[object]]"),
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
        [objects, _]: Selections,
    ) -> Result<()> {
        chosen(scenario.objects(), objects, scenario).map(drop)
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let (study, [objects, (_, sensors)]) = (context.study, context.selections());
        check_selection("sensor", sensors, &[])?;
        let truth = Truth::of(chosen(study.scenario.objects(), objects, study.scenario)?, study)?;
        context.write_states(OUTPUT, truth.states()?)?;
        if context.files.has(PRIOR) {
            context.write_beliefs(PRIOR, truth.mistaken_priors()?)?;
        }
        Ok(())
    }
}
