//! Solar radiation pressure: on a body's facets if it has them and an attitude, or else on a sphere.

use fearless_simd::prelude::*;

use super::{
    interface::{ForceModel, Kick, Needs, Substep},
    keys::Forces,
};
use crate::{
    astro::AU_KM,
    dynamics::rotation::Light,
    math::lanes::{Lanes, Vectors},
};

/// At 1 AU, from 1367 W/m².
const SOLAR_PRESSURE_N_M2: f64 = 4.559_821e-6;

#[derive(Clone)]
pub struct RadiationPressure;

impl ForceModel for RadiationPressure {
    fn needs(keys: &Forces) -> Option<Needs> {
        keys.srp.then_some(Needs {
            sky: true,
            area_to_mass: true,
            shadow: true,
            ..Needs::default()
        })
    }

    fn name(_: &Forces) -> Option<String> {
        Some("radiation pressure".into())
    }

    fn new(_: &Forces) -> Self {
        Self
    }

    #[inline(always)]
    fn apply<S: Simd>(&self, kick: &mut Kick<S>, at: &Substep) {
        let light = light(kick, at);
        match kick.attitude.take_if(|(rotation, _)| rotation.feels_facets()) {
            // The light also turns the facets, so the force and the attitude advance together.
            Some((rotation, rows)) => {
                let state = [kick.position, kick.midpoint_velocity(at)];
                kick.add(rotation.advance(
                    (kick.group, rows),
                    state,
                    Some(light),
                    &at.sky,
                    at.kick_s,
                ));
            }
            None => kick.add_along(light.to_sun, -light.acceleration_km_s2),
        }
    }
}

#[inline(always)]
fn light<S: Simd>(kick: &Kick<S>, at: &Substep) -> Light<S> {
    let (simd, surfaces) = (kick.position.x.simd, kick.surfaces());
    let mut sunlit = Lanes::splat(simd, 0.0);
    for (coefficient, &polynomial) in surfaces.sunlight.iter().zip(&at.legendre) {
        sunlit = coefficient.load(simd).mul_add(polynomial, sunlit);
    }
    let push = surfaces.radiation_m2_kg.load(simd) * (SOLAR_PRESSURE_N_M2 * AU_KM * AU_KM / 1e3);
    let offset = Vectors::splat(simd, &at.sky.sun_km) - kick.position;
    let inverse = offset.inverse_norm();
    Light { to_sun: offset * inverse, acceleration_km_s2: inverse * inverse * (push * sunlit) }
}
