//! Replacing an archive without losing a record.

use std::{
    collections::HashSet,
    fs::{self, File, TryLockError},
    io::{self, ErrorKind},
    path::{Path, PathBuf},
};

use super::temporary::{Temporary, is_still_at, name_for, open_to_lock};
use crate::{
    astro::epoch::Epoch,
    error::Result,
    table::{index::scan, reader::Reader},
};

/// The right to replace one archive. The system frees it if the command is killed.
pub struct Turn {
    /// Where the archive's symbolic links lead.
    pub target: PathBuf,
    _lock: Option<Temporary>,
}

impl Turn {
    /// The lock is a file beside the archive, since the archive itself is replaced. `waits` is
    /// called once if another command has the turn.
    pub fn take(target: &Path, waits: impl FnOnce()) -> io::Result<Self> {
        let path = target
            .with_file_name(name_for(target.file_name().unwrap_or_default().as_encoded_bytes()));
        let mut waits = Some(waits);
        loop {
            let file = match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => match open_to_lock(&path)
                {
                    Err(error) if error.kind() == ErrorKind::NotFound && !path.is_symlink() => {
                        continue;
                    }
                    opened => opened?,
                },
                made => made?,
            };
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => {
                    waits.take().into_iter().for_each(|waits| waits());
                    file.lock()?;
                }
                Err(TryLockError::Error(error)) => {
                    drop(Temporary::adopt(path, file));
                    return Err(error);
                }
                Ok(()) => {}
            }
            // The last holder removes the file before it lets go.
            if is_still_at(&file, &path) {
                let _lock = Some(Temporary::adopt(path, file));
                return Ok(Self { target: target.to_owned(), _lock });
            }
            if path.is_symlink() {
                return Err(io::Error::other(format!("{} is in the way", path.display())));
            }
        }
    }

    /// For a file system that has no locks.
    pub fn unlocked(target: &Path) -> Self {
        Self { target: target.to_owned(), _lock: None }
    }
}

/// A reader of the file, if that is an archive. A table too damaged to tell counts if one is `expected`.
pub fn open(path: &Path, expected: bool) -> Option<Reader> {
    let reader = path.is_file().then(|| Reader::open(path).ok()).flatten();
    reader.filter(|reader| reader.is_archive().unwrap_or(expected))
}

fn keys(archive: &Reader) -> Result<HashSet<(String, Epoch)>> {
    let mut keys = HashSet::new();
    scan(archive, &["object", "epoch", "leap_second"], |piece| {
        let (objects, epochs) = (piece.required_texts("object")?, piece.epochs()?);
        keys.extend(objects.iter().flatten().map(str::to_owned).zip(epochs));
        Ok(())
    })?;
    Ok(keys)
}

/// How many objects and epochs the `old` archive has that the `new` one, if any, lacks.
pub fn dropped_records(old: &Reader, new: Option<&Reader>) -> Result<usize> {
    Ok(keys(old)?.difference(&new.map(keys).transpose()?.unwrap_or_default()).count())
}

/// Gives the file a second name that no other has, and that `*.parquet` does not match.
pub fn keep_beside(path: &Path) -> io::Result<PathBuf> {
    let names = (1..).map(|number| path.with_added_extension(format!("replaced-{number}")));
    let kept = names.into_iter().find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
    fs::hard_link(path, &kept).or_else(|_| fs::copy(path, &kept).map(drop))?;
    Ok(kept)
}
