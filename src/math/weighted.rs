//! Weighted points, and the ways of taking fewer of them.

use std::{borrow::Cow, ops::Range};

use nalgebra::DMatrix;

use super::{gaussian::Gaussian, sample};

/// Its multiples spread more evenly over [0, 1) than those of any other number.
const GOLDEN: f64 = 0.618_033_988_749_894_9;

#[derive(Debug, Clone)]
pub struct Sample {
    /// A column each.
    pub points: DMatrix<f64>,
    /// They sum to one.
    pub weights: Vec<f64>,
}

impl Sample {
    pub fn equal(points: DMatrix<f64>) -> Self {
        Self { weights: sample::equal_weights(points.ncols()), points }
    }

    /// Other points with the same weights.
    pub fn with_points(&self, points: DMatrix<f64>) -> Self {
        Self { points, weights: self.weights.clone() }
    }

    pub fn count(&self) -> usize {
        self.weights.len()
    }

    pub fn dimension(&self) -> usize {
        self.points.nrows()
    }

    pub fn effective_size(&self) -> f64 {
        sample::effective_size(&self.weights)
    }

    pub fn gaussian(&self) -> Gaussian {
        sample::fit_gaussian(&self.points, &self.weights)
    }

    /// Each point with its weight.
    pub fn iter(&self) -> impl Iterator<Item = (&[f64], f64)> + Clone {
        sample::points(&self.points).zip(self.weights.iter().copied())
    }

    /// One coordinate of every point.
    pub fn row(&self, row: usize) -> impl Iterator<Item = f64> + Clone {
        sample::points(&self.points).map(move |point| point[row])
    }

    /// Some of the coordinates.
    pub fn rows(&self, rows: Range<usize>) -> Self {
        self.with_points(self.points.rows_range(rows).into())
    }

    /// Both together, with the `other` holding this `share` of the weight.
    pub fn joined(&self, other: &Self, share: f64) -> Self {
        let values = [self.points.as_slice(), other.points.as_slice()].concat();
        let parts = [(self, 1.0 - share), (other, share)].into_iter();
        let weights = parts.flat_map(|(part, share)| part.weights.iter().map(move |w| w * share));
        let points = DMatrix::from_vec(self.dimension(), self.count() + other.count(), values);
        Self { points, weights: weights.collect() }
    }

    fn gather(&self, indices: &[usize], mut weights: Vec<f64>) -> Self {
        sample::normalise(&mut weights);
        Self { points: sample::columns(&self.points, indices.iter().copied()), weights }
    }

    pub fn select(&self, indices: &[usize]) -> Self {
        self.gather(indices, indices.iter().map(|&index| self.weights[index]).collect())
    }

