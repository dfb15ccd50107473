//! The equations of orbital motion, as drifts and kicks on eight points at a time.

use fearless_simd::{dispatch, prelude::*};
use nalgebra::Vector3;

use super::{
    Dynamics,
    empirical::Empirical,
    extrapolation::System,
    gravity::{polar_radius_km, zonal_pull},
    lighting::{self, DEGREES},
    model::ThirdBody,
    rotation::{self, ATTITUDE_ROWS, Light, Rotation},
};
use crate::{
    astro::{
        AU_KM,
        almanac::{Cursor, Sky},
        epoch::Epoch,
    },
    math::lanes::{Lanes, Row, Vectors},
};

/// Position, then velocity, of each group of eight points.
pub const STATE_ROWS: usize = 6;

const SUN_MU_KM3_S2: f64 = 1.327_124_400_41e11;
const MOON_MU_KM3_S2: f64 = 4_902.800_066;
/// At 1 AU, from 1367 W/m².
const SOLAR_PRESSURE_N_M2: f64 = 4.559_821e-6;

/// What the surface forces need to know about a group of points.
#[derive(Clone, Default)]
pub struct Surfaces {
    /// Cr A/m.
    pub radiation_m2_kg: Row,
    /// Cd A/m.
    pub ballistic_m2_kg: Row,
    /// The sunlit fraction during the current step, as a Legendre series.
    pub sunlight: [Row; DEGREES],
}

pub struct Motion<'a> {
    dynamics: &'a Dynamics,
    pub almanac: Cursor<'a>,
    pub rotation: Option<Rotation<'a>>,
    /// Times are seconds after this.
    pub origin: Epoch,
    groups: usize,
    /// By group. Empty if no force needs them.
    pub surfaces: Vec<Surfaces>,
    /// By group, from `start`. Empty if there are none.
    empirical: Vec<Empirical>,
    start: Epoch,
    third_bodies: Vec<ThirdBody>,
}

/// One substep's work that depends on time alone.
struct Substep {
    sky: Sky,
    since_start_s: f64,
    kick_s: f64,
    drift_s: f64,
    /// The pull of the third bodies on the Earth.
    earth_acceleration_km_s2: Vector3<f64>,
    legendre: [f64; DEGREES],
}

fn attractor(body: ThirdBody, sky: &Sky) -> (f64, &Vector3<f64>) {
    match body {
        ThirdBody::Sun => (SUN_MU_KM3_S2, &sky.sun_km),
        ThirdBody::Moon => (MOON_MU_KM3_S2, &sky.moon_km),
    }
}

/// An inverse-square attraction.
#[inline(always)]
fn pull<S: Simd>(source_km: &Vector3<f64>, strength: Lanes<S>, position: Vectors<S>) -> Vectors<S> {
    let offset = Vectors::splat(strength.simd, source_km) - position;
    let inverse = offset.inverse_norm();
    offset * (inverse * inverse * (inverse * strength))
}

impl<'a> Motion<'a> {
    pub fn new(
        dynamics: &'a Dynamics,
        origin: Epoch,
        groups: usize,
        surfaces: Vec<Surfaces>,
        empirical: Vec<Empirical>,
    ) -> Self {
        let listed = |body: &ThirdBody| dynamics.model.forces.third_bodies.contains(body);
        let third_bodies = [ThirdBody::Sun, ThirdBody::Moon].into_iter().filter(listed).collect();
        Self {
            dynamics,
            almanac: dynamics.almanac.cursor(),
            rotation: None,
            origin,
            groups,
            surfaces,
            empirical,
            start: origin,
            third_bodies,
        }
    }

    pub fn sky(&mut self, time_s: f64) -> Sky {
        self.almanac.at(self.origin.add_s(time_s))
    }

    fn substep(&mut self, start_s: f64, step_s: f64, index: usize, substeps: usize) -> Substep {
        let fraction = (index as f64 + 0.5) / substeps as f64;
        let time_s = start_s + fraction * step_s;
        let two_body = self.dynamics.model.forces.is_two_body();
        let sky = if two_body { Sky::default() } else { self.sky(time_s) };
        let on_earth = |&body| {
            let (mu, position_km) = attractor(body, &sky);
            position_km * (mu / position_km.norm().powi(3))
        };
        let kick_s = step_s / substeps as f64;
        Substep {
            earth_acceleration_km_s2: self.third_bodies.iter().map(on_earth).sum(),
            legendre: lighting::legendre(2.0 * fraction - 1.0),
            drift_s: if index + 1 == substeps { 0.5 * kick_s } else { kick_s },
            since_start_s: self.origin.seconds_since(self.start) + time_s,
            kick_s,
            sky,
        }
    }

