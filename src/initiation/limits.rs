//! Bounds on the orbits that a first orbit may be.

use crate::astro::{EARTH_RADIUS_KM, State};

/// The orbits that are thought possible.
pub struct Limits {
    pub semi_major_axis_km: f64,
    pub eccentricity: f64,
    pub perigee_height_km: f64,
}

impl Limits {
    /// Whether the orbit of this state is within the limits.
    pub(super) fn admit(&self, state: &State) -> bool {
        let axis_km = state.semi_major_axis_km();
        (0.0..=self.semi_major_axis_km).contains(&axis_km) && {
            let eccentricity = state.eccentricity_vector().norm();
            eccentricity <= self.eccentricity
                && axis_km * (1.0 - eccentricity) >= EARTH_RADIUS_KM + self.perigee_height_km
        }
    }
}
