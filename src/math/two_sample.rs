//! Distances between two weighted samples of one variable, each with its noise floor.

use super::{chi_square_quantile, sample::effective_size};

#[derive(Debug, Clone, Copy)]
pub struct Distance {
    pub value: f64,
    /// Two samples of one distribution stay under this 95% of the time.
    pub noise_floor: f64,
}

/// An empirical distribution.
pub struct Empirical {
    /// (value, weight), ascending.
    points: Vec<(f64, f64)>,
    effective_size: f64,
}

impl Empirical {
    /// `weights` sum to one.
    pub fn new(values: impl Iterator<Item = f64>, weights: &[f64]) -> Self {
        let mut points: Vec<_> = values.zip(weights.iter().copied()).collect();
        points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        Self { points, effective_size: effective_size(weights) }
    }

    /// The differential entropy, from the widths of bins of equal probability. The outermost
    /// thousandths are left out, since their widths are chance.
    pub fn entropy_nats(&self) -> f64 {
        const TAIL: f64 = 1e-3;
        let bin_weight = (2.0 / self.effective_size.sqrt()).max(1.0 / 256.0);
        let (mut below, mut entropy, mut start) = (0.0, 0.0, None);
        for &(value, weight) in &self.points {
            below += weight;
            let is_last = below >= 1.0 - TAIL;
            match start {
                None if below >= TAIL => start = Some((value, below)),
                Some((edge, before))
                    if value > edge && (is_last || below - before >= bin_weight) =>
                {
                    entropy += (below - before) * ((value - edge) / (below - before)).ln();
                    start = Some((value, below));
                }
                _ => {}
            }
            if is_last {
                break;
            }
        }
        entropy
    }
}

/// Two empirical distribution functions, side by side.
pub struct Comparison {
    /// Both functions just after each distinct value.
    steps: Vec<(f64, f64)>,
    /// 1/n + 1/m.
    inverse_size: f64,
}

impl Comparison {
    /// Values closer than `resolution` count as equal, so that rounding is not a difference.
    pub fn new(a: &Empirical, b: &Empirical, resolution: f64) -> Self {
        let mut steps = Vec::with_capacity(a.points.len() + b.points.len());
        let (mut rest_a, mut rest_b) = (&a.points[..], &b.points[..]);
        let (mut below_a, mut below_b) = (0.0, 0.0);
        let next = |points: &[(f64, f64)]| points.first().map_or(f64::INFINITY, |point| point.0);
        while next(rest_a).min(next(rest_b)).is_finite() {
            let limit = next(rest_a).min(next(rest_b)) + resolution;
            for (rest, below) in [(&mut rest_a, &mut below_a), (&mut rest_b, &mut below_b)] {
                while next(rest) <= limit {
                    *below += rest[0].1;
                    *rest = &rest[1..];
                }
            }
            steps.push((below_a, below_b));
        }
        Self { steps, inverse_size: 1.0 / a.effective_size + 1.0 / b.effective_size }
    }

    /// The Kolmogorov-Smirnov statistic: the largest gap between the two functions.
    pub fn kolmogorov_smirnov(&self) -> Distance {
        const KOLMOGOROV_95: f64 = 1.3581;
        Distance {
            value: self.steps.iter().fold(0.0, |gap, (a, b)| (a - b).abs().max(gap)),
            noise_floor: (KOLMOGOROV_95 * self.inverse_size.sqrt()).min(1.0),
        }
    }

    /// The Kullback-Leibler divergence D(a ‖ b) in nats, over bins of equal pooled probability.
    pub fn kullback_leibler(&self) -> Distance {
        let bins = (self.inverse_size.recip().sqrt() / 2.0).clamp(2.0, 128.0).floor();
        // Half a point in every bin keeps an empty one from making the divergence infinite.
        let padding = 0.25 * self.inverse_size;
        let (mut sum, mut filled, mut start) = (0.0, 0.0, (0.0, 0.0));
        for (index, &(a, b)) in self.steps.iter().enumerate() {
            let (p, q) = (a - start.0, b - start.1);
            if 0.5 * (a + b) >= (filled + 1.0) / bins || index + 1 == self.steps.len() {
                sum += (p + padding) * ((p + padding) / (q + padding)).ln();
                filled += 1.0;
                start = (a, b);
            }
        }
        let degrees_of_freedom = f64::max(filled - 1.0, 1.0);
        Distance {
            value: f64::max(sum / (1.0 + filled * padding), 0.0),
            noise_floor: 0.5 * self.inverse_size * chi_square_quantile(degrees_of_freedom, 1.6449),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{
        random::{Stream, normal},
        sample::equal_weights,
    };

    fn normals(seed: u64, count: usize, mean: f64, sigma: f64) -> Empirical {
        let mut generator = Stream::new(seed).generator();
        let values = (0..count).map(|_| mean + sigma * normal(&mut generator));
        Empirical::new(values, &equal_weights(count))
    }

    #[test]
    fn distances_between_normals_match_theory() {
        let a = normals(1, 200_000, 0.0, 1.0);
        let shifted = Comparison::new(&a, &normals(2, 200_000, 0.5, 1.0), 0.0);
        // 2Φ(0.25) − 1, and 0.5² / 2.
        assert!((shifted.kolmogorov_smirnov().value - 0.19741).abs() < 0.005);
        assert!((shifted.kullback_leibler().value - 0.125).abs() < 0.005);
        // ln 2 + 1/8 − 1/2; the other direction would give 0.807.
        let wider = Comparison::new(&a, &normals(3, 200_000, 0.0, 2.0), 0.0);
        assert!((wider.kullback_leibler().value - 0.3181).abs() < 0.01);
    }

    #[test]
    fn noise_floors_are_passed_one_time_in_twenty() {
        let mut passed = [0, 0];
        for seed in 0..1000 {
            let (a, b) = (normals(seed, 2000, 0.0, 1.0), normals(seed + 1000, 1000, 0.0, 1.0));
            let comparison = Comparison::new(&a, &b, 0.0);
            let distances = [comparison.kolmogorov_smirnov(), comparison.kullback_leibler()];
            for (count, distance) in passed.iter_mut().zip(distances) {
                *count += usize::from(distance.value > distance.noise_floor);
            }
        }
        assert!(passed.iter().all(|count| (25..=75).contains(count)), "{passed:?}");
    }

    #[test]
    fn the_entropy_of_a_normal_matches_theory() {
        let exact = 0.5 * (std::f64::consts::TAU * std::f64::consts::E * 9.0).ln();
        assert!((normals(1, 100_000, 5.0, 3.0).entropy_nats() - exact).abs() < 0.02);
    }

    #[test]
    fn weights_count_like_repeated_values() {
        let repeated = Empirical::new([1.0, 1.0, 1.0, 2.0].into_iter(), &[0.25; 4]);
        let weighted = Empirical::new([2.0, 1.0].into_iter(), &[0.25, 0.75]);
        assert_eq!(Comparison::new(&repeated, &weighted, 0.0).kolmogorov_smirnov().value, 0.0);
    }
}
