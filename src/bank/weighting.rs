//! From likelihoods to weights. All are logarithms, so nothing underflows; a failed model's is −∞.

use crate::math::log_sum;

/// If all have failed, they stay so.
fn normalised(logarithms: &[f64]) -> Vec<f64> {
    let total = log_sum(logarithms.iter().copied()).max(f64::MIN);
    logarithms.iter().map(|value| value - total).collect()
}

fn products(first: &[f64], second: &[f64]) -> Vec<f64> {
    first.iter().zip(second).map(|(a, b)| a + b).collect()
}

/// Bayes's rule (Linares and others, 2012, equation 33). With no memory, it is their equation 34.
pub struct Bayes {
    log_weights: Vec<f64>,
    /// `None` never forgets.
    memory_s: Option<f64>,
}

impl Bayes {
    pub fn new(models: usize, memory_s: Option<f64>) -> Self {
        Self { log_weights: vec![0.0; models], memory_s }
    }

    pub fn learn(&mut self, log_likelihoods: &[f64], gap_s: f64) -> Vec<f64> {
        if let Some(memory_s) = self.memory_s {
            let kept = if gap_s > 0.0 { (-gap_s / memory_s).exp() } else { 0.0 };
            self.log_weights.iter_mut().filter(|one| one.is_finite()).for_each(|one| *one *= kept);
        }
        self.log_weights = normalised(&products(&self.log_weights, log_likelihoods));
        self.log_weights.clone()
    }
}

#[derive(Clone, Copy)]
pub struct Learning {
    pub first: f64,
    pub least: f64,
    pub decay_s: f64,
}

/// The gating network of a mixture of experts (LaPointe, 2016, equations 3.62 to 3.71).
pub struct Gate {
    synapses: Vec<f64>,
    rates: Vec<f64>,
    learning: Learning,
}

impl Gate {
    pub fn new(experts: usize, learning: Learning) -> Self {
        Self { synapses: vec![0.0; experts], rates: vec![learning.first; experts], learning }
    }

    pub fn log_weights(&self) -> Vec<f64> {
        normalised(&self.synapses)
    }

    /// The likelihood of the whole mixture.
    pub fn mix(&self, log_likelihoods: &[f64]) -> f64 {
        log_sum(products(&self.log_weights(), log_likelihoods).into_iter())
    }

    pub fn learn(&mut self, log_likelihoods: &[f64], gap_s: f64) -> Vec<f64> {
        let failed =
            self.synapses.iter_mut().zip(log_likelihoods).filter(|one| one.1.is_infinite());
        failed.for_each(|(synapse, _)| *synapse = f64::NEG_INFINITY);
        let (before, Learning { least, decay_s, .. }) = (self.log_weights(), self.learning);
        let after = normalised(&products(&before, log_likelihoods));
        for (index, (synapse, rate)) in self.synapses.iter_mut().zip(&mut self.rates).enumerate() {
            let (gate, posterior) = (before[index].exp(), after[index].exp());
            *rate = (*rate - least) * (-(1.0 - posterior) * gap_s / decay_s).exp() + least;
            *synapse += *rate * (posterior - gate);
        }
        self.log_weights()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bayes_multiplies_likelihoods_far_below_the_smallest_double() {
        let mut bayes = Bayes::new(3, None);
        bayes.learn(&[-5000.0, -5000.0 - 2f64.ln(), -9000.0], 0.0);
        let found = bayes.learn(&[-1e4, -1e4 - 2f64.ln(), f64::NEG_INFINITY], 15.0);
        assert!((found[0].exp() - 0.8).abs() < 1e-9 && (found[1].exp() - 0.2).abs() < 1e-9);
        assert_eq!(found[2], f64::NEG_INFINITY);
    }

    #[test]
    fn the_mixture_with_no_memory_has_the_last_likelihoods_alone() {
        let mut mixture = Bayes::new(2, Some(0.0));
        mixture.learn(&[0.0, -50.0], 0.0);
        assert!((mixture.learn(&[0.0, 3f64.ln()], 20.0)[1].exp() - 0.75).abs() < 1e-12);
    }

    #[test]
    fn a_gate_steps_toward_the_posterior_at_the_rate_of_the_errata() {
        let learning = Learning { first: 5.0, least: 0.0, decay_s: 3600.0 };
        let mut gate = Gate::new(2, learning);
        // The posterior is 3/4 and 1/4, so the synapses part by 2 × 5 × 1/4.
        let found = gate.learn(&[3f64.ln(), 0.0], 0.0);
        assert!((found[0] - found[1] - 2.5).abs() < 1e-12);
        let mut gate = Gate::new(3, learning);
        (0..140).for_each(|_| drop(gate.learn(&[0.0; 3], 15.0)));
        assert!((gate.rates[0] - 3.389).abs() < 1e-3);
    }
}
