//! A state that is given in the frame of the `[hill]` section.

use nalgebra::Vector3;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    astro::{State, epoch::Epoch},
    bounded::Finite,
    dynamics::relative::Moment,
    error::{Error, Result},
};

pub const REMEDY: &str = "add a [hill] section, with the `orbit` of the spacecraft at its origin";

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { position_m = [0, 150, 0], velocity_m_s = [0, 0, 0] }"
)]
pub struct RelativeKeys {
    /// Radial, in-track and cross-track.
    position_m: [Finite; 3],
    /// As seen in the turning frame.
    #[serde(default)]
    velocity_m_s: [Finite; 3],
}

impl RelativeKeys {
    /// The inertial state, at the epoch of the `hill` frame's orbit.
    pub fn resolve(&self, own: Option<Epoch>, hill: Option<Moment>) -> Result<(Epoch, State)> {
        let Moment { epoch, frame } =
            hill.ok_or_else(|| Error::input("`hill` needs the scenario's Hill frame", REMEDY))?;
        if own.is_some_and(|own| own != epoch) {
            let cause = format!("a state in the Hill frame is at that frame's epoch, {epoch}");
            return Err(Error::input(cause, "remove its own `epoch`"));
        }
        let [position_km, velocity_km_s] = [self.position_m, self.velocity_m_s]
            .map(|metres| Vector3::from(metres.map(|one| one.0 / 1e3)));
        Ok((epoch, frame.inertial(State { position_km, velocity_km_s })))
    }
}
