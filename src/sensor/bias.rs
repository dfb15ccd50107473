//! A sensor's systematic errors: those that are known, and the sizes of those that are not.

use std::{collections::BTreeMap, sync::Arc};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{noise, observation::Observable};
use crate::bounded::NonNegative;

/// Stands beside the quantities' [`bias`](super::observation::Quantity::bias) keys.
pub const CLOCK: &str = "time_offset_s";

/// How the columns that hold biases begin.
pub const COLUMN_PREFIX: &str = "bias:";

pub struct Biases {
    /// By key. The clock's is the sensor's time offset.
    pub known: BTreeMap<&'static str, f64>,
    /// Of an error that never changes.
    pub constant: Sigma,
    /// Of one that is new in each pass.
    pub per_pass: Sigma,
    /// A longer silence ends a pass.
    pub pass_gap_s: f64,
}

impl Biases {
    pub fn known(&self, key: &str) -> f64 {
        self.known.get(key).copied().unwrap_or(0.0)
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table such as { angle_arcsec = 1 }")]
pub struct Sigma {
    angle_arcsec: Option<NonNegative>,
    range_km: Option<NonNegative>,
    range_rate_km_s: Option<NonNegative>,
    position_km: Option<NonNegative>,
    mag: Option<NonNegative>,
    time_offset_s: Option<NonNegative>,
}

impl Sigma {
    /// The key and the sigma of each uncertain bias of a sensor that measures these.
    pub fn of(&self, observables: &[Observable]) -> Vec<(&'static str, f64)> {
        let Self { angle_arcsec, range_km, range_rate_km_s, position_km, mag, .. } = *self;
        let by_unit = noise::Sigma { angle_arcsec, range_km, range_rate_km_s, position_km, mag };
        let measured = observables.iter().flat_map(|&observable| {
            let sigma = by_unit.of(observable).1;
            observable.quantities().iter().map(move |quantity| (quantity.bias, sigma))
        });
        let all = measured.chain([(CLOCK, self.time_offset_s.map(|sigma| sigma.0))]);
        all.filter_map(|(key, sigma)| Some((key, sigma.filter(|&sigma| sigma > 0.0)?))).collect()
    }
}

/// An uncertain bias, as a row of a filter's points.
#[derive(Debug, Clone)]
pub struct Slot {
    pub sensor: Arc<str>,
    pub key: &'static str,
    pub row: usize,
    /// Set for the bias of a pass, which adds to the constant one. That one replaces the known.
    pub pass_sigma: Option<f64>,
}

/// The name of a constant bias in a states table.
pub fn column(sensor: &str, key: &str) -> String {
    format!("{COLUMN_PREFIX}{sensor}:{key}")
}
