//! The commands. Each file declares one command's arguments, then reads, calls and writes.

mod arcs;
pub mod compress;
pub mod console;
mod context;
pub mod decorrelate;
pub mod estimate;
pub mod export;
mod frame;
pub mod ingest;
pub mod initiate;
pub mod inspect;
pub mod lambert;
pub mod observe;
pub mod output;
mod priors;
pub mod propagate;
pub mod reconstruct;
pub mod report;
pub mod score;
pub mod select;
mod subset;
pub mod track;
pub mod truth;
pub mod values;

use std::{
    io::IsTerminal,
    path::{Path, PathBuf},
};

use clap::ValueHint;
use serde::Serialize;
use serde_json::{Value, json};

use self::{console::Console, context::Context, subset::Shard};
use crate::{
    error::{Error, Result},
    scenario::Scenario,
    table::{file::Container, metadata::Kind},
};

/// The heading in `--help` of flags that name further outputs. Manifests find them by it.
pub const SECOND_OUTPUTS: &str = "Second outputs";

/// By a flag's key, the kinds of table that its file may be.
type Kinds = &'static [(&'static str, &'static [Kind])];

fn kinds_of(all: Kinds, key: &str) -> &'static [Kind] {
    all.iter().find(|one| one.0 == key).map_or(&[], |one| one.1)
}

/// A command's own arguments. What serialises is a setting; paths are skipped.
pub trait Stage: clap::Args + Serialize + Send + Sync {
    const NAME: &str;
    /// By these two, a manifest is checked before it runs. A file that is no table is not listed.
    const READS: Kinds = &[];
    const WRITES: Kinds = &[];
    /// What it needs of a scenario, if it cannot do without one.
    const NEEDS_SCENARIO: Option<&str> = None;
    /// The top-level keys of the scenario that it reads.
    const SECTIONS: &[&str] = &[];
    /// Whether it has something to show when no output is named.
    const PRINTS: bool = false;

    /// The extension of its output, if that is text and not a table.
    fn text_extension(&self) -> Option<&'static str> {
        None
    }

    fn reads(&self, key: &str) -> &'static [Kind] {
        kinds_of(Self::READS, key)
    }

    fn writes(&self, key: &str) -> &'static [Kind] {
        kinds_of(Self::WRITES, key)
    }

    /// Refuses flags that do not go together, before any file is read.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    /// Refuses a scenario that lacks what it needs. The `selections` are as [`Context`] has them.
    fn check_scenario(&self, _: &Scenario, _selections: Selections) -> Result<()> {
        Ok(())
    }

    /// The files whose objects `--shard` divides. Without any, it divides the scenario's.
    fn input(&self) -> &[PathBuf] {
        &[]
    }

    fn run(&self, context: &mut Context) -> Result<()>;
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// The output, or - for standard output. That of a table is a .parquet or .arrow file, or an
    /// Arrow stream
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
    /// Use only the Kth of N equal shares of the objects, to spread a catalogue over machines
    #[arg(long, value_name = "K/N", conflicts_with = "object")]
    shard: Option<Shard>,
}

/// The names that `--object` and `--sensor` ask for, each after its column.
type Selections<'a> = [(&'static str, &'a [String]); 2];

impl Common {
    fn selections(&self) -> Selections<'_> {
        [("object", &self.object), ("sensor", &self.sensor)]
    }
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
pub trait Job: Send + Sync {
    /// Refuses what is wrong whatever its files hold.
    fn check(&self) -> Result<()>;

    fn scenario_source(&self) -> Option<ScenarioSource<'_>>;

    fn check_scenario(&self, scenario: &Scenario) -> Result<()>;

    /// With the scenario's `sections`, the inputs and the seed, these decide its output.
    fn flags(&self) -> Value;

    fn sections(&self) -> &'static [&'static str];

    fn seed(&self) -> u64;

    /// Empty if the file need be no table.
    fn reads(&self, key: &str) -> &'static [Kind];

    /// Empty for text.
    fn writes(&self, key: &str) -> &'static [Kind];

    fn text_extension(&self) -> Option<&'static str>;

    fn set_output(&mut self, path: PathBuf);

    fn execute(&self, scenario: &Scenario, console: &Console) -> Result<()>;
}

/// A scenario's file, and the values that replace its own.
pub type ScenarioSource<'a> = (&'a Path, &'a [(String, String)]);

impl<S: Stage> Job for Call<S> {
    fn check(&self) -> Result<()> {
        match (&self.common.config, S::NEEDS_SCENARIO) {
            (None, Some(sections)) => Err(Error::input(
                format!("`{}` needs a scenario", S::NAME),
                format!("give -c FILE.toml, or `config` in a manifest, with {sections}"),
            )),
            _ => self.stage.check(),
        }
    }

    fn scenario_source(&self) -> Option<ScenarioSource<'_>> {
        Some((self.common.config.as_ref()?, &self.common.set))
    }

    fn check_scenario(&self, scenario: &Scenario) -> Result<()> {
        self.stage.check_scenario(scenario, self.common.selections())
    }

    fn flags(&self) -> Value {
        let mut flags = json!(self.stage);
        flags["object"] = json!(self.common.object);
        flags["sensor"] = json!(self.common.sensor);
        if let Some(shard) = self.common.shard {
            flags["shard"] = shard.to_string().into();
        }
        flags
    }

    fn sections(&self) -> &'static [&'static str] {
        S::SECTIONS
    }

    fn seed(&self) -> u64 {
        self.common.seed
    }

    fn reads(&self, key: &str) -> &'static [Kind] {
        self.stage.reads(key)
    }

    fn writes(&self, key: &str) -> &'static [Kind] {
        self.stage.writes(key)
    }

    fn text_extension(&self) -> Option<&'static str> {
        self.stage.text_extension()
    }

    fn set_output(&mut self, path: PathBuf) {
        self.common.output = Some(path);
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
        let (mut common, mut settings) = (self.common.clone(), self.flags());
        if let Some(shard) = common.shard {
            common.object = shard.objects(self.stage.input(), scenario)?;
        }
        settings["scenario"] = scenario
            .sections(S::SECTIONS)
            .map(|(key, section)| (key, section.value.clone()))
            .collect();
        let mut context = Context::new(S::NAME, &common, settings, output, scenario, console);
        if !S::SECTIONS.is_empty() {
            console.warn_all(scenario.warnings());
        }
        self.stage.run(&mut context)?;
        context.commit()
    }
}
