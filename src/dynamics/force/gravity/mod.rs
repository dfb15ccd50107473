//! The Earth's gravity in spherical harmonics: EGM2008, or a field from a file.

pub mod field;
pub mod icgem;

use std::sync::Arc;

use fearless_simd::prelude::*;

use self::field::{Field, REFERENCE_RADIUS_KM};
use super::{
    interface::{DataFile, ForceModel, Kick, Needs, Substep},
    keys::Forces,
};
use crate::{
    astro::{EARTH_MU_KM3_S2, almanac::Sky},
    error::Result,
    math::lanes::{Lanes, Vectors},
};

#[derive(Clone)]
pub struct Gravity {
    mu_km3_s2: f64,
    series: Arc<Series>,
}

impl ForceModel for Gravity {
    const FILES: &[DataFile] =
        &[DataFile { key: &["gravity", "file"], is_recorded: true, load: load_field }];

    fn needs(keys: &Forces) -> Option<Needs> {
        let is_point_mass = keys.gravity.degree < 2 && keys.gravity.field.is_none();
        Some(Needs { sky: !is_point_mass, keeps_two_body: is_point_mass, ..Needs::default() })
    }

    fn name(Forces { gravity, .. }: &Forces) -> Option<String> {
        let source =
            gravity.field.as_ref().map_or(String::new(), |field| format!(" of {}", field.name));
        Some(match gravity.degree {
            0 | 1 => format!("two-body gravity{source}"),
            degree => format!("{degree}x{} gravity{source}", gravity.order),
        })
    }

    fn new(Forces { gravity, .. }: &Forces) -> Self {
        let field = gravity.field.as_deref();
        Self {
            mu_km3_s2: field.map_or(EARTH_MU_KM3_S2, |field| field.mu_km3_s2.0),
            series: Arc::new(Series::new(gravity.degree, gravity.order, field)),
        }
    }

    #[inline(always)]
    fn apply<S: Simd>(&self, kick: &mut Kick<S>, at: &Substep) {
        kick.add(self.acceleration(kick.position, &at.sky));
    }
}

fn load_field(Forces { gravity, .. }: &mut Forces, text: &str) -> Result<Vec<String>> {
    let (field, warnings) = icgem::parse(text, (gravity.degree, gravity.order))?;
    gravity.field = Some(Arc::new(field));
    Ok(warnings)
}

enum Series {
    /// J₂, J₃, ...: a field that needs only the pole, and no rotation. A point mass has none.
    Zonal(Vec<f64>),
    Harmonics(Vec<Order>),
}

/// The terms of one order m, from degree m up.
struct Order {
    /// The derived Legendre function of degree m, a constant.
    diagonal: f64,
    terms: Vec<Term>,
}

struct Term {
    /// C and S.
    value: [f64; 2],
    /// (n + 1) C and (n + 1) S, for the radial derivative.
    radial: [f64; 2],
    /// C and S of order m − 1, whose derivative along the pole is this term's function.
    polar: [f64; 2],
    /// The recursion's two factors for the step to the next degree.
    next: [f64; 2],
}

/// Normalised C and S by degree and order. Degrees 0 and 1 are zero.
fn coefficients(degree: usize, field: Option<&Field>) -> Vec<Vec<[f64; 2]>> {
    let built_in = include_str!("../../../../data/egm2008.txt").lines().skip(1).map(|line| {
        let mut numbers = line.split(' ').skip(2).filter_map(|text| text.parse().ok());
        [(); 2].map(|()| numbers.next().expect("each row of the gravity table has C and S"))
    });
    let mut rows: Box<dyn Iterator<Item = [f64; 2]>> = match field {
        Some(field) => Box::new(field.coefficients.iter().copied()),
        None => Box::new(built_in),
    };
    let of_degree =
        |n| if n < 2 { vec![[0.0; 2]; n + 1] } else { rows.by_ref().take(n + 1).collect() };
    (0..=degree).map(of_degree).collect()
}

