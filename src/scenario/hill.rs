//! The `[hill]` section.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::orbit::{OrbitKeys, Surroundings, WAYS_TO_STATE_IT};
use crate::{
    astro::hill::Hill,
    dynamics::{
        model::Forces,
        relative::{Approximation, Moment, series::Order},
    },
    error::{Error, Result},
};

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
