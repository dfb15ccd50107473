//! The equations of orbital motion, as drifts and kicks on eight points at a time.

use fearless_simd::{dispatch, prelude::*};

use super::{
    extrapolation::System,
    force::{
        gravity::{polar_radius_km, zonal_pull},
        interface::{Kick, Points, Substep, Surfaces},
        list::Force,
    },
    lighting,
    prepared::Dynamics,
    rotation::{self, ATTITUDE_ROWS, Rotation},
};
use crate::{
    astro::{
        almanac::{Cursor, Sky},
        epoch::Epoch,
    },
    body::{Body, Parameter},
    math::lanes::{Lanes, Row, Vectors, WIDTH},
};

/// Position, then velocity, of each group of eight points.
pub const STATE_ROWS: usize = 6;

pub struct Motion<'a> {
    dynamics: &'a Dynamics,
    pub almanac: Cursor<'a>,
    pub rotation: Option<Rotation<'a>>,
    /// Times are seconds after this.
    pub origin: Epoch,
    /// The epoch from which the forces count their time.
    start: Epoch,
    groups: usize,
    /// By group. Empty if no force needs them.
    pub surfaces: Vec<Surfaces>,
    pub forces: Vec<Force>,
    /// μ and J₂, J₃, ..., if nothing else acts on these points and they have no attitude.
    zonal_field: Option<(f64, &'a [f64])>,
}

fn surfaces(points: &Points) -> Vec<Surfaces> {
    let mut surfaces = vec![Surfaces::default(); points.groups()];
    for (lane, point) in points.lanes().enumerate() {
        let value = |parameter| points.object.parameters.value(parameter, point);
        let (group, area) = (&mut surfaces[lane / WIDTH], value(Parameter::AreaToMass));
        group.radiation_m2_kg.0[lane % WIDTH] = area * value(Parameter::SrpCoefficient);
        group.ballistic_m2_kg.0[lane % WIDTH] = area * value(Parameter::DragCoefficient);
    }
    surfaces
}

impl<'a> Motion<'a> {
    /// Appends the points' attitudes to `rows`, if they have any.
    pub fn new(
        dynamics: &'a Dynamics,
        body: Option<&'a Body>,
        points: &Points,
        rows: &mut Vec<Row>,
    ) -> Self {
        let (needs, forces) = (dynamics.forces.needs, dynamics.forces.for_block(points));
        let (mut almanac, parameters) = (dynamics.almanac.cursor(), points.object.parameters);
        let rotation =
            Rotation::new(body, parameters, points.lanes(), (points.epoch, &mut almanac), rows);
        let is_plain = rotation.is_none() && matches!(forces[..], [Force::Gravity(_)]);
        Self {
            dynamics,
            almanac,
            rotation,
            origin: points.epoch,
            start: points.epoch,
            groups: points.groups(),
            surfaces: if needs.area_to_mass || needs.shadow {
                surfaces(points)
            } else {
                Vec::new()
            },
            forces,
            zonal_field: dynamics.forces.zonal_field_alone().filter(|_| is_plain),
        }
    }

    pub fn sky(&mut self, time_s: f64) -> Sky {
        self.almanac.at(self.origin.add_s(time_s))
    }

    fn substep(&mut self, start_s: f64, step_s: f64, index: usize, substeps: usize) -> Substep {
        let fraction = (index as f64 + 0.5) / substeps as f64;
        let time_s = start_s + fraction * step_s;
        Substep {
            sky: if self.dynamics.forces.needs.sky { self.sky(time_s) } else { Sky::default() },
            since_start_s: self.origin.seconds_since(self.start) + time_s,
            kick_s: step_s / substeps as f64,
            legendre: lighting::legendre(2.0 * fraction - 1.0),
        }
    }

    #[inline(always)]
    fn kick_and_drift<S: Simd>(&self, simd: S, rows: &mut [Row], at: &Substep, drift_s: f64) {
        let drift_s = Lanes::splat(simd, drift_s);
        let (rows, attitudes) = rows.split_at_mut(self.groups * STATE_ROWS);
        for (index, group) in rows.as_chunks_mut::<STATE_ROWS>().0.iter_mut().enumerate() {
            let state = [Vectors::load(simd, group), Vectors::load(simd, &group[3..])];
            let mut kick = Kick::new(index, state, &self.surfaces, at);
            if let Some(rotation) = &self.rotation {
                kick.attitude = Some((rotation, &mut attitudes[index * ATTITUDE_ROWS..]));
            }
            for force in &self.forces {
                force.apply(&mut kick, at);
            }
            // Bodies that no force has turned feel no torque.
            if let Some((rotation, rows)) = kick.attitude.take() {
                rotation.advance((index, rows), state, None, &at.sky, at.kick_s);
            }
            let velocity = kick.final_velocity();
            velocity.mul_add(drift_s, kick.position).store(group);
            velocity.store(&mut group[3..]);
        }
    }
}

