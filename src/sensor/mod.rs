//! Sensors: what they measure, when they can, and how well. Simulation and filters share it all.

pub mod air;
pub mod bias;
pub mod ccd;
pub mod direction;
pub mod measurement;
mod noise;
pub mod observation;
mod photometer;
pub mod photometry;
pub mod platform;
pub mod schedule;
pub mod sight;
pub mod simulate;
pub mod stereo;
mod tile;
pub mod view;

use nalgebra::Vector3;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::noise::Sigma;
use self::{
    air::Air,
    bias::{Biases, CLOCK},
    observation::{Observable, Reading},
    photometry::Photometry,
    platform::Platform,
    schedule::Schedule,
    stereo::Stereo,
};
use crate::{
    astro::{almanac::Sky, shadow::Shadow},
    bounded::Latitude,
    error::{Error, Result},
    words::quote,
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
    pub stereo: Option<Stereo>,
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

    /// The sigma that a filter gives one number of a reading: the sensor's, or else the reading's
    /// own with a `smear` added.
    pub fn sigma_to_weigh(&self, reading: &Reading, index: usize, smear: f64) -> Result<f64> {
        let observable = reading.observable;
        let (key, mut declared) = self.sigma_of(observable, reading.values[0]);
        // A sigma that follows the noisy magnitude would favour the readings that fell bright.
        if let (Observable::Magnitude, Some(_), Some(own)) =
            (observable, &self.photometry.ccd, reading.sigmas[0])
        {
            declared = Some(own.max(self.sigma.of(observable).1.unwrap_or(0.0)));
        }
        let own = reading.sigmas[index].map(|own| own.hypot(smear));
        declared.or(own).filter(|&sigma| sigma > 0.0).ok_or_else(|| {
            let (column, name) = (observable.quantities()[index].column, quote(&self.name));
            Error::input(
                format!("`{column}` of sensor {name} has no sigma above 0"),
                format!("give the sensor sigma = {{ {key} = ... }} in the scenario"),
            )
        })
    }

    /// Whether it needs sunlight, and there is none at this place.
    pub fn is_too_dark(&self, position_km: &Vector3<f64>, sky: &Sky) -> bool {
        (self.lighting.sunlit || self.measures.contains(&Observable::Magnitude))
            && Shadow::new(sky.sun_km).sunlit_fraction(position_km) == 0.0
    }

    /// Whether it can measure this from where it is.
    pub fn check(&self, observable: Observable) -> Result<()> {
        if observable.is_stereo() && self.stereo.is_none() {
            let cause = format!("sensor {} has no cameras for stereo angles", quote(&self.name));
            return Err(Error::input(
                cause,
                "give it stereo = { baseline_m = ..., fov_deg = ... }",
            ));
        }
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
