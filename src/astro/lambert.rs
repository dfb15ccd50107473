//! Lambert's problem: the two-body orbits that join two places in a given time.
//!
//! It is solved by bisection in the universal variable (Bate, Mueller and White, 1971).

use std::f64::consts::{PI, TAU};

use nalgebra::Vector3;

use super::EARTH_MU_KM3_S2;
use crate::math::bisect;

/// Stumpff's c₂ and c₃.
fn stumpff(z: f64) -> (f64, f64) {
    let root = z.abs().sqrt();
    match z {
        -0.01..0.01 => (
            0.5 - z / 24.0 * (1.0 - z / 30.0 * (1.0 - z / 56.0 * (1.0 - z / 90.0))),
            (1.0 - z / 20.0 * (1.0 - z / 42.0 * (1.0 - z / 72.0 * (1.0 - z / 110.0)))) / 6.0,
        ),
        0.0.. => (2.0 * (0.5 * root).sin().powi(2) / z, (root - root.sin()) / (root * z)),
        _ => (-2.0 * (0.5 * root).sinh().powi(2) / z, (root - root.sinh()) / (root * z)),
    }
}

/// The starting velocities of the orbits that turn through this many whole `half_turns` and a part
/// of another: one for less than a revolution, and else two or none. Places in line have none.
pub fn velocities(
    from_km: &Vector3<f64>,
    to_km: &Vector3<f64>,
    time_s: f64,
    half_turns: usize,
) -> Vec<Vector3<f64>> {
    let (first_km, second_km) = (from_km.norm(), to_km.norm());
    let way = if half_turns.is_multiple_of(2) { 1.0 } else { -1.0 };
    let a = way * (first_km * second_km + from_km.dot(to_km)).sqrt();
    let y = |z: f64| {
        let (c2, c3) = stumpff(z);
        (first_km + second_km + a * (z * c3 - 1.0) / c2.sqrt()).max(0.0)
    };
    let flight_s = |z: f64| {
        let ((c2, c3), y) = (stumpff(z), y(z));
        ((y / c2).powf(1.5) * c3 + a * y.sqrt()) / EARTH_MU_KM3_S2.sqrt()
    };
    let turns = (half_turns / 2) as f64;
    let (low, high) = ((TAU * turns).powi(2), (TAU * (turns + 1.0)).powi(2));
    let branches = if half_turns < 2 {
        vec![(-16.0 * PI * PI, high)]
    } else {
        let quickest = bisect(low, high, |z| flight_s(z * (1.0 + 1e-9)) > flight_s(z));
        vec![(quickest, low), (quickest, high)]
    };
    let reachable = branches.into_iter().filter(|&(start, _)| flight_s(start) < time_s);
    let solutions = reachable.map(|(start, end)| y(bisect(start, end, |z| flight_s(z) > time_s)));
    let velocities = solutions
        .map(|y| (to_km - from_km * (1.0 - y / first_km)) / (a * (y / EARTH_MU_KM3_S2).sqrt()));
    velocities.filter(|velocity| velocity.norm().is_finite()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::{elements::from_equinoctial, kepler};
    use proptest::prelude::*;

    #[test]
    fn the_textbook_transfer_is_found() {
        // Vallado (2013), example 7-5.
        let (from, to) =
            (Vector3::new(15_945.34, 0.0, 0.0), Vector3::new(12_214.838_99, 10_249.467_31, 0.0));
        let found = velocities(&from, &to, 76.0 * 60.0, 0);
        assert!((found[0] - Vector3::new(2.058_913, 2.915_965, 0.0)).norm() < 2e-6);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn an_orbit_is_found_again_from_two_of_its_places(
            longitude in 0.0..TAU, e in 0.0..0.7f64, angle in 0.02..20.0f64,
        ) {
            let start = from_equinoctial([longitude, 2e-4, e, 0.0, 0.2, 0.1]).unwrap();
            let end = kepler::advance(&start, angle / 2e-4).unwrap();
            let (from, to) = (start.position_km, end.position_km);
            prop_assume!(from.normalize().cross(&to.normalize()).norm() > 0.01);
            let is_long_way = from.cross(&to).dot(&start.angular_momentum_km2_s()) < 0.0;
            let found = velocities(
                &from,
                &to,
                angle / 2e-4,
                2 * (angle / TAU) as usize + usize::from(is_long_way),
            );
            prop_assert!(found.iter().any(|velocity| (velocity - start.velocity_km_s).norm() < 1e-6));
        }
    }
}
