//! Sequential estimators, and the one loop that feeds them observations.

mod gate;
mod gaussian_orbit;
pub mod particle;
mod process_noise;
pub mod unscented;

use std::sync::Arc;

use nalgebra::DVector;
use serde::{Deserialize, Serialize};

pub use self::{gate::Verdict, process_noise::ProcessNoise};
use crate::{
    astro::{almanac::Almanac, epoch::Epoch},
    belief::{Belief, place},
    bounded::{Fraction, Positive},
    error::Result,
    math::gaussian::Gaussian,
    sensor::{Sensor, measurement::Measurement, observation::Observation},
};

/// The scenario's `[filter]` section.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub process_noise_km2_s3: ProcessNoise,
    /// A measurement is rejected beyond this Mahalanobis distance from its prediction.
    pub gate_sigma: Positive,
    /// Particles are resampled when their effective number falls below this fraction.
    pub resample_below: Fraction,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            process_noise_km2_s3: ProcessNoise::default(),
            gate_sigma: Positive(5.0),
            resample_below: Fraction(0.5),
        }
    }
}

pub trait Filter {
    fn predict(&mut self, epoch: Epoch) -> Result<()>;

    /// Uses the parts of the measurement that pass the gate.
    fn update(&mut self, measurement: &Measurement) -> Result<Verdict>;

    /// The Cartesian mean and covariance.
    fn moments(&self) -> Result<Gaussian>;

    /// The whole belief, and anything about it that the user should be told.
    fn finish(self: Box<Self>) -> Result<(Belief, Vec<String>)>;
}

/// An observation with its sensor, at the true time of reception.
pub struct Detection<'a> {
    pub epoch: Epoch,
    pub observation: &'a Observation,
    pub sensor: &'a Sensor,
}

/// Observed minus predicted, before and after the update at that epoch.
pub struct Residual {
    pub sensor: Arc<str>,
    /// The observation's own time tag.
    pub epoch: Epoch,
    pub quantity: &'static str,
    pub prefit: f64,
    pub postfit: f64,
    pub sigma: f64,
    pub used: bool,
}

/// What a filter made of one object.
pub struct Fit {
    /// A Gaussian for each epoch with an observation.
    pub history: Vec<Belief>,
    pub posterior: Belief,
    pub residuals: Vec<Residual>,
    /// The squared Mahalanobis distances of the measurements that were used, summed.
    pub innovation_sum: f64,
    pub warnings: Vec<String>,
}

/// `detections` are in time order; `progress` hears how many are done, as they are.
pub fn run(
    mut filter: Box<dyn Filter + '_>,
    prior: &Belief,
    detections: &[Detection],
    almanac: &Almanac,
    progress: &dyn Fn(usize),
) -> Result<Fit> {
    let (mut history, mut residuals, mut innovation_sum) = (Vec::new(), Vec::new(), 0.0);
    let mut almanac = almanac.cursor();
    for together in detections.chunk_by(|a, b| a.epoch == b.epoch) {
        let epoch = together[0].epoch;
        let mut step = || -> Result<()> {
            let sky = almanac.at(epoch);
            filter.predict(epoch)?;
            let mut updates = Vec::new();
            for detection in together {
                let measurement = Measurement::new(detection.observation, detection.sensor, &sky)?;
                updates.push((detection.observation, filter.update(&measurement)?, measurement));
            }
            let moments = filter.moments()?;
            for (observation, verdict, measurement) in &updates {
                residuals.extend(residuals_of(observation, measurement, verdict, &moments.mean));
                innovation_sum += verdict.distance_squared;
            }
            history.push(prior.with_gaussian(epoch, moments));
            Ok(())
        };
        step().map_err(|error| error.at(place(&prior.object, epoch)))?;
        progress(together.len());
    }
    let (posterior, warnings) = filter.finish()?;
    Ok(Fit { history, posterior, residuals, innovation_sum, warnings })
}

fn residuals_of(
    observation: &Observation,
    measurement: &Measurement,
    verdict: &Verdict,
    estimate: &DVector<f64>,
) -> impl Iterator<Item = Residual> {
    let mut postfit = vec![0.0; measurement.sigmas.len()];
    measurement.residual(estimate.as_slice(), &mut postfit);
    postfit.into_iter().enumerate().map(|(row, postfit)| Residual {
        sensor: observation.sensor.clone(),
        epoch: observation.epoch,
        quantity: measurement.quantities[row].residual,
        prefit: verdict.innovation[row] * measurement.sigmas[row],
        postfit,
        sigma: measurement.sigmas[row],
        used: verdict.used_rows.contains(&row),
    })
}
