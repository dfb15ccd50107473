//! An orbit as somebody states it.

use super::{State, almanac::Almanac, epoch::Epoch, frames::Frame, tle::Tle};
use crate::error::Result;

pub struct Orbit {
    pub epoch: Epoch,
    pub source: Source,
}

pub enum Source {
    State(State, Frame),
    /// SGP4 gives its state at the orbit's epoch.
    Tle(Box<Tle>),
}

impl Orbit {
    pub fn inertial(epoch: Epoch, state: State) -> Self {
        Self { epoch, source: Source::State(state, Frame::Gcrf) }
    }

    /// In GCRF, at its epoch.
    pub fn state(&self, almanac: &Almanac) -> Result<State> {
        match &self.source {
            Source::State(state, frame) => Ok(frame.transform(self.epoch, almanac).apply(*state)),
            Source::Tle(tle) => {
                tle.check_no_decay_before(tle.epoch, self.epoch)?;
                tle.state(self.epoch, almanac)
            }
        }
    }
}
