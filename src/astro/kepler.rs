//! Two-body motion in closed form, on any conic (Stumpff's universal variables).

use std::f64::consts::TAU;

use fearless_simd::{dispatch, prelude::*};

use super::{EARTH_MU_KM3_S2, State};
use crate::math::{
    lanes::{Lanes, Row, Vectors, WIDTH},
    simd::chosen_level,
};

/// The state `time_s` later. `None` if it has no finite value.
pub fn advance(state: &State, time_s: f64) -> Option<State> {
    let mut point = state.to_array();
    advance_all(&mut point, 6, time_s, EARTH_MU_KM3_S2);
    point.iter().all(|value| value.is_finite()).then(|| State::from_slice(&point))
}

/// The same in place, for points of this `dimension`. One that fails becomes NaN.
pub fn advance_all(points: &mut [f64], dimension: usize, time_s: f64, mu_km3_s2: f64) {
    let level = chosen_level();
    for block in points.chunks_mut(WIDTH * dimension) {
        let last = block.len() / dimension - 1;
        let row = |axis| Row(std::array::from_fn(|lane| block[lane.min(last) * dimension + axis]));
        let mut rows = std::array::from_fn(row);
        dispatch!(level, simd => advance_lanes(simd, &mut rows, time_s, mu_km3_s2));
        for (lane, point) in block.chunks_exact_mut(dimension).enumerate() {
            point.iter_mut().zip(&rows).for_each(|(value, row)| *value = row.0[lane]);
        }
    }
}

/// Battin's (1999) U₀ to U₃ of the universal anomaly `x`, where `alpha` is 1 / a. They come from
/// the series of a fraction of `x`, and the rules for doubling it, which hold on every conic.
#[inline(always)]
fn universal_functions<S: Simd>(mut x: Lanes<S>, alpha: Lanes<S>) -> [Lanes<S>; 4] {
    let (mut largest, mut halvings) = ((alpha * x * x).abs().reduce_max_precise(), 0);
    while largest > 0.4 && halvings < 12 {
        (x, largest, halvings) = (x * 0.5, largest * 0.25, halvings + 1);
    }
    let (z, one) = (alpha * x * x, Lanes::splat(x.simd, 1.0));
    let (mut c2, mut c3) = (one, one);
    for order in [14.0, 12.0, 10.0, 8.0, 6.0, 4.0] {
        c2 = (z * (-1.0 / (order * (order - 1.0)))).mul_add(c2, 1.0);
        c3 = (z * (-1.0 / (order * (order + 1.0)))).mul_add(c3, 1.0);
    }
    let (mut u2, mut u3) = (x * x * c2 * 0.5, x * x * x * c3 * (1.0 / 6.0));
    let mut u1 = x - alpha * u3;
    for _ in 0..halvings {
        (u1, u2, u3) = ((u1 + u1) * (one - alpha * u2), (u1 + u1) * u1, u1.mul_add(u2, u3) * 2.0);
    }
    [one - alpha * u2, u1, u2, u3]
}

#[inline(always)]
fn advance_lanes<S: Simd>(simd: S, rows: &mut [Row; 6], time_s: f64, mu_km3_s2: f64) {
    let (position, velocity) = (Vectors::load(simd, rows), Vectors::load(simd, &rows[3..]));
    let (root_mu, one) = (mu_km3_s2.sqrt(), Lanes::splat(simd, 1.0));
    let (radius, sigma) = (position.dot(position).sqrt(), position.dot(velocity) / root_mu);
    let alpha = radius.recip() * 2.0 - velocity.dot(velocity) / mu_km3_s2;
    let (root_alpha, is_open) = (alpha.abs().sqrt(), alpha.simd_le(0.0));
    let (motion, focus) = (alpha.abs() * root_alpha, one - alpha * radius);
    let whole = one * (root_mu * time_s);
    let time =
        is_open.select(whole, whole - (whole * motion / TAU).round_ties_even() * TAU / motion);
    let mut x = time * alpha;
    if is_open.any_true() {
        // Far out on a hyperbola the anomaly grows only as the logarithm of the time.
        let mut angles = Row::default();
        angles.store(time * motion / focus);
        x = is_open.select(Row(angles.0.map(f64::asinh)).load(simd) / root_alpha.max(1e-300), x);
    }
    // Laguerre's method converges from any start (Conway, 1986).
    let mut rounds = 0;
    let (u1, u2) = loop {
        let [u0, u1, u2, u3] = universal_functions(x, alpha);
        let miss = radius * u1 + sigma * u2 + u3 - time;
        let (slope, bend) = (radius * u0 + sigma * u1 + u2, sigma * u0 + focus * u1);
        let step = miss * -5.0 / (slope + (slope * slope * 16.0 - miss * bend * 20.0).abs().sqrt());
        let is_far = (step * step * (alpha.abs() * slope + 1.0)).simd_gt(slope * 1e-9);
        (x, rounds) = (x + step, rounds + 1);
        if rounds == 60 || !is_far.any_true() {
            // What is left is of third order, so a Taylor step saves evaluating the functions
            // again.
            let step = is_far.select(one * f64::NAN, step);
            let half_square = step * step * 0.5;
            break (u1 + step * u0 - half_square * alpha * u1, u2 + step * u1 + half_square * u0);
        }
    };
    let (end_radius, g) = (radius + focus * u2 + sigma * u1, (radius * u1 + sigma * u2) / root_mu);
    let f_rate = u1 * -root_mu / (radius * end_radius);
    position.mul_add(one - u2 / radius, velocity * g).store(rows);
    position.mul_add(f_rate, velocity * (one - u2 / end_radius)).store(&mut rows[3..]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::elements::{Keplerian, true_anomaly_rad};
    use proptest::prelude::*;

    fn conic(semi_major_axis_km: f64, eccentricity: f64, true_anomaly_rad: f64) -> State {
        Keplerian {
            semi_major_axis_km,
            eccentricity,
            inclination_rad: 2.0,
            ascending_node_rad: 1.0,
            perigee_argument_rad: 3.0,
            true_anomaly_rad,
        }
        .to_state()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(1000))]

        #[test]
        fn ellipses_and_hyperbolas_follow_keplers_equation(
            e in prop_oneof![Just(0.0), 0.0..0.999, 1.001..5.0f64],
            [from, to] in [-4.0..4.0f64, -4.0..4.0f64],
            turns in -100..100,
        ) {
            let a = 7000.0 / (1.0 - e);
            let at = |anomaly: f64| match e < 1.0 {
                true => (anomaly, conic(a, e, true_anomaly_rad(anomaly, e))),
                false => {
                    let half_tangent = ((e + 1.0) / (e - 1.0)).sqrt() * (anomaly / 2.0).tanh();
                    (e * anomaly.sinh() - anomaly, conic(a, e, 2.0 * half_tangent.atan()))
                }
            };
            let ((start_rad, start), (end_rad, end)) = (at(from), at(to));
            let angle_rad = end_rad - start_rad + if e < 0.9 { TAU * f64::from(turns) } else { 0.0 };
            let found =
                advance(&start, angle_rad * (a.abs().powi(3) / EARTH_MU_KM3_S2).sqrt()).unwrap();
            prop_assert!((found.position_km - end.position_km).norm() < 1e-8 * end.position_km.norm());
            prop_assert!((found.velocity_km_s - end.velocity_km_s).norm() < 1e-7);
        }
    }
}
