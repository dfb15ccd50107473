//! The triangular factor of many weighted points, by modified Gram-Schmidt on lanes.
//!
//! The factor is as accurate as Householder's, and no step treats one lane apart from the rest.

use fearless_simd::prelude::*;
use nalgebra::DMatrix;

use super::{
    lanes::{Lanes, Row, WIDTH},
    transpose::{for_each_row, weight_lanes},
};

/// Groups that are summed side by side, so that no sum waits for its last term.
const SIDE_BY_SIDE: usize = 2;
type Run = [Row; SIDE_BY_SIDE];

/// The lower-triangular S with S Sᵀ = Σ w v vᵀ, where v is a point's offset from the `origin`,
/// headed by a one. `room` is only to work in.
#[inline(always)]
pub fn headed_root<S: Simd>(
    simd: S,
    (points, weights): (&[f64], &[f64]),
    origin: &[f64],
    room: &mut Vec<Run>,
) -> DMatrix<f64> {
    let (size, runs) = (origin.len(), weights.len().div_ceil(WIDTH * SIDE_BY_SIDE));
    room.resize((size + 1) * runs, Run::default());
    room.iter_mut().skip(runs - 1).step_by(runs).for_each(|last| *last = Run::default());
    let groups = points.chunks(WIDTH * size).zip(weights.chunks(WIDTH));
    for (index, (points, weights)) in groups.enumerate() {
        let (run, side) = (index / SIDE_BY_SIDE, index % SIDE_BY_SIDE);
        let scale = weight_lanes(simd, weights).sqrt();
        room[run][side].store(scale);
        for_each_row(
            simd,
            (points, size),
            size,
            #[inline(always)]
            |axis, values| {
                room[(axis + 1) * runs + run][side].store((values - origin[axis]) * scale);
            },
        );
    }
    let mut root = DMatrix::zeros(size + 1, size + 1);
    let mut products = vec![0.0; size + 1];
    for (product, row) in products.iter_mut().zip(room.chunks_exact(runs)) {
        *product = dot(simd, row, &room[..runs]);
    }
    for pivot in 0..=size {
        let (length, square) = (products[pivot].sqrt(), products[pivot]);
        root[(pivot, pivot)] = length;
        let (done, rest) = room.split_at_mut((pivot + 1) * runs);
        let (axis, mut next) = (&done[pivot * runs..], None);
        for (index, row) in (pivot + 1..).zip(rest.chunks_exact_mut(runs)) {
            let share = if square == 0.0 { 0.0 } else { products[index] / square };
            root[(index, pivot)] = share * length;
            products[index] = subtract_and_dot(simd, row, (axis, share), next);
            next.get_or_insert(&*row);
        }
    }
    root
}

#[inline(always)]
fn dot<S: Simd>(simd: S, first: &[Run], second: &[Run]) -> f64 {
    let mut sums = [Lanes::splat(simd, 0.0); SIDE_BY_SIDE];
    for (first, second) in first.iter().zip(second) {
        for (side, sum) in sums.iter_mut().enumerate() {
            *sum = first[side].load(simd).mul_add(second[side].load(simd), *sum);
        }
    }
    total(sums)
}

/// Takes a `share` of the `axis` from the `row`, and returns its product with the `next` axis, or
/// with itself if it is the next.
#[inline(always)]
fn subtract_and_dot<S: Simd>(
    simd: S,
    row: &mut [Run],
    (axis, share): (&[Run], f64),
    next: Option<&[Run]>,
) -> f64 {
    let mut sums = [Lanes::splat(simd, 0.0); SIDE_BY_SIDE];
    for ((row, axis), other) in row.iter_mut().zip(axis).zip(next.unwrap_or(axis)) {
        for (side, sum) in sums.iter_mut().enumerate() {
            let rest = axis[side].load(simd).mul_add(-share, row[side].load(simd));
            row[side].store(rest);
            *sum = rest.mul_add(if next.is_some() { other[side].load(simd) } else { rest }, *sum);
        }
    }
    total(sums)
}

#[inline(always)]
fn total<S: Simd>([first, second]: [Lanes<S>; SIDE_BY_SIDE]) -> f64 {
    (first + second).reduce_sum()
}
