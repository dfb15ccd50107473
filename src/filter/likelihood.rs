//! One measurement's likelihood over a filter's particles, to be applied to any power.

use std::borrow::Cow;

use fearless_simd::{dispatch, prelude::*};
use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::math::{
    CHUNK,
    lanes::{Lanes, WIDTH, exp},
    sample,
    simd::chosen_level,
};

pub struct Likelihood<'a> {
    prior_weights: Cow<'a, [f64]>,
    /// Squared residuals, padded to whole lanes.
    misfits: Vec<f64>,
    /// The least of a particle that has weight, so that some weight always survives.
    best: f64,
}

impl<'a> Likelihood<'a> {
    /// Of these `rows` of the scaled `residuals`, which have a column for each particle.
    pub fn new(prior_weights: Cow<'a, [f64]>, residuals: &DMatrix<f64>, rows: &[usize]) -> Self {
        let mut misfits = vec![0.0; prior_weights.len().next_multiple_of(WIDTH)];
        for &row in rows {
            let each = misfits.iter_mut().zip(sample::points(residuals));
            each.for_each(|(misfit, residual)| *misfit += residual[row].powi(2));
        }
        let mut best = f64::INFINITY;
        for (&misfit, &weight) in misfits.iter().zip(&*prior_weights) {
            if misfit < best && weight > 0.0 {
                best = misfit;
            }
        }
        Self { prior_weights, misfits, best }
    }

    pub fn weights(&self, power: f64) -> Vec<f64> {
        let (mut weights, level) = (self.misfits.clone(), chosen_level());
        let chunks = weights.par_chunks_mut(CHUNK).zip(self.prior_weights.par_chunks(CHUNK));
        chunks.for_each(|(values, priors)| {
            dispatch!(level, simd => {
                for group in values.as_chunks_mut::<WIDTH>().0 {
                    let excess = (Lanes::load_array_ref(simd, group) - self.best).max(0.0);
                    exp(excess * (-0.5 * power)).store_array(group);
                }
                values.iter_mut().zip(priors).for_each(|(value, prior)| *value *= prior);
            })
        });
        weights.truncate(self.prior_weights.len());
        sample::normalise(&mut weights);
        weights
    }

    /// About the largest power below `most` that leaves `least_size` effective particles.
    pub fn largest_power(&self, most: f64, least_size: f64) -> f64 {
        // The answer can be many orders of magnitude down, so bisect its logarithm.
        let (mut low, mut high) = (most * 1e-18, most);
        for _ in 0..9 {
            let middle = (low * high).sqrt();
            let is_bearable = sample::effective_size(&self.weights(middle)) >= least_size;
            *(if is_bearable { &mut low } else { &mut high }) = middle;
        }
        low
    }
}
