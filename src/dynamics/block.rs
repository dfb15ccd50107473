//! A block of points on its way through time: steps, sunlight and re-entry.

use fearless_simd::{dispatch, prelude::*};

use super::{
    atmosphere::height_km,
    extrapolation::Extrapolator,
    force::interface::{Points, Surfaces},
    lighting::{Arc, DEGREES, LONGEST_ARC_RAD},
    maneuver::Maneuver,
    motion::{Motion, STATE_ROWS},
    prepared::Dynamics,
};
use crate::{
    astro::{EARTH_MU_KM3_S2, EARTH_RADIUS_KM, State, epoch::Epoch, shadow::Shadow},
    body::{Body, Parameters},
    error::{Error, Result},
    math::{
        lanes::{Lanes, Row, Vectors, WIDTH},
        transpose::{for_each_row, to_points},
    },
};

pub struct Block<'a> {
    dynamics: &'a Dynamics,
    motion: Motion<'a>,
    /// Every group's orbit, then every group's attitude.
    rows: Vec<Row>,
    /// By lane. A lane without a live point of its own follows a copy of one, so that it never
    /// shortens the shared step.
    live: Vec<bool>,
    points: usize,
}

#[inline]
fn state(rows: &[Row], lane: usize) -> State {
    let group = &rows.as_chunks::<STATE_ROWS>().0[lane / WIDTH];
    State::from_slice(&std::array::from_fn::<_, STATE_ROWS, _>(|row| group[row].0[lane % WIDTH]))
}

#[inline]
fn set_state(rows: &mut [Row], lane: usize, values: &[f64]) {
    let group = &mut rows.as_chunks_mut::<STATE_ROWS>().0[lane / WIDTH];
    for (row, value) in group.iter_mut().zip(&values[..STATE_ROWS]) {
        row.0[lane % WIDTH] = *value;
    }
}

#[inline(always)]
fn perigee_km<S: Simd>(position: Vectors<S>, velocity: Vectors<S>, radius: Lanes<S>) -> Lanes<S> {
    let momentum = position.cross(velocity);
    let semi_latus = momentum.dot(momentum) * (1.0 / EARTH_MU_KM3_S2);
    let binding = velocity.dot(velocity).mul_sub(1.0 / EARTH_MU_KM3_S2, radius.recip() * 2.0);
    semi_latus / (semi_latus.mul_add(binding, 1.0).max(0.0).sqrt() + 1.0)
}

