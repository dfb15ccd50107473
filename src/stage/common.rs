//! The flags that every stage has.

use std::path::PathBuf;

use clap::ValueHint;

use super::{shard::Shard, values};
use crate::study::subset::Selections;

/// The key of the scenario's file.
pub const CONFIG: &str = "config";
pub const STRICT: &str = "strict";

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// The output, or - for standard output. That of a table is a .parquet or .arrow file, or an
    /// Arrow stream
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The scenario file
    #[arg(short, long, value_name = "SCENARIO", value_hint = ValueHint::FilePath)]
    pub config: Option<PathBuf>,
    /// Replace a value of the scenario, as in object.sat.mass_kg=500; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = values::assignment, requires = "config")]
    pub set: Vec<(String, String)>,
    /// The seed of every random draw
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Use only the rows of this object; may be repeated
    #[arg(long, value_name = "NAME")]
    pub object: Vec<String>,
    /// Use only the rows of this sensor; may be repeated
    #[arg(long, value_name = "NAME")]
    pub sensor: Vec<String>,
    /// Use only the Kth of N equal shares of the objects, to spread a catalogue over machines
    #[arg(long, value_name = "K/N", conflicts_with = "object")]
    pub shard: Option<Shard>,
}

impl Common {
    pub fn selections(&self) -> Selections<'_> {
        [("object", &self.object), ("sensor", &self.sensor)]
    }
}

/// The flags that belong to the whole program. A stage of a manifest can set only `strict`.
#[derive(clap::Args)]
#[group(skip)]
pub struct Global {
    /// The number of threads; results do not depend on it [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = values::thread_count(), help_heading = "Common options")]
    pub threads: Option<usize>,
    /// Print only warnings and errors
    #[arg(short, long, global = true, help_heading = "Common options")]
    pub quiet: bool,
    /// End with status 1 after any warning; the outputs are still written
    #[arg(long, global = true, help_heading = "Common options")]
    pub strict: bool,
}
