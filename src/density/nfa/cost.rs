//! The cost C = C_q + C_p and its gradient, with each point's sources first moved to their best.

use std::f64::consts::TAU;

use fearless_simd::{dispatch, prelude::*};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::{
    batch::{self, Descent, GROUPS_PER_TASK},
    moments::Pass,
    posterior::{Beliefs, Posterior},
    priors::{self, Cost},
};
use crate::math::{
    lanes::{Lanes, Row, WIDTH},
    simd::chosen_level,
};

/// The points that are being fitted.
pub struct Data {
    groups: Vec<Row>,
    pub count: usize,
}

impl Data {
    pub fn new(points: &DMatrix<f64>) -> Self {
        Self { groups: batch::pack(points), count: points.ncols() }
    }

    /// Tries up to `source_steps` steps on the sources of each point, and gives the cost there.
    pub fn cost(&self, posterior: &mut Posterior, source_steps: usize) -> Cost {
        let (shape, level) = (posterior.shape, chosen_level());
        let beliefs = Beliefs::new(shape, &posterior.shared);
        let sources = posterior.sources.par_chunks_mut(GROUPS_PER_TASK * 2 * shape.sources);
        let tasks = sources.zip(self.groups.par_chunks(GROUPS_PER_TASK * shape.outputs));
        let of_task = |(task, (sources, points))| {
            let left = self.count - task * GROUPS_PER_TASK * WIDTH;
            dispatch!(level, simd => sum(simd, &beliefs, sources, points, left, source_steps))
        };
        let parts: Vec<_> = tasks.enumerate().map(of_task).collect();
        let (mut total, _) = priors::divergence(&beliefs);
        for part in parts {
            total.nats += part.nats;
            total.gradient += part.gradient;
        }
        for at in (0..shape.outputs).map(|k| shape.noise(k)) {
            total.nats += self.count as f64 * (beliefs.means[at] + 0.5 * TAU.ln());
            total.gradient[at] += self.count as f64;
        }
        total
    }
}

/// The share of these points, of which those after the first `count` are padding.
#[inline(always)]
fn sum<S: Simd>(
    simd: S,
    beliefs: &Beliefs,
    sources: &mut [Row],
    points: &[Row],
    count: usize,
    source_steps: usize,
) -> Cost {
    let (shape, zero) = (beliefs.shape, Lanes::splat(simd, 0.0));
    let (mut pass, mut descent) = (Pass::new(simd, beliefs), Descent::new(simd, 2 * shape.sources));
    // By the mean and the variance of each unknown.
    let (mut nats, mut sums) = (zero, vec![[zero; 2]; shape.unknowns()]);
    let groups =
        sources.chunks_exact_mut(2 * shape.sources).zip(points.chunks_exact(shape.outputs));
    for (group, (rows, points)) in groups.enumerate() {
        for (best, row) in descent.best.iter_mut().zip(&*rows) {
            *best = row.load(simd);
        }
        settle(beliefs, &mut pass, &mut descent, points, source_steps);
        let best = &descent.best;
        for (row, &value) in rows.iter_mut().zip(best) {
            row.store(value);
        }
        let is_real = |lane| f64::from(group * WIDTH + lane < count);
        let real = Row(std::array::from_fn(is_real)).load(simd);
        nats += pass.forward(best, points) * real;
        pass.backward(best, Some((&mut sums, real)));
        for (k, &precision) in beliefs.noise_precisions.iter().enumerate() {
            let misfit = pass.errors[k].mul_add(pass.errors[k], pass.variances[k]) * precision;
            sums[shape.noise(k)][0] -= misfit * real;
            sums[shape.noise(k)][1] += misfit * real;
        }
        for (i, &precision) in beliefs.source_precisions.iter().enumerate() {
            let misfit = best[i].mul_add(best[i], best[shape.sources + i]) * precision;
            sums[shape.source_scale(i)][1] += misfit * real;
        }
    }
    let mut gradient = DVector::zeros(2 * shape.unknowns());
    for (at, [by_mean, by_variance]) in sums.into_iter().enumerate() {
        gradient[at] = by_mean.reduce_sum();
        gradient[shape.unknowns() + at] = by_variance.reduce_sum() * beliefs.variances[at];
    }
    Cost { nats: nats.reduce_sum(), gradient }
}

/// Gauss-Newton steps on the means of the sources, and fixed-point steps on their variances.
#[inline(always)]
fn settle<S: Simd>(
    beliefs: &Beliefs,
    pass: &mut Pass<S>,
    descent: &mut Descent<S>,
    points: &[Row],
    most_steps: usize,
) {
    /// Tight, because the gradient by the weights magnifies what is left by 1 / noise.
    const TOLERANCE_NATS: f64 = 1e-6;
    let (size, zero) = (beliefs.shape.sources, Lanes::splat(descent.trial[0].simd, 0.0));
    let (mut step, mut factor) = (vec![zero; 2 * size], vec![zero; size * size]);
    descent.restart();
    for index in 0..most_steps {
        let cost = pass.forward(&descent.trial, points);
        pass.backward(&descent.trial, None);
        step[..size].copy_from_slice(&pass.by_sources[..size]);
        batch::solve_normal_equations(
            &pass.jacobian,
            &beliefs.noise_precisions,
            &beliefs.source_precisions,
            &mut factor,
            &mut step[..size],
        );
        let mut gain = zero;
        for i in 0..size {
            gain += step[i] * pass.by_sources[i];
            step[i] = -step[i];
            let variance = descent.trial[size + i];
            // One at the optimum, where the derivative of C_p balances that of the entropy.
            let excess = (pass.by_sources[size + i] * variance * 2.0).max(0.25);
            gain += (excess - 1.0) * (excess - 1.0) * 0.5;
            // Until the means have caught up with the weights, their errors swamp that derivative.
            step[size + i] = if index == 0 { zero } else { variance / excess - variance };
        }
        if !descent.advance(cost, &step, gain, TOLERANCE_NATS) {
            break;
        }
    }
}

#[cfg(test)]
mod tests;
