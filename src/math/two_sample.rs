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
        let points = if weights.iter().all(|&weight| weight == weights[0]) {
            // Integers alone sort twice as fast. This map keeps the order, and is its own inverse.
            let flip = |bits: i64| bits ^ ((bits >> 63) & i64::MAX);
            let mut keys: Vec<_> = values.map(|value| flip(value.to_bits() as i64)).collect();
            keys.sort_unstable();
            keys.into_iter().map(|key| (f64::from_bits(flip(key) as u64), weights[0])).collect()
        } else {
            let mut points: Vec<_> = values.zip(weights.iter().copied()).collect();
            points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            points
        };
        Self { points, effective_size: effective_size(weights) }
    }

    pub fn points(&self) -> &[(f64, f64)] {
        &self.points
    }

    pub fn effective_size(&self) -> f64 {
        self.effective_size
    }

    /// The points from one end inward.
    pub fn inward(&self, side: Side) -> impl Iterator<Item = (f64, f64)> {
        let last = self.points.len().saturating_sub(1);
        (0..self.points.len())
            .map(move |index| self.points[if side == Side::Below { index } else { last - index }])
    }

    /// The value beyond which `probability` lies.
    pub fn quantile(&self, side: Side, probability: f64) -> f64 {
        let mut beyond = 0.0;
        let reached = self.inward(side).find(|(_, weight)| {
            beyond += weight;
            beyond > probability
        });
        reached.unwrap_or(self.points[0]).0
    }

    fn beyond(&self, side: Side, limit: f64) -> f64 {
        let outside =
            self.inward(side).take_while(|(value, _)| side.sign() * (value - limit) > 0.0);
        outside.map(|(_, weight)| weight).sum()
    }

    /// The probability, here and in the `other`, of lying outside the middle 98% of this one by
    /// more than four times its length. For a Gaussian that is over 20 standard deviations.
    pub fn far_out(&self, other: &Self, resolution: f64) -> [f64; 2] {
        let [low, high] = Side::BOTH.map(|side| self.quantile(side, 0.01));
        let reach = 4.0 * (high - low) + resolution;
        [self, other].map(|sample| {
            sample.beyond(Side::Below, low - reach) + sample.beyond(Side::Above, high + reach)
        })
    }

    /// How many times likelier than here the `other` is to lie in this one's tail of `probability`.
    /// The noise floor is a factor either way. `None` if the samples are too small to have such a
    /// tail, or it lies within `resolution`.
    pub fn tail_ratio(
        &self,
        other: &Self,
        side: Side,
        probability: f64,
        resolution: f64,
    ) -> Option<Distance> {
        let limit = self.quantile(side, probability) + side.sign() * resolution;
        let own = self.beyond(side, limit);
        let counts = [self, other].map(|sample| probability * sample.effective_size);
        (own > 0.4 * probability && counts.iter().all(|&count| count > 0.99)).then(|| Distance {
            value: other.beyond(side, limit).abs() / own,
            noise_floor: (1.96 * (counts[0].recip() + counts[1].recip()).sqrt()).exp(),
        })
    }

    /// Where a cut leaves the two parts that Gaussians fit best (Kittler and Illingworth, 1986).
    pub fn best_cut(&self) -> Option<f64> {
        const FEWEST: usize = 16;
        let centre = self.quantile(Side::Below, 0.5);
        let sums = self.points.iter().scan([0.0; 3], |sums, &(value, weight)| {
            let offset = value - centre;
            *sums =
                [sums[0] + weight, sums[1] + weight * offset, sums[2] + weight * offset * offset];
            Some(*sums)
        });
        let sums: Vec<[f64; 3]> = sums.collect();
        let total = *sums.last()?;
        let cost = |[weight, sum, squares]: [f64; 3]| {
            let variance = squares / weight - (sum / weight).powi(2);
            weight * (variance.max(1e-12 * total[2]) / (weight * weight)).ln()
        };
        let cost_at = |last: usize| {
            cost(sums[last]) + cost(std::array::from_fn(|order| total[order] - sums[last][order]))
        };
        let lasts = FEWEST - 1..sums.len().saturating_sub(FEWEST);
        let (lowest, last) =
            lasts.map(|last| (cost_at(last), last)).min_by(|a, b| a.0.total_cmp(&b.0))?;
        // With no valley the criterion only shaves off a tail, where halves would be a better start.
        Some(if lowest < cost(total) - 0.01 { self.points[last].0 } else { centre })
    }
}

/// An end of a distribution.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Below,
    Above,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Below, Self::Above];

    pub fn sign(self) -> f64 {
        if self == Self::Below { -1.0 } else { 1.0 }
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
    fn kolmogorov_smirnov_matches_scipy_with_and_without_ties() {
        let [a, b] = ["a", "b"].map(crate::testing::peer_values::<[Vec<f64>; 3]>);
        let statistics: [f64; 3] = crate::testing::peer_values("statistic");
        for ((a, b), expected) in a.iter().zip(&b).zip(statistics) {
            let [a, b] = [a, b].map(|x| Empirical::new(x.iter().copied(), &equal_weights(x.len())));
            let found = Comparison::new(&a, &b, 0.0).kolmogorov_smirnov().value;
            assert!((found - expected).abs() < 1e-14);
        }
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
    fn tail_ratios_match_theory() {
        let (a, b) = (normals(1, 400_000, 0.0, 1.0), normals(2, 400_000, 0.2, 1.0));
        // Φ(−3.0902 ∓ 0.2) / 0.001.
        for (side, exact) in [(Side::Below, 0.5005), (Side::Above, 1.9248)] {
            let found = a.tail_ratio(&b, side, 1e-3, 0.0).unwrap();
            assert!((found.value / exact).ln().abs() < 2.0 * found.noise_floor.ln());
            assert!((found.noise_floor - 1.149).abs() < 1e-3);
        }
        assert!(normals(1, 500, 0.0, 1.0).tail_ratio(&b, Side::Above, 1e-3, 0.0).is_none());
    }

    #[test]
    fn weights_count_like_repeated_values() {
        let repeated = Empirical::new([1.0, 1.0, 1.0, 2.0].into_iter(), &[0.25; 4]);
        let weighted = Empirical::new([2.0, 1.0].into_iter(), &[0.25, 0.75]);
        assert_eq!(Comparison::new(&repeated, &weighted, 0.0).kolmogorov_smirnov().value, 0.0);
    }
}
