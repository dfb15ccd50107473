//! From one stage of a manifest to a checked command.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    path::{Path, PathBuf},
    sync::Arc,
};

use clap::{Arg, Subcommand, ValueHint};

use super::{
    cli::{Command, StageCommand},
    glob,
    invocation::{Invocation, flag_for, flags_of, key_of},
    manifest::{Declaration, Manifest, Resources},
};
use crate::{
    error::{Error, Result},
    scenario::Scenario,
    stage::{Job, SECOND_OUTPUTS},
    table::paths::{cannot_read, identity},
    words::{quote, suggest},
};

/// Second outputs that cost nothing and cannot fail, so they are written without being asked for.
const ALWAYS_WRITTEN: [&str; 5] = ["residuals", "posterior", "verdict", "cardinality", "misses"];

pub struct Step {
    pub name: String,
    pub command: String,
    /// With every input and output.
    pub invocation: Invocation,
    pub job: Box<dyn Job>,
    pub scenario: Arc<Scenario>,
    pub inputs: Vec<Input>,
    /// By key, within the folder of outputs. The main one is `output`.
    pub outputs: BTreeMap<&'static str, PathBuf>,
    pub resources: Resources,
}

pub struct Input {
    pub key: &'static str,
    /// `@stage`, or its path from the manifest.
    pub label: String,
    pub path: PathBuf,
    /// The number of the step that writes it, and that output's key.
    pub writer: Option<(usize, &'static str)>,
}

impl Step {
    /// The numbers of the steps whose outputs it reads.
    pub fn needs(&self) -> impl Iterator<Item = usize> {
        self.inputs.iter().filter_map(|input| Some(input.writer?.0))
    }

    /// The files and folders that it reads and no step writes, with those of its scenario.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        let own = self.inputs.iter().filter(|input| input.writer.is_none());
        own.map(|input| input.path.clone())
            .chain(self.scenario.files().into_iter().filter(|_| !self.job.sections().is_empty()))
    }
}

pub fn is_second_output(flag: &Arg) -> bool {
    flag.get_help_heading() == Some(SECOND_OUTPUTS)
}

/// `run` decides these for all stages.
pub fn is_reserved(flag: &Arg) -> bool {
    key_of(flag) == "output" || flag.is_global_set()
}

/// A step's output, within the folder of outputs.
fn file_name(step: &str, key: &str, extension: &str) -> PathBuf {
    if key == "output" {
        format!("{step}.{extension}")
    } else {
        format!("{step}.{key}.{extension}")
    }
    .into()
}

pub struct Builder<'a> {
    manifest: &'a Manifest,
    out: &'a Path,
    numbers: HashMap<&'a str, usize>,
    /// Every value that starts with `@`, without it.
    references: HashSet<&'a str>,
}

impl<'a> Builder<'a> {
    pub fn new(manifest: &'a Manifest, out: &'a Path) -> Self {
        let values = manifest
            .stages
            .iter()
            .flat_map(|stage| &stage.settings)
            .flat_map(|setting| &setting.values);
        Self {
            manifest,
            out,
            numbers: manifest.stages.iter().map(|stage| stage.name.as_str()).zip(0..).collect(),
            references: values.filter_map(|value| value.strip_prefix('@')).collect(),
        }
    }

    /// Its scenario is still to be loaded.
    pub fn step(&self, stage: &Declaration) -> Result<Step> {
        let (mut invocation, inputs, mut outputs) = self.arguments(stage, true)?;
        let mut job = self.parse(stage, &invocation)?;
        job.check().map_err(|error| self.manifest.file.locate(stage.span.clone(), error))?;
        let main = file_name(&stage.name, "output", job.text_extension().unwrap_or("parquet"));
        job.set_output(self.out.join(&main));
        invocation = invocation.set("output", self.out.join(&main));
        outputs.insert("output", main);
        let (name, command) = (stage.name.clone(), stage.command.values[0].clone());
        Ok(Step {
            name,
            command,
            invocation,
            job,
            scenario: Arc::default(),
            inputs,
            outputs,
            resources: stage.resources,
        })
    }

