//! Covariances as factors: P = S Sᵀ.

use nalgebra::{DMatrix, DVector};

/// The lower-triangular S with S Sᵀ = Σ B Bᵀ over the `blocks`, by QR, without forming the sum.
pub fn triangularise(blocks: &[&DMatrix<f64>]) -> DMatrix<f64> {
    let size = blocks[0].nrows();
    let columns: usize = blocks.iter().map(|block| block.ncols()).sum();
    let mut stacked = DMatrix::zeros(columns.max(size), size);
    let mut row = 0;
    for block in blocks {
        block.transpose_to(&mut stacked.rows_mut(row, block.ncols()));
        row += block.ncols();
    }
    stacked.qr().unpack_r().transpose()
}

/// A lower-triangular factor of a covariance that may be singular.
///
/// `None` if the matrix is not symmetric and positive semidefinite, to single precision.
pub fn factor(covariance: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    const ROUNDING: f64 = 1e-6;
    let size = covariance.nrows();
    // Orbit variances span twenty orders of magnitude; correlations do not.
    let sigmas = covariance.diagonal().map(f64::sqrt);
    let correlation = DMatrix::from_fn(size, size, |i, j| match covariance[(i, j)] {
        0.0 => 0.0,
        value => value / (sigmas[i] * sigmas[j]),
    });
    let finite = correlation.iter().all(|value| value.is_finite());
    if !finite || (&correlation - correlation.transpose()).amax() > ROUNDING {
        return None;
    }
    let root = match correlation.clone().cholesky() {
        Some(cholesky) => cholesky.unpack(),
        None => {
            let eigen = correlation.symmetric_eigen();
            if eigen.eigenvalues.min() < -ROUNDING {
                return None;
            }
            let lengths = eigen.eigenvalues.map(|value| value.max(0.0).sqrt());
            triangularise(&[&(eigen.eigenvectors * DMatrix::from_diagonal(&lengths))])
        }
    };
    Some(DMatrix::from_diagonal(&sigmas) * root)
}

/// eᵀ (S Sᵀ)⁻¹ e for a lower-triangular S, or `None` if S is singular.
pub fn mahalanobis_squared(root: &DMatrix<f64>, error: &DVector<f64>) -> Option<f64> {
    let distance = root.solve_lower_triangular(error)?.norm_squared();
    distance.is_finite().then_some(distance)
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::dmatrix;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn factors_reproduce_badly_scaled_and_singular_covariances(
            entries in prop::collection::vec(-1.0..1.0, 36),
            rank in 1..=6usize,
        ) {
            let scaled = |i, j| entries[6 * i + j] * 1e-2f64.powi(i as i32);
            let root: DMatrix<f64> = DMatrix::from_fn(6, rank, scaled);
            let covariance = &root * root.transpose();
            for found in [factor(&covariance).unwrap(), triangularise(&[&root])] {
                prop_assert_eq!(&found, &found.lower_triangle());
                let error = &found * found.transpose() - &covariance;
                for i in 0..6 {
                    for j in 0..6 {
                        let scale = (covariance[(i, i)] * covariance[(j, j)]).sqrt();
                        prop_assert!(error[(i, j)].abs() <= 1e-9 * scale);
                    }
                }
            }
        }
    }

    #[test]
    fn impossible_covariances_have_no_factor() {
        assert!(factor(&dmatrix![1.0, 2.0; 2.0, 1.0]).is_none());
        assert!(factor(&dmatrix![1.0, 0.5; 0.0, 1.0]).is_none());
        assert!(factor(&dmatrix![-1.0, 0.0; 0.0, 1.0]).is_none());
        assert!(factor(&dmatrix![0.0, 0.1; 0.1, 1.0]).is_none());
    }
}
