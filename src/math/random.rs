//! Named random streams. They are the same for any thread count, and on every machine but for
//! rounding.

use fearless_simd::dispatch;
use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::{CHUNK, box_muller::Normals, simd::chosen_level};

pub type Generator = ChaCha8Rng;

/// A key in a tree of independent streams: seed, then command, then object, and so on.
#[derive(Debug, Clone, Copy)]
pub struct Stream([u8; 32]);

impl Stream {
    pub fn new(seed: u64) -> Self {
        Self(blake3::hash(&seed.to_le_bytes()).into())
    }

    /// An independent stream for the thing with this name.
    pub fn named(&self, name: impl AsRef<[u8]>) -> Self {
        Self(blake3::keyed_hash(&self.0, name.as_ref()).into())
    }

    /// An independent stream for the thing with this number.
    pub fn numbered(&self, number: i64) -> Self {
        self.named(number.to_le_bytes())
    }

    pub fn generator(&self) -> Generator {
        Generator::from_seed(self.0)
    }

    /// Calls `draw` on every column, in parallel, with the column's index and a generator.
    pub fn for_each_column(
        &self,
        matrix: &mut DMatrix<f64>,
        draw: impl Fn(usize, &mut [f64], &mut Generator) + Sync,
    ) {
        let rows = matrix.nrows().max(1);
        self.for_each_chunk(matrix, |first, values, generator| {
            for (offset, column) in values.chunks_exact_mut(rows).enumerate() {
                draw(first + offset, column, generator);
            }
        });
    }

    /// Calls `apply` on every column, in parallel, with `count` of the quick [`Normals`].
    #[inline(always)]
    pub fn with_normals(
        &self,
        matrix: &mut DMatrix<f64>,
        count: usize,
        apply: impl Fn(&mut [f64], &[f64]) + Sync,
    ) {
        const TILE_COLUMNS: usize = 128;
        let (rows, level) = (matrix.nrows().max(1), chosen_level());
        self.for_each_chunk(matrix, |_, values, generator| {
            let mut normals = vec![0.0; count * TILE_COLUMNS];
            dispatch!(level, simd => {
                let mut source = Normals::new(simd, generator);
                for tile in values.chunks_mut(rows * TILE_COLUMNS) {
                    source.fill(&mut normals);
                    let points = tile.chunks_exact_mut(rows);
                    for (point, own) in points.zip(normals.chunks_exact(count)) {
                        apply(point, own);
                    }
                }
            })
        });
    }

    /// `draw` is given the index of the first of some columns, their values and their generator.
    fn for_each_chunk(
        &self,
        matrix: &mut DMatrix<f64>,
        draw: impl Fn(usize, &mut [f64], &mut Generator) + Sync,
    ) {
        let rows = matrix.nrows().max(1);
        let chunks = matrix.as_mut_slice().par_chunks_mut(rows * CHUNK);
        chunks.enumerate().for_each(|(chunk, values)| {
            let mut generator = self.generator();
            generator.set_stream(chunk as u64);
            draw(chunk * CHUNK, values, &mut generator);
        });
    }
}

pub fn normal(generator: &mut Generator) -> f64 {
    generator.sample(StandardNormal)
}

/// Adds a draw from N(0, `root` · `root`ᵀ) to the leading entries of `point`.
pub fn add_noise(point: &mut [f64], root: &DMatrix<f64>, generator: &mut Generator) {
    add_scaled(point, root, std::iter::repeat_with(|| normal(generator)));
}

/// The same with these standard `normals`.
#[inline(always)]
pub fn add_scaled(point: &mut [f64], root: &DMatrix<f64>, normals: impl Iterator<Item = f64>) {
    for (direction, size) in root.as_slice().chunks_exact(root.nrows()).zip(normals) {
        for (value, step) in point.iter_mut().zip(direction) {
            *value += size * step;
        }
    }
}

/// One index in proportion to `weights`, which sum to `total`.
pub fn pick(
    mut weights: impl Iterator<Item = f64>,
    total: f64,
    generator: &mut Generator,
) -> usize {
    let mut left = total * generator.random::<f64>();
    let reached = weights.position(|weight| {
        left -= weight;
        left < 0.0
    });
    reached.unwrap_or(0)
}

/// `count` indices in proportion to `weights`, which sum to one, by systematic resampling.
pub fn resample(weights: &[f64], count: usize, generator: &mut Generator) -> Vec<usize> {
    let offset: f64 = generator.random();
    let last = weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0);
    let (mut index, mut reached) = (0, weights[0]);
    (0..count)
        .map(|draw| {
            while reached <= (draw as f64 + offset) / count as f64 && index < last {
                index += 1;
                reached += weights[index];
            }
            index
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn streams_differ_by_seed_and_by_name() {
        let first = |stream: Stream| normal(&mut stream.generator());
        let base = first(Stream::new(1).named("observe"));
        assert_eq!(base, first(Stream::new(1).named("observe")));
        assert_ne!(base, first(Stream::new(2).named("observe")));
        assert_ne!(base, first(Stream::new(1).named("estimate")));
    }

    #[test]
    fn resampling_gives_each_index_its_share() {
        let indices = resample(&[0.5, 0.0, 0.25, 0.25, 0.0], 8, &mut Stream::new(0).generator());
        assert_eq!(indices, [0, 0, 0, 0, 2, 2, 3, 3]);
    }
}
