//! From an intensity to tracks: clustering, mode finding and blending (LeGrand, 2015, section
//! 6.5.3).
//!
//! The clusters start from those of the scan before, so each keeps its label. Each finds its own
//! mode, so no two give the same.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};

use super::intensity::{Component, by_label, merged, sort, total_weight};
use crate::math::{gaussian::Gaussian, gaussian_sum::clusters, square_root::triangularise};

/// A squared Mahalanobis distance within which two things may be the same.
const NEAR: f64 = 20.0;
/// More weight than this is more than one object.
const SEVERAL: f64 = 1.5;

/// K-means on the labels, which are then split and joined. The components end up sorted.
pub fn cluster(components: &mut [Component], mut new_label: impl FnMut() -> usize) {
    const MOST_ROUNDS: usize = 3;
    sort(components);
    let mut centres = Vec::from_iter(by_label(components).map(merged));
    for _ in 0..MOST_ROUNDS {
        if !reassign(components, &centres) {
            break;
        }
        sort(components);
        centres = by_label(components).map(merged).collect();
    }
    let joined = joins(&centres);
    for own in components.chunk_by_mut(|a, b| a.label == b.label) {
        match joined.get(&own[0].label) {
            Some(&label) => own.iter_mut().for_each(|one| one.label = label),
            None => split(own, &mut new_label),
        }
    }
    sort(components);
}

/// Whether any moved to a cluster that suits it clearly better.
fn reassign(components: &mut [Component], centres: &[Component]) -> bool {
    /// In χ².
    const CLEARLY: f64 = 4.0;
    let mut has_moved = false;
    for component in components {
        let mean = &component.gaussian.mean;
        let costs = centres.iter().filter_map(|Component { label, gaussian, .. }| {
            let is_own = *label == component.label;
            (is_own || ((mean[0] - gaussian.mean[0]) / gaussian.root[0]).powi(2) < NEAR)
                .then_some(())?;
            let distance = gaussian.distance_squared(mean);
            let cost = distance + 2.0 * gaussian.volume().ln() + if is_own { 0.0 } else { CLEARLY };
            (is_own || distance < NEAR).then_some((cost, *label))
        });
        if let Some((_, label)) = costs.min_by(|a, b| a.0.total_cmp(&b.0)) {
            has_moved |= std::mem::replace(&mut component.label, label) != label;
        }
    }
    has_moved
}

/// Labels that share one object, each with the oldest of them.
fn joins(centres: &[Component]) -> BTreeMap<usize, usize> {
    let mut joined = BTreeMap::new();
    for members in
        clusters(&Vec::from_iter(centres.iter().map(|one| (one.weight, &one.gaussian))), 2.0)
    {
        let labels = members.iter().map(|&index| centres[index].label);
        if members.len() > 1
            && members.iter().map(|&index| centres[index].weight).sum::<f64>() < SEVERAL
        {
            let oldest = labels.clone().min().unwrap_or_default();
            joined.extend(labels.map(|label| (label, oldest)));
        }
    }
    joined
}

/// Gives a new label to what is far from the heaviest, if both parts are objects.
fn split(own: &mut [Component], new_label: &mut impl FnMut() -> usize) {
    let total = total_weight(own);
    if total < SEVERAL {
        return;
    }
    let leader = own[0].gaussian.clone();
    let is_far = |Component { gaussian, .. }: &&mut Component| {
        leader.distance_squared(&gaussian.mean).min(gaussian.distance_squared(&leader.mean)) > NEAR
    };
    let far = Vec::from_iter(own.iter_mut().skip(1).filter(is_far));
    if (0.5..total - 0.5).contains(&far.iter().map(|one| one.weight).sum::<f64>()) {
        let label = new_label();
        far.into_iter().for_each(|one| one.label = label);
    }
}

/// The peak that is reached from the heaviest, by Carreira-Perpiñán's (2000) fixed point.
fn mode(own: &[Component]) -> Option<DVector<f64>> {
    let size = own[0].gaussian.mean.len();
    let whitener =
        |one: &Component| one.gaussian.root.solve_lower_triangular(&DMatrix::identity(size, size));
    let whiteners = own.iter().map(whitener).collect::<Option<Vec<_>>>()?;
    let mut peak = own[0].gaussian.mean.clone();
    for _ in 0..20 {
        let (mut precision, mut pull) = (DMatrix::zeros(size, size), DVector::zeros(size));
        for (Component { weight, gaussian, .. }, whitener) in own.iter().zip(&whiteners) {
            let offset = whitener * (&gaussian.mean - &peak);
            let density = weight * (-0.5 * offset.norm_squared()).exp() * own[0].gaussian.volume()
                / gaussian.volume();
            precision.gemm_tr(density, whitener, whitener, 1.0);
            pull.gemv_tr(density, whitener, &offset, 1.0);
        }
        let step = precision.cholesky()?.solve(&pull);
        peak += &step;
        if (&whiteners[0] * step).norm() < 0.05 {
            break;
        }
    }
    Some(peak)
}

/// The mean of the components near the mode, and the spread of them all about it.
fn blended(own: &[Component]) -> Gaussian {
    let whole = merged(own).gaussian;
    let Some(peak) = (own.len() > 1).then(|| mode(own)).flatten() else { return whole };
    let near = Vec::from_iter(own.iter().filter(|one| one.gaussian.distance_squared(&peak) < NEAR));
    if near.is_empty() || near.len() == own.len() {
        return whole;
    }
    let mean = merged(near).gaussian.mean;
    let offset = DMatrix::from_columns(&[&whole.mean - &mean]);
    Gaussian { mean, root: triangularise(&[&whole.root, &offset]) }
}

/// One object.
pub struct Estimate {
    pub label: usize,
    /// From 0, among objects that share a label because they cannot be told apart.
    pub twin: usize,
    pub gaussian: Gaussian,
}

/// The heaviest clusters, up to this `count`. The components are sorted.
pub fn estimates(components: &[Component], count: usize) -> Vec<Estimate> {
    let mut clusters = Vec::from_iter(by_label(components));
    clusters.sort_by(|a, b| total_weight(b).total_cmp(&total_weight(a)));
    clusters.truncate(count);
    let (mut spare, mut estimates) = (count - clusters.len(), Vec::new());
    for own in clusters {
        let (gaussian, twins) = (blended(own), spare.min((total_weight(own) - 0.5) as usize));
        spare -= twins;
        estimates.extend((0..=twins).map(|twin| Estimate {
            label: own[0].label,
            twin,
            gaussian: gaussian.clone(),
        }));
    }
    estimates
}
