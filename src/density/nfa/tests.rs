//! Training and inversion on clouds whose structure is known.

use std::f64::consts::TAU;

use nalgebra::{dmatrix, dvector};

use super::*;
use crate::math::random::normal;

const NOISE: f64 = 0.05;

/// (s, (s² − 1) / √2), which is white for a Gaussian s, plus noise.
fn noisy_parabola(count: usize) -> DMatrix<f64> {
    let mut points = DMatrix::zeros(2, count);
    Stream::new(3).for_each_column(&mut points, |_, point, generator| {
        let s = normal(generator);
        point[0] = s + NOISE * normal(generator);
        point[1] = (s * s - 1.0) / 2f64.sqrt() + NOISE * normal(generator);
    });
    points
}

fn fit(points: &DMatrix<f64>, sources: usize, hidden: usize, iterations: usize) -> Trained {
    train(points, &Settings { sources, hidden, iterations }, &Stream::new(4))
}

fn numbers(network: &Network) -> impl Iterator<Item = f64> {
    let Network { inner, inner_bias, outer, outer_bias, noise } = network;
    inner.iter().chain(inner_bias).chain(outer).chain(outer_bias).chain(noise).copied()
}

#[test]
fn the_cost_falls_towards_the_entropy_of_the_cloud() {
    let costs = fit(&noisy_parabola(1000), 2, 8, 800).costs_nats;
    assert_eq!(costs.len(), 801);
    assert!(costs.is_sorted_by(|earlier, later| later <= earlier));
    // That of s and of the noise across the curve, plus the mean log-length ½ ln(1 + 2s²).
    let log_length = |s: f64| 0.5 * (1.0 + 2.0 * s * s).ln() * (-0.5 * s * s).exp() / TAU.sqrt();
    let stretch: f64 = (-600..600).map(|step| 0.01 * log_length(0.01 * f64::from(step))).sum();
    let entropy = 1.0 + TAU.ln() + NOISE.ln() + stretch;
    // The weights and their priors cost a few nats each, shared among the points.
    assert!((entropy - 0.1..entropy + 0.3).contains(&costs[800]), "{} for {entropy}", costs[800]);
    assert!(costs[800] < costs[0] - 0.5, "from {} to {}", costs[0], costs[800]);
}

#[test]
fn a_curve_gives_its_noise_and_needs_one_source() {
    let Trained { network, source_sigmas, .. } = fit(&noisy_parabola(1000), 2, 8, 800);
    assert!(network.noise.iter().all(|noise| (noise / NOISE - 1.0).abs() < 0.2), "{network:?}");
    assert!(source_sigmas[0] < NOISE && source_sigmas[1] > 0.99, "{source_sigmas:?}");
    let sources = network.invert(&noisy_parabola(1000));
    assert!((sources.row(0).variance() - 1.0).abs() < 0.1);
    assert_eq!(sources.row(1).amax(), 0.0);
}

#[test]
fn the_thread_count_changes_nothing() {
    let points = noisy_parabola(700);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let Trained { network, costs_nats, .. } = pool.install(|| fit(&points, 2, 5, 10));
        (pool.install(|| network.invert(&points)), network, costs_nats)
    });
    assert_eq!(one, three);
}

#[test]
fn degenerate_clouds_give_finite_single_precision_networks() {
    let two_spots = DMatrix::from_fn(3, 10, |_, column| if column < 5 { -1.0 } else { 1.0 });
    let clouds = [0, 1, 10].map(noisy_parabola).into_iter();
    for points in clouds.chain([two_spots, DMatrix::zeros(1, 10)]) {
        for (sources, hidden) in [(0, 0), (1, 1), (points.nrows(), 1), (points.nrows(), 12)] {
            let Trained { network, costs_nats, .. } = fit(&points, sources, hidden, 30);
            assert!(numbers(&network).all(|x| x.is_finite() && x == f64::from(x as f32)));
            assert!(costs_nats.iter().all(|cost| cost.is_finite()));
            assert!(network.apply(&network.invert(&points)).iter().all(|x| x.is_finite()));
        }
    }
}

/// A thin bent sheet. The first output gives s₁ and then the second s₂, so it is one to one.
fn sheet() -> Network {
    Network {
        inner: dmatrix![0.1, 0.0; 0.0, 0.1; 0.4, 0.0; 0.4, 0.0],
        inner_bias: dvector![0.0, 0.0, 0.7, -0.7],
        outer: dmatrix![10.0, 0.0, 0.0, 0.0; 0.0, 0.1, -6.0, 6.0],
        outer_bias: dvector![0.5, 6.0],
        noise: dvector![1e-6, 1e-6],
    }
}

#[test]
fn invert_undoes_apply() {
    let mut generator = Stream::new(5).generator();
    let sources = DMatrix::from_fn(2, 1001, |_, _| 1.3 * normal(&mut generator));
    assert!((sheet().invert(&sheet().apply(&sources)) - sources).amax() < 1e-4);
}

#[test]
fn noise_shrinks_the_sources_towards_the_prior() {
    // Near zero the first output is s₁ + ½, so equal variances of prior and noise halve it.
    let network = Network { noise: dvector![1.0, 1e6], ..sheet() };
    assert!((network.invert(&dmatrix![0.7; 0.0]) - dmatrix![0.1; 0.0]).amax() < 1e-4);
}

#[test]
fn invert_is_finite_for_extreme_networks_and_points() {
    let points = dmatrix![0.0, 1e300, -3.0; 1.0, -1e300, 1e-300];
    for scale in [0.0, 1e-30, -1e30, 1e300] {
        let Network { inner, outer, noise, .. } = sheet();
        let (inner, outer, noise) = (inner * scale, outer * scale, noise * scale);
        let quiet = Network { inner, outer, noise: dvector![0.0, 0.0], ..sheet() };
        for network in [Network { noise, ..quiet.clone() }, quiet] {
            assert!(network.invert(&points).iter().all(|source| source.is_finite()));
        }
    }
}
