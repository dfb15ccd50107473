//! What a stage's outputs were made from, and how two such records differ.

use std::{
    collections::{BTreeMap, HashMap},
    fs::File,
    io,
    path::{Path, PathBuf},
    sync::OnceLock,
};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    plan::Plan,
    step::{Input, Step},
};
use crate::{
    error::Result,
    table::{
        metadata::is_set,
        paths::{cannot_read, files_at},
    },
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

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Hashed {
    key: String,
    pub file: String,
    blake3: String,
}

/// How a file differs from its record.
#[derive(PartialEq)]
pub enum Damage {
    Missing,
    Altered,
}

fn hash_file(path: &Path) -> io::Result<String> {
    Ok(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().to_string())
}

/// Of a file, or of the hashes of those in a folder.
fn checked_hash(path: &Path) -> Result<String> {
    let hash =
        |file: &Path| hash_file(file).map_err(|error| cannot_read(&error).at(file.display()));
    if !path.is_dir() {
        return hash(path);
    }
    let hashes: String = files_at(path)?.iter().map(|file| hash(file)).collect::<Result<_>>()?;
    Ok(blake3::hash(hashes.as_bytes()).to_string())
}

/// Of the inputs that no stage writes. Each is read once, however many stages it goes to.
pub struct FileHashes<'a>(HashMap<&'a PathBuf, OnceLock<Result<String>>>);

impl<'a> FileHashes<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let files = plan
            .wanted_steps()
            .flat_map(|step| &step.inputs)
            .filter(|input| input.writer.is_none());
        Self(files.map(|input| (&input.path, OnceLock::new())).collect())
    }
}

impl Hashed {
    pub fn damage(&self, out: &Path) -> Option<Damage> {
        match hash_file(&out.join(&self.file)) {
            Ok(hash) => (hash != self.blake3).then_some(Damage::Altered),
            Err(_) => Some(Damage::Missing),
        }
    }

    pub fn describe(&self, damage: &Damage, out: &Path) -> String {
        let state = if *damage == Damage::Missing { "is missing" } else { "was altered" };
        format!("{} {state}", out.join(&self.file).display())
    }
}

impl Record {
    /// Taken before the stage runs, so that an input that changes meanwhile causes another run.
    /// `earlier` gives the record of a step that it needs.
    pub fn before<'r>(
        step: &Step,
        files: &FileHashes,
        earlier: impl Fn(usize) -> Option<&'r Self>,
    ) -> Result<Self> {
        let hashed = |input: &Input| {
            let blake3 = match input.writer {
                Some((writer, key)) => {
                    let output = earlier(writer)
                        .and_then(|record| record.outputs.iter().find(|one| one.key == key));
                    output.map(|output| output.blake3.clone()).unwrap_or_default()
                }
                None => files.0[&input.path].get_or_init(|| checked_hash(&input.path)).clone()?,
            };
            Ok(Hashed { key: input.key.into(), file: input.label.clone(), blake3 })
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

    /// Adds the outputs, once they are in place.
    pub fn complete(&mut self, step: &Step, out: &Path) -> Result<()> {
        let hashed = |(key, name): (&&str, &PathBuf)| {
            Ok(Hashed {
                key: (*key).into(),
                file: name.display().to_string(),
                blake3: checked_hash(&out.join(name))?,
            })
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
                Some(output) => output
                    .damage(out)
                    .map_or(Ok(output.clone()), |damage| Err(output.describe(&damage, out))),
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
