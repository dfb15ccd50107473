//! The outputs of one stage, which appear together and destroy nothing that they should not.

use std::{
    collections::HashSet,
    fs::File,
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
};

use bytes::Bytes;

use super::{
    Store,
    archives::{self, Turn},
    pending::{Pending, cannot_write},
    temporary::sweep,
    version::{FileId, Pipe, Version},
};
use crate::{
    error::{Error, Result},
    table::{
        file::Fallible,
        paths::{identity, is_pipe, is_stream},
    },
    words::count,
};

/// News of the files, which says nothing about the results.
pub enum Notice {
    Waiting(String),
    Warning(String),
}

/// All of the outputs appear when it is committed, and none does if it is dropped.
pub struct Transaction<'a> {
    store: &'a Store,
    tell: Box<dyn Fn(Notice) + 'a>,
    /// Every file read or written so far, so that none is written over.
    taken: HashSet<FileId>,
    /// The inputs as they were before they were read.
    read: Vec<(PathBuf, Version)>,
    files: Vec<Pending>,
    in_memory: Vec<(PathBuf, Bytes)>,
    turns: Vec<Turn>,
}

impl<'a> Transaction<'a> {
    pub fn begin(store: &'a Store, tell: impl Fn(Notice) + 'a) -> Self {
        let (taken, read, files, in_memory, turns) = Default::default();
        Self { store, tell: Box::new(tell), taken, read, files, in_memory, turns }
    }

    fn is_file(&self, output: &Path) -> bool {
        self.store.captured(output).is_none() && !is_stream(output)
    }

    /// Removes what killed commands left beside an `output`. A manifest does that once for all.
    pub fn tidy(&self, output: &Path) {
        if self.store.run.is_none() && self.is_file(output) {
            identity(output).parent().map(sweep);
        }
    }

    /// A folder for scratch data on the disk that will hold the `output`.
    pub fn scratch_folder(&self, output: &Path) -> PathBuf {
        let target = if self.is_file(output) { identity(output) } else { PathBuf::new() };
        target
            .ancestors()
            .find(|folder| folder.is_dir())
            .map_or_else(std::env::temp_dir, Into::into)
    }

    /// Keeps an input from being written over. Call it before the input is read.
    pub fn protect(&mut self, name: &Path) {
        if !self.store.holds(name) {
            self.taken.extend(FileId::of(name, Pipe::Input));
            self.read.extend(Version::of(name).map(|version| (name.to_owned(), version)));
        }
    }

    /// Whether writing the `output` would replace the `input`.
    pub fn replaces(&self, output: &Path, input: &Path) -> bool {
        let is_same = || {
            let id = FileId::of(input, Pipe::Input);
            identity(output) == identity(input)
                || id.is_some() && id == FileId::of(output, Pipe::Output)
        };
        self.is_file(output) && !self.store.holds(input) && is_same()
    }

    /// Lets the `output` take the place of an `input`, if it is that file.
    pub fn release(&mut self, output: &Path, input: &Path) {
        if self.replaces(output, input) {
            FileId::of(output, Pipe::Output).map(|id| self.taken.remove(&id));
        }
    }

    /// Waits until no other command is adding to an `archive`, and keeps them out until the end.
    pub fn take_turn(&mut self, archive: &Path) -> Result<()> {
        let (target, name) = (identity(archive), archive.display());
        if self.turns.iter().any(|turn| turn.target == target) {
            return Ok(());
        }
        let waits = || {
            (self.tell)(Notice::Waiting(format!("Waiting for another command that writes {name}")))
        };
        let turn = match Turn::take(&target, waits) {
            Ok(turn) => turn,
            Err(error) if error.kind() == ErrorKind::Unsupported || is_lockless(&error) => {
                (self.tell)(Notice::Warning(format!(
                    "{name} cannot be locked ({error}), so let only one command at a time write it"
                )));
                Turn::unlocked(&target)
            }
            Err(error) => return Err(cannot_write(archive, &error)),
        };
        self.turns.push(turn);
        Ok(())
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
        // Two tables in one stream could not be told apart.
        let stream = || (name != Path::new("/dev/null")).then(|| FileId::Path(name.to_owned()));
        if FileId::of(name, Pipe::Output).or_else(stream).is_some_and(|id| !self.taken.insert(id)) {
            let cause = "this output would replace one of the command's inputs or other outputs";
            return Err(Error::input(cause, "give it a name of its own").at(name.display()));
        }
        let redirected = if is_pipe(name) { Path::new("/dev/stdout") } else { name };
        if is_stream(name) && archives::open(redirected, false).is_some() {
            let remedy = "to add to it, name it as an input of `compress` and after -o";
            return Err(Error::input(
                "the output goes to the end of an archive, and would spoil it",
                remedy,
            ));
        }
        self.files.push(Pending::write(name, content)?);
        Ok(())
    }

    pub fn commit(mut self) -> Result<()> {
        self.check_inputs()?;
        let mut files = std::mem::take(&mut self.files);
        // Commands that take turns in one order cannot hold each other up for good.
        files.sort_by_key(|file| file.places().map(|[_, target]| target.to_owned()));
        files.iter().try_for_each(|file| self.save_records(file))?;
        Pending::commit_all(files)?;
        for folder in self.turns.iter().filter_map(|turn| turn.target.parent()) {
            // An addition that has been reported must outlast a power cut. Not every system can say.
            let _ = File::open(folder).and_then(|folder| folder.sync_all());
        }
        self.store.outputs().extend(self.in_memory);
        Ok(())
    }

    fn check_inputs(&self) -> Result<()> {
        if let Some(run) = &self.store.run {
            return run.inputs.values().try_for_each(|input| input.check());
        }
        for (name, _) in self.read.iter().filter(|(name, version)| version.was_edited(name)) {
            (self.tell)(Notice::Warning(format!(
                "{} changed while the command ran, so the output may not follow from it; run it again",
                name.display()
            )));
        }
        Ok(())
    }

    /// Keeps the archive that a `file` will replace, if that has records which the file lacks.
    fn save_records(&mut self, file: &Pending) -> Result<()> {
        let Some([temporary, target]) = file.places() else { return Ok(()) };
        let new = archives::open(temporary, false);
        if new.is_none() && archives::open(target, false).is_none() {
            return Ok(());
        }
        self.take_turn(&file.name)?;
        let Some(old) = archives::open(target, new.is_some()) else { return Ok(()) };
        let dropped = match archives::dropped_records(&old, new.as_ref()) {
            Ok(0) => return Ok(()),
            Ok(records) => format!("{} that the new file lacks", count(records, "record")),
            Err(_) => "records that this program cannot read".into(),
        };
        if let Some(run) = &self.store.run
            && old.hash().is_ok_and(|hash| run.own_outputs.contains(&hash.to_string()))
        {
            return Ok(());
        }
        let kept =
            archives::keep_beside(target).map_err(|error| cannot_write(&file.name, &error))?;
        let kept = match kept.file_name().filter(|_| !file.name.is_symlink()) {
            Some(beside) => file.name.with_file_name(beside),
            None => kept,
        };
        (self.tell)(Notice::Warning(format!(
            "{} was an archive with {dropped}, so it is kept as {}; to add to an archive, name it \
             as an input too",
            file.name.display(),
            kept.display()
        )));
        Ok(())
    }
}

/// A network file system whose lock service is not running answers so.
fn is_lockless(error: &std::io::Error) -> bool {
    #[cfg(unix)]
    return error.raw_os_error() == Some(rustix::io::Errno::NOLCK.raw_os_error());
    #[cfg(not(unix))]
    false
}
