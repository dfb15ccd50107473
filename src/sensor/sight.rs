//! One detection of a stereo pair, and the places that it allows.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::{
    Sensor,
    observation::{Observable, Observation},
    stereo::{Angles, Stereo, angles_of},
};
use crate::{
    astro::ARCSEC_RAD,
    error::{Error, Result},
    math::{gaussian::Gaussian, uniform_mixture},
};

#[derive(Clone)]
pub struct Sight {
    pub pair: Stereo,
    /// Without the known biases. In the plane, the elevations are zero.
    pub angles: Angles,
    /// Of the two or four angles that were measured.
    pub sigmas_rad: Vec<f64>,
}

impl Sight {
    /// `None` if it has no stereo azimuths.
    pub fn of(observation: &Observation, sensor: &Sensor) -> Result<Option<Self>> {
        let (mut angles, mut sigmas_rad) = ([0.0; 4], Vec::new());
        let stereo = [Observable::StereoAz, Observable::StereoEl];
        for reading in stereo.into_iter().map_while(|observable| observation.reading(observable)) {
            sensor.check(reading.observable)?;
            let own = angles[angles_of(reading.observable)].iter_mut();
            for (index, (angle, quantity)) in own.zip(reading.observable.quantities()).enumerate() {
                *angle = reading.values[index].to_radians()
                    - sensor.biases.known(quantity.bias) * ARCSEC_RAD;
                sigmas_rad.push(sensor.sigma_to_weigh(reading, index, 0.0)? * ARCSEC_RAD);
            }
        }
        let pair = sensor.stereo.filter(|_| !sigmas_rad.is_empty());
        Ok(pair.map(|pair| Self { pair, angles, sigmas_rad }))
    }

    /// Two in the plane, or three.
    pub fn axes(&self) -> usize {
        1 + self.sigmas_rad.len() / 2
    }

    /// Equally likely Gaussians in camera 1's range and angles, which cover the ranges that camera
    /// 2 allows within three sigmas (LeGrand, 2015, equation 5.3).
    pub fn places(&self, widest_km: f64) -> Result<Vec<Gaussian>> {
        let (ranges_km, sigma_km) = uniform_mixture::cover(self.bounds_km(3.0)?, widest_km);
        Ok(ranges_km.into_iter().map(|range_km| self.place(range_km, sigma_km)).collect())
    }

    /// The same with few Gaussians, each a small part of its range wide, and bounds that seldom
    /// fail. Of a far object only the detections with the most parallax have any, so three sigmas
    /// often would.
    pub fn rough_places(&self) -> Result<Vec<Gaussian>> {
        const RATIO: f64 = 1.3;
        let Range { start, end } = self.bounds_km(5.0)?;
        let pieces = (end / start).log(RATIO).ceil().clamp(1.0, 12.0);
        let edge_km = |piece: usize| start * (end / start).powf(piece as f64 / pieces);
        let edges = (0..pieces as usize).map(|piece| [piece, piece + 1].map(edge_km));
        Ok(edges.map(|[near, far]| self.place(0.5 * (near + far), 0.4 * (far - near))).collect())
    }

    fn bounds_km(&self, sigmas: f64) -> Result<Range<f64>> {
        /// Relative motion has little meaning beyond this.
        const FARTHEST_KM: f64 = 50.0;
        match self.pair.range_bounds_km(self.angles, sigmas * self.sigmas_rad[1]) {
            Some(bounds) if bounds.end > FARTHEST_KM => Err(Error::input(
                "the two lines of sight are parallel within their noise, so the range has no bound",
                "give the cameras a `max_range_m` of at most 50000, or a longer baseline",
            )),
            bounds => bounds.filter(|bounds| bounds.start > 0.0).ok_or_else(|| {
                Error::input(
                    "the two lines of sight do not meet within the cameras' range",
                    "check the sign of `baseline_m`, which camera is \
                        which, the sigma and `max_range_m`",
                )
            }),
        }
    }

    fn place(&self, range_km: f64, sigma_km: f64) -> Gaussian {
        let sigmas = [sigma_km].into_iter().chain(self.sigmas_rad.iter().copied().step_by(2));
        Gaussian {
            mean: DVector::from_row_slice(
                &[range_km, self.angles[0], self.angles[2]][..self.axes()],
            ),
            root: DMatrix::from_diagonal(&DVector::from_iterator(self.axes(), sigmas)),
        }
    }

    /// Turns a point of one of those into a position in the Hill frame.
    pub fn make_cartesian(&self, point: &mut [f64]) {
        let position_km =
            self.pair.place_km(point[0], point[1], point.get(2).copied().unwrap_or(0.0));
        point.copy_from_slice(&position_km.as_slice()[..point.len()]);
    }
}
