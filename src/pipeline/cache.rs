//! Deciding by content whether a stage is out of date.

use std::{
    collections::BTreeMap,
    fs::File,
    io,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::plan::Step;
use crate::{
    error::Result,
    stage::write_atomically,
    table::file::{cannot_read, files_at},
};

/// What a stage's outputs were made from, kept in `<out>/.stamps/<stage>.json`.
#[derive(Serialize, Deserialize)]
pub struct Stamp {
    version: String,
    command: String,
    /// The hash of each setting, and of each section of the scenario that the command reads.
    settings: BTreeMap<String, String>,
    /// Each input's key and hash.
    inputs: Vec<(String, String)>,
    outputs: BTreeMap<String, String>,
    /// They hold for as long as the outputs do, so they are repeated.
    warnings: Vec<String>,
}

pub enum Freshness {
    UpToDate {
        warnings: Vec<String>,
    },
    /// With the reason.
    Stale(String),
}

fn hash_file(path: &Path) -> io::Result<String> {
    Ok(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().to_string())
}

/// Of a file, or of those in a folder.
fn checked_hash(path: &Path) -> Result<String> {
    let hash =
        |file: &PathBuf| hash_file(file).map_err(|error| cannot_read(&error).at(file.display()));
    files_at(path)?.iter().map(hash).collect()
}

fn stamp_path(out: &Path, step: &Step) -> PathBuf {
    out.join(".stamps").join(format!("{}.json", step.name))
}

impl Stamp {
    /// Taken before the stage runs, so that an input that changes meanwhile causes another run.
    pub fn before(step: &Step) -> Result<Self> {
        let mut flags = step.job().settings(&step.scenario);
        flags["seed"] = step.job().seed().into();
        let sections = flags["scenario"].take();
        let hashed = |values: &Value, owner: &str| -> Vec<_> {
            let hash = |value: &Value| blake3::hash(value.to_string().as_bytes()).to_string();
            values
                .as_object()
                .into_iter()
                .flatten()
                .map(|(key, value)| (format!("{owner}`{key}`"), hash(value)))
                .collect()
        };
        Ok(Self {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            command: step.command.clone(),
            settings: [hashed(&flags, ""), hashed(&sections, "the scenario's ")]
                .concat()
                .into_iter()
                .collect(),
            inputs: step
                .inputs
                .iter()
                .map(|input| Ok((input.key.clone(), checked_hash(&input.path)?)))
                .collect::<Result<_>>()?,
            outputs: BTreeMap::new(),
            warnings: Vec::new(),
        })
    }

    /// Compares it with the stamp of the last run.
    pub fn freshness(&self, step: &Step, out: &Path) -> Freshness {
        let Ok(text) = std::fs::read(stamp_path(out, step)) else {
            return Freshness::Stale("it has not run here yet".into());
        };
        let Ok(last) = serde_json::from_slice::<Self>(&text) else {
            return Freshness::Stale("its stamp is unreadable".into());
        };
        self.change_since(&last, step)
            .map_or(Freshness::UpToDate { warnings: last.warnings }, Freshness::Stale)
    }

    fn change_since(&self, last: &Self, step: &Step) -> Option<String> {
        if last.version != self.version {
            return Some(format!("it was made by version {}", last.version));
        }
        if last.command != self.command {
            return Some("its command changed".into());
        }
        let mut keys = self.settings.keys().chain(last.settings.keys());
        if let Some(key) = keys.find(|&key| self.settings.get(key) != last.settings.get(key)) {
            return Some(format!("{key} changed"));
        }
        if last.inputs.len() != self.inputs.len() {
            return Some("its list of inputs changed".into());
        }
        if let Some(index) =
            (0..self.inputs.len()).find(|&index| self.inputs[index] != last.inputs[index])
        {
            return Some(format!("its input {} changed", step.inputs[index].label));
        }
        step.outputs.iter().find_map(|(key, path)| match hash_file(path) {
            Ok(hash) if last.outputs.get(key) == Some(&hash) => None,
            Ok(_) => Some(format!("{} was altered", path.display())),
            Err(_) => Some(format!("{} is missing", path.display())),
        })
    }

    /// Records the outputs, once they are in place.
    pub fn save(mut self, step: &Step, out: &Path, warnings: Vec<String>) -> Result<()> {
        self.warnings = warnings;
        for (key, path) in &step.outputs {
            self.outputs.insert(key.clone(), checked_hash(path)?);
        }
        write_atomically(
            &stamp_path(out, step),
            format!("{:#}\n", serde_json::json!(self)).as_bytes(),
        )
    }
}
