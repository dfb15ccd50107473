//! An object's planned burns, which are jumps of its state.

use fearless_simd::Simd;

use super::{
    interface::{ForceModel, Jump, Kick, Needs, Object, Points, Substep},
    keys::Forces,
};
use crate::astro::epoch::Epoch;

#[derive(Clone)]
pub struct Burns;

impl ForceModel for Burns {
    fn needs(_: &Forces) -> Option<Needs> {
        Some(Needs { keeps_two_body: true, ..Needs::default() })
    }

    fn name(_: &Forces) -> Option<String> {
        None
    }

    fn new(_: &Forces) -> Self {
        Self
    }

    fn acts_on(&self, object: &Object) -> bool {
        !object.maneuvers.is_empty()
    }

    fn jumps<'a>(&self, object: &Object<'a>, earlier: Epoch, later: Epoch) -> Vec<Jump<'a>> {
        let burns = object.maneuvers.iter().filter(|burn| (earlier..=later).contains(&burn.epoch));
        burns.map(|burn| Jump { epoch: burn.epoch, maneuver: Some(burn) }).collect()
    }

    fn for_block(&self, _: &Points) -> Option<Self> {
        None
    }

    /// An impulse does nothing between its jumps.
    #[inline(always)]
    fn apply<S: Simd>(&self, _: &mut Kick<S>, _: &Substep) {}
}
