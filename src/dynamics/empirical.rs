//! Accelerations that no force explains, such as a leak: constant, or linear in time.

use fearless_simd::prelude::*;

use crate::{
    body::{Axis, Parameter, Parameters},
    math::lanes::{Lanes, Row, Vectors},
};

/// Those of a group of points, by [`Axis`].
#[derive(Clone, Default)]
pub struct Empirical {
    start_km_s2: [Row; 6],
    rate_km_s3: [Row; 6],
}

impl Empirical {
    pub fn set(&mut self, lane: usize, parameters: &Parameters, point: &[f64]) {
        for (index, axis) in Axis::ALL.into_iter().enumerate() {
            let in_km = |parameter| 1e-3 * parameters.value(parameter, point);
            self.start_km_s2[index].0[lane] = in_km(Parameter::Acceleration(axis));
            self.rate_km_s3[index].0[lane] = in_km(Parameter::AccelerationRate(axis));
        }
    }

    /// In GCRF, `time_s` after the start.
    #[inline(always)]
    pub fn acceleration<S: Simd>(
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

/// Brings a point's own accelerations up to date.
pub fn grow(parameters: &Parameters, point: &mut [f64], time_s: f64) {
    for (row, parameter) in (6..).zip(&parameters.uncertain) {
        if let &Parameter::Acceleration(axis) = parameter {
            point[row] += time_s * parameters.value(Parameter::AccelerationRate(axis), point);
        }
    }
}
