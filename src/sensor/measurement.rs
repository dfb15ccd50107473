//! An observation as a filter sees it: residuals as a function of the state.

use std::ops::Range;

use nalgebra::{DMatrix, Vector3};
use rayon::prelude::*;

use super::{
    Sensor,
    direction::Tangent,
    observation::{Observable, Observation, Quantity},
    view::View,
};
use crate::{
    astro::{State, almanac::Sky},
    error::{Error, Result, quote},
    math::sample,
};

enum Observed {
    Celestial(Tangent),
    Horizontal(Tangent),
    Range(f64),
    RangeRate(f64),
    Position(Vector3<f64>),
}

pub struct Measurement {
    view: Option<View>,
    observed: Vec<Observed>,
    /// By row of the residual.
    pub quantities: Vec<&'static Quantity>,
    pub sigmas: Vec<f64>,
    /// The rows of each observable.
    pub groups: Vec<Range<usize>>,
}

impl Measurement {
    /// `sky` is at the true time of reception. Magnitudes are left out.
    pub fn new(observation: &Observation, sensor: &Sensor, sky: &Sky) -> Result<Self> {
        let view = sensor.site.as_ref().map(|site| View::new(sensor, site, sky));
        let mut measurement = Self {
            view,
            observed: Vec::new(),
            quantities: Vec::new(),
            sigmas: Vec::new(),
            groups: Vec::new(),
        };
        for reading in &observation.readings {
            let [first, second, _] = reading.values;
            measurement.observed.push(match reading.observable {
                Observable::Magnitude => continue,
                Observable::Position => Observed::Position(reading.values.into()),
                _ if sensor.site.is_none() => {
                    let cause = format!("sensor {} has no `site`", quote(&sensor.name));
                    return Err(Error::input(
                        cause,
                        "add site = { lat_deg, lon_deg, alt_km } to it",
                    ));
                }
                Observable::RaDec => Observed::Celestial(Tangent::at(first, second)),
                Observable::AzEl => Observed::Horizontal(Tangent::at(first, second)),
                Observable::Range => Observed::Range(first),
                Observable::RangeRate => Observed::RangeRate(first),
            });
            let (key, declared) = sensor.sigma.of(reading.observable);
            let start = measurement.sigmas.len();
            for (quantity, own) in reading.observable.quantities().iter().zip(reading.sigmas) {
                let sigma = declared.or(own).filter(|&sigma| sigma > 0.0).ok_or_else(|| {
                    Error::input(
                        format!(
                            "`{}` of sensor {} has no sigma above 0",
                            quantity.column,
                            quote(&sensor.name)
                        ),
                        format!("give the sensor sigma = {{ {key} = ... }} in the scenario"),
                    )
                })?;
                measurement.sigmas.push(sigma);
                measurement.quantities.push(quantity);
            }
            measurement.groups.push(start..measurement.sigmas.len());
        }
        Ok(measurement)
    }

    /// Observed minus predicted, for a point that starts with a position and a velocity.
    pub fn residual(&self, point: &[f64], residual: &mut [f64]) {
        let state = State::from_slice(point);
        let sight = self.view.as_ref().map(|view| (view, view.downlink(&state)));
        for (observed, rows) in self.observed.iter().zip(&self.groups) {
            let mut set = |values: &[f64]| residual[rows.clone()].copy_from_slice(values);
            match (observed, &sight) {
                (Observed::Position(fix_km), _) => set((fix_km - state.position_km).as_slice()),
                (Observed::Celestial(tangent), Some((view, link))) => {
                    set(&tangent.offsets_arcsec(&view.celestial(link)).map(|offset| -offset));
                }
                (Observed::Horizontal(tangent), Some((view, link))) => {
                    set(&tangent.offsets_arcsec(&view.horizontal(link)).map(|offset| -offset));
                }
                (Observed::Range(range_km), Some((view, link))) => {
                    set(&[range_km - view.two_way(link).0])
                }
                (Observed::RangeRate(rate), Some((view, link))) => {
                    set(&[rate - view.two_way(link).1])
                }
                (_, None) => unreachable!("`new` refuses these without a site"),
            }
        }
    }

    /// A column of residuals for each column of `cloud`, in units of their sigmas.
    pub fn scaled_residuals(&self, cloud: &DMatrix<f64>) -> DMatrix<f64> {
        let mut residuals = DMatrix::zeros(self.sigmas.len(), cloud.ncols());
        let points = cloud.as_slice().par_chunks_exact(cloud.nrows());
        sample::par_points_mut(&mut residuals).zip(points).for_each(|(residual, point)| {
            self.residual(point, residual);
            residual.iter_mut().zip(&self.sigmas).for_each(|(value, sigma)| *value /= sigma);
        });
        residuals
    }
}
