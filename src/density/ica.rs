//! Symmetric FastICA (Hyvärinen, 1999), on weighted points.

use fearless_simd::{dispatch, prelude::*};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::math::{
    CHUNK,
    lanes::{Lanes, WIDTH, tanh},
    sample,
    simd::chosen_level,
    transpose::{for_each_row, weight_lanes},
    weighted::Sample,
};

const MOST_ITERATIONS: usize = 200;
/// A direction that is not Gaussian has shown itself by now, even from a saddle.
const SEARCH_ITERATIONS: usize = 20;

/// The measure of how far a source is from a Gaussian.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Contrast {
    Kurtosis,
    /// Less swayed by outliers.
    LogCosh,
}

/// The orthogonal matrix whose columns are the independent directions, least Gaussian first.
pub fn independent_axes(white: &Sample, kind: Contrast) -> DMatrix<f64> {
    let size = white.dimension();
    independent_axes_after(white, &DVector::zeros(size), &DMatrix::identity(size, size), kind)
}

/// The same for points that are white once `whitening` has acted on their offsets from the `mean`.
pub fn independent_axes_after(
    points: &Sample,
    mean: &DVector<f64>,
    whitening: &DMatrix<f64>,
    kind: Contrast,
) -> DMatrix<f64> {
    /// Enough to bring the axes within a step or two of where all of the points put them.
    const FEW_POINTS: usize = 1 << 15;
    let white = White { mean, whitening, kind };
    let (mut axes, mut first) = (DMatrix::identity(whitening.nrows(), whitening.nrows()), 1);
    if points.count() > 4 * FEW_POINTS {
        (axes, first) = (settle(&points.thinned(FEW_POINTS), &white, axes, 1), SEARCH_ITERATIONS);
    }
    settle(points, &white, axes, first)
}

struct White<'a> {
    mean: &'a DVector<f64>,
    whitening: &'a DMatrix<f64>,
    kind: Contrast,
}

/// Iterates from these `axes`, counting from the `first` iteration.
fn settle(points: &Sample, white: &White, mut axes: DMatrix<f64>, first: usize) -> DMatrix<f64> {
    let (size, kind) = (axes.ncols(), white.kind);
    // Six standard errors of the contrast of a Gaussian source.
    let significant =
        if kind == Contrast::Kurtosis { 30.0 } else { 1.0 } / points.effective_size().sqrt();
    let mut contrast = vec![0.0; size];
    for iteration in first..=MOST_ITERATIONS {
        let step = fixed_point_step(points, white.mean, &white.whitening.tr_mul(&axes), kind);
        contrast = step.diagonal().abs().as_slice().to_vec();
        let Some(turn) = nearest_orthogonal(step) else { break };
        axes *= turn.transpose();
        // Gaussian sources have no preferred directions, so theirs never settle.
        let settled = |i: usize| {
            1.0 - turn[(i, i)].abs() < 1e-6
                || (iteration >= SEARCH_ITERATIONS && contrast[i] < significant)
        };
        if (0..size).all(settled) {
            break;
        }
    }
    let mut order: Vec<_> = (0..size).collect();
    order.sort_by(|&a, &b| contrast[b].total_cmp(&contrast[a]));
    axes.select_columns(&order)
}

/// E[g(s) sᵀ] − diag E[g′(s)], for the sources s along `axes`. g is the cube, or tanh.
fn fixed_point_step(
    sample: &Sample,
    mean: &DVector<f64>,
    axes: &DMatrix<f64>,
    kind: Contrast,
) -> DMatrix<f64> {
    let (points, level) = (sample.points.as_slice().par_chunks(CHUNK * mean.len()), chosen_level());
    let sums = points
        .zip(sample.weights.par_chunks(CHUNK))
        .map(|some| dispatch!(level, simd => sum_step(simd, some, mean.as_slice(), axes, kind)));
    Vec::from_par_iter(sums).into_iter().sum()
}

#[inline(always)]
fn sum_step<S: Simd>(
    simd: S,
    (points, weights): (&[f64], &[f64]),
    mean: &[f64],
    axes: &DMatrix<f64>,
    kind: Contrast,
) -> DMatrix<f64> {
    let ((dimension, size), zero) = (axes.shape(), Lanes::splat(simd, 0.0));
    let (mut sums, mut sources) = (vec![zero; size * size], vec![zero; size]);
    let mut offsets = vec![zero; dimension];
    for (points, weights) in points.chunks(WIDTH * dimension).zip(weights.chunks(WIDTH)) {
        for_each_row(
            simd,
            (points, dimension),
            dimension,
            #[inline(always)]
            |axis, values| {
                offsets[axis] = values - mean[axis];
            },
        );
        for (source, axis) in sources.iter_mut().zip(sample::points(axes)) {
            *source = zero;
            for (offset, &component) in offsets.iter().zip(axis) {
                *source = offset.mul_add(component, *source);
            }
        }
        let weight = weight_lanes(simd, weights);
        for (i, sums) in sums.chunks_exact_mut(size).enumerate() {
            let (value, slope) = match kind {
                Contrast::Kurtosis => {
                    let square = sources[i] * sources[i];
                    (square * sources[i], square * 3.0)
                }
                Contrast::LogCosh => {
                    let tanh = tanh(sources[i]);
                    (tanh, (-tanh).mul_add(tanh, 1.0))
                }
            };
            let weighted = value * weight;
            for (sum, &source) in sums.iter_mut().zip(&sources) {
                *sum = weighted.mul_add(source, *sum);
            }
            sums[i] -= slope * weight;
        }
    }
    DMatrix::from_row_iterator(size, size, sums.iter().map(|sum| sum.reduce_sum()))
}

/// (M Mᵀ)^(−1/2) M, unless M is singular.
fn nearest_orthogonal(matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let mut eigen = (&matrix * matrix.transpose()).symmetric_eigen();
    (eigen.eigenvalues.min() > 1e-12 * eigen.eigenvalues.max()).then_some(())?;
    eigen.eigenvalues.apply(|value| *value = value.sqrt().recip());
    // One Newton step restores what a poorly conditioned M cost in orthogonality.
    let rough = eigen.recompose() * matrix;
    Some(1.5 * &rough - 0.5 * &rough * rough.transpose() * &rough)
}