    /// At most `count` points with the same distribution. The steps are uneven, so that they
    /// cannot fall in with a pattern in the order of the points.
    pub fn thinned(&self, count: usize) -> Cow<'_, Self> {
        if self.count() <= count {
            return Cow::Borrowed(self);
        }
        let (mut indices, mut weights) = (Vec::new(), Vec::<f64>::new());
        let (mut index, mut reached) = (0, self.weights[0]);
        for step in (0..count).map(|step| step as f64) {
            let target = (step + (step * GOLDEN).fract()) / count as f64;
            while reached <= target && index + 1 < self.count() {
                index += 1;
                reached += self.weights[index];
            }
            match weights.last_mut() {
                Some(weight) if indices.last() == Some(&index) => *weight += 1.0,
                _ => {
                    indices.push(index);
                    weights.push(1.0);
                }
            }
        }
        Cow::Owned(self.gather(&indices, weights))
    }

    /// At most `most` different points that need no weights.
    pub fn unweighted(&self, most: usize) -> DMatrix<f64> {
        let heaviest = self.weights.iter().fold(0.0, |most, weight| weight.max(most));
        let is_even = heaviest * self.count() as f64 <= 1.0 + 1e-9;
        let count = if is_even { most } else { most.min((0.5 / heaviest).ceil() as usize) };
        self.thinned(count).into_owned().points
    }

    /// Each repeated point once, with all of its weight. Copies that were integrated apart differ
    /// by rounding, and count as repeats. Points of no weight to speak of are left out.
    pub fn distinct(mut self) -> Self {
        let negligible = 1e-9 / self.count() as f64;
        self.weights.iter_mut().filter(|weight| **weight <= negligible).for_each(|one| *one = 0.0);
        let mut cells = possible_repeats(&Vec::from_iter(self.cell_hashes()));
        cells.retain(|&(_, index)| self.weights[index] > 0.0);
        cells.sort_unstable_by_key(|cell| cell.0);
        for repeats in cells.chunk_by_mut(|a, b| a.0 == b.0).filter(|cell| cell.len() > 1) {
            repeats.sort_unstable();
            let weights =
                repeats.iter().map(|&(_, index)| std::mem::take(&mut self.weights[index]));
            self.weights[repeats[0].1] = weights.sum();
        }
        if !self.weights.contains(&0.0) {
            return self;
        }
        self.select(&Vec::from_iter((0..self.count()).filter(|&index| self.weights[index] > 0.0)))
    }

    /// Of each point's cell in a fine grid. Two of a million cells share one in 3e-8 of samples.
    fn cell_hashes(&self) -> impl Iterator<Item = u64> {
        let mut spans = vec![(f64::MAX, f64::MIN); self.dimension()];
        for point in sample::points(&self.points) {
            spans
                .iter_mut()
                .zip(point)
                .for_each(|(span, x)| *span = (x.min(span.0), x.max(span.1)));
        }
        let width =
            |&(low, high): &(f64, f64)| f64::min(1e-7 * (high - low), 1e-8 * high.max(-low));
        let scales = Vec::from_iter(spans.iter().map(|span| width(span).max(1e-200).recip()));
        sample::points(&self.points).map(move |point| {
            let offsets = point.iter().zip(self.points.as_slice()).map(|(x, first)| x - first);
            offsets.zip(&scales).fold(0, |hash: u64, (offset, scale)| {
                let cell = (offset * scale + (1e9 + 0.5)) as i64;
                (hash ^ cell as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
            })
        })
    }

    /// The indices of the points to learn from, and of a `share` that is held back. Neighbours stay
    /// together, since after resampling they are often close kin.
    pub fn hold_back(&self, share: f64) -> [Vec<usize>; 2] {
        let run = (self.count() / 512).clamp(1, 64);
        let is_kept = |index: &usize| 1.0 - ((index / run) as f64 * GOLDEN).fract() > share;
        let (kept, held) = (0..self.count()).partition(is_kept);
        [kept, held]
    }
}

/// Every hash that repeats, and about an eighth of the rest, each with its index.
fn possible_repeats(hashes: &[u64]) -> Vec<(u64, usize)> {
    // A bit for each slot that is taken, and one for each that is taken twice.
    let mut slots = vec![[0u8; 2]; hashes.len().next_power_of_two()];
    let mask = slots.len() - 1;
    let slot = |hash: u64| ((hash >> 3) as usize & mask, 1 << (hash & 7));
    for (index, bit) in hashes.iter().copied().map(slot) {
        let [once, twice] = slots[index];
        slots[index] = [once | bit, twice | (once & bit)];
    }
    let is_shared = |&(hash, _): &(u64, usize)| slots[slot(hash).0][1] & slot(hash).1 != 0;
    hashes.iter().copied().zip(0..).filter(is_shared).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::dmatrix;

    #[test]
    fn repeats_merge_and_weightless_points_go() {
        let points = dmatrix![1.0, 2.0, 1.0 + 1e-12, 3.0, 1.0; 5.0, 5.0, 5.0, 5.0, 6.0];
        let distinct = Sample { points, weights: vec![0.25, 0.25, 0.25, 0.0, 0.25] }.distinct();
        assert_eq!(distinct.points, dmatrix![1.0, 2.0, 1.0; 5.0, 5.0, 6.0]);
        assert_eq!(distinct.weights, [0.5, 0.25, 0.25]);
    }

    #[test]
    fn neither_thinning_nor_holding_back_falls_in_with_a_pattern() {
        let cycle = Sample::equal(DMatrix::from_fn(1, 800, |_, index| (index % 4) as f64));
        let [kept, held] = cycle.hold_back(0.25);
        assert!(held.len().abs_diff(200) <= 1 && kept.len() + held.len() == 800);
        for part in [cycle.thinned(200).into_owned(), cycle.select(&held)] {
            assert!((part.gaussian().mean[0] - 1.5).abs() < 0.05);
        }
    }
}
