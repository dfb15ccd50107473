//! `initiate`: observations to a first orbit, with no prior.

use clap::ValueEnum;
use serde::Serialize;

use super::{
    context::Context,
    job::Stage,
    spec::{Port, Spec},
    values,
};
use crate::{
    bounded::{Eccentricity, Margin, OrbitSize, Positive},
    error::Result,
    initiation,
    scenario::Section,
    study::{initiate::Settings, tracking::Tracking},
    table::metadata::Kind,
};

const INPUT: Port = Port::input(&[Kind::Observations], "The observations");
const OUTPUT: Port = Port::output(&[Kind::States]);

pub const SPEC: Spec = Spec {
    name: "initiate",
    about: "Find a first orbit from observations, with no prior",
    example: "observations.parquet -c scenario.toml -o first.parquet",
    inputs: &[INPUT],
    outputs: &[OUTPUT],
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
    /// How the first arc becomes an orbit
    #[arg(long, default_value = "auto")]
    method: Method,
    /// The largest semi-major axis that is thought possible [default: 100000]
    #[arg(long, value_name = "KM")]
    max_a_km: Option<OrbitSize>,
    /// The largest eccentricity that is thought possible [default: 0.95]
    #[arg(long, value_name = "E")]
    max_e: Option<Eccentricity>,
    /// Multiply the sigmas by this, for a sensor's drifts, which one arc cannot tell from motion
    #[arg(long, value_name = "FACTOR", default_value = "2")]
    margin: Margin,
    /// Of a stereo pair, link the first detection with the one nearest to this much later
    /// [default: 600]
    #[arg(long, value_name = "SECONDS")]
    link_s: Option<Positive>,
    /// Write this many particles, in place of a Gaussian or a mixture
    #[arg(short = 'n', long, value_name = "N", value_parser = values::particle_count(100))]
    particles: Option<usize>,
}

#[derive(Clone, Copy, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Method {
    /// All that suit the data, and the admissible region if none decides; for stereo angles,
    /// linkage
    Auto,
    /// From three pairs of angles in one pass
    Gauss,
    /// From three pairs of angles at any times
    Gooding,
    /// From three places close together
    HerrickGibbs,
    /// From two places
    Lambert,
    /// Every range and range rate that the angles allow
    Region,
}

impl Stage for Args {
    fn run(&self, context: &mut Context) -> Result<()> {
        let settings = Settings {
            method: self.method(),
            max_a_km: self.max_a_km.map(|size_km| size_km.0),
            max_e: self.max_e.map(|most| most.0),
            margin: self.margin.0,
            link_s: self.link_s.map(|link_s| link_s.0),
            particles: self.particles,
        };
        let tracking = Tracking::of(&context.read(INPUT)?)?;
        let (orbits, summary) = settings.initiate(tracking, context.study)?;
        context.summarise(summary);
        context.write_states(OUTPUT, orbits)
    }
}

impl Args {
    fn method(&self) -> Option<initiation::Method> {
        Some(match self.method {
            Method::Auto => return None,
            Method::Gauss => initiation::Method::Gauss,
            Method::Gooding => initiation::Method::Gooding,
            Method::HerrickGibbs => initiation::Method::HerrickGibbs,
            Method::Lambert => initiation::Method::Lambert,
            Method::Region => initiation::Method::Region,
        })
    }
}
