//! Where a sensor is.

use nalgebra::DMatrix;

use crate::{
    astro::{State, epoch::Epoch, orbit::Orbit, site::Site},
    body::{Parameter, Parameters},
    dynamics::Dynamics,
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
        let (from, mut point) = match self.0.take() {
            Some(last) => last,
            None => {
                let start = orbit.state(&dynamics.almanac)?;
                (orbit.epoch, DMatrix::from_column_slice(6, 1, &start.to_array()))
            }
        };
        let mut parameters = Parameters::default();
        parameters.share(Parameter::AreaToMass, Some(0.0));
        if !dynamics.propagator("", &parameters, from).advance(&mut point, from, epoch)?.is_empty()
        {
            let cause = format!("the sensor re-enters before {epoch}");
            return Err(Error::input(cause, "check its `orbit`"));
        }
        let state = State::from_slice(point.as_slice());
        self.0 = Some((epoch, point));
        Ok(Some(state))
    }
}
