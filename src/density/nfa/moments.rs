//! Means and variances through the network, and derivatives back through it, for eight points.
//!
//! Each tanh is linearised over the spread of its input by three-point Gauss-Hermite quadrature
//! (after Honkela and Valpola, 2004). The paths from a source through all the hidden units are
//! summed before they are squared. What a linearisation leaves over counts as the unit's own noise.

use fearless_simd::prelude::*;

use super::posterior::{Beliefs, Shape};
use crate::math::lanes::{Lanes, Row, tanh};

/// By the mean and by the variance of an unknown.
pub type Derivatives<S> = [Lanes<S>; 2];

#[derive(Clone, Copy)]
struct Unit<S: Simd> {
    /// tanh at the lower, middle and upper quadrature nodes.
    nodes: [Lanes<S>; 3],
    inverse_spacing: Lanes<S>,
    input_variance: Lanes<S>,
    /// The part of `input_variance` that comes from A and a.
    weight_variance: Lanes<S>,
    mean: Lanes<S>,
    slope: Lanes<S>,
    /// The variance that is shared with no other unit.
    own_variance: Lanes<S>,
    mean_square: Lanes<S>,
}

/// Room for one evaluation. `sources` are always the means followed by the variances.
pub struct Pass<'a, S: Simd> {
    beliefs: &'a Beliefs<'a>,
    zero: Lanes<S>,
    units: Vec<Unit<S>>,
    /// Outputs by sources, stored by rows.
    pub jacobian: Vec<Lanes<S>>,
    /// The mean of each output minus the point.
    pub errors: Vec<Lanes<S>>,
    pub variances: Vec<Lanes<S>>,
    /// The derivatives of C_p by the means and the variances of the sources.
    pub by_sources: Vec<Lanes<S>>,
    by_jacobian: Vec<Lanes<S>>,
}

impl<'a, S: Simd> Pass<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, beliefs: &'a Beliefs) -> Self {
        let (Shape { sources, hidden, outputs }, zero) = (beliefs.shape, Lanes::splat(simd, 0.0));
        Self {
            beliefs,
            zero,
            units: Vec::with_capacity(hidden),
            jacobian: vec![zero; outputs * sources],
            errors: vec![zero; outputs],
            variances: vec![zero; outputs],
            by_sources: vec![zero; 2 * sources],
            by_jacobian: vec![zero; outputs * sources],
        }
    }

    /// The terms of each point's cost that depend on its sources.
    #[inline(always)]
    pub fn forward(&mut self, sources: &[Lanes<S>], points: &[Row]) -> Lanes<S> {
        let Beliefs { shape, means, variances, noise_precisions, source_precisions } = self.beliefs;
        let (zero, (s_mean, s_variance)) = (self.zero, sources.split_at(shape.sources));
        self.units.clear();
        for j in 0..shape.hidden {
            let bias = shape.inner(j, shape.sources);
            let (mut input, mut from_weights) = (zero + means[bias], zero + variances[bias]);
            let mut from_sources = zero;
            for ((&mean, &variance), at) in s_mean.iter().zip(s_variance).zip(shape.inner(j, 0)..) {
                input = mean.mul_add(means[at], input);
                from_weights = mean.mul_add(mean, variance).mul_add(variances[at], from_weights);
                from_sources = variance.mul_add(means[at] * means[at], from_sources);
            }
            self.units.push(Unit::new(input, from_weights, from_sources));
        }
        let mut cost = zero;
        for (k, slopes) in self.jacobian.chunks_exact_mut(shape.sources).enumerate() {
            let (first, bias) = (shape.outer(k, 0), shape.outer(k, shape.hidden));
            let mut error = -points[k].load(zero.simd) + means[bias];
            let mut variance = zero + variances[bias];
            for (unit, at) in self.units.iter().zip(first..) {
                error = unit.mean.mul_add(means[at], error);
                variance +=
                    (unit.own_variance * means[at].powi(2)) + unit.mean_square * variances[at];
            }
            for (i, slope) in slopes.iter_mut().enumerate() {
                let mut sum = zero;
                for (j, (unit, outer)) in self.units.iter().zip(&means[first..bias]).enumerate() {
                    sum = unit.slope.mul_add(outer * means[shape.inner(j, i)], sum);
                }
                *slope = sum;
                variance = (sum * sum).mul_add(s_variance[i], variance);
            }
            (self.errors[k], self.variances[k]) = (error, variance);
            cost = error.mul_add(error, variance).mul_add(noise_precisions[k], cost);
        }
        let mut volume = zero + 1.0;
        for ((&mean, &variance), &precision) in s_mean.iter().zip(s_variance).zip(source_precisions)
        {
            cost += mean.mul_add(mean, variance) * precision - 1.0;
            volume *= variance;
        }
        (cost - Row(volume.to_array().map(f64::ln)).load(zero.simd)) * 0.5
    }

    /// After `forward`, fills `by_sources`. Given `sums`, also adds to them the derivatives by the
    /// mean and the variance of each weight, times the factor that comes with them.
    #[inline(always)]
    pub fn backward(
        &mut self,
        sources: &[Lanes<S>],
        mut sums: Option<(&mut [Derivatives<S>], Lanes<S>)>,
    ) {
        let Beliefs { shape, means, variances, noise_precisions, source_precisions } = self.beliefs;
        let (size, zero) = (shape.sources, self.zero);
        let (s_mean, s_variance) = sources.split_at(size);
        let (by_s_mean, by_s_variance) = self.by_sources.split_at_mut(size);
        for i in 0..size {
            by_s_mean[i] = s_mean[i] * source_precisions[i];
            by_s_variance[i] = zero + 0.5 * source_precisions[i];
            for (k, &precision) in noise_precisions.iter().enumerate() {
                let slope = self.jacobian[k * size + i];
                by_s_variance[i] += slope * slope * (0.5 * precision);
                self.by_jacobian[k * size + i] = slope * s_variance[i] * precision;
            }
        }
        for (j, unit) in self.units.iter().enumerate() {
            let (first, bias) = (shape.inner(j, 0), shape.inner(j, size));
            let (mut by_mean, mut by_slope, mut by_own, mut by_square) = (zero, zero, 0.0, 0.0);
            for (k, by_slopes) in self.by_jacobian.chunks_exact(size).enumerate() {
                let (at, precision) = (shape.outer(k, j), noise_precisions[k]);
                let mut by_path = zero;
                for (by_slope, &inner) in by_slopes.iter().zip(&means[first..bias]) {
                    by_path = by_slope.mul_add(inner, by_path);
                }
                by_mean = self.errors[k].mul_add(precision * means[at], by_mean);
                by_slope = by_path.mul_add(means[at], by_slope);
                by_own += 0.5 * precision * means[at] * means[at];
                by_square += 0.5 * precision * variances[at];
                if let Some((sums, factor)) = &mut sums {
                    let direct = self.errors[k].mul_add(unit.mean, unit.own_variance * means[at]);
                    sums[at][0] += by_path.mul_add(unit.slope, direct * precision) * *factor;
                    sums[at][1] += unit.mean_square * (0.5 * precision) * *factor;
                    let path = unit.slope * means[at] * *factor;
                    for (sum, by_slope) in sums[first..bias].iter_mut().zip(by_slopes) {
                        sum[0] = by_slope.mul_add(path, sum[0]);
                    }
                }
            }
            let [by_input, by_from_weights, by_from_sources] =
                unit.backward(by_mean, by_slope, by_own, by_square);
            for (i, at) in (first..bias).enumerate() {
                let through_weight = by_from_weights * variances[at];
                by_s_mean[i] += by_input.mul_add(means[at], through_weight * s_mean[i] * 2.0);
                by_s_variance[i] += by_from_sources.mul_add(means[at].powi(2), through_weight);
                if let Some((sums, factor)) = &mut sums {
                    let spread = by_from_sources * s_variance[i] * (2.0 * means[at]);
                    let square = s_mean[i].mul_add(s_mean[i], s_variance[i]);
                    sums[at][0] += by_input.mul_add(s_mean[i], spread) * *factor;
                    sums[at][1] += by_from_weights * square * *factor;
                }
            }
            if let Some((sums, factor)) = &mut sums {
                sums[bias][0] += by_input * *factor;
                sums[bias][1] += by_from_weights * *factor;
            }
        }
        if let Some((sums, factor)) = sums {
            for (k, &precision) in noise_precisions.iter().enumerate() {
                let bias = &mut sums[shape.outer(k, shape.hidden)];
                bias[0] += self.errors[k] * precision * factor;
                bias[1] += factor * (0.5 * precision);
            }
        }
    }
}

