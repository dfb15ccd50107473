//! GCRF, EME2000, the frames of date and ITRF, and the frames that follow an orbit.

use std::sync::LazyLock;

use nalgebra::{Matrix3, Vector3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::State;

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
}

/// The frame bias.
pub fn eme2000_to_gcrf() -> Matrix3<f64> {
    static BIAS: LazyLock<Matrix3<f64>> =
        LazyLock::new(|| sofars::pnp::bp00(2_451_545.0, 0.0).0.into());
    *BIAS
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
