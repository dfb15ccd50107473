//! The physical properties of an object: its numbers, its shape and surface, and how it turns.

pub mod attitude;
pub mod material;
pub mod mesh;
mod parameters;
pub mod reflectance;
pub mod shape;

use serde::{Deserialize, Serialize};

pub use self::parameters::{Axis, Parameter, Parameters};
use self::{attitude::Law, material::Material, shape::Shape};

/// What no column of numbers can say of an object. Tables record it with the forces.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Body {
    pub shape: Option<Shape>,
    pub material: Material,
    pub law: Law,
    /// If the area-to-mass ratio follows from it.
    pub mass_kg: Option<f64>,
    /// The mean of r rᵀ over its mass, about the centre of mass.
    pub second_moments_m2: Option<[[f64; 3]; 3]>,
}

impl Body {
    /// Whether each part of its shape has a coating, as one from a damaged table may not.
    pub fn is_whole(&self) -> bool {
        let last_part = self.facets().iter().map(|facet| facet.part).max().unwrap_or(0);
        self.shape.is_none() || last_part < self.material.coatings.len()
    }

    /// Whether its brightness and the push of sunlight depend on its attitude.
    pub fn is_faceted(&self) -> bool {
        !self.facets().is_empty()
    }

    /// Whether a pointing law sets its rates.
    pub fn is_pointed(&self) -> bool {
        matches!(self.law, Law::Pointing(_))
    }

    pub fn facets(&self) -> &[shape::Facet] {
        match &self.shape {
            Some(Shape::Faceted { facets, .. }) => facets,
            _ => &[],
        }
    }

    /// How many times its stated size it is along each axis, for one point.
    pub fn stretch(&self, parameters: &Parameters, point: &[f64]) -> nalgebra::Vector3<f64> {
        let size_m = self.shape.as_ref().map_or([0.0; 3], Shape::size_m);
        nalgebra::Vector3::from_fn(|axis, _| {
            match parameters.given(Parameter::LogSize(axis as u8), point) {
                Some(logarithm) if size_m[axis] > 0.0 => logarithm.exp() / size_m[axis],
                _ => 1.0,
            }
        })
    }
}
