//! A force for tests of jumps: a thrust along x that is too brief for any step to notice.

use fearless_simd::Simd;
use nalgebra::Vector3;

use super::{
    interface::{ForceModel, Jump, Kick, Needs, Object, Points, Substep},
    keys::Forces,
};
use crate::{astro::epoch::Epoch, math::lanes::Vectors};

#[derive(Clone)]
pub struct Pulse {
    pub on_and_off: [Epoch; 2],
    pub thrust_km_s2: f64,
    /// The epoch from which a block counts its time.
    pub start: Epoch,
}

impl ForceModel for Pulse {
    fn needs(_: &Forces) -> Option<Needs> {
        None
    }

    fn name(_: &Forces) -> Option<String> {
        None
    }

    fn new(_: &Forces) -> Self {
        unreachable!("no key switches it on")
    }

    fn jumps<'a>(&self, _: &Object<'a>, _: Epoch, _: Epoch) -> Vec<Jump<'a>> {
        self.on_and_off.map(|epoch| Jump { epoch, maneuver: None }).into()
    }

    fn for_block(&self, points: &Points) -> Option<Self> {
        Some(Self { start: points.epoch, ..*self })
    }

    #[inline(always)]
    fn apply<S: Simd>(&self, kick: &mut Kick<S>, at: &Substep) {
        let [on, off] = self.on_and_off;
        if (on..off).contains(&self.start.add_s(at.since_start_s)) {
            kick.add(Vectors::splat(kick.position.x.simd, &(Vector3::x() * self.thrust_km_s2)));
        }
    }
}
