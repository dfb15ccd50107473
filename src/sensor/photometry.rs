//! What a magnitude depends on: the sensor's bands and limits, and the object's body.

use std::collections::BTreeMap;

use super::ccd::Ccd;
use crate::{
    body::{Body, Parameters, shape::Shape},
    error::{Error, Result},
    words::{list, quote},
};

/// At 1 AU, from 3.828e26 W (IAU 2015, resolutions B2 and B3).
pub(super) const BOLOMETRIC_SUN_MAG: f64 = -26.832_129_732;
/// Johnson-Cousins bands in Vega magnitudes, and Sloan's in AB ones (Willmer, 2018).
const SUN_MAG: [(&str, f64); 10] = [
    ("U", -25.97),
    ("B", -26.13),
    ("V", -26.76),
    ("R", -27.15),
    ("I", -27.47),
    ("u", -25.18),
    ("g", -26.47),
    ("r", -26.93),
    ("i", -27.05),
    ("z", -27.07),
];

/// What a sensor needs to measure magnitudes.
pub struct Photometry {
    pub ccd: Option<Ccd>,
    /// Those that `observe` measures in. Empty for one with no name.
    pub bands: Vec<String>,
    /// By band, beside the built-in ones.
    pub sun_mag: BTreeMap<String, f64>,
    pub limiting_mag: Option<f64>,
}

impl Photometry {
    pub fn detects(&self, magnitude: f64) -> bool {
        /// No telescope sees beyond this.
        const FAINTEST_MAG: f64 = 30.0;
        /// That of a signal three times its noise.
        const NOISIEST_MAG: f64 = 0.312;
        magnitude <= self.limiting_mag.unwrap_or(FAINTEST_MAG)
            && self.ccd.as_ref().is_none_or(|ccd| ccd.sigma_mag(magnitude) <= NOISIEST_MAG)
    }
    pub fn sun_mag(&self, band: Option<&str>) -> Result<f64> {
        let Some(band) = band else { return Ok(BOLOMETRIC_SUN_MAG) };
        let built_in = SUN_MAG.iter().find(|known| known.0 == band).map(|known| &known.1);
        self.sun_mag.get(band).or(built_in).copied().ok_or_else(|| {
            Error::input(
                format!("the Sun's magnitude in the band {} is not known", quote(band)),
                format!(
                    "add it to the sensor, as in sun_mag = {{ clear = -26.8 }}, or use one of {}",
                    list(&SUN_MAG.map(|known| known.0))
                ),
            )
        })
    }
}

/// An object whose brightness can be told, and the layout of its points.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub(super) body: &'a Body,
    pub(super) shape: &'a Shape,
    pub(super) parameters: &'a Parameters,
}

impl<'a> Subject<'a> {
    /// `None` without a shape, or without the attitude that its shape needs.
    pub fn new(body: Option<&'a Body>, parameters: &'a Parameters) -> Option<Self> {
        let body = body.filter(|body| !body.is_faceted() || parameters.attitude_row().is_some())?;
        Some(Self { body, shape: body.shape.as_ref()?, parameters })
    }

    pub fn missing() -> Error {
        Error::input(
            "magnitudes need the object's body",
            "give its [[object]] a `shape`, a `material` and, unless it is a sphere, an `attitude`",
        )
    }
}
