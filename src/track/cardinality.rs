//! The distribution of the number of objects, and the CPHD's update of it (Vo, Vo and Cantoni,
//! 2007; LeGrand, 2015, equations 6.11 to 6.25). All is in logarithms, since 200! is no float.

use crate::math::log_sum;

const NEVER: f64 = f64::NEG_INFINITY;

/// By number. It grows with births, so it needs no upper limit.
#[derive(Clone)]
pub struct Cardinality(Vec<f64>);

/// What the weights of the components are multiplied by.
pub struct Factors {
    pub missed: f64,
    /// By detection.
    pub detected: Vec<f64>,
}

fn log_factorials(count: usize) -> Vec<f64> {
    (0..count).map(|n| libm::lgamma(n as f64 + 1.0)).collect()
}

/// Where 0⁰ is 1.
fn log_power(log_base: f64, exponent: usize) -> f64 {
    if exponent == 0 { 0.0 } else { log_base * exponent as f64 }
}

fn log_add(first: f64, second: f64) -> f64 {
    let (low, high) = (first.min(second), first.max(second));
    if low == NEVER { high } else { high + (low - high).exp().ln_1p() }
}

impl Cardinality {
    /// In proportion to these.
    pub fn of(probabilities: impl IntoIterator<Item = f64>) -> Self {
        Self::normalised(probabilities.into_iter().map(f64::ln).collect())
    }

    pub fn between(least: usize, most: usize) -> Self {
        Self::of((0..=most).map(|number| f64::from(number >= least)))
    }

    pub fn poisson(mean: f64) -> Self {
        let factorials = log_factorials((mean + 12.0 * mean.sqrt()) as usize + 40);
        Self::normalised(
            factorials
                .iter()
                .enumerate()
                .map(|(n, below)| log_power(mean.ln(), n) - below)
                .collect(),
        )
    }

    fn normalised(mut logarithms: Vec<f64>) -> Self {
        const NEGLIGIBLE: f64 = -100.0;
        let total = log_sum(logarithms.iter().copied());
        logarithms.iter_mut().for_each(|logarithm| *logarithm -= total);
        logarithms.truncate(1 + logarithms.iter().rposition(|&one| one > NEGLIGIBLE).unwrap_or(0));
        Self(logarithms)
    }

    pub fn probabilities(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|logarithm| logarithm.exp())
    }

    pub fn likeliest(&self) -> usize {
        crate::math::leader(&self.0)
    }

    /// Each object stays with this probability.
    pub fn survive(&mut self, probability: f64) {
        let (factorials, stays, goes) =
            (log_factorials(self.0.len()), probability.ln(), (-probability).ln_1p());
        let left = |after: usize| {
            log_sum((after..self.0.len()).map(|before| {
                let ways = factorials[before] - factorials[after] - factorials[before - after];
                self.0[before] + ways + log_power(stays, after) + log_power(goes, before - after)
            }))
        };
        *self = Self::normalised((0..self.0.len()).map(left).collect());
    }

    pub fn add(&mut self, births: &Self) {
        let sum =
            |total: usize| {
                let ways = births.0.iter().enumerate();
                log_sum(ways.filter_map(|(born, chance)| {
                    Some(chance + self.0.get(total.checked_sub(born)?)?)
                }))
            };
        *self = Self::normalised((0..self.0.len() + births.0.len() - 1).map(sum).collect());
    }

    /// Of the intensity's `total` weight, `missed` goes undetected. Each of the `ratios` is the
    /// density that it gives a detection over that of the false alarms, whose number is Poisson.
    pub fn update(&mut self, total: f64, missed: f64, ratios: &[f64]) -> Factors {
        let (size, factorials) = (self.0.len(), log_factorials(self.0.len()));
        let (missed, shares) =
            ((missed / total).ln(), Vec::from_iter(ratios.iter().map(|one| (one / total).ln())));
        // The ways in which so many of a number of objects are singled out, and the rest are
        // missed.
        let ways = |number: usize, found: usize| {
            factorials[number] - factorials[number - found] + log_power(missed, number - found)
        };
        // The elementary symmetric functions of the first few detections, for each few.
        let mut symmetric = vec![vec![0.0]];
        for share in &shares {
            let last = &symmetric[symmetric.len() - 1];
            let next = (1..size.min(last.len() + 1)).map(|order| {
                log_add(last.get(order).copied().unwrap_or(NEVER), share + last[order - 1])
            });
            symmetric.push([0.0].into_iter().chain(next).collect());
        }
        let of_all = &symmetric[shares.len()];
        let posterior = Vec::from_iter((0..size).map(|number| {
            let terms = of_all.iter().take(number + 1).enumerate();
            self.0[number] + log_sum(terms.map(|(found, function)| function + ways(number, found)))
        }));
        let evidence = log_sum(posterior.iter().copied());
        if total == 0.0 || !evidence.is_finite() {
            *self = Self::between(0, 0);
            return Factors { missed: 0.0, detected: vec![0.0; ratios.len()] };
        }
        // ⟨Ψ¹, p⟩ is linear in those functions. Its coefficients take up the detections from the
        // last back, so leaving out each in turn costs no more than the update, and subtracts
        // nothing.
        let mut coefficients = Vec::from_iter((0..=of_all.len()).map(|found| {
            log_sum((found + 1..size).map(|number| self.0[number] + ways(number, found + 1)))
        }));
        let factor = |logarithm: f64| (logarithm - evidence).exp().min(f64::MAX) / total;
        let mut detected = vec![0.0; shares.len()];
        for (index, share) in shares.iter().enumerate().rev() {
            detected[index] =
                factor(log_sum(symmetric[index].iter().zip(&coefficients).map(|(a, b)| a + b)));
            for order in 0..coefficients.len() - 1 {
                coefficients[order] = log_add(coefficients[order], share + coefficients[order + 1]);
            }
        }
        *self = Self::normalised(posterior);
        Factors { missed: factor(coefficients[0]), detected }
    }
}