impl<'a> Block<'a> {
    pub fn new(dynamics: &'a Dynamics, body: Option<&'a Body>, points: &Points) -> Self {
        let (values, dimension) = (points.values, points.dimension);
        let (count, groups) = (points.count(), points.groups());
        let mut rows = Vec::with_capacity(groups * STATE_ROWS);
        dispatch!(dynamics.level, simd => {
            for points in values.chunks(WIDTH * dimension) {
                let mut states = [Row::default(); STATE_ROWS];
                for_each_row(simd, (points, dimension), STATE_ROWS, #[inline(always)] |index, row| {
                    states[index].store(row);
                });
                rows.extend(states);
            }
        });
        let live = (0..groups * WIDTH).map(|lane| lane < count).collect();
        let motion = Motion::new(dynamics, body, points, &mut rows);
        let mut block = Self { dynamics, motion, rows, live, points: count };
        let past = points.object.maneuvers.iter().filter(|burn| burn.epoch <= points.epoch);
        past.filter_map(|burn| burn.area_to_mass_factor)
            .for_each(|factor| block.scale_area(factor));
        block
    }

    pub fn integrate_to(&mut self, epoch: Epoch, extrapolator: &mut Extrapolator) -> Result<()> {
        const SHORTEST_STEP_S: f64 = 1e-6;
        let end_s = epoch.seconds_since(self.motion.origin);
        let mut time_s = 0.0;
        if end_s != 0.0 {
            self.retire_reentered(None, time_s);
            let turning_s = self.motion.rotation.as_ref().map_or(f64::MAX, |one| one.radian_time_s);
            // A few points make as good a first guess as all of them.
            extrapolator.restart(turning_s.min(0.5 * self.radian_time_s(2 * WIDTH)));
        }
        while time_s != end_s && self.live.contains(&true) {
            if extrapolator.next_step_s < SHORTEST_STEP_S.min((end_s - time_s).abs()) {
                return Err(Error::failure(
                    format!(
                        "the integrator cannot keep its tolerance at {}",
                        self.motion.origin.add_s(time_s)
                    ),
                    "check the units of the state and its parameters, or \
                        loosen `tolerance` in [forces]",
                ));
            }
            let remaining_s = end_s - time_s;
            let step_s = remaining_s.abs().min(extrapolator.next_step_s).copysign(remaining_s);
            if self.try_step(extrapolator, time_s, step_s) {
                time_s = if step_s == remaining_s { end_s } else { time_s + step_s };
                std::mem::swap(&mut self.rows, &mut extrapolator.result);
                self.retire_reentered(Some((&extrapolator.result, step_s)), time_s);
            }
        }
        self.motion.origin = epoch;
        Ok(())
    }

    /// The shortest among the `first` points.
    fn radian_time_s(&self, first: usize) -> f64 {
        (0..self.points.min(first))
            .map(|lane| state(&self.rows, lane).radian_time_s())
            .fold(f64::MAX, f64::min)
    }

    fn try_step(&mut self, extrapolator: &mut Extrapolator, time_s: f64, step_s: f64) -> bool {
        if !self.dynamics.forces.needs.shadow {
            return extrapolator.try_step(&mut self.motion, &self.rows, time_s, step_s);
        }
        // The light depends on the path. So hold it steady, and step again only if it changed.
        let sun_km = [time_s, time_s + step_s].map(|time_s| self.motion.sky(time_s).sun_km);
        let shadow = Shadow::new(sun_km[0]);
        self.set_sunlight(|start, _| [shadow.sunlit_fraction(&start.position_km), 0.0, 0.0, 0.0]);
        if !extrapolator.try_step(&mut self.motion, &self.rows, time_s, step_s) {
            return false;
        }
        let ends = &extrapolator.result;
        let along_path =
            |start, lane| Arc::new([start, state(ends, lane)], sun_km, step_s).sunlight();
        if !self.set_sunlight(along_path) {
            return true;
        }
        let longest_s = LONGEST_ARC_RAD * self.radian_time_s(self.points);
        let done = step_s.abs() <= 1.2 * longest_s
            && extrapolator.try_step(&mut self.motion, &self.rows, time_s, step_s);
        extrapolator.next_step_s = extrapolator.next_step_s.min(longest_s);
        done
    }

    /// Whether any point's light differs from what it was.
    fn set_sunlight(&mut self, series: impl Fn(State, usize) -> [f64; DEGREES]) -> bool {
        let mut changed = false;
        for lane in (0..self.points).filter(|&lane| self.live[lane]) {
            let rows = &mut self.motion.surfaces[lane / WIDTH].sunlight;
            for (row, coefficient) in rows.iter_mut().zip(series(state(&self.rows, lane), lane)) {
                changed |= (row.0[lane % WIDTH] - coefficient).abs() > 1e-12;
                row.0[lane % WIDTH] = coefficient;
            }
        }
        changed
    }

    /// Retires the points that are below the re-entry height, or dipped below it in the last step.
    fn retire_reentered(&mut self, last_step: Option<(&[Row], f64)>, time_s: f64) {
        let floor_km = self.dynamics.model.forces.reentry_altitude_km.0;
        let (before, step_s) = last_step.unwrap_or((&self.rows, 0.0));
        let groups = self.rows.chunks_exact(STATE_ROWS).zip(before.chunks_exact(STATE_ROWS));
        let mut retired = false;
        dispatch!(self.dynamics.level, simd => {
            for ((rows, before), live) in groups.zip(self.live.chunks_exact_mut(WIDTH)) {
                let position = Vectors::load(simd, rows);
                let velocity = Vectors::load(simd, &rows[3..]);
                let old_velocity = Vectors::load(simd, &before[3..]);
                let was_falling = (Vectors::load(simd, before).dot(old_velocity) * step_s).simd_lt(0.0);
                let passed_perigee = was_falling & (position.dot(velocity) * step_s).simd_gt(0.0);
                let radius = position.dot(position).sqrt();
                let lowest = match passed_perigee.any_true() {
                    true => passed_perigee.select(perigee_km(position, velocity, radius), radius),
                    false => radius,
                };
                // The ellipsoid matters only this near, and most points never need the pole.
                if lowest.simd_gt(EARTH_RADIUS_KM + floor_km).all_true() {
                    continue;
                }
                let height = height_km(position, &self.motion.sky(time_s)) - (radius - lowest);
                let low = !height.simd_gt(floor_km).to_bitmask();
                for lane in (0..WIDTH).filter(|lane| low >> lane & 1 == 1) {
                    (live[lane], retired) = (false, true);
                }
            }
        });
        if retired {
            self.refill_idle_lanes();
        }
    }

    fn refill_idle_lanes(&mut self) {
        let Some(leader) = self.live.iter().position(|&live| live) else { return };
        let values = state(&self.rows, leader).to_array();
        let surfaces = &mut self.motion.surfaces;
        for lane in (0..self.live.len()).filter(|&lane| !self.live[lane]) {
            set_state(&mut self.rows, lane, &values);
            if !surfaces.is_empty() {
                let ballistic_m2_kg = surfaces[leader / WIDTH].ballistic_m2_kg.0[leader % WIDTH];
                surfaces[lane / WIDTH].ballistic_m2_kg.0[lane % WIDTH] = ballistic_m2_kg;
                surfaces[lane / WIDTH].radiation_m2_kg.0[lane % WIDTH] = 0.0;
            }
        }
    }

    /// Applies a burn to every live point, or undoes it when going backward.
    pub fn cross_burn(&mut self, burn: &Maneuver, is_forward: bool) -> Result<()> {
        for lane in (0..self.points).filter(|&lane| self.live[lane]) {
            let before = state(&self.rows, lane);
            let after = if is_forward { burn.apply(before) } else { burn.undo(before)? };
            set_state(&mut self.rows, lane, &after.to_array());
        }
        self.refill_idle_lanes();
        if let Some(factor) = burn.area_to_mass_factor {
            self.scale_area(if is_forward { factor } else { factor.recip() });
        }
        Ok(())
    }

    fn scale_area(&mut self, factor: f64) {
        for Surfaces { radiation_m2_kg, ballistic_m2_kg, .. } in &mut self.motion.surfaces {
            radiation_m2_kg
                .0
                .iter_mut()
                .chain(&mut ballistic_m2_kg.0)
                .for_each(|value| *value *= factor);
        }
    }

    /// Writes the points back as they are after `elapsed_s`, and returns those that re-entered.
    pub fn finish(
        mut self,
        values: &mut [f64],
        parameters: &Parameters,
        elapsed_s: f64,
    ) -> Vec<usize> {
        let dimension = values.len() / self.points;
        for force in self.motion.forces.iter().filter(|_| dimension > STATE_ROWS) {
            for point in values.chunks_mut(dimension) {
                force.advance_parameters(parameters, point, elapsed_s);
            }
        }
        let states = self.rows.as_chunks::<STATE_ROWS>().0;
        dispatch!(self.dynamics.level, _simd => {
            for (states, points) in states.iter().zip(values.chunks_mut(WIDTH * dimension)) {
                to_points(states, dimension, points);
            }
        });
        if let Some(rotation) = &self.motion.rotation {
            let rows = &self.rows[self.live.len() / WIDTH * STATE_ROWS..];
            rotation.finish(
                rows,
                values.chunks_mut(dimension),
                self.motion.origin,
                &mut self.motion.almanac,
            );
        }
        (0..self.points).filter(|&lane| !self.live[lane]).collect()
    }
}
