//! `reconstruct`: an archive to particles.

use serde::Serialize;

use super::{
    context::Context,
    job::Stage,
    spec::{Port, Spec},
    values,
};
use crate::{
    astro::epoch::Epoch,
    error::Result,
    scenario::Section,
    study::reconstruct::Settings,
    table::{archive, metadata::Kind},
};

const INPUT: Port = Port::input(&[Kind::Archive], "The archive");
const OUTPUT: Port = Port::output(&[Kind::States]);

pub const SPEC: Spec = Spec {
    name: "reconstruct",
    about: "Draw particles from an archive",
    example: "archive.parquet -n 10000 -o copy.parquet",
    inputs: &[INPUT],
    outputs: &[OUTPUT],
    sections: &[Section::Epoch, Section::Forces, Section::Objects, Section::Bodies],
    ..Spec::USUAL
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// How many particles to draw from each PDF
    #[arg(short = 'n', long, value_name = "N", default_value_t = 10_000, value_parser = values::particle_count(1))]
    particles: usize,
    /// Draw from each object's nearest PDF, and propagate to this time [default: every PDF, at its
    /// own epoch]
    #[arg(long, value_name = "EPOCH", value_parser = values::epoch)]
    at: Option<Epoch>,
}

impl Stage for Args {
    fn run(&self, context: &mut Context) -> Result<()> {
        let settings = Settings { particles: self.particles, at: self.at };
        let input = if context.selections()[0].1.is_empty() {
            context.open(INPUT)?
        } else {
            // A lookup neither reads nor hashes the other objects' records.
            let found = context.open_unhashed(INPUT)?.remove(0);
            context.record_input(archive::payloads_hash(&found)?);
            found
        };
        let arrivals = settings.reconstruct(&input, context.pile(), context.study)?;
        context.write_arrivals(OUTPUT, arrivals)
    }
}
