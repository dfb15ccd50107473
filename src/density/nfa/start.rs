//! The first posterior: each source is what the earlier ones leave unexplained of a component.
//!
//! In a bent cloud, a later principal component is mostly a function of the first. Taken as a
//! source as it is, it leaves the optimiser a long and narrow valley to descend.

use nalgebra::{DMatrix, DVector, RowDVector};

use super::{
    batch,
    cost::Data,
    posterior::{Posterior, Shape},
    priors,
};
use crate::math::random::{Generator, normal};

/// The first noise, as a share of the widths that it must not blur.
const NOISE_SHARE: f64 = 0.1;

/// A hidden unit that reads a single source.
struct Unit {
    source: usize,
    weight: f64,
    bias: f64,
}

pub fn first_posterior(
    points: &DMatrix<f64>,
    data: &Data,
    shape: Shape,
    generator: &mut Generator,
) -> Posterior {
    let mut shared = DVector::zeros(2 * shape.unknowns());
    let (means, widths) = fit_in_turn(points, shape, first_units(shape, generator), &mut shared);
    let mut sources = means.resize_vertically(2 * shape.sources, 1.0);
    for (k, &width) in widths.iter().enumerate() {
        let mut noise = width;
        if k < shape.sources.min(shape.hidden) {
            // A source must be known well enough to place the points within the later widths.
            noise = NOISE_SHARE * widths[k..].iter().copied().fold(width, f64::min);
            sources.row_mut(shape.sources + k).fill((noise / width).powi(2));
        }
        shared[shape.noise(k)] = noise.ln();
    }
    match_priors(shape, &mut shared);
    let mut posterior = Posterior { shape, shared, sources: batch::pack(&sources) };
    balance_variances(&mut posterior, data);
    posterior
}

/// Sets the means of the weights. Returns the sources, and the width of what each component adds.
fn fit_in_turn(
    points: &DMatrix<f64>,
    shape: Shape,
    mut units: Vec<Unit>,
    shared: &mut DVector<f64>,
) -> (DMatrix<f64>, Vec<f64>) {
    let (mut sources, mut widths) = (DMatrix::zeros(shape.sources, points.ncols()), Vec::new());
    // A unit's values stay zero until its source is known. The last row carries the bias.
    let mut values = DMatrix::zeros(shape.hidden, points.ncols()).insert_row(shape.hidden, 1.0);
    for (k, component) in points.row_iter().enumerate() {
        let (outer, rest) = regress(&component.into(), &values);
        shared.rows_mut(shape.outer(k, 0), shape.hidden + 1).copy_from(&outer);
        let width = rms(&rest);
        widths.push(width);
        if k < shape.sources.min(shape.hidden) {
            // Even the farthest point must be within the range of the carrier's tanh.
            let carrier = units[k].weight.min(0.5 * width / rest.amax());
            units[k].weight = carrier;
            shared[shape.outer(k, k)] = width / carrier;
            sources.set_row(k, &rest.map(|rest| (carrier * rest / width).atanh() / carrier));
            for (j, unit) in units.iter().enumerate().filter(|(_, unit)| unit.source == k) {
                values.set_row(j, &sources.row(k).map(|s| (unit.weight * s + unit.bias).tanh()));
            }
        }
    }
    for (j, unit) in units.iter().enumerate() {
        shared[shape.inner(j, unit.source)] = unit.weight;
        shared[shape.inner(j, shape.sources)] = unit.bias;
    }
    (sources, widths)
}

/// Gives each prior the spread of what it governs.
fn match_priors(shape: Shape, shared: &mut DVector<f64>) {
    for j in 0..shape.hidden {
        let column = RowDVector::from_fn(shape.outputs, |_, k| shared[shape.outer(k, j)]);
        shared[shape.outer_scale(j)] = rms(&column).ln();
    }
    for i in 0..shape.sources {
        let column = RowDVector::from_fn(shape.hidden, |_, j| shared[shape.inner(j, i)]);
        shared[shape.source_scale(i)] = rms(&column).ln();
    }
    for (family, members) in priors::families(shape) {
        let (values, top) = (shared.select_rows(&members), shape.hyperparameters(family));
        shared[top] = values.mean();
        // A family of one has no spread.
        shared[top + 1] = (values.variance() + 0.1).sqrt().ln();
    }
}

/// C_p is nearly linear in small variances, so one fixed-point step puts them all in place.
fn balance_variances(posterior: &mut Posterior, data: &Data) {
    const TINY_LOG: f64 = -20.0;
    const LARGEST_LOG: f64 = -3.0;
    let count = posterior.shape.unknowns();
    posterior.shared.rows_mut(count, count).fill(TINY_LOG);
    let gradient = data.cost(posterior, 0).gradient;
    for at in count..2 * count {
        posterior.shared[at] = (TINY_LOG - (1.0 + 2.0 * gradient[at]).ln()).min(LARGEST_LOG);
    }
}

/// A nearly linear unit to carry each source, then curved ones, half of them for the first source.
fn first_units(shape: Shape, generator: &mut Generator) -> Vec<Unit> {
    let unit = |j: usize| match j.checked_sub(shape.sources) {
        None => Unit { source: j, weight: 0.05, bias: 0.0 },
        Some(extra) => Unit {
            source: if extra % 2 == 0 { 0 } else { extra / 2 % shape.sources },
            weight: 0.3 * (0.3 * normal(generator)).exp(),
            bias: 0.7 * normal(generator),
        },
    };
    (0..shape.hidden).map(unit).collect()
}

/// Never zero, so that it has a logarithm.
fn rms(values: &RowDVector<f64>) -> f64 {
    (values.norm_squared() / values.len() as f64).sqrt().max(1e-4)
}

/// The weights of the rows of `values` that explain `target`, and what they leave. Each weight has
/// a prior of its own, which shuts out the rows that do not help (Tipping, 2001).
fn regress(target: &RowDVector<f64>, values: &DMatrix<f64>) -> (DVector<f64>, RowDVector<f64>) {
    const ROUNDS: usize = 10;
    const LEAST_PRECISION: f64 = 0.1;
    const MOST_PRECISION: f64 = 1e8;
    let (gram, moments) = (values * values.transpose(), values * target.transpose());
    let (mut weights, mut rest) = (DVector::zeros(values.nrows()), target.clone());
    let mut precisions = DVector::repeat(values.nrows(), LEAST_PRECISION);
    for _ in 0..ROUNDS {
        let ridge = &precisions * rms(&rest).powi(2);
        let Some(factor) = (&gram + DMatrix::from_diagonal(&ridge)).cholesky() else { break };
        weights = factor.solve(&moments);
        rest = target - weights.tr_mul(values);
        let inverse = factor.inverse();
        for (j, precision) in precisions.iter_mut().enumerate() {
            let determined = 1.0 - ridge[j] * inverse[(j, j)];
            *precision = (determined / weights[j].powi(2).max(f64::MIN_POSITIVE))
                .clamp(LEAST_PRECISION, MOST_PRECISION);
        }
    }
    (weights, rest)
}
