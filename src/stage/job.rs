//! A stage with all of its arguments, from its parsed flags to its committed outputs.

use std::{
    io::IsTerminal,
    path::{Path, PathBuf},
    sync::Arc,
};

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, ValueHint, value_parser};
use serde::Serialize;
use serde_json::{Value, json};

use super::{
    common::Common,
    console::Console,
    context::Context,
    spec::{Files, MAIN_INPUT, MAIN_OUTPUT, Port, Spec},
    values,
};
use crate::{
    error::{Error, Result},
    math::random::Stream,
    scenario::{Resolved, Scenario},
    store::Store,
    study::{Study, failures::Failures, subset::Selections},
    table::metadata::Kind,
};

/// A stage's own arguments, which are its settings. Its files are the ports of its [`Spec`].
pub trait Stage: Send + Sync {
    /// The extension of its main output, if that is text.
    fn text_extension(&self) -> Option<&'static str> {
        None
    }

    /// The kinds of table at a `port`, where the arguments narrow those that it declares.
    fn kinds(&self, port: &Port, _: &Files) -> &'static [Kind] {
        port.kinds
    }

    /// Settings that follow from the names of its files, which otherwise count only by content.
    fn settings_of_names(&self, _: &Files) -> Value {
        json!({})
    }

    /// Refuses flags that do not go together, before any file is read.
    fn check(&self, _: &Files) -> Result<()> {
        Ok(())
    }

    /// Refuses a scenario that lacks what it needs.
    fn check_scenario(&self, _: &Scenario, _: &Files, _: Selections) -> Result<()> {
        Ok(())
    }

    fn run(&self, context: &mut Context) -> Result<()>;
}

/// A stage's arguments, and the same as JSON.
type Parsed = clap::error::Result<(Box<dyn Stage>, Value)>;

/// A stage in the registry.
pub struct Entry {
    pub spec: &'static Spec,
    add_arguments: fn(Command) -> Command,
    parse_arguments: fn(&mut ArgMatches) -> Parsed,
}

/// The end of a command's `--help`.
pub fn example(arguments: &str) -> String {
    format!("Example:\n  orbitpipe {arguments}")
}

fn flag_of(port: &Port) -> Arg {
    let flag = Arg::new(port.key).help(port.help).value_name(port.value_name);
    let flag = flag.action(if port.takes_many { ArgAction::Append } else { ArgAction::Set });
    match port.key {
        MAIN_INPUT if port.takes_many => flag.required(true).num_args(1..),
        MAIN_INPUT => flag.required(true),
        key => flag.long(key),
    }
}

impl Entry {
    pub const fn of<S: Stage + Args + Serialize + 'static>(spec: &'static Spec) -> Self {
        let parse_arguments = |matches: &mut ArgMatches| -> Parsed {
            let stage = S::from_arg_matches_mut(matches)?;
            let settings = json!(stage);
            Ok((Box::new(stage), settings))
        };
        Self { spec, add_arguments: S::augment_args, parse_arguments }
    }

    pub fn command(&self) -> Command {
        let Spec { name, about, inputs, .. } = *self.spec;
        let input = |port| {
            flag_of(port).value_parser(value_parser!(PathBuf)).value_hint(ValueHint::FilePath)
        };
        let output =
            |port| flag_of(port).value_parser(values::table_path()).help_heading("Second outputs");
        let command = (self.add_arguments)(Command::new(name).args(inputs.iter().map(input)));
        Common::augment_args(command.args(self.spec.second_outputs().iter().map(output)))
            .about(about)
            .long_about(None)
            .after_help(example(&format!("{name} {}", self.spec.example)))
    }

    /// From what its [`Self::command`] has matched.
    pub fn job(&self, matches: &mut ArgMatches) -> clap::error::Result<Job> {
        let (stage, settings) = (self.parse_arguments)(matches)?;
        let (mut common, mut files) = (Common::from_arg_matches_mut(matches)?, Files::default());
        for port in self.spec.inputs.iter().chain(self.spec.second_outputs()) {
            files.set(port.key, matches.remove_many(port.key).into_iter().flatten().collect());
        }
        files.set(MAIN_OUTPUT, Vec::from_iter(common.output.take()));
        Ok(Job { spec: self.spec, files, stage, settings, common })
    }
}

pub struct Job {
    pub spec: &'static Spec,
    pub files: Files,
    stage: Box<dyn Stage>,
    settings: Value,
    common: Common,
}

/// A scenario's file, and the values that replace its own.
pub type ScenarioSource<'a> = (&'a Path, &'a [(String, String)]);

