//! Mathematics that knows nothing of orbits.

pub mod assignment;
mod box_muller;
pub mod classifier;
pub mod gaussian;
pub mod gaussian_sum;
mod gram_schmidt;
mod kd_tree;
pub mod lanes;
pub mod mixture;
pub mod neighbours;
pub mod quadrics;
pub mod random;
pub mod sample;
pub mod shape;
pub mod simd;
pub mod square_root;
pub mod transpose;
pub mod two_sample;
pub mod uniform_mixture;
pub mod wavelet;
pub mod weighted;

use std::{
    f64::consts::{PI, SQRT_2, TAU},
    sync::LazyLock,
};

/// Columns per parallel task. Fixed, so that sums and draws do not depend on the thread count.
pub const CHUNK: usize = 4096;

/// The places and weights of a rule for integrals from 0 to 1.
pub static GAUSS_LEGENDRE: LazyLock<[(f64, f64); 16]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        let (mut x, mut slope) = ((PI * (index as f64 + 0.75) / 16.5).cos(), 0.0);
        for _ in 0..6 {
            let next = |(before, last): (f64, f64), n: f64| {
                (last, ((2.0 * n - 1.0) * x * last - (n - 1.0) * before) / n)
            };
            let (before, last) = (2..=16).map(f64::from).fold((1.0, x), next);
            slope = 16.0 * (before - x * last) / (1.0 - x * x);
            x -= last / slope;
        }
        (0.5 * (1.0 + x), 1.0 / ((1.0 - x * x) * slope * slope))
    })
});

/// The same angle in [−π, π].
pub fn wrap_angle(angle_rad: f64) -> f64 {
    angle_rad - TAU * (angle_rad / TAU).round()
}

/// The logarithm of a sum, from those of its terms. That of nothing is −∞.
pub fn log_sum(logarithms: impl Iterator<Item = f64> + Clone) -> f64 {
    let largest = logarithms.clone().fold(f64::MIN, f64::max);
    largest + logarithms.map(|value| (value - largest).exp()).sum::<f64>().ln()
}

/// Linear between the `sorted` values, as NumPy, R and DuckDB have it.
pub fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let place = probability * (sorted.len() - 1) as f64;
    let [low, high] = [place.floor(), place.ceil()].map(|index| sorted[index as usize]);
    low + (high - low) * place.fract()
}

/// The index of the first of the largest.
pub fn leader(values: &[f64]) -> usize {
    (0..values.len()).fold(0, |best, index| if values[index] > values[best] { index } else { best })
}

/// The probability that a standard normal is below `z`.
pub fn normal_below(z: f64) -> f64 {
    0.5 * libm::erfc(-z / SQRT_2)
}

pub fn normal_density(z: f64) -> f64 {
    (-0.5 * z * z).exp() / TAU.sqrt()
}

/// Where `is_past` turns true on the way from `start` to `end`.
pub fn bisect(mut start: f64, mut end: f64, is_past: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..64 {
        let middle = 0.5 * (start + end);
        *(if is_past(middle) { &mut end } else { &mut start }) = middle;
    }
    end
}

/// The χ² value that is as unlikely as `z` standard deviations (Wilson and Hilferty, 1931).
pub fn chi_square_quantile(degrees_of_freedom: f64, z: f64) -> f64 {
    let variance = 2.0 / (9.0 * degrees_of_freedom);
    degrees_of_freedom * (1.0 - variance + z * variance.sqrt()).powi(3)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chi_square_quantiles_match_the_tables() {
        assert!((chi_square_quantile(10.0, 1.6449) - 18.307).abs() < 0.02);
        assert!((chi_square_quantile(100.0, 3.0902) - 149.449).abs() < 0.1);
    }
}
