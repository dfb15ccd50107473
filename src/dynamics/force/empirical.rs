//! Empirical accelerations, which stand for a cause such as a leak. They are parameters of an
//! object, and are constant or linear in time.

use fearless_simd::prelude::*;

use super::{
    interface::{ForceModel, Kick, Needs, Object, Points, Substep},
    keys::Forces,
};
use crate::{
    body::{Axis, Parameter, Parameters},
    math::lanes::{Lanes, Row, Vectors, WIDTH},
};

#[derive(Clone)]
pub struct Empirical {
    groups: Vec<Coefficients>,
}

impl ForceModel for Empirical {
    fn needs(_: &Forces) -> Option<Needs> {
        Some(Needs { keeps_two_body: true, ..Needs::default() })
    }

    fn name(_: &Forces) -> Option<String> {
        None
    }

    fn new(_: &Forces) -> Self {
        Self { groups: Vec::new() }
    }

    fn acts_on(&self, object: &Object) -> bool {
        object.parameters.has_acceleration()
    }

    fn for_block(&self, points: &Points) -> Option<Self> {
        let mut groups = vec![Coefficients::default(); points.groups()];
        for (lane, point) in points.lanes().enumerate() {
            groups[lane / WIDTH].set(lane % WIDTH, points.object.parameters, point);
        }
        Some(Self { groups })
    }

    #[inline(always)]
    fn apply<S: Simd>(&self, kick: &mut Kick<S>, at: &Substep) {
        let velocity = kick.midpoint_velocity(at);
        kick.add(self.groups[kick.group].acceleration(kick.position, velocity, at.since_start_s));
    }

    fn advance_parameters(&self, parameters: &Parameters, point: &mut [f64], elapsed_s: f64) {
        for (row, parameter) in (6..).zip(&parameters.uncertain) {
            if let &Parameter::Acceleration(axis) = parameter {
                point[row] +=
                    elapsed_s * parameters.value(Parameter::AccelerationRate(axis), point);
            }
        }
    }
}

/// The accelerations of a group of points and their rates, by [`Axis`].
#[derive(Clone, Default)]
struct Coefficients {
    start_km_s2: [Row; 6],
    rate_km_s3: [Row; 6],
}

impl Coefficients {
    fn set(&mut self, lane: usize, parameters: &Parameters, point: &[f64]) {
        for (index, axis) in Axis::ALL.into_iter().enumerate() {
            let in_km = |parameter| 1e-3 * parameters.value(parameter, point);
            self.start_km_s2[index].0[lane] = in_km(Parameter::Acceleration(axis));
            self.rate_km_s3[index].0[lane] = in_km(Parameter::AccelerationRate(axis));
        }
    }

    /// In GCRF, `time_s` after the start.
    #[inline(always)]
    fn acceleration<S: Simd>(
        &self,
        position: Vectors<S>,
        velocity: Vectors<S>,
        time_s: f64,
    ) -> Vectors<S> {
        let (simd, time_s) = (position.x.simd, Lanes::splat(position.x.simd, time_s));
        let (start, rate) = (&self.start_km_s2, &self.rate_km_s3);
        let orbital = Vectors::load(simd, rate).mul_add(time_s, Vectors::load(simd, start));
        let fixed =
            Vectors::load(simd, &rate[3..]).mul_add(time_s, Vectors::load(simd, &start[3..]));
        let (radial, momentum) = (position * position.inverse_norm(), position.cross(velocity));
        let normal = momentum * momentum.inverse_norm();
        let in_plane = radial.mul_add(orbital.x, normal.cross(radial) * orbital.y);
        normal.mul_add(orbital.z, in_plane + fixed)
    }
}
