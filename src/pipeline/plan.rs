//! From a manifest to checked commands in an order that can run.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap, hash_map::Entry},
    path::{Path, PathBuf},
    sync::Arc,
};

use clap::{Arg, ValueHint};

use super::{
    cli::Cli,
    invocation::{Invocation, flag_for, flags_of, key_of},
    manifest::{Declaration, Manifest, Setting},
};
use crate::{
    error::{Error, Result, list, quote, suggest},
    scenario::Scenario,
    stage::{Job, SECOND_OUTPUTS},
    table::file::{cannot_read, identity},
};

/// Second outputs that cost nothing and cannot fail, so they are written without being asked for.
const ALWAYS_WRITTEN: [&str; 3] = ["residuals", "posterior", "verdict"];

pub struct Step {
    pub name: String,
    pub command: String,
    cli: Cli,
    pub scenario: Arc<Scenario>,
    /// Each file with its key and how the manifest names it.
    pub inputs: Vec<Input>,
    /// By key; the main one is `output`.
    pub outputs: BTreeMap<String, PathBuf>,
    /// The stages whose outputs it reads.
    pub needs: BTreeSet<String>,
}

pub struct Input {
    pub key: String,
    pub label: String,
    pub path: PathBuf,
}

impl Step {
    pub fn job(&self) -> &dyn Job {
        self.cli.command.job().ok().expect("a manifest's stage is never `run`")
    }
}

/// A file, and the values that replace its own.
type ScenarioSource = (PathBuf, Vec<(String, String)>);

struct Planner<'a> {
    manifest: &'a Manifest,
    stages: HashMap<&'a str, &'a Declaration>,
    /// Every value that starts with `@`, without it.
    references: BTreeSet<&'a str>,

    out: &'a Path,
    scenarios: HashMap<ScenarioSource, Arc<Scenario>>,
}

/// Waves of steps; each needs only steps of earlier waves.
pub fn plan(manifest: &Manifest, out: &Path) -> Result<Vec<Vec<Step>>> {
    let values = manifest
        .stages
        .iter()
        .flat_map(|stage| &stage.settings)
        .flat_map(|setting| &setting.values);
    let mut planner = Planner {
        manifest,
        stages: manifest.stages.iter().map(|stage| (stage.name.as_str(), stage)).collect(),
        references: values.filter_map(|value| value.strip_prefix('@')).collect(),
        out,
        scenarios: HashMap::new(),
    };
    let mut waiting: Vec<_> =
        manifest.stages.iter().map(|stage| planner.step(stage)).collect::<Result<_>>()?;
    planner.protect_inputs(&waiting)?;
    let (mut waves, mut done) = (Vec::new(), BTreeSet::new());
    while !waiting.is_empty() {
        let ready: Vec<Step> = waiting.extract_if(.., |step| step.needs.is_subset(&done)).collect();
        if ready.is_empty() {
            let names: Vec<_> = waiting.iter().map(|step| &step.name).collect();
            let error = Error::input(
                format!("a cycle of inputs holds up {}", list(&names)),
                "let no stage read its own output, even through others",
            );
            return Err(manifest
                .file
                .locate(planner.stages[names[0].as_str()].span.clone(), error));
        }
        done.extend(ready.iter().map(|step| step.name.clone()));
        waves.push(ready);
    }
    Ok(waves)
}

fn is_second_output(flag: &Arg) -> bool {
    flag.get_help_heading() == Some(SECOND_OUTPUTS)
}

