//! GCRF, EME2000, the frames of date and ITRF, and the frames that follow an orbit.

use std::sync::LazyLock;

use nalgebra::{Matrix3, Vector3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    EARTH_SPIN_RAD_S, State, almanac::Almanac, earth_orientation::EarthOrientation, epoch::Epoch,
    transform::Transform,
};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "UPPERCASE")]
pub enum Frame {
    #[default]
    Gcrf,
    Eme2000,
    /// The mean equator and equinox of date.
    Mod,
    /// The true equator and equinox of date.
    Tod,
    Teme,
    Itrf,
}

impl Frame {
    pub const CHOICE: &str = "use GCRF, EME2000, MOD, TOD, TEME or ITRF";

    /// In any case. The ITRF's realisations differ by centimetres, and count as one.
    pub fn from_name(name: &str) -> Option<Self> {
        let name = name.to_uppercase().replace(['-', '_', ' '], "");
        let stem = name.trim_end_matches("EARTH").trim_end_matches(|c: char| c.is_ascii_digit());
        Some(match (name.as_str(), stem) {
            (_, "GCRF" | "GCRS" | "ICRF" | "ICRS") => Self::Gcrf,
            ("EME2000" | "J2000" | "MJ2000", _) => Self::Eme2000,
            (_, "MOD") => Self::Mod,
            (_, "TOD") => Self::Tod,
            (_, "TEME" | "TEMEOFDATE") => Self::Teme,
            (_, "ITRF" | "ITRS" | "IGS" | "IGB" | "ECEF" | "ECF" | "WGS") => Self::Itrf,
            _ => return None,
        })
    }

    pub fn name(self) -> &'static str {
        ["GCRF", "EME2000", "MOD", "TOD", "TEME", "ITRF"][self as usize]
    }

    pub fn transform(self, epoch: Epoch, almanac: &Almanac) -> Transform {
        let (day, tt) = epoch.julian_date_tt();
        // SOFA's rows are read as columns, which transposes its matrices.
        Transform::fixed(match self {
            Self::Gcrf => Matrix3::identity(),
            Self::Eme2000 => eme2000_to_gcrf(),
            Self::Mod => sofars::pnp::pmat06(day, tt).into(),
            Self::Tod => sofars::pnp::pnm06a(day, tt).into(),
            Self::Teme => teme_to_gcrf(epoch, &almanac.orientation(epoch)),
            Self::Itrf => return Transform::from_itrf(&almanac.at(epoch)),
        })
    }
}

/// The five angles between GCRF and ITRF (IERS Conventions 2010, chapter 5).
pub(super) struct EarthAngles {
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

/// The frame bias.
pub fn eme2000_to_gcrf() -> Matrix3<f64> {
    static BIAS: LazyLock<Matrix3<f64>> =
        LazyLock::new(|| sofars::pnp::bp00(2_451_545.0, 0.0).0.into());
    *BIAS
}

/// TEME is the Earth-fixed frame turned back by GMST 1982 (Vallado and others, 2006).
fn teme_to_gcrf(epoch: Epoch, measured: &EarthOrientation) -> Matrix3<f64> {
    let angles = EarthAngles::iers(epoch, measured);
    let (day, ut1) = epoch.julian_date(measured.ut1_minus_tai_s);
    angles.gcrf_to_turned(angles.rotation_rad - sofars::erst::gmst82(day, ut1)).transpose()
}

/// The orbit normal, or any perpendicular when the motion is purely radial.
fn orbit_normal(state: &State) -> Vector3<f64> {
    let across = |axis: Vector3<f64>| state.position_km.cross(&axis).try_normalize(0.0);
    across(state.velocity_km_s).or(across(Vector3::x())).unwrap_or(Vector3::y())
}

/// Columns: radial, in-track, cross-track.
pub fn ric_to_gcrf(state: &State) -> Matrix3<f64> {
    let (radial, normal) = (state.position_km.normalize(), orbit_normal(state));
    Matrix3::from_columns(&[radial, normal.cross(&radial), normal])
}

/// Columns: velocity, orbit normal, binormal (velocity × normal).
pub fn vnb_to_gcrf(state: &State) -> Matrix3<f64> {
    let (along, normal) = (state.velocity_km_s.normalize(), orbit_normal(state));
    Matrix3::from_columns(&[along, normal, along.cross(&normal)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::{ARCSEC_RAD, almanac::EarthModel};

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

    #[test]
    fn the_uniform_earth_turns_by_gmst() {
        // Vallado (2013), example 3-5.
        let sky = Almanac::new(EarthModel::Uniform).at("1992-08-20T12:14:00Z".parse().unwrap());
        let gmst_deg = sky.gcrf_to_itrf.m12.atan2(sky.gcrf_to_itrf.m11).to_degrees();
        assert!((gmst_deg - 152.578_787_81).abs() < 1e-6, "{gmst_deg}");
        assert_eq!(sky.pole(), Vector3::z());
    }

    #[test]
    #[ignore = "needs ORBITPIPE_DATA"]
    fn real_data_frames_match_vallado() {
        let text = crate::testing::real_data("reference/frames_vallado.json");
        let cases: serde_json::Value = serde_json::from_str(&text).unwrap();
        for case in [&cases["leo"], &cases["geo"]] {
            let number = |key: &str| case[key].as_f64().unwrap();
            let state = |key: &str| {
                let metres: [f64; 6] = serde_json::from_value(case[key].clone()).unwrap();
                State::from_slice(&metres.map(|value| value / 1e3))
            };
            let epoch: Epoch = case["utc"].as_str().unwrap().parse().unwrap();
            let (itrf, gcrf) = (state("itrf"), state("gcrf"));
            let measured = EarthOrientation {
                polar_motion_rad: [number("xp") * ARCSEC_RAD, number("yp") * ARCSEC_RAD],
                ut1_minus_tai_s: number("ut1_utc") - number("tai_utc"),
                pole_offset_rad: [number("dX") * ARCSEC_RAD, number("dY") * ARCSEC_RAD],
            };
            let rotation = EarthAngles::iers(epoch, &measured).gcrf_to_itrf().transpose();
            let miss_m = |position_km: Vector3<f64>| 1e3 * (position_km - gcrf.position_km).norm();
            let almanac = Almanac::new(EarthModel::Iers);
            let tabulated = Frame::Itrf.transform(epoch, &almanac).apply(itrf);
            let misses_m = [
                miss_m(rotation * itrf.position_km),
                miss_m(
                    Frame::Eme2000.transform(epoch, &almanac).apply(state("eme2000")).position_km,
                ),
                miss_m(tabulated.position_km),
            ];
            println!("{epoch}: ITRF, EME2000, ITRF with our table: {misses_m:.4?} m");
            assert!(misses_m[0] < 0.1 && misses_m[1] < 0.1);
            // Vallado holds UT1 at its midnight value, where the table interpolates.
            assert!(misses_m[2] < 0.5);
            assert!((tabulated.velocity_km_s - gcrf.velocity_km_s).norm() < 5e-7);
        }
    }
}