impl Series {
    fn new(degree: usize, order: usize, field: Option<&Field>) -> Self {
        let table = coefficients(degree, field);
        match (degree, order) {
            (0 | 1, _) | (_, 0) => Self::Zonal(
                (2..=degree).map(|n| -((2 * n + 1) as f64).sqrt() * table[n][0][0]).collect(),
            ),
            _ => Self::harmonics(&table, order),
        }
    }

    fn harmonics(table: &[Vec<[f64; 2]>], order: usize) -> Self {
        let degree = table.len() - 1;
        let term = |n: usize, m: usize| {
            let value = if m <= order { table[n][m] } else { [0.0; 2] };
            let below = if m > 0 { table[n][m - 1] } else { [0.0; 2] };
            let (n, m) = (n as f64, m as f64);
            let derivative = ((n - m + 1.0) * (n + m) / if m == 1.0 { 2.0 } else { 1.0 }).sqrt();
            let shared = (2.0 * n + 3.0) / ((n + 1.0 - m) * (n + 1.0 + m));
            Term {
                value,
                radial: value.map(|c| (n + 1.0) * c),
                polar: below.map(|c| derivative * c),
                next: [shared * (2.0 * n + 1.0), shared * (n * n - m * m) / (2.0 * n - 1.0).abs()]
                    .map(f64::sqrt),
            }
        };
        let mut diagonal = 1.0;
        let orders = (0..=degree.min(order + 1)).map(|m| {
            diagonal *= match m {
                0 => 1.0,
                1 => 3f64.sqrt(),
                _ => (1.0 + 0.5 / m as f64).sqrt(),
            };
            Order { diagonal, terms: (m..=degree).map(|n| term(n, m)).collect() }
        });
        Self::Harmonics(orders.collect())
    }
}

impl Gravity {
    /// μ and J₂, J₃, ..., if that is all of the field.
    pub fn as_zonal(&self) -> Option<(f64, &[f64])> {
        match &*self.series {
            Series::Zonal(zonals) => Some((self.mu_km3_s2, zonals)),
            Series::Harmonics(_) => None,
        }
    }

    /// In km/s², at GCRF positions in km.
    #[inline(always)]
    fn acceleration<S: Simd>(&self, position: Vectors<S>, sky: &Sky) -> Vectors<S> {
        match &*self.series {
            Series::Zonal(zonals) => {
                zonal_pull(self.mu_km3_s2, zonals, polar_radius_km(position.x.simd, sky), position)
            }
            Series::Harmonics(orders) => {
                let inverse = position.inverse_norm();
                let direction = (position * inverse).rotated(&sky.gcrf_to_itrf);
                let field = harmonic_sums(orders, direction, inverse * REFERENCE_RADIUS_KM);
                field.rotated(&sky.gcrf_to_itrf.transpose()) * (inverse * inverse * self.mu_km3_s2)
            }
        }
    }
}

#[inline(always)]
pub fn polar_radius_km<S: Simd>(simd: S, sky: &Sky) -> Vectors<S> {
    Vectors::splat(simd, &(sky.pole() * REFERENCE_RADIUS_KM))
}

/// The acceleration in a zonal field. Its terms Dₙ = (R/r)ⁿ⁻¹ P′ₙ need only 1/r², so they are
/// summed while the square root, which is as slow as all the rest, is being taken.
#[inline(always)]
pub fn zonal_pull<S: Simd>(
    mu: f64,
    zonals: &[f64],
    pole_km: Vectors<S>,
    position: Vectors<S>,
) -> Vectors<S> {
    const RADIUS_KM2: f64 = REFERENCE_RADIUS_KM * REFERENCE_RADIUS_KM;
    let squared = position.dot(position);
    let inverse = squared.recip();
    let strength = squared.sqrt() * (inverse * -mu * inverse);
    let Some((&j2, higher)) = zonals.split_first() else { return position * strength };
    let north = position.dot(pole_km) * inverse;
    let (mut term, mut next) =
        (north * 3.0, (north * north).mul_sub(7.5, inverse * (1.5 * RADIUS_KM2)));
    let (mut inward, mut northward) = (next.mul_add(-j2, 1.0), north * (3.0 * j2));
    for (degree, &zonal) in (3u32..).zip(higher) {
        let share = 1.0 / f64::from(degree);
        let older = inverse * (RADIUS_KM2 * (1.0 + share)) * term;
        (term, next) = (next, (north * (2.0 + share)).mul_sub(next, older));
        (inward, northward) = (next.mul_add(-zonal, inward), term.mul_add(zonal, northward));
    }
    position.mul_add(inward * strength, pole_km * (northward * strength))
}

