//! The attraction of the Sun and the Moon as point masses, less their pull on the Earth.

use fearless_simd::prelude::*;
use nalgebra::Vector3;

use super::{
    interface::{ForceModel, Kick, Needs, Substep},
    keys::{Forces, ThirdBody},
};
use crate::{
    astro::almanac::Sky,
    math::lanes::{Lanes, Vectors},
};

const SUN_MU_KM3_S2: f64 = 1.327_124_400_41e11;
const MOON_MU_KM3_S2: f64 = 4_902.800_066;

#[derive(Clone)]
pub struct ThirdBodies {
    bodies: Vec<ThirdBody>,
    /// Their pull on the Earth in the current substep.
    earth_acceleration_km_s2: Vector3<f64>,
}

impl ForceModel for ThirdBodies {
    fn needs(keys: &Forces) -> Option<Needs> {
        (!keys.third_bodies.is_empty()).then_some(Needs { sky: true, ..Needs::default() })
    }

    fn name(keys: &Forces) -> Option<String> {
        Some(Vec::from_iter(listed(keys).map(|(_, name)| name)).join(", "))
    }

    fn new(keys: &Forces) -> Self {
        let bodies = listed(keys).map(|(body, _)| body).collect();
        Self { bodies, earth_acceleration_km_s2: Vector3::zeros() }
    }

    fn prepare(&mut self, at: &Substep) {
        let on_earth = |&body| {
            let (mu, position_km) = attractor(body, &at.sky);
            position_km * (mu / position_km.norm().powi(3))
        };
        self.earth_acceleration_km_s2 = self.bodies.iter().map(on_earth).sum();
    }

    #[inline(always)]
    fn apply<S: Simd>(&self, kick: &mut Kick<S>, at: &Substep) {
        let simd = kick.position.x.simd;
        kick.add(Vectors::splat(simd, &-self.earth_acceleration_km_s2));
        for &body in &self.bodies {
            let (mu, source_km) = attractor(body, &at.sky);
            kick.add(pull(source_km, Lanes::splat(simd, mu), kick.position));
        }
    }
}

/// Each listed body once, with its name, in an order that the keys do not change.
fn listed(keys: &Forces) -> impl Iterator<Item = (ThirdBody, &'static str)> {
    let all = [(ThirdBody::Sun, "Sun"), (ThirdBody::Moon, "Moon")];
    all.into_iter().filter(|(body, _)| keys.third_bodies.contains(body))
}

/// The body's μ in km³/s², and its position in km.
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
