//! Moments of weighted points. A point is a column, and weights sum to one.

use fearless_simd::{dispatch, prelude::*};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::{
    CHUNK,
    gaussian::Gaussian,
    gram_schmidt::headed_root,
    lanes::{Lanes, Row, WIDTH},
    simd::chosen_level,
    square_root::{dot, triangularise},
    transpose::{for_each_row, to_points},
};

/// How many equally weighted points would carry as much information (Kish, 1965).
pub fn effective_size(weights: &[f64]) -> f64 {
    total(weights).powi(2) / dot(weights, weights)
}

/// In eight sums, so that they can run side by side.
pub fn total(values: &[f64]) -> f64 {
    let (rounds, end) = values.as_chunks::<8>();
    let add = |sums: [f64; 8], next: &[f64; 8]| std::array::from_fn(|lane| sums[lane] + next[lane]);
    rounds.iter().fold([0.0; 8], add).iter().chain(end).sum()
}

pub fn equal_weights(count: usize) -> Vec<f64> {
    vec![1.0 / count as f64; count]
}

pub fn normalise(weights: &mut [f64]) {
    let total = total(weights);
    weights.iter_mut().for_each(|weight| *weight /= total);
}

/// The columns as slices.
pub fn points(matrix: &DMatrix<f64>) -> std::slice::ChunksExact<'_, f64> {
    matrix.as_slice().chunks_exact(matrix.nrows())
}

/// A copy of some columns. nalgebra's own goes value by value.
pub fn columns(matrix: &DMatrix<f64>, which: impl ExactSizeIterator<Item = usize>) -> DMatrix<f64> {
    let (rows, count) = (matrix.nrows(), which.len());
    let mut values = Vec::with_capacity(rows * count);
    which.for_each(|index| values.extend_from_slice(&matrix.as_slice()[index * rows..][..rows]));
    DMatrix::from_vec(rows, count, values)
}

pub fn points_mut(matrix: &mut DMatrix<f64>) -> std::slice::ChunksExactMut<'_, f64> {
    let rows = matrix.nrows();
    matrix.as_mut_slice().chunks_exact_mut(rows)
}

/// The same for all threads, in pieces large enough to be worth sharing out.
pub fn par_points_mut(
    matrix: &mut DMatrix<f64>,
) -> impl IndexedParallelIterator<Item = &mut [f64]> {
    let rows = matrix.nrows();
    matrix.as_mut_slice().par_chunks_exact_mut(rows).with_min_len(CHUNK / 4)
}

pub fn mean(cloud: &DMatrix<f64>, weights: &[f64]) -> DVector<f64> {
    // Summing offsets keeps the digits of a small cloud that is far from the origin.
    let origin = cloud.column(0);
    let mut offset = vec![0.0; cloud.nrows()];
    for (point, weight) in points(cloud).zip(weights) {
        for ((sum, value), origin) in offset.iter_mut().zip(point).zip(origin.as_slice()) {
            *sum += weight * (value - origin);
        }
    }
    origin + DVector::from_vec(offset)
}

/// The mean and the covariance. In many dimensions it is quicker than [`fit_gaussian`], but it has
/// half of its digits.
pub fn covariance(mut cloud: DMatrix<f64>, weights: &[f64]) -> (DVector<f64>, DMatrix<f64>) {
    let mean = mean(&cloud, weights);
    for (point, weight) in points_mut(&mut cloud).zip(weights) {
        let scale = weight.sqrt();
        point.iter_mut().zip(mean.as_slice()).for_each(|(x, mean)| *x = (*x - mean) * scale);
    }
    (mean, &cloud * cloud.transpose())
}

/// The Gaussian with the points' mean and covariance.
///
/// Both come from a QR of the points, each headed by a one and scaled by the root of its weight.
/// That resolves directions that are too thin for a covariance matrix to hold.
pub fn fit_gaussian(cloud: &DMatrix<f64>, weights: &[f64]) -> Gaussian {
    /// As many as stay in the fastest cache.
    const TILE_POINTS: usize = 384;
    let (size, level) = (cloud.nrows(), chosen_level());
    // Offsets from a point that counts keep the digits of a small cloud that is far from zero.
    let least = 0.5 / weights.len() as f64;
    let origin = cloud.column(weights.iter().position(|&weight| weight >= least).unwrap_or(0));
    let start = origin.as_slice();
    let root_of =
        |room: &mut _, tile| dispatch!(level, simd => headed_root(simd, tile, start, room));
    let points = cloud.as_slice().par_chunks(TILE_POINTS * size);
    let tiles = points.zip(weights.par_chunks(TILE_POINTS)).with_min_len(CHUNK / TILE_POINTS);
    let roots: Vec<_> = tiles.map_init(Vec::new, root_of).collect();
    let whole = match &roots[..] {
        [only] => only,
        _ => &triangularise(&Vec::from_iter(&roots)),
    };
    let mean = origin + whole.column(0).rows(1, size) / whole[(0, 0)];
    Gaussian { mean, root: whole.view((1, 1), (size, size)).into() }
}

