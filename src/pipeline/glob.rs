//! Patterns such as `nights/*.tdm`.

use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};

use crate::{
    error::{Error, Result},
    table::paths::{cannot_read, identity},
    words::quote,
};

const WILDCARDS: [char; 3] = ['*', '?', '['];

pub struct Match {
    /// Absolute, so that it means the same in every file of a manifest.
    pub path: String,
    /// The part of the path from the first wildcard on, without the extension that the pattern fixes.
    /// It does not depend on what else matches.
    pub name: String,
}

pub fn is_pattern(text: &str) -> bool {
    text.contains(WILDCARDS)
}

/// The files and folders that a `pattern` finds from a `folder`, in order. There must be some. It
/// does not go down into `out`, where it would find the outputs of the last run.
pub fn find(folder: &Path, pattern: &str, out: &Path) -> Result<Vec<Match>> {
    let pattern = pattern.trim_end_matches('/');
    let fixed = &pattern[..pattern.find(WILDCARDS).unwrap_or(pattern.len())];
    let (base, rest) = pattern.split_at(fixed.rfind('/').map_or(0, |slash| slash + 1));
    let base = folder.join(base);
    let base = std::path::absolute(&base).unwrap_or(base);
    let compiled = Pattern::new(rest).map_err(|error| {
        let remedy =
            "use * and ? within a name, [abc] for one of several letters, and **/ for any folders";
        Error::input(format!("{} is no pattern: {}", quote(pattern), error.msg), remedy)
    })?;
    let tail = rest.rsplit(['*', '?', ']', '/']).next().unwrap_or_default();
    let extension = tail.find('.').map_or("", |dot| &tail[dot..]);

    let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
    let mut found = Vec::new();
    for path in walk(
        &base,
        &identity(out),
        if rest.contains("**") { usize::MAX } else { rest.split('/').count() },
    )? {
        let relative = path.strip_prefix(&base).unwrap_or(&path).to_string_lossy();
        if compiled.matches_with(&relative, options) {
            let name = relative.strip_suffix(extension).unwrap_or(&relative).to_owned();
            let unreadable =
                || Error::input("its name is not valid UTF-8", "rename it").at(path.display());
            found.push(Match { name, path: path.to_str().ok_or_else(unreadable)?.to_owned() });
        }
    }
    if found.is_empty() {
        let remedy = format!("check the pattern, which is looked for in {}", base.display());
        return Err(Error::input(format!("no file matches {}", quote(pattern)), remedy));
    }
    Ok(found)
}

/// Hidden files are left out, as a shell leaves them.
fn walk(base: &Path, out: &Path, depth: usize) -> Result<Vec<PathBuf>> {
    let entries = walkdir::WalkDir::new(base).min_depth(1).max_depth(depth).sort_by_file_name();
    let entries = entries.follow_links(true).into_iter();
    let shown = entries.filter_entry(|entry| {
        let is_out = entry.file_type().is_dir() && identity(entry.path()) == out;
        !is_out && !entry.file_name().as_encoded_bytes().starts_with(b".")
    });
    let paths = shown.filter_map(|entry| match entry {
        Ok(entry) => Some(Ok(entry.into_path())),
        Err(error) if error.loop_ancestor().is_some() => None,
        // A link to nothing is an error only if it matches, and is then read.
        Err(error) if error.depth() > 0 && error.path().is_some_and(Path::is_symlink) => {
            error.path().map(|path| Ok(path.to_owned()))
        }
        Err(error) => {
            let place = error.path().unwrap_or(base).display().to_string();
            Some(Err(cannot_read(&error.into()).at(place)))
        }
    });
    paths.collect()
}
