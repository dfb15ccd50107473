//! `ingest`, `export`, and the files that a scenario names.

mod export;
mod files;
mod lines;
mod orbits;
mod real_data;
mod scenario;
mod tables;
mod tdm;

use crate::folder::{Folder, project};

/// A folder with a small file of each format.
fn samples() -> Folder {
    let folder = Folder::new();
    for entry in std::fs::read_dir(project("tests/fixtures/formats")).unwrap() {
        folder.copy_in(&entry.unwrap().path());
    }
    folder
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = found.len() == expected.len()
        && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near, "{found:?} is not within {tolerance} of {expected:?}");
}
