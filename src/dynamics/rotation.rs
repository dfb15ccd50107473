//! The turning of eight bodies at a time, and the force and torque of sunlight on their facets.

use std::sync::LazyLock;

use fearless_simd::prelude::*;
use nalgebra::{Matrix3, Quaternion, UnitQuaternion, Vector3};

use super::pointing::{self, Pointing};
use crate::{
    astro::{
        State,
        almanac::{Cursor, Sky},
        epoch::Epoch,
    },
    body::{
        Body, Parameter, Parameters,
        attitude::{Attitude, Law, ROWS},
        shape::{Facet, area_stretch},
    },
    math::lanes::{Lanes, Quaternions, Row, Vectors, WIDTH},
};

/// The quaternion, then the rates in rad/s, of each group. Under a pointing law the quaternion is
/// the body's constant offset from the law's frame.
pub const ATTITUDE_ROWS: usize = 7;

fn attitude(rows: &[Row], lane: usize) -> Attitude {
    let [x, y, z, w, rates @ ..]: [f64; ATTITUDE_ROWS] =
        std::array::from_fn(|row| rows[lane / WIDTH * ATTITUDE_ROWS + row].0[lane % WIDTH]);
    let orientation = UnitQuaternion::new_normalize(Quaternion::new(w, x, y, z));
    Attitude { orientation, rate_rad_s: rates.into() }
}

/// Of a body that nothing describes.
static SPINNING: LazyLock<Body> = LazyLock::new(Body::default);

fn set_lane<'a>(rows: &mut [Row], lane: usize, values: impl IntoIterator<Item = &'a f64>) {
    values.into_iter().zip(rows).for_each(|(value, row)| row.0[lane % WIDTH] = *value);
}

/// What depends on the size, which each lane may have its own of.
#[derive(Clone, Default)]
struct Build {
    stretch: [Row; 3],
    area_stretch: [Row; 3],
    mean_cross_section_m2: Row,
    /// One after another, in body axes.
    principal_axes: [Row; 9],
    /// The coefficients of Euler's equations about those: (I₂ − I₃) / I₁ and so on.
    coupling: [Row; 3],
    /// The mass over each principal moment.
    agility_per_m2: [Row; 3],
}

pub struct Rotation<'a> {
    body: &'a Body,
    builds: Vec<Build>,
    /// Of each facet: its specular and diffuse recoil.
    recoils: Vec<[f64; 2]>,

    /// Where a point keeps its attitude.
    row: usize,
    /// The shortest time that a lane takes to turn by a radian.
    pub radian_time_s: f64,
}

/// The sunlight on a group.
pub struct Light<S: Simd> {
    pub to_sun: Vectors<S>,
    /// What it would give a black body with the mean cross-section.
    pub acceleration_km_s2: Lanes<S>,
}

