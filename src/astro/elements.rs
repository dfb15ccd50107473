//! Keplerian and equinoctial elements of closed orbits.

use nalgebra::{Rotation3, Vector3};

use super::{EARTH_MU_KM3_S2, State};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Keplerian {
    pub semi_major_axis_km: f64,
    pub eccentricity: f64,
    pub inclination_rad: f64,
    pub ascending_node_rad: f64,
    pub perigee_argument_rad: f64,
    pub true_anomaly_rad: f64,
}

impl Keplerian {
    pub fn to_state(self) -> State {
        let e = self.eccentricity;
        let semi_latus_rectum_km = self.semi_major_axis_km * (1.0 - e * e);
        let (sin, cos) = self.true_anomaly_rad.sin_cos();
        let to_inertial = Rotation3::from_axis_angle(&Vector3::z_axis(), self.ascending_node_rad)
            * Rotation3::from_axis_angle(&Vector3::x_axis(), self.inclination_rad)
            * Rotation3::from_axis_angle(&Vector3::z_axis(), self.perigee_argument_rad);
        let radius_km = semi_latus_rectum_km / (1.0 + e * cos);
        let speed_km_s = (EARTH_MU_KM3_S2 / semi_latus_rectum_km).sqrt();
        State {
            position_km: to_inertial * Vector3::new(cos, sin, 0.0) * radius_km,
            velocity_km_s: to_inertial * Vector3::new(-sin, e + cos, 0.0) * speed_km_s,
        }
    }

    /// An angle that is undefined, in a circular or equatorial orbit, is zero.
    pub fn from_state(state: &State) -> Self {
        let normal = state.angular_momentum_km2_s().normalize();
        let node = Vector3::z().cross(&normal).try_normalize(1e-12).unwrap_or(Vector3::x());
        let eccentricity = state.eccentricity_vector();
        let perigee = eccentricity.try_normalize(1e-12).unwrap_or(node);
        let angle = |a: &Vector3<f64>, b: &Vector3<f64>| a.cross(b).dot(&normal).atan2(a.dot(b));
        Self {
            semi_major_axis_km: state.semi_major_axis_km(),
            eccentricity: eccentricity.norm(),
            inclination_rad: normal.xy().norm().atan2(normal.z),
            ascending_node_rad: node.y.atan2(node.x),
            perigee_argument_rad: angle(&node, &perigee),
            true_anomaly_rad: angle(&perigee, &state.position_km),
        }
    }
}

pub fn true_anomaly_rad(mean_anomaly_rad: f64, eccentricity: f64) -> f64 {
    let (sin, cos) = eccentric_longitude(mean_anomaly_rad, 0.0, eccentricity);
    ((1.0 - eccentricity * eccentricity).sqrt() * sin).atan2(cos - eccentricity)
}

/// Solves Kepler's equation for the sine and cosine of E − M, given e sin M and e cos M.
fn anomaly_excess(e_sin: f64, e_cos: f64) -> (f64, f64) {
    let eccentricity = (e_sin * e_sin + e_cos * e_cos).sqrt();
    // This start is right to the second order in e, and Newton's method converges from it.
    let mut excess_rad = e_sin / (e_sin * e_sin + (1.0 - e_cos).powi(2)).sqrt();
    let mut found = (0.0, 1.0);
    for _ in 0..100 {
        let (sin, cos) = excess_rad.sin_cos();
        let step = (e_sin * cos + e_cos * sin - excess_rad) / (1.0 - e_cos * cos + e_sin * sin);
        (excess_rad, found) = (excess_rad + step, (sin + step * cos, cos - step * sin));
        if step.abs() < 1e-8 * (1.0 - eccentricity) {
            break;
        }
    }
    found
}

/// The sine and cosine of the eccentric longitude, where (`k`, `h`) is the eccentricity vector.
fn eccentric_longitude(mean_longitude_rad: f64, h: f64, k: f64) -> (f64, f64) {
    let (sin, cos) = mean_longitude_rad.sin_cos();
    let (more_sin, more_cos) = anomaly_excess(k * sin - h * cos, k * cos + h * sin);
    (sin * more_cos + cos * more_sin, cos * more_cos - sin * more_sin)
}

/// λ (rad), n (rad/s), h, k, p, q (Broucke and Cefola, 1972). Singular at 180° of inclination.
pub type Equinoctial = [f64; 6];

/// The two axes in the orbit's plane.
fn equinoctial_axes(p: f64, q: f64) -> (Vector3<f64>, Vector3<f64>) {
    let scale = 1.0 / (1.0 + p * p + q * q);
    (
        Vector3::new(1.0 - p * p + q * q, 2.0 * p * q, -2.0 * p) * scale,
        Vector3::new(2.0 * p * q, 1.0 + p * p - q * q, 2.0 * q) * scale,
    )
}

