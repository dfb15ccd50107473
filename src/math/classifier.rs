//! A classifier two-sample test (Lopez-Paz and Oquab, 2017), with gradient-boosted trees.

use rayon::prelude::*;

use super::{sample, two_sample::Distance, weighted::Sample};

const MOST_TREES: usize = 60;
const LEARNING_RATE: f64 = 0.4;
/// Training ends after this many trees in a row that find no more than chance would.
const PATIENCE: usize = 5;
/// What the best of a few hundred splits gains by chance, as a χ².
const CHANCE_GAIN: f64 = 12.0;

/// The share of the `test` points of each of two samples that trees, grown on the `training`
/// points, give to the right sample. A half means that they cannot be told apart.
pub fn accuracy(training: [&Sample; 2], test: [&Sample; 2]) -> Distance {
    let size = 2.0 / training.iter().map(|sample| sample.effective_size().recip()).sum::<f64>();
    let forest = Forest {
        bins: (size.sqrt() / 2.0).clamp(4.0, 64.0) as usize,
        depth: (size / 100.0).log2().clamp(2.0, 6.0) as usize,
    };
    let all = [training[0], training[1], test[0], test[1]];
    let features = (0..all[0].dimension()).into_par_iter().map(|row| forest.binned(&all, row));
    // Each label's weight sums to the effective size, so that gains are χ² values.
    let labelled = training.iter().zip([1.0, 0.0]).flat_map(|(sample, label)| {
        sample.weights.iter().map(move |weight| (label, weight * size))
    });
    let labelled: Vec<_> = labelled.collect();
    let log_odds = forest.boost(&features.collect::<Vec<_>>(), &labelled);

    let (first, second) = log_odds[labelled.len()..].split_at(test[0].count());
    let taken_for_first = |log_odds: &[f64], sample: &Sample| -> f64 {
        let vote = |odds: f64| if odds == 0.0 { 0.5 } else { f64::from(odds > 0.0) };
        log_odds.iter().zip(&sample.weights).map(|(&odds, weight)| vote(odds) * weight).sum()
    };
    let inverse_size: f64 = test.iter().map(|sample| sample.effective_size().recip()).sum();
    Distance {
        value: 0.5 + 0.5 * (taken_for_first(first, test[0]) - taken_for_first(second, test[1])),
        noise_floor: (0.5 + 1.6449 * 0.25 * inverse_size.sqrt()).min(1.0),
    }
}

struct Forest {
    bins: usize,
    depth: usize,
}

/// The slope and the curvature of the logistic loss, of a point or summed over several.
#[derive(Clone, Copy, Default)]
struct Pull(f64, f64);

impl Pull {
    fn add(&mut self, other: Self) {
        *self = Self(self.0 + other.0, self.1 + other.1);
    }

    /// Newton's step, shrunk where there are few points.
    fn step(self) -> f64 {
        self.0 / (self.1 + 5.0)
    }

    fn gain(self) -> f64 {
        self.0 * self.step()
    }
}

#[derive(Clone, Copy)]
struct Split {
    feature: usize,
    /// Bins up to this one go left.
    bin: u8,
    gain: f64,
}

impl Forest {
    /// One coordinate of all the points, as bins that the first two samples fill evenly.
    fn binned(&self, samples: &[&Sample], row: usize) -> Vec<u8> {
        let some = samples[..2].iter().flat_map(|sample| {
            let stride = sample.count().div_ceil(8 * self.bins);
            sample::points(&sample.points).step_by(stride).map(|point| point[row])
        });
        let mut some: Vec<_> = some.collect();
        some.sort_unstable_by(f64::total_cmp);
        let edges: Vec<_> = (1..self.bins).map(|bin| some[bin * some.len() / self.bins]).collect();
        let (mut bins, bin) =
            (Vec::new(), |value| edges.partition_point(|&edge| edge < value) as u8);
        samples.iter().for_each(|sample| bins.extend(sample.row(row).map(bin)));
        bins
    }

