//! Spheres and bodies of flat facets, and the light that they scatter. No facet shades another.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::{
    parameters::Parameter,
    reflectance::{Brdf, Finish, Rays},
};
use crate::math::GAUSS_LEGENDRE;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Shape {
    Sphere { radius_m: f64 },
    Faceted { facets: Vec<Facet>, size_m: [f64; 3] },
}

/// In body axes, from the centre of mass.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Facet {
    /// Outward, and as long as its area.
    pub area_m2: [f64; 3],
    pub centre_m: [f64; 3],
    /// The index of its coating.
    pub part: usize,
}

/// What each component of an area is multiplied by, when lengths are by `stretch`.
pub fn area_stretch(stretch: &Vector3<f64>) -> Vector3<f64> {
    stretch.yzx().component_mul(&stretch.zxy())
}

impl Shape {
    pub fn size_m(&self) -> [f64; 3] {
        match *self {
            Self::Sphere { radius_m } => [2.0 * radius_m, 0.0, 0.0],
            Self::Faceted { size_m, .. } => size_m,
        }
    }

    /// For each axis along which it can be stretched. A sphere has one: its diameter.
    pub fn log_sizes(&self) -> Vec<(Parameter, f64)> {
        let sizes = Parameter::SIZE.into_iter().zip(self.size_m());
        sizes.filter(|size| size.1 > 0.0).map(|(axis, size_m)| (axis, size_m.ln())).collect()
    }

    /// Over all directions: a quarter of the surface.
    pub fn mean_cross_section_m2(&self, stretch: &Vector3<f64>) -> f64 {
        match self {
            Self::Sphere { radius_m } => PI * (radius_m * stretch.x).powi(2),
            Self::Faceted { facets, .. } => {
                let stretch = area_stretch(stretch);
                facets
                    .iter()
                    .map(|facet| stretch.component_mul(&Vector3::from(facet.area_m2)).norm())
                    .sum::<f64>()
                    / 4.0
            }
        }
    }

    /// The intensity toward the observer per unit of irradiance (LaPointe, 2016, equation 3.124).
    /// `rays` are in body axes, and `finish_of` is given a part.
    pub fn scattering_m2_sr(
        &self,
        brdf: Brdf,
        finish_of: impl Fn(usize) -> Finish,
        rays: &Rays,
        stretch: &Vector3<f64>,
    ) -> f64 {
        match self {
            Self::Sphere { radius_m } => {
                (radius_m * stretch.x).powi(2) * unit_sphere(brdf, &finish_of(0), rays)
            }
            Self::Faceted { facets, .. } => {
                let stretch = area_stretch(stretch);
                let each = facets.iter().map(|facet| {
                    let area_m2 = Vector3::from(facet.area_m2).component_mul(&stretch);
                    scattering(brdf, || finish_of(facet.part), rays, &area_m2)
                });
                each.sum()
            }
        }
    }
}

fn scattering(brdf: Brdf, finish: impl Fn() -> Finish, rays: &Rays, area: &Vector3<f64>) -> f64 {
    let (lit, seen) = (area.dot(&rays.to_sun), area.dot(&rays.to_observer));
    if lit <= 0.0 || seen <= 0.0 {
        return 0.0;
    }
    let size = area.norm();
    let normal = area / size;
    // The grain follows the body axis after the one that the facet faces.
    let axis = (normal.iamax() + 1) % 3;
    let tangent = (Vector3::ith(axis, 1.0) - normal * normal[axis]).normalize();
    let [specular, diffuse] = brdf.parts(&finish(), rays, &normal, &tangent);
    (specular + diffuse) * lit * seen / size
}

/// Integrates over a quarter of the lune that is lit and seen, with nodes that crowd at the glint.
fn unit_sphere(brdf: Brdf, finish: &Finish, rays: &Rays) -> f64 {
    let half_phase = 0.5 * rays.to_sun.angle(&rays.to_observer);
    let (sin, cos) = half_phase.sin_cos();
    let rays = Rays::new(Vector3::new(sin, 0.0, cos), Vector3::new(-sin, 0.0, cos));
    let glint = finish.roughness[0].min(finish.roughness[1]);
    let nodes = |end: f64| {
        let reach = (end / glint).asinh();
        GAUSS_LEGENDRE.map(|(place, weight)| {
            let angle = glint * (reach * place).sinh();
            (angle.sin_cos(), weight * reach * glint * (reach * place).cosh())
        })
    };
    let (longitudes, mut sum) = (nodes(FRAC_PI_2 - half_phase), 0.0);
    for ((up, level), height) in nodes(FRAC_PI_2) {
        for ((east, ahead), width) in longitudes {
            let area = Vector3::new(level * east, up, level * ahead) * (level * width * height);
            sum += scattering(brdf, || *finish, &rays, &area);
        }
    }
    4.0 * sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spheres_scatter_as_lambert_and_mirror_spheres_do() {
        let (sphere, whole) = (Shape::Sphere { radius_m: 2.0 }, Vector3::repeat(1.0));
        let matt = Finish { specular: 0.0, diffuse: 0.5, roughness: [0.01; 2] };
        let mirror = Finish { specular: 1.0, diffuse: 0.0, ..matt };
        for phase in [0.0, 0.7, 2.0f64] {
            let rays = Rays::new(Vector3::x(), Vector3::new(phase.cos(), phase.sin(), 0.0));
            let found = sphere.scattering_m2_sr(Brdf::Lambert, |_| matt, &rays, &whole);
            let expected =
                4.0 * 0.5 * 2.0 / (3.0 * PI) * (phase.sin() + (PI - phase) * phase.cos());
            assert!((found / expected - 1.0).abs() < 1e-6);
            let found = sphere.scattering_m2_sr(Brdf::CookTorrance, |_| mirror, &rays, &whole);
            assert!((found / (4.0 / 4.0) - 1.0).abs() < 1e-3, "{found}");
        }
    }
}
