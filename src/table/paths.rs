//! The names of files, where `-` is a pipe.

use std::path::{Component, Path, PathBuf};

use crate::error::{Error, Result};

pub fn is_pipe(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether it names an open descriptor, which must be written to as it is and never replaced.
fn is_descriptor(path: &Path) -> bool {
    let is_numbered = path.parent().is_some_and(|folder| {
        folder == Path::new("/dev/fd") || folder.starts_with("/proc") && folder.ends_with("fd")
    });
    is_numbered || ["/dev/stdout", "/dev/stderr"].map(Path::new).contains(&path)
}

/// Whether an output of this name is a pipe or a device.
pub fn is_stream(path: &Path) -> bool {
    let is_special = |found: std::fs::Metadata| !found.is_file() && !found.is_dir();
    is_pipe(path) || is_descriptor(path) || path.metadata().is_ok_and(is_special)
}

/// The same for every way of naming a file, even one that does not exist yet.
pub fn identity(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    resolve(&std::path::absolute(path).unwrap_or_else(|_| path.to_owned()), &mut { MOST_LINKS })
}

fn resolve(path: &Path, links_left: &mut usize) -> PathBuf {
    if let Ok(existing) = path.canonicalize() {
        return existing;
    }
    let Some((folder, last)) = path.parent().zip(path.components().next_back()) else {
        return path.to_owned();
    };
    let folder = resolve(folder, links_left);
    if last == Component::ParentDir {
        return folder.parent().unwrap_or(&folder).to_owned();
    }
    match folder.join(last).read_link() {
        Ok(target) if *links_left > 0 => {
            *links_left -= 1;
            resolve(&folder.join(target), links_left)
        }
        _ => folder.join(last),
    }
}

pub fn display_name(path: &Path) -> String {
    if is_pipe(path) { "standard input".into() } else { path.display().to_string() }
}

/// The files in a folder and those below it, by name, or else the path itself. What is hidden,
/// with a name that starts with a dot, is left out.
pub fn files_at(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let is_shown = |entry: &walkdir::DirEntry| {
        entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
    };
    let entries = walkdir::WalkDir::new(path).follow_links(true).sort_by_file_name().into_iter();
    let files = entries.filter_entry(is_shown).filter_map(|entry| match entry {
        Ok(entry) => entry.file_type().is_file().then(|| Ok(entry.into_path())),
        // The files that a link leads back to are listed already.
        Err(error) if error.loop_ancestor().is_some() => None,
        Err(error) => {
            let place = error.path().unwrap_or(path).display().to_string();
            Some(Err(cannot_read(&error.into()).at(place)))
        }
    });
    files.collect()
}

pub fn cannot_read(error: &std::io::Error) -> Error {
    match error.kind() {
        std::io::ErrorKind::NotFound => {
            Error::input("there is no such file", "check the name and the folder")
        }
        std::io::ErrorKind::IsADirectory => {
            Error::input("it is a folder", "name the files in it, as in FOLDER/*.parquet")
        }
        _ => Error::input(format!("cannot read it: {error}"), "name a file that you may read"),
    }
}