    /// The log odds of every point. The leading ones have a label and a weight.
    fn boost(&self, features: &[Vec<u8>], labelled: &[(f64, f64)]) -> Vec<f64> {
        let (mut log_odds, mut barren) = (vec![0.0f64; features[0].len()], 0);
        for tree in 0..MOST_TREES {
            let pulls = labelled.iter().zip(&log_odds).map(|(&(label, weight), odds)| {
                let probability = 1.0 / (1.0 + (-odds).exp());
                Pull(weight * (label - probability), weight * probability * (1.0 - probability))
            });
            let pulls: Vec<_> = pulls.collect();
            // A difference in how two features go together shows in neither alone.
            let root = (barren > 0).then(|| Split {
                feature: (features.len() - 1) - (3 * tree) % features.len(),
                bin: self.bins as u8 / 2,
                gain: 0.0,
            });
            let (leaves, excess_gain) = self.grow(features, &pulls, root);
            let mut sums = vec![Pull::default(); 1 << self.depth];
            leaves.iter().zip(&pulls).for_each(|(&leaf, &pull)| sums[usize::from(leaf)].add(pull));
            let steps: Vec<_> = sums.iter().map(|sum| LEARNING_RATE * sum.step()).collect();
            log_odds.iter_mut().zip(leaves).for_each(|(odds, leaf)| *odds += steps[leaf as usize]);
            barren = if excess_gain > 0.0 { 0 } else { barren + 1 };
            if barren == PATIENCE {
                break;
            }
        }
        log_odds
    }

    /// Every point's leaf in a new tree, and how much more than chance its splits gain.
    fn grow(&self, features: &[Vec<u8>], pulls: &[Pull], root: Option<Split>) -> (Vec<u8>, f64) {
        let (mut nodes, mut excess_gain) = (vec![0u8; features[0].len()], 0.0);
        for level in 0..self.depth {
            let splits = match root.filter(|_| level == 0) {
                Some(split) => vec![split],
                None => self.best_splits(features, pulls, &nodes, 1 << level),
            };
            let beyond_chance = |split: &Split| (split.gain - 1.5 * CHANCE_GAIN).max(-0.5);
            excess_gain += splits.iter().map(beyond_chance).sum::<f64>();
            for (point, node) in nodes.iter_mut().enumerate() {
                let split = splits[usize::from(*node)];
                *node = 2 * *node + u8::from(features[split.feature][point] > split.bin);
            }
        }
        (nodes, excess_gain)
    }

    /// For each of `count` nodes.
    fn best_splits(
        &self,
        features: &[Vec<u8>],
        pulls: &[Pull],
        nodes: &[u8],
        count: usize,
    ) -> Vec<Split> {
        let splits_on = |(feature, bins): (usize, &Vec<u8>)| -> Vec<_> {
            let mut histograms = vec![Pull::default(); count * self.bins];
            for ((&pull, &node), &bin) in pulls.iter().zip(nodes).zip(bins) {
                histograms[usize::from(node) * self.bins + usize::from(bin)].add(pull);
            }
            histograms.chunks_exact(self.bins).map(|bins| best_split(feature, bins)).collect()
        };
        let splits: Vec<_> = features.par_iter().enumerate().map(splits_on).collect();
        let best = |node: usize| {
            splits.iter().map(|splits| splits[node]).max_by(|a, b| a.gain.total_cmp(&b.gain))
        };
        (0..count).filter_map(best).collect()
    }
}

fn best_split(feature: usize, histogram: &[Pull]) -> Split {
    let (mut total, mut left) = (Pull::default(), Pull::default());
    histogram.iter().for_each(|&pull| total.add(pull));
    let mut best = Split { feature, bin: u8::MAX, gain: 0.0 };
    for (bin, &pull) in (0..).zip(histogram) {
        left.add(pull);
        let gain = left.gain() + Pull(total.0 - left.0, total.1 - left.1).gain() - total.gain();
        if gain > best.gain {
            best = Split { feature, bin, gain };
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::normals;

    fn accuracy_after(seed: u64, count: usize, change: impl Fn(&mut [f64])) -> Distance {
        let [a, mut b, c, mut d] = [0, 1, 2, 3].map(|part| normals(4 * seed + part, 4, count));
        sample::points_mut(&mut b.points).chain(sample::points_mut(&mut d.points)).for_each(change);
        accuracy([&a, &b], [&c, &d])
    }

    #[test]
    fn accuracy_comes_close_to_the_best_possible() {
        // Φ(1/2), and Φ(0.06).
        assert!((accuracy_after(0, 20_000, |x| x[1] += 1.0).value - 0.6915).abs() < 0.012);
        assert!((accuracy_after(1, 40_000, |x| x[1] += 0.12).value - 0.5239).abs() < 0.01);
        // Each coordinate keeps its distribution, and half of the plane is emptied.
        let dependent = accuracy_after(2, 20_000, |x| x[2] = x[2].copysign(x[0]));
        assert!((dependent.value - 0.75).abs() < 0.015, "{dependent:?}");
    }

    #[test]
    fn the_noise_floor_is_passed_one_time_in_twenty() {
        let outcomes = (0..400).map(|seed| accuracy_after(seed, 400, |_| ()));
        let passed = outcomes.filter(|outcome| outcome.value > outcome.noise_floor).count();
        assert!((7..=35).contains(&passed), "{passed}");
    }
}
