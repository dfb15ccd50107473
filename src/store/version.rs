//! Which file a name stands for, and whether it has changed.

use std::{
    fs::{File, Metadata},
    path::{Path, PathBuf},
    time::SystemTime,
};

use crate::{
    error::{Error, Result},
    table::paths::{cannot_read, files_at, identity, is_pipe},
};

/// The same for a file however it is spelled, linked or redirected.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum FileId {
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

/// What `-` stands for.
#[derive(Clone, Copy)]
pub enum Pipe {
    Input,
    Output,
}

impl FileId {
    #[cfg(unix)]
    pub fn new(found: &Metadata, _: &Path) -> Self {
        use std::os::unix::fs::MetadataExt;
        Self::Inode(found.dev(), found.ino())
    }

    #[cfg(not(unix))]
    pub fn new(_: &Metadata, path: &Path) -> Self {
        Self::Path(identity(path))
    }

    /// `None` for a pipe or a device, which holds nothing that could be lost.
    pub fn of(name: &Path, pipe: Pipe) -> Option<Self> {
        let found = match is_pipe(name) {
            true => Ok(redirected(pipe)?),
            false => name.metadata().or_else(|_| identity(name).metadata()),
        };
        match found {
            Ok(found) => found.is_file().then(|| Self::new(&found, name)),
            Err(_) => Some(Self::Path(identity(name))),
        }
    }
}

#[cfg(unix)]
fn redirected(pipe: Pipe) -> Option<Metadata> {
    use std::{io, os::fd::AsFd};
    let descriptor = match pipe {
        Pipe::Input => io::stdin().as_fd().try_clone_to_owned(),
        Pipe::Output => io::stdout().as_fd().try_clone_to_owned(),
    };
    File::from(descriptor.ok()?).metadata().ok()
}

#[cfg(not(unix))]
fn redirected(_: Pipe) -> Option<Metadata> {
    None
}

/// What the file system says of a file. An edit changes it, even one that is undone.
#[derive(Clone, PartialEq)]
pub struct Version {
    id: FileId,
    bytes: u64,
    modified: Option<SystemTime>,
    /// Unlike the time of modification, no program can set this back.
    #[cfg(unix)]
    changed: [i64; 2],
}

impl Version {
    pub fn of(path: &Path) -> Option<Self> {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        let found = path.metadata().ok().filter(Metadata::is_file)?;
        Some(Self {
            id: FileId::new(&found, path),
            bytes: found.len(),
            modified: found.modified().ok(),
            #[cfg(unix)]
            changed: [found.ctime(), found.ctime_nsec()],
        })
    }

    /// Whether that same file has been written to since. One that was only replaced was read whole.
    pub fn was_edited(&self, path: &Path) -> bool {
        Self::of(path).is_some_and(|now| {
            now.id == self.id && (now.bytes, now.modified) != (self.bytes, self.modified)
        })
    }
}

/// A file, or the files of a folder, as they were at one time.
pub struct Snapshot {
    pub path: PathBuf,
    versions: Vec<(PathBuf, Option<Version>)>,
    /// Of a file, or of the hashes of those in a folder.
    pub hash: blake3::Hash,
}

fn versions_at(path: &Path) -> Result<Vec<(PathBuf, Option<Version>)>> {
    Ok(Vec::from_iter(files_at(path)?.into_iter().map(|file| (file.clone(), Version::of(&file)))))
}

fn hash_file(path: &Path) -> Result<blake3::Hash> {
    let hash = |file| Ok(blake3::Hasher::new().update_reader(file)?.finalize());
    File::open(path).and_then(hash).map_err(|error| cannot_read(&error).at(path.display()))
}

impl Snapshot {
    pub fn take(path: &Path) -> Result<Self> {
        // The versions come first, so that an edit during the hashing shows too.
        let versions = versions_at(path)?;
        let hash = match path.is_dir() {
            true => {
                let hashes = versions.iter().map(|(file, _)| Ok(hash_file(file)?.to_string()));
                blake3::hash(hashes.collect::<Result<String>>()?.as_bytes())
            }
            false => hash_file(path)?,
        };
        Ok(Self { path: path.to_owned(), versions, hash })
    }

    pub fn is_current(&self) -> bool {
        versions_at(&self.path).is_ok_and(|now| now == self.versions)
    }

    /// Refuses if it has changed.
    pub fn check(&self) -> Result<()> {
        let cause = "it changed while the stage ran, so the stage's outputs are not kept";
        let changed = || Error::failure(cause, "run again").at(self.path.display());
        self.is_current().then_some(()).ok_or_else(changed)
    }
}
