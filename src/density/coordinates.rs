//! The coordinates that a mode is stored in.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::{format1::MUS_KM3_S2, winding::Winding};
use crate::{
    astro::{
        EARTH_MU_KM3_S2, EARTH_RADIUS_KM, State, elements::equinoctial_volume, kepler, ripple,
    },
    belief::chart::Chart,
    math::{CHUNK, sample, weighted::Sample},
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Coordinates {
    pub chart: Chart,
    /// The chart describes where two-body motion would have had a particle this long before. A cloud
    /// that started simple is simple there, however bent it is now.
    pub rewind_s: f64,
    /// Which of [`MUS_KM3_S2`] that motion has. A flat cloud is flat again only if it is rewound
    /// with the very one that moved it.
    pub gravity: u8,
    /// Whether the chart describes mean orbits, which lack the ripple of J2.
    pub is_mean: bool,
}

impl From<Chart> for Coordinates {
    fn from(chart: Chart) -> Self {
        Self { chart, rewind_s: 0.0, gravity: 0, is_mean: false }
    }
}

/// Whether coordinates are finite, and stay so when they are squared.
pub fn is_valid(values: &[f64]) -> bool {
    values.iter().all(|value| value.abs() < crate::bounded::LARGEST)
}

/// Changes the orbit of a point if it `is_needed`. `false` if that fails.
fn change(point: &mut [f64], is_needed: bool, map: impl Fn(&State) -> Option<State>) -> bool {
    !is_needed
        || map(&State::from_slice(point))
            .map(|state| point[..6].copy_from_slice(&state.to_array()))
            .is_some()
}

impl Coordinates {
    pub fn rewound(rewind_s: f64) -> Self {
        Self { rewind_s, ..Chart::Cartesian.into() }
    }

    pub fn are_elements(self) -> bool {
        self.chart != Chart::Cartesian
    }

    pub fn name(self) -> &'static str {
        match self.chart {
            Chart::Cartesian if self.rewind_s == 0.0 => "cartesian",
            Chart::Cartesian => "rewound",
            _ if self.is_mean => "mean",
            _ => "equinoctial",
        }
    }

    fn advance(self, points: &mut DMatrix<f64>, time_s: f64) {
        let (dimension, mu) = (points.nrows(), MUS_KM3_S2[usize::from(self.gravity)]);
        let chunks = points.as_mut_slice().par_chunks_mut(dimension * CHUNK);
        chunks
            .filter(|_| time_s != 0.0)
            .for_each(|chunk| kepler::advance_all(chunk, dimension, time_s, mu));
    }

    /// From GCRF, in place. A point that has no such coordinates is no longer [`is_valid`].
    pub fn encode_in_place(self, points: &mut DMatrix<f64>) {
        self.advance(points, -self.rewind_s);
        sample::par_points_mut(points).for_each(|point| {
            if !(change(point, self.is_mean, ripple::remove) && self.chart.encode_point(point)) {
                point[0] = f64::NAN;
            }
        });
    }

    /// To GCRF, in place. A point that is no orbit is no longer [`is_valid`].
    pub fn decode_in_place(self, points: &mut DMatrix<f64>) {
        sample::par_points_mut(points).for_each(|point| {
            if !(self.chart.decode_point(point) && change(point, self.is_mean, ripple::add)) {
                point[0] = f64::NAN;
            }
        });
        self.advance(points, self.rewind_s);
    }

    /// From GCRF, with longitudes in whichever turn they fall.
    pub fn encode_wrapped(self, particles: &Sample) -> Option<Sample> {
        let mut encoded = particles.clone();
        self.encode_in_place(&mut encoded.points);
        is_valid(encoded.points.as_slice()).then_some(encoded)
    }

    /// From GCRF, with longitudes that run on over as many turns as the cloud spans.
    pub fn encode(self, particles: &Sample) -> Option<Sample> {
        let mut encoded = self.encode_wrapped(particles)?;
        if self.are_elements() {
            Winding::fit(particles, &encoded).unwind(&particles.points, &mut encoded.points);
        }
        Some(encoded)
    }

    /// The logarithm of the GCRF volume that the Gaussian of some encoded points fills, but for a
    /// constant. The smaller it is, the more nearly Gaussian they are in these coordinates.
    pub fn log_volume(self, encoded: &Sample) -> f64 {
        let own: f64 = encoded.gaussian().root.diagonal().iter().map(|x| x.abs().ln()).sum();
        let stretch = |(point, weight): (&[f64], f64)| {
            weight * equinoctial_volume(std::array::from_fn(|index| point[index])).ln()
        };
        // Two-body motion and the ripple keep volumes (Liouville), so only elements change them.
        own + if self.are_elements() { encoded.iter().map(stretch).sum() } else { 0.0 }
    }

    /// The size of one in each coordinate: the Earth's radius, the time in which μ is one, and a
    /// parameter's own `mean`.
    pub fn units(self, mean: &DVector<f64>) -> DVector<f64> {
        let rate_rad_s = (EARTH_MU_KM3_S2 / EARTH_RADIUS_KM.powi(3)).sqrt();
        DVector::from_fn(mean.len(), |row, _| match (self.chart, row) {
            (_, 6..) => mean[row].abs().max(1e-6),
            (Chart::Cartesian, 0..3) => EARTH_RADIUS_KM,
            (Chart::Cartesian, _) => EARTH_RADIUS_KM * rate_rad_s,
            (_, 1) => rate_rad_s,
            _ => 1.0,
        })
    }
}
