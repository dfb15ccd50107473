//! The random noise of a sensor, as a standard deviation for each kind of measurement.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::observation::Observable;
use crate::bounded::NonNegative;

/// Standard deviations of the noise. Those of angles are on the sky.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table such as { angle_arcsec = 0.6 }")]
pub struct Sigma {
    pub(super) angle_arcsec: Option<NonNegative>,
    pub(super) range_km: Option<NonNegative>,
    pub(super) range_rate_km_s: Option<NonNegative>,
    pub(super) mag: Option<NonNegative>,
    pub(super) position_km: Option<NonNegative>,
}

impl Sigma {
    /// The key that applies, and its value.
    pub fn of(&self, observable: Observable) -> (&'static str, Option<f64>) {
        let (key, value) = match observable {
            Observable::RaDec | Observable::AzEl | Observable::StereoAz | Observable::StereoEl => {
                ("angle_arcsec", self.angle_arcsec)
            }
            Observable::Range => ("range_km", self.range_km),
            Observable::RangeRate => ("range_rate_km_s", self.range_rate_km_s),
            Observable::Magnitude => ("mag", self.mag),
            Observable::Position => ("position_km", self.position_km),
        };
        (key, value.map(|sigma| sigma.0))
    }
}
