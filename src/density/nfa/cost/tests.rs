//! The cost and its gradient against their definitions.

use super::*;
use crate::{
    density::nfa::posterior::{Family, Shape},
    math::{
        random::{Stream, normal},
        simd::available_levels,
    },
};

const SHAPE: Shape = Shape { sources: 2, hidden: 3, outputs: 3 };
/// Not a multiple of eight, so that there is padding.
const COUNT: usize = 11;

/// Arbitrary points and an arbitrary posterior, with variances near `variance`.
fn example(variance: f64) -> (DMatrix<f64>, Posterior) {
    let mut generator = Stream::new(1).generator();
    let mut draw = |is_mean: bool| match is_mean {
        true => 0.6 * normal(&mut generator),
        false => variance.ln() + 0.3 * normal(&mut generator),
    };
    let points = DMatrix::from_fn(SHAPE.outputs, COUNT, |_, _| draw(true));
    let shared = DVector::from_fn(2 * SHAPE.unknowns(), |at, _| draw(at < SHAPE.unknowns()));
    let source = |i, _| if i < SHAPE.sources { draw(true) } else { draw(false).exp() };
    let sources = batch::pack(&DMatrix::from_fn(2 * SHAPE.sources, COUNT, source));
    (points, Posterior { shape: SHAPE, shared, sources })
}

fn slope(data: &Data, posterior: &Posterior, nudge: impl Fn(&mut Posterior, f64)) -> f64 {
    let [down, up] = [-1e-5, 1e-5].map(|step| {
        let mut moved = posterior.clone();
        nudge(&mut moved, step);
        data.cost(&mut moved, 0).nats
    });
    (up - down) / 2e-5
}

#[test]
fn the_gradient_matches_finite_differences() {
    let (points, mut posterior) = example(0.1);
    let data = Data::new(&points);
    for (at, gradient) in data.cost(&mut posterior, 0).gradient.iter().enumerate() {
        let expected = slope(&data, &posterior, |moved, step| moved.shared[at] += step);
        assert!((gradient - expected).abs() < 1e-5, "{at}: {gradient} for {expected}");
    }
}

#[test]
fn settled_sources_are_at_a_stationary_point() {
    let (points, mut posterior) = example(0.01);
    let data = Data::new(&points);
    assert!(data.cost(&mut posterior, 0).nats > data.cost(&mut posterior, 100).nats + 1.0);
    for row in 0..2 * SHAPE.sources {
        let left = slope(&data, &posterior, |moved, step| moved.sources[row].0[0] += step);
        assert!(left.abs() < 0.01, "{row}: {left}");
    }
}

/// ln N(`value`; `mean`, exp(2 `log_sigma`)).
fn log_normal(value: f64, mean: f64, log_sigma: f64) -> f64 {
    -0.5 * (TAU.ln() + ((value - mean) / log_sigma.exp()).powi(2)) - log_sigma
}

/// ln p(points, sources, shared unknowns), as the model is published.
fn log_joint(points: &DMatrix<f64>, sources: &DMatrix<f64>, shared: &[f64]) -> f64 {
    let member = |at: usize, family| {
        let top = SHAPE.hyperparameters(family);
        log_normal(shared[at], shared[top], shared[top + 1])
    };
    let tops = &shared[SHAPE.hyperparameters(Family::InnerBias)..];
    let mut sum: f64 = tops.iter().map(|&top| log_normal(top, 0.0, 100f64.ln())).sum();
    let inner = DMatrix::from_fn(3, 3, |j, i| shared[SHAPE.inner(j, i)]);
    let outer = DMatrix::from_fn(3, 4, |k, j| shared[SHAPE.outer(k, j)]);
    let values = (&inner * sources.clone().insert_row(2, 1.0)).map(f64::tanh);
    let outputs = &outer * values.insert_row(3, 1.0);
    for i in 0..SHAPE.sources {
        let at = SHAPE.source_scale(i);
        sum += sources.row(i).map(|s| log_normal(s, 0.0, shared[at])).sum();
        sum += inner.column(i).map(|a| log_normal(a, 0.0, 0.0)).sum();
        sum += member(at, Family::SourceScale);
    }
    for j in 0..SHAPE.hidden {
        let at = SHAPE.outer_scale(j);
        sum += outer.column(j).map(|b| log_normal(b, 0.0, shared[at])).sum();
        sum += member(at, Family::OuterScale) + member(SHAPE.inner(j, 2), Family::InnerBias);
    }
    for k in 0..SHAPE.outputs {
        let at = SHAPE.noise(k);
        sum += points.row(k).zip_map(&outputs.row(k), |x, f| log_normal(x, f, shared[at])).sum();
        sum += member(at, Family::Noise) + member(SHAPE.outer(k, 3), Family::OuterBias);
    }
    sum
}

