//! A few points side by side, so that the compiler turns a formula for one into vector code.

use crate::astro::State;

pub const TILE_POINTS: usize = 32;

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
    #[inline]
    pub fn new(points: &'a [f64], dimension: usize) -> Self {
        let mut states = [[0.0; TILE_POINTS]; 6];
        for (lane, point) in (0..TILE_POINTS).zip(points.chunks_exact(dimension)) {
            states.iter_mut().zip(&point[..6]).for_each(|(row, value)| row[lane] = *value);
        }
        let count = points.len() / dimension;
        Self { points, dimension, count, states, residuals: [[0.0; TILE_POINTS]; 3] }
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
