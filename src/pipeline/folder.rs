//! What `run` keeps in a folder of outputs: a guard against a second run, and each stage's stamp.

use std::{
    collections::{BTreeMap, HashSet},
    fs::{self, File, TryLockError},
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use super::{manifest::stage_of, plan::Plan, record::Record};
use crate::{
    error::Result,
    stage::console::Console,
    store::{
        pending::{cannot_write, write_atomically},
        temporary::{is_temporary, sweep},
    },
    words::list,
};

const STAMPS: &str = ".stamps";

/// Saved as soon as a stage's outputs are in place, so that a run that is killed loses no more.
#[derive(Serialize, Deserialize)]
pub struct Stamp {
    pub record: Record,
    /// They hold for as long as the outputs do, so they are repeated.
    pub warnings: Vec<String>,
    /// Only stamps have this, so that tables and lock files do not depend on the build.
    #[serde(default)]
    build: String,
}

/// The hash of the program's sources, its compiled-in data and its compiler, from `build.rs`.
const BUILD: &str = env!("ORBITPIPE_BUILD");

fn stamp_path(out: &Path, step: &str) -> PathBuf {
    out.join(STAMPS).join(format!("{step}.json"))
}

impl Stamp {
    pub fn new(record: Record, warnings: Vec<String>) -> Self {
        Self { record, warnings, build: BUILD.into() }
    }

    pub fn is_of_this_build(&self) -> bool {
        self.build == BUILD
    }

    /// Without one, the reason to run the step.
    pub fn read(out: &Path, step: &str) -> std::result::Result<Self, &'static str> {
        let text = fs::read(stamp_path(out, step)).map_err(|_| "it has not run here yet")?;
        serde_json::from_slice(&text).map_err(|_| "its stamp is unreadable")
    }

    pub fn save(&self, out: &Path, step: &str) -> Result<()> {
        write_atomically(&stamp_path(out, step), serde_json::json!(self).to_string().as_bytes())
    }
}

/// Keeps other runs out of a folder until it is dropped. The system frees it if this one is killed.
pub struct Guard {
    _file: File,
}

impl Guard {
    /// Waits for any other run to end.
    pub fn take(out: &Path, console: &Console) -> Result<Self> {
        let path = out.join(STAMPS).join(".guard");
        let for_writing = fs::create_dir_all(out.join(STAMPS))
            .and_then(|()| File::options().append(true).create(true).open(&path));
        // A read-only folder may still be up to date.
        let file = for_writing
            .or_else(|error| File::open(&path).map_err(|_| cannot_write(out, &error)))?;
        let outcome = file.try_lock().or_else(|error| match error {
            TryLockError::WouldBlock => {
                console.say(&format!("Waiting for another run in {} to end", out.display()));
                file.lock()
            }
            TryLockError::Error(error) => Err(error),
        });
        if let Err(error) = outcome {
            console.warn(format!(
                "{} cannot be locked ({error}), so start no second run in it",
                out.display()
            ));
        }
        Ok(Self { _file: file })
    }

    /// The same, for a reader, which makes no folder.
    pub fn take_if_used(out: &Path, console: &Console) -> Option<Self> {
        out.join(STAMPS).exists().then(|| Self::take(out, console).ok()).flatten()
    }

    /// Removes what a killed run left half written. Returns a line for each folder that holds the
    /// outputs of cases that are gone, which would be taken for the present ones.
    pub fn tidy(&self, plan: &Plan) -> Vec<String> {
        let mut folders = BTreeMap::from([(Path::new(""), HashSet::new())]);
        for name in plan.steps.iter().flat_map(|step| step.outputs.values()) {
            let folder = name.parent().unwrap_or(name);
            folders.entry(folder).or_default().extend(name.file_name());
            folders.entry(Path::new("")).or_default().insert(folder.as_os_str());
        }
        let entries = |folder: &Path| {
            sweep(folder);
            fs::read_dir(folder).into_iter().flatten().flatten().filter(|one| !is_temporary(one))
        };
        // At the top, a stage's file is left when it gains cases, and its folder when it loses them.
        let stages = HashSet::<_>::from_iter(plan.steps.iter().map(|step| stage_of(&step.name)));
        let is_of_a_stage = |entry: &fs::DirEntry| {
            let name = entry.file_name().to_string_lossy().into_owned();
            let stage = name.split('.').next().unwrap_or_default();
            let stamp = if entry.path().is_dir() {
                plan.out.join(STAMPS).join(stage)
            } else {
                stamp_path(&plan.out, stage)
            };
            stages.contains(stage) && stamp.exists()
        };
        let lines = folders.into_iter().filter_map(|(folder, expected)| {
            sweep(&plan.out.join(STAMPS).join(folder));
            let path: PathBuf = plan.out.join(folder).components().collect();
            let strays = entries(&path).filter(|entry| !expected.contains(&*entry.file_name()));
            let strays = strays.filter(|entry| folder != Path::new("") || is_of_a_stage(entry));
            let mut names = Vec::from_iter(
                strays.map(|entry| entry.file_name().to_string_lossy().into_owned()),
            );
            names.sort();
            (!names.is_empty()).then(|| {
                format!("Of no present case, {} also holds {}", path.display(), list(&names))
            })
        });
        lines.collect()
    }
}
