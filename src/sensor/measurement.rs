//! An observation as a filter sees it: residuals as a function of the state.

use std::ops::Range;

use fearless_simd::dispatch;
use nalgebra::{DMatrix, Vector3};
use rayon::prelude::*;

use super::{
    Sensor,
    bias::{CLOCK, Slot},
    direction::Tangent,
    observation::{Observable, Observation, Quantity},
    photometer::Photometer,
    photometry::Subject,
    stereo::{Stereo, angles_of},
    tile::{TILE_POINTS, Tile},
    view::View,
};
use crate::{
    astro::{ARCSEC_RAD, State},
    error::Result,
    math::{CHUNK, simd::chosen_level, wrap_angle},
};

enum Observed<'a> {
    Celestial(Tangent),
    Horizontal(Tangent),
    Range(f64),
    RangeRate(f64),
    Magnitude(f64, Photometer<'a>),
    Position(Vector3<f64>),
    /// Both azimuths or both elevations, in degrees.
    Stereo([f64; 2]),
}

/// A systematic error: a known part, and the rows of a point that add to it.
struct Bias {
    known: f64,
    rows: [Option<usize>; 2],
}

impl Bias {
    fn new(sensor: &Sensor, key: &str, slots: &[Slot]) -> Self {
        let row = |per_pass: bool| {
            let own = |slot: &&Slot| slot.key == key && *slot.sensor == *sensor.name;
            let slot = slots.iter().filter(own).find(|slot| slot.pass_sigma.is_some() == per_pass);
            slot.map(|slot| slot.row)
        };
        let rows = [row(false), row(true)];
        Self { known: if rows[0].is_none() { sensor.biases.known(key) } else { 0.0 }, rows }
    }

    fn at(&self, point: &[f64]) -> f64 {
        let [constant, per_pass] = self.rows.map(|row| row.map_or(0.0, |row| point[row]));
        self.known + constant + per_pass
    }
}

/// One measured number.
pub struct Row {
    pub quantity: &'static Quantity,
    pub sigma: f64,
    bias: Bias,
    bias_scale: f64,
}

impl Row {
    /// In the residual's unit.
    pub fn bias(&self, point: &[f64]) -> f64 {
        self.bias_scale * self.bias.at(point)
    }

    /// Takes each point's bias from its residual, and puts that in units of the sigma.
    fn scale(&self, residuals: &mut [f64], points: std::slice::Chunks<f64>) {
        let scale = self.sigma.recip();
        if self.bias.rows == [None; 2] {
            // It reads no row, so it is the same for every point.
            let known = self.bias(&[]);
            return residuals.iter_mut().for_each(|value| *value = (*value - known) * scale);
        }
        for (value, point) in residuals.iter_mut().zip(points) {
            *value = (*value - self.bias(point)) * scale;
        }
    }
}

/// The rows of one observable, which are used or rejected together.
pub struct Group<'a> {
    pub observable: Observable,
    pub rows: Range<usize>,
    /// Found to be an outlier that a gate would let in.
    pub is_barred: bool,
    observed: Observed<'a>,
}

pub struct Measurement<'a> {
    view: Option<View>,
    stereo: Option<Stereo>,
    /// What the time of reception may be off by.
    clock: Option<Bias>,
    pub rows: Vec<Row>,
    pub groups: Vec<Group<'a>>,
}

impl<'a> Measurement<'a> {
    /// `view` is at the time tag plus the sensor's time offset. Magnitudes need a `subject`.
    /// `smear_arcsec` is what the tag's own sigma adds to those of the angles.
    pub fn new(
        observation: &'a Observation,
        smear_arcsec: [f64; 2],
        sensor: &Sensor,
        view: Option<View>,
        slots: &[Slot],
        subject: Option<Subject<'a>>,
    ) -> Result<Self> {
        let (mut rows, mut groups) = (Vec::new(), Vec::new());
        for reading in &observation.readings {
            let ([first, second, _], observable) = (reading.values, reading.observable);
            let observed = match observable {
                Observable::Magnitude => {
                    let subject = subject.ok_or_else(Subject::missing)?;
                    Observed::Magnitude(
                        first,
                        Photometer::new(subject, sensor, observation.band.as_deref())?,
                    )
                }
                Observable::Position => Observed::Position(reading.values.into()),
                Observable::RaDec => Observed::Celestial(Tangent::at(first, second)),
                Observable::AzEl => Observed::Horizontal(Tangent::at(first, second)),
                Observable::StereoAz | Observable::StereoEl => Observed::Stereo([first, second]),
                Observable::Range => Observed::Range(first),
                Observable::RangeRate => Observed::RangeRate(first),
            };
            sensor.check(observable)?;
            let start = rows.len();
            for (index, quantity) in observable.quantities().iter().enumerate() {
                let is_angle = matches!(observable, Observable::RaDec | Observable::AzEl);
                let smear = if is_angle { smear_arcsec[index] } else { 0.0 };
                let sigma = sensor.sigma_to_weigh(reading, index, smear)?;
                let bias = Bias::new(sensor, quantity.bias, slots);
                let bias_scale = observable.bias_scale(index, &reading.values);
                rows.push(Row { quantity, sigma, bias, bias_scale });
            }
            groups.push(Group { observable, rows: start..rows.len(), is_barred: false, observed });
        }
        let mut clock = Bias::new(sensor, CLOCK, slots);
        clock.known -= sensor.time_offset_s();
        let clock = (clock.rows != [None; 2]).then_some(clock);
        Ok(Self { view, stereo: sensor.stereo, clock, rows, groups })
    }

