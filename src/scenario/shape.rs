//! An object's `shape`.

use std::path::PathBuf;

use nalgebra::{Matrix3, Vector3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::alternatives::refuse_others;
use crate::{
    body::{mesh::Mesh, shape::Shape},
    bounded::{Finite, Length},
    error::{Error, Result},
    format::{obj, source::Source, text, toml_layers::Layers},
    table::paths::display_name,
};

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { kind = \"cuboid\", size_m = [2, 1, 0.5] }"
)]
pub struct ShapeKeys {
    kind: Kind,
    size_m: Option<Vec<Length>>,
    radius_m: Option<Length>,
    panel_m: Option<[Length; 2]>,
    panel_tilt_deg: Option<[Finite; 2]>,
    #[schemars(with = "Option<String>")]
    file: Option<Spanned<PathBuf>>,
    unit_m: Option<Length>,
    centre_of_mass_m: Option<[Finite; 3]>,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Kind {
    Sphere,
    Cuboid,
    Plate,
    BoxWithPanels,
    Obj,
}

pub struct Figure {
    pub shape: Shape,
    /// The names of its parts.
    pub parts: Vec<String>,
    pub second_moments_m2: Matrix3<f64>,
    pub warnings: Vec<String>,
}

fn needed<T: Clone>(value: &Option<T>, key: &str) -> Result<T> {
    value.clone().ok_or_else(|| Error::input(format!("this `shape` needs `{key}`"), "add it"))
}

impl ShapeKeys {
    fn size_m<const N: usize>(&self) -> Result<[f64; N]> {
        let edges = <[Length; N]>::try_from(needed(&self.size_m, "size_m")?).map_err(|edges| {
            Error::input(
                format!("`size_m` has {} numbers", edges.len()),
                format!("give {N} for this shape"),
            )
        })?;
        Ok(edges.map(|edge| edge.0))
    }

    pub fn resolve(&self, layers: &Layers) -> Result<Figure> {
        refuse_others(self, &self.kind, &[])?;
        let (mut parts, mut warnings) = (vec![obj::FIRST_PART.to_owned()], Vec::new());
        let mesh = match self.kind {
            Kind::Sphere => {
                let radius_m = needed(&self.radius_m, "radius_m")?.0;
                let second_moments_m2 = Matrix3::identity() * (radius_m * radius_m / 5.0);
                return Ok(Figure {
                    shape: Shape::Sphere { radius_m },
                    parts,
                    second_moments_m2,
                    warnings,
                });
            }
            Kind::Cuboid => Mesh::cuboid(self.size_m()?),
            Kind::Plate => Mesh::plate(self.size_m()?),
            Kind::BoxWithPanels => {
                parts.push("panels".into());
                let tilts_deg = self.panel_tilt_deg.unwrap_or_default().map(|tilt| tilt.0);
                let panel_m = needed(&self.panel_m, "panel_m")?.map(|edge| edge.0);
                Mesh::box_with_panels(self.size_m()?, panel_m, tilts_deg)
            }
            Kind::Obj => {
                let file = needed(&self.file, "file")?;
                let path = layers.named_file(&file);
                let (name, unit_m) = (display_name(&path), self.unit_m.map_or(1.0, |unit| unit.0));
                let model = Source::open(&path)
                    .and_then(text::read)
                    .and_then(|text| obj::parse(&text, unit_m));
                let model = model.map_err(|error| error.at(&name))?;
                warnings.extend(model.warnings.iter().map(|warning| format!("{name}: {warning}")));
                parts = model.parts;
                model.mesh
            }
        };
        let (centroid_m, second_moments_m2) = mesh.mass_moments();
        let centre_m = self.centre_of_mass_m.map(|centre| Vector3::from(centre.map(|one| one.0)));
        let shape = mesh.shape(&centre_m.unwrap_or(centroid_m));
        Ok(Figure { shape, parts, second_moments_m2, warnings })
    }
}
