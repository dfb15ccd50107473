//! Wavefront OBJ: vertices, faces and the names of materials.

use std::collections::BTreeSet;

use nalgebra::Vector3;

use super::text::at_line;
use crate::{
    body::mesh::Mesh,
    bounded::number,
    error::{Error, Result},
    words::{list, quote},
};

/// The part of the faces that come before any `usemtl`.
pub const FIRST_PART: &str = "body";

pub struct Model {
    pub mesh: Mesh,
    /// The names of the mesh's parts.
    pub parts: Vec<String>,
    pub warnings: Vec<String>,
}

/// Each number of the file is `unit_m` metres.
pub fn parse(text: &str, unit_m: f64) -> Result<Model> {
    const OF_NO_EFFECT: [&str; 7] = ["vn", "vt", "g", "o", "s", "mtllib", "usemap"];
    let (mut vertices, mut mesh, mut skipped) = (Vec::new(), Mesh::default(), BTreeSet::new());
    let (mut parts, mut part) = (vec![FIRST_PART.to_owned()], 0);
    let mut statement = String::new();
    for (index, line) in text.lines().chain([""]).enumerate() {
        let line = line.split('#').next().unwrap_or_default().trim();
        statement += line.strip_suffix('\\').unwrap_or(line);
        statement.push(' ');
        if line.ends_with('\\') {
            continue;
        }
        let words = Vec::from_iter(statement.split_whitespace());
        let locate = |error: Error| at_line(index as u64 + 1, error);
        match words[..] {
            [] => {}
            ["v", ref numbers @ ..] => vertices.push(vertex(numbers).map_err(locate)? * unit_m),
            ["f", ref corners @ ..] => {
                let corners = face(corners, &vertices).map_err(locate)?;
                let fan =
                    corners[1..].windows(2).map(|edge| ([corners[0], edge[0], edge[1]], part));
                mesh.triangles.extend(fan);
            }
            ["usemtl", ref name @ ..] => {
                let name = name.join(" ");
                part = parts.iter().take_while(|&known| *known != name).count();
                parts.extend((part == parts.len()).then_some(name));
            }
            [keyword, ..] if OF_NO_EFFECT.contains(&keyword) => {}
            ["V" | "F", ..] => {
                return Err(locate(Error::input("the keyword is a capital", "write `v` or `f`")));
            }
            [keyword, ..] => drop(skipped.insert(keyword.to_owned())),
        }
        statement.clear();
    }
    let is_proper =
        |([a, b, c], _): &([Vector3<f64>; 3], usize)| (b - a).cross(&(c - a)).norm() > 0.0;
    if !mesh.triangles.iter().any(is_proper) {
        let remedy = "give a Wavefront OBJ file with `v` and `f` lines";
        return Err(Error::input("it has no face with an area", remedy));
    }
    let mut warnings = Vec::new();
    match mesh.volume_m3() {
        Some(volume_m3) if volume_m3 < 0.0 => {
            let remedy = "list each face's corners counter-clockwise, as seen from outside";
            return Err(Error::input("the faces point inward", remedy));
        }
        Some(_) => {}
        None => warnings.push(
            "the mesh is flat or open, or some faces are reversed; so all of it is a thin shell, \
             and each face is lit on one side"
                .into(),
        ),
    }
    if !skipped.is_empty() {
        warnings
            .push(format!("skipped the lines that start with {}", list(&Vec::from_iter(skipped))));
    }
    Ok(Model { mesh, parts, warnings })
}

/// A weight or a colour may follow the three coordinates.
fn vertex(words: &[&str]) -> Result<Vector3<f64>> {
    let number = |word: &&str| {
        number("a coordinate", word)
            .map_err(|error| error.with_remedy("write a vertex as v 1.5 0 -2"))
    };
    match words.iter().map(number).collect::<Result<Vec<_>>>()?[..] {
        [x, y, z, ..] => Ok(Vector3::new(x, y, z)),
        _ => Err(Error::input("a vertex has fewer than three numbers", "give x, y and z")),
    }
}

fn face(words: &[&str], vertices: &[Vector3<f64>]) -> Result<Vec<Vector3<f64>>> {
    let corner = |word: &&str| {
        let index = match word.split('/').next().unwrap_or_default().parse::<isize>() {
            Ok(back) if back < 0 => vertices.len().checked_add_signed(back),
            number => number.ok().and_then(|number| number.unsigned_abs().checked_sub(1)),
        };
        index.and_then(|index| vertices.get(index)).copied().ok_or_else(|| {
            let remedy = format!("use a number from 1 to {}, the vertices so far", vertices.len());
            Error::input(format!("{} is not a vertex", quote(word)), remedy)
        })
    };
    let corners = words.iter().map(corner).collect::<Result<Vec<_>>>()?;
    if corners.len() < 3 {
        return Err(Error::input(
            "a face has fewer than three corners",
            "complete it, or remove it",
        ));
    }
    let areas =
        corners[1..].windows(2).map(|edge| (edge[0] - corners[0]).cross(&(edge[1] - corners[0])));
    let whole: Vector3<f64> = areas.clone().sum();
    // A fan of triangles would fold over itself.
    if areas.into_iter().any(|area| area.dot(&whole) < -1e-6 * whole.norm_squared()) {
        return Err(Error::input("the face is concave", "export the model as triangles"));
    }
    Ok(corners)
}
