//! Between points that lie one after another, and rows that hold one value of eight points.

use fearless_simd::prelude::*;

use super::lanes::{Lanes, Row, WIDTH};

/// Gives `take` each of the first `count` values of up to eight `points`, with its index. Spare
/// lanes repeat the last point.
#[inline(always)]
pub fn for_each_row<S: Simd>(
    simd: S,
    (points, dimension): (&[f64], usize),
    count: usize,
    take: impl FnMut(usize, Lanes<S>),
) {
    // The commonest sizes compile to a few shuffles.
    match (dimension, count, points.len()) {
        (6, 6, 48) => gather(simd, points, 6, 6, take),
        (2, 2, 16) => gather(simd, points, 2, 2, take),
        _ => gather(simd, points, dimension, count, take),
    }
}

#[inline(always)]
fn gather<S: Simd>(
    simd: S,
    points: &[f64],
    dimension: usize,
    count: usize,
    mut take: impl FnMut(usize, Lanes<S>),
) {
    let last = points.len() - dimension;
    for index in 0..count {
        let mut values = [0.0; WIDTH];
        for (lane, value) in values.iter_mut().enumerate() {
            *value = points[last.min(lane * dimension) + index];
        }
        take(index, Lanes::load_array(simd, values));
    }
}

/// Writes the `rows` over the leading values of up to eight `points`.
#[inline(always)]
pub fn to_points(rows: &[Row], dimension: usize, points: &mut [f64]) {
    match (dimension, rows.len(), points.len()) {
        (6, 6, 48) => scatter(rows, 6, points),
        _ => scatter(rows, dimension, points),
    }
}

#[inline(always)]
fn scatter(rows: &[Row], dimension: usize, points: &mut [f64]) {
    for lane in 0..WIDTH {
        let Some(point) = points.get_mut(lane * dimension..lane * dimension + rows.len()) else {
            return;
        };
        point.iter_mut().zip(rows).for_each(|(value, row)| *value = row.0[lane]);
    }
}

/// Up to eight weights. Spare lanes have none.
#[inline(always)]
pub fn weight_lanes<S: Simd>(simd: S, weights: &[f64]) -> Lanes<S> {
    if let Ok(whole) = weights.try_into() {
        return Lanes::load_array_ref(simd, whole);
    }
    let mut row = Row::default();
    row.0[..weights.len()].copy_from_slice(weights);
    row.load(simd)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::simd::chosen_level;
    use fearless_simd::dispatch;

    #[test]
    fn a_short_group_repeats_its_last_point_and_comes_back() {
        let (mut rows, mut back) = ([Row::default(); 2], [0.0; 6]);
        let points = (&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0][..], 3);
        dispatch!(chosen_level(), simd => {
            for_each_row(simd, points, 2, |index, values| rows[index].store(values))
        });
        assert_eq!(rows[1].0, [2.0, 5.0, 5.0, 5.0, 5.0, 5.0, 5.0, 5.0]);
        to_points(&rows, 3, &mut back);
        assert_eq!(back, [1.0, 2.0, 0.0, 4.0, 5.0, 0.0]);
    }
}
