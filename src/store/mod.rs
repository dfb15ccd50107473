//! Where a command's inputs and outputs are: in files, or in memory under a name.

mod archives;
pub mod pending;
pub mod temporary;
pub mod transaction;
pub mod version;

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use bytes::Bytes;

use self::version::Snapshot;
use crate::{
    error::{Error, Result},
    format::source::Source,
    scenario::Resolved,
    table::{
        file::Container,
        paths::{self, display_name, is_stream},
        reader::{Content, Reader},
    },
};

/// Any name that it does not hold in memory is a file's, or `-` for a pipe. Memory holds the same
/// bytes as a file would, so that both are read, checked and hashed by the same code.
#[derive(Default)]
pub struct Store {
    inputs: BTreeMap<PathBuf, Bytes>,
    /// Empty until the stage that writes them has succeeded.
    outputs: Mutex<BTreeMap<PathBuf, Bytes>>,
    /// `None` unless a manifest runs the stage.
    run: Option<Run>,
}

/// What a manifest knows of a stage's files.
pub struct Run {
    /// The inputs as its record will describe them. The stage fails if one changes.
    pub inputs: BTreeMap<PathBuf, Arc<Snapshot>>,
    /// The hashes of what the stage wrote last time, which can be made again and so is not kept.
    pub own_outputs: Vec<String>,
}

impl Store {
    pub fn for_run(run: Run) -> Self {
        Self { run: Some(run), ..Self::default() }
    }

    /// That of an input which is open in the `reader`.
    pub fn hash(&self, name: &Path, reader: &Reader) -> Result<blake3::Hash> {
        let known = self.run.as_ref().and_then(|run| run.inputs.get(name));
        known.map_or_else(|| reader.hash(), |known| Ok(known.hash))
    }

    /// From now on, an input of this `name` is read from these `bytes`.
    pub fn hold(&mut self, name: &Path, bytes: Bytes) -> Result<()> {
        match self.inputs.insert(name.to_owned(), bytes.clone()) {
            Some(earlier) if earlier != bytes => {
                let error = Error::input("two different inputs have this name", "rename one");
                Err(error.at(name.display()))
            }
            _ => Ok(()),
        }
    }

    /// From now on, an output of this `name` stays in memory. A table takes Arrow's file format.
    pub fn capture(&mut self, name: &Path) {
        self.outputs().insert(name.to_owned(), Bytes::new());
    }

    /// What was written to an output that is captured.
    pub fn captured(&self, name: &Path) -> Option<Bytes> {
        self.outputs().get(name).cloned()
    }

    fn outputs(&self) -> MutexGuard<'_, BTreeMap<PathBuf, Bytes>> {
        self.outputs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn holds(&self, name: &Path) -> bool {
        self.inputs.contains_key(name)
    }

    /// Whether an output goes to a file, whose name may then choose its format.
    pub fn is_output_file(&self, name: &Path) -> bool {
        let is_bare_stream = is_stream(name) && name.extension().is_none();
        !is_bare_stream && self.captured(name).is_none()
    }

    /// A table that may be read in pieces.
    pub fn open(&self, name: &Path) -> Result<Reader> {
        match self.inputs.get(name) {
            Some(bytes) => Reader::new(Content::Memory(bytes.clone()), name.display().to_string()),
            None => Reader::open(name),
        }
    }

    /// An input of any format, to be read from front to back.
    pub fn source(&self, name: &Path) -> Result<Source> {
        self.inputs.get(name).cloned().map_or_else(|| Source::open(name), Source::in_memory)
    }

    /// The files in a folder, or else the input itself.
    pub fn inputs_at(&self, name: &Path) -> Result<Vec<PathBuf>> {
        if self.holds(name) { Ok(vec![name.to_owned()]) } else { paths::files_at(name) }
    }

    /// Each of the `overrides` is a dotted key and its value.
    pub fn scenario(&self, name: &Path, overrides: &[(String, String)]) -> Result<Resolved> {
        let source = self.source(name).map_err(|error| error.at(display_name(name)))?;
        Resolved::load(name, source, overrides)
    }

    /// The format of a table that is written under this `name`.
    pub fn container(&self, name: &Path) -> Result<Container> {
        self.captured(name)
            .map_or_else(|| Container::for_output(name), |_| Ok(Container::ArrowFile))
    }
}
