//! The air over a site: it raises elevations and lengthens ranges.
//!
//! The weather is that of the standard atmosphere, half saturated.

use serde::{Deserialize, Serialize};

/// Water vapour slows radio waves, and hardly light.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Signal {
    #[default]
    Light,
    Radio,
}

#[derive(Debug, Clone, Copy)]
pub struct Air {
    /// Over that for which Sæmundsson's formula holds.
    relative_refractivity: f64,
    dry_zenith_km: f64,
    wet_zenith_km: f64,
}

impl Air {
    pub fn new(height_km: f64, signal: Signal) -> Self {
        const TROPOPAUSE_KM: f64 = 11.0;
        const LIGHT_K_HPA: f64 = 79.0;
        let kelvin = 288.15 - 6.5 * height_km.min(TROPOPAUSE_KM);
        let stratosphere = (-(height_km - TROPOPAUSE_KM).max(0.0) / 6.342).exp();
        let pressure_hpa = 1013.25 * (kelvin / 288.15).powf(5.2559) * stratosphere;
        let saturated_hpa = 6.112 * (17.62 * (kelvin - 273.15) / (kelvin - 30.03)).exp();
        let vapour_hpa = 0.5 * saturated_hpa * stratosphere;
        // Smith and Weintraub's (1953) refractivity, and Saastamoinen's (1972) zenith delays.
        let (refractivity, dry_zenith_km, wet_zenith_km) = match signal {
            Signal::Light => (LIGHT_K_HPA * pressure_hpa / kelvin, 2.416e-6 * pressure_hpa, 0.0),
            Signal::Radio => (
                77.6 * (pressure_hpa + 4810.0 * vapour_hpa / kelvin) / kelvin,
                2.277e-6 * pressure_hpa,
                2.277e-6 * (1255.0 / kelvin + 0.05) * vapour_hpa,
            ),
        };
        let relative_refractivity = refractivity / (LIGHT_K_HPA * 1010.0 / 283.15);
        Self { relative_refractivity, dry_zenith_km, wet_zenith_km }
    }

    /// How far a true elevation is raised (Sæmundsson, 1986).
    pub fn refraction_deg(&self, elevation_deg: f64) -> f64 {
        let elevation_deg = elevation_deg.max(-1.0);
        let slope = (elevation_deg + 10.3 / (elevation_deg + 5.11)).to_radians().tan();
        self.relative_refractivity * (1.02 / 60.0 / slope).max(0.0)
    }

    /// What one crossing adds to a range, by Chao's (1972) mapping functions.
    pub fn delay_km(&self, elevation_sine: f64) -> f64 {
        let sine = elevation_sine.clamp(0.0, 1.0);
        let tangent = sine / (1.0 - sine * sine).sqrt();
        self.dry_zenith_km / (sine + 0.00143 / (tangent + 0.0445))
            + self.wet_zenith_km / (sine + 0.00035 / (tangent + 0.017))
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
        assert!((60.0 * air.refraction_deg(33.246 / 60.0) - expected).abs() < 0.005);
        assert_eq!(air.refraction_deg(90.0), 0.0);
    }

    #[test]
    fn refraction_agrees_with_sofa_for_light_and_radio() {
        for (signal, wavelength_um) in [(Signal::Light, 0.55), (Signal::Radio, 1e5)] {
            let (a, b) = sofars::astro::refco(795.0, 2.0, 0.5, wavelength_um);
            let raised_deg = Air::new(2.0, signal).refraction_deg(20.0);
            let tangent = (70.0 - raised_deg).to_radians().tan();
            let expected_deg = (a * tangent + b * tangent.powi(3)).to_degrees();
            assert!((raised_deg / expected_deg - 1.0).abs() < 0.04, "{raised_deg} {expected_deg}");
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
