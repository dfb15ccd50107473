//! The conical shadow of a spherical Earth (Montenbruck and Gill, 2000, section 3.4.2).

use std::f64::consts::PI;

use nalgebra::Vector3;

use super::EARTH_RADIUS_KM;

const SUN_RADIUS_KM: f64 = 695_700.0;

/// The shadow while the Sun is at one place.
pub struct Shadow {
    sun_km: Vector3<f64>,
    /// Away from the Sun.
    axis: Vector3<f64>,
    /// Sine and cosine of the half angles of the two cones.
    penumbra: (f64, f64),
    umbra: (f64, f64),
}

/// Where a point is, across the shadow.
#[derive(Clone, Copy)]
pub struct Clearance {
    /// The distance to the penumbra's outer cone: positive in full sunlight.
    pub outside_km: f64,
    /// The umbra begins this far inside that cone.
    pub penumbra_width_km: f64,
}

impl Shadow {
    pub fn new(sun_km: Vector3<f64>) -> Self {
        let inverse_distance = 1.0 / sun_km.norm();
        let cone = |sin: f64| (sin, 1.0 - 0.5 * sin * sin);
        Self {
            sun_km,
            axis: -sun_km * inverse_distance,
            penumbra: cone((SUN_RADIUS_KM + EARTH_RADIUS_KM) * inverse_distance),
            umbra: cone((SUN_RADIUS_KM - EARTH_RADIUS_KM) * inverse_distance),
        }
    }

    pub fn clearance(&self, position_km: &Vector3<f64>) -> Clearance {
        // On the day side, the distance is to the Earth itself.
        let behind_km = position_km.dot(&self.axis).max(0.0);
        let aside_km = (position_km - self.axis * behind_km).norm();
        let beyond = |cos: f64, sin: f64| aside_km * cos - behind_km * sin - EARTH_RADIUS_KM;
        let outside_km = beyond(self.penumbra.1, self.penumbra.0);
        Clearance {
            outside_km,
            penumbra_width_km: beyond(self.umbra.1, -self.umbra.0) - outside_km,
        }
    }

    /// The part of the Sun's disc that is seen from a point.
    pub fn sunlit_fraction(&self, position_km: &Vector3<f64>) -> f64 {
        let Clearance { outside_km, penumbra_width_km } = self.clearance(position_km);
        if outside_km > 0.0 || outside_km < -penumbra_width_km {
            return f64::from(outside_km > 0.0);
        }
        let to_sun = self.sun_km - position_km;
        let sun = (SUN_RADIUS_KM / to_sun.norm()).min(1.0).asin();
        let earth = (EARTH_RADIUS_KM / position_km.norm()).min(1.0).asin();
        let apart = to_sun.angle(&-position_km);
        if apart >= sun + earth {
            return 1.0;
        }
        if apart <= (earth - sun).abs() {
            return (1.0 - (earth / sun).powi(2)).max(0.0);
        }
        let to_chord = (apart * apart + sun * sun - earth * earth) / (2.0 * apart);
        let half_chord = (sun * sun - to_chord * to_chord).max(0.0).sqrt();
        let hidden = sun * sun * (to_chord / sun).clamp(-1.0, 1.0).acos()
            + earth * earth * ((apart - to_chord) / earth).clamp(-1.0, 1.0).acos()
            - apart * half_chord;
        1.0 - hidden / (PI * sun * sun)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::AU_KM;

    #[test]
    fn light_fades_across_the_penumbra_and_rings_the_earth_from_afar() {
        let shadow = Shadow::new(Vector3::x() * AU_KM);
        let light = |x_km, y_km| shadow.sunlit_fraction(&Vector3::new(x_km, y_km, 0.0));
        assert_eq!((light(7000.0, 0.0), light(0.0, 7000.0), light(-7000.0, 0.0)), (1.0, 1.0, 0.0));
        // Here the penumbra reaches 0.00465 × 42,164 km to either side of the limb.
        assert_eq!((light(-42_164.0, 6170.0), light(-42_164.0, 6590.0)), (0.0, 1.0));
        assert!((light(-42_164.0, EARTH_RADIUS_KM) - 0.5).abs() < 0.005);
        let ratio = (EARTH_RADIUS_KM / 3e6) / (SUN_RADIUS_KM / (AU_KM + 3e6));
        assert!((light(-3e6, 0.0) - (1.0 - ratio * ratio)).abs() < 1e-4);
    }
}
