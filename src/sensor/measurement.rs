//! An observation as a filter sees it: residuals as a function of the state.

use std::ops::Range;

use nalgebra::{DMatrix, Vector3};
use rayon::prelude::*;

use super::{
    Sensor,
    bias::{CLOCK, Slot},
    direction::Tangent,
    observation::{Observable, Observation, Quantity},
    photometry::{Photometer, Subject},
    stereo::{Stereo, angles_of},
    view::View,
};
use crate::{
    astro::{ARCSEC_RAD, State},
    error::Result,
    math::{sample, wrap_angle},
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
        self.rows.iter().flatten().fold(self.known, |sum, &row| sum + point[row])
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

    /// Observed minus predicted, for a point that starts with a position and a velocity.
    fn residual(&self, point: &[f64], residual: &mut [f64]) {
        let (mut state, mut view, delayed) =
            (State::from_slice(point), self.view.as_ref(), &mut None);
        if let Some(clock) = &self.clock {
            state = state.later(clock.at(point));
            view = view.map(|view| &*delayed.insert(view.later(clock.at(point))));
        }
        let sight = view.map(|view| (view, view.downlink(&state)));
        let stereo = self.stereo.zip(view);
        let angles = stereo.map(|(pair, view)| pair.angles(&view.in_hill_km(&state.position_km)));
        for group in &self.groups {
            let mut set = |values: &[f64]| residual[group.rows.clone()].copy_from_slice(values);
            match (&group.observed, &sight) {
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
                (Observed::Magnitude(magnitude, photometer), Some((view, link))) => {
                    // A point that sends no light is wrong, but not infinitely so.
                    const DARKEST_MAG: f64 = 5.0;
                    set(&[(magnitude - photometer.magnitude(point, view, link)).max(-DARKEST_MAG)]);
                }
                (Observed::Stereo(seen_deg), _) => {
                    let own = &angles.unwrap_or_default()[angles_of(group.observable)];
                    let miss_rad =
                        |side: usize| wrap_angle(seen_deg[side].to_radians() - own[side]);
                    set(&[0, 1].map(|side| miss_rad(side) / ARCSEC_RAD));
                }
                (_, None) => unreachable!("`new` refuses these without a platform"),
            }
        }
        residual.iter_mut().zip(&self.rows).for_each(|(value, row)| *value -= row.bias(point));
    }

    /// A column of residuals for each column of `cloud`, in units of their sigmas.
    pub fn scaled_residuals(&self, cloud: &DMatrix<f64>) -> DMatrix<f64> {
        let mut residuals = DMatrix::zeros(self.rows.len(), cloud.ncols());
        let points = cloud.as_slice().par_chunks_exact(cloud.nrows());
        sample::par_points_mut(&mut residuals).zip(points).for_each(|(residual, point)| {
            self.residual(point, residual);
            residual.iter_mut().zip(&self.rows).for_each(|(value, row)| *value /= row.sigma);
        });
        residuals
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
