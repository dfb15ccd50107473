//! Bidirectional reflectance: how much of the light from one direction leaves in another.

use std::f64::consts::PI;

use nalgebra::Vector3;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Brdf {
    /// LaPointe (2016), equations 3.108 to 3.111.
    AshikhminShirley,
    /// Cook and Torrance (1982), with Beckmann's slopes and a Lambertian part.
    CookTorrance,
    #[default]
    Lambert,
}

/// One surface in one waveband.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Finish {
    /// At normal incidence.
    pub specular: f64,
    pub diffuse: f64,
    /// The microfacets' rms slope, along the surface's tangent and across it.
    pub roughness: [f64; 2],
}

/// Wetterer and others (2014), equation 13.
pub fn roughness_of(exponent: f64) -> f64 {
    (2.0 / (exponent + 1.0)).sqrt()
}

/// The directions to the Sun and the observer, and what they give for every surface.
pub struct Rays {
    pub to_sun: Vector3<f64>,
    pub to_observer: Vector3<f64>,
    halfway: Vector3<f64>,
    /// The cosine of half the phase angle.
    opening: f64,
}

impl Rays {
    /// From unit vectors.
    pub fn new(to_sun: Vector3<f64>, to_observer: Vector3<f64>) -> Self {
        let halfway = (to_sun + to_observer).try_normalize(0.0).unwrap_or_default();
        Self { to_sun, to_observer, halfway, opening: halfway.dot(&to_sun) }
    }
}

/// A lobe this far down, in the logarithm, adds nothing.
const FAINTEST: f64 = -40.0;

impl Brdf {
    /// The specular and the diffuse part, per steradian, for a surface that is lit and seen.
    pub fn parts(
        self,
        finish: &Finish,
        rays: &Rays,
        normal: &Vector3<f64>,
        tangent: &Vector3<f64>,
    ) -> [f64; 2] {
        let (lit, seen) = (normal.dot(&rays.to_sun), normal.dot(&rays.to_observer));
        let (facing, opening) = (normal.dot(&rays.halfway).min(1.0), rays.opening);
        let (&Finish { specular, diffuse, roughness }, aside) = (finish, 1.0 - facing * facing);
        match self {
            Self::Lambert => [0.0, diffuse / PI],
            Self::AshikhminShirley => {
                let [along, across] = roughness.map(|slope| 2.0 / (slope * slope) - 1.0);
                let share = (tangent.dot(&rays.halfway).powi(2) / aside).min(1.0);
                let exponent = across + (along - across) * share;
                let is_dark = exponent * (facing - 1.0) < FAINTEST;
                let lobe = if is_dark { 0.0 } else { facing.powf(exponent) };
                let fresnel = specular + (1.0 - specular) * (1.0 - opening).powi(5);
                let peak = 1.0 / (4.0 * PI * roughness[0] * roughness[1]);
                let entering = |cosine: f64| 1.0 - (1.0 - 0.5 * cosine).powi(5);
                let substrate = 28.0 / (23.0 * PI) * diffuse * (1.0 - specular);
                [
                    peak * lobe * fresnel / (opening * lit.max(seen)),
                    substrate * entering(lit) * entering(seen),
                ]
            }
            Self::CookTorrance => {
                let variance = roughness[0] * roughness[1];
                let lobe = (-aside / (facing * facing * variance)).max(FAINTEST * 10.0).exp();
                let slopes = lobe / (PI * variance * facing.powi(4));
                let unmasked = (2.0 * facing * lit.min(seen) / opening).min(1.0);
                [fresnel(specular, opening) * slopes * unmasked / (4.0 * lit * seen), diffuse / PI]
            }
        }
    }
}

/// Of unpolarised light on the dielectric that reflects `head_on` at normal incidence.
fn fresnel(head_on: f64, cosine: f64) -> f64 {
    let root = head_on.sqrt().min(1.0 - 1e-9);
    let index = (1.0 + root) / (1.0 - root);
    let g = (index * index + cosine * cosine - 1.0).sqrt();
    let (sum, difference) = (g + cosine, g - cosine);
    let polarised = (cosine * sum - 1.0) / (cosine * difference + 1.0);
    0.5 * (difference / sum).powi(2) * (1.0 + polarised * polarised)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn direction([from_normal, azimuth]: [f64; 2]) -> Vector3<f64> {
        let ((sin, cos), azimuth) = (from_normal.to_radians().sin_cos(), azimuth.to_radians());
        Vector3::new(sin * azimuth.cos(), sin * azimuth.sin(), cos)
    }

    fn parts(brdf: Brdf, finish: &Finish, sun: [f64; 2], observer: [f64; 2]) -> [f64; 2] {
        let rays = Rays::new(direction(sun), direction(observer));
        brdf.parts(finish, &rays, &Vector3::z(), &Vector3::x())
    }

    #[test]
    fn ashikhmin_shirley_matches_the_errata() {
        let finish = |specular, diffuse, exponents: [f64; 2]| Finish {
            specular,
            diffuse,
            roughness: exponents.map(roughness_of),
        };
        let (shiny, dull) = (finish(0.7, 0.5, [1000.0; 2]), finish(0.25, 0.15, [10.0, 100.0]));
        for (finish, sun, observer, expected) in [
            (shiny, [0.0, 0.0], [0.0, 0.0], [27.879_967_16, 0.054_550_032_38]),
            (shiny, [30.0, 0.0], [34.0, 180.0], [20.640_258_96, 0.050_955_658_14]),
            (dull, [60.0, 20.0], [45.0, 170.0], [0.002_469_172_271, 0.029_495_814_95]),
        ] {
            let found = parts(Brdf::AshikhminShirley, &finish, sun, observer);
            assert!(
                (0..2).all(|part| (found[part] / expected[part] - 1.0).abs() < 1e-9),
                "{found:?}"
            );
        }
        assert!((roughness_of(87.888_889) - 0.15).abs() < 1e-9);
    }

    #[test]
    fn cook_torrance_has_the_peak_of_its_match_and_the_fresnel_of_glass() {
        let finish = Finish { specular: 0.42, diffuse: 0.18, roughness: [0.15; 2] };
        let [ours, theirs] = [Brdf::CookTorrance, Brdf::AshikhminShirley]
            .map(|brdf| parts(brdf, &finish, [0.0; 2], [0.0; 2]));
        assert!((ours[0] / theirs[0] - 1.0).abs() < 1e-12);
        assert!((ours[1] - 0.18 / PI).abs() < 1e-15);
        // An index of 1.5 at 45° reflects 9.2013% and 0.8466% of the two polarisations.
        assert!((fresnel(0.04, 0.5f64.sqrt()) - 0.050_240).abs() < 1e-6);
    }

    #[test]
    fn a_smooth_cook_torrance_lobe_returns_its_specular_reflectance() {
        let finish = Finish { specular: 0.42, diffuse: 0.0, roughness: [0.05; 2] };
        let ring = |step: i32| {
            let angle_deg = (f64::from(step) + 0.5) * 0.01;
            let [lobe, _] = parts(Brdf::CookTorrance, &finish, [0.0; 2], [angle_deg, 0.0]);
            lobe * PI * (2.0 * angle_deg).to_radians().sin() * 0.01f64.to_radians()
        };
        assert!(((0..9000).map(ring).sum::<f64>() - 0.42).abs() < 1e-3);
    }
}