impl<'a> Rotation<'a> {
    /// Adds the attitude of each of the `lanes` to `rows`. `None` if they have none.
    pub fn new<'p>(
        body: Option<&'a Body>,
        parameters: &Parameters,
        lanes: impl Iterator<Item = &'p [f64]>,
        (epoch, almanac): (Epoch, &mut Cursor),
        rows: &mut Vec<Row>,
    ) -> Option<Self> {
        let (row, body) = (parameters.attitude_row()?, body.unwrap_or(&SPINNING));
        let recoil = |facet: &Facet| body.material.coatings[facet.part].recoil();
        let mut rotation = Self {
            body,
            builds: Vec::new(),
            recoils: body.facets().iter().map(recoil).collect(),

            row,
            radian_time_s: f64::MAX,
        };
        let pointing = Pointing::of(body.law, epoch, almanac);
        let is_stretched = Parameter::SIZE.iter().any(|&axis| parameters.row(axis).is_some());
        for (lane, point) in lanes.enumerate() {
            if lane % WIDTH == 0 {
                rotation.builds.push(rotation.builds.last().cloned().unwrap_or_default());
                rows.extend([Row::default(); ATTITUDE_ROWS]);
            }
            let attitude = Attitude::from_slice(&point[row..]);
            let offset =
                pointing.as_ref().map(|law| law.offset(&State::from_slice(point), &attitude));
            let (turn, start) =
                (offset.unwrap_or(attitude.orientation), rows.len() - ATTITUDE_ROWS);
            set_lane(&mut rows[start..], lane, turn.coords.iter().chain(&attitude.rate_rad_s));
            if lane < WIDTH || is_stretched {
                rotation.set_size(lane, &body.stretch(parameters, point));
            }
            rotation.radian_time_s = rotation.radian_time_s.min(attitude.rate_rad_s.norm().recip());
        }
        Some(rotation)
    }

    /// Writes the attitudes back into points that have their orbits at `epoch`.
    pub fn finish<'p>(
        &self,
        rows: &[Row],
        points: impl Iterator<Item = &'p mut [f64]>,
        epoch: Epoch,
        almanac: &mut Cursor,
    ) {
        let pointing = Pointing::of(self.body.law, epoch, almanac);
        for (lane, point) in points.enumerate() {
            let own = attitude(rows, lane);
            let pointed = pointing
                .as_ref()
                .map(|law| law.attitude(&State::from_slice(point), own.orientation));
            point[self.row..][..ROWS].copy_from_slice(&pointed.unwrap_or(own).to_array());
        }
    }

    pub fn feels_facets(&self) -> bool {
        self.body.is_faceted()
    }

    fn set_size(&mut self, lane: usize, stretch: &Vector3<f64>) {
        let build = &mut self.builds[lane / WIDTH];
        set_lane(&mut build.stretch, lane, stretch);
        set_lane(&mut build.area_stretch, lane, &area_stretch(stretch));
        build.mean_cross_section_m2.0[lane % WIDTH] =
            self.body.shape.as_ref().map_or(1.0, |shape| shape.mean_cross_section_m2(stretch));
        let moments = self.body.second_moments_m2.map_or(Matrix3::identity(), Matrix3::from);
        let moments = moments.component_mul(&(stretch * stretch.transpose()));
        let (mut axes, mut spreads) = (Matrix3::identity(), moments.diagonal());
        if (moments - Matrix3::from_diagonal(&spreads)).amax() > 1e-14 * spreads.max() {
            let eigen = moments.symmetric_eigen();
            (axes, spreads) =
                (eigen.eigenvectors * eigen.eigenvectors.determinant(), eigen.eigenvalues);
        }
        let inertia = spreads.yzx() + spreads.zxy();
        set_lane(&mut build.principal_axes, lane, &axes);
        set_lane(
            &mut build.coupling,
            lane,
            &(inertia.yzx() - inertia.zxy()).component_div(&inertia),
        );
        set_lane(&mut build.agility_per_m2, lane, &inertia.map(f64::recip));
    }

    /// The acceleration in km/s² and the torque per unit mass in m²/s², in body axes (Linares and
    /// others, 2012, equations 18 and 21, with the vectors in their right places).
    #[inline(always)]
    fn push<S: Simd>(&self, build: &Build, light: &Light<S>) -> [Vectors<S>; 2] {
        let (to_sun, simd) = (light.to_sun, light.to_sun.x.simd);
        let (stretch, area_stretch) =
            (Vectors::load(simd, &build.stretch), Vectors::load(simd, &build.area_stretch));
        let [mut force, mut torque] = [Vectors::splat(simd, &Vector3::zeros()); 2];
        for (facet, &[specular, diffuse]) in self.body.facets().iter().zip(&self.recoils) {
            let area = Vectors::splat(simd, &facet.area_m2.into()).scaled(area_stretch);
            let (caught_m2, per_m2) = (area.dot(to_sun).max(0.0), area.inverse_norm());
            let recoil = (caught_m2 * per_m2).mul_add(2.0 * specular, 2.0 / 3.0 * diffuse) * per_m2;
            let own = to_sun.mul_add(caught_m2 * (1.0 - specular), area * (recoil * caught_m2));
            force = force + own;
            torque =
                torque + Vectors::splat(simd, &facet.centre_m.into()).scaled(stretch).cross(own);
        }
        let scale = -light.acceleration_km_s2 / build.mean_cross_section_m2.load(simd);
        [force * scale, torque * (scale * 1e3)]
    }

    /// Takes one group through a substep, by a method that is symmetric in time. Returns the push of
    /// the `light` on the facets at the middle of it, in GCRF.
    #[inline(always)]
    pub fn advance<S: Simd>(
        &self,
        (group, rows): (usize, &mut [Row]),
        [position, velocity]: [Vectors<S>; 2],
        light: Option<Light<S>>,
        sky: &Sky,
        step_s: f64,
    ) -> Vectors<S> {
        let (simd, build) = (position.x.simd, &self.builds[group]);
        let (mut turn, mut rate) = (Quaternions::load(simd, rows), Vectors::load(simd, &rows[4..]));
        let frame = match self.body.law {
            Law::Pointing(target) => Some(pointing::axes(target, position, velocity, sky)),
            _ => {
                turn = turn.turned(rate, 0.5 * step_s);
                None
            }
        };
        let [mut push, mut torque] = [Vectors::splat(simd, &Vector3::zeros()); 2];
        if let Some(mut light) = light {
            if let Some(frame) = frame {
                light.to_sun = light.to_sun.along(frame);
            }
            light.to_sun = turn.inverse().rotate(light.to_sun);
            [push, torque] = self.push(build, &light);
            push = turn.rotate(push);
        }
        if let Some(frame) = frame {
            return push.combining(frame);
        }
        if self.body.law == Law::Rigid {
            rate = kicked(build, rate, torque, step_s);
        }
        turn.turned(rate, 0.5 * step_s).store(rows);
        rate.store(&mut rows[4..]);
        push
    }
}

