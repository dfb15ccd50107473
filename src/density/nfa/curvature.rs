//! An approximate Hessian of the cost by the shared unknowns, when the sources follow them.
//!
//! With little noise, a weight can hardly move unless every source moves too. Eliminating the
//! sources from the Gauss-Newton matrix (its Schur complement) is what allows long steps.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use rand::RngExt;

use super::{
    network::Network,
    posterior::{Beliefs, Posterior},
    priors,
};
use crate::math::random::Generator;

/// Points per matrix product.
const BLOCK: usize = 32;

pub struct Curvature {
    weights: Cholesky<f64, Dyn>,
    /// For the unknowns other than the means of the weights.
    diagonal: DVector<f64>,
}

impl Curvature {
    /// From a sample of the `count` points, with Marquardt's `damping` on the weights.
    /// `None` if rounding has made it indefinite.
    pub fn new(
        posterior: &Posterior,
        count: usize,
        damping: f64,
        generator: &mut Generator,
    ) -> Option<Self> {
        const MOST_POINTS: usize = 1000;
        let (shape, network) = (posterior.shape, posterior.mean_network());
        let beliefs = Beliefs::new(shape, &posterior.shared);
        let (means, variances) = posterior.source_moments(count);
        let (size, rows_per_point) = (shape.weights(), 2 * shape.outputs);
        let (mut matrix, mut diagonal) =
            (DMatrix::zeros(size, size), priors::divergence(&beliefs).1);
        for block in sample(&means, MOST_POINTS, generator).chunks(BLOCK) {
            let mut roots = DMatrix::zeros(size, block.len() * rows_per_point);
            for (slot, &(point, weight)) in block.iter().enumerate() {
                let (mean, variance) = (means.column(point).into(), variances.column(point).into());
                let local = Local::new(&network, &beliefs, mean, variance)?;
                local.add_diagonal(&mut diagonal, weight);
                let root = local.root(generator) * weight.sqrt();
                roots.columns_mut(slot * rows_per_point, rows_per_point).copy_from(&root);
            }
            add_lower_square(&mut matrix, &roots);
        }
        matrix.set_diagonal(&(matrix.diagonal() * (1.0 + damping) + diagonal.rows(0, size)));
        // At its optimum, the second derivative by any log-variance is ½.
        let diagonal = diagonal.resize_vertically(2 * shape.unknowns(), 0.5).remove_rows(0, size);
        Some(Self { weights: matrix.cholesky()?, diagonal })
    }

    pub fn solve(&self, mut vector: DVector<f64>) -> DVector<f64> {
        let size = vector.len() - self.diagonal.len();
        self.weights.solve_mut(&mut vector.rows_mut(0, size));
        vector.rows_mut(size, self.diagonal.len()).component_div_assign(&self.diagonal);
        vector
    }
}

/// About `wanted` points and their weights. Far points are favoured: some units serve only them.
fn sample(means: &DMatrix<f64>, wanted: usize, generator: &mut Generator) -> Vec<(usize, f64)> {
    let importance: Vec<_> = means.column_iter().map(|s| 1.0 + s.amax().powi(4)).collect();
    let scale = wanted as f64 / importance.iter().sum::<f64>();
    let floor = 0.5 * wanted as f64 / means.ncols() as f64;
    let chances = importance.iter().map(|value| (floor + 0.5 * scale * value).min(1.0));
    let chosen = chances.enumerate().filter(|&(_, chance)| generator.random::<f64>() < chance);
    chosen.map(|(point, chance)| (point, chance.recip())).collect()
}

/// Adds `roots` · `roots`ᵀ to the lower triangle, which is all that Cholesky reads.
fn add_lower_square(matrix: &mut DMatrix<f64>, roots: &DMatrix<f64>) {
    const PANEL: usize = 48;
    let size = matrix.nrows();
    for first in (0..size).step_by(PANEL) {
        let (height, width) = (size - first, PANEL.min(size - first));
        let (left, right) = (roots.rows(first, height), roots.rows(first, width).transpose());
        matrix.view_mut((first, first), (height, width)).gemm(1.0, &left, &right, 1.0);
    }
}

/// The network linearised at the sources of one point.
struct Local<'a> {
    network: &'a Network,
    beliefs: &'a Beliefs<'a>,
    /// The means of the sources, then a one for the bias.
    inputs: DVector<f64>,
    variances: DVector<f64>,
    values: DVector<f64>,
    slopes: DVector<f64>,
    jacobian: DMatrix<f64>,
    /// Whitens the outputs, whose covariance is J Jᵀ plus the noise when the sources are free.
    whitener: DMatrix<f64>,
}

