//! What a body's parts are made of, by waveband, and the proxies by which that is uncertain.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::reflectance::{Brdf, Finish};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Material {
    pub brdf: Brdf,
    /// One for each part of the shape.
    pub coatings: Vec<Coating>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Coating {
    /// In any band that is not listed.
    pub finish: Finish,
    pub bands: BTreeMap<String, Finish>,
    /// The fraction of all sunlight that it reflects.
    pub reflected: f64,
}

impl Coating {
    pub fn finish_in(&self, band: Option<&str>) -> Finish {
        *band.and_then(|band| self.bands.get(band)).unwrap_or(&self.finish)
    }

    /// The fractions of sunlight that push by leaving as from a mirror, and diffusely.
    pub fn recoil(&self) -> [f64; 2] {
        let specular = self.reflected * (1.0 - self.finish.diffuse_fraction());
        [specular, self.reflected - specular]
    }
}

/// An unconstrained stand-in for a bounded property (Wetterer and others, 2014, equation 11). A
/// point holds how far it is from its value in the scenario.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Proxy {
    Reflectance,
    DiffuseFraction,
    Roughness,
}

/// How the columns that hold proxies begin.
pub const COLUMN_PREFIX: &str = "proxy:";

impl Proxy {
    pub const ALL: [Self; 3] = [Self::Reflectance, Self::DiffuseFraction, Self::Roughness];

    /// All bands share the roughness.
    pub fn column(self, band: Option<&str>) -> String {
        let name = ["reflectance", "diffuse_fraction", "roughness"][self as usize];
        match band.filter(|_| self != Self::Roughness) {
            Some(band) => format!("{COLUMN_PREFIX}{name}:{band}"),
            None => format!("{COLUMN_PREFIX}{name}"),
        }
    }

    /// The property's change for a small change of the proxy. That of the roughness is relative.
    pub fn slope(self, finish: &Finish) -> f64 {
        let logistic = |fraction: f64| 2.0 * fraction * (1.0 - fraction);
        match self {
            Self::Reflectance => {
                finish.ceiling() * logistic(finish.reflectance() / finish.ceiling())
            }
            Self::DiffuseFraction => logistic(finish.diffuse_fraction()),
            Self::Roughness => 1.0,
        }
    }
}

/// The fraction whose proxy, half its log-odds, is `shift` more.
fn shifted(fraction: f64, shift: f64) -> f64 {
    let odds = fraction * (2.0 * shift.clamp(-100.0, 100.0)).exp();
    odds / (odds + 1.0 - fraction)
}

impl Finish {
    pub fn reflectance(&self) -> f64 {
        self.specular + self.diffuse
    }

    pub fn diffuse_fraction(&self) -> f64 {
        if self.specular == 0.0 { 1.0 } else { self.diffuse / self.reflectance() }
    }

    /// Ashikhmin and Shirley's two reflectances may sum to more than one.
    fn ceiling(&self) -> f64 {
        if self.reflectance() < 1.0 { 1.0 } else { 2.0 }
    }

    /// `shifts` are in the order of [`Proxy::ALL`].
    pub fn shifted(&self, shifts: [f64; 3]) -> Self {
        let reflectance = self.ceiling() * shifted(self.reflectance() / self.ceiling(), shifts[0]);
        let diffuse = reflectance * shifted(self.diffuse_fraction(), shifts[1]);
        Self {
            specular: (reflectance - diffuse).clamp(0.0, 1.0),
            diffuse,
            roughness: self.roughness.map(|slope| slope * shifts[2].exp()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_proxies_of_the_errata_lead_to_their_properties() {
        let origin = Finish { specular: 0.25, diffuse: 0.25, roughness: [1.0; 2] };
        let found = origin.shifted([0.202_732_55, -0.423_648_93, -1.897_119_98]);
        assert!((found.reflectance() - 0.6).abs() < 1e-8);
        assert!((found.diffuse_fraction() - 0.3).abs() < 1e-8);
        assert!((found.roughness[0] - 0.15).abs() < 1e-8);
        let slopes = Proxy::ALL.map(|proxy| proxy.slope(&found));
        assert!(slopes.iter().zip([0.48, 0.42, 1.0]).all(|(a, b)| (a - b).abs() < 1e-7));
    }
}