    /// A column for each point of `cloud`: observed minus predicted, in units of the sigmas.
    pub fn scaled_residuals(&self, cloud: &DMatrix<f64>) -> DMatrix<f64> {
        let (size, rows, level) = (cloud.nrows(), self.rows.len(), chosen_level());
        let mut residuals = DMatrix::zeros(rows, cloud.ncols());
        let points = cloud.as_slice().par_chunks(size * CHUNK / 4);
        let chunks = points.zip(residuals.as_mut_slice().par_chunks_mut(rows * CHUNK / 4));
        chunks.for_each(|(points, residuals)| {
            let (mut tile, points) = (Tile::default(), points.chunks(size * TILE_POINTS));
            for (points, residuals) in points.zip(residuals.chunks_mut(rows * TILE_POINTS)) {
                dispatch!(level, simd => tile.load(simd, points, size));
                for group in &self.groups {
                    dispatch!(level, _simd => self.compare(group, &mut tile));
                    for (index, values) in group.rows.clone().zip(&mut tile.residuals) {
                        self.rows[index].scale(values, points.chunks(size));
                        let each = residuals[index..].iter_mut().step_by(rows).zip(values);
                        each.for_each(|(residual, value)| *residual = *value);
                    }
                }
            }
        });
        residuals
    }

    /// Finds the residuals of one observable, before its biases.
    #[inline(always)]
    fn compare(&self, group: &Group, tile: &mut Tile) {
        /// A point that sends no light is wrong, but not infinitely so.
        const DARKEST_MAG: f64 = 5.0;
        let away = |[across, up]: [f64; 2]| [-across, -up];
        match &group.observed {
            Observed::Position(fix_km) => tile.fill(|point, state| {
                let delay_s = self.clock.as_ref().map_or(0.0, |clock| clock.at(point));
                (fix_km - state.later(delay_s).position_km).into()
            }),
            Observed::Celestial(tangent) => self.as_seen(
                tile,
                #[inline(always)]
                |_, view, state| {
                    away(tangent.offsets_arcsec(&view.celestial(&view.downlink(state))))
                },
            ),
            Observed::Horizontal(tangent) => self.as_seen(
                tile,
                #[inline(always)]
                |_, view, state| {
                    away(tangent.offsets_arcsec(&view.horizontal(&view.downlink(state))))
                },
            ),
            Observed::Range(range_km) => self.as_seen(
                tile,
                #[inline(always)]
                |_, view, state| [range_km - view.two_way(&view.downlink(state)).0],
            ),
            Observed::RangeRate(rate_km_s) => self.as_seen(
                tile,
                #[inline(always)]
                |_, view, state| [rate_km_s - view.two_way(&view.downlink(state)).1],
            ),
            Observed::Magnitude(magnitude, photometer) => {
                self.as_seen(tile, |point, view, state| {
                    let predicted = photometer.magnitude(point, view, &view.downlink(state));
                    [(magnitude - predicted).max(-DARKEST_MAG)]
                })
            }
            Observed::Stereo(seen_deg) => self.as_seen(tile, |_, view, state| {
                let place_km = view.in_hill_km(&state.position_km);
                let angles = self.stereo.map(|pair| pair.angles(&place_km)).unwrap_or_default();
                let own = &angles[angles_of(group.observable)];
                [0, 1].map(|side| wrap_angle(seen_deg[side].to_radians() - own[side]) / ARCSEC_RAD)
            }),
        }
    }

    /// `residuals` is given a point, and the view and the state at that point's time of reception.
    #[inline(always)]
    fn as_seen<const N: usize>(
        &self,
        tile: &mut Tile,
        residuals: impl Fn(&[f64], &View, &State) -> [f64; N],
    ) {
        let view = self.view.as_ref().expect("`new` refuses these without a platform");
        match &self.clock {
            None => tile.fill(
                #[inline(always)]
                |point, state| residuals(point, view, state),
            ),
            Some(clock) => tile.fill(|point, state| {
                let delay_s = clock.at(point);
                residuals(point, &view.later(delay_s), &state.later(delay_s))
            }),
        }
    }

    /// The row of its magnitude.
    pub fn magnitude_row(&self) -> Option<usize> {
        let group = self.groups.iter().find(|group| group.observable == Observable::Magnitude);
        group.map(|group| group.rows.start)
    }

    /// What it says of where the object is, with no correction made.
    pub fn sighting(&self) -> Sighting {
        let mut sighting =
            Sighting { station: self.view.as_ref().map(View::station), ..Sighting::default() };
        for group in &self.groups {
            let sigma = self.rows[group.rows.start].sigma;
            match (&group.observed, &self.view) {
                (Observed::Celestial(tangent), _) => {
                    sighting.line = Some((tangent.centre(), sigma))
                }
                (Observed::Horizontal(tangent), Some(view)) => {
                    sighting.line.get_or_insert((view.horizon_to_gcrf(&tangent.centre()), sigma));
                }
                (Observed::Range(range_km), _) => sighting.range_km = Some(*range_km),
                (Observed::Position(fix_km), _) => sighting.fix_km = Some(*fix_km),
                _ => {}
            }
        }
        sighting
    }
}

/// The geometry of a measurement, in GCRF.
#[derive(Default)]
pub struct Sighting {
    pub station: Option<State>,
    /// A unit vector toward the object, and its sigma in arcseconds.
    pub line: Option<(Vector3<f64>, f64)>,
    pub range_km: Option<f64>,
    pub fix_km: Option<Vector3<f64>>,
}
