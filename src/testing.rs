//! Helpers that the unit tests share.

use nalgebra::DMatrix;
use proptest::test_runner::{Config, RngSeed};

use crate::math::{
    random::{Stream, normal},
    weighted::Sample,
};

/// Property tests draw the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() }
}

/// A file of the reference data, which is not part of the project.
pub fn real_data(name: &str) -> String {
    let folder = std::env::var("ORBITPIPE_DATA").expect("ORBITPIPE_DATA names the reference data");
    std::fs::read_to_string(std::path::Path::new(&folder).join(name)).unwrap()
}

/// Independent standard normal points.
pub fn normals(seed: u64, dimension: usize, count: usize) -> Sample {
    let mut generator = Stream::new(seed).generator();
    Sample::equal(DMatrix::from_fn(dimension, count, |_, _| normal(&mut generator)))
}

/// What PyWavelets, scikit-learn and SciPy give; `tests/peers/statistics_reference.py` writes it.
pub fn peer_values<T: serde::de::DeserializeOwned>(key: &str) -> T {
    let all: serde_json::Value =
        serde_json::from_str(include_str!("../tests/fixtures/statistics.json")).unwrap();
    T::deserialize(&all[key]).unwrap()
}

/// What Stone Soup gives; `tests/peers/tracking_reference.py` writes it.
pub fn stone_soup<T: serde::de::DeserializeOwned>(key: &str) -> T {
    let all: serde_json::Value =
        serde_json::from_str(include_str!("../tests/fixtures/tracking.json")).unwrap();
    T::deserialize(&all[key]).unwrap()
}

/// A matrix of three rows from [`peer_values`].
pub fn peer_columns(key: &str) -> DMatrix<f64> {
    let values: Vec<f64> = peer_values(key);
    DMatrix::from_vec(3, values.len() / 3, values)
}
