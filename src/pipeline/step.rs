//! From one stage of a manifest to a checked command.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{
    commands::{self, StageCommand, is_reserved},
    glob,
    manifest::{Declaration, Manifest, Resources},
};
use crate::{
    error::{Error, Result},
    scenario::Resolved,
    stage::{
        common::{CONFIG, STRICT},
        console::Console,
        job::Job,
        keys::{Keys, flag_for, key_of},
        spec::{MAIN_OUTPUT, Port},
    },
    table::paths::{cannot_read, identity},
    words::{quote, suggest},
};

pub struct Step {
    pub name: String,
    pub command: StageCommand,
    /// With every input and output.
    pub keys: Keys,
    pub job: Job,
    pub scenario: Arc<Resolved>,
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
    /// What it speaks through.
    pub fn console(&self, of_run: &Console) -> Console {
        of_run.for_stage(&self.name).strict_if(self.keys.is_on(STRICT))
    }

    /// The numbers of the steps whose outputs it reads.
    pub fn needs(&self) -> impl Iterator<Item = usize> {
        self.inputs.iter().filter_map(|input| Some(input.writer?.0))
    }

    /// The files and folders that it reads and no step writes, with those of its scenario.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        let own = self.inputs.iter().filter(|input| input.writer.is_none());
        own.map(|input| input.path.clone())
            .chain(self.scenario.files().into_iter().filter(|_| !self.job.spec.sections.is_empty()))
    }
}

/// A step's output, within the folder of outputs.
fn file_name(step: &str, key: &str, extension: &str) -> PathBuf {
    if key == MAIN_OUTPUT {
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
        let (mut keys, inputs, mut outputs) = self.arguments(stage, true)?;
        let mut job = self.parse(stage, &keys)?;
        job.check().map_err(|error| self.manifest.file.locate(stage.span.clone(), error))?;
        let main = file_name(&stage.name, MAIN_OUTPUT, job.extension());
        job.files.set(MAIN_OUTPUT, vec![self.out.join(&main)]);
        keys.set(MAIN_OUTPUT, self.out.join(&main));
        outputs.insert(MAIN_OUTPUT, main);
        Ok(Step {
            name: stage.name.clone(),
            command: self.command(stage)?,
            keys,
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
    ) -> Result<(Keys, Vec<Input>, BTreeMap<&'static str, PathBuf>)> {
        let (file, command) = (&self.manifest.file, self.command(stage)?);
        let is_written = |port: &&Port| {
            port.is_always_written
                || self.references.contains(&*format!("{}.{}", stage.name, port.key))
        };
        let spec = command.entry.spec;
        let mut seconds =
            Vec::from_iter(spec.second_outputs().iter().filter(is_written).map(|port| port.key));
        let (mut keys, mut inputs) = (Keys::default(), Vec::new());
        for setting in &stage.settings {
            let locate = |error| file.locate(setting.span.clone(), error);
            let flag = flag_for(command.flags, &setting.key).map_err(locate)?;
            let key = key_of(flag);
            if is_reserved(flag) {
                let remedy = "remove it; `run` has --out, --threads and --quiet, \
                    and a stage has `resources`";
                return Err(locate(Error::input(format!("a stage cannot set `{key}`"), remedy)));
            }
            for value in &setting.values {
                if command.is_second_output(key) {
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
                } else if key == CONFIG || spec.input(key).is_some() {
                    let found = match value.strip_prefix('@') {
                        Some(reference) => {
                            self.output_of(key, reference, is_exact).map(|input| vec![input])
                        }
                        None => self.files(key, value, file.folder(&setting.span)),
                    };
                    for input in found.map_err(locate)? {
                        keys.push(key, &input.path);
                        // A scenario counts by the settings in it, not by its bytes.
                        inputs.extend((key != CONFIG).then_some(input));
                    }
                } else {
                    keys.push(key, value);
                }
            }
        }
        let outputs = BTreeMap::from_iter(
            seconds.into_iter().map(|key| (key, file_name(&stage.name, key, "parquet"))),
        );
        outputs.iter().for_each(|(key, name)| keys.set(key, self.out.join(name)));
        Ok((keys, inputs, outputs))
    }

    fn command(&self, stage: &Declaration) -> Result<StageCommand> {
        commands::find(&stage.command.values[0])
            .map_err(|error| self.manifest.file.locate(stage.command.span.clone(), error))
    }

    fn parse(&self, stage: &Declaration, keys: &Keys) -> Result<Job> {
        let job = self.command(stage)?.parse(keys);
        job.map_err(|(key, error)| self.manifest.file.locate(stage.span_of(key.as_deref()), error))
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
        let (mut output, mut extension) = (MAIN_OUTPUT, "parquet");
        if let Ok(StageCommand { entry, .. }) = self.command(writer) {
            let keys = Vec::from_iter(entry.spec.second_outputs().iter().map(|port| port.key));
            if let Some(second) = second {
                output = keys.iter().find(|known| **known == second).ok_or_else(|| {
                    Error::input(
                        format!("stage {} has no output {}", quote(name), quote(second)),
                        suggest(second, &keys),
                    )
                })?;
            } else if is_exact && entry.spec.main_output().kinds.is_empty() {
                let job =
                    self.arguments(writer, false).and_then(|found| self.parse(writer, &found.0));
                extension = job.map_or(extension, |job| job.extension());
            }
        }
        let path = self.out.join(file_name(name, output, extension));
        Ok(Input { key, label: format!("@{reference}"), path, writer: Some((number, output)) })
    }
}
