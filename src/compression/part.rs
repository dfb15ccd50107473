//! The particles of one mode of a cloud, as sources.

use nalgebra::DMatrix;

use crate::{
    density::transform::Transform,
    math::{sample, weighted::Sample},
};

/// One mode's transform, and the sources that it gives that mode's particles.
pub struct Part {
    pub transform: Transform,
    /// The indices of its particles, ascending.
    pub members: Vec<usize>,
    /// A column for each member.
    pub sources: DMatrix<f64>,
}

impl Part {
    /// The sources of the members for which `is_wanted`, and the sum of their weights.
    pub(super) fn weighted(
        &self,
        weights: &[f64],
        is_wanted: impl Fn(usize) -> bool,
    ) -> (Sample, f64) {
        let wanted = self.members.iter().enumerate().filter(|(_, member)| is_wanted(**member));
        let (places, mut weights): (Vec<_>, Vec<_>) =
            wanted.map(|(place, &member)| (place, weights[member])).unzip();
        let total = sample::total(&weights);
        sample::normalise(&mut weights);
        (Sample { points: sample::columns(&self.sources, places.into_iter()), weights }, total)
    }
}
