//! Clouds and their sources in words.

use super::{findings::abridged, numbers::rounded};
use crate::{
    belief::Belief,
    compression::{Sources, diagnostics::vnb_moments},
    words::count,
};

/// How far the positions of particles are from a Gaussian. `None` for any other belief.
pub fn vnb_shape(belief: &Belief) -> Option<String> {
    let moments = vnb_moments(Some(belief).filter(|belief| belief.is_particles())?);
    let positions = moments.iter().filter(|(name, _)| name.ends_with("_km"));
    let parts = positions.map(|(name, [skewness, kurtosis])| {
        format!("{} {skewness:.2}, {kurtosis:.2}", name[..1].to_uppercase())
    });
    let parts: Vec<_> = parts.collect();
    (!parts.is_empty()).then(|| format!("skewness and excess kurtosis: {}", parts.join("; ")))
}

pub fn sources_summary(sets: &[Sources]) -> Vec<String> {
    /// Enough for two decimals. Ranking a million would take longer than finding their sources.
    const MOST_RANKED: usize = 50_000;
    abridged(sets.iter().map(|set| {
        let largest = set.rank_correlations(MOST_RANKED).into_iter().map(|mut matrix| {
            matrix.fill_diagonal(0.0);
            matrix.amax()
        });
        let sources = set.parts.iter().map(|part| part.transform.sources()).max().unwrap_or(0);
        let found = format!(
            "{} of {}, with rank correlations up to {}",
            count(set.parts.len(), "mode"),
            count(sources, "source"),
            rounded(largest.fold(0.0, f64::max))
        );
        let costs = set.training.as_ref().map_or(&[][..], |training| &training.costs_nats);
        let training = costs.first().zip(costs.last()).map(|(first, last)| {
            let iterations = count(costs.len() - 1, "iteration");
            format!(
                "the NFA cost fell from {first:.3} to {last:.3} nats a particle in {iterations}"
            )
        });
        let lines = [found].into_iter().chain(training);
        lines.map(|line| format!("{}: {line}", set.particles.object)).collect()
    }))
}
