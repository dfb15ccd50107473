//! Sensors: what they measure, when they can, and how well. Simulation and filters share it all.

pub mod direction;
pub mod measurement;
pub mod observation;
pub mod schedule;
pub mod simulate;
mod view;

use serde::{Deserialize, Serialize};

use self::{observation::Observable, schedule::Schedule};
use crate::{
    astro::site::Site,
    bounded::{Latitude, NonNegative},
};

#[derive(Debug, Clone)]
pub struct Sensor {
    pub name: String,
    /// `None` for a source of position fixes.
    pub site: Option<Site>,
    pub sigma: Sigma,
    pub aberration: Aberration,
    /// Added to a time tag to give the true time.
    pub time_offset_s: f64,
    pub refraction: bool,
    /// What `observe` makes it measure.
    pub measures: Vec<Observable>,
    pub min_elevation_deg: f64,
    pub lighting: Lighting,
    pub schedule: Schedule,
}

/// Standard deviations of the noise. Those of angles are on the sky.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { angle_arcsec = 0.6 }")]
pub struct Sigma {
    angle_arcsec: Option<NonNegative>,
    range_km: Option<NonNegative>,
    range_rate_km_s: Option<NonNegative>,
    mag: Option<NonNegative>,
    position_km: Option<NonNegative>,
}

impl Sigma {
    /// The key that applies, and its value.
    pub fn of(&self, observable: Observable) -> (&'static str, Option<f64>) {
        let (key, value) = match observable {
            Observable::RaDec | Observable::AzEl => ("angle_arcsec", self.angle_arcsec),
            Observable::Range => ("range_km", self.range_km),
            Observable::RangeRate => ("range_rate_km_s", self.range_rate_km_s),
            Observable::Magnitude => ("mag", self.mag),
            Observable::Position => ("position_km", self.position_km),
        };
        (key, value.map(|sigma| sigma.0))
    }
}

/// Whether right ascension and declination have had the annual aberration taken out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Aberration {
    #[default]
    Corrected,
    /// Straight from a plate solution: the stars are aberrated by the Earth's motion, and the
    /// object, which shares that motion, is not.
    Uncorrected,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table such as { sunlit = true }")]
pub struct Lighting {
    /// The object must be outside the umbra.
    pub sunlit: bool,
    /// The Sun must be lower than this at the site.
    pub max_sun_elevation_deg: Option<Latitude>,
}
