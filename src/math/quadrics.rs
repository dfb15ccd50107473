//! Every real point on three quadrics, by the Macaulay resultant (LeGrand, 2015, section 3.2).
//!
//! The third has no x², xy, y² or z², so for a known z it is a line. The resultant gives each z.
//! The kernel would give x and y, but not where roots share their z, as those of a planar transfer
//! do. So they come from the two conics at that z, and Newton's method polishes what is found.

use nalgebra::{DMatrix, Matrix3, Matrix4, Schur, Vector3};

/// The form uᵀ Q u of u = (x, y, z, 1). It is symmetric, and its coefficients are about 1.
pub type Quadric = Matrix4<f64>;

/// The powers of x and y in the monomials of degree 3 at most. The first six are a conic's.
const MONOMIALS: [(usize, usize); 10] =
    [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3)];

/// By the power of z, the coefficient of each of a conic's monomials.
fn coefficients(q: &Quadric) -> [[f64; 6]; 3] {
    [
        [q.m44, 2.0 * q.m14, 2.0 * q.m24, 2.0 * q.m12, q.m11, q.m22],
        [2.0 * q.m34, 2.0 * q.m13, 2.0 * q.m23, 0.0, 0.0, 0.0],
        [q.m33, 0.0, 0.0, 0.0, 0.0, 0.0],
    ]
}

/// M₀, M₁ and M₂ of equation 3.15: each conic times 1, x and y, and the line times xy too.
fn macaulay(quadrics: &[Quadric; 3]) -> [DMatrix<f64>; 3] {
    let mut matrices = [(); 3].map(|()| DMatrix::zeros(10, 10));
    let multiples = quadrics.iter().zip([3, 3, 4]);
    let rows = multiples.flat_map(|(q, count)| MONOMIALS[..count].iter().map(move |by| (q, by)));
    for (row, (quadric, by)) in rows.enumerate() {
        for (matrix, own) in matrices.iter_mut().zip(coefficients(quadric)) {
            for (value, (x, y)) in own.into_iter().zip(MONOMIALS) {
                if let Some(column) = MONOMIALS.iter().position(|&one| one == (x + by.0, y + by.1))
                {
                    matrix[(row, column)] = value;
                }
            }
        }
    }
    matrices
}

/// About the real t at which M₀ + M₁ t + M₂ t² is singular (equation 3.17). M₂ is singular itself,
/// so the eigenvalues that are found are those of 1 / (t − shift).
fn singular_at([constant, linear, square]: &[DMatrix<f64>; 3]) -> Vec<f64> {
    let size = constant.nrows();
    let about = |shift: f64| {
        let factors = (constant + linear * shift + square * (shift * shift)).lu();
        let mut companion = DMatrix::zeros(2 * size, 2 * size);
        companion.view_mut((0, size), (size, size)).fill_with_identity();
        for (column, block) in [(0, square), (size, &(linear + square * (2.0 * shift)))] {
            companion.view_mut((size, column), (size, size)).copy_from(&-factors.solve(block)?);
        }
        companion.iter().all(|value| value.is_finite()).then_some(())?;
        let inverses = Schur::try_new(companion, 1e-15, 1000)?.complex_eigenvalues();
        let roots = inverses.iter().map(|inverse| inverse.inv() + shift);
        // Rounding turns a multiple real root into complex ones close by.
        let real = roots.filter(|root| root.im.abs() <= 0.02 * (1.0 + root.re.abs()));
        Some(real.map(|root| root.re).collect())
    };
    [0.37, -0.61, 1.83].into_iter().find_map(about).unwrap_or_default()
}

