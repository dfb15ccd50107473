//! The density of a static atmosphere, by height above the ellipsoid.

use fearless_simd::prelude::*;
use nalgebra::{DMatrix, DVector};

use crate::{
    astro::{EARTH_FLATTENING, EARTH_RADIUS_KM, almanac::Sky},
    math::lanes::{Lanes, Vectors, exp},
};

/// Height (km) and density (kg/m³) of the exponential model in Vallado (2013), table 8-4.
#[rustfmt::skip]
const PROFILE: [(f64, f64); 27] = [
    (0.0, 1.225), (30.0, 1.774e-2), (40.0, 3.972e-3), (50.0, 1.057e-3), (60.0, 3.206e-4),
    (70.0, 8.770e-5), (80.0, 1.905e-5), (90.0, 3.396e-6), (100.0, 5.297e-7), (110.0, 9.661e-8),
    (120.0, 2.438e-8), (130.0, 8.484e-9), (140.0, 3.845e-9), (150.0, 2.070e-9), (180.0, 5.464e-10),
    (200.0, 2.789e-10), (250.0, 7.248e-11), (300.0, 2.418e-11), (350.0, 9.518e-12),
    (400.0, 3.725e-12), (450.0, 1.585e-12), (500.0, 6.967e-13), (600.0, 1.454e-13),
    (700.0, 3.614e-14), (800.0, 1.170e-14), (900.0, 5.245e-15), (1000.0, 3.019e-15),
];
const CELL_KM: f64 = 10.0;

/// A natural cubic spline through the logarithms: the table's own kinks would defeat a high order.
pub struct Atmosphere {
    /// For every 10 km: the height where its cubic starts, then the cubic, lowest power first.
    cells: Vec<[f64; 5]>,
}

/// Height above the ellipsoid, to first order in the flattening (50 m).
#[inline(always)]
pub fn height_km<S: Simd>(position: Vectors<S>, sky: &Sky) -> Lanes<S> {
    let squared = position.dot(position);
    let north = position.dot(Vectors::splat(position.x.simd, &sky.pole()));
    (north * north / squared).mul_add(EARTH_FLATTENING * EARTH_RADIUS_KM, squared.sqrt())
        - EARTH_RADIUS_KM
}

impl Atmosphere {
    pub fn new() -> Self {
        let last = PROFILE.len() - 1;
        let width = |i: usize| PROFILE[i + 1].0 - PROFILE[i].0;
        let chord = |i: usize| (PROFILE[i + 1].1 / PROFILE[i].1).ln() / width(i);
        let (mut system, mut bends) =
            (DMatrix::identity(last + 1, last + 1), DVector::zeros(last + 1));
        for i in 1..last {
            system[(i, i - 1)] = width(i - 1);
            system[(i, i)] = 2.0 * (width(i - 1) + width(i));
            system[(i, i + 1)] = width(i);
            bends[i] = 3.0 * (chord(i) - chord(i - 1));
        }
        system.lu().solve_mut(&mut bends);
        let cubic = |i: usize| {
            let (start_km, logarithm) = (PROFILE[i].0, PROFILE[i].1.ln());
            if i == last {
                return [
                    start_km,
                    logarithm,
                    chord(i - 1) + width(i - 1) * bends[i - 1] / 3.0,
                    0.0,
                    0.0,
                ];
            }
            let slope = chord(i) - width(i) * (2.0 * bends[i] + bends[i + 1]) / 3.0;
            [start_km, logarithm, slope, bends[i], (bends[i + 1] - bends[i]) / (3.0 * width(i))]
        };
        let cells = (0..=(PROFILE[last].0 / CELL_KM) as usize)
            .map(|cell| cubic(PROFILE.partition_point(|node| node.0 <= cell as f64 * CELL_KM) - 1));
        Self { cells: cells.collect() }
    }

    #[inline(always)]
    pub fn density_kg_m3<S: Simd>(&self, height_km: Lanes<S>) -> Lanes<S> {
        let mut logarithms = height_km.max(0.0).to_array();
        for value in &mut logarithms {
            let cell = ((*value * (1.0 / CELL_KM)) as u32 as usize).min(self.cells.len() - 1);
            let [start_km, a, b, c, d] = self.cells[cell];
            let x = *value - start_km;
            *value = a + x * (b + x * (c + x * d));
        }
        exp(Lanes::load_array(height_km.simd, logarithms))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::simd::chosen_level;
    use fearless_simd::dispatch;

    #[test]
    fn the_spline_meets_the_table_and_stays_near_its_exponentials() {
        let air = Atmosphere::new();
        let density = |km: f64| dispatch!(chosen_level(), simd => air.density_kg_m3(Lanes::splat(simd, km))[0]);
        for pair in PROFILE[6..].windows(2) {
            let [(low_km, low), (high_km, high)] = [pair[0], pair[1]];
            assert!((density(high_km) / high - 1.0).abs() < 1e-12);
            assert!((density(0.5 * (low_km + high_km)) / (low * high).sqrt() - 1.0).abs() < 0.1);
        }
        assert!(density(2000.0) < 1e-16 && density(36_000.0) < 1e-80);
    }
}
