//! What a stage's outputs were made from, and how two such records differ.

use std::{
    collections::{BTreeMap, HashMap},
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    plan::Plan,
    step::{Input, Step},
};
use crate::{
    error::Result,
    scenario::Section,
    store::{Run, Store, version::Snapshot},
    table::metadata::is_set,
    words::quote,
};

/// It holds no clock time, and no path but those from the manifest and within the folder of outputs.
#[derive(Clone, Serialize, Deserialize)]
pub struct Record {
    version: String,
    command: String,
    seed: u64,
    /// The flags that have a value, defaults included.
    settings: BTreeMap<String, Value>,
    /// The hash of each section that the command reads.
    pub scenario: BTreeMap<String, String>,
    inputs: Vec<Hashed>,
    pub outputs: Vec<Hashed>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Hashed {
    key: String,
    pub file: String,
    blake3: String,
    /// The file as it was when this run hashed it.
    #[serde(skip)]
    seen: Option<Arc<Snapshot>>,
}

impl PartialEq for Hashed {
    fn eq(&self, other: &Self) -> bool {
        (&self.key, &self.file, &self.blake3) == (&other.key, &other.file, &other.blake3)
    }
}

/// How a file differs from its record.
#[derive(PartialEq)]
pub enum Damage {
    Missing,
    Altered,
}

/// Of the files that no stage writes. Each is hashed again only if it has changed.
pub struct FileHashes<'a> {
    inputs: HashMap<&'a PathBuf, Mutex<Option<Arc<Snapshot>>>>,
    /// The files of scenarios with a bank, whose models read them again as the stage runs.
    of_banks: HashMap<PathBuf, Result<Arc<Snapshot>>>,
}

fn bank_files(step: &Step) -> impl Iterator<Item = PathBuf> {
    let reads_bank = step.job.spec.sections.contains(&Section::Bank);
    reads_bank.then(|| step.scenario.files()).into_iter().flatten().filter(|file| file.is_file())
}

impl<'a> FileHashes<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let inputs = plan.wanted_steps().flat_map(|step| &step.inputs);
        let inputs = inputs.filter(|input| input.writer.is_none());
        let mut of_banks = HashMap::new();
        for file in plan.wanted_steps().flat_map(bank_files) {
            of_banks.entry(file).or_insert_with_key(|file| Snapshot::take(file).map(Arc::new));
        }
        Self { inputs: inputs.map(|input| (&input.path, Mutex::default())).collect(), of_banks }
    }

    fn now(&self, path: &PathBuf) -> Result<Arc<Snapshot>> {
        let mut last = self.inputs[path].lock().unwrap_or_else(PoisonError::into_inner);
        match last.as_ref().filter(|last| last.is_current()) {
            Some(last) => Ok(last.clone()),
            None => Ok(last.insert(Arc::new(Snapshot::take(path)?)).clone()),
        }
    }
}

impl Hashed {
    fn new(key: &str, file: String, seen: Option<Arc<Snapshot>>) -> Self {
        let blake3 = seen.as_ref().map(|seen| seen.hash.to_string()).unwrap_or_default();
        Self { key: key.into(), file, blake3, seen }
    }

    /// An output as it is now, if that is as recorded.
    pub fn verify(&self, out: &Path) -> std::result::Result<Self, Damage> {
        let seen = Snapshot::take(&out.join(&self.file)).map_err(|_| Damage::Missing)?;
        let now = Self::new(&self.key, self.file.clone(), Some(Arc::new(seen)));
        if now == *self { Ok(now) } else { Err(Damage::Altered) }
    }

    pub fn describe(&self, damage: &Damage, out: &Path) -> String {
        let state = if *damage == Damage::Missing { "is missing" } else { "was altered" };
        format!("{} {state}", out.join(&self.file).display())
    }
}

