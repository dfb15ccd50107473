//! How far weighted points are from a Gaussian, and from independence.

use nalgebra::DMatrix;

use super::weighted::Sample;

/// The skewness and the excess kurtosis of one coordinate. `None` if it does not vary by more than
/// `resolution`.
pub fn skewness_and_kurtosis(sample: &Sample, row: usize, resolution: f64) -> Option<[f64; 2]> {
    let values = sample.row(row).zip(&sample.weights);
    let mean: f64 = values.clone().map(|(value, weight)| value * weight).sum();
    let moment = |order| values.clone().map(|(x, w)| (x - mean).powi(order) * w).sum::<f64>();
    let sigma = moment(2).sqrt();
    (sigma > resolution).then(|| [moment(3) / sigma.powi(3), moment(4) / sigma.powi(4) - 3.0])
}

/// Spearman's matrix: the correlations of the coordinates' ranks.
pub fn rank_correlation(sample: &Sample) -> DMatrix<f64> {
    let mut ranks = sample.clone();
    for row in 0..sample.dimension() {
        let mut order: Vec<_> = sample.row(row).zip(0..).collect();
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut below = 0.0;
        for tied in order.chunk_by(|a, b| a.0 == b.0) {
            let weight: f64 = tied.iter().map(|&(_, index)| sample.weights[index]).sum();
            tied.iter().for_each(|&(_, index)| ranks.points[(row, index)] = below + 0.5 * weight);
            below += weight;
        }
    }
    let mut root = ranks.gaussian().root;
    root.row_iter_mut().for_each(|mut row| row /= row.norm().max(1e-12));
    (&root * root.transpose()).map(|entry| entry.clamp(-1.0, 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{normals, peer_columns};

    #[test]
    fn moments_and_ranks_match_scipy() {
        let sample = Sample::equal(peer_columns("points"));
        assert!((rank_correlation(&sample) - peer_columns("spearman")).amax() < 1e-12);
        for (index, key) in ["skewness", "excess_kurtosis"].into_iter().enumerate() {
            let found = |row, _| skewness_and_kurtosis(&sample, row, 0.0).unwrap()[index];
            assert!((DMatrix::from_fn(3, 1, found) - peer_columns(key)).amax() < 1e-12);
        }
    }

    #[test]
    fn moments_and_ranks_match_theory() {
        let mut sample = normals(0, 3, 200_000);
        for mut point in sample.points.column_iter_mut() {
            point[1] = (0.25 * (0.6 * point[0] + 0.8 * point[1])).exp();
            point[2] = 7.0;
        }
        // A log-normal with σ = 1/4.
        let [skewness, kurtosis] = skewness_and_kurtosis(&sample, 1, 0.0).unwrap();
        assert!((skewness - 0.7783).abs() < 0.03 && (kurtosis - 1.0959).abs() < 0.12);
        assert_eq!(skewness_and_kurtosis(&sample, 2, 1e-9), None);
        // (6 / π) asin(0.6 / 2), whatever monotone function is applied.
        assert!((rank_correlation(&sample)[(0, 1)] - 0.5819).abs() < 0.005);
    }
}
