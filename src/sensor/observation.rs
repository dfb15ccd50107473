//! One detection, and the things that can be measured in it.

use std::sync::Arc;

use nalgebra::{Matrix3, Vector3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::direction::{Tangent, angles_deg};

use crate::{
    astro::epoch::Epoch,
    error::{Error, Result},
    words::count,
};

/// Numbers that are measured together, and accepted or rejected together.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Observable {
    RaDec,
    AzEl,
    Range,
    RangeRate,
    #[serde(rename = "mag")]
    Magnitude,
    /// From each camera of a pair.
    StereoAz,
    StereoEl,
    Position,
}

/// One number of an observable.
pub struct Quantity {
    pub column: &'static str,
    pub sigma_column: &'static str,
    /// Its name in the residuals table. The unit is the sigma's.
    pub residual: &'static str,
    /// Its key in a sensor's `bias`.
    pub bias: &'static str,
    /// The values that it can have.
    pub limits: (f64, f64),
}

impl Quantity {
    const fn new(names: [&'static str; 4], limits: (f64, f64)) -> Self {
        Self {
            column: names[0],
            sigma_column: names[1],
            residual: names[2],
            bias: names[3],
            limits,
        }
    }

    pub fn check(&self, value: f64) -> Result<f64> {
        let (low, high) = self.limits;
        if (low..=high).contains(&value) {
            return Ok(value);
        }
        let cause = format!("`{}` is {value}, outside {low} to {high}", self.column);
        Err(Error::input(cause, "check the value and its unit"))
    }
}

const FAR_KM: f64 = 1e10;
static QUANTITIES: [Quantity; 14] = [
    Quantity::new(["ra_deg", "sigma_ra_arcsec", "ra_cos_dec_arcsec", "ra_arcsec"], (-360.0, 360.0)),
    Quantity::new(["dec_deg", "sigma_dec_arcsec", "dec_arcsec", "dec_arcsec"], (-90.0, 90.0)),
    Quantity::new(["az_deg", "sigma_az_arcsec", "az_cos_el_arcsec", "az_arcsec"], (-360.0, 360.0)),
    Quantity::new(["el_deg", "sigma_el_arcsec", "el_arcsec", "el_arcsec"], (-90.0, 90.0)),
    Quantity::new(["range_km", "sigma_range_km", "range_km", "range_km"], (0.0, FAR_KM)),
    Quantity::new(
        ["range_rate_km_s", "sigma_range_rate_km_s", "range_rate_km_s", "range_rate_km_s"],
        (-300.0, 300.0),
    ),
    Quantity::new(["mag", "sigma_mag", "mag", "mag"], (-30.0, 40.0)),
    Quantity::new(
        ["stereo_az1_deg", "sigma_stereo_az1_arcsec", "stereo_az1_arcsec", "stereo_az1_arcsec"],
        (-180.0, 180.0),
    ),
    Quantity::new(
        ["stereo_az2_deg", "sigma_stereo_az2_arcsec", "stereo_az2_arcsec", "stereo_az2_arcsec"],
        (-180.0, 180.0),
    ),
    Quantity::new(
        ["stereo_el1_deg", "sigma_stereo_el1_arcsec", "stereo_el1_arcsec", "stereo_el1_arcsec"],
        (-90.0, 90.0),
    ),
    Quantity::new(
        ["stereo_el2_deg", "sigma_stereo_el2_arcsec", "stereo_el2_arcsec", "stereo_el2_arcsec"],
        (-90.0, 90.0),
    ),
    Quantity::new(["x_km", "sigma_x_km", "x_km", "x_km"], (-FAR_KM, FAR_KM)),
    Quantity::new(["y_km", "sigma_y_km", "y_km", "y_km"], (-FAR_KM, FAR_KM)),
    Quantity::new(["z_km", "sigma_z_km", "z_km", "z_km"], (-FAR_KM, FAR_KM)),
];

impl Observable {
    pub const ALL: [Self; 8] = [
        Self::RaDec,
        Self::AzEl,
        Self::Range,
        Self::RangeRate,
        Self::Magnitude,
        Self::StereoAz,
        Self::StereoEl,
        Self::Position,
    ];

    pub fn is_stereo(self) -> bool {
        matches!(self, Self::StereoAz | Self::StereoEl)
    }

    /// What a bias of its quantity `index` does on the sky: that of an azimuth turns the mount.
    pub fn bias_scale(self, index: usize, values: &[f64; 3]) -> f64 {
        if self == Self::AzEl && index == 0 { values[1].to_radians().cos() } else { 1.0 }
    }

