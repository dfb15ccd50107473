//! Hidden files that last no longer than the command that made them.
//!
//! Each is locked while its maker lives, so any command can tell which ones a killed command left.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

use super::version::FileId;

const PREFIX: &str = ".orbitpipe-";
const RANDOM_CHARACTERS: usize = 16;
const SUFFIX: &str = ".tmp";

/// What an interruption must remove. Temporary files are made and renamed only while it is held.
static UNFINISHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

pub fn unfinished() -> MutexGuard<'static, BTreeSet<PathBuf>> {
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

/// Only the names that this program makes count, since a user may start one of their own alike.
pub fn is_temporary(entry: &fs::DirEntry) -> bool {
    let name = entry.file_name();
    let Some(rest) = name.as_encoded_bytes().strip_prefix(PREFIX.as_bytes()) else { return false };
    let is_own = rest.strip_suffix(SUFFIX.as_bytes()).is_some_and(|random| {
        random.len() == RANDOM_CHARACTERS && random.iter().all(u8::is_ascii_alphanumeric)
    });
    // Release 0.1.0 named its files by six random letters and digits, which are seldom a word.
    let is_old = rest.len() == 6
        && rest.iter().all(u8::is_ascii_alphanumeric)
        && !rest.iter().all(u8::is_ascii_lowercase)
        && entry.file_type().is_ok_and(|kind| kind.is_file());
    is_own || is_old
}

/// The name of a temporary file that every command gives to the same `subject`.
pub fn name_for(subject: &[u8]) -> String {
    format!("{PREFIX}{}{SUFFIX}", &blake3::hash(subject).to_hex()[..RANDOM_CHARACTERS])
}

/// Network file systems lock only a file that is open for writing, which another user's cannot be.
pub fn open_to_lock(path: &Path) -> io::Result<File> {
    File::options().append(true).open(path).or_else(|_| File::open(path))
}

/// Whether the open `file` has not been removed or replaced.
pub fn is_still_at(file: &File, path: &Path) -> bool {
    let found = file.metadata().and_then(|own| Ok((own, path.symlink_metadata()?)));
    found.is_ok_and(|(own, named)| FileId::new(&own, path) == FileId::new(&named, path))
}

/// Removes the temporary files of killed commands from a `folder`.
pub fn sweep(folder: &Path) {
    // Windows would bar readers from a locked file, so there nothing is locked or swept.
    let entries = fs::read_dir(folder).into_iter().flatten().flatten().filter(|_| cfg!(unix));
    for entry in entries.filter(is_temporary) {
        let path = entry.path();
        if entry.file_type().is_ok_and(|kind| kind.is_file() || kind.is_dir())
            && let Ok(file) = open_to_lock(&path)
            && file.try_lock().is_ok()
            && is_still_at(&file, &path)
        {
            remove(&path);
        }
    }
}

/// A file or a folder that is removed when it is dropped, or when the program is interrupted.
pub struct Temporary {
    pub path: PathBuf,
    /// It holds the lock. Only Unix can open a folder.
    _open: Option<File>,
}

impl Temporary {
    /// An ordinary file, whose permissions follow the umask as an output's should.
    pub fn file(folder: &Path) -> io::Result<(File, Self)> {
        let (made, file) = Self::make(folder, |path| File::create_new(path).map(Some))?;
        Ok((file.ok_or(io::ErrorKind::NotFound)?, made))
    }

    /// In the system's temporary folder.
    pub fn folder() -> io::Result<Self> {
        sweep(&std::env::temp_dir());
        let make = |path: &Path| fs::create_dir(path).map(|()| File::open(path).ok());
        Ok(Self::make(&std::env::temp_dir(), make)?.0)
    }

    fn make(
        folder: &Path,
        make: impl Fn(&Path) -> io::Result<Option<File>>,
    ) -> io::Result<(Self, Option<File>)> {
        let mut paths = unfinished();
        fs::create_dir_all(folder)?;
        loop {
            let (file, path) = tempfile::Builder::new()
                .prefix(PREFIX)
                .rand_bytes(RANDOM_CHARACTERS)
                .suffix(SUFFIX)
                .make_in(folder, &make)?
                .keep()?;
            // Another command may sweep it away before it is locked. Some file systems have no locks.
            let is_swept =
                |file: &File| cfg!(unix) && file.lock().is_ok() && !is_still_at(file, &path);
            if !file.as_ref().is_some_and(is_swept) {
                let copy = file.as_ref().map(File::try_clone).transpose()?;
                paths.insert(path.clone());
                return Ok((Self { path, _open: copy }, file));
            }
        }
    }

    /// Takes charge of a `file` that is locked already.
    pub fn adopt(path: PathBuf, file: File) -> Self {
        unfinished().insert(path.clone());
        Self { path, _open: Some(file) }
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut paths = unfinished();
        if paths.remove(&self.path) {
            remove(&self.path);
        }
    }
}