/// About where the first two meet at this z, and some other points.
fn meetings(quadrics: &[Quadric; 3], z: f64) -> Vec<Vector3<f64>> {
    let conics = [0, 1].map(|index| {
        let [constant, linear, square] = coefficients(&quadrics[index]);
        std::array::from_fn(|term| constant[term] + z * (linear[term] + z * square[term]))
    });
    // By the power of y, the coefficients of 1, x and x².
    let in_x = |[one, x, y, xy, xx, yy]: [f64; 6]| [[one, x, xx], [y, xy, 0.0], [yy, 0.0, 0.0]];
    let sylvester = [0, 1, 2].map(|power| {
        DMatrix::from_fn(4, 4, |row, column| {
            let own = in_x(conics[row / 2])[power];
            own.get(column.wrapping_sub(row % 2)).copied().unwrap_or(0.0)
        })
    });
    let mut points = Vec::new();
    for y in singular_at(&sylvester) {
        for [one, x, by_y, xy, xx, yy] in conics {
            let (slope, rest) = (x + xy * y, one + y * (by_y + yy * y));
            let root = (slope * slope - 4.0 * xx * rest).max(0.0).sqrt();
            let half = -0.5 * (slope + root.copysign(slope));
            points.extend([half / xx, rest / half].map(|x| Vector3::new(x, y, z)));
        }
    }
    points
}

/// The root that Newton's method reaches from `point`, if it reaches one.
fn polished(quadrics: &[Quadric; 3], mut point: Vector3<f64>) -> Option<Vector3<f64>> {
    for _ in 0..25 {
        let whole = point.push(1.0);
        let halves = quadrics.map(|quadric| quadric * whole);
        let misses = Vector3::from(halves.map(|half| half.dot(&whole)));
        let slopes = Matrix3::from_rows(&halves.map(|half| 2.0 * half.xyz().transpose()));
        let step = slopes.lu().solve(&misses);
        let is_rounding = quadrics
            .iter()
            .zip(&misses)
            .all(|(q, miss)| miss.abs() <= 1e-14 * (q.abs() * whole.abs()).dot(&whole.abs()));
        if is_rounding || step?.norm() <= 1e-13 * point.norm() {
            return Some(point).filter(|point| point.norm() < 1e6);
        }
        point -= step?;
    }
    None
}

/// Those within a million of the origin, from the nearest. Of a curve of roots it gives a few.
pub fn real_roots(quadrics: &[Quadric; 3]) -> Vec<Vector3<f64>> {
    let mut heights = singular_at(&macaulay(quadrics));
    heights.retain(|z| z.abs() < 1e6);
    heights.push(0.0);
    heights.sort_by(f64::total_cmp);
    heights.dedup_by(|a, b| (*a - *b).abs() < 1e-9);
    let guesses = heights.into_iter().flat_map(|z| meetings(quadrics, z));
    let mut roots = Vec::<Vector3<f64>>::new();
    for root in guesses.filter_map(|guess| polished(quadrics, guess)) {
        if roots.iter().all(|known| (known - root).norm() > 1e-7 * root.norm() + 1e-18) {
            roots.push(root);
        }
    }
    roots.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
    roots
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn no_root_is_missed_that_a_search_finds(entries in prop::collection::vec(-1.0..1.0f64, 48)) {
            let mut quadrics = [0, 16, 32].map(|start| Quadric::from_row_slice(&entries[start..start + 16]));
            quadrics[2].view_mut((0, 0), (2, 2)).fill(0.0);
            quadrics[2].m33 = 0.0;
            let quadrics = quadrics.map(|q| q + q.transpose());
            let roots = real_roots(&quadrics);
            prop_assert!(roots.len() <= 8 && roots.len().is_multiple_of(2));
            for whole in roots.iter().map(|root| root.push(1.0)) {
                prop_assert!(quadrics.iter().all(|q| (q * whole).dot(&whole).abs() < 1e-10 * whole.norm_squared()));
            }
            for start in entries.windows(3).map(|at| 3.0 * Vector3::from_row_slice(at)) {
                if let Some(found) = polished(&quadrics, start) {
                    prop_assert!(roots.iter().any(|root| (root - found).norm() < 1e-7 * found.norm()));
                }
            }
        }
    }
}
