//! Covariances as factors: P = S Sᵀ.

use nalgebra::{DMatrix, DVector};

/// The lower-triangular S with S Sᵀ = Σ B Bᵀ over the `blocks`, by QR, without forming the sum.
pub fn triangularise(blocks: &[&DMatrix<f64>]) -> DMatrix<f64> {
    let size = blocks[0].nrows();
    let width = blocks.iter().map(|block| block.ncols()).sum::<usize>().max(size).max(1);
    let mut rows = vec![0.0; size * width];
    let columns = blocks.iter().flat_map(|block| block.as_slice().chunks_exact(size.max(1)));
    for (index, column) in columns.enumerate() {
        rows.chunks_exact_mut(width).zip(column).for_each(|(row, value)| row[index] = *value);
    }
    // Householder's reflections on rows that lie one after another take a third of nalgebra's time.
    for pivot in 0..size {
        let (done, rest) = rows.split_at_mut((pivot + 1) * width);
        let axis = &mut done[pivot * width + pivot..];
        let length = dot(axis, axis).sqrt();
        // Anything shorter is rounding, and its square has no inverse.
        if length < 1e-150 {
            continue;
        }
        let sign = axis[0].signum();
        axis[0] += sign * length;
        let scale = 1.0 / (length * axis[0].abs());
        for row in rest.chunks_exact_mut(width).map(|row| &mut row[pivot..]) {
            let share = dot(row, axis) * scale;
            row.iter_mut().zip(&*axis).for_each(|(value, along)| *value -= share * along);
            // This keeps the diagonal positive.
            row[0] *= -sign;
        }
        axis[0] = length;
    }
    DMatrix::from_fn(
        size,
        size,
        |row, column| if column <= row { rows[row * width + column] } else { 0.0 },
    )
}

/// In many sums, so that they can run side by side.
#[inline(always)]
pub fn dot(first: &[f64], second: &[f64]) -> f64 {
    let (mut wide, mut narrow) = ([0.0; 16], [0.0; 4]);
    let is_long = first.len() >= wide.len();
    let (first, second) = add_products(&mut wide, first, second);
    if is_long {
        wide.iter().enumerate().for_each(|(lane, sum)| narrow[lane % 4] += sum);
    }
    let (first, second) = add_products(&mut narrow, first, second);
    let [a, b, c, d] = narrow;
    first.iter().zip(second).fold((a + c) + (b + d), |sum, (a, b)| sum + a * b)
}

/// Returns the ends, which are too short for one more round.
#[inline(always)]
fn add_products<'a, const N: usize>(
    sums: &mut [f64; N],
    first: &'a [f64],
    second: &'a [f64],
) -> (&'a [f64], &'a [f64]) {
    let ((first, first_end), (second, second_end)) =
        (first.as_chunks::<N>(), second.as_chunks::<N>());
    for (a, b) in first.iter().zip(second) {
        (0..N).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    (first_end, second_end)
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