impl Job {
    /// Refuses what is wrong whatever its files hold.
    pub fn check(&self) -> Result<()> {
        match (&self.common.config, self.spec.needs_scenario) {
            (None, Some(sections)) => Err(Error::input(
                format!("`{}` needs a scenario", self.spec.name),
                format!("give -c FILE.toml, or `config` in a manifest, with {sections}"),
            )),
            _ => self.stage.check(&self.files),
        }
    }

    pub fn scenario_source(&self) -> Option<ScenarioSource<'_>> {
        Some((self.common.config.as_ref()?, &self.common.set))
    }

    pub fn check_scenario(&self, scenario: &Arc<Resolved>) -> Result<()> {
        let scenario = Scenario::new(scenario.clone(), self.spec.sections);
        self.stage.check_scenario(&scenario, &self.files, self.common.selections())?;
        self.refuse_undeclared(&scenario)
    }

    /// With the sections of the scenario, the inputs and the seed, these decide its outputs.
    pub fn flags(&self) -> Value {
        let mut flags = self.stage.settings_of_names(&self.files);
        for (key, value) in self.settings.as_object().into_iter().flatten() {
            flags[key] = value.clone();
        }
        flags["object"] = json!(self.common.object);
        flags["sensor"] = json!(self.common.sensor);
        if let Some(shard) = self.common.shard {
            flags["shard"] = shard.to_string().into();
        }
        flags
    }

    pub fn seed(&self) -> u64 {
        self.common.seed
    }

    /// The kinds of table at the port with this `key`. Empty if it need be no table.
    pub fn kinds(&self, key: &str) -> &'static [Kind] {
        let port = self.spec.input(key).or(self.spec.output(key));
        port.map_or(&[], |port| self.stage.kinds(port, &self.files))
    }

    /// The extension that its main output should have.
    pub fn extension(&self) -> &'static str {
        self.stage.text_extension().unwrap_or("parquet")
    }

    /// Checks it, loads its scenario, and executes it.
    pub fn run(&self, store: &Store, console: &Console) -> Result<()> {
        self.check()?;
        let scenario = self.scenario_source().map(|(name, set)| store.scenario(name, set));
        let scenario = Arc::new(scenario.transpose()?.unwrap_or_default());
        self.check_scenario(&scenario)?;
        self.execute(&scenario, store, console)
    }

    /// For a job and a scenario that have been checked.
    pub fn execute(&self, whole: &Arc<Resolved>, store: &Store, console: &Console) -> Result<()> {
        let files = self.files_with_output(store)?;
        let mut common = self.common.clone();
        if let Some(shard) = common.shard {
            common.object = shard.objects(files.named(MAIN_INPUT), whole, store)?;
        }
        let scenario = Scenario::new(whole.clone(), self.spec.sections);
        if !common.object.is_empty() && !self.spec.joint {
            scenario.focus_on(common.object.iter().map(String::as_str));
        }
        let (console, failures) = (console.for_command(self.spec.name), Failures::default());
        let stream = Stream::new(common.seed).named(self.spec.name);
        let study = Study { scenario: &scenario, stream, listener: &console, failures: &failures };
        let mut context =
            Context::new(self.spec, &common, &files, self.flags(), study, store, &console);
        whole.files().iter().for_each(|name| context.protect(name));
        if !self.spec.sections.is_empty() {
            context.study.warn_all(scenario.warnings());
        }
        self.stage.run(&mut context)?;
        self.refuse_undeclared(&scenario)?;
        context.commit()
    }

    /// A main output that is not named goes to a pipe, unless the stage has something to print.
    fn files_with_output(&self, store: &Store) -> Result<Files> {
        let mut files = self.files.clone();
        match files.named(MAIN_OUTPUT) {
            [] if self.spec.prints => {}
            [] if std::io::stdout().is_terminal() => {
                let remedy = "add -o FILE.parquet, or pipe it to another stage";
                return Err(Error::input("no output is named", remedy));
            }
            [] => files.set(MAIN_OUTPUT, vec!["-".into()]),
            [name, ..] if !self.spec.main_output().kinds.is_empty() => drop(store.container(name)?),
            _ => {}
        }
        Ok(files)
    }

    fn refuse_undeclared(&self, scenario: &Scenario) -> Result<()> {
        let Some(section) = scenario.undeclared() else { return Ok(()) };
        let name = self.spec.name;
        Err(Error::internal(format!(
            "`{name}` read the scenario's section {section:?}, which it does not declare"
        )))
    }
}
