//! The part of the cost that does not involve the points: hierarchical priors and entropies.

use nalgebra::DVector;

use super::posterior::{Beliefs, Family, Shape};

/// The standard deviation of the prior of each top-level hyperparameter.
const VAGUE: f64 = 100.0;

/// The mean or the log-sigma of a prior.
#[derive(Clone, Copy)]
enum Parameter {
    Fixed(f64),
    Unknown(usize),
    /// The posterior mean of an unknown, which only sets a unit of measurement.
    MeanOf(usize),
}

/// A cost in nats, and its derivatives by `Posterior::shared`.
pub struct Cost {
    pub nats: f64,
    pub gradient: DVector<f64>,
}

/// E[ln q − ln p] of the shared unknowns, and roughly its second derivative by each mean.
pub fn divergence(beliefs: &Beliefs) -> (Cost, DVector<f64>) {
    let count = beliefs.shape.unknowns();
    let (mut nats, mut gradient) = (0.0, DVector::zeros(2 * count));
    let mut curvature = DVector::zeros(count);
    let moments = |parameter| match parameter {
        Parameter::Fixed(value) => (value, 0.0),
        Parameter::Unknown(at) => (beliefs.means[at], beliefs.variances[at]),
        Parameter::MeanOf(at) => (beliefs.means[at], 0.0),
    };
    for_each_prior(beliefs, |at, centre, log_sigma| {
        let (mean, variance) = moments(Parameter::Unknown(at));
        let ((m, m_variance), (v, v_variance)) = (moments(centre), moments(log_sigma));
        let precision = (2.0 * (v_variance - v)).exp();
        let misfit = ((mean - m).powi(2) + variance + m_variance) * precision;
        // The ½ ln 2π of the prior cancels that of the entropy.
        nats += v + 0.5 * (misfit - 1.0 - variance.ln());
        let pull = (mean - m) * precision;
        for (parameter, by_mean, by_log_variance, second) in [
            (Parameter::Unknown(at), pull, 0.5 * (variance * precision - 1.0), precision),
            (centre, -pull, 0.5 * m_variance * precision, precision),
            (log_sigma, 1.0 - misfit, v_variance * misfit, 2.0),
        ] {
            if let Parameter::Unknown(at) | Parameter::MeanOf(at) = parameter {
                gradient[at] += by_mean;
                gradient[count + at] += by_log_variance;
                curvature[at] += second;
            }
        }
    });
    (Cost { nats, gradient }, curvature)
}

/// Visits every shared unknown once, with the mean and the log-sigma of its prior.
fn for_each_prior(beliefs: &Beliefs, mut visit: impl FnMut(usize, Parameter, Parameter)) {
    use Parameter::{Fixed, MeanOf, Unknown};
    let shape = beliefs.shape;
    for j in 0..shape.hidden {
        for i in 0..shape.sources {
            // A ~ N(0, 1), seen from the units of the sources.
            visit(shape.inner(j, i), Fixed(0.0), MeanOf(shape.source_scale(i)));
        }
        for k in 0..shape.outputs {
            visit(shape.outer(k, j), Fixed(0.0), Unknown(shape.outer_scale(j)));
        }
    }
    for (family, members) in families(shape) {
        let top = shape.hyperparameters(family);
        members.into_iter().for_each(|at| visit(at, Unknown(top), Unknown(top + 1)));
        (top..top + 2).for_each(|at| visit(at, Fixed(0.0), Fixed(VAGUE.ln())));
    }
}

/// The unknowns in each family.
pub fn families(shape: Shape) -> [(Family, Vec<usize>); 5] {
    let (sources, units, outputs) = (0..shape.sources, 0..shape.hidden, 0..shape.outputs);
    [
        (Family::InnerBias, units.clone().map(|j| shape.inner(j, shape.sources)).collect()),
        (Family::OuterBias, outputs.clone().map(|k| shape.outer(k, shape.hidden)).collect()),
        (Family::Noise, outputs.map(|k| shape.noise(k)).collect()),
        (Family::SourceScale, sources.map(|i| shape.source_scale(i)).collect()),
        (Family::OuterScale, units.map(|j| shape.outer_scale(j)).collect()),
    ]
}
