//! Two-body orbits through known places.

use nalgebra::Vector3;

use crate::astro::{EARTH_MU_KM3_S2, State, kepler, lambert};

#[derive(Clone, Copy)]
pub struct Fix {
    pub time_s: f64,
    pub position_km: Vector3<f64>,
}

/// The Herrick-Gibbs series, for places a few degrees apart. The state is at the first.
pub fn herrick_gibbs(fixes: &[Fix; 3]) -> Option<State> {
    let [first_s, middle_s, last_s] = fixes.map(|fix| fix.time_s);
    let (before_s, after_s, span_s) = (middle_s - first_s, last_s - middle_s, last_s - first_s);
    let terms = [
        (-after_s, before_s * span_s),
        (after_s - before_s, before_s * after_s),
        (before_s, after_s * span_s),
    ];
    let velocity =
        fixes.iter().zip(terms).map(|(Fix { position_km, .. }, (factor_s, product_s2))| {
            position_km
                * factor_s
                * (1.0 / product_s2 + EARTH_MU_KM3_S2 / (12.0 * position_km.norm().powi(3)))
        });
    kepler::advance(
        &State { position_km: fixes[1].position_km, velocity_km_s: velocity.sum() },
        -before_s,
    )
}

/// Every orbit from one place to another within so many half turns. The states are at the first.
pub fn lambert(first: &Fix, last: &Fix, most_half_turns: usize) -> Vec<State> {
    let (position_km, time_s) = (first.position_km, last.time_s - first.time_s);
    let velocities = (0..=most_half_turns)
        .flat_map(|turns| lambert::velocities(&position_km, &last.position_km, time_s, turns));
    velocities.map(|velocity_km_s| State { position_km, velocity_km_s }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::elements::from_equinoctial;

    #[test]
    fn herrick_gibbs_is_of_high_order_in_the_spacing() {
        let orbit = from_equinoctial([0.3, 1e-3, 0.05, 0.02, 0.3, 0.2]).unwrap();
        let fix = |time_s| Fix {
            time_s,
            position_km: kepler::advance(&orbit, time_s).unwrap().position_km,
        };
        let found = herrick_gibbs(&[0.0, 20.0, 60.0].map(fix)).unwrap();
        // A parabola through the same places is 1e-3 km/s off.
        assert!((found.velocity_km_s - orbit.velocity_km_s).norm() < 1e-6);
    }
}