impl<S: Simd> Unit<S> {
    #[inline(always)]
    fn new(input: Lanes<S>, weight_variance: Lanes<S>, source_variance: Lanes<S>) -> Self {
        let input_variance = weight_variance + source_variance;
        let spacing = (input_variance * 3.0).sqrt();
        let inverse_spacing = spacing.recip();
        let nodes @ [low, middle, high] =
            [tanh(input - spacing), tanh(input), tanh(input + spacing)];
        let slope = (high - low) * inverse_spacing * 0.5;
        let bend = (high + low - middle * 2.0) * (1.0 / 6.0);
        let (mean, left_over) = (middle + bend, bend * bend * 2.0);
        Self {
            nodes,
            inverse_spacing,
            input_variance,
            weight_variance,
            mean,
            slope,
            own_variance: (slope * slope).mul_add(weight_variance, left_over),
            mean_square: mean.mul_add(mean, (slope * slope).mul_add(input_variance, left_over)),
        }
    }

    /// From derivatives by `mean`, `slope`, `own_variance` and `mean_square` to those by the
    /// arguments of `new`.
    #[inline(always)]
    fn backward(
        &self,
        by_mean: Lanes<S>,
        by_slope: Lanes<S>,
        by_own: f64,
        by_square: f64,
    ) -> [Lanes<S>; 3] {
        let ([low, middle, high], slope) = (self.nodes, self.slope);
        let by_mean = self.mean.mul_add(2.0 * by_square, by_mean);
        let by_slope_squared = self.weight_variance * by_own + self.input_variance * by_square;
        let by_rise = by_slope_squared.mul_add(slope, by_slope * 0.5) * self.inverse_spacing;
        let by_ends =
            (self.mean - middle).mul_add(4.0 * (by_own + by_square), by_mean) * (1.0 / 6.0);
        let by_low = (by_rise - by_ends) * low.mul_sub(low, 1.0);
        let by_middle = (by_ends * 2.0 - by_mean) * middle.mul_sub(middle, 1.0);
        let by_high = -(by_ends + by_rise) * high.mul_sub(high, 1.0);
        let by_spacing = by_high - by_low - by_rise * slope * 2.0;
        let by_variance = by_spacing * self.inverse_spacing * 1.5 + slope * slope * by_square;
        [by_low + by_middle + by_high, (slope * slope).mul_add(by_own, by_variance), by_variance]
    }
}
