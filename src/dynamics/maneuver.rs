//! Impulsive burns, and sudden changes of the area-to-mass ratio.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use crate::{
    astro::{
        State,
        epoch::Epoch,
        frames::{ric_to_gcrf, vnb_to_gcrf},
    },
    error::{Error, Result},
};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Maneuver {
    pub epoch: Epoch,
    /// Along the velocity, the orbit normal and the binormal, as they are before the burn.
    pub dv_vnb_m_s: [f64; 3],
    /// From then on, the area-to-mass ratio acts as if it were this many times as large.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub area_to_mass_factor: Option<f64>,
}

impl Maneuver {
    pub fn apply(&self, mut state: State) -> State {
        state.velocity_km_s += vnb_to_gcrf(&state) * Vector3::from(self.dv_vnb_m_s) / 1e3;
        state
    }

    /// The state before the burn. Its axes are not known, so this solves for them.
    pub fn undo(&self, after: State) -> Result<State> {
        let [along, normal, binormal] = self.dv_vnb_m_s.map(|m_s| m_s / 1e3);
        let axes = ric_to_gcrf(&after);
        // The old normal is square to the position, and holds `normal` of the new velocity.
        let sin = normal / after.velocity_km_s.dot(&axes.column(1));
        let old_normal = axes.column(1) * sin + axes.column(2) * (1.0 - sin * sin).sqrt();
        let in_plane = after.velocity_km_s - old_normal * normal;
        let forward = (in_plane.norm_squared() - binormal * binormal).sqrt();
        let direction = (in_plane * forward - in_plane.cross(&old_normal) * binormal).normalize();
        let before = State { velocity_km_s: direction * (forward - along), ..after };
        if (self.apply(before).velocity_km_s - after.velocity_km_s).norm() < 1e-9 {
            return Ok(before);
        }
        let cause = format!("no orbit before the burn at {} leads to the one after it", self.epoch);
        Err(Error::input(cause, "check the burn's `dv_vnb_m_s`"))
    }
}