    /// Unless `is_exact`, the main output of every other stage is taken to be a table.
    fn arguments(
        &self,
        stage: &Declaration,
        is_exact: bool,
    ) -> Result<(Invocation, Vec<Input>, BTreeMap<&'static str, PathBuf>)> {
        let (file, command) = (&self.manifest.file, &stage.command.values[0]);
        let flags =
            flags_of(command).map_err(|error| file.locate(stage.command.span.clone(), error))?;
        if !StageCommand::has_subcommand(command) {
            let remedy = "run it by itself; to use another manifest's stages, `include` it";
            let error = Error::input(format!("a stage cannot be `{command}`"), remedy);
            return Err(file.locate(stage.command.span.clone(), error));
        }
        let is_read = |key: &&str| {
            ALWAYS_WRITTEN.contains(key)
                || self.references.contains(&*format!("{}.{key}", stage.name))
        };
        let mut seconds =
            Vec::from_iter(flags.filter(|flag| is_second_output(flag)).map(key_of).filter(is_read));
        let (mut invocation, mut inputs) = (Invocation::new(command), Vec::new());
        for setting in &stage.settings {
            let locate = |error| file.locate(setting.span.clone(), error);
            let flag = flag_for(command, &setting.key).map_err(locate)?;
            let key = key_of(flag);
            if is_reserved(flag) {
                let remedy = "remove it; `run` has --out, --threads and --quiet, \
                    and a stage has `resources`";
                return Err(locate(Error::input(format!("a stage cannot set `{key}`"), remedy)));
            }
            for value in &setting.values {
                if is_second_output(flag) {
                    if value == "false" {
                        continue;
                    } else if value != "true" {
                        let path = self.out.join(file_name(&stage.name, key, "parquet"));
                        let remedy = format!("write {key} = true; the file is {}", path.display());
                        return Err(locate(Error::input(
                            "a manifest does not name its outputs",
                            remedy,
                        )));
                    }
                    seconds.push(key);
                } else if flag.get_value_hint() == ValueHint::FilePath {
                    let found = match value.strip_prefix('@') {
                        Some(reference) => {
                            self.output_of(key, reference, is_exact).map(|input| vec![input])
                        }
                        None => self.files(key, value, file.folder(&setting.span)),
                    };
                    for input in found.map_err(locate)? {
                        invocation = invocation.push(key, &input.path);
                        // A scenario counts by the settings in it, not by its bytes.
                        inputs.extend((key != "config").then_some(input));
                    }
                } else {
                    invocation = invocation.push(key, value);
                }
            }
        }
        let outputs = BTreeMap::from_iter(
            seconds.into_iter().map(|key| (key, file_name(&stage.name, key, "parquet"))),
        );
        let invocation =
            outputs.iter().fold(invocation, |all, (key, name)| all.set(key, self.out.join(name)));
        Ok((invocation, inputs, outputs))
    }

    fn parse(&self, stage: &Declaration, invocation: &Invocation) -> Result<Box<dyn Job>> {
        let locate =
            |key: Option<&str>, error| self.manifest.file.locate(stage.span_of(key), error);
        match invocation.parse().map_err(|(key, error)| locate(key.as_deref(), error))?.command {
            Command::Stage(command) => Ok(command.into_job()),
            _ => unreachable!("other commands have been refused"),
        }
    }

    /// A file that exists, or those that match a pattern.
    fn files(&self, key: &'static str, value: &str, folder: &Path) -> Result<Vec<Input>> {
        let path = folder.join(value);
        let paths = match glob::is_pattern(value) && !path.exists() {
            true => glob::find(folder, value, &self.manifest.out)?
                .into_iter()
                .map(|found| found.path.into())
                .collect(),
            false => vec![path],
        };
        let input = |path: PathBuf| {
            let found =
                std::fs::metadata(&path).map_err(|error| cannot_read(&error).at(path.display()))?;
            if found.is_dir() && self.manifest.out.starts_with(identity(&path)) {
                let remedy = "use a pattern such as FOLDER/*.tdm, or another --out";
                return Err(Error::input(
                    "the outputs would be in this folder, and be read with it",
                    remedy,
                )
                .at(path.display()));
            }
            let whole = std::path::absolute(&path).unwrap_or_else(|_| path.clone());
            let label =
                whole.strip_prefix(&self.manifest.folder).unwrap_or(&whole).display().to_string();
            Ok(Input { key, label, path, writer: None })
        };
        paths.into_iter().map(input).collect()
    }

    /// `reference` is `stage` or `stage.output`.
    fn output_of(&self, key: &'static str, reference: &str, is_exact: bool) -> Result<Input> {
        // The name of a case may have dots of its own.
        let parts = reference.rsplit_once('.').filter(|_| !self.numbers.contains_key(reference));
        let (name, second) = parts.map_or((reference, None), |(name, key)| (name, Some(key)));
        let number = *self.numbers.get(name).ok_or_else(|| self.manifest.no_stage(name, &[]))?;
        let writer = &self.manifest.stages[number];
        // A fault of the writer's is reported on its own line, when its stage is planned.
        let (mut output, mut extension) = ("output", "parquet");
        if let Ok(flags) = flags_of(&writer.command.values[0]) {
            let keys = Vec::from_iter(flags.filter(|flag| is_second_output(flag)).map(key_of));
            if let Some(second) = second {
                output = keys.iter().find(|known| **known == second).ok_or_else(|| {
                    Error::input(
                        format!("stage {} has no output {}", quote(name), quote(second)),
                        suggest(second, &keys),
                    )
                })?;
            } else if is_exact && StageCommand::may_write_text(&writer.command.values[0]) {
                let job =
                    self.arguments(writer, false).and_then(|found| self.parse(writer, &found.0));
                extension = job.ok().and_then(|job| job.text_extension()).unwrap_or(extension);
            }
        }
        let path = self.out.join(file_name(name, output, extension));
        Ok(Input { key, label: format!("@{reference}"), path, writer: Some((number, output)) })
    }
}
