//! Where a sensor is.

use crate::{
    astro::{State, epoch::Epoch, hill::Hill, orbit::Orbit, site::Site},
    dynamics::{Dynamics, relative::Moment},
    error::{Error, Result},
    trajectory::Trajectory,
};

pub enum Platform {
    /// For a source of position fixes.
    Unknown,
    Ground(Site),
    Orbit(Orbit),
}

/// Follows a platform in orbit from one epoch to the next. It feels gravity alone.
#[derive(Default)]
pub struct PlatformTrajectory<'a>(Option<Trajectory<'a>>);

impl<'a> PlatformTrajectory<'a> {
    /// `None` for a platform that is not in orbit.
    pub fn state(
        &mut self,
        platform: &Platform,
        epoch: Epoch,
        dynamics: &'a Dynamics,
    ) -> Result<Option<State>> {
        let Platform::Orbit(orbit) = platform else { return Ok(None) };
        self.follow(orbit, epoch, dynamics).map(Some)
    }

    /// The Hill frame at another epoch than its `start`.
    pub fn hill(&mut self, start: &Moment, epoch: Epoch, dynamics: &'a Dynamics) -> Result<Moment> {
        let origin =
            self.follow(&Orbit::inertial(start.epoch, start.frame.origin), epoch, dynamics)?;
        Ok(Moment { epoch, frame: Hill::about(origin) })
    }

    fn follow(&mut self, orbit: &Orbit, epoch: Epoch, dynamics: &'a Dynamics) -> Result<State> {
        let trajectory = match &mut self.0 {
            Some(started) => started,
            none => none.insert(Trajectory::coasting(
                orbit.epoch,
                orbit.state(&dynamics.almanac)?,
                dynamics,
            )),
        };
        trajectory.state_at(epoch)?.ok_or_else(|| {
            Error::input(format!("the platform re-enters before {epoch}"), "check its `orbit`")
        })
    }
}