/// `None` unless the orbit is an ellipse.
pub fn to_equinoctial(state: &State) -> Option<Equinoctial> {
    let a = state.semi_major_axis_km();
    let normal = state.angular_momentum_km2_s().normalize();
    let (p, q) = (normal.x / (1.0 + normal.z), -normal.y / (1.0 + normal.z));
    let (f, g) = equinoctial_axes(p, q);
    let eccentricity = state.eccentricity_vector();
    let (h, k) = (eccentricity.dot(&g), eccentricity.dot(&f));
    let (x, y) = (state.position_km.dot(&f), state.position_km.dot(&g));
    let root = (1.0 - h * h - k * k).sqrt();
    let beta = 1.0 / (1.0 + root);
    let sin = h + ((1.0 - h * h * beta) * y - h * k * beta * x) / (a * root);
    let cos = k + ((1.0 - k * k * beta) * x - h * k * beta * y) / (a * root);
    let longitude = sin.atan2(cos) + h * cos - k * sin;
    let elements = [longitude, (EARTH_MU_KM3_S2 / a.powi(3)).sqrt(), h, k, p, q];
    elements.iter().all(|value| value.is_finite()).then_some(elements)
}

/// `None` unless the elements describe an ellipse.
pub fn from_equinoctial(elements: Equinoctial) -> Option<State> {
    let [longitude, n, h, k, p, q] = elements;
    if !(n > 0.0 && h * h + k * k < 1.0) {
        return None;
    }
    let a = (EARTH_MU_KM3_S2 / (n * n)).cbrt();
    let (sin, cos) = eccentric_longitude(longitude, h, k);
    let beta = 1.0 / (1.0 + (1.0 - h * h - k * k).sqrt());
    let (hh, hk, kk) = (1.0 - h * h * beta, h * k * beta, 1.0 - k * k * beta);
    let (f, g) = equinoctial_axes(p, q);
    let speed = n * a / (1.0 - k * cos - h * sin);
    Some(State {
        position_km: a * ((hh * cos + hk * sin - k) * f + (kk * sin + hk * cos - h) * g),
        velocity_km_s: speed * ((hk * cos - hh * sin) * f + (kk * cos - hk * sin) * g),
    })
}

/// The Cartesian volume that a unit volume of elements fills, from Delaunay's canonical variables.
pub fn equinoctial_volume(elements: Equinoctial) -> f64 {
    let [_, n, _, _, p, q] = elements;
    (2.0 * EARTH_MU_KM3_S2 / (n * (1.0 + p * p + q * q))).powi(2) / 3.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::wrap_angle;
    use nalgebra::{Matrix6, Vector6};
    use proptest::prelude::*;
    use std::f64::consts::PI;

    #[test]
    fn keplerian_elements_match_vallado() {
        // Vallado (2013), example 2-5.
        let state =
            State::from_slice(&[6524.834, 6862.875, 6448.296, 4.901327, 5.533756, -1.976341]);
        let found = Keplerian::from_state(&state);
        assert!((found.semi_major_axis_km - 36_127.343).abs() < 0.02);
        assert!((found.eccentricity - 0.832_853).abs() < 1e-6);
        for (angle_rad, expected_deg) in [
            (found.inclination_rad, 87.870),
            (found.ascending_node_rad, 227.898),
            (found.perigee_argument_rad, 53.38),
            (found.true_anomaly_rad, 92.335),
        ] {
            assert!(wrap_angle(angle_rad - f64::to_radians(expected_deg)).abs() < 1e-4);
        }
        assert!((found.to_state().position_km - state.position_km).norm() < 1e-8);
    }

    #[test]
    fn open_orbits_have_no_equinoctial_elements() {
        assert!(to_equinoctial(&State::from_slice(&[7000.0, 0.0, 0.0, 0.0, 11.0, 0.0])).is_none());
        assert!(from_equinoctial([0.0, 1e-3, 0.8, 0.8, 0.0, 0.0]).is_none());
    }

    #[test]
    fn the_volume_is_the_jacobian_determinant() {
        let elements = [1.0, 3e-4, 0.3, -0.4, 0.2, 0.5];
        let jacobian = Matrix6::from_fn(|row, column| {
            let step = 1e-6 * elements[column];
            let at = |step| {
                let moved = Vector6::from(elements) + Vector6::ith(column, step);
                from_equinoctial(moved.into()).unwrap().to_array()[row]
            };
            (at(step) - at(-step)) / (2.0 * step)
        });
        assert!((jacobian.determinant().abs() / equinoctial_volume(elements) - 1.0).abs() < 1e-6);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn equinoctial_elements_follow_their_definition_and_invert(
            e in prop_oneof![Just(0.0), 0.0..0.99],
            i in prop_oneof![Just(0.0), 0.0..3.0f64],
            [node, perigee, mean] in [-PI..PI, -PI..PI, -PI..PI],
        ) {
            let state = Keplerian {
                semi_major_axis_km: 30_000.0,
                eccentricity: e,
                inclination_rad: i,
                ascending_node_rad: node,
                perigee_argument_rad: perigee,
                true_anomaly_rad: true_anomaly_rad(mean, e),
            }
            .to_state();
            let elements = to_equinoctial(&state).unwrap();
            prop_assert!(wrap_angle(elements[0] - (node + perigee + mean)).abs() < 1e-9);
            prop_assert!((elements[2] - e * (node + perigee).sin()).abs() < 1e-11);
            prop_assert!((elements[5] - (i / 2.0).tan() * node.cos()).abs() < 1e-10);
            let restored = from_equinoctial(elements).unwrap();
            prop_assert!((restored.position_km - state.position_km).norm() < 1e-6);
            prop_assert!((restored.velocity_km_s - state.velocity_km_s).norm() < 1e-8);
        }
    }
}