    pub fn quantities(self) -> &'static [Quantity] {
        &QUANTITIES[self.numbers()]
    }

    /// Where its quantities are among those of all observables.
    pub fn numbers(self) -> std::ops::Range<usize> {
        match self {
            Self::RaDec => 0..2,
            Self::AzEl => 2..4,
            Self::Range => 4..5,
            Self::RangeRate => 5..6,
            Self::Magnitude => 6..7,
            Self::StereoAz => 7..9,
            Self::StereoEl => 9..11,
            Self::Position => 11..14,
        }
    }
}

/// The first `observable.quantities().len()` entries are used.
#[derive(Debug, Clone, PartialEq)]
pub struct Reading {
    pub observable: Observable,
    pub values: [f64; 3],
    pub sigmas: [Option<f64>; 3],
}

impl Reading {
    /// Refuses a value outside its limits, and a negative sigma. There may be fewer `sigmas`.
    pub fn checked(observable: Observable, values: &[f64], sigmas: &[Option<f64>]) -> Result<Self> {
        let mut reading = Self { observable, values: [0.0; 3], sigmas: [None; 3] };
        for (index, quantity) in observable.quantities().iter().enumerate() {
            reading.values[index] = quantity.check(values[index])?;
            reading.sigmas[index] =
                check_sigma(quantity.sigma_column, sigmas.get(index).copied().flatten())?;
        }
        Ok(reading)
    }

    /// Turns right ascension and declination, or a position.
    pub fn rotate(&mut self, rotation: &Matrix3<f64>) {
        match self.observable {
            _ if *rotation == Matrix3::identity() => {}
            Observable::RaDec => {
                let direction = Tangent::at(self.values[0], self.values[1]).centre();
                self.values[..2].copy_from_slice(&angles_deg(&(rotation * direction)));
            }
            Observable::Position => self.values = (rotation * Vector3::from(self.values)).into(),
            _ => {}
        }
    }
}

pub const SIGMA_TIME: &str = "sigma_time_s";

pub fn check_sigma(column: &str, sigma: Option<f64>) -> Result<Option<f64>> {
    match sigma {
        Some(sigma) if sigma < 0.0 => {
            Err(Error::input(format!("`{column}` is negative"), "correct it, or leave it empty"))
        }
        sigma => Ok(sigma),
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Observation {
    pub object: Option<Arc<str>>,
    /// The time tag, at reception.
    pub epoch: Epoch,
    pub sensor: Arc<str>,
    pub band: Option<Arc<str>>,
    /// Empty for a stereo pair's scan that found nothing.
    pub readings: Vec<Reading>,
    /// Of the time tag, as a random error of this row alone.
    pub sigma_time_s: Option<f64>,
}

impl Observation {
    pub fn new(
        object: Option<Arc<str>>,
        epoch: Epoch,
        sensor: Arc<str>,
        readings: Vec<Reading>,
    ) -> Self {
        Self { object, epoch, sensor, band: None, readings, sigma_time_s: None }
    }

    pub fn reading(&self, observable: Observable) -> Option<&Reading> {
        self.readings.iter().find(|reading| reading.observable == observable)
    }

    pub fn measured(&self) -> impl Iterator<Item = Observable> {
        self.readings.iter().map(|reading| reading.observable)
    }
}

/// By object, epoch and sensor; equal rows keep their order.
pub fn sort(observations: &mut [Observation]) {
    observations
        .sort_by(|a, b| (&a.object, a.epoch, &a.sensor).cmp(&(&b.object, b.epoch, &b.sensor)));
}

/// Which of the sorted rows are copies of an earlier one.
fn copies(observations: &[Observation]) -> impl Iterator<Item = bool> {
    let runs = observations
        .chunk_by(|a, b| (a.epoch, &a.sensor, &a.object) == (b.epoch, &b.sensor, &b.object));
    runs.flat_map(|run| (0..run.len()).map(|index| run[..index].contains(&run[index])))
}

/// A warning if some of the sorted rows are copies.
pub fn repeats(observations: &[Observation]) -> Option<String> {
    repeats_warning(copies(observations).filter(|&is_copy| is_copy).count())
}

pub fn repeats_warning(repeated: usize) -> Option<String> {
    (repeated > 0).then(|| {
        format!("found {} equal to another; each is used once", count(repeated, "observation"))
    })
}

/// Removes the copies from sorted rows.
pub fn drop_repeats(observations: &mut Vec<Observation>) {
    let mut is_copy = Vec::from_iter(copies(observations)).into_iter();
    observations.retain(|_| is_copy.next() != Some(true));
}