impl Record {
    /// Taken before the stage runs. `earlier` gives the record of a step that it needs.
    pub fn before<'r>(
        step: &Step,
        files: &FileHashes,
        earlier: impl Fn(usize) -> Option<&'r Self>,
    ) -> Result<Self> {
        let hashed = |input: &Input| {
            let seen = match input.writer {
                Some((writer, key)) => earlier(writer)
                    .and_then(|record| record.outputs.iter().find(|one| one.key == key))
                    .and_then(|output| output.seen.clone()),
                None => Some(files.now(&input.path)?),
            };
            Ok(Hashed::new(input.key, input.label.clone(), seen))
        };
        let mut flags = step.job.flags();
        let flags = flags.as_object_mut().map(std::mem::take).unwrap_or_default().into_iter();
        let sections = step.scenario.fingerprints(step.job.spec.sections);
        Ok(Self {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            command: step.job.spec.name.to_owned(),
            seed: step.job.seed(),
            settings: flags.filter(|(_, value)| is_set(value)).collect(),
            scenario: sections
                .map(|(key, section)| (key.to_owned(), section.hash().to_owned()))
                .collect(),
            inputs: step.inputs.iter().map(hashed).collect::<Result<_>>()?,
            outputs: Vec::new(),
        })
    }

    /// The files of a step that is about to run, which fails unless its inputs stay as recorded.
    /// `last` is the record of its last run.
    pub fn store(&self, step: &Step, files: &FileHashes, last: Option<&Self>) -> Result<Store> {
        let own = self.inputs.iter().filter_map(|input| input.seen.clone().map(Ok));
        let watched =
            own.chain(bank_files(step).filter_map(|file| files.of_banks.get(&file).cloned()));
        let inputs = watched.map(|seen| seen.map(|seen| (seen.path.clone(), seen)));
        let outputs = last.into_iter().flat_map(|last| &last.outputs);
        let own_outputs = outputs.map(|output| output.blake3.clone()).collect();
        Ok(Store::for_run(Run { inputs: inputs.collect::<Result<_>>()?, own_outputs }))
    }

    /// Adds the outputs, once they are in place.
    pub fn complete(&mut self, step: &Step, out: &Path) -> Result<()> {
        let hashed = |(key, name): (&&str, &PathBuf)| {
            let seen = Arc::new(Snapshot::take(&out.join(name))?);
            Ok(Hashed::new(key, name.display().to_string(), Some(seen)))
        };
        self.outputs = step.outputs.iter().map(hashed).collect::<Result<_>>()?;
        Ok(())
    }

    /// Takes the outputs of the `last` run. Fails with a reason if the step needs more, or one has
    /// changed since.
    pub fn inherit(
        &mut self,
        last: &Self,
        step: &Step,
        out: &Path,
    ) -> std::result::Result<(), String> {
        let intact =
            |name: &PathBuf| match last.outputs.iter().find(|one| *name == Path::new(&one.file)) {
                Some(output) => output.verify(out).map_err(|damage| output.describe(&damage, out)),
                None => Err(format!("{} is newly asked for", out.join(name).display())),
            };
        self.outputs = step.outputs.values().map(intact).collect::<std::result::Result<_, _>>()?;
        Ok(())
    }

    /// The first difference in all but the outputs. An input whose hash is not known counts as the
    /// same.
    pub fn change_since(&self, last: &Self) -> Option<String> {
        if last.version != self.version {
            return Some(format!("it was made by version {}", last.version));
        }
        if last.command != self.command {
            return Some("its command changed".into());
        }
        if last.seed != self.seed {
            return Some(format!("`seed` changed from {} to {}", last.seed, self.seed));
        }
        let of_settings = differing(&last.settings, &self.settings).map(|key| {
            let [old, new] =
                [last, self].map(|record| record.settings.get(key).map_or("nothing".into(), shown));
            format!("`{key}` changed from {old} to {new}")
        });
        let of_scenario = || differing(&last.scenario, &self.scenario).map(section_change);
        // A list of inputs says more than the flags that follow from it.
        self.new_or_lost_input(last).or(of_settings).or_else(of_scenario).or_else(|| {
            let differs = |(new, old): &(&Hashed, &Hashed)| {
                new.key != old.key || !new.blake3.is_empty() && new.blake3 != old.blake3
            };
            let changed = self.inputs.iter().zip(&last.inputs).find(differs);
            changed.map(|(new, _)| format!("its input {} changed", new.file))
        })
    }

    fn new_or_lost_input(&self, last: &Self) -> Option<String> {
        let (longer, shorter, verb) = match self.inputs.len().cmp(&last.inputs.len()) {
            std::cmp::Ordering::Equal => return None,
            std::cmp::Ordering::Greater => (self, last, "is new"),
            std::cmp::Ordering::Less => (last, self, "is gone"),
        };
        let common =
            longer.inputs.iter().zip(&shorter.inputs).take_while(|(a, b)| a.file == b.file).count();
        Some(format!("its input {} {verb}", longer.inputs[common].file))
    }
}

fn differing<'a, T: PartialEq>(
    a: &'a BTreeMap<String, T>,
    b: &'a BTreeMap<String, T>,
) -> Option<&'a str> {
    a.keys().chain(b.keys()).find(|&key| a.get(key) != b.get(key)).map(String::as_str)
}

fn shown(value: &Value) -> String {
    value.as_str().map_or_else(|| quote(&value.to_string()), quote)
}

/// Some sections are not the user's own keys, but stand for files or for parts of them.
fn section_change(key: &str) -> String {
    let what = match key {
        "looks" => "a sensor's schedule, limits or `measures`",
        "body" => "an object's body",
        "maneuvers" => "an object's `maneuvers`",
        "orbits" => "an orbit's file",
        "sites" => "a list of sites",
        "iers" => "an IERS file",
        "bank_files" => "a model's file",
        _ => return format!("the scenario's `{key}` changed"),
    };
    format!("{what} changed")
}
