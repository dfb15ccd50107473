//! Every distance between two clouds.

use rayon::prelude::*;

use super::{
    CLASSIFIER_ACCURACY, KL, KS, Metric, TAIL_RATIO,
    view::{Quantity, View},
};
use crate::{
    belief::Belief,
    density::{
        ica::{self, Contrast},
        record::Record,
    },
    math::{
        classifier, neighbours,
        random::Stream,
        two_sample::{Comparison, Distance, Empirical, Side},
        weighted::Sample,
    },
};

pub struct TailRatio {
    pub quantity: &'static str,
    pub side: Side,
    pub probability: f64,
    pub ratio: Distance,
}

impl View {
    /// For each quantity. The arguments are the distributions of what was seen of two clouds.
    pub fn compare(&self, reference: &[Empirical], result: &[Empirical]) -> Vec<Comparison> {
        let pairs = self.quantities.par_iter().zip(reference).zip(result);
        pairs.map(|((quantity, a), b)| Comparison::new(a, b, quantity.resolution)).collect()
    }

    pub fn tail_ratios(&self, reference: &[Empirical], result: &[Empirical]) -> Vec<TailRatio> {
        let pairs = self.quantities.iter().zip(reference.iter().zip(result));
        pairs.flat_map(|(quantity, (a, b))| tail_ratios(quantity, a, b)).collect()
    }
}

fn tail_ratios(quantity: &Quantity, reference: &Empirical, result: &Empirical) -> Vec<TailRatio> {
    let mut ratios = Vec::new();
    for probability in [1e-2, 1e-3, 1e-4].into_iter().filter(|_| quantity.has_scored_tails()) {
        ratios.extend(Side::BOTH.into_iter().filter_map(|side| {
            let ratio = reference.tail_ratio(result, side, probability, quantity.resolution)?;
            Some(TailRatio { quantity: quantity.name, side, probability, ratio })
        }));
    }
    ratios
}

/// How far the particles of a `result` are from those of a `reference`. The sources are those of
/// the `record` that one of them came from, or else the reference's independent components.
pub fn distances(
    result: &Belief,
    reference: &Belief,
    record: Option<&Record>,
    stream: &Stream,
) -> Vec<Metric> {
    let mut shared = reference.parameters.uncertain.clone();
    shared.retain(|parameter| result.parameters.uncertain.contains(parameter));
    let clouds = [reference, result].map(|belief| {
        let own = belief.parameters.uncertain.iter().zip(6..);
        let rows = (0..6).chain(own.filter(|one| shared.contains(one.0)).map(|one| one.1));
        let points = belief.means.select_rows(&Vec::from_iter(rows));
        Sample { points, weights: belief.weights() }.distinct()
    });
    let view = View::of(&clouds[0], &shared);
    let seen = [0, 1].map(|side| view.see(&clouds[side], &stream.numbered(side as i64)));
    let metric = |name, distance| Metric::distance(result, name, distance);

    // One quantity at a time, since the sorted values of all would take a kilobyte for each particle.
    let compare = |(row, quantity): (usize, &Quantity)| {
        let [theirs, ours] = seen
            .each_ref()
            .map(|seen| Empirical::new(seen.quantities.row(row), &seen.quantities.weights));
        let pair = Comparison::new(&theirs, &ours, quantity.resolution);
        let distances = [pair.kolmogorov_smirnov(), pair.kullback_leibler()];
        (distances, tail_ratios(quantity, &theirs, &ours))
    };
    let (pairs, tails): (Vec<_>, Vec<_>) =
        view.quantities.par_iter().enumerate().map(compare).unzip();
    let named = || view.quantities.iter().map(|quantity| quantity.name).zip(&pairs);
    let mut metrics: Vec<_> = named().map(|(name, [ks, _])| metric(KS, *ks).about(name)).collect();
    metrics.extend(named().map(|(name, [_, kl])| metric(KL, *kl).about(name)));

    let features = seen.map(|seen| seen.features);
    let sources = match record.filter(|record| record.uncertain == shared) {
        Some(record) => clouds.map(|cloud| {
            let some = cloud.thinned(200_000);
            some.with_points(record.sources_of(&some.points))
        }),
        None => independent_sources(&features),
    };
    let of_source = |row: usize| {
        let [a, b] = sources.each_ref().map(|side| Empirical::new(side.row(row), &side.weights));
        metric(KL, Comparison::new(&a, &b, 1e-9).kullback_leibler()).about(format!("s{}", row + 1))
    };
    metrics.par_extend(
        (0..sources[0].dimension().min(sources[1].dimension())).into_par_iter().map(of_source),
    );
    drop(sources);
    let joint = neighbours::kullback_leibler(&features[0], &features[1]);
    metrics.extend(joint.map(|distance| metric(KL, distance).about("joint")));
    metrics.extend(classify(&features).map(|distance| metric(CLASSIFIER_ACCURACY, distance)));
    metrics.extend(tails.into_iter().flatten().map(|tail| {
        let side = if tail.side == Side::Below { "below" } else { "above" };
        metric(TAIL_RATIO, tail.ratio)
            .about(format!("{}_{side}_{:e}", tail.quantity, tail.probability))
    }));
    metrics
}

fn independent_sources(features: &[Sample; 2]) -> [Sample; 2] {
    let white = features.each_ref().map(|features| features.rows(0..6));
    let axes = ica::independent_axes(&white[0].thinned(20_000), Contrast::LogCosh);
    white.map(|white| white.with_points(axes.tr_mul(&white.points)))
}

/// Trained on half of each cloud, and tested on the other.
fn classify(features: &[Sample; 2]) -> Option<Distance> {
    const FEWEST_POINTS: usize = 40;
    const MOST_POINTS: usize = 200_000;
    features.iter().all(|features| features.count() >= FEWEST_POINTS).then_some(())?;
    let [a, b] = features.each_ref().map(|features| {
        let some = features.thinned(MOST_POINTS);
        some.hold_back(0.5).map(|indices| some.select(&indices))
    });
    Some(classifier::accuracy([&a[0], &b[0]], [&a[1], &b[1]]))
}
