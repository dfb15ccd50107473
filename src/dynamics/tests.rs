//! The integrator against theory. `tests/cli/propagation.rs` compares it with an independent one.

use nalgebra::{DMatrix, Vector3};

use super::{
    Dynamics,
    force::{gravity::field::GravitySize, keys::ThirdBody, list::Force, pulse::Pulse},
    maneuver::Maneuver,
    model::{Forces, Model},
};
use crate::{
    astro::{
        EARTH_MU_KM3_S2, State,
        elements::{Keplerian, from_equinoctial, to_equinoctial},
        epoch::Epoch,
        ripple,
    },
    body::{Parameter, Parameters},
    math::simd::available_levels,
};

const DAY_S: f64 = 86_400.0;

fn start() -> Epoch {
    "2024-03-20T00:00:00Z".parse().unwrap()
}

fn orbit(semi_major_axis_km: f64, eccentricity: f64, true_anomaly_rad: f64) -> State {
    Keplerian {
        semi_major_axis_km,
        eccentricity,
        inclination_rad: 0.9,
        ascending_node_rad: 0.3,
        perigee_argument_rad: 2.0,
        true_anomaly_rad,
    }
    .to_state()
}

fn cloud(states: &[State]) -> DMatrix<f64> {
    DMatrix::from_iterator(6, states.len(), states.iter().flat_map(|state| state.to_array()))
}

fn dynamics(forces: Forces) -> Dynamics {
    Dynamics::new(Model { forces, ..Model::default() })
}

fn every_force() -> Forces {
    Forces {
        gravity: GravitySize { degree: 8, order: 8, field: None },
        third_bodies: vec![ThirdBody::Sun, ThirdBody::Moon],
        srp: true,
        drag: true,
        ..Forces::default()
    }
}

fn advance(dynamics: &Dynamics, points: &mut DMatrix<f64>, from_s: f64, to_s: f64) -> Vec<usize> {
    let mut parameters = Parameters::default();
    parameters.uncertain.extend((points.nrows() > 6).then_some(Parameter::AreaToMass));
    let propagator = dynamics.propagator("sat", &parameters, start());
    propagator.advance(points, start().add_s(from_s), start().add_s(to_s)).unwrap()
}

fn miss_m(points: &DMatrix<f64>, column: usize, expected_km: Vector3<f64>) -> f64 {
    1e3 * (points.fixed_view::<3, 1>(0, column) - expected_km).norm()
}

#[test]
fn two_body_motion_follows_kepler_in_both_directions() {
    let two_body = dynamics(Forces::default());
    for (a_km, e, span_s, limit_m) in [
        (6700.0, 0.001, DAY_S, 0.1),
        (7500.0, 0.1, -DAY_S, 0.1),
        (42_164.0, 0.0, 7.0 * DAY_S, 0.1),
        (42_095.0, 0.8182, 5.0 * DAY_S, 1.0),
        (42_095.0, 0.8182, -5.0 * DAY_S, 1.0),
    ] {
        for phase in 0..12 {
            let first = orbit(a_km, e, f64::from(phase) * 0.53);
            let mut elements = to_equinoctial(&first).unwrap();
            elements[0] += elements[1] * span_s;
            let mut points = cloud(&[first]);
            assert!(advance(&two_body, &mut points, 0.0, span_s).is_empty());
            let miss_m = miss_m(&points, 0, from_equinoctial(elements).unwrap().position_km);
            assert!(miss_m < limit_m, "a = {a_km}, e = {e}, phase {phase}: {miss_m} m");
        }
    }
}

#[test]
fn an_open_orbit_keeps_its_energy() {
    let first = State::from_slice(&[7000.0, 0.0, 0.0, 0.0, 11.0, 1.0]);
    let mut points = cloud(&[first]);
    assert!(advance(&dynamics(Forces::default()), &mut points, 0.0, DAY_S).is_empty());
    let energy = State::from_slice(points.as_slice()).energy_km2_s2();
    assert!((energy - first.energy_km2_s2()).abs() < 1e-9);
}

