//! Spheres and bodies of flat facets, and the light that they scatter. No facet shades another.

use std::{
    collections::BTreeMap,
    f64::consts::{FRAC_PI_2, PI},
};

use nalgebra::{Matrix3, Rotation3, Vector3};
use serde::{Deserialize, Serialize};

use super::{
    Parameter,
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
    pub fn mean_cross_section_m2(&self) -> f64 {
        match self {
            Self::Sphere { radius_m } => PI * radius_m * radius_m,
            Self::Faceted { facets, .. } => {
                facets.iter().map(|facet| Vector3::from(facet.area_m2).norm()).sum::<f64>() / 4.0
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

/// A shape as it is put together.
#[derive(Debug, Default)]
pub struct Mesh {
    /// Counter-clockwise from outside, each with its part.
    pub triangles: Vec<([Vector3<f64>; 3], usize)>,
}

impl Mesh {
    /// One side of a rectangle: the one that `first × second` points out of.
    fn add_rectangle(
        &mut self,
        centre: Vector3<f64>,
        [first, second]: [Vector3<f64>; 2],
        part: usize,
    ) {
        for side in [0.5, -0.5] {
            let corners = [first + second, second - first, -first - second];
            self.triangles.push((corners.map(|corner| centre + corner * side), part));
        }
    }

    fn add_sheet(&mut self, centre: Vector3<f64>, [first, second]: [Vector3<f64>; 2], part: usize) {
        self.add_rectangle(centre, [first, second], part);
        self.add_rectangle(centre, [second, first], part);
    }

    /// Two-sided, in the x-y plane.
    pub fn plate([x_m, y_m]: [f64; 2]) -> Self {
        let mut mesh = Self::default();
        mesh.add_sheet(Vector3::zeros(), [Vector3::x() * x_m, Vector3::y() * y_m], 0);
        mesh
    }

    pub fn cuboid(size_m: [f64; 3]) -> Self {
        let (mut mesh, edge) =
            (Self::default(), |axis: usize| Vector3::ith(axis % 3, size_m[axis % 3]));
        for axis in 0..3 {
            mesh.add_rectangle(0.5 * edge(axis), [edge(axis + 1), edge(axis + 2)], 0);
            mesh.add_rectangle(-0.5 * edge(axis), [edge(axis + 2), edge(axis + 1)], 0);
        }
        mesh
    }

    /// With a two-sided panel, part 1, on the +y and on the −y face. Each faces z, but for its tilt about y.
    pub fn box_with_panels(
        size_m: [f64; 3],
        [width_m, length_m]: [f64; 2],
        tilts_deg: [f64; 2],
    ) -> Self {
        let mut mesh = Self::cuboid(size_m);
        for (side, tilt_deg) in [0.5, -0.5].into_iter().zip(tilts_deg) {
            let across = Rotation3::new(Vector3::y() * tilt_deg.to_radians()) * Vector3::x();
            let centre = Vector3::y() * (side * (size_m[1] + length_m));
            mesh.add_sheet(centre, [across * width_m, Vector3::y() * length_m], 1);
        }
        mesh
    }

    fn areas_m2(&self) -> impl Iterator<Item = Vector3<f64>> {
        self.triangles.iter().map(|([a, b, c], _)| 0.5 * (b - a).cross(&(c - a)))
    }

    /// Negative if it is inside out, and `None` if it is open or flat.
    pub fn volume_m3(&self) -> Option<f64> {
        let surface_m2: f64 = self.areas_m2().map(|area| area.norm()).sum();
        let is_closed = self.areas_m2().sum::<Vector3<f64>>().norm() < 1e-6 * surface_m2;
        let volume_m3: f64 =
            self.triangles.iter().map(|([a, b, c], _)| a.dot(&b.cross(c)) / 6.0).sum();
        (is_closed && volume_m3.abs() > 1e-9 * surface_m2.powf(1.5)).then_some(volume_m3)
    }

    /// The centre of mass and the second moments about it: of a uniform solid, or else of a thin shell.
    pub fn mass_moments(&self) -> (Vector3<f64>, Matrix3<f64>) {
        let is_solid = self.volume_m3().is_some();
        // A solid is cut into tetrahedra, whose fourth corner is the origin.
        let corners = if is_solid { 4.0 } else { 3.0 };
        let (mut mass, mut first, mut second) = (0.0, Vector3::zeros(), Matrix3::zeros());
        for ((triangle, _), area) in self.triangles.iter().zip(self.areas_m2()) {
            let weight = if is_solid { triangle[0].dot(&area) } else { area.norm() };
            let sum: Vector3<f64> = triangle.iter().sum();
            let squares: Matrix3<f64> =
                triangle.iter().chain([&sum]).map(|r| r * r.transpose()).sum();
            mass += weight;
            first += sum * (weight / corners);
            second += squares * (weight / (corners * (corners + 1.0)));
        }
        let centre = first / mass;
        (centre, second / mass - centre * centre.transpose())
    }

    /// Triangles of one part that face the same way act as one facet.
    pub fn shape(&self, centre_of_mass_m: &Vector3<f64>) -> Shape {
        let mut alike = BTreeMap::<_, (Vector3<f64>, Vector3<f64>)>::new();
        for ((triangle, part), area) in self.triangles.iter().zip(self.areas_m2()) {
            let Some(normal) = area.try_normalize(0.0) else { continue };
            let direction = <[f64; 3]>::from(normal).map(|cosine| (cosine * 1e7).round() as i64);
            let sums = alike.entry((*part, direction)).or_default();
            sums.0 += area;
            sums.1 += triangle.iter().sum::<Vector3<f64>>() * (area.norm() / 3.0);
        }
        let facet =
            |((part, _), (area, moment)): ((usize, _), (Vector3<f64>, Vector3<f64>))| Facet {
                area_m2: area.into(),
                centre_m: (moment / area.norm() - centre_of_mass_m).into(),
                part,
            };
        let size_m = std::array::from_fn(|axis| {
            let places = self.triangles.iter().flat_map(|one| one.0).map(|corner| corner[axis]);
            places.clone().fold(f64::MIN, f64::max) - places.fold(f64::MAX, f64::min)
        });
        Shape::Faceted { facets: alike.into_iter().map(facet).collect(), size_m }
    }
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

    #[test]
    fn solids_and_sheets_have_the_moments_of_theory() {
        let (_, solid) = Mesh::cuboid([2.0, 3.0, 4.0]).mass_moments();
        assert!(
            (solid - Matrix3::from_diagonal(&Vector3::new(4.0, 9.0, 16.0)) / 12.0).amax() < 1e-14
        );
        let (centre, sheet) = Mesh::plate([2.0, 3.0]).mass_moments();
        assert!(
            (sheet - Matrix3::from_diagonal(&Vector3::new(4.0, 9.0, 0.0)) / 12.0).amax() < 1e-14
        );
        assert!(
            (Mesh::plate([2.0, 3.0]).shape(&centre).mean_cross_section_m2() - 3.0).abs() < 1e-14
        );
    }
}