/// The acceleration over μ/r² in ITRF, by Pines (1973), which has no singularity at the poles.
#[inline(always)]
fn harmonic_sums<S: Simd>(orders: &[Order], direction: Vectors<S>, ratio: Lanes<S>) -> Vectors<S> {
    let zero = Lanes::splat(ratio.simd, 0.0);
    let (ratio_z, ratio_squared) = (ratio * direction.z, ratio * ratio);
    let mut gradient = Vectors { x: zero, y: zero, z: zero };
    let (mut radial, mut power) = (zero + 1.0, zero + 1.0);
    // (x + iy)^m and (x + iy)^(m − 1).
    let ((mut re, mut im), (mut re_below, mut im_below)) = ((zero + 1.0, zero), (zero, zero));
    for (m, order) in orders.iter().enumerate() {
        let (mut function, mut previous) = (power * order.diagonal, zero);
        let (mut value, mut scaled, mut polar) = ([zero; 2], [zero; 2], [zero; 2]);
        for term in &order.terms {
            for part in 0..2 {
                value[part] = function.mul_add(term.value[part], value[part]);
                scaled[part] = function.mul_add(term.radial[part], scaled[part]);
                polar[part] = function.mul_add(term.polar[part], polar[part]);
            }
            let older = ratio_squared * term.next[1] * previous;
            (previous, function) = (function, (ratio_z * term.next[0]).mul_sub(function, older));
        }
        gradient.x += value[0].mul_add(re_below, value[1] * im_below) * m as f64;
        gradient.y += value[1].mul_sub(re_below, value[0] * im_below) * m as f64;
        gradient.z += polar[0].mul_add(re_below, polar[1] * im_below);
        radial += scaled[0].mul_add(re, scaled[1] * im);
        (re_below, im_below) = (re, im);
        (re, im) =
            (direction.x.mul_sub(re, direction.y * im), direction.x.mul_add(im, direction.y * re));
        power *= ratio;
    }
    direction.mul_add(-(radial + gradient.dot(direction)), gradient)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::almanac::{Almanac, EarthModel};
    use crate::math::simd::chosen_level;
    use fearless_simd::dispatch;
    use nalgebra::Vector3;

    #[test]
    fn the_zonals_are_the_published_ones() {
        let Series::Zonal(zonals) = Series::new(4, 0, None) else { panic!("order 0 is zonal") };
        for (found, published) in
            zonals.iter().zip([1.082_626_17e-3, -2.532_410_5e-6, -1.619_897_6e-6])
        {
            assert!((found / published - 1.0).abs() < 1e-7);
        }
    }

    #[test]
    fn the_zonal_path_equals_the_general_one_even_over_the_pole() {
        let sky = Almanac::new(EarthModel::Iers).at("2024-01-01".parse().unwrap());
        for position in [Vector3::new(3000.0, -4000.0, 4500.0), sky.pole() * 6500.0] {
            let [fast, general] =
                [Series::new(70, 0, None), Series::harmonics(&coefficients(70, None), 0)].map(
                    |series| {
                        let gravity =
                            Gravity { mu_km3_s2: EARTH_MU_KM3_S2, series: Arc::new(series) };
                        dispatch!(chosen_level(), simd => {
                            let found = gravity.acceleration(Vectors::splat(simd, &position), &sky);
                            Vector3::new(found.x[0], found.y[0], found.z[0])
                        })
                    },
                );
            assert!((fast - general).norm() < 1e-16);
        }
    }
}
