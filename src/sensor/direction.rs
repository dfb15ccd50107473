//! Pairs of angles as directions, so that nothing wraps at 0° or fails at a pole.

use nalgebra::Vector3;

use crate::astro::ARCSEC_RAD;

/// Longitude in [0, 360) and latitude, in degrees.
pub fn angles_deg(direction: &Vector3<f64>) -> [f64; 2] {
    let longitude_deg = direction.y.atan2(direction.x).to_degrees();
    [(longitude_deg + 360.0) % 360.0, direction.z.atan2(direction.xy().norm()).to_degrees()]
}

/// The plane that touches the sky at one direction.
pub struct Tangent {
    centre: Vector3<f64>,
    /// Toward greater longitude, and toward greater latitude.
    axes: [Vector3<f64>; 2],
}

impl Tangent {
    pub fn at(longitude_deg: f64, latitude_deg: f64) -> Self {
        let (sin_lon, cos_lon) = longitude_deg.to_radians().sin_cos();
        let (sin_lat, cos_lat) = latitude_deg.to_radians().sin_cos();
        let centre = Vector3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat);
        let across = Vector3::new(-sin_lon, cos_lon, 0.0);
        Self { centre, axes: [across, centre.cross(&across)] }
    }

    pub fn centre(&self) -> Vector3<f64> {
        self.centre
    }

    /// Stereographic offsets: Δlongitude · cos(latitude) and Δlatitude nearby, and ever larger
    /// from there to the opposite side of the sky.
    #[inline(always)]
    pub fn offsets_arcsec(&self, direction: &Vector3<f64>) -> [f64; 2] {
        let scale = 2.0 / ARCSEC_RAD / (direction.norm() + direction.dot(&self.centre)).max(1e-12);
        [scale * self.axes[0].dot(direction), scale * self.axes[1].dot(direction)]
    }

    /// The inverse of [`Self::offsets_arcsec`], up to length.
    pub fn direction(&self, offsets_arcsec: [f64; 2]) -> Vector3<f64> {
        let offset =
            (self.axes[0] * offsets_arcsec[0] + self.axes[1] * offsets_arcsec[1]) * ARCSEC_RAD;
        self.centre * (1.0 - 0.25 * offset.norm_squared()) + offset
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_cross_zero_longitude_and_the_pole() {
        let offsets = |from: [f64; 2], to: [f64; 2]| {
            Tangent::at(from[0], from[1]).offsets_arcsec(&Tangent::at(to[0], to[1]).centre)
        };
        let [across, up] = offsets([359.999, 60.0], [0.001, 60.001]);
        assert!((across - 3.6).abs() < 1e-3 && (up - 3.6).abs() < 1e-3);
        let [across, up] = offsets([10.0, 89.999], [190.0, 89.999]);
        assert!(across.abs() < 1e-6 && (up - 7.2).abs() < 1e-6);
    }

    #[test]
    fn a_direction_is_found_again_from_its_offsets() {
        let tangent = Tangent::at(200.0, -40.0);
        let [across, up] = tangent.offsets_arcsec(&tangent.direction([50_000.0, -90_000.0]));
        assert!((across - 50_000.0).abs() < 1e-8 && (up + 90_000.0).abs() < 1e-8);
    }
}
