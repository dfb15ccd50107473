//! Where a sensor is.

use nalgebra::DMatrix;

use crate::{
    astro::{State, epoch::Epoch, hill::Hill, orbit::Orbit, site::Site},
    dynamics::{Dynamics, relative::Moment},
    error::{Error, Result},
};

pub enum Platform {
    /// For a source of position fixes.
    Unknown,
    Ground(Site),
    Orbit(Orbit),
}

/// Follows a platform in orbit from one epoch to the next.
#[derive(Default)]
pub struct Ride(Option<(Epoch, DMatrix<f64>)>);

impl Ride {
    /// `None` for a platform that is not in orbit. It feels gravity alone.
    pub fn state(
        &mut self,
        platform: &Platform,
        epoch: Epoch,
        dynamics: &Dynamics,
    ) -> Result<Option<State>> {
        let Platform::Orbit(orbit) = platform else { return Ok(None) };
        self.follow(orbit, epoch, dynamics).map(Some)
    }

    /// The Hill frame at another epoch than its `start`.
    pub fn hill(&mut self, start: &Moment, epoch: Epoch, dynamics: &Dynamics) -> Result<Moment> {
        let origin =
            self.follow(&Orbit::inertial(start.epoch, start.frame.origin), epoch, dynamics)?;
        Ok(Moment { epoch, frame: Hill::about(origin) })
    }

    fn follow(&mut self, orbit: &Orbit, epoch: Epoch, dynamics: &Dynamics) -> Result<State> {
        let (from, mut point) = match self.0.take() {
            Some(last) => last,
            None => {
                let start = orbit.state(&dynamics.almanac)?;
                (orbit.epoch, DMatrix::from_column_slice(6, 1, &start.to_array()))
            }
        };
        if !dynamics.coast(&mut point, from, epoch)? {
            let cause = format!("the platform re-enters before {epoch}");
            return Err(Error::input(cause, "check its `orbit`"));
        }
        let state = State::from_slice(point.as_slice());
        self.0 = Some((epoch, point));
        Ok(state)
    }
}
