//! `lambert`: the velocities that join two places of the Hill frame, by each solver.

use nalgebra::Vector3;
use serde::Serialize;

use super::{
    context::Context,
    job::Stage,
    spec::{Files, Port, Spec},
    values,
};
use crate::{
    bounded::{Finite, NonNegative, Positive},
    dynamics::{model::Model, relative::lambert::Transfer},
    error::{Error, Result},
    scenario::{Scenario, Section},
    study::{
        lambert::Transfers,
        limits,
        subset::{Selections, check_selection},
    },
    table::{metadata::Kind, metrics},
};

const OUTPUT: Port = Port::output(&[Kind::States]);
const MISSES: Port = Port::flag(
    "misses",
    &[Kind::Metrics],
    "How far each solver's transfer ends from its goal, under two-body motion",
)
.always_written()
.finding();

pub const SPEC: Spec = Spec {
    name: "lambert",
    about: "Find the velocities that join two places of the Hill frame in a given time",
    example: "-c swarm.toml --from-m 0,150,0 --to-m 0,20,-5 --time-s 1800",
    outputs: &[OUTPUT, MISSES],
    sections: &[Section::Hill],
    needs_scenario: Some("a [hill] section"),
    prints: true,
    ..Spec::USUAL
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// Where it starts, at the epoch of the scenario's Hill frame
    #[arg(
        long,
        value_name = "X,Y,Z",
        value_delimiter = ',',
        allow_hyphen_values = true,
        default_value = "0,0,0"
    )]
    from_m: Vec<Finite>,
    /// Where it ends
    #[arg(
        long,
        value_name = "X,Y,Z",
        value_delimiter = ',',
        allow_hyphen_values = true,
        required = true
    )]
    to_m: Vec<Finite>,
    /// The time of flight
    #[arg(long, value_name = "SECONDS")]
    time_s: Positive,
    /// The number of transfers, which the spreads make differ
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = values::particle_count(1))]
    transfers: usize,
    /// Draw each end evenly, up to this far from --to-m along each axis
    #[arg(long, value_name = "X,Y,Z", value_delimiter = ',', default_value = "0,0,0")]
    spread_m: Vec<Finite>,
    /// Draw each time evenly, up to this far from --time-s
    #[arg(long, value_name = "SECONDS", default_value = "0")]
    spread_s: NonNegative,
}

impl Stage for Args {
    fn check(&self, _: &Files) -> Result<()> {
        for (flag, values) in
            [("from", &self.from_m), ("to", &self.to_m), ("spread", &self.spread_m)]
        {
            if values.len() != 3 || values.iter().any(|metres| metres.0.abs() > 1e6) {
                let remedy = "give radial, in-track and cross-track metres, each \
                    within a million, as in 0,150,-15";
                return Err(Error::input(
                    format!("--{flag}-m is not three lengths near the origin"),
                    remedy,
                ));
            }
        }
        if self.spread_s.0 >= self.time_s.0 {
            return Err(Error::input(
                "some times of flight would not be positive",
                "make --spread-s less than --time-s",
            ));
        }
        limits::check_rows(10 * self.transfers)
    }

    fn check_scenario(&self, scenario: &Scenario, _: &Files, selections: Selections) -> Result<()> {
        selections.iter().try_for_each(|(column, asked)| check_selection(column, asked, &[]))?;
        scenario.required_hill().map(drop)
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let [from_km, to_km, spread_km] = [&self.from_m, &self.to_m, &self.spread_m]
            .map(|metres| Vector3::from_fn(|axis, _| metres[axis].0 / 1e3));
        let nominal = Transfer { from_km, to_km, time_s: self.time_s.0 };
        let transfers =
            Transfers { nominal, count: self.transfers, spread_km, spread_s: self.spread_s.0 };
        let solutions = transfers.solve(context.study)?;
        let misses = metrics::to_batch(solutions.misses);
        context.summarise(solutions.summary);
        context.summarise_metrics(&misses)?;
        context.model = Some(Model::default());
        context.write(MISSES, || misses)?;
        context.write_beliefs(OUTPUT, solutions.departures)
    }
}