/// The state that a crossing starts from, and its opening half drift in seconds.
type Opening<'a> = (&'a [[Row; STATE_ROWS]], f64);

#[inline(always)]
fn drifted<S: Simd>(simd: S, group: &[Row; STATE_ROWS], drift_s: f64) -> [Vectors<S>; 2] {
    let velocity = Vectors::load(simd, &group[3..]);
    [velocity.mul_add(Lanes::splat(simd, drift_s), Vectors::load(simd, group)), velocity]
}

/// A substep under a zonal field alone, in a loop that is lean enough to stay in registers.
#[inline(always)]
fn coast<S: Simd>(
    simd: S,
    (opening, groups): (Option<Opening>, &mut [[Row; STATE_ROWS]]),
    (mu_km3_s2, zonals): (f64, &[f64]),
    (at, drift_s): (&Substep, f64),
) {
    let (pole_km, drift_s) = (polar_radius_km(simd, &at.sky), Lanes::splat(simd, drift_s));
    let impulse = mu_km3_s2 * at.kick_s;
    for (index, group) in groups.iter_mut().enumerate() {
        let [position, velocity] = match opening {
            Some((from, half_s)) => drifted(simd, &from[index], half_s),
            None => [Vectors::load(simd, group), Vectors::load(simd, &group[3..])],
        };
        let velocity = velocity + zonal_pull(impulse, zonals, pole_km, position);
        velocity.mul_add(drift_s, position).store(group);
        velocity.store(&mut group[3..]);
    }
}

impl System for Motion<'_> {
    /// The Störmer-Verlet method: half a drift, then kicks and drifts.
    fn cross(&mut self, from: &[Row], to: &mut [Row], start_s: f64, step_s: f64, substeps: usize) {
        let (level, orbits) = (self.dynamics.level, self.groups * STATE_ROWS);
        let opening: Opening = (from[..orbits].as_chunks().0, 0.5 * step_s / substeps as f64);
        let zonal = self.zonal_field;
        if zonal.is_none() {
            to[orbits..].copy_from_slice(&from[orbits..]);
            dispatch!(level, simd => {
                for (from, to) in opening.0.iter().zip(to.as_chunks_mut::<STATE_ROWS>().0) {
                    let [position, velocity] = drifted(simd, from, opening.1);
                    position.store(to);
                    velocity.store(&mut to[3..]);
                }
            });
        }
        for index in 0..substeps {
            let at = self.substep(start_s, step_s, index, substeps);
            let drift_s = if index + 1 == substeps { 0.5 * at.kick_s } else { at.kick_s };
            let rows = (Some(opening).filter(|_| index == 0), to.as_chunks_mut().0);
            let timing = (&at, drift_s);
            // A known number of zonals compiles to a loop of its own.
            match zonal {
                Some((mu, [])) => dispatch!(level, simd => coast(simd, rows, (mu, &[]), timing)),
                Some((mu, &[j2])) => {
                    dispatch!(level, simd => coast(simd, rows, (mu, &[j2]), timing))
                }
                Some(field) => dispatch!(level, simd => coast(simd, rows, field, timing)),
                None => {
                    self.forces.iter_mut().for_each(|force| force.prepare(&at));
                    dispatch!(level, simd => self.kick_and_drift(simd, to, &at, drift_s));
                }
            }
        }
    }

    fn measure(&self, errors: &[Row], rows: &[Row]) -> f64 {
        // Keeps the relative error of a point that is at rest finite.
        const SLOWEST_KM_S: f64 = 0.1;
        // An angle matters less than the same fraction of an orbit's radius.
        const ATTITUDE_LENIENCE: f64 = 100.0;
        let orbits = self.groups * STATE_ROWS;
        let squared = dispatch!(self.dynamics.level, simd => {
            let (mut worst, mut total) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 0.0));
            let attitudes = rows[orbits..].chunks(ATTITUDE_ROWS);
            for (error, value) in errors[orbits..].chunks(ATTITUDE_ROWS).zip(attitudes) {
                let relative = rotation::squared_error(simd, error, value) * ATTITUDE_LENIENCE.powi(-2);
                (worst, total) = (worst.max(relative), total + relative);
            }
            for (error, value) in errors[..orbits].chunks_exact(3).zip(rows.chunks_exact(3)) {
                let (error, value) = (Vectors::load(simd, error), Vectors::load(simd, value));
                let relative = error.dot(error) / value.dot(value).max(SLOWEST_KM_S * SLOWEST_KM_S);
                (worst, total) = (worst.max(relative), total + relative);
            }
            // A maximum drops a NaN, which a sum keeps.
            worst.reduce_max() + 0.0 * total.reduce_sum()
        });
        squared.sqrt() / self.dynamics.model.forces.tolerance.0
    }
}