#[test]
fn the_cost_matches_monte_carlo_over_the_posterior() {
    const PAIRS: usize = 20_000;
    let (points, mut posterior) = example(0.02);
    let nats = Data::new(&points).cost(&mut posterior, 0).nats;
    let (beliefs, (means, variances)) =
        (Beliefs::new(SHAPE, &posterior.shared), posterior.source_moments(COUNT));
    // Back from the units of the sources to those of the published model.
    let scale = |i: usize| beliefs.means[SHAPE.source_scale(i)].exp();
    let mut moments: Vec<_> =
        beliefs.means.iter().zip(&beliefs.variances).map(|(&m, v)| (m, v.sqrt())).collect();
    for (j, i) in (0..SHAPE.hidden).flat_map(|j| [(j, 0), (j, 1)]) {
        let (mean, sigma) = moments[SHAPE.inner(j, i)];
        moments[SHAPE.inner(j, i)] = (mean / scale(i), sigma / scale(i));
    }
    for (at, (mean, variance)) in means.iter().zip(&variances).enumerate() {
        moments.push((mean * scale(at % 2), variance.sqrt() * scale(at % 2)));
    }
    let (mut generator, mut sum) = (Stream::new(2).generator(), 0.0);
    for _ in 0..PAIRS {
        let deviates: Vec<_> = moments.iter().map(|_| normal(&mut generator)).collect();
        for sign in [-1.0, 1.0] {
            let mut draws = Vec::new();
            for (&(mean, sigma), deviate) in moments.iter().zip(&deviates) {
                let draw = mean + sign * sigma * deviate;
                sum += log_normal(draw, mean, sigma.ln());
                draws.push(draw);
            }
            let (shared, sources) = draws.split_at(SHAPE.unknowns());
            sum -= log_joint(&points, &DMatrix::from_column_slice(2, COUNT, sources), shared);
        }
    }
    let expected = sum / (2 * PAIRS) as f64;
    assert!((nats - expected).abs() < 0.25, "{nats} for {expected}");
}

#[test]
fn output_moments_match_monte_carlo_when_paths_reinforce_or_cancel() {
    const DRAWS: usize = 100_000;
    /// The mean and the variance. The approximation errs as the square of the variance.
    const SOURCE: [f64; 2] = [0.4, 0.01];
    let shape = Shape { sources: 1, hidden: 2, outputs: 2 };
    let weights = [1.0, 0.2, 0.9, 0.1, 1.0, 1.0, 0.0, 1.0, -1.0, 0.5];
    let mut shared = DVector::repeat(2 * shape.unknowns(), 1e-3f64.ln());
    shared.as_mut_slice()[..weights.len()].copy_from_slice(&weights);
    let mut outputs = DMatrix::zeros(2, DRAWS);
    Stream::new(3).for_each_column(&mut outputs, |_, output, generator| {
        let s = SOURCE[0] + SOURCE[1].sqrt() * normal(generator);
        let w = weights.map(|mean| mean + 1e-3f64.sqrt() * normal(generator));
        let (first, second) = ((w[0] * s + w[1]).tanh(), (w[2] * s + w[3]).tanh());
        output[0] = w[4] * first + w[5] * second + w[6];
        output[1] = w[7] * first + w[8] * second + w[9];
    });
    let beliefs = Beliefs::new(shape, &shared);
    for level in available_levels() {
        let moments = dispatch!(level, simd => {
            let mut pass = Pass::new(simd, &beliefs);
            pass.forward(&SOURCE.map(|value| Lanes::splat(simd, value)), &[Row::default(); 2]);
            [0, 1].map(|k| (pass.errors[k].to_array()[0], pass.variances[k].to_array()[0]))
        });
        for (draws, (mean, variance)) in outputs.row_iter().zip(moments) {
            assert!((mean - draws.mean()).abs() < 3e-3, "{mean} for {}", draws.mean());
            assert!((variance / draws.variance() - 1.0).abs() < 0.05, "{variance}");
        }
    }
}
