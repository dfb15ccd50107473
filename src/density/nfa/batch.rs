//! Small per-point calculations, eight points at a time.

use fearless_simd::prelude::*;
use nalgebra::DMatrix;

use crate::math::lanes::{Lanes, Row, WIDTH};

/// Groups of eight points per parallel task. Fixed, so that sums do not depend on the thread count.
pub const GROUPS_PER_TASK: usize = 32;

/// For every eight points, a row for each coordinate. The last point fills the spare lanes.
pub fn pack(points: &DMatrix<f64>) -> Vec<Row> {
    let (size, count) = points.shape();
    let row = |index: usize| {
        let (coordinate, first) = (index % size, index / size * WIDTH);
        Row(std::array::from_fn(|lane| points[(coordinate, (first + lane).min(count - 1))]))
    };
    (0..count.div_ceil(WIDTH) * size).map(row).collect()
}

pub fn unpack(rows: &[Row], size: usize, count: usize) -> DMatrix<f64> {
    DMatrix::from_fn(size, count, |i, point| rows[point / WIDTH * size + i].0[point % WIDTH])
}

/// Solves (Jᵀ diag(`noise_precisions`) J + diag(`source_precisions`)) x = `vector` in place.
/// J is stored by rows, and `factor` is room for a square matrix.
#[inline(always)]
pub fn solve_normal_equations<S: Simd>(
    jacobian: &[Lanes<S>],
    noise_precisions: &[f64],
    source_precisions: &[f64],
    factor: &mut [Lanes<S>],
    vector: &mut [Lanes<S>],
) {
    let size = vector.len();
    // Cholesky, with the reciprocals of the pivots on the diagonal.
    for i in 0..size {
        for j in 0..=i {
            let prior = if i == j { source_precisions[i] } else { 0.0 };
            let mut sum = Lanes::splat(vector[i].simd, prior);
            for (row, &precision) in jacobian.chunks_exact(size).zip(noise_precisions) {
                sum = (row[i] * precision).mul_add(row[j], sum);
            }
            for k in 0..j {
                sum -= factor[i * size + k] * factor[j * size + k];
            }
            factor[i * size + j] = match i == j {
                // Only rounding can take a pivot below the prior.
                true => sum.max(prior).sqrt().recip(),
                false => sum * factor[j * size + j],
            };
        }
        for k in 0..i {
            vector[i] -= factor[i * size + k] * vector[k];
        }
        vector[i] *= factor[i * size + i];
    }
    for i in (0..size).rev() {
        for k in i + 1..size {
            vector[i] -= factor[k * size + i] * vector[k];
        }
        vector[i] *= factor[i * size + i];
    }
}

/// A separate descent in each lane, which shortens its step whenever the cost would rise.
pub struct Descent<S: Simd> {
    pub best: Vec<Lanes<S>>,
    /// Where the caller is to evaluate the cost next.
    pub trial: Vec<Lanes<S>>,
    step: Vec<Lanes<S>>,
    cost: Lanes<S>,
    gain: Lanes<S>,
    length: Lanes<S>,
}

impl<S: Simd> Descent<S> {
    #[inline(always)]
    pub fn new(simd: S, size: usize) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let zeros = vec![zero; size];
        let (best, trial) = (zeros.clone(), zeros.clone());
        Self { best, trial, step: zeros, cost: zero, gain: zero, length: zero }
    }

    /// Begins again from `best`.
    #[inline(always)]
    pub fn restart(&mut self) {
        let zero = Lanes::splat(self.cost.simd, 0.0);
        self.trial.copy_from_slice(&self.best);
        self.step.fill(zero);
        (self.cost, self.gain, self.length) = (zero + f64::MAX, zero, zero + 1.0);
    }

    /// Takes the cost at `trial`, the step from there and the gain that the step promises.
    /// Returns whether any lane still hopes to gain more than `tolerance`.
    #[inline(always)]
    pub fn advance(
        &mut self,
        cost: Lanes<S>,
        step: &[Lanes<S>],
        gain: Lanes<S>,
        tolerance: f64,
    ) -> bool {
        /// The last steps gain less than the cost's rounding error.
        const ROUNDING: f64 = 1e-10;
        let better = cost.simd_le(self.cost + ROUNDING);
        self.cost = better.select(cost, self.cost);
        self.gain = better.select(gain, self.gain);
        self.length = better.select((self.length * 2.0).min(1.0), self.length * 0.25);
        for (i, &step) in step.iter().enumerate() {
            self.best[i] = better.select(self.trial[i], self.best[i]);
            self.step[i] = better.select(step, self.step[i]);
            self.trial[i] = self.step[i].mul_add(self.length, self.best[i]);
        }
        (self.gain * self.length).simd_gt(tolerance).any_true()
    }
}
