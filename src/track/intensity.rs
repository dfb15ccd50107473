//! A Gaussian-mixture intensity: how it moves, what a scan may do to it, and how it is kept small.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::scan::Scan;
use crate::{
    error::Result,
    filter::update::Gain,
    math::{
        gaussian::{Gaussian, Regression, regress_all},
        gaussian_sum::{clusters, merge},
        normal_below, normal_density, sample,
        square_root::triangularise,
    },
};

/// In sigmas. A normal density is then 1e-14 of its peak.
const FAR: f64 = 8.0;

#[derive(Clone)]
pub struct Component {
    /// The expected number of objects in it.
    pub weight: f64,
    /// The track that it belongs to.
    pub label: usize,
    pub gaussian: Gaussian,
}

pub fn total_weight(components: &[Component]) -> f64 {
    components.iter().fold(0.0, |sum, one| sum + one.weight)
}

/// The one with their weight and moments, and the first one's label.
pub fn merged<'a>(components: impl IntoIterator<Item = &'a Component>) -> Component {
    let all = Vec::from_iter(components);
    if let [only] = all[..] {
        return only.clone();
    }
    let parts = Vec::from_iter(all.iter().map(|one| (one.weight, one.gaussian.clone())));
    Component {
        weight: parts.iter().map(|part| part.0).sum(),
        label: all[0].label,
        gaussian: merge(&parts),
    }
}

/// Of components that are sorted by label.
pub fn by_label(components: &[Component]) -> impl Iterator<Item = &[Component]> {
    components.chunk_by(|a, b| a.label == b.label)
}

/// By label, and then from the heaviest.
pub fn sort(components: &mut [Component]) {
    components.sort_by(|a, b| a.label.cmp(&b.label).then(b.weight.total_cmp(&a.weight)));
}

/// `carry` moves columns, and `noise` is a factor of the covariance that the way adds.
pub fn predict(
    components: &mut [Component],
    carry: impl FnOnce(DMatrix<f64>) -> Result<DMatrix<f64>>,
    noise: Option<&DMatrix<f64>>,
) -> Result<()> {
    let moved = regress_all(components.iter().map(|one| &one.gaussian), carry)?;
    for (component, Regression { mean, slope, curvature }) in components.iter_mut().zip(moved) {
        let root = triangularise(&Vec::from_iter([&slope, &curvature].into_iter().chain(noise)));
        component.gaussian = Gaussian { mean, root };
    }
    Ok(())
}

/// What may have become of one component in a scan.
pub struct Outcomes {
    pub missed: Component,
    /// With the index of the detection. The weight is the density there over that of the clutter.
    pub detected: Vec<(usize, Component)>,
}

impl Outcomes {
    /// Detections that give less than the `least` weight are left out.
    pub fn of_all(components: Vec<Component>, scan: &impl Scan, least: f64) -> Vec<Self> {
        components.into_par_iter().with_min_len(64).map(|one| Self::of(one, scan, least)).collect()
    }

    fn of(prior: Component, scan: &impl Scan, least: f64) -> Self {
        let (inside, inward) = scan.nearest_edge(&prior.gaussian);
        let chance = scan.detection_probability();
        if inside < -FAR || chance == 0.0 {
            return Self { missed: prior, detected: Vec::new() };
        }
        let mut detected = detections(&prior, scan, least);
        for (_, posterior) in &mut detected {
            posterior.weight *=
                chance * if inside < FAR { scan.in_view(&posterior.gaussian) } else { 1.0 };
        }
        Self { missed: missed(prior, chance, inside, &inward), detected }
    }

    /// The components, with their weights multiplied by what `factor` gives for a detection or a miss.
    pub fn weighed(self, factor: impl Fn(Option<usize>) -> f64) -> impl Iterator<Item = Component> {
        let detected = self.detected.into_iter().map(|(index, one)| (Some(index), one));
        let all = [(None, self.missed)].into_iter().chain(detected);
        all.map(move |(index, one)| Component { weight: one.weight * factor(index), ..one })
    }
}

/// For each of so many detections, the sum of the weights that it gives.
pub fn ratios(outcomes: &[Outcomes], detections: usize) -> Vec<f64> {
    let mut sums = vec![0.0; detections];
    outcomes
        .iter()
        .flat_map(|one| &one.detected)
        .for_each(|(index, one)| sums[*index] += one.weight);
    sums
}

/// Equations 6.26 to 6.33 of LeGrand (2015), in the unscented square-root form.
fn detections(prior: &Component, scan: &impl Scan, least: f64) -> Vec<(usize, Component)> {
    if scan.detections().is_empty() {
        return Vec::new();
    }
    let linear = Regression::of(&scan.measure(&prior.gaussian.sigma_points()));
    let Gain { innovation, gain, posterior } = Gain::of(&linear.slope, &linear.curvature);
    let peak = prior.weight / (innovation.diagonal() * TAU.sqrt()).product();
    let (mut surprise, mut updated) = (linear.mean.clone(), Vec::new());
    for (index, seen) in sample::points(scan.detections()).enumerate() {
        if (seen[0] - linear.mean[0]).abs() > FAR * innovation[0] {
            continue;
        }
        surprise.copy_from_slice(seen);
        surprise -= &linear.mean;
        innovation.solve_lower_triangular_mut(&mut surprise);
        let weight = peak * (-0.5 * surprise.norm_squared()).exp() / scan.clutter(index);
        if surprise.norm() < FAR && weight > least {
            let whitened = Gaussian { mean: &gain * &surprise, root: posterior.clone() };
            updated.push((
                index,
                Component {
                    weight,
                    label: prior.label,
                    gaussian: prior.gaussian.narrowed(&whitened),
                },
            ));
        }
    }
    updated
}

/// A miss takes away the part that is in view, so what is left moves outward. Otherwise an object at
/// the edge would lose the same share of its weight in every scan.
fn missed(mut prior: Component, chance: f64, inside: f64, inward: &DVector<f64>) -> Component {
    let left = 1.0 - chance * normal_below(inside);
    prior.weight *= left;
    if inside < FAR {
        let shift = -chance * normal_density(inside) / left;
        let narrowing = (1.0 - inside * shift - shift * shift).max(0.0).sqrt();
        let Gaussian { mean, root } = &mut prior.gaussian;
        let axis = &*root * inward;
        *mean += &axis * shift;
        *root = triangularise(&[&(&*root - axis * inward.transpose() * (1.0 - narrowing))]);
    }
    prior
}

/// Merges those of one label that are alike (algorithm 3), and keeps the `most` heaviest. They are sorted.
pub fn reduce(components: &[Component], merge_sigma: f64, most: usize) -> Vec<Component> {
    let mut reduced = Vec::new();
    for own in by_label(components) {
        // Merging costs the square of their number.
        let parts =
            Vec::from_iter(own.iter().take(10 * most).map(|one| (one.weight, &one.gaussian)));
        let alike = clusters(&parts, merge_sigma).into_iter();
        let mut kept =
            Vec::from_iter(alike.map(|members| merged(members.iter().map(|&index| &own[index]))));
        sort(&mut kept);
        kept.truncate(most);
        let scale = total_weight(own) / total_weight(&kept);
        reduced.extend(kept.into_iter().map(|one| Component { weight: one.weight * scale, ..one }));
    }
    reduced
}
