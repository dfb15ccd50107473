//! The list of commands.

use std::{path::Path, sync::LazyLock};

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use super::{init, run_args, schema};
use crate::{
    error::{Error, Result},
    math::simd,
    scenario::Scenario,
    stage::{self, Call, Job, console::Console, output::write_atomically, values::thread_count},
};

static VERSION: LazyLock<String> = LazyLock::new(|| {
    format!("{} ({} lanes)", env!("CARGO_PKG_VERSION"), simd::chosen_name().unwrap_or("no"))
});

/// From tracking observations to orbits, honest uncertainty and small archives of ephemeris PDFs.
///
/// Each command reads and writes Parquet or Arrow tables; `run` chains them from a manifest.
#[derive(Parser)]
#[command(name = "orbitpipe", version, long_version = VERSION.as_str())]
#[command(after_help = example("init && orbitpipe run"))]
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

fn example(arguments: &str) -> String {
    format!("Example:\n  orbitpipe {arguments}")
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a commented, working scenario and manifest to start from
    #[command(after_help = example("init study"))]
    Init(init::Args),
    /// Run the stages of a manifest that are out of date
    #[command(after_help = example("run pipeline.toml --set seed=1..3 --keep-going"))]
    Run(run_args::Args),
    #[command(flatten)]
    Stage(Box<StageCommand>),
    /// Print the JSON Schema of a scenario or a manifest, for an editor
    #[command(after_help = example("schema scenario > scenario.json"))]
    Schema(schema::Args),
    /// Print a script with which a shell completes commands and flags
    #[command(after_help = example("completions bash > orbitpipe.bash"))]
    Completions {
        #[arg(value_name = "SHELL")]
        input: Shell,
    },
}

/// The commands that a manifest may have.
#[derive(Subcommand)]
pub enum StageCommand {
    /// Propagate a scenario's objects to a table of true states
    #[command(after_help = example("truth -c scenario.toml --prior prior.parquet -o truth.parquet"))]
    Truth(Call<stage::truth::Args>),
    /// Simulate noisy observations of true states
    #[command(after_help = example("observe truth.parquet -c scenario.toml -o observations.parquet"))]
    Observe(Call<stage::observe::Args>),
    /// Read tracking files, orbit files and spreadsheets into a table
    #[command(after_help = example("ingest night.tdm -o night.parquet"))]
    Ingest(Call<stage::ingest::Args>),
    /// Find a first orbit from observations, with no prior
    #[command(after_help = example("initiate observations.parquet -c scenario.toml -o first.parquet"))]
    Initiate(Call<stage::initiate::Args>),
    /// Estimate orbits and their uncertainty from observations
    #[command(after_help = example("estimate observations.parquet -c scenario.toml \
        --prior prior.parquet -o fit.parquet"))]
    Estimate(Call<stage::estimate::Args>),
    /// Tell which of a bank of models explains the observations, or that none does
    #[command(after_help = example("select observations.parquet -c bank.toml --prior \
        prior.parquet -o weights.parquet"))]
    Select(Call<stage::select::Args>),
    /// Follow many objects near a spacecraft, from stereo detections that name none
    #[command(after_help = example("track detections.parquet -c swarm.toml --filter \
        cphd -o tracks.parquet"))]
    Track(Call<stage::track::Args>),
    /// Find the velocities that join two places of the Hill frame in a given time
    #[command(after_help = example("lambert -c swarm.toml --from-m 0,150,0 --to-m \
        0,20,-5 --time-s 1800"))]
    Lambert(Call<stage::lambert::Args>),
    /// Carry each object's last belief to other epochs
    #[command(after_help = example("propagate fit.parquet --to +7d -n 10000 -o cloud.parquet"))]
    Propagate(Call<stage::propagate::Args>),
    /// Turn clouds of states into nearly independent sources
    #[command(after_help = example("decorrelate cloud.parquet --method ica -o sources.parquet"))]
    Decorrelate(Call<stage::decorrelate::Args>),
    /// Store PDFs in a small archive
    #[command(after_help = example("compress cloud.parquet -o archive.parquet"))]
    Compress(Call<stage::compress::Args>),
    /// Draw particles from an archive
    #[command(after_help = example("reconstruct archive.parquet -n 10000 -o copy.parquet"))]
    Reconstruct(Call<stage::reconstruct::Args>),
    /// Measure a result against the truth or another PDF, or summarise a Monte Carlo set
    #[command(after_help = example("score copy.parquet --against cloud.parquet -o scores.parquet"))]
    Score(Call<stage::score::Args>),
    /// Draw any tables on one HTML page, with the verdict first
    #[command(after_help = example("report fit.parquet truth.parquet cloud.parquet \
        archive.parquet -o report.html"))]
    Report(Call<stage::report::Args>),
    /// Write a table as CSV, or as a CCSDS message for other tools
    #[command(after_help = example("export fit.parquet -o orbit.oem"))]
    Export(Call<stage::export::Args>),
    /// Print what a table holds and where it came from
    #[command(after_help = example("inspect archive.parquet"))]
    Inspect(Call<stage::inspect::Args>),
}

impl StageCommand {
    pub fn into_job(self) -> Box<dyn Job> {
        match self {
            Self::Truth(call) => Box::new(call),
            Self::Observe(call) => Box::new(call),
            Self::Ingest(call) => Box::new(call),
            Self::Initiate(call) => Box::new(call),
            Self::Estimate(call) => Box::new(call),
            Self::Select(call) => Box::new(call),
            Self::Track(call) => Box::new(call),
            Self::Lambert(call) => Box::new(call),
            Self::Propagate(call) => Box::new(call),
            Self::Decorrelate(call) => Box::new(call),
            Self::Compress(call) => Box::new(call),
            Self::Reconstruct(call) => Box::new(call),
            Self::Score(call) => Box::new(call),
            Self::Report(call) => Box::new(call),
            Self::Export(call) => Box::new(call),
            Self::Inspect(call) => Box::new(call),
        }
    }

    /// Whether the name of its output depends on its flags.
    pub fn may_write_text(command: &str) -> bool {
        ["report", "export", "inspect"].contains(&command)
    }
}

impl Cli {
    pub fn execute(self, console: &Console) -> Result<()> {
        simd::chosen_name()?;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build();
        let pool = pool.map_err(|error| {
            Error::failure(format!("cannot start threads: {error}"), "use fewer --threads")
        })?;
        pool.install(|| match self.command {
            Command::Stage(command) => {
                let job = command.into_job();
                job.check()?;
                let scenario = job.scenario_source().map(|(path, set)| Scenario::load(path, set));
                let scenario = scenario.transpose()?.unwrap_or_default();
                job.check_scenario(&scenario)?;
                job.execute(&scenario, console)
            }
            Command::Init(args) => args.run(console),
            Command::Run(args) => args.run(console),
            Command::Schema(args) => args.run(),
            Command::Completions { input: shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "orbitpipe", &mut script);
                write_atomically(Path::new("-"), &script)
            }
        })
    }
}