impl<'a> Local<'a> {
    fn new(
        network: &'a Network,
        beliefs: &'a Beliefs,
        means: DVector<f64>,
        variances: DVector<f64>,
    ) -> Option<Self> {
        let values = (&network.inner * &means + &network.inner_bias).map(f64::tanh);
        let slopes = values.map(|value| 1.0 - value * value);
        let mut paths = network.outer.clone();
        paths.column_iter_mut().zip(&slopes).for_each(|(mut path, &slope)| path *= slope);
        let jacobian = paths * &network.inner;
        let noise = DMatrix::from_diagonal(&network.noise.map(|sigma| sigma * sigma));
        let mut whitener = DMatrix::identity(noise.nrows(), noise.nrows());
        let covariance = (&jacobian * jacobian.transpose() + noise).cholesky()?;
        covariance.l_dirty().solve_lower_triangular_mut(&mut whitener);
        let inputs = means.push(1.0);
        Some(Self { network, beliefs, inputs, variances, values, slopes, jacobian, whitener })
    }

    /// Derivatives by the weights: of the whitened outputs, then of the change in each output over
    /// one random posterior deviation of the sources, which stands for the variance that they cause.
    fn root(&self, generator: &mut Generator) -> DMatrix<f64> {
        let (shape, network) = (self.beliefs.shape, self.network);
        let deviation =
            self.variances.map(|v| if generator.random() { v.sqrt() } else { -v.sqrt() });
        let (shifts, deviation) = (&network.inner * &deviation, deviation.push(0.0));
        let mixed = &self.whitener * &network.outer;
        let mut root = DMatrix::zeros(shape.weights(), 2 * shape.outputs);
        for (k, columns) in root.as_mut_slice().chunks_exact_mut(2 * shape.weights()).enumerate() {
            let (level, change) = columns.split_at_mut(shape.weights());
            let sharpness = self.beliefs.noise_precisions[k].sqrt();
            for (j, (value, slope)) in self.values.iter().zip(&self.slopes).enumerate() {
                let path = sharpness * network.outer[(k, j)] * slope;
                let (gain, bend) = (mixed[(k, j)] * slope, -2.0 * value * shifts[j]);
                for (at, (input, step)) in
                    (shape.inner(j, 0)..).zip(self.inputs.iter().zip(&deviation))
                {
                    level[at] = gain * input;
                    change[at] = path * (step + bend * input);
                }
                change[shape.outer(k, j)] = sharpness * slope * shifts[j];
            }
            for output in 0..=k {
                let values = self.values.iter().chain(&[1.0]);
                for (entry, value) in level[shape.outer(output, 0)..].iter_mut().zip(values) {
                    *entry = self.whitener[(k, output)] * value;
                }
            }
        }
        root
    }

    /// The curvature by the noise levels, and that which the weights' variances cause.
    fn add_diagonal(&self, diagonal: &mut DVector<f64>, weight: f64) {
        let Beliefs { shape, means, variances, noise_precisions, .. } = self.beliefs;
        for (k, precision) in noise_precisions.iter().enumerate() {
            let unexplained = self.whitener.column(k).norm_squared() / precision;
            let share =
                |i| (self.variances[i] * precision * self.jacobian[(k, i)].powi(2)).min(1.0);
            let contested: f64 = (0..shape.sources).map(|i| share(i) * (1.0 - share(i))).sum();
            diagonal[shape.noise(k)] += 2.0 * weight * (unexplained.powi(2) + contested);
        }
        for (j, (value, slope)) in self.values.iter().zip(&self.slopes).enumerate() {
            let inputs = || self.inputs.iter().zip(shape.inner(j, 0)..);
            let blur: f64 = inputs().map(|(input, at)| input * input * variances[at]).sum();
            let mut by_input = 0.0;
            for (k, precision) in noise_precisions.iter().enumerate() {
                let (at, scale) = (shape.outer(k, j), weight * precision * slope * slope);
                diagonal[at] += scale * blur;
                by_input += scale * (variances[at] + blur * (2.0 * value * means[at]).powi(2));
            }
            inputs().for_each(|(input, at)| diagonal[at] += by_input * input * input);
        }
    }
}
