//! Helpers that the unit tests share.

use proptest::test_runner::{Config, RngSeed};

/// Property tests draw the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() }
}

/// A file of the reference data, which is not part of the project.
pub fn real_data(name: &str) -> String {
    let folder = std::env::var("ORBITPIPE_DATA").expect("ORBITPIPE_DATA names the reference data");
    std::fs::read_to_string(std::path::Path::new(&folder).join(name)).unwrap()
}
