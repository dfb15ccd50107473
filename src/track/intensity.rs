//! A Gaussian-mixture intensity: how it moves, and how it is kept small.

use nalgebra::DMatrix;

use crate::{
    error::Result,
    math::{
        gaussian::{Gaussian, regress_all},
        gaussian_sum::{clusters, merge},
    },
};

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
    for (component, moved) in components.iter_mut().zip(moved) {
        component.gaussian = moved.gaussian_with(noise);
    }
    Ok(())
}

/// Merges those of one label that are alike (algorithm 3), and keeps the `most` heaviest. They are
/// sorted.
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
