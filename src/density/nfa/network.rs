//! The trained network: from sources to points, and back.

use fearless_simd::{dispatch, prelude::*};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::batch::{self, Descent, GROUPS_PER_TASK};
use crate::math::{
    lanes::{Lanes, Row, tanh},
    random::{Stream, normal},
    sample,
    simd::chosen_level,
};

/// Posterior means of x = B tanh(A s + a) + b + n. All are single-precision numbers.
#[derive(Debug, Clone, PartialEq)]
pub struct Network {
    /// A, hidden units by sources.
    pub inner: DMatrix<f64>,
    /// a.
    pub inner_bias: DVector<f64>,
    /// B, outputs by hidden units.
    pub outer: DMatrix<f64>,
    /// b.
    pub outer_bias: DVector<f64>,
    /// The standard deviation of n for each output.
    pub noise: DVector<f64>,
}

/// Sources spread over the prior, and their points. A search begins at the nearest.
struct Anchors {
    sources: DMatrix<f64>,
    points: DMatrix<f64>,
}

impl Network {
    /// The points of these sources, without noise.
    pub fn apply(&self, sources: &DMatrix<f64>) -> DMatrix<f64> {
        let mut points = DMatrix::zeros(self.outer.nrows(), sources.ncols());
        if points.is_empty() {
            return points;
        }
        sample::par_points_mut(&mut points).enumerate().for_each(|(index, point)| {
            point.copy_from_slice(self.outer_bias.as_slice());
            for (j, outer) in sample::points(&self.outer).enumerate() {
                let input = self.inner.row(j).tr_dot(&sources.column(index)) + self.inner_bias[j];
                let value = input.tanh();
                point.iter_mut().zip(outer).for_each(|(sum, weight)| *sum += weight * value);
            }
        });
        points
    }

    /// The likeliest sources of these points under a N(0, I) prior, by damped Gauss-Newton.
    /// They are always finite, and zero for a source that the network does not use.
    pub fn invert(&self, points: &DMatrix<f64>) -> DMatrix<f64> {
        let ((hidden, size), (outputs, count)) = (self.inner.shape(), points.shape());
        let lengths = [self.inner_bias.len(), self.outer_bias.len(), self.noise.len()];
        let fits = self.outer.shape() == (outputs, hidden) && lengths == [hidden, outputs, outputs];
        if !fits || self.inner.is_empty() || points.is_empty() {
            return DMatrix::zeros(size, count);
        }
        let (anchors, groups, level) = (self.anchors(), batch::pack(points), chosen_level());
        let mut sources = vec![Row::default(); groups.len() / outputs * size];
        let tasks = sources.par_chunks_mut(GROUPS_PER_TASK * size);
        tasks.zip(groups.par_chunks(GROUPS_PER_TASK * outputs)).for_each(|(sources, points)| {
            dispatch!(level, simd => self.search(simd, &anchors, points, sources));
        });
        batch::unpack(&sources, size, count)
    }

    fn anchors(&self) -> Anchors {
        const COUNT: usize = 256;
        /// Wider than the prior, so as to reach its tails.
        const SIGMA: f64 = 1.3;
        let mut generator = Stream::new(0).named("anchors").generator();
        let sources = DMatrix::from_fn(self.inner.ncols(), COUNT, |i, _| {
            if self.inner.column(i).amax() > 0.0 { SIGMA * normal(&mut generator) } else { 0.0 }
        });
        Anchors { points: self.apply(&sources), sources }
    }

    /// The precisions of the outputs as the noise is lowered to its true level. With little noise
    /// the valleys of the cost are too narrow to follow from afar.
    fn stages(&self) -> Vec<DVector<f64>> {
        /// The last floor keeps the precision of a noiseless output finite.
        const FLOORS: [f64; 8] = [0.3, 0.1, 0.03, 0.01, 2e-3, 3e-4, 3e-5, 1e-7];
        let precisions = |floor| self.noise.map(|sigma| sigma.abs().max(floor).powi(-2));
        let mut stages = FLOORS.map(precisions).to_vec();
        stages.dedup();
        stages
    }

