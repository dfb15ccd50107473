//! The keys of the scenario's `[forces]` section, which tables record.
//!
//! A new key must be left out of the record at its default, because release 0.1.0 refuses a table
//! with a key that it does not know.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::gravity::field::GravitySize;
use crate::{
    astro::{almanac::EarthModel, earth_orientation::Series},
    bounded::{NonNegative, Tolerance},
    dynamics::relative::approximation::Approximation,
};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Forces {
    pub gravity: GravitySize,
    pub third_bodies: Vec<ThirdBody>,
    pub srp: bool,
    pub drag: bool,
    pub earth: EarthModel,
    pub reentry_altitude_km: NonNegative,
    /// The largest estimated error of one step, relative to position and velocity.
    pub tolerance: Tolerance,
    /// The names of IERS files, which the scenario reads. Tables do not record them: they place
    /// sites, and hardly bear on the motion.
    #[serde(skip_serializing)]
    pub earth_orientation: Option<String>,
    #[serde(skip_serializing)]
    pub leap_seconds: Option<String>,
    #[serde(skip)]
    pub orientation: Option<Arc<Series>>,
    /// What stands in for two-body motion near one orbit. Tables do not record it, since it fails
    /// as objects drift apart.
    #[serde(skip)]
    pub relative: Option<Approximation>,
}

impl Default for Forces {
    fn default() -> Self {
        Self {
            gravity: GravitySize::default(),
            third_bodies: Vec::new(),
            srp: false,
            drag: false,
            earth: EarthModel::default(),
            reentry_altitude_km: NonNegative(100.0),
            tolerance: Tolerance(1e-12),
            earth_orientation: None,
            leap_seconds: None,
            orientation: None,
            relative: None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ThirdBody {
    Sun,
    Moon,
}
