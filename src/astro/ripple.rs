//! The short-period ripple that the Earth's bulge puts on an orbit, to first order in J2.
//!
//! The terms are those of Brouwer (1959) in polar-nodal variables (Lara, 2015). The three angles
//! are applied as one small rotation, which keeps circular and equatorial orbits regular.

use nalgebra::Vector3;

use super::{EARTH_J2, EARTH_MU_KM3_S2, EARTH_RADIUS_KM, State};

/// The osculating state of a `mean` one. `None` unless the orbit is an ellipse.
pub fn add(mean: &State) -> Option<State> {
    let (radius_km, momentum) = (mean.position_km.norm(), mean.angular_momentum_km2_s());
    let (out, h) = (mean.position_km / radius_km, momentum.norm());
    let (normal, p_km) = (momentum / h, h * h / EARTH_MU_KM3_S2);
    let (ahead, climb_km_s) = (normal.cross(&out), mean.velocity_km_s.dot(&out));
    // The eccentricity times the cosine and the sine of the true anomaly.
    let (kappa, sigma) = (p_km / radius_km - 1.0, p_km * climb_km_s / h);
    let eta = Some((1.0 - kappa * kappa - sigma * sigma).sqrt()).filter(|&eta| eta > 0.0)?;
    let centre_rad = 2.0 * (sigma / (1.0 + eta + kappa)).atan() + eta * sigma / (1.0 + kappa);
    let (cos_i, sin_i) = (normal.z, (out.z * out.z + ahead.z * ahead.z).sqrt());
    let (sin_u, cos_u) = if sin_i > 0.0 { (out.z / sin_i, ahead.z / sin_i) } else { (0.0, 1.0) };
    let (sin, cos, s2) = (2.0 * sin_u * cos_u, 1.0 - 2.0 * sin_u * sin_u, sin_i * sin_i);
    let (size, zonal) = (-0.25 * EARTH_J2 * (EARTH_RADIUS_KM / p_km).powi(2), 2.0 - 3.0 * s2);

    let (near, tilt) = (1.0 + kappa, (3.0 + 4.0 * kappa) * cos + 2.0 * sigma * sin);
    let radial = zonal * (kappa / (1.0 + eta) + 2.0 * eta / near + 1.0) - s2 * cos;
    let climb = 2.0 * near * near * s2 * sin - zonal * sigma * (eta + near * near / (1.0 + eta));
    let lag = 5.0 - 6.0 * s2 + 0.5 * zonal * (2.0 + kappa) / (1.0 + eta) + (1.0 - 2.0 * s2) * cos;
    let along = (15.0 * s2 - 12.0) * centre_rad + (3.0 - 3.5 * s2 + 2.0 * zonal * kappa) * sin
        - 2.0 * sigma * lag;
    let node = 6.0 * centre_rad - (3.0 + 4.0 * kappa) * sin + 2.0 * sigma * (3.0 + cos);

    let to_node = cos_u * out - sin_u * ahead;
    let axis = size * (along * normal + cos_i * (node * Vector3::z() - sin_i * tilt * to_node));
    let turned = |vector: Vector3<f64>| vector + axis.cross(&(vector + 0.5 * axis.cross(&vector)));
    let radius_km = radius_km + size * p_km * radial;
    let velocity_km_s = (climb_km_s + size * h / p_km * climb) * out
        + h * (1.0 - size * s2 * tilt) / radius_km * ahead;
    Some(State { position_km: turned(out * radius_km), velocity_km_s: turned(velocity_km_s) })
}

/// The inverse of [`add`]. `None` if there is none, as on an orbit that dives through the Earth.
pub fn remove(osculating: &State) -> Option<State> {
    let mut mean = *osculating;
    // Each round gains about three digits.
    for _ in 0..12 {
        let image = add(&mean)?;
        let miss_km = osculating.position_km - image.position_km;
        let miss_km_s = osculating.velocity_km_s - image.velocity_km_s;
        mean.position_km += miss_km;
        mean.velocity_km_s += miss_km_s;
        if miss_km.norm() < 1e-7 && miss_km_s.norm() < 1e-10 {
            return Some(mean);
        }
    }
    None
}