    /// Of the Earth, the Sun and the Moon, in km/s².
    #[inline(always)]
    fn attraction<S: Simd>(&self, position: Vectors<S>, at: &Substep) -> Vectors<S> {
        let simd = position.x.simd;
        let mut sum = self.dynamics.gravity.acceleration(position, &at.sky);
        if !self.third_bodies.is_empty() {
            sum = sum - Vectors::splat(simd, &at.earth_acceleration_km_s2);
        }
        for &body in &self.third_bodies {
            let (mu, source_km) = attractor(body, &at.sky);
            sum = sum + pull(source_km, Lanes::splat(simd, mu), position);
        }
        sum
    }

    #[inline(always)]
    fn light<S: Simd>(&self, position: Vectors<S>, group: usize, at: &Substep) -> Option<Light<S>> {
        self.dynamics.model.forces.srp.then_some(())?;
        let (simd, surfaces) = (position.x.simd, &self.surfaces[group]);
        let mut sunlit = Lanes::splat(simd, 0.0);
        for (coefficient, &polynomial) in surfaces.sunlight.iter().zip(&at.legendre) {
            sunlit = coefficient.load(simd).mul_add(polynomial, sunlit);
        }
        let push =
            surfaces.radiation_m2_kg.load(simd) * (SOLAR_PRESSURE_N_M2 * AU_KM * AU_KM / 1e3);
        let offset = Vectors::splat(simd, &at.sky.sun_km) - position;
        let inverse = offset.inverse_norm();
        Some(Light {
            to_sun: offset * inverse,
            acceleration_km_s2: inverse * inverse * (push * sunlit),
        })
    }

    #[inline(always)]
    fn kick_and_drift<S: Simd>(&self, simd: S, rows: &mut [Row], at: &Substep) {
        let (kick_s, drift_s) = (Lanes::splat(simd, at.kick_s), Lanes::splat(simd, at.drift_s));
        let (rows, attitudes) = rows.split_at_mut(self.groups * STATE_ROWS);
        for (index, group) in rows.as_chunks_mut::<STATE_ROWS>().0.iter_mut().enumerate() {
            let (position, velocity) =
                (Vectors::load(simd, group), Vectors::load(simd, &group[3..]));
            let (mut acceleration, mut light) =
                (self.attraction(position, at), self.light(position, index, at));
            if let Some(rotation) = &self.rotation {
                let on_facets = light.take_if(|_| rotation.feels_facets());
                let (rows, halfway) = (
                    &mut attitudes[index * ATTITUDE_ROWS..],
                    acceleration.mul_add(kick_s * 0.5, velocity),
                );
                acceleration = acceleration
                    + rotation.advance(
                        (index, rows),
                        [position, halfway],
                        on_facets,
                        &at.sky,
                        at.kick_s,
                    );
            }
            if let Some(light) = light {
                acceleration = light.to_sun.mul_add(-light.acceleration_km_s2, acceleration);
            }
            if let Some(empirical) = self.empirical.get(index) {
                // Axes from the middle of the kick keep it reversible, but for the square of so
                // small a push.
                let halfway = acceleration.mul_add(kick_s * 0.5, velocity);
                acceleration =
                    acceleration + empirical.acceleration(position, halfway, at.since_start_s);
            }
            let velocity = match &self.dynamics.atmosphere {
                None => acceleration.mul_add(kick_s, velocity),
                Some(air) => {
                    let halfway = acceleration.mul_add(kick_s * 0.5, velocity);
                    let ballistic = self.surfaces[index].ballistic_m2_kg.load(simd);
                    let slowed = air.slow(position, halfway, ballistic, &at.sky, at.kick_s);
                    acceleration.mul_add(kick_s * 0.5, slowed)
                }
            };
            velocity.mul_add(drift_s, position).store(group);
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
    at: &Substep,
) {
    let (pole_km, drift_s) = (polar_radius_km(simd, &at.sky), Lanes::splat(simd, at.drift_s));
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
        let is_plain = self.rotation.is_none() && self.empirical.is_empty();
        let zonal = self.dynamics.zonal_field_alone().filter(|_| is_plain);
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
            let rows = (Some(opening).filter(|_| index == 0), to.as_chunks_mut().0);
            // A known number of zonals compiles to a loop of its own.
            match zonal {
                Some((mu, [])) => dispatch!(level, simd => coast(simd, rows, (mu, &[]), &at)),
                Some((mu, &[j2])) => dispatch!(level, simd => coast(simd, rows, (mu, &[j2]), &at)),
                Some(field) => dispatch!(level, simd => coast(simd, rows, field, &at)),
                None => dispatch!(level, simd => self.kick_and_drift(simd, to, &at)),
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
