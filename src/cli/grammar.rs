//! The command line: the stages of the registry, and the commands that work with them.

use std::{ffi::OsString, path::Path, sync::LazyLock};

use clap::{Args, Command, FromArgMatches, Subcommand};
use clap_complete::Shell;

use super::{init, schema};
use crate::{
    error::{Error, Result},
    math::simd,
    pipeline::RunArgs,
    stage::{
        self,
        common::Global,
        console::Console,
        job::{Job, example},
    },
    store::{Store, pending::write_atomically},
    words::{quote, suggest},
};

static VERSION: LazyLock<String> = LazyLock::new(|| {
    format!("{} ({} lanes)", env!("CARGO_PKG_VERSION"), simd::chosen_name().unwrap_or("no"))
});

const ABOUT: &str =
    "From tracking observations to orbits, honest uncertainty and small archives of ephemeris PDFs";
const TABLES: &str =
    "Each command reads and writes Parquet or Arrow tables; `run` chains them from a manifest.";

/// The commands that a manifest cannot have.
#[derive(Subcommand)]
pub enum Tool {
    /// Write a commented, working scenario and manifest to start from
    #[command(after_help = example("init study"))]
    Init(init::Args),
    /// Run the stages of a manifest that are out of date
    #[command(after_help = example("run pipeline.toml --set seed=1..3 --keep-going"))]
    Run(RunArgs),
    /// Print the JSON Schema of a scenario or a manifest, for an editor
    #[command(display_order = LAST, after_help = example("schema scenario > scenario.json"))]
    Schema(schema::Args),
    /// Print a script with which a shell completes commands and flags
    #[command(display_order = LAST, after_help = example("completions bash > orbitpipe.bash"))]
    Completions {
        #[arg(value_name = "SHELL")]
        input: Shell,
    },
}

/// Puts a command after the stages in `--help`.
const LAST: usize = 900;

pub enum Action {
    Stage(Box<Job>),
    Tool(Box<Tool>),
}

pub struct Cli {
    pub global: Global,
    pub action: Action,
}

fn grammar() -> Command {
    let tools = Tool::augment_subcommands(Command::new("orbitpipe"));
    Global::augment_args(tools.subcommands(stage::commands()))
        .about(ABOUT)
        .long_about(format!("{ABOUT}.\n\n{TABLES}"))
        .version(env!("CARGO_PKG_VERSION"))
        .long_version(VERSION.as_str())
        .after_help(example("init && orbitpipe run"))
        .subcommand_required(true)
        .arg_required_else_help(true)
}

/// The command of this `name`, with the global flags among its own.
pub fn find(name: &str) -> Result<&'static Command> {
    static BUILT: LazyLock<Command> = LazyLock::new(|| {
        let mut built = grammar().disable_help_subcommand(true);
        built.build();
        built
    });
    BUILT.find_subcommand(name).ok_or_else(|| {
        let names = Vec::from_iter(BUILT.get_subcommands().map(Command::get_name));
        Error::input(format!("unknown command {}", quote(name)), suggest(name, &names))
    })
}

impl Cli {
    /// The first of the `words` is the program's name.
    pub fn parse(words: impl IntoIterator<Item = OsString>) -> clap::error::Result<Self> {
        let mut matches = grammar().try_get_matches_from(words)?;
        let global = Global::from_arg_matches(&matches)?;
        let action = match matches.subcommand_name().and_then(stage::find) {
            Some(entry) => {
                let (_, mut own) = matches.remove_subcommand().unwrap_or_default();
                Action::Stage(Box::new(entry.job(&mut own)?))
            }
            None => Action::Tool(Box::new(Tool::from_arg_matches_mut(&mut matches)?)),
        };
        Ok(Self { global, action })
    }

    pub fn execute(self, store: &Store, console: &Console) -> Result<()> {
        simd::chosen_name()?;
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(self.global.threads.unwrap_or(0)).build();
        let pool = pool.map_err(|error| {
            Error::failure(format!("cannot start threads: {error}"), "use fewer --threads")
        })?;
        let console = &console.strict_if(self.global.strict);
        pool.install(|| match self.action {
            Action::Stage(job) => job.run(store, console),
            Action::Tool(tool) => tool.run(console),
        })?;
        console.check_strictness()
    }
}

impl Tool {
    fn run(self, console: &Console) -> Result<()> {
        match self {
            Self::Init(args) => args.run(console),
            Self::Run(args) => args.run(console),
            Self::Schema(args) => args.run(),
            Self::Completions { input: shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut grammar(), "orbitpipe", &mut script);
                write_atomically(Path::new("-"), &script)
            }
        }
    }
}
