//! The factorial Gaussian posterior, and where each unknown is kept.
//!
//! Sources are measured in units of exp(mean of v_s), and A in the inverse. The cost is the same,
//! but trading the scale of a source against its column of A is no longer a curved valley.

use nalgebra::{DMatrix, DVector};

use super::{batch, network::Network};
use crate::math::lanes::Row;

/// A set of unknowns that share a prior with an unknown mean and log-sigma.
#[derive(Clone, Copy)]
pub enum Family {
    InnerBias,
    OuterBias,
    Noise,
    SourceScale,
    OuterScale,
}

/// Numbers the unknowns that all points share: weights, log-sigmas, then hyperparameters.
#[derive(Clone, Copy)]
pub struct Shape {
    pub sources: usize,
    pub hidden: usize,
    pub outputs: usize,
}

impl Shape {
    /// An entry of A, or of a if `source` is one past the last.
    pub fn inner(self, unit: usize, source: usize) -> usize {
        unit * (self.sources + 1) + source
    }

    /// An entry of B, or of b if `unit` is one past the last.
    pub fn outer(self, output: usize, unit: usize) -> usize {
        self.inner(self.hidden, 0) + output * (self.hidden + 1) + unit
    }

    pub fn weights(self) -> usize {
        self.outer(self.outputs, 0)
    }

    /// v_n.
    pub fn noise(self, output: usize) -> usize {
        self.weights() + output
    }

    /// v_s.
    pub fn source_scale(self, source: usize) -> usize {
        self.noise(self.outputs) + source
    }

    /// v_B.
    pub fn outer_scale(self, unit: usize) -> usize {
        self.source_scale(self.sources) + unit
    }

    /// The mean of a family's prior. Its log-sigma comes next.
    pub fn hyperparameters(self, family: Family) -> usize {
        self.outer_scale(self.hidden) + 2 * family as usize
    }

    pub fn unknowns(self) -> usize {
        self.hyperparameters(Family::OuterScale) + 2
    }
}

#[derive(Clone)]
pub struct Posterior {
    pub shape: Shape,
    /// The means of the shared unknowns, then the logarithms of their variances.
    pub shared: DVector<f64>,
    /// For every eight points, a row for the mean of each source, then one for each variance.
    pub sources: Vec<Row>,
}

impl Posterior {
    pub fn means(&self) -> &[f64] {
        &self.shared.as_slice()[..self.shape.unknowns()]
    }

    /// The means and the variances of the sources of the first `count` points.
    pub fn source_moments(&self, count: usize) -> (DMatrix<f64>, DMatrix<f64>) {
        let size = self.shape.sources;
        let both = batch::unpack(&self.sources, 2 * size, count);
        (both.rows(0, size).into(), both.rows(size, size).into())
    }

    pub fn mean_network(&self) -> Network {
        let (shape, means) = (self.shape, self.means());
        let Shape { sources, hidden, outputs } = shape;
        Network {
            inner: DMatrix::from_fn(hidden, sources, |j, i| means[shape.inner(j, i)]),
            inner_bias: DVector::from_fn(hidden, |j, _| means[shape.inner(j, sources)]),
            outer: DMatrix::from_fn(outputs, hidden, |k, j| means[shape.outer(k, j)]),
            outer_bias: DVector::from_fn(outputs, |k, _| means[shape.outer(k, hidden)]),
            noise: DVector::from_fn(outputs, |k, _| means[shape.noise(k)].exp()),
        }
    }
}

/// The posterior of the shared unknowns, in the form that the inner loops read.
pub struct Beliefs<'a> {
    pub shape: Shape,
    pub means: &'a [f64],
    pub variances: Vec<f64>,
    /// E[exp(−2 v_n)].
    pub noise_precisions: Vec<f64>,
    /// E[exp(−2 v_s)], in the units of the sources.
    pub source_precisions: Vec<f64>,
}

impl<'a> Beliefs<'a> {
    pub fn new(shape: Shape, shared: &'a DVector<f64>) -> Self {
        let (means, log_variances) = shared.as_slice().split_at(shape.unknowns());
        let variances: Vec<_> = log_variances.iter().map(|log| log.exp()).collect();
        let noise = |k| (2.0 * (variances[shape.noise(k)] - means[shape.noise(k)])).exp();
        let source = |i| (2.0 * variances[shape.source_scale(i)]).exp();
        Self {
            noise_precisions: (0..shape.outputs).map(noise).collect(),
            source_precisions: (0..shape.sources).map(source).collect(),
            shape,
            means,
            variances,
        }
    }
}
