//! Triangles: the built-in shapes, their mass properties, and the facets that they make.

use std::collections::BTreeMap;

use nalgebra::{Matrix3, Rotation3, Vector3};

use super::shape::{Facet, Shape};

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

    /// With a two-sided panel, part 1, on the +y and on the −y face. Each faces z, but for its tilt
    /// about y.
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

    /// The centre of mass and the second moments about it: of a uniform solid, or else of a thin
    /// shell.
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
            (Mesh::plate([2.0, 3.0]).shape(&centre).mean_cross_section_m2(&Vector3::repeat(1.0))
                - 3.0)
                .abs()
                < 1e-14
        );
    }
}
