//! The commands. Each file declares one command's arguments, then reads, calls and writes.

pub mod compress;
pub mod console;
mod context;
pub mod decorrelate;
pub mod estimate;
pub mod export;
pub mod ingest;
pub mod initiate;
pub mod inspect;
pub mod observe;
mod output;
mod priors;
pub mod propagate;
pub mod reconstruct;
pub mod score;
pub mod select;
mod selection;
mod tracking;
pub mod truth;
pub mod values;

use std::{
    io::IsTerminal,
    path::{Path, PathBuf},
};

use clap::ValueHint;
use serde::Serialize;

pub use self::output::write_atomically;
use self::{console::Console, context::Context};
use crate::{
    error::{Error, Result},
    scenario::Scenario,
    table::file::Container,
};

/// The heading in `--help` of flags that name further outputs. Manifests find them by it.
pub const SECOND_OUTPUTS: &str = "Second outputs";

/// A command's own arguments. What serialises is a setting; paths are skipped.
pub trait Stage: clap::Args + Serialize + Sync {
    const NAME: &str;
    /// The top-level keys of the scenario that it reads.
    const SECTIONS: &[&str] = &[];
    /// Whether it has something to show when no output is named.
    const PRINTS: bool = false;

    /// The extension of its output, if that is text and not a table.
    fn text_extension(&self) -> Option<&'static str> {
        None
    }

    fn run(&self, context: &mut Context) -> Result<()>;
}

#[derive(clap::Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// The output: a .parquet or .arrow file, or - for an Arrow stream on standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The scenario file
    #[arg(short, long, value_name = "SCENARIO", value_hint = ValueHint::FilePath)]
    config: Option<PathBuf>,
    /// Replace a value of the scenario, as in object.sat.mass_kg=500; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = values::assignment, requires = "config")]
    set: Vec<(String, String)>,
    /// The seed of every random draw
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Use only the rows of this object; may be repeated
    #[arg(long, value_name = "NAME")]
    object: Vec<String>,
    /// Use only the rows of this sensor; may be repeated
    #[arg(long, value_name = "NAME")]
    sensor: Vec<String>,
}

/// A command with all of its arguments.
#[derive(clap::Args)]
pub struct Call<S: Stage> {
    #[command(flatten)]
    stage: S,
    #[command(flatten)]
    common: Common,
}

/// A [`Call`] of any command.
pub trait Job: Sync {
    /// The scenario's file, and the values that replace its own.
    fn scenario_source(&self) -> Option<(&Path, &[(String, String)])>;

    /// Everything but the inputs and the seed that decides its output.
    fn settings(&self, scenario: &Scenario) -> serde_json::Value;

    fn seed(&self) -> u64;

    fn text_extension(&self) -> Option<&'static str>;

    fn execute(&self, scenario: &Scenario, console: &Console) -> Result<()>;
}

impl<S: Stage> Job for Call<S> {
    fn scenario_source(&self) -> Option<(&Path, &[(String, String)])> {
        Some((self.common.config.as_ref()?, &self.common.set))
    }

    fn settings(&self, scenario: &Scenario) -> serde_json::Value {
        let mut settings = serde_json::json!(self.stage);
        settings["object"] = self.common.object.clone().into();
        settings["sensor"] = self.common.sensor.clone().into();
        settings["scenario"] = scenario.sections(S::SECTIONS);
        settings
    }

    fn seed(&self) -> u64 {
        self.common.seed
    }

    fn text_extension(&self) -> Option<&'static str> {
        self.stage.text_extension()
    }

    fn execute(&self, scenario: &Scenario, console: &Console) -> Result<()> {
        let output = match &self.common.output {
            None if S::PRINTS => None,
            None if std::io::stdout().is_terminal() => {
                return Err(Error::input(
                    "no output is named",
                    "add -o FILE.parquet, or pipe it to another stage",
                ));
            }
            named => Some(named.clone().unwrap_or("-".into())),
        };
        if let Some(path) = output.as_ref().filter(|_| self.text_extension().is_none()) {
            Container::for_output(path)?;
        }
        let mut context =
            Context::new(S::NAME, &self.common, self.settings(scenario), output, scenario, console);
        if S::SECTIONS.contains(&"body") {
            console.warn_all(scenario.warnings());
        }
        self.stage.run(&mut context)?;
        context.commit()
    }
}
