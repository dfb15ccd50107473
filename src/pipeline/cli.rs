//! The list of commands.

use std::sync::LazyLock;

use clap::{Parser, Subcommand, builder::RangedU64ValueParser};

use super::run;
use crate::{
    error::{Error, Result},
    math::lanes,
    scenario::Scenario,
    stage::{self, Call, Job, console::Console},
};

static VERSION: LazyLock<String> =
    LazyLock::new(|| format!("{} ({} lanes)", env!("CARGO_PKG_VERSION"), lanes::instruction_set()));

/// From tracking observations to orbits, honest uncertainty and small archives of ephemeris PDFs.
///
/// Each command reads and writes Parquet or Arrow tables; `run` chains them from a manifest.
#[derive(Parser)]
#[command(name = "orbitpipe", version, long_version = VERSION.as_str())]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// The number of threads; results do not depend on it [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = thread_count(), help_heading = "Common options")]
    threads: Option<usize>,
    /// Print only warnings and errors
    #[arg(short, long, global = true, help_heading = "Common options")]
    pub quiet: bool,
}

pub fn thread_count() -> RangedU64ValueParser<usize> {
    (1..=1024).into()
}

#[derive(Subcommand)]
pub enum Command {
    /// Propagate a scenario's objects to a table of true states
    Truth(Call<stage::truth::Args>),
    /// Simulate noisy observations of true states
    Observe(Call<stage::observe::Args>),
    /// Read tracking files, orbit files and spreadsheets into a table
    Ingest(Call<stage::ingest::Args>),
    /// Find a first orbit from observations, with no prior
    Initiate(Call<stage::initiate::Args>),
    /// Estimate orbits and their uncertainty from observations
    Estimate(Call<stage::estimate::Args>),
    /// Tell which of a bank of models explains the observations, or that none does
    Select(Call<stage::select::Args>),
    /// Carry each object's last belief to other epochs
    Propagate(Call<stage::propagate::Args>),
    /// Turn clouds of states into nearly independent sources
    Decorrelate(Call<stage::decorrelate::Args>),
    /// Store PDFs in a small archive
    Compress(Call<stage::compress::Args>),
    /// Draw particles from an archive
    Reconstruct(Call<stage::reconstruct::Args>),
    /// Measure a result against the truth or against another PDF
    Score(Call<stage::score::Args>),
    /// Write a table as CSV, or as a CCSDS message for other tools
    Export(Call<stage::export::Args>),
    /// Print what a table holds and where it came from
    Inspect(Call<stage::inspect::Args>),
    /// Run the stages of a manifest that are out of date
    Run(run::Args),
}

impl Command {
    /// The stage that it is, or else the manifest that it runs.
    pub fn job(&self) -> std::result::Result<&dyn Job, &run::Args> {
        Ok(match self {
            Self::Truth(call) => call,
            Self::Observe(call) => call,
            Self::Ingest(call) => call,
            Self::Initiate(call) => call,
            Self::Estimate(call) => call,
            Self::Select(call) => call,
            Self::Propagate(call) => call,
            Self::Decorrelate(call) => call,
            Self::Compress(call) => call,
            Self::Reconstruct(call) => call,
            Self::Score(call) => call,
            Self::Export(call) => call,
            Self::Inspect(call) => call,
            Self::Run(manifest) => return Err(manifest),
        })
    }
}

impl Cli {
    pub fn execute(&self, console: &Console) -> Result<()> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build();
        let pool = pool.map_err(|error| {
            Error::failure(format!("cannot start threads: {error}"), "use fewer --threads")
        })?;
        pool.install(|| match self.command.job() {
            Ok(job) => {
                let scenario = job
                    .scenario_source()
                    .map(|(path, set)| Scenario::load(path, set))
                    .transpose()?;
                job.execute(&scenario.unwrap_or_default(), console)
            }
            Err(manifest) => manifest.run(console),
        })
    }
}
