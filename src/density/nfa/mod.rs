//! Nonlinear factor analysis (Lappalainen and Honkela, 2000), as Mashiku (2013) applies it.
//!
//! The model is x = B tanh(A s + a) + b + n, with Gaussian sources s and noise n. Variational Bayes
//! gives every source, weight, log-sigma and hyperparameter a posterior mean and variance, by
//! lowering C = E[ln q] − E[ln p], an upper bound on −ln p(points).

mod batch;
mod cost;
mod curvature;
mod moments;
mod network;
mod optimiser;
mod posterior;
mod priors;
mod start;
#[cfg(test)]
mod tests;

use nalgebra::{DMatrix, DVector};

pub use self::network::Network;
use self::{cost::Data, posterior::Shape};
use crate::math::random::{Stream, normal};

/// Above this posterior sigma, the points say next to nothing about a source.
const SWITCHED_OFF: f64 = 0.99;

/// The size of the network, and how long to train it.
pub struct Settings {
    /// From one to the number of rows.
    pub sources: usize,
    /// The number of tanh units.
    pub hidden: usize,
    /// Steps of the optimiser.
    pub iterations: usize,
}

/// A network, and how its training went.
pub struct Trained {
    /// Scaled so that the prior of its sources is N(0, I).
    pub network: Network,
    /// C per particle: at the start, then after each iteration. It never rises.
    pub costs_nats: Vec<f64>,
    /// The rms posterior standard deviation of each source. Near one, the source is switched off.
    pub source_sigmas: Vec<f64>,
}

impl Trained {
    /// A draw from the posterior of each point's sources. The means alone would make a weak source a
    /// function of the others, and no rotation makes such sources independent.
    pub fn draw_sources(&self, points: &DMatrix<f64>, stream: &Stream) -> DMatrix<f64> {
        let mut sources = self.network.invert(points);
        stream.for_each_column(&mut sources, |_, point, generator| {
            for (source, &sigma) in point.iter_mut().zip(&self.source_sigmas) {
                if sigma <= SWITCHED_OFF {
                    *source += sigma * normal(generator);
                }
            }
        });
        sources
    }
}

/// Fits the model to white, equally weighted points whose rows are principal components, widest
/// first.
pub fn train(points: &DMatrix<f64>, settings: &Settings, stream: &Stream) -> Trained {
    let (outputs, count) = points.shape();
    let shape = Shape { sources: settings.sources, hidden: settings.hidden, outputs };
    if points.is_empty() || shape.sources == 0 || shape.hidden == 0 {
        return only_noise(shape, settings.iterations);
    }
    let (data, mut generator) = (Data::new(points), stream.generator());
    let mut posterior = start::first_posterior(points, &data, shape, &mut generator);
    let costs = optimiser::minimise(&mut posterior, &data, settings.iterations, &mut generator);

    let (_, variances) = posterior.source_moments(count);
    let source_sigmas: Vec<_> = variances.row_iter().map(|row| row.mean().sqrt()).collect();
    let mut network = posterior.mean_network();
    // What is left of such a source is a faint echo of the others, which whitening would magnify.
    for (mut column, &sigma) in network.inner.column_iter_mut().zip(&source_sigmas) {
        if sigma > SWITCHED_OFF {
            column.fill(0.0);
        }
    }
    let Network { inner, inner_bias, outer, outer_bias, noise } = &mut network;
    let numbers = inner.iter_mut().chain(inner_bias).chain(outer).chain(outer_bias).chain(noise);
    numbers.for_each(|value| *value = f64::from(*value as f32));
    let costs_nats = costs.iter().map(|nats| nats / count as f64).collect();
    Trained { network, costs_nats, source_sigmas }
}

/// With nothing to learn or nothing to learn it with, white points are all noise.
fn only_noise(Shape { sources, hidden, outputs }: Shape, iterations: usize) -> Trained {
    let network = Network {
        inner: DMatrix::zeros(hidden, sources),
        inner_bias: DVector::zeros(hidden),
        outer: DMatrix::zeros(outputs, hidden),
        outer_bias: DVector::zeros(outputs),
        noise: DVector::repeat(outputs, 1.0),
    };
    let entropy_nats = 0.5 * outputs as f64 * (1.0 + std::f64::consts::TAU.ln());
    Trained {
        network,
        costs_nats: vec![entropy_nats; iterations + 1],
        source_sigmas: vec![1.0; sources],
    }
}
