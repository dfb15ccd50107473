//! The `[hill]` section, and states that are given in its frame.

use nalgebra::Vector3;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::orbit::{OrbitKeys, Surroundings, WAYS_TO_STATE_IT};
use crate::{
    astro::{State, epoch::Epoch, hill::Hill},
    bounded::Finite,
    dynamics::{
        model::Forces,
        relative::{Approximation, Moment, series::Order},
    },
    error::{Error, Result},
};

pub const REMEDY: &str = "add a [hill] section, with the `orbit` of the spacecraft at its origin";

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HillKeys {
    /// Of the spacecraft at the frame's origin.
    orbit: OrbitKeys,
    #[serde(default)]
    motion: Motion,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Motion {
    /// The scenario's forces.
    #[default]
    Exact,
    /// Clohessy and Wiltshire's linear motion.
    Cw,
    /// Its second order.
    Cw2,
}

impl HillKeys {
    /// Also puts an approximate motion among the `forces`.
    pub fn resolve(
        &self,
        forces: &mut Option<Forces>,
        surroundings: &mut Surroundings,
    ) -> Result<Moment> {
        const ROUND_ENOUGH: f64 = 1e-3;
        let found = self.orbit.resolve("hill", surroundings)?;
        let (orbit, _) =
            found.ok_or_else(|| Error::input("`orbit` has no state", WAYS_TO_STATE_IT))?;
        let (epoch, origin) = (orbit.epoch, orbit.state(&surroundings.almanac)?);
        let eccentricity = origin.eccentricity_vector().norm();
        if eccentricity >= 1.0 {
            return Err(Error::input("the orbit is not closed", "check its velocity"));
        }
        let moment = Moment { epoch, frame: Hill::about(origin) };
        let order = match self.motion {
            Motion::Exact => return Ok(moment),
            Motion::Cw => Order::First,
            Motion::Cw2 => Order::Second,
        };
        let forces = forces.get_or_insert_default();
        if eccentricity > ROUND_ENOUGH || !forces.is_two_body() {
            let cause = format!(
                "this `motion` is for a circular orbit under two-body gravity, and the scenario has \
                 e = {eccentricity:.4} and {forces}"
            );
            return Err(Error::input(cause, "use motion = \"exact\""));
        }
        forces.relative = Some(Approximation { order, epoch, origin });
        Ok(moment)
    }
}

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
