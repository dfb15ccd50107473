//! Outputs that appear whole or not at all.

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Seek, Write},
    path::{Path, PathBuf},
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

use tempfile::SpooledTempFile;

use super::temporary::{Temporary, unfinished};
use crate::{
    error::{Error, Result},
    table::{
        file::Fallible,
        paths::{identity, is_pipe, is_stream},
    },
};

/// Written in full, but not yet under its name. Dropping it leaves nothing behind.
pub struct Pending {
    /// As the user gave it.
    pub name: PathBuf,
    content: Content,
}

enum Content {
    /// The `target` is where the name's symbolic links lead.
    File {
        temporary: Temporary,
        target: PathBuf,
    },
    Stream(SpooledTempFile),
}

pub fn cannot_write(path: &Path, cause: &(dyn std::error::Error + 'static)) -> Error {
    let mut chain = std::iter::successors(Some(cause), |error| error.source());
    let system = chain.find_map(|error| error.downcast_ref::<io::Error>());
    // An input that is read while the output is written has errors of its own.
    let carried = system.and_then(|system| system.get_ref()?.downcast_ref::<Error>());
    if let Some(own) = cause.downcast_ref::<Error>().or(carried) {
        return own.clone();
    }
    let remedy = match system.map(io::Error::kind) {
        Some(ErrorKind::StorageFull | ErrorKind::QuotaExceeded) => {
            "the disk is full; free some space, or write to another"
        }
        Some(ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem) => {
            "the folder is read-only; change its permissions, or write to another"
        }
        _ => "check the folder, its permissions and the free space",
    };
    let cause = system.map_or(cause.to_string(), io::Error::to_string);
    Error::failure(format!("cannot write it: {cause}"), remedy).at(path.display())
}

/// A large file starts on its way to the disk while the rest of it is being made.
fn write_to_disk(
    mut file: &File,
    content: impl FnOnce(&mut (dyn Write + Send)) -> Fallible<()>,
) -> Fallible<()> {
    const PAUSE: Duration = Duration::from_millis(10);
    const LEAST_BYTES: u64 = 16 << 20;
    let (writing, end) = mpsc::channel::<()>();
    let flush = move || -> io::Result<()> {
        let mut flushed_bytes = 0;
        while end.recv_timeout(PAUSE) == Err(RecvTimeoutError::Timeout) {
            let bytes = file.metadata()?.len();
            if bytes >= flushed_bytes + LEAST_BYTES {
                file.sync_data()?;
                flushed_bytes = bytes;
            }
        }
        Ok(())
    };
    thread::scope(move |scope| {
        // It only saves time, so a system that has no thread to spare does without.
        let flusher = thread::Builder::new().spawn_scoped(scope, flush);
        content(&mut file)?;
        drop(writing);
        flusher.ok().and_then(|flusher| flusher.join().ok()).transpose()?;
        Ok(file.sync_data()?)
    })
}

/// Gives a new file the owner, the group and the mode of the `old` one, as far as is allowed.
fn inherit_access(file: &File, old: &fs::Metadata) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let group = Some(old.gid());
        let _ = fchown(file, Some(old.uid()), group).or_else(|_| fchown(file, None, group));
    }
    // Some file systems have no modes.
    let _ = file.set_permissions(old.permissions());
}

impl Pending {
    pub fn write(
        name: &Path,
        content: impl FnOnce(&mut (dyn Write + Send)) -> Fallible<()>,
    ) -> Result<Self> {
        if !is_pipe(name) && identity(name).is_dir() {
            return Err(Error::input("the output is a folder", "name a file").at(name.display()));
        }
        let write = || -> Fallible<Content> {
            if is_stream(name) {
                let mut bytes = SpooledTempFile::new(64 << 20);
                content(&mut bytes)?;
                bytes.rewind()?;
                return Ok(Content::Stream(bytes));
            }
            name.parent().map(fs::create_dir_all).transpose()?;
            let target = identity(name);
            if target.is_symlink() {
                return Err("its symbolic links form a loop".into());
            }
            let (file, temporary) = Temporary::file(target.parent().unwrap_or(&target))?;
            if let Ok(old) = target.metadata() {
                inherit_access(&file, &old);
            }
            write_to_disk(&file, content)?;
            Ok(Content::File { temporary, target })
        };
        let content = write().map_err(|error| cannot_write(name, &*error))?;
        Ok(Self { name: name.to_owned(), content })
    }

    /// Unless it is a stream: where it is now, and where it will be.
    pub fn places(&self) -> Option<[&Path; 2]> {
        match &self.content {
            Content::File { temporary, target } => Some([&temporary.path, target]),
            Content::Stream(_) => None,
        }
    }

    /// An interruption comes before all of the files have their names, or after.
    pub fn commit_all(mut outputs: Vec<Self>) -> Result<()> {
        let mut paths = unfinished();
        for output in &outputs {
            let Some([temporary, target]) = output.places() else { continue };
            fs::rename(temporary, target).map_err(|error| cannot_write(&output.name, &error))?;
            paths.remove(temporary);
        }
        drop(paths);
        outputs.iter_mut().try_for_each(|output| match &mut output.content {
            Content::Stream(bytes) => send(bytes, &output.name),
            Content::File { .. } => Ok(()),
        })
    }
}

fn send(bytes: &mut SpooledTempFile, name: &Path) -> Result<()> {
    let mut copy = |sink: &mut dyn Write| io::copy(bytes, sink).and_then(|_| sink.flush());
    let (outcome, name) = match is_pipe(name) || name == Path::new("/dev/stdout") {
        true => (copy(&mut io::stdout()), Path::new("standard output")),
        false => (File::options().append(true).open(name).and_then(|mut to| copy(&mut to)), name),
    };
    match outcome {
        // A reader that has stopped, as `head` does, has had all that it wants.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(cannot_write(name, &error)),
        _ => Ok(()),
    }
}

/// `-` is standard output.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    Pending::commit_all(vec![Pending::write(path, |sink| Ok(sink.write_all(bytes)?))?])
}
