//! A force model made ready for use.

use fearless_simd::Level;

use super::{force::list::ForceList, model::Model};
use crate::{astro::almanac::Almanac, math::simd::chosen_level};

/// A model with its tables built, ready to share between objects and threads.
pub struct Dynamics {
    pub model: Model,
    pub almanac: Almanac,
    pub(super) forces: ForceList,
    pub(super) level: Level,
}

impl Dynamics {
    pub fn new(model: Model) -> Self {
        let keys = &model.forces;
        Self {
            almanac: Almanac::with_series(keys.earth, keys.orientation.clone()),
            forces: ForceList::new(keys),
            level: chosen_level(),
            model,
        }
    }
}
