//! Time, frames, orbital elements, the Sun and the Moon, and places on the ground.

pub mod almanac;
mod earth_angles;
pub mod earth_orientation;
pub mod elements;
pub mod epoch;
mod epoch_text;
pub mod frames;
pub mod hill;
pub mod kepler;
pub mod lambert;
pub mod leap_seconds;
pub mod orbit;
pub mod ripple;
pub mod shadow;
pub mod site;
pub mod tle;
pub mod transform;
pub mod velocity;

use std::ops::{Add, Sub};

use nalgebra::{DMatrix, DVector, Matrix3, Vector3};

/// EGM2008's gravitational parameter, used for two-body motion too.
pub const EARTH_MU_KM3_S2: f64 = 398_600.441_5;
/// WGS-84.
pub const EARTH_RADIUS_KM: f64 = 6378.137;
/// WGS-84.
pub const EARTH_FLATTENING: f64 = 1.0 / 298.257_223_563;
pub const EARTH_J2: f64 = 1.082_626_7e-3;
pub const EARTH_SPIN_RAD_S: f64 = 7.292_115_146_706_98e-5;
pub const AU_KM: f64 = 149_597_870.7;
pub const LIGHT_SPEED_KM_S: f64 = 299_792.458;
/// Far beyond any orbit.
pub const FASTEST_KM_S: f64 = 300.0;
pub const ARCSEC_RAD: f64 = std::f64::consts::PI / 648_000.0;

/// Zero for an orbit that escapes.
pub fn mean_motion_rad_s(energy_km2_s2: f64) -> f64 {
    let binding = (-2.0 * energy_km2_s2).max(0.0);
    binding * binding.sqrt() / EARTH_MU_KM3_S2
}

/// A position and a velocity, in GCRF unless the context says otherwise.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct State {
    pub position_km: Vector3<f64>,
    pub velocity_km_s: Vector3<f64>,
}

impl Add for State {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            position_km: self.position_km + other.position_km,
            velocity_km_s: self.velocity_km_s + other.velocity_km_s,
        }
    }
}

impl Sub for State {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + Self { position_km: -other.position_km, velocity_km_s: -other.velocity_km_s }
    }
}

impl State {
    /// The names of the six values, in tables and messages.
    pub const NAMES: [&str; 6] = ["x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"];

    /// Reads the first six values.
    #[inline(always)]
    pub fn from_slice(values: &[f64]) -> Self {
        Self {
            position_km: Vector3::new(values[0], values[1], values[2]),
            velocity_km_s: Vector3::new(values[3], values[4], values[5]),
        }
    }

    pub fn to_array(self) -> [f64; 6] {
        let (r, v) = (self.position_km, self.velocity_km_s);
        [r.x, r.y, r.z, v.x, v.y, v.z]
    }

    /// Shortly before, under constant acceleration.
    #[inline(always)]
    pub fn earlier(&self, acceleration_km_s2: &Vector3<f64>, delay_s: f64) -> Self {
        let change_km_s = acceleration_km_s2 * delay_s;
        Self {
            position_km: self.position_km - (self.velocity_km_s - 0.5 * change_km_s) * delay_s,
            velocity_km_s: self.velocity_km_s - change_km_s,
        }
    }

    /// In orbit, a few seconds away.
    #[inline(always)]
    pub fn later(&self, delay_s: f64) -> Self {
        self.earlier(&self.two_body_acceleration_km_s2(), -delay_s)
    }

    pub fn rotated(self, rotation: &Matrix3<f64>) -> Self {
        Self {
            position_km: rotation * self.position_km,
            velocity_km_s: rotation * self.velocity_km_s,
        }
    }

    /// A diagonal matrix: the radius three times, then the speed.
    pub fn sizes(&self) -> DMatrix<f64> {
        let sizes = [self.position_km.norm(), self.velocity_km_s.norm()];
        DMatrix::from_diagonal(&DVector::from_fn(6, |row, _| sizes[row / 3]))
    }

    pub fn is_plausible(&self) -> bool {
        self.position_km.norm().is_finite() && self.velocity_km_s.norm() <= FASTEST_KM_S
    }

    pub fn energy_km2_s2(&self) -> f64 {
        0.5 * self.velocity_km_s.norm_squared() - EARTH_MU_KM3_S2 / self.position_km.norm()
    }

    /// Negative for an open orbit.
    pub fn semi_major_axis_km(&self) -> f64 {
        -0.5 * EARTH_MU_KM3_S2 / self.energy_km2_s2()
    }

    pub fn angular_momentum_km2_s(&self) -> Vector3<f64> {
        self.position_km.cross(&self.velocity_km_s)
    }

    /// Points to perigee, with the eccentricity as its length.
    pub fn eccentricity_vector(&self) -> Vector3<f64> {
        self.velocity_km_s.cross(&self.angular_momentum_km2_s()) / EARTH_MU_KM3_S2
            - self.position_km.normalize()
    }

    #[inline(always)]
    pub fn two_body_acceleration_km_s2(&self) -> Vector3<f64> {
        self.position_km * (-EARTH_MU_KM3_S2 / self.position_km.norm().powi(3))
    }

    /// About how long the orbit takes to turn by a radian from here.
    pub fn radian_time_s(&self) -> f64 {
        let radius_km = self.position_km.norm();
        radius_km / self.velocity_km_s.norm().max((EARTH_MU_KM3_S2 / radius_km).sqrt())
    }
}
