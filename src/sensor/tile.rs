//! A few points side by side, so that the compiler turns a formula for one into vector code.

use fearless_simd::prelude::*;

use crate::{
    astro::State,
    math::{lanes::WIDTH, transpose::for_each_row},
};

pub const TILE_POINTS: usize = 32;

#[derive(Default)]
pub struct Tile<'a> {
    points: &'a [f64],
    dimension: usize,
    count: usize,
    states: [[f64; TILE_POINTS]; 6],
    /// Of the last observable.
    pub residuals: [[f64; TILE_POINTS]; 3],
}

impl<'a> Tile<'a> {
    /// Each of the `points` has `dimension` values, and starts with a position and a velocity.
    #[inline(always)]
    pub fn load<S: Simd>(&mut self, simd: S, points: &'a [f64], dimension: usize) {
        (self.points, self.dimension, self.count) = (points, dimension, points.len() / dimension);
        for (place, points) in points.chunks(WIDTH * dimension).enumerate() {
            for_each_row(
                simd,
                (points, dimension),
                6,
                #[inline(always)]
                |index, values| {
                    values.store_array(&mut self.states[index].as_chunks_mut::<WIDTH>().0[place]);
                },
            );
        }
    }

    /// The loop is vectorised if all that `residuals` calls is inlined, and has no branch.
    #[inline(always)]
    pub fn fill<const N: usize>(&mut self, residuals: impl Fn(&[f64], &State) -> [f64; N]) {
        // Stores to an array of its own cannot change what `residuals` reads.
        let mut found = [[0.0; TILE_POINTS]; N];
        for lane in 0..self.count.min(TILE_POINTS) {
            // Unlike an index, this has no panic to keep where the point goes unused.
            let point = self.points.get(lane * self.dimension..).unwrap_or_default();
            let [x, y, z, vx, vy, vz] = &self.states;
            let state =
                State::from_slice(&[x[lane], y[lane], z[lane], vx[lane], vy[lane], vz[lane]]);
            for (row, value) in found.iter_mut().zip(&residuals(point, &state)) {
                row[lane] = *value;
            }
        }
        self.residuals[..N].copy_from_slice(&found);
    }
}
