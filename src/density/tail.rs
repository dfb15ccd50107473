//! What lies beyond the end of a histogram, as a generalised Pareto distribution.
//!
//! Almost any tail tends to one (Pickands, 1975): a negative shape ends, zero falls exponentially,
//! and a positive one falls as a power.

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tail {
    pub scale: f32,
    pub shape: f32,
}

impl Tail {
    /// By probability-weighted moments (Hosking and Wallis, 1987). `excesses` are distances beyond
    /// the end with their weights, farthest first.
    pub fn fit(excesses: &[(f64, f64)], heaviest_shape: f64) -> Self {
        let total: f64 = excesses.iter().map(|excess| excess.1).sum();
        let (mut beyond, mut mean, mut moment) = (0.0, 0.0, 0.0);
        for &(excess, weight) in excesses {
            let share = weight / total;
            mean += share * excess;
            moment += share * excess * (beyond + 0.5 * share);
            beyond += share;
        }
        if mean <= 0.0 {
            return Self { scale: f32::MIN_POSITIVE, shape: 0.0 };
        }
        // A tail that ends must reach past the farthest point.
        let reach = excesses[0].0 * (1.0 + 2.0 / excesses.len() as f64);
        let lightest_shape = f64::max(-mean / (reach - mean), -2.0);
        let shape = (2.0 - mean / (mean - 2.0 * moment)).max(lightest_shape).min(heaviest_shape);
        Self { scale: ((mean * (1.0 - shape)) as f32).max(f32::MIN_POSITIVE), shape: shape as f32 }
    }

    pub fn is_valid(self) -> bool {
        self.scale > 0.0 && self.scale.is_finite() && (-2.0..1.0).contains(&self.shape)
    }

    /// The excess beyond which this `share` of the tail lies.
    pub fn excess(self, share: f64) -> f64 {
        let (shape, depth) = (f64::from(self.shape), -share.ln());
        f64::from(self.scale) * if shape == 0.0 { depth } else { (shape * depth).exp_m1() / shape }
    }

    pub fn log_density(self, excess: f64) -> f64 {
        let (shape, scale) = (f64::from(self.shape), f64::from(self.scale));
        let scaled = excess / scale;
        let depth =
            if shape == 0.0 { scaled } else { (shape * scaled).max(-0.999_999).ln_1p() / shape };
        -(1.0 + shape) * depth - scale.ln()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uniform_exponential_and_power_tails_are_recognised() {
        let uniform: fn(f64) -> f64 = |share| 3.0 * (1.0 - share);
        let exponential = |share: f64| -3.0 * share.ln();
        let power = |share: f64| 12.0 * (share.powf(-0.25) - 1.0);
        for (excess, shape) in [(uniform, -1.0), (exponential, 0.0), (power, 0.25)] {
            let excesses: Vec<_> =
                (0..5000).map(|i| (excess((f64::from(i) + 0.5) / 5e3), 1.0)).collect();
            let tail = Tail::fit(&excesses, 0.5);
            assert!(
                (tail.shape - shape).abs() < 0.01 && (tail.scale - 3.0).abs() < 0.02,
                "{tail:?}"
            );
            assert!((tail.excess(1e-3) / excess(1e-3) - 1.0).abs() < 0.02);
            assert!((tail.log_density(0.0) + 3f64.ln()).abs() < 0.01);
        }
    }
}