#[test]
fn a_point_moves_alike_alone_in_a_batch_and_on_every_instruction_set() {
    let states: Vec<_> = (0..139)
        .map(|index| orbit(6900.0 + 3.0 * f64::from(index), 0.01, f64::from(index)))
        .collect();
    let mut dynamics = dynamics(every_force());
    let mut alone = cloud(&states[133..134]);
    advance(&dynamics, &mut alone, 0.0, 20_000.0);
    for level in available_levels() {
        dynamics.level = level;
        let mut batch = cloud(&states);
        assert!(advance(&dynamics, &mut batch, 0.0, 20_000.0).is_empty());
        assert!(miss_m(&batch, 133, alone.fixed_view::<3, 1>(0, 0).into()) < 0.02);
    }
}

#[test]
fn the_loop_for_zonal_fields_agrees_with_the_general_one_on_every_instruction_set() {
    let states = Vec::from_iter((0..9).map(|index| orbit(7000.0, 0.05, f64::from(index))));
    for degree in [0, 2, 5] {
        let gravity = GravitySize { degree, order: 0, field: None };
        let forces = Forces { gravity, ..Forces::default() };
        // Sunlight on no area changes nothing, but takes the general loop.
        let mut general = cloud(&states).insert_row(6, 0.0);
        advance(&dynamics(Forces { srp: true, ..forces.clone() }), &mut general, 0.0, 20_000.0);
        for level in available_levels() {
            let mut lean = cloud(&states);
            advance(&Dynamics { level, ..dynamics(forces.clone()) }, &mut lean, 0.0, 20_000.0);
            assert!(miss_m(&lean, 8, general.fixed_view::<3, 1>(0, 8).into()) < 0.01);
        }
    }
}

#[test]
fn burns_reach_the_hohmann_apogee_and_undo_backward() {
    let (low_km, high_km): (f64, f64) = (7000.0, 20_000.0);
    let axis_km = 0.5 * (low_km + high_km);
    let dv_m_s = 1e3 * (EARTH_MU_KM3_S2 / low_km).sqrt() * ((high_km / axis_km).sqrt() - 1.0);
    let arrival_s = 100.0 + std::f64::consts::PI * (axis_km.powi(3) / EARTH_MU_KM3_S2).sqrt();
    let burns = vec![
        Maneuver {
            epoch: start().add_s(100.0),
            dv_vnb_m_s: [dv_m_s, 0.0, 0.0],
            area_to_mass_factor: None,
        },
        Maneuver {
            epoch: start().add_s(arrival_s),
            dv_vnb_m_s: [900.0, -2500.0, 400.0],
            area_to_mass_factor: None,
        },
    ];
    let dynamics =
        Dynamics::new(Model { maneuvers: [("sat".into(), burns)].into(), ..Model::default() });
    let first = orbit(low_km, 0.0, 0.0);
    let mut points = cloud(&[first]);
    advance(&dynamics, &mut points, 0.0, arrival_s);
    let arrived = State::from_slice(points.as_slice());
    assert!((arrived.position_km.norm() - high_km).abs() < 1e-5);
    // At apogee the binormal points up.
    assert!((arrived.velocity_km_s.dot(&arrived.position_km) / high_km - 0.4).abs() < 1e-8);
    assert!(
        (arrived.velocity_km_s.dot(&first.angular_momentum_km2_s().normalize()) + 2.5).abs() < 1e-8
    );
    advance(&dynamics, &mut points, arrival_s, 0.0);
    assert!(miss_m(&points, 0, first.position_km) < 0.01);
}

#[test]
fn a_step_ends_where_a_force_jumps_in_both_directions() {
    // A thrust of 0.01 s that gives 1 m/s acts as an impulse at its middle.
    let (two_body, mut pulsed) = (dynamics(Forces::default()), dynamics(Forces::default()));
    let on_and_off = [999.995, 1000.005].map(|time_s| start().add_s(time_s));
    pulsed.forces.push(Force::Pulse(Pulse { on_and_off, thrust_km_s2: 0.1, start: start() }));
    let first = orbit(7000.0, 0.01, 0.0);
    let (mut points, mut expected) = (cloud(&[first]), cloud(&[first]));
    advance(&two_body, &mut expected, 0.0, 1000.0);
    expected[(3, 0)] += 1e-3;
    advance(&two_body, &mut expected, 1000.0, 3000.0);
    advance(&pulsed, &mut points, 0.0, 3000.0);
    assert!(miss_m(&points, 0, expected.fixed_view::<3, 1>(0, 0).into()) < 0.01);
    advance(&pulsed, &mut points, 3000.0, 0.0);
    assert!(miss_m(&points, 0, first.position_km) < 0.01);
}

