//! One measurement's likelihood over a filter's particles, to be applied to any power.

use std::borrow::Cow;

use fearless_simd::{dispatch, prelude::*};
use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::math::{
    CHUNK,
    lanes::{Lanes, Row, WIDTH, exp},
    simd::chosen_level,
    transpose::{for_each_row, weight_lanes},
};

pub struct Likelihood<'a> {
    prior_weights: Cow<'a, [f64]>,
    /// Squared residuals.
    misfits: Vec<Row>,
    /// The least of a particle that has weight, so that some weight always survives.
    best: f64,
}

impl<'a> Likelihood<'a> {
    /// Of these `rows` of the scaled `residuals`, which have a column for each particle.
    pub fn new(prior_weights: Cow<'a, [f64]>, residuals: &DMatrix<f64>, rows: &[usize]) -> Self {
        let (size, groups) = (residuals.nrows(), prior_weights.chunks(WIDTH));
        let mut misfits = Vec::with_capacity(groups.len());
        let is_used = Vec::from_iter((0..size).map(|row| rows.contains(&row)));
        let best = dispatch!(chosen_level(), simd => {
            let mut best = Lanes::splat(simd, f64::INFINITY);
            for (residuals, weights) in residuals.as_slice().chunks(WIDTH * size).zip(groups) {
                let mut misfit = Lanes::splat(simd, 0.0);
                for_each_row(simd, (residuals, size), size, #[inline(always)] |row, residual| {
                    if is_used[row] {
                        misfit = residual.mul_add(residual, misfit);
                    }
                });
                let is_better = misfit.simd_lt(best) & weight_lanes(simd, weights).simd_gt(0.0);
                best = is_better.select(misfit, best);
                misfits.push(Row(misfit.to_array()));
            }
            best.reduce_min()
        });
        Self { prior_weights, misfits, best }
    }

    /// The weights after this `power` of it, and their effective size.
    pub fn weights(&self, power: f64) -> (Vec<f64>, f64) {
        let (mut weights, level) = (vec![[0.0; WIDTH]; self.misfits.len()], chosen_level());
        let inputs =
            self.misfits.par_chunks(CHUNK / WIDTH).zip(self.prior_weights.par_chunks(CHUNK));
        let chunks = weights.par_chunks_mut(CHUNK / WIDTH).zip(inputs);
        let sums = chunks.map(|(groups, (misfits, priors))| {
            let inputs = misfits.iter().zip(priors.chunks(WIDTH));
            dispatch!(level, simd => {
                let mut sum = Lanes::splat(simd, 0.0);
                for (group, (misfit, priors)) in groups.iter_mut().zip(inputs) {
                    let excess = (misfit.load(simd) - self.best).max(0.0);
                    let weight = exp(excess * (-0.5 * power)) * weight_lanes(simd, priors);
                    sum += weight;
                    weight.store_array(group);
                }
                sum.reduce_sum()
            })
        });
        let scale = Vec::from_par_iter(sums).iter().sum::<f64>().recip();
        let squares = dispatch!(level, simd => {
            let mut squares = Lanes::splat(simd, 0.0);
            for group in &mut weights {
                let weight = Lanes::load_array_ref(simd, group) * scale;
                squares = weight.mul_add(weight, squares);
                weight.store_array(group);
            }
            squares.reduce_sum()
        });
        let mut weights = weights.into_flattened();
        weights.truncate(self.prior_weights.len());
        (weights, squares.recip())
    }

    /// About the largest power below `most` that leaves `least_size` effective particles.
    pub fn largest_power(&self, most: f64, least_size: f64) -> f64 {
        let is_bearable = |power| self.weights(power).1 >= least_size;
        // The answer is usually near, but can be many orders of magnitude down.
        let (mut low, mut high) = (0.5 * most, most);
        while low > 1e-18 * most && !is_bearable(low) {
            (low, high) = ((low * low / most).max(1e-18 * most), low);
        }
        while high > 1.1 * low {
            let middle = (low * high).sqrt();
            *(if is_bearable(middle) { &mut low } else { &mut high }) = middle;
        }
        low
    }
}
