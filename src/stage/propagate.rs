//! `propagate`: each object's last belief to other epochs.

use serde::Serialize;

use super::{
    context::Context,
    job::Stage,
    spec::{Port, Spec},
    values,
};
use crate::{
    bounded::Positive,
    error::Result,
    scenario::Section,
    study::propagate::{Settings, When},
    table::metadata::Kind,
};

const INPUT: Port = Port::input(
    &[Kind::States],
    "States: a point, a Gaussian, a mixture or particles for each object",
);
const OUTPUT: Port = Port::output(&[Kind::States]);

pub const SPEC: Spec = Spec {
    name: "propagate",
    about: "Carry each object's last belief to other epochs",
    example: "fit.parquet --to +7d -n 10000 -o cloud.parquet",
    inputs: &[INPUT],
    outputs: &[OUTPUT],
    sections: &[Section::Epoch, Section::Forces, Section::Objects, Section::Bodies],
    ..Spec::USUAL
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// The last epoch: a time such as 2026-03-01T12:00:00Z, or a span such as +7d or -90min
    #[arg(long, value_name = "EPOCH", allow_hyphen_values = true)]
    to: When,
    /// Also write the start, and an epoch every so many seconds
    #[arg(long, value_name = "SECONDS")]
    step_s: Option<Positive>,
    /// Draw this many particles first
    #[arg(short = 'n', long, value_name = "N", value_parser = values::particle_count(1))]
    particles: Option<usize>,
}

impl Stage for Args {
    fn run(&self, context: &mut Context) -> Result<()> {
        let step_s = self.step_s.map(|step_s| step_s.0);
        let settings = Settings { to: self.to, step_s, particles: self.particles };
        let arrivals = settings.propagate(&context.open(INPUT)?, context.pile(), context.study)?;
        context.write_arrivals(OUTPUT, arrivals)
    }
}