/// Shifts and shears equally weighted points, as little as it takes to give them exactly these
/// moments. That removes the sampling error of a draw. A flat cloud is left as it is.
pub fn match_moments(cloud: &mut DMatrix<f64>, wanted: &Gaussian) {
    let mut found = fit_gaussian(cloud, &equal_weights(cloud.ncols()));
    if !found.root.row_iter().enumerate().all(|(index, row)| row[index].abs() > 1e-10 * row.norm())
    {
        return;
    }
    // A column of a root may have either sign, and the wrong one would mirror the cloud.
    for (index, mut column) in found.root.column_iter_mut().enumerate() {
        column *= (column[index] * wanted.root[(index, index)]).signum();
    }
    let shear = found.root.tr_solve_lower_triangular_unchecked(&wanted.root.transpose());
    let (size, level) = (cloud.nrows(), chosen_level());
    cloud.as_mut_slice().par_chunks_mut(size * CHUNK).for_each(|chunk| {
        let mut rows = vec![Row::default(); size];
        dispatch!(level, simd => for group in chunk.chunks_mut(size * WIDTH) {
            for_each_row(simd, (group, size), size, #[inline(always)] |row, values| {
                rows[row].store(values - found.mean[row]);
            });
            // The shear is triangular, so the last row goes first.
            for (row, terms) in points(&shear).enumerate().rev() {
                let mut sum = Lanes::splat(simd, 0.0);
                for (offsets, &term) in rows.iter().zip(&terms[..=row]) {
                    sum = offsets.load(simd).mul_add(term, sum);
                }
                rows[row].store(sum + wanted.mean[row]);
            }
            to_points(&rows, size, group);
        })
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{dmatrix, dvector};

    #[test]
    fn matching_moments_moves_a_near_cloud_only_a_little() {
        let mut cloud = dmatrix![1.0, -1.0, 1.1, -1.0; 1.0, 1.0, -1.0, -0.9];
        let (before, wanted) = (
            cloud.clone(),
            Gaussian { mean: dvector![0.0, 0.0], root: dmatrix![-1.0, 0.0; 0.0, 1.0] },
        );
        match_moments(&mut cloud, &wanted);
        let fit = fit_gaussian(&cloud, &equal_weights(4));
        assert!(fit.mean.amax() < 1e-14 && (fit.covariance() - wanted.covariance()).amax() < 1e-14);
        assert!((cloud - before).amax() < 0.15);
    }

    #[test]
    fn a_fit_has_the_plain_covariance_for_any_shape_of_cloud() {
        for (size, count) in [(1, 1), (40, 2), (30, 3), (2, 17), (6, 385), (7, 5000)] {
            let cloud = crate::testing::normals(0, size, count).points;
            let mut weights = Vec::from_iter((1..=count).map(|index| (index % 4) as f64));
            normalise(&mut weights);
            let (fit, (mean, plain)) =
                (fit_gaussian(&cloud, &weights), covariance(cloud, &weights));
            let again = triangularise(&[&fit.root]);
            let errors = [fit.covariance() - &plain, &again * again.transpose() - &plain];
            assert!(errors.iter().flatten().all(|error| error.abs() < 1e-12), "{size} by {count}");
            assert!((fit.mean - mean).amax() < 1e-12);
        }
    }

    #[test]
    fn weighted_moments_of_three_points() {
        let fit = fit_gaussian(&dmatrix![0.0, 2.0, 4.0; 1.0, 1.0, 5.0], &[0.25, 0.5, 0.25]);
        assert!((&fit.mean - dvector![2.0, 2.0]).amax() < 1e-14);
        assert!((fit.covariance() - dmatrix![2.0, 2.0; 2.0, 3.0]).amax() < 1e-14);
        assert!((effective_size(&[0.25, 0.5, 0.25]) - 8.0 / 3.0).abs() < 1e-14);
    }
}
