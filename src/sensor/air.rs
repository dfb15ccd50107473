//! The air over a site: it raises elevations and lengthens ranges.
//!
//! The weather is that of the standard atmosphere, half saturated.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Water vapour slows radio waves, and hardly light.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Signal {
    Light,
    #[default]
    Radio,
}

/// Light's refractivity over pressure, times temperature.
const LIGHT_K_HPA: f64 = 79.0;

/// Chao's (1972) path through a layer, in units of its thickness.
fn crossing(elevation_sine: f64, (a, b): (f64, f64)) -> f64 {
    let sine = elevation_sine.clamp(0.0, 1.0);
    1.0 / (sine + a / (sine / (1.0 - sine * sine).sqrt() + b))
}

const DRY: (f64, f64) = (0.00143, 0.0445);
const WET: (f64, f64) = (0.00035, 0.017);

#[derive(Debug, Clone, Copy)]
pub struct Air {
    /// The refractive index less one, in parts per million.
    dry_refractivity: f64,
    wet_refractivity: f64,
    dry_zenith_km: f64,
    wet_zenith_km: f64,
}

impl Air {
    pub fn new(height_km: f64, signal: Signal) -> Self {
        const TROPOPAUSE_KM: f64 = 11.0;

        let kelvin = 288.15 - 6.5 * height_km.min(TROPOPAUSE_KM);
        let stratosphere = (-(height_km - TROPOPAUSE_KM).max(0.0) / 6.342).exp();
        let pressure_hpa = 1013.25 * (kelvin / 288.15).powf(5.2559) * stratosphere;
        let saturated_hpa = 6.112 * (17.62 * (kelvin - 273.15) / (kelvin - 30.03)).exp();
        let vapour_hpa = 0.5 * saturated_hpa * stratosphere;
        // Smith and Weintraub's (1953) refractivity, and Saastamoinen's (1972) zenith delays.
        let (dry_k_hpa, dry_km_hpa, vapour_hpa) = match signal {
            Signal::Light => (LIGHT_K_HPA, 2.416e-6, 0.0),
            Signal::Radio => (77.6, 2.277e-6, vapour_hpa),
        };
        Self {
            dry_refractivity: dry_k_hpa * pressure_hpa / kelvin,
            wet_refractivity: 3.73e5 * vapour_hpa / (kelvin * kelvin),
            dry_zenith_km: dry_km_hpa * pressure_hpa,
            wet_zenith_km: 2.277e-6 * (1255.0 / kelvin + 0.05) * vapour_hpa,
        }
    }

    /// How far a true elevation is raised.
    pub fn refraction_deg(&self, elevation_deg: f64) -> f64 {
        let elevation_deg = elevation_deg.max(-1.0);
        // Sæmundsson's (1986) formula is right at the horizon, and 5% above the tangent law high up.
        let slope = (elevation_deg + 10.3 / (elevation_deg + 5.11)).to_radians().tan();
        let trim = 1.0 - 0.048 * elevation_deg.powi(2) / (elevation_deg.powi(2) + 80.0);
        let standard_deg = (trim * 1.02 / 60.0 / slope).max(0.0);
        let (sine, cosine) = elevation_deg.to_radians().sin_cos();
        standard_deg * self.dry_refractivity / (LIGHT_K_HPA * 1010.0 / 283.15)
            + (1e-6 * self.wet_refractivity * cosine * crossing(sine, WET)).to_degrees()
    }

    /// What one crossing adds to a range.
    pub fn delay_km(&self, elevation_sine: f64) -> f64 {
        self.dry_zenith_km * crossing(elevation_sine, DRY)
            + self.wet_zenith_km * crossing(elevation_sine, WET)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refraction_matches_the_worked_example() {
        // Meeus (1998), example 16.a: at 1010 hPa and 10 °C, 33.246′ is raised by 24.618′.
        let air = Air::new(0.0, Signal::Light);
        let expected = 24.618 * (1013.25 / 1010.0) * (283.15 / 288.15);
        assert!((60.0 * air.refraction_deg(33.246 / 60.0) - expected).abs() < 0.01);
        assert_eq!(air.refraction_deg(90.0), 0.0);
    }

    #[test]
    fn refraction_agrees_with_sofa_for_light_and_radio() {
        for (signal, wavelength_um) in [(Signal::Light, 0.55), (Signal::Radio, 1e5)] {
            let (a, b) = sofars::astro::refco(795.0, 2.0, 0.5, wavelength_um);
            for elevation_deg in [10.0, 20.0, 45.0] {
                let raised_deg = Air::new(2.0, signal).refraction_deg(elevation_deg);
                let tangent = (90.0 - elevation_deg - raised_deg).to_radians().tan();
                let expected_deg = (a * tangent + b * tangent.powi(3)).to_degrees();
                assert!(
                    (raised_deg / expected_deg - 1.0).abs() < 0.015,
                    "{raised_deg} {expected_deg}"
                );
            }
        }
    }

    #[test]
    fn the_delay_is_that_of_a_thin_spherical_shell() {
        let air = Air::new(0.0, Signal::Radio);
        assert!((air.delay_km(1.0) - 2.39e-3).abs() < 1e-5);
        for elevation_deg in [5.0f64, 10.0, 30.0] {
            // Black and Eisner's (1984) mapping function.
            let sine = elevation_deg.to_radians().sin();
            let expected = 1.001 / (0.002001 + sine * sine).sqrt();
            assert!((air.delay_km(sine) / air.delay_km(1.0) / expected - 1.0).abs() < 0.01);
        }
    }
}