#[test]
fn what_a_model_needs_and_is_called_follows_from_its_forces() {
    // The keys, the name, and whether it is two-body, needs an area and is a zonal field alone.
    for (keys, name, expected) in [
        ("", "two-body gravity", [true, false, true]),
        ("gravity = { degree = 2, order = 0 }", "2x0 gravity", [false, false, true]),
        ("gravity.degree = 2", "2x2 gravity", [false, false, false]),
        ("third_bodies = ['moon', 'sun']", "two-body gravity, Sun, Moon", [false, false, false]),
        ("srp = true", "two-body gravity, radiation pressure", [false, true, false]),
        ("drag = true", "two-body gravity, drag", [false, true, false]),
    ] {
        let forces: Forces = toml::from_str(keys).unwrap();
        let is_zonal = dynamics(forces.clone()).forces.zonal_field_alone().is_some();
        assert_eq!(
            [forces.is_two_body(), forces.needs_area_to_mass(), is_zonal],
            expected,
            "{keys}"
        );
        assert_eq!(forces.to_string(), name);
    }
}

#[test]
fn points_that_reenter_are_named_and_leave_the_others_alone() {
    let diving = |perigee_height_km: f64| {
        let axis_km = 0.5 * (30_000.0 + 6378.0 + perigee_height_km);
        orbit(axis_km, 30_000.0 / axis_km - 1.0, 3.0)
    };
    let underground = State::from_slice(&[0.0; 6]);
    let states =
        [diving(-3000.0), diving(130.0), diving(70.0), underground, orbit(7000.0, 0.0, 0.0)];
    let two_body = dynamics(Forces::default());
    let (mut points, mut alone) = (cloud(&states), cloud(&states[4..]));
    assert_eq!(advance(&two_body, &mut points, 0.0, DAY_S), [0, 2, 3]);
    advance(&two_body, &mut alone, 0.0, DAY_S);
    assert!(miss_m(&points, 4, alone.fixed_view::<3, 1>(0, 0).into()) < 0.1);
}

#[test]
fn drag_brings_down_only_the_points_with_a_large_area() {
    let mut points = cloud(&[orbit(6378.0 + 250.0, 0.0, 0.0); 3]).insert_row(6, 0.001);
    points[(6, 1)] = 1.0;
    assert_eq!(advance(&dynamics(every_force()), &mut points, 0.0, DAY_S), [1]);
}

#[test]
fn mean_elements_under_j2_drift_without_a_ripple() {
    let oblate = dynamics(Forces {
        gravity: GravitySize { degree: 2, order: 0, field: None },
        ..Forces::default()
    });
    for (a_km, e) in [(7000.0, 0.0), (8000.0, 0.15), (26_600.0, 0.72)] {
        let mut point = cloud(&[orbit(a_km, e, -2.0)]);
        let step_s = 0.1 * f64::sqrt(a_km * a_km * a_km / EARTH_MU_KM3_S2);
        let states: Vec<_> = (0..63)
            .map(|step| {
                advance(
                    &oblate,
                    &mut point,
                    f64::from(step) * step_s,
                    f64::from(step + 1) * step_s,
                );
                State::from_slice(point.as_slice())
            })
            .collect();
        let means: Vec<_> = states.iter().map(|state| ripple::remove(state).unwrap()).collect();
        // A steady drift has no second difference.
        let roughness = |states: &[State], element: usize| {
            let values = states.iter().map(|state| to_equinoctial(state).unwrap()[element]);
            let values: Vec<_> = values.collect();
            let bend = |x: &[f64]| crate::math::wrap_angle(x[0] - 2.0 * x[1] + x[2]).abs();
            values.windows(3).map(bend).fold(0.0, f64::max)
        };
        for element in 0..6 {
            let share = roughness(&means, element) / roughness(&states, element);
            assert!(share < 0.02, "{share} of the ripple is left in element {element} at e = {e}");
        }
        assert!(
            (ripple::add(&means[9]).unwrap().position_km - states[9].position_km).norm() < 1e-8
        );
    }
}
