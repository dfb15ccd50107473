//! Against the example of LeGrand (2015, section 3.2.3), and values computed from its equations
//! with 40 digits. They are in metres.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector3;
use proptest::prelude::*;

use super::{lambert::Transfer, series::*};
use crate::astro::{State, hill::Hill, kepler};

fn circle(radius_km: f64) -> Circle {
    Circle { radius_km, rate_rad_s: (398_600.441_8 / radius_km.powi(3)).sqrt() }
}

fn state(metres: [f64; 6]) -> State {
    State::from_slice(&metres.map(|value| value / 1e3))
}

fn origin(radius_km: f64) -> State {
    let speed_km_s = (crate::astro::EARTH_MU_KM3_S2 / radius_km).sqrt();
    State::from_slice(&[radius_km, 0.0, 0.0, 0.0, 0.8 * speed_km_s, 0.6 * speed_km_s])
}

fn transfer(from_m: [f64; 3], to_m: [f64; 3], time_s: f64) -> Transfer {
    Transfer { from_km: Vector3::from(from_m) / 1e3, to_km: Vector3::from(to_m) / 1e3, time_s }
}

#[track_caller]
fn assert_near(found_km: Vector3<f64>, expected_m: [f64; 3], tolerance_m: f64) {
    let found_m = found_km * 1e3;
    assert!((found_m - Vector3::from(expected_m)).amax() < tolerance_m, "{found_m}");
}

#[test]
fn each_order_and_two_body_motion_have_their_reference_values() {
    let (start, low) = (state([100.0, 200.0, -50.0, 0.1, -0.2, 0.05]), circle(6778.137));
    let second = Series::new(Order::Second, low, 3000.0).advance(start);
    assert_near(second.position_km, [-27.48780626, -357.67550756, 37.37666382], 1e-8);
    assert_near(second.velocity_km_s, [-0.0816881671, 0.0884565426, -0.0625455571], 1e-10);
    let first = Series::new(Order::First, low, 3000.0).advance(start);
    assert_near(first.position_km, [-27.493501, -357.649488, 37.373269], 1e-6);
    let [origin, object] = [origin(6778.137), Hill::about(origin(6778.137)).inertial(start)]
        .map(|state| kepler::advance(&state, 3000.0).unwrap());
    let exact = Hill::about(origin).relative(object);
    assert_near(exact.position_km, [-27.487808, -357.675506, 37.376664], 2e-6);
    let series = Series::new(Order::Second, circle(7100.0), 10_000.0);
    let end = series.advance(state([1.0, -3.0, 15.0, 1.5, -0.01, 3.5]));
    assert_near(end.position_km, [-1305.18030736, -3830.05053758, -3002.31464073], 1e-8);
}

#[test]
fn the_example_has_its_two_roots() {
    for (to_m, expected) in [
        (
            [-1305.18030736, -3830.05053758, -3002.31464073],
            [[1.5, -0.01, 3.5], [-1475.35452756, -33.68132537, 2.31974145]],
        ),
        (
            [-1305.18, -3830.05, -3002.31],
            [[1.499999676, -0.009999987, 3.499994578], [-1475.35452737, -33.68132536, 2.31973787]],
        ),
    ] {
        let roots = transfer([1.0, -3.0, 15.0], to_m, 10_000.0).second_order(circle(7100.0));
        assert_eq!(roots.len(), 2);
        assert_near(roots[0], expected[0], 1e-9);
        assert_near(roots[1], expected[1], 1e-8);
    }
}

#[test]
fn a_planar_transfer_is_solved() {
    let planar = transfer([1.0, -3.0, 0.0], [-1306.75120642, -3802.41211617, 0.0], 10_000.0);
    assert_near(planar.second_order(circle(7100.0))[0], [1.5, -0.01, 0.0], 1e-9);
}

#[test]
fn at_a_singular_time_only_places_within_reach_have_a_linear_solution() {
    let low = circle(7100.0);
    for (angle_rad, to_m, is_reachable) in [
        (PI, [50.0, 200.0, -15.0], true),
        (PI, [50.0, 200.0, 40.0], false),
        (TAU, [1.0, 200.0, 15.0], true),
        (TAU, [50.0, 200.0, 15.0], false),
        (8.838_742_844_152_04, [50.0, 200.0, 15.0], false),
    ] {
        let wanted = transfer([1.0, -3.0, 15.0], to_m, angle_rad / low.rate_rad_s);
        let linear = wanted.linear(low);
        assert_eq!(linear.is_some(), is_reachable, "{angle_rad} {to_m:?}");
        let roots = wanted.second_order(low).into_iter().map(|root| (Order::Second, root));
        for (order, velocity_km_s) in roots.chain(linear.map(|root| (Order::First, root))) {
            let start = State { position_km: wanted.from_km, velocity_km_s };
            assert_near(
                Series::new(order, low, wanted.time_s).advance(start).position_km,
                to_m,
                1e-3,
            );
        }
    }
}

#[test]
fn the_classical_solver_finds_a_phasing_transfer_of_about_a_whole_or_half_period() {
    let (origin, circle) = (origin(7000.0), Circle::like(&origin(7000.0)));
    for (angle_rad, early_s) in [(TAU, 0.0), (TAU, 0.1), (TAU, -1.5), (PI, 0.01), (PI, 0.3)] {
        let phasing =
            transfer([0.0; 3], [0.0, 100.0, 0.0], angle_rad / circle.rate_rad_s - early_s);
        let found = phasing.classical(&origin).unwrap();
        assert!(phasing.miss_km(&origin, found).unwrap() < 1e-7 && found.norm() < 1e-4);
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(300))]

    #[test]
    fn a_velocity_is_found_again_from_where_it_leads(
        values in prop::array::uniform6(-1.0..1.0f64),
        angle_rad in 0.05..20.0f64,
        flatness in prop_oneof![Just(1.0), Just(1e-6), Just(0.0)],
    ) {
        let [x, y, z, vx, vy, vz] = values;
        let start = state([1e3 * x, 1e3 * y, 1e3 * z * flatness, vx, vy, vz * flatness]);
        let (origin, circle) = (origin(7100.0), Circle::like(&origin(7100.0)));
        let time_s = angle_rad / circle.rate_rad_s;
        let to = |end: State| Transfer { from_km: start.position_km, to_km: end.position_km, time_s };
        let is_right = |found: &Vector3<f64>| (found - start.velocity_km_s).norm() < 1e-9;
        let [first, second] = [Order::First, Order::Second]
            .map(|order| to(Series::new(order, circle, time_s).advance(start)));
        prop_assert!(first.linear(circle).iter().any(is_right));
        prop_assert!(second.second_order(circle).iter().any(is_right));
        prop_assume!(angle_rad.sin().abs() > 0.05);
        prop_assert!(second.miss_km(&origin, second.classical(&origin).unwrap()).unwrap() < 1e-4);
    }
}
