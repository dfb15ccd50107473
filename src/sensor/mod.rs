//! Sensors: what they measure, when they can, and how well. Simulation and filters share it all.

pub mod air;
pub mod bias;
pub mod ccd;
pub mod direction;
pub mod measurement;
pub mod observation;
pub mod photometry;
pub mod platform;
pub mod schedule;
pub mod simulate;
pub mod view;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::{
    air::Air,
    bias::{Biases, CLOCK},
    observation::Observable,
    photometry::Photometry,
    platform::Platform,
    schedule::Schedule,
};
use crate::{
    bounded::{Latitude, NonNegative},
    error::{Error, Result, quote},
};

pub struct Sensor {
    pub name: String,
    pub platform: Platform,
    pub sigma: Sigma,
    pub biases: Biases,
    pub aberration: Aberration,
    /// The air, if it raises elevations.
    pub refraction: Option<Air>,
    /// The air, if it delays ranges.
    pub troposphere: Option<Air>,
    pub photometry: Photometry,
    /// What `observe` makes it measure.
    pub measures: Vec<Observable>,
    pub min_elevation_deg: f64,
    pub lighting: Lighting,
    pub schedule: Schedule,
}

impl Sensor {
    /// Added to a time tag to give the true time.
    pub fn time_offset_s(&self) -> f64 {
        self.biases.known(CLOCK)
    }

    /// The key of the noise's sigma, and its size for a reading that begins with `value`. A CCD's
    /// noise adds to the stated sigma in quadrature.
    pub fn sigma_of(&self, observable: Observable, value: f64) -> (&'static str, Option<f64>) {
        let (key, stated) = self.sigma.of(observable);
        let ccd = self.photometry.ccd.as_ref().filter(|_| observable == Observable::Magnitude);
        (key, ccd.map(|ccd| ccd.sigma_mag(value).hypot(stated.unwrap_or(0.0))).or(stated))
    }

    /// Whether it can measure this from where it is.
    pub fn check(&self, observable: Observable) -> Result<()> {
        let remedy = match (observable, &self.platform) {
            (Observable::Position, _) | (_, Platform::Ground(_)) => {
                return Ok(());
            }
            (Observable::AzEl, Platform::Orbit(_)) => {
                "from orbit, use right ascension and declination"
            }
            (_, Platform::Orbit(_)) => return Ok(()),
            (_, Platform::Unknown) => {
                "add site = { lat_deg = ..., lon_deg = ..., alt_km = ... }, or an `orbit`"
            }
        };
        let (name, column) = (quote(&self.name), observable.quantities()[0].column);
        Err(Error::input(format!("sensor {name} has no `site` to measure `{column}` from"), remedy))
    }
}

/// Standard deviations of the noise. Those of angles are on the sky.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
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
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Aberration {
    #[default]
    Corrected,
    /// Straight from a plate solution: the stars are aberrated by the Earth's motion, and the
    /// object, which shares that motion, is not.
    Uncorrected,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "a table such as { sunlit = true }")]
pub struct Lighting {
    /// The object must be outside the umbra.
    pub sunlit: bool,
    /// The Sun must be lower than this at the site.
    pub max_sun_elevation_deg: Option<Latitude>,
}
