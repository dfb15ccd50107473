//! The bend that is left in a cloud's thin directions, as a sparse triangular polynomial.
//!
//! A fitted orbit is often ten thousand times wider one way than another. Even in elements the thin
//! directions then curve along the wide ones, and no linear map makes the two independent.

use nalgebra::DMatrix;

use crate::math::sample;

/// Component `target` gains `coefficient` times a product of components that come before it.
#[derive(Debug, Clone, PartialEq, bincode::Encode, bincode::Decode)]
pub struct Term {
    pub target: u8,
    /// Components counted from one; zero stands for no factor.
    pub factors: [u8; 3],
    pub coefficient: f32,
}

fn product(factors: [u8; 3], point: &[f64]) -> f64 {
    factors
        .iter()
        .filter(|&&factor| factor > 0)
        .map(|&factor| point[usize::from(factor) - 1])
        .product()
}

impl Term {
    fn value(&self, point: &[f64]) -> f64 {
        f64::from(self.coefficient) * product(self.factors, point)
    }
}

/// `terms` are in order of target, so each finds its factors already bent.
pub fn apply(terms: &[Term], point: &mut [f64]) {
    terms.iter().for_each(|term| point[usize::from(term.target)] += term.value(point));
}

pub fn remove(terms: &[Term], point: &mut [f64]) {
    terms.iter().rev().for_each(|term| point[usize::from(term.target)] -= term.value(point));
}

/// Whether decoded terms make sense for points of this size.
pub fn is_valid(terms: &[Term], components: usize) -> bool {
    let fits = |term: &Term| {
        let triangular = term.factors.iter().all(|&factor| factor <= term.target);
        triangular && usize::from(term.target) < components && term.coefficient.is_finite()
    };
    terms.iter().all(fits) && terms.is_sorted_by_key(|term| term.target)
}

/// The terms, up to cubic, by which wider principal components explain thinner ones.
pub fn fit(components: &DMatrix<f64>, weights: &[f64]) -> Vec<Term> {
    // Enough to find any bend that matters.
    const MOST_POINTS: usize = 20_000;
    let size = components.nrows() as u8;
    let lower = (0..size).flat_map(|c| (0..=c).flat_map(move |b| (0..=b).map(move |a| [a, b, c])));
    let monomials: Vec<_> = lower.skip(1).chain([[0, 0, size]]).collect();
    let chosen: Vec<_> = (0..weights.len()).step_by(weights.len().div_ceil(MOST_POINTS)).collect();
    let mut weights: Vec<_> = chosen.iter().map(|&index| weights[index]).collect();
    sample::normalise(&mut weights);
    let mut features = DMatrix::from_fn(monomials.len(), chosen.len(), |row, column| {
        product(monomials[row], components.column(chosen[column]).as_slice())
    });
    let mean = sample::mean(&features, &weights);
    for (mut feature, weight) in features.column_iter_mut().zip(&weights) {
        feature -= &mean;
        feature *= weight.sqrt();
    }
    let covariance = &features * features.transpose();
    // Five standard errors, and a share of the variance that could be seen in a score.
    let least_gain = (25.0 / sample::effective_size(&weights)).max(0.002);
    let terms_of = |target: u8| {
        let row = monomials.iter().take_while(|&&factors| factors != [0, 0, target + 1]).count();
        let selected =
            forward_selection(covariance.view((0, 0), (row + 1, row + 1)).into(), least_gain);
        let monomials = &monomials;
        selected.into_iter().map(move |(row, coefficient)| Term {
            target,
            factors: monomials[row],
            coefficient: coefficient as f32,
        })
    };
    (1..size).flat_map(terms_of).collect()
}

/// Regresses the last variable on the others, adding the most useful one while it removes
/// `least_gain` of the variance that is left. Returns their indices and coefficients.
fn forward_selection(mut swept: DMatrix<f64>, least_gain: f64) -> Vec<(usize, f64)> {
    const MOST_TERMS: usize = 12;
    let (last, variances) = (swept.nrows() - 1, swept.diagonal());
    let mut selected = Vec::new();
    // Below this, what is left is the rounding of the covariance.
    while selected.len() < MOST_TERMS && swept[(last, last)] > 1e-10 * variances[last] {
        let fresh =
            (0..last).filter(|&i| !selected.contains(&i) && swept[(i, i)] > 1e-9 * variances[i]);
        let gains =
            fresh.map(|i| (i, swept[(i, last)].powi(2) / swept[(i, i)] / swept[(last, last)]));
        let Some((pivot, _)) =
            gains.filter(|gain| gain.1 > least_gain).max_by(|a, b| a.1.total_cmp(&b.1))
        else {
            break;
        };
        // One step of Gauss-Jordan elimination.
        let row = swept.row(pivot) / swept[(pivot, pivot)];
        swept -= swept.column(pivot) * &row;
        swept.set_row(pivot, &row);
        selected.push(pivot);
    }
    selected.into_iter().map(|index| (index, swept[(index, last)])).collect()
}
