//! The noise of a CCD's photometry (LaPointe, 2016, equations 3.112 to 3.119, with the mirror's
//! area to the first power and the read noise squared).

use std::f64::consts::FRAC_PI_4;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    astro::LIGHT_SPEED_KM_S,
    bounded::{Finite, NonNegative, Portion, Positive},
};

const PLANCK_J_S: f64 = 6.626_070_15e-34;
/// The irradiance of bolometric magnitude 0 (IAU 2015, resolution B2).
const ZERO_POINT_W_M2: f64 = 2.518_021_002e-8;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "a table such as { aperture_m = 1, exposure_s = 10 }"
)]
pub struct Ccd {
    aperture_m: Positive,
    exposure_s: Positive,
    wavelength_nm: Positive,
    quantum_efficiency: Portion,
    sky_mag_per_pixel: Finite,
    dark_current_e_s: NonNegative,
    read_noise_e: NonNegative,
    /// How many the image covers.
    pixels: Positive,
}

impl Default for Ccd {
    fn default() -> Self {
        Self {
            aperture_m: Positive(1.0),
            exposure_s: Positive(10.0),
            wavelength_nm: Positive(551.0),
            quantum_efficiency: Portion(0.56),
            sky_mag_per_pixel: Finite(22.6),
            dark_current_e_s: NonNegative(0.02),
            read_noise_e: NonNegative(9.3),
            pixels: Positive(9.0),
        }
    }
}

impl Ccd {
    /// In one exposure.
    fn electrons(&self, magnitude: f64) -> f64 {
        let photon_j = PLANCK_J_S * LIGHT_SPEED_KM_S * 1e12 / self.wavelength_nm.0;
        let power_w =
            ZERO_POINT_W_M2 * 10f64.powf(-0.4 * magnitude) * FRAC_PI_4 * self.aperture_m.0.powi(2);
        power_w / photon_j * self.quantum_efficiency.0 * self.exposure_s.0
    }

    pub fn sigma_mag(&self, magnitude: f64) -> f64 {
        let background = self.electrons(self.sky_mag_per_pixel.0)
            + self.dark_current_e_s.0 * self.exposure_s.0
            + self.read_noise_e.0.powi(2);
        let signal = self.electrons(magnitude).max(1e-30);
        2.5 * (1.0 + (signal + self.pixels.0 * background).sqrt() / signal).log10()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signal_and_noise_match_the_errata() {
        let ccd = Ccd::default();
        assert!((ccd.electrons(20.0) / 3_071.935_76 - 1.0).abs() < 1e-7);
        for (magnitude, electrons, sigma) in [
            (10.0, 30_719_357.6, 1.958_856e-4),
            (14.0, 771_635.38, 1.237_935e-3),
            (18.0, 19_382.604, 8.404_132e-3),
        ] {
            assert!((ccd.electrons(magnitude) / electrons - 1.0).abs() < 1e-7);
            assert!((ccd.sigma_mag(magnitude) / sigma - 1.0).abs() < 1e-6);
        }
    }
}
