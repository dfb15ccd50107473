//! The lock file: how every output of a manifest was made.

use std::{borrow::Cow, collections::BTreeMap, fs, path::Path};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{plan::Plan, record::Record};
use crate::{
    error::{Error, Result},
    store::pending::write_atomically,
    table::paths::cannot_read,
};

pub const NAME: &str = "orbitpipe.lock";
const FORMAT_VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
pub struct LockFile<'a> {
    format_version: u64,
    /// What `--set` gave.
    pub set: BTreeMap<String, String>,
    pub stages: BTreeMap<Cow<'a, str>, Cow<'a, Record>>,
    /// By hash, the sections that the stages name.
    sections: BTreeMap<Cow<'a, str>, Cow<'a, Value>>,
}

#[derive(Deserialize)]
struct Versioned {
    format_version: u64,
}

impl<'a> LockFile<'a> {
    /// `record` gives that of a step, if it has ever run in this folder. For any other, what the
    /// `old` file says is kept, so that a run of one target in a fresh folder loses nothing.
    pub fn new(
        plan: &'a Plan,
        set: &[(String, String)],
        record: impl Fn(usize) -> Option<Cow<'a, Record>>,
        old: impl Fn() -> Option<Self>,
    ) -> Self {
        let (mut stages, mut sections, mut earlier) = (BTreeMap::new(), BTreeMap::new(), None);
        for (number, step) in plan.steps.iter().enumerate() {
            let kept = || earlier.get_or_insert_with(&old).as_mut()?.stages.remove(&*step.name);
            let Some(record) = record(number).or_else(kept) else { continue };
            for hash in record.scenario.values() {
                if !sections.contains_key(hash.as_str()) {
                    let present = step
                        .scenario
                        .fingerprints(step.job.spec.sections)
                        .find(|(_, section)| section.hash() == hash);
                    let kept = || {
                        earlier.get_or_insert_with(&old).as_mut()?.sections.remove(hash.as_str())
                    };
                    let value =
                        present.map(|(_, section)| Cow::Borrowed(&section.value)).or_else(kept);
                    sections.extend(value.map(|value| (Cow::from(hash.clone()), value)));
                }
            }
            stages.insert(Cow::from(&step.name), record);
        }
        Self {
            format_version: FORMAT_VERSION,
            set: set.iter().cloned().collect(),
            stages,
            sections,
        }
    }

    pub fn read(path: &Path) -> Result<Self> {
        const REMEDY: &str =
            "run the manifest without --check first, or name its lock file with --lock";
        let parse = || {
            let bytes = fs::read(path).map_err(|error| cannot_read(&error).with_remedy(REMEDY))?;
            let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
            let damaged = |error| {
                Error::input(format!("it is no lock file, or a damaged one: {error}"), REMEDY)
            };
            let Versioned { format_version } = serde_json::from_slice(bytes).map_err(damaged)?;
            if format_version > FORMAT_VERSION {
                let cause = format!(
                    "it has format {format_version}, and this program reads format {FORMAT_VERSION}"
                );
                return Err(Error::input(cause, "use a newer orbitpipe"));
            }
            serde_json::from_slice(bytes).map_err(damaged)
        };
        parse().map_err(|error| error.at(path.display()))
    }

    /// Refuses a file of the user's that `--lock` names by mistake.
    pub fn check_replaceable(path: &Path) -> Result<()> {
        let outcome = path.exists().then(|| Self::read(path)).transpose();
        outcome
            .map(drop)
            .map_err(|error| error.with_remedy("give --lock another name, or remove this file"))
    }

    /// A file that says the same already is not touched.
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut text = serde_json::to_vec_pretty(self).expect("its keys are text");
        text.push(b'\n');
        if fs::read(path).is_ok_and(|old| old == text) {
            Ok(())
        } else {
            write_atomically(path, &text)
        }
    }
}