/// Each of Euler's equations alone is a shear, which is exact.
#[inline(always)]
fn kicked<S: Simd>(build: &Build, rate: Vectors<S>, torque: Vectors<S>, step_s: f64) -> Vectors<S> {
    let (simd, axes) = (rate.x.simd, &build.principal_axes);
    let axes = [
        Vectors::load(simd, axes),
        Vectors::load(simd, &axes[3..]),
        Vectors::load(simd, &axes[6..]),
    ];
    let half_s = Lanes::splat(simd, 0.5 * step_s);
    let gain = torque.along(axes).scaled(Vectors::load(simd, &build.agility_per_m2)) * half_s;
    let (coupling, mut w) = (Vectors::load(simd, &build.coupling) * half_s, rate.along(axes));
    w.x += coupling.x.mul_add(w.y * w.z, gain.x);
    w.y += coupling.y.mul_add(w.z * w.x, gain.y);
    w.z += coupling.z.mul_add(w.x * w.y, gain.z) * 2.0;
    w.y += coupling.y.mul_add(w.z * w.x, gain.y);
    w.x += coupling.x.mul_add(w.y * w.z, gain.x);
    w.combining(axes)
}

/// The square of a group's largest error: of the quaternion, and relative, of the rates.
#[inline(always)]
pub fn squared_error<S: Simd>(simd: S, errors: &[Row], rows: &[Row]) -> Lanes<S> {
    const SLOWEST_RAD_S: f64 = 1e-3;
    let (turn, rate) = (Quaternions::load(simd, errors), Vectors::load(simd, &errors[4..]));
    let whole = Vectors::load(simd, &rows[4..]);
    turn.w.mul_add(turn.w, turn.v.dot(turn.v))
        + rate.dot(rate) / whole.dot(whole).max(SLOWEST_RAD_S * SLOWEST_RAD_S)
}
