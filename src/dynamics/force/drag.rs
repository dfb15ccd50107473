//! Drag in air that turns with the Earth: a = −½ ρ (Cd A/m) |v| v, where v is the airspeed.

use std::sync::Arc;

use fearless_simd::prelude::*;

use super::{
    interface::{ForceModel, Kick, Needs, Substep},
    keys::Forces,
};
use crate::{
    dynamics::atmosphere::{Atmosphere, height_km},
    math::lanes::Vectors,
};

#[derive(Clone)]
pub struct Drag {
    atmosphere: Arc<Atmosphere>,
}

impl ForceModel for Drag {
    fn needs(keys: &Forces) -> Option<Needs> {
        let needs =
            Needs { sky: true, area_to_mass: true, other_accelerations: true, ..Needs::default() };
        keys.drag.then_some(needs)
    }

    fn name(_: &Forces) -> Option<String> {
        Some("drag".into())
    }

    fn new(_: &Forces) -> Self {
        Self { atmosphere: Arc::new(Atmosphere::new()) }
    }

    /// Solves a substep of drag alone at a fixed position. The solution is exact, so it is reversible.
    #[inline(always)]
    fn apply<S: Simd>(&self, kick: &mut Kick<S>, at: &Substep) {
        let (position, velocity) = (kick.position, kick.midpoint_velocity(at));
        let ballistic_m2_kg = kick.surfaces().ballistic_m2_kg.load(position.x.simd);
        let wind = Vectors::splat(position.x.simd, &at.sky.earth_spin_rad_s).cross(position);
        let airspeed = velocity - wind;
        let density_kg_m3 = self.atmosphere.density_kg_m3(height_km(position, &at.sky));
        let per_km = density_kg_m3 * ballistic_m2_kg * 500.0;
        let loss = per_km * airspeed.dot(airspeed).sqrt() * at.kick_s;
        kick.set_midpoint_velocity(airspeed.mul_add(-loss / (loss + 1.0), velocity), at);
    }
}
