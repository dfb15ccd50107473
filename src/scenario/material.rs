//! An object's `material`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::refuse_others;
use crate::{
    body::{
        material::{Coating, Material},
        reflectance::{Brdf, Finish, roughness_of},
    },
    bounded::{Portion, Positive, Slope},
    error::{Error, Result, quote, suggest},
};

/// Those of a band or a part stand in for the keys around them.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { brdf = \"lambert\", diffuse = 0.2 }")]
pub struct MaterialKeys {
    brdf: Option<Brdf>,
    specular: Option<Portion>,
    diffuse: Option<Portion>,
    reflectance: Option<Portion>,
    diffuse_fraction: Option<Portion>,
    roughness: Option<Slope>,
    exponents: Option<[Positive; 2]>,
    reflected: Option<Portion>,
    bands: Option<BTreeMap<String, MaterialKeys>>,
    parts: Option<BTreeMap<String, MaterialKeys>>,
}

impl MaterialKeys {
    pub fn resolve(&self, parts: &[String]) -> Result<Material> {
        let brdf = self.brdf.unwrap_or_default();
        let whole = self.coating(brdf, None, &["brdf", "reflected", "bands", "parts"])?;
        let mut coatings = vec![whole.clone(); parts.len()];
        for (name, keys) in self.parts.iter().flatten() {
            let index = parts.iter().position(|part| part == name).ok_or_else(|| {
                let known = Vec::from_iter(parts.iter().map(String::as_str));
                Error::input(
                    format!("the shape has no part {}", quote(name)),
                    suggest(name, &known),
                )
            })?;
            let coating = keys.coating(brdf, Some(&whole), &["reflected", "bands"]);
            coatings[index] = coating.map_err(|error| error.at(format!("part {}", quote(name))))?;
        }
        Ok(Material { brdf, coatings })
    }

    /// `more` are the keys that it may have, beside those of a finish.
    fn coating(&self, brdf: Brdf, around: Option<&Coating>, more: &[&str]) -> Result<Coating> {
        let finish = self.finish(brdf, around.map(|around| around.finish), more)?;
        let mut bands = around.map(|around| around.bands.clone()).unwrap_or_default();
        for inherited in bands.values_mut() {
            *inherited = self.finish(brdf, Some(*inherited), more)?;
        }
        for (band, keys) in self.bands.iter().flatten() {
            let own = keys.finish(brdf, Some(*bands.get(band).unwrap_or(&finish)), &[]);
            bands.insert(
                band.clone(),
                own.map_err(|error| error.at(format!("band {}", quote(band))))?,
            );
        }
        let Finish { specular, diffuse, .. } = finish;
        // That model's diffuse part gets only the light that its glossy coat lets through.
        let beneath = if brdf == Brdf::AshikhminShirley { 1.0 - specular } else { 1.0 };
        let inherited =
            around.filter(|around| around.finish == finish).map(|around| around.reflected);
        let reflected = self.reflected.map(|fraction| fraction.0).or(inherited);
        Ok(Coating { finish, bands, reflected: reflected.unwrap_or(specular + diffuse * beneath) })
    }

    fn finish(&self, brdf: Brdf, around: Option<Finish>, more: &[&str]) -> Result<Finish> {
        const ALL: [&str; 6] =
            ["diffuse", "reflectance", "specular", "diffuse_fraction", "roughness", "exponents"];
        let (own, model) = match brdf {
            Brdf::Lambert => (&ALL[..2], "a \"lambert\" material, here"),
            Brdf::CookTorrance => (&ALL[..5], "a \"cook_torrance\" material, here"),
            Brdf::AshikhminShirley => (&ALL[..], "a material, here"),
        };
        refuse_others(self, &[own, more].concat(), model)?;
        let keys = [self.specular, self.diffuse, self.reflectance, self.diffuse_fraction];
        let [specular, diffuse, reflectance, fraction] = keys.map(|key| key.map(|value| value.0));
        let matt = (brdf == Brdf::Lambert).then_some(0.0);
        let pair = match (specular.or(diffuse), reflectance.or(fraction)) {
            (Some(_), Some(_)) => None,
            (_, None) => specular
                .or(around.map(|around| around.specular).or(matt))
                .zip(diffuse.or(around.map(|around| around.diffuse))),
            (None, _) => reflectance
                .or(around.map(|around| around.reflectance()))
                .zip(
                    fraction
                        .or(around.map(|around| around.diffuse_fraction()).or(matt.map(|_| 1.0))),
                )
                .map(|(whole, fraction)| (whole * (1.0 - fraction), whole * fraction)),
        };
        let (specular, diffuse) = pair.ok_or_else(|| {
            let remedy = "give `specular` and `diffuse`, or `reflectance` and `diffuse_fraction`";
            Error::input("the material's reflectance is incomplete, or given twice", remedy)
        })?;
        if brdf == Brdf::CookTorrance && specular + diffuse > 1.0 + 1e-12 {
            return Err(Error::input("`specular` and `diffuse` sum to more than 1", "lower one"));
        }
        let roughness = match (self.roughness, self.exponents) {
            (Some(slope), None) => Some([slope.0; 2]),
            (None, Some(exponents)) => Some(exponents.map(|exponent| roughness_of(exponent.0))),
            (None, None) => around.map(|around| around.roughness).or(matt.map(|_| [1.0; 2])),
            (Some(_), Some(_)) => None,
        };
        let roughness = roughness.ok_or_else(|| {
            let remedy = "give `roughness`, or for \"ashikhmin_shirley\" `exponents`";
            Error::input("the width of the material's glint is missing, or given twice", remedy)
        })?;
        Ok(Finish { specular, diffuse, roughness })
    }
}
