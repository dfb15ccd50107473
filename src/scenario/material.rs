//! An object's `material`.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::alternatives::refuse_others;
use crate::{
    body::{
        material::{Coating, Material},
        reflectance::{Brdf, Finish, roughness_of},
    },
    bounded::{Portion, Positive, Slope},
    error::{Error, Result},
    words::{quote, suggest},
};

/// Those of a band or a part stand in for the keys around them.
#[derive(Serialize, Deserialize, JsonSchema)]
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
        let whole = self.coating(brdf, None, &[])?;
        let mut coatings = vec![whole.clone(); parts.len()];
        for (name, keys) in self.parts.iter().flatten() {
            let index = parts.iter().position(|part| part == name).ok_or_else(|| {
                let known = Vec::from_iter(parts.iter().map(String::as_str));
                Error::input(
                    format!("the shape has no part {}", quote(name)),
                    suggest(name, &known),
                )
            })?;
            let coating = keys.coating(brdf, Some(&whole), &["brdf", "parts"]);
            coatings[index] = coating.map_err(|error| error.at(format!("part {}", quote(name))))?;
        }
        Ok(Material { brdf, coatings })
    }

    /// It may not have the `barred` keys.
    fn coating(&self, brdf: Brdf, around: Option<&Coating>, barred: &[&str]) -> Result<Coating> {
        let finish = self.finish(brdf, around.map(|around| around.finish), barred)?;
        let mut bands = around.map(|around| around.bands.clone()).unwrap_or_default();
        for inherited in bands.values_mut() {
            *inherited = self.finish(brdf, Some(*inherited), barred)?;
        }
        for (band, keys) in self.bands.iter().flatten() {
            let own = keys.finish(
                brdf,
                Some(*bands.get(band).unwrap_or(&finish)),
                &["brdf", "parts", "bands", "reflected"],
            );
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

    fn finish(&self, brdf: Brdf, around: Option<Finish>, barred: &[&str]) -> Result<Finish> {
        refuse_others(self, &brdf, barred)?;
        let keys = [self.specular, self.diffuse, self.reflectance, self.diffuse_fraction];
        let [specular, diffuse, reflectance, fraction] = keys.map(|key| key.map(|value| value.0));
        let matt = (brdf == Brdf::Lambert).then_some(0.0);
        let split = |whole: f64, fraction: f64| (whole * (1.0 - fraction), whole * fraction);
        // One pair of keys, or else what is around it, is the base; a lone key then changes that.
        let pair =
            match (specular.or(matt).zip(diffuse), reflectance.zip(fraction.or(matt.map(|_| 1.0))))
            {
                (Some(_), Some(_)) => None,
                (None, Some((whole, fraction))) => Some(split(whole, fraction)),
                (parts, None) => parts
                    .or(around.map(|around| (around.specular, around.diffuse)))
                    .map(|(specular, diffuse)| {
                        let base = Finish { specular, diffuse, roughness: [1.0; 2] };
                        match reflectance.or(fraction) {
                            Some(_) => split(
                                reflectance.unwrap_or(base.reflectance()),
                                fraction.unwrap_or(base.diffuse_fraction()),
                            ),
                            None => (specular, diffuse),
                        }
                    }),
            };
        let is_base = specular.or(matt).zip(diffuse).is_some();
        let pair = pair.map(|own| {
            if is_base { own } else { (specular.unwrap_or(own.0), diffuse.unwrap_or(own.1)) }
        });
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
