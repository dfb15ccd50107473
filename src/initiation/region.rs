//! The admissible region (Milani and others, 2004) as a Gaussian mixture (DeMars and Jah, 2013).
//!
//! A short arc gives a direction and its rate. Every range and range rate that make an Earth orbit
//! of those is taken as equally likely.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector, Vector2, Vector3};

use super::{angles::Line, limits::Limits};
use crate::{
    astro::{EARTH_MU_KM3_S2, EARTH_RADIUS_KM, State},
    math::{gaussian::Gaussian, square_root::triangularise},
};

/// A direction and its rate, at the first line. They only centre a prior that is far wider.
struct Attributable {
    line: Line,
    rate_rad_s: Vector3<f64>,
    rate_error_rad_s: f64,
}

fn median(vectors: &[Vector3<f64>]) -> Vector3<f64> {
    Vector3::from_fn(|axis, _| {
        let mut values = Vec::from_iter(vectors.iter().map(|vector| vector[axis]));
        values.sort_by(f64::total_cmp);
        crate::math::quantile(&values, 0.5)
    })
}

impl Attributable {
    /// By Theil and Sen's medians, which an outlier does not move. There are two lines or more.
    fn of(lines: &[Line]) -> Self {
        const STRAIGHT_RAD: f64 = 0.02;
        const MOST_LINES: usize = 9;
        let fit = |lines: &[Line]| {
            let some = Vec::from_iter(lines.iter().step_by(lines.len().div_ceil(MOST_LINES)));
            let pairs = (0..some.len())
                .flat_map(|later| some[..later].iter().zip(std::iter::repeat(some[later])));
            let rate = median(&Vec::from_iter(
                pairs.map(|(a, b)| (b.direction - a.direction) / (b.time_s - a.time_s)),
            ));
            let starts =
                some.iter().map(|line| line.direction - rate * (line.time_s - lines[0].time_s));
            (
                median(&Vec::from_iter(starts)).normalize(),
                rate,
                some[some.len() - 1].time_s - lines[0].time_s,
            )
        };
        let speed_rad_s = fit(lines).1.norm();
        let straight = lines
            .partition_point(|line| (line.time_s - lines[0].time_s) * speed_rad_s < STRAIGHT_RAD);
        let (direction, rate, span_s) = fit(&lines[..straight.max(5).min(lines.len())]);
        Self {
            line: Line { direction, ..lines[0] },
            rate_rad_s: rate - direction * rate.dot(&direction),
            rate_error_rad_s: 3.0 * lines[0].sigma_rad / span_s + rate.norm_squared() * span_s,
        }
    }

    fn state(&self, range_km: f64, range_rate_km_s: f64, rate_rad_s: Vector3<f64>) -> State {
        let Line { station, direction, .. } = self.line;
        let velocity_km_s =
            station.velocity_km_s + direction * range_rate_km_s + rate_rad_s * range_km;
        State { position_km: self.line.at(range_km), velocity_km_s }
    }

    fn is_admissible(&self, range_km: f64, range_rate_km_s: f64, limits: &Limits) -> bool {
        let along = self.rate_rad_s.try_normalize(0.0).unwrap_or_default() * self.rate_error_rad_s;
        let rates = [0.0, -1.0, 1.0].map(|sign| self.rate_rad_s + along * sign);
        rates.into_iter().any(|rate| limits.admit(&self.state(range_km, range_rate_km_s, rate)))
    }

    /// `sigmas` are those of the range and its rate.
    fn gaussian(&self, centre: Vector2<f64>, sigmas: Vector2<f64>) -> Gaussian {
        // Wide enough for refraction, aberration and a sensor's biases.
        let sigma_rad = 0.005 + 10.0 * self.line.sigma_rad;
        let sigma_rad_s = 0.02 * self.rate_rad_s.norm() + 4.0 * self.rate_error_rad_s;
        let (direction, none) = (self.line.direction, Vector3::zeros());
        let across = direction.cross(&Vector3::ith(direction.iamin(), 1.0)).normalize();
        let mut columns =
            vec![(direction * sigmas.x, self.rate_rad_s * sigmas.x), (none, direction * sigmas.y)];
        for axis in [across, direction.cross(&across)] {
            columns.push((axis * centre.x * sigma_rad, axis * centre.y * sigma_rad));
            columns.push((none, axis * centre.x * sigma_rad_s));
        }
        let values = columns
            .iter()
            .flat_map(|(position, velocity)| position.iter().chain(velocity).copied());
        Gaussian {
            mean: DVector::from_row_slice(
                &self.state(centre.x, centre.y, self.rate_rad_s).to_array(),
            ),
            root: triangularise(&[&DMatrix::from_iterator(6, 6, values)]),
        }
    }
}

/// A prior for one sensor's lines, at the first of them. Empty if no orbit within the limits fits.
pub fn mixture(lines: &[Line], limits: &Limits) -> Vec<(f64, Gaussian)> {
    const NEAREST_KM: f64 = 10.0;
    const SCAN: [i32; 2] = [1500, 400];
    /// Cells across the range rates, and at least as many along the ranges.
    const CELLS: f64 = 24.0;
    /// A cell is at most this fraction of its range long.
    const LONGEST_CELL: f64 = 0.06;
    let seen = Attributable::of(lines);
    let fastest_km_s =
        (2.0 * EARTH_MU_KM3_S2 / EARTH_RADIUS_KM).sqrt() + seen.line.station.velocity_km_s.norm();
    let farthest_km = 2.0 * limits.semi_major_axis_km + seen.line.station.position_km.norm();
    // The logarithm of the range, and the range rate.
    let scan_step = Vector2::new(
        (farthest_km / NEAREST_KM).ln() / f64::from(SCAN[0]),
        fastest_km_s / f64::from(SCAN[1]),
    );
    let scan = (0..SCAN[0]).flat_map(|row| {
        (-SCAN[1]..SCAN[1]).map(move |column| Vector2::new(f64::from(row), f64::from(column)))
    });
    let places = scan.map(|index| index.component_mul(&scan_step) + Vector2::x() * NEAREST_KM.ln());
    let admissible =
        Vec::from_iter(places.filter(|place| seen.is_admissible(place.x.exp(), place.y, limits)));
    let Some(&first) = admissible.first() else { return Vec::new() };
    let (low, high) = admissible
        .iter()
        .fold((first, first), |(low, high), place| (low.inf(place), high.sup(place)));
    let cell =
        ((high - low) / CELLS).inf(&Vector2::new(LONGEST_CELL, f64::MAX)).sup(&(scan_step * 2.0));
    // Sums of the area, and of the area times the range and the range rate.
    let mut cells = BTreeMap::<[usize; 2], Vector3<f64>>::new();
    for place in admissible {
        let (index, range_km) = ((place - low).component_div(&cell), place.x.exp());
        *cells.entry([index.x as usize, index.y as usize]).or_default() +=
            Vector3::new(1.0, range_km, place.y) * range_km;
    }
    let total: f64 = cells.values().map(|sums| sums.x).sum();
    let component = |sums: &Vector3<f64>| {
        let centre = sums.yz() / sums.x;
        (sums.x / total, seen.gaussian(centre, Vector2::new(cell.x * centre.x, cell.y) / 1.5))
    };
    cells.values().map(component).collect()
}
