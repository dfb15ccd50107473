//! The bend that is left in a cloud's thin directions, as a sparse triangular map.
//!
//! A fitted orbit is often ten thousand times wider one way than another. Even in elements the thin
//! directions then curve along the wide ones, and no linear map makes the two independent. Under J2
//! they also ripple with the longitude, so the map has harmonics as well as powers.

use nalgebra::DMatrix;

use super::format1::FIRST_HARMONIC;
use crate::math::{sample, weighted::Sample};

/// Of a cloud that can be bent, and so stored.
pub const MOST_COMPONENTS: usize = FIRST_HARMONIC as usize - 1;
const FACTORS: u8 = FIRST_HARMONIC + 2 * 4;

#[derive(Debug, Clone, PartialEq)]
pub struct Bend {
    /// The phase is this many radians times the first component.
    pub phase_rad: f32,
    /// In order of target, so that each finds its factors already bent.
    pub terms: Vec<Term>,
}

/// Component `target` gains `coefficient` times a product of factors that come before it.
#[derive(Debug, Clone, PartialEq)]
pub struct Term {
    pub target: u8,
    pub factors: [u8; 3],
    pub coefficient: f32,
}

/// The value of every factor at one point.
struct Factors([f64; FACTORS as usize]);

impl Factors {
    fn at(point: &[f64], phase_rad: f32) -> Self {
        let mut values = [1.0; FACTORS as usize];
        values[1..=point.len()].copy_from_slice(point);
        let ((sin, cos), mut last) = ((f64::from(phase_rad) * point[0]).sin_cos(), [1.0, 0.0]);
        for pair in values[usize::from(FIRST_HARMONIC)..].chunks_exact_mut(2) {
            last = [last[0] * cos - last[1] * sin, last[1] * cos + last[0] * sin];
            pair.copy_from_slice(&last);
        }
        Self(values)
    }

    fn product(&self, factors: [u8; 3]) -> f64 {
        factors.iter().map(|&factor| self.0[usize::from(factor)]).product()
    }
}

/// The products that may explain a component, in runs that each begin with a component alone.
fn products(components: u8) -> Vec<[u8; 3]> {
    let ending_in = |c: u8| {
        let powers = (0..=c).flat_map(move |b| (0..=b).map(move |a| [a, b, c]));
        let harmonics = FIRST_HARMONIC..FACTORS;
        let plain = harmonics.clone().filter(move |_| c == 1).map(|harmonic| [0, 0, harmonic]);
        powers.chain(plain).chain(harmonics.map(move |harmonic| [0, c, harmonic]))
    };
    (1..components).flat_map(ending_in).chain([[0, 0, components]]).collect()
}

impl Bend {
    pub fn apply(&self, points: &mut DMatrix<f64>) {
        self.add(points, self.terms.iter(), 1.0);
    }

    pub fn remove(&self, points: &mut DMatrix<f64>) {
        self.add(points, self.terms.iter().rev(), -1.0);
    }

    fn add<'a>(
        &self,
        points: &mut DMatrix<f64>,
        terms: impl Iterator<Item = &'a Term> + Clone,
        sign: f64,
    ) {
        for point in sample::points_mut(points) {
            let mut factors = Factors::at(point, self.phase_rad);
            for term in terms.clone() {
                factors.0[usize::from(term.target) + 1] +=
                    sign * f64::from(term.coefficient) * factors.product(term.factors);
            }
            point.copy_from_slice(&factors.0[1..=point.len()]);
        }
    }

    /// Whether decoded terms make sense for points of this size.
    pub fn is_valid(&self, components: usize) -> bool {
        let fits = |term: &Term| {
            let is_earlier =
                |factor| factor <= term.target || (FIRST_HARMONIC..FACTORS).contains(&factor);
            term.factors.into_iter().all(is_earlier)
                && (1..components).contains(&usize::from(term.target))
                && term.coefficient.is_finite()
        };
        self.phase_rad.is_finite()
            && self.terms.iter().all(fits)
            && self.terms.is_sorted_by_key(|term| term.target)
    }

    /// The terms by which earlier white `components` explain later ones, at most `most_terms` for
    /// each. `None` if they are straight.
    pub fn fit(components: &Sample, phase_rad: f32, most_terms: usize) -> Option<Self> {
        let products = products(components.dimension() as u8);
        let mut features = DMatrix::zeros(products.len(), components.count());
        for (features, (point, _)) in sample::points_mut(&mut features).zip(components.iter()) {
            let factors = Factors::at(point, phase_rad);
            features
                .iter_mut()
                .zip(&products)
                .for_each(|(value, &of)| *value = factors.product(of));
        }
        let covariance = sample::covariance(features, &components.weights).1;
        // Five standard errors, and a share of the variance that could be seen in a score.
        let least_gain = (25.0 / components.effective_size()).max(0.001);
        let mut terms = Vec::new();
        for target in 1..components.dimension() as u8 {
            let rows = 1 + products.iter().take_while(|&&of| of != [0, 0, target + 1]).count();
            let leading = covariance.view((0, 0), (rows, rows)).into();
            terms.extend(forward_selection(leading, least_gain, most_terms).into_iter().map(
                |(row, coefficient)| Term {
                    target,
                    factors: products[row],
                    coefficient: coefficient as f32,
                },
            ));
        }
        (!terms.is_empty()).then_some(Self { phase_rad, terms })
    }
}

/// Regresses the last variable on the others, adding the most useful one while it removes
/// `least_gain` of the variance that is left. Returns their indices and coefficients.
fn forward_selection(
    mut swept: DMatrix<f64>,
    least_gain: f64,
    most_terms: usize,
) -> Vec<(usize, f64)> {
    let (last, variances) = (swept.nrows() - 1, swept.diagonal());
    let mut selected = Vec::new();
    // Below this, what is left is the rounding of the covariance.
    while selected.len() < most_terms && swept[(last, last)] > 1e-10 * variances[last] {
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
