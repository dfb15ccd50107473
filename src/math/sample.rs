//! Moments of weighted points. A point is a column, and weights sum to one.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::{CHUNK, gaussian::Gaussian, square_root::triangularise};

/// How many equally weighted points would carry as much information (Kish, 1965).
pub fn effective_size(weights: &[f64]) -> f64 {
    let (sum, squares) = weights.iter().fold((0.0, 0.0), |(s, q), w| (s + w, q + w * w));
    sum * sum / squares
}

pub fn equal_weights(count: usize) -> Vec<f64> {
    vec![1.0 / count as f64; count]
}

pub fn normalise(weights: &mut [f64]) {
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
}

/// The columns as slices.
pub fn points(matrix: &DMatrix<f64>) -> std::slice::ChunksExact<'_, f64> {
    matrix.as_slice().chunks_exact(matrix.nrows())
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

/// Takes out the `mean`, and scales each point by the root of its weight.
fn centre(cloud: &mut DMatrix<f64>, weights: &[f64], mean: &DVector<f64>) {
    for (point, weight) in points_mut(cloud).zip(weights) {
        let scale = weight.sqrt();
        point.iter_mut().zip(mean.as_slice()).for_each(|(x, mean)| *x = (*x - mean) * scale);
    }
}

/// The mean and the covariance. Quicker than [`fit_gaussian`], but with half of its digits.
pub fn covariance(mut cloud: DMatrix<f64>, weights: &[f64]) -> (DVector<f64>, DMatrix<f64>) {
    let mean = mean(&cloud, weights);
    centre(&mut cloud, weights, &mean);
    (mean, &cloud * cloud.transpose())
}

/// The Gaussian with the points' mean and covariance.
///
/// The root comes from a QR of the centred points, which resolves directions that are too thin
/// for a covariance matrix to hold.
pub fn fit_gaussian(cloud: &DMatrix<f64>, weights: &[f64]) -> Gaussian {
    let mean = mean(cloud, weights);
    let root_of = |(chunk, weights): (usize, &[f64])| {
        let mut centred = cloud.columns(chunk * CHUNK, weights.len()).into_owned();
        centre(&mut centred, weights, &mean);
        triangularise(&[&centred])
    };
    let roots: Vec<_> = weights.par_chunks(CHUNK).enumerate().map(root_of).collect();
    Gaussian { root: triangularise(&roots.iter().collect::<Vec<_>>()), mean }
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
    par_points_mut(cloud).for_each(|point| {
        point.iter_mut().zip(&found.mean).for_each(|(value, mean)| *value -= mean);
        // The shear is triangular, so the last row goes first.
        for (row, terms) in points(&shear).enumerate().rev() {
            point[row] = wanted.mean[row]
                + terms[..=row].iter().zip(&*point).map(|(a, b)| a * b).sum::<f64>();
        }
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
    fn weighted_moments_of_three_points() {
        let fit = fit_gaussian(&dmatrix![0.0, 2.0, 4.0; 1.0, 1.0, 5.0], &[0.25, 0.5, 0.25]);
        assert_eq!(fit.mean, dvector![2.0, 2.0]);
        assert!((fit.covariance() - dmatrix![2.0, 2.0; 2.0, 3.0]).amax() < 1e-14);
        assert!((effective_size(&[0.25, 0.5, 0.25]) - 8.0 / 3.0).abs() < 1e-14);
    }
}
