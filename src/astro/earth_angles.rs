//! The rotation from GCRF to the Earth-fixed frame, as five angles.

use nalgebra::{Matrix3, Vector3};

use super::{EARTH_SPIN_RAD_S, earth_orientation::EarthOrientation, epoch::Epoch};

/// The five angles between GCRF and ITRF (IERS Conventions 2010, chapter 5).
pub struct EarthAngles {
    /// X and Y of the celestial intermediate pole.
    pub celestial_pole_rad: [f64; 2],
    pub polar_motion_rad: [f64; 2],
    /// The Earth rotation angle, with the two origin locators s and s′ folded in.
    pub rotation_rad: f64,
}

impl EarthAngles {
    pub fn iers(epoch: Epoch, measured: &EarthOrientation) -> Self {
        let (day, tt) = epoch.julian_date_tt();
        let (x, y, s) = sofars::pnp::xys06a(day, tt);
        let (_, ut1) = epoch.julian_date(measured.ut1_minus_tai_s);
        Self {
            celestial_pole_rad: [x + measured.pole_offset_rad[0], y + measured.pole_offset_rad[1]],
            polar_motion_rad: measured.polar_motion_rad,
            rotation_rad: sofars::erst::era00(day, ut1) - s + sofars::pnp::sp00(day, tt),
        }
    }

    pub fn uniform(epoch: Epoch) -> Self {
        let (day, utc) = epoch.julian_date(-epoch.tai_minus_utc_s());
        Self {
            celestial_pole_rad: [0.0; 2],
            polar_motion_rad: [0.0; 2],
            rotation_rad: sofars::erst::gmst82(day, utc),
        }
    }

    fn celestial_pole(&self) -> Vector3<f64> {
        let [x, y] = self.celestial_pole_rad;
        Vector3::new(x, y, (1.0 - x * x - y * y).sqrt())
    }

    pub fn spin_rad_s(&self) -> Vector3<f64> {
        self.celestial_pole() * EARTH_SPIN_RAD_S
    }

    /// To the frame that has turned about the celestial pole by `angle_rad`.
    fn gcrf_to_turned(&self, angle_rad: f64) -> Matrix3<f64> {
        let [x, y, z] = self.celestial_pole().into();
        let a = 1.0 / (1.0 + z);
        let (xx, xy, yy) = (1.0 - a * x * x, -a * x * y, 1.0 - a * y * y);
        let (sin, cos) = angle_rad.sin_cos();
        Matrix3::new(cos, sin, 0.0, -sin, cos, 0.0, 0.0, 0.0, 1.0)
            * Matrix3::new(xx, xy, -x, xy, yy, -y, x, y, z)
    }

    pub fn gcrf_to_itrf(&self) -> Matrix3<f64> {
        let [x, y] = self.polar_motion_rad;
        let (cos_x, cos_y) = (1.0 - 0.5 * x * x, 1.0 - 0.5 * y * y);
        let wobble = Matrix3::new(cos_x, 0.0, x, x * y, cos_y, -y, -x, y, cos_x * cos_y);
        wobble * self.gcrf_to_turned(self.rotation_rad)
    }
}

/// TEME is the Earth-fixed frame turned back by GMST 1982 (Vallado and others, 2006).
pub fn teme_to_gcrf(epoch: Epoch, measured: &EarthOrientation) -> Matrix3<f64> {
    let angles = EarthAngles::iers(epoch, measured);
    let (day, ut1) = epoch.julian_date(measured.ut1_minus_tai_s);
    angles.gcrf_to_turned(angles.rotation_rad - sofars::erst::gmst82(day, ut1)).transpose()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::ARCSEC_RAD;

    #[test]
    fn the_rotation_equals_the_sofa_one() {
        let epoch: Epoch = "2024-03-01T07:00:00Z".parse().unwrap();
        let measured = EarthOrientation {
            polar_motion_rad: [0.2 * ARCSEC_RAD, 0.45 * ARCSEC_RAD],
            ut1_minus_tai_s: -37.1,
            pole_offset_rad: [0.0; 2],
        };
        let ((day, tt), (_, ut1)) = (epoch.julian_date_tt(), epoch.julian_date(-37.1));
        let [x, y] = measured.polar_motion_rad;
        let expected = Matrix3::from(sofars::pnp::c2t06a(day, tt, day, ut1, x, y)).transpose();
        assert!((EarthAngles::iers(epoch, &measured).gcrf_to_itrf() - expected).amax() < 1e-14);
    }
}
