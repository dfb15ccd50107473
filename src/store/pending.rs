//! Outputs that appear whole or not at all.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    io::{self, ErrorKind, Seek, Write},
    path::{Path, PathBuf},
    sync::{
        Mutex, MutexGuard, PoisonError,
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

use tempfile::SpooledTempFile;

use crate::{
    error::{Error, Result},
    table::{file::Fallible, paths::is_pipe},
};

const TEMPORARY_PREFIX: &str = ".orbitpipe-";

/// What an interruption must remove. Temporary files are made and renamed only while it is held.
static UNFINISHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

fn unfinished() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove(path: &Path) {
    // What cannot be removed now is hidden, and the next run in its folder tries again.
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}

/// Removes all that is unfinished, and lets nothing more be written. The process must then end.
#[cfg(unix)]
pub fn abandon() {
    let paths = unfinished();
    paths.iter().for_each(|path| remove(path));
    std::mem::forget(paths);
}

/// Whether this is a temporary file. If its writer was killed, it is removed.
pub fn sweep(entry: &fs::DirEntry) -> bool {
    let is_temporary =
        entry.file_name().as_encoded_bytes().starts_with(TEMPORARY_PREFIX.as_bytes());
    if is_temporary && File::open(entry.path()).is_ok_and(|file| file.try_lock_shared().is_ok()) {
        let _ = fs::remove_file(entry.path());
    }
    is_temporary
}

/// A file or a folder that is removed when it is dropped, or when the program is interrupted.
pub struct Temporary(pub PathBuf);

impl Temporary {
    fn make<T>(folder: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, Self)> {
        let mut paths = unfinished();
        fs::create_dir_all(folder)?;
        let made = tempfile::Builder::new().prefix(TEMPORARY_PREFIX).make_in(folder, make)?;
        let (made, path) = made.keep()?;
        paths.insert(path.clone());
        Ok((made, Self(path)))
    }

    pub fn folder() -> Result<Self> {
        let parent = std::env::temp_dir();
        let made = Self::make(&parent, |path| fs::create_dir(path));
        made.map(|made| made.1).map_err(|error| cannot_write(&parent, &error))
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut paths = unfinished();
        if paths.remove(&self.0) {
            remove(&self.0);
        }
    }
}

/// Written in full, but not yet under its name. Dropping it leaves nothing behind.
pub enum Pending {
    /// It is kept open for its lock, which tells [`sweep`] that its writer lives.
    File {
        _open: File,
        temporary: Temporary,
        path: PathBuf,
    },
    Pipe(SpooledTempFile),
}

pub fn cannot_write(path: &Path, cause: &(dyn std::error::Error + 'static)) -> Error {
    let mut chain = std::iter::successors(Some(cause), |error| error.source());
    let system = chain.find_map(|error| error.downcast_ref::<io::Error>());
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

impl Pending {
    pub fn write(
        path: &Path,
        content: impl FnOnce(&mut (dyn Write + Send)) -> Fallible<()>,
    ) -> Result<Self> {
        if path.is_dir() {
            return Err(Error::input("the output is a folder", "name a file").at(path.display()));
        }
        let pending = || -> Fallible<Self> {
            if is_pipe(path) {
                let mut bytes = SpooledTempFile::new(64 << 20);
                content(&mut bytes)?;
                bytes.rewind()?;
                return Ok(Self::Pipe(bytes));
            }
            let folder = path
                .parent()
                .filter(|folder| !folder.as_os_str().is_empty())
                .unwrap_or(Path::new("."));
            // An ordinary file, whose permissions follow the umask as the output's should.
            let (file, temporary) = Temporary::make(folder, |name| File::create_new(name))?;
            // Some file systems have no locks, and there nothing is swept. Windows would bar readers.
            let _ = cfg!(unix).then(|| file.try_lock());
            write_to_disk(&file, content)?;
            Ok(Self::File { _open: file, temporary, path: path.to_owned() })
        };
        pending().map_err(|error| cannot_write(path, &*error))
    }

    /// An interruption comes before all of the files have their names, or after.
    pub fn commit_all(mut outputs: Vec<Self>) -> Result<()> {
        let mut paths = unfinished();
        for output in &outputs {
            if let Self::File { temporary, path, .. } = output {
                fs::rename(&temporary.0, path).map_err(|error| cannot_write(path, &error))?;
                paths.remove(&temporary.0);
            }
        }
        drop(paths);
        outputs.iter_mut().try_for_each(|output| match output {
            Self::Pipe(bytes) => print(bytes),
            Self::File { .. } => Ok(()),
        })
    }
}

fn print(bytes: &mut SpooledTempFile) -> Result<()> {
    match io::copy(bytes, &mut io::stdout()).and_then(|_| io::stdout().flush()) {
        // A reader that has stopped, as `head` does, has had all that it wants.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(cannot_write(Path::new("standard output"), &error))
        }
        _ => Ok(()),
    }
}

/// `-` is standard output.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    Pending::commit_all(vec![Pending::write(path, |sink| Ok(sink.write_all(bytes)?))?])
}
