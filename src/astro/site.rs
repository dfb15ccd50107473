//! A place on the ground.

use nalgebra::{Matrix3, Vector3};

use super::{EARTH_FLATTENING, EARTH_RADIUS_KM, State, almanac::Sky};

#[derive(Debug, Clone)]
pub struct Site {
    pub itrf_km: Vector3<f64>,
    /// Rows: north, east, up, so that azimuth is the longitude of a direction.
    itrf_to_horizon: Matrix3<f64>,
}

impl Site {
    /// From WGS-84 geodetic coordinates.
    pub fn new(latitude_deg: f64, longitude_deg: f64, height_km: f64) -> Self {
        let (sin_lat, cos_lat) = latitude_deg.to_radians().sin_cos();
        let (sin_lon, cos_lon) = longitude_deg.to_radians().sin_cos();
        let up = Vector3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat);
        let east = Vector3::new(-sin_lon, cos_lon, 0.0);
        let e2 = EARTH_FLATTENING * (2.0 - EARTH_FLATTENING);
        let normal_km = EARTH_RADIUS_KM / (1.0 - e2 * sin_lat * sin_lat).sqrt();
        Self {
            itrf_km: up * (normal_km + height_km) - Vector3::z() * (e2 * normal_km * sin_lat),
            itrf_to_horizon: Matrix3::from_columns(&[up.cross(&east), east, up]).transpose(),
        }
    }

    /// The arguments of [`Self::new`] for a place in ITRF, in equatorial radii.
    pub fn geodetic(place: Vector3<f64>) -> Option<[f64; 3]> {
        let (longitude_rad, latitude_rad, height_m) =
            sofars::coords::gc2gd(1, (place * (1e3 * EARTH_RADIUS_KM)).into()).ok()?;
        Some([latitude_rad.to_degrees(), longitude_rad.to_degrees(), height_m / 1e3])
    }

    pub fn state(&self, sky: &Sky) -> State {
        let position_km = sky.gcrf_to_itrf.tr_mul(&self.itrf_km);
        State { position_km, velocity_km_s: sky.earth_spin_rad_s.cross(&position_km) }
    }

    /// To north, east and up.
    pub fn gcrf_to_horizon(&self, sky: &Sky) -> Matrix3<f64> {
        self.itrf_to_horizon * sky.gcrf_to_itrf
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_position_equals_the_sofa_one() {
        let expected_m =
            sofars::coords::gd2gc(1, 254.47f64.to_radians(), 32.9f64.to_radians(), 2225.0);
        let site = Site::new(32.9, 254.47, 2.225);
        assert!((site.itrf_km * 1e3 - Vector3::from(expected_m.unwrap())).norm() < 1e-6);
    }
}