impl Planner<'_> {
    fn locate(&self, setting: &Setting, error: Error) -> Error {
        self.manifest.file.locate(setting.span.clone(), error)
    }

    fn step(&mut self, stage: &Declaration) -> Result<Step> {
        let command = &stage.command.values[0];
        if command == "run" {
            return Err(self.locate(
                &stage.command,
                Error::input("a stage cannot be `run`", "copy that manifest's stages here"),
            ));
        }
        let flags = flags_of(command).map_err(|error| self.locate(&stage.command, error))?;
        let mut invocation = Invocation::new(command);
        let (mut inputs, mut needs) = (Vec::new(), BTreeSet::new());
        let mut outputs: BTreeMap<_, _> = flags
            .filter(|flag| is_second_output(flag))
            .map(key_of)
            .filter(|key| {
                ALWAYS_WRITTEN.contains(&key.as_str())
                    || self.references.contains(&*format!("{}.{key}", stage.name))
            })
            .map(|key| (key.clone(), self.output_path(&stage.name, Some(&key))))
            .collect();
        for setting in &stage.settings {
            let locate = |error| self.locate(setting, error);
            let flag = flag_for(command, &setting.key).map_err(locate)?;
            let key = key_of(flag);
            if key == "output" || flag.is_global_set() {
                let remedy = "remove it; `run` has --out, --threads and --quiet";
                return Err(locate(Error::input(format!("a stage cannot set `{key}`"), remedy)));
            }
            for value in &setting.values {
                if is_second_output(flag) {
                    let path = self.output_path(&stage.name, Some(&key));
                    if value != "true" {
                        let remedy = format!("write {key} = true; the file is {}", path.display());
                        return Err(locate(Error::input(
                            "a manifest does not name its outputs",
                            remedy,
                        )));
                    }
                    outputs.insert(key.clone(), path);
                } else if flag.get_value_hint() == ValueHint::FilePath {
                    let path = self
                        .input_path(value, self.manifest.file.folder(&setting.span), &mut needs)
                        .map_err(locate)?;
                    invocation = invocation.set(&key, &path);
                    // A scenario counts by the settings in it, not by its bytes.
                    inputs.extend((key != "config").then(|| Input {
                        key: key.clone(),
                        label: value.clone(),
                        path,
                    }));
                } else {
                    invocation = invocation.set(&key, value);
                }
            }
        }
        let parse = |invocation: &Invocation| {
            invocation.parse().map_err(|(key, error)| {
                let is_at_fault =
                    |setting: &&Setting| flag_for(command, &setting.key).ok().map(key_of) == key;
                let span = stage
                    .settings
                    .iter()
                    .find(is_at_fault)
                    .map_or(&stage.span, |setting| &setting.span);
                self.manifest.file.locate(span.clone(), error)
            })
        };
        let extension = parse(&invocation)?.command.job().ok().and_then(Job::text_extension);
        outputs.insert(
            "output".into(),
            self.output_path(&stage.name, None).with_extension(extension.unwrap_or("parquet")),
        );
        let cli = parse(
            &outputs.iter().fold(invocation, |invocation, (key, path)| invocation.set(key, path)),
        )?;
        let scenario = match cli.command.job().ok().and_then(Job::scenario_source) {
            Some((path, set)) => self.scenario(path, set)?,
            None => Arc::default(),
        };
        Ok(Step {
            name: stage.name.clone(),
            command: command.clone(),
            cli,
            scenario,
            inputs,
            outputs,
            needs,
        })
    }

    /// A file that is named by its path must not be one that a stage writes.
    fn protect_inputs(&self, steps: &[Step]) -> Result<()> {
        let outputs = steps
            .iter()
            .flat_map(|step| step.outputs.values().map(move |path| (identity(path), &step.name)));
        let writers: HashMap<_, _> = outputs.collect();
        for step in steps {
            for input in step.inputs.iter().filter(|input| !input.label.starts_with('@')) {
                if let Some(writer) = writers.get(&identity(&input.path)) {
                    let cause = format!(
                        "stage {} would write over the input {}",
                        quote(writer),
                        quote(&input.label)
                    );
                    let remedy = format!(
                        "to read that stage's output write @{writer}; else rename it, or use another --out"
                    );
                    return Err(self.manifest.file.locate(
                        self.stages[step.name.as_str()].span.clone(),
                        Error::input(cause, remedy),
                    ));
                }
            }
        }
        Ok(())
    }

    fn scenario(&mut self, path: &Path, set: &[(String, String)]) -> Result<Arc<Scenario>> {
        Ok(match self.scenarios.entry((path.to_owned(), set.to_vec())) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(place) => place.insert(Arc::new(Scenario::load(path, set)?)).clone(),
        })
    }

    fn output_path(&self, stage: &str, second: Option<&str>) -> PathBuf {
        self.out
            .join(second.map_or(format!("{stage}.parquet"), |key| format!("{stage}.{key}.parquet")))
    }

    /// A file that exists, or `@stage` or `@stage.output`, whose stage is added to `needs`.
    fn input_path(
        &self,
        value: &str,
        folder: &Path,
        needs: &mut BTreeSet<String>,
    ) -> Result<PathBuf> {
        let Some(reference) = value.strip_prefix('@') else {
            let path = folder.join(value);
            return std::fs::File::open(&path)
                .map(|_| path.clone())
                .map_err(|error| cannot_read(&error).at(path.display()));
        };
        // The key of a case may have dots of its own.
        let parts = reference.rsplit_once('.').filter(|_| !self.stages.contains_key(reference));
        let (name, second) = parts.map_or((reference, None), |(name, key)| (name, Some(key)));
        let stage = self.stages.get(name).ok_or_else(|| {
            let names: Vec<_> =
                self.manifest.stages.iter().map(|stage| stage.name.as_str()).collect();
            Error::input(format!("there is no stage {}", quote(name)), suggest(name, &names))
        })?;
        // An unknown command is reported on its own line, when its stage is planned.
        if let (Some(key), Ok(flags)) = (second, flags_of(&stage.command.values[0])) {
            let keys: Vec<_> = flags.filter(|flag| is_second_output(flag)).map(key_of).collect();
            if !keys.iter().any(|known| known == key) {
                let remedy = suggest(key, &keys.iter().map(String::as_str).collect::<Vec<_>>());
                return Err(Error::input(
                    format!("stage {} has no output {}", quote(name), quote(key)),
                    remedy,
                ));
            }
        }
        needs.insert(name.to_owned());
        Ok(self.output_path(name, second))
    }
}
