//! The names of files, where `-` is a pipe, and reading whatever they hold.

use std::{
    io::Read,
    path::{Path, PathBuf},
};

use crate::error::{Error, Result};

pub fn is_pipe(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The same for every way of naming a file, as far as it exists.
pub fn identity(path: &Path) -> PathBuf {
    path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.to_owned())
}

pub fn display_name(path: &Path) -> String {
    if is_pipe(path) { "standard input".into() } else { path.display().to_string() }
}

/// A whole file, or standard input for `-`.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let outcome = match is_pipe(path) {
        true => std::io::stdin().lock().read_to_end(&mut bytes),
        false => std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)),
    };
    outcome.map(|_| bytes).map_err(|error| cannot_read(&error).at(display_name(path)))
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
