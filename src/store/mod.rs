//! Where a command's inputs and outputs are: in files, or in memory under a name.

pub mod pending;

use std::{
    collections::BTreeMap,
    io::Write,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

use bytes::Bytes;

use self::pending::{Pending, cannot_write};
use crate::{
    error::{Error, Result},
    format::source::Source,
    scenario::Resolved,
    table::{
        file::{Container, Fallible},
        paths::{self, display_name, identity, is_pipe},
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
}

impl Store {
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
        !is_pipe(name) && self.captured(name).is_none()
    }

    /// A table that may be read in pieces.
    pub fn open(&self, name: &Path) -> Result<Reader> {
        self.held_table(name).unwrap_or_else(|| Reader::open(name))
    }

    /// A table that will be read whole, so that a pipe needs no temporary file.
    pub fn open_whole(&self, name: &Path) -> Result<Reader> {
        self.held_table(name).unwrap_or_else(|| Reader::open_whole(name))
    }

    fn held_table(&self, name: &Path) -> Option<Result<Reader>> {
        let bytes = self.inputs.get(name)?.clone();
        Some(Reader::new(Content::Memory(bytes), name.display().to_string()))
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

    pub fn begin(&self) -> Transaction<'_> {
        let (taken, files, in_memory) = Default::default();
        Transaction { store: self, taken, files, in_memory }
    }
}

/// The outputs of one stage. They all appear when it is committed, and none does if it is dropped.
pub struct Transaction<'a> {
    store: &'a Store,
    /// Every file read or written so far, so that none is written over.
    taken: Vec<PathBuf>,
    files: Vec<Pending>,
    in_memory: Vec<(PathBuf, Bytes)>,
}

impl Transaction<'_> {
    /// Keeps an input from being written over.
    pub fn protect(&mut self, name: &Path) {
        self.taken.extend((!is_pipe(name) && !self.store.holds(name)).then(|| identity(name)));
    }

    /// Lets an output take the place of an input.
    pub fn release(&mut self, name: &Path) {
        self.taken.retain(|file| *file != identity(name));
    }

    pub fn write(
        &mut self,
        name: &Path,
        content: impl FnOnce(&mut (dyn Write + Send)) -> Fallible<()>,
    ) -> Result<()> {
        if self.store.captured(name).is_some() {
            let mut bytes = Vec::new();
            content(&mut bytes).map_err(|error| cannot_write(name, &*error))?;
            self.in_memory.push((name.to_owned(), bytes.into()));
            return Ok(());
        }
        if self.taken.contains(&identity(name)) {
            let cause = "this output would replace one of the command's inputs or other outputs";
            return Err(Error::input(cause, "give it a name of its own").at(name.display()));
        }
        self.taken.push(identity(name));
        self.files.push(Pending::write(name, content)?);
        Ok(())
    }

    pub fn commit(self) -> Result<()> {
        Pending::commit_all(self.files)?;
        self.store.outputs().extend(self.in_memory);
        Ok(())
    }
}