    #[inline(always)]
    fn search<S: Simd>(&self, simd: S, anchors: &Anchors, points: &[Row], sources: &mut [Row]) {
        let (size, stages) = (self.inner.ncols(), self.stages());
        let mut descent = Descent::new(simd, size);
        let groups = points.chunks_exact(self.noise.len()).zip(sources.chunks_exact_mut(size));
        for (points, sources) in groups {
            anchors.nearest(simd, points, &mut descent.best);
            for (stage, precisions) in stages.iter().enumerate() {
                let (steps, tolerance) =
                    if stage + 1 < stages.len() { (8, 0.01) } else { (40, 1e-9) };
                self.descend(&mut descent, points, precisions.as_slice(), steps, tolerance);
            }
            for (row, &best) in sources.iter_mut().zip(&descent.best) {
                row.store(best);
            }
        }
    }

    #[inline(always)]
    fn descend<S: Simd>(
        &self,
        descent: &mut Descent<S>,
        points: &[Row],
        precisions: &[f64],
        most_steps: usize,
        tolerance_nats: f64,
    ) {
        let (size, zero) = (self.inner.ncols(), Lanes::splat(descent.best[0].simd, 0.0));
        let (mut errors, mut jacobian) =
            (vec![zero; points.len()], vec![zero; points.len() * size]);
        let (mut downhill, mut step) = (vec![zero; size], vec![zero; size]);
        let (prior, mut factor) = (vec![1.0; size], vec![zero; size * size]);
        descent.restart();
        for _ in 0..most_steps {
            self.linearise(&descent.trial, points, &mut errors, &mut jacobian);
            let (mut squares, mut gain) = (zero, zero);
            for (downhill, &source) in downhill.iter_mut().zip(&descent.trial) {
                squares += source * source;
                *downhill = -source;
            }
            for (k, slopes) in jacobian.chunks_exact(size).enumerate() {
                let pull = errors[k] * precisions[k];
                squares += pull * errors[k];
                for (downhill, &slope) in downhill.iter_mut().zip(slopes) {
                    *downhill -= pull * slope;
                }
            }
            step.copy_from_slice(&downhill);
            batch::solve_normal_equations(&jacobian, precisions, &prior, &mut factor, &mut step);
            for (&step, &downhill) in step.iter().zip(&downhill) {
                gain += step * downhill;
            }
            if !descent.advance(squares * 0.5, &step, gain, tolerance_nats) {
                break;
            }
        }
    }

    /// The outputs minus the points, and their derivatives by the sources, stored by rows.
    #[inline(always)]
    fn linearise<S: Simd>(
        &self,
        sources: &[Lanes<S>],
        points: &[Row],
        errors: &mut [Lanes<S>],
        jacobian: &mut [Lanes<S>],
    ) {
        let simd = sources[0].simd;
        jacobian.fill(Lanes::splat(simd, 0.0));
        for ((error, point), &bias) in errors.iter_mut().zip(points).zip(&self.outer_bias) {
            *error = -point.load(simd) + bias;
        }
        for (j, outer) in sample::points(&self.outer).enumerate() {
            let mut input = Lanes::splat(simd, self.inner_bias[j]);
            for (i, source) in sources.iter().enumerate() {
                input = source.mul_add(self.inner[(j, i)], input);
            }
            let value = tanh(input);
            for (k, slopes) in jacobian.chunks_exact_mut(sources.len()).enumerate() {
                errors[k] = value.mul_add(outer[k], errors[k]);
                let path = value.mul_sub(value, 1.0) * -outer[k];
                for (i, slope) in slopes.iter_mut().enumerate() {
                    *slope = path.mul_add(self.inner[(j, i)], *slope);
                }
            }
        }
    }
}

impl Anchors {
    #[inline(always)]
    fn nearest<S: Simd>(&self, simd: S, points: &[Row], sources: &mut [Lanes<S>]) {
        let zero = Lanes::splat(simd, 0.0);
        let mut least = zero + f64::INFINITY;
        sources.fill(zero);
        for (anchor, its_sources) in sample::points(&self.points).zip(sample::points(&self.sources))
        {
            let mut distance = zero;
            for (point, &coordinate) in points.iter().zip(anchor) {
                let offset = point.load(simd) - coordinate;
                distance = offset.mul_add(offset, distance);
            }
            let nearer = distance.simd_lt(least);
            least = nearer.select(distance, least);
            for (source, &value) in sources.iter_mut().zip(its_sources) {
                *source = nearer.select(zero + value, *source);
            }
        }
    }
}
