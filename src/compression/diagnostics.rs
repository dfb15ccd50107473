//! The figures by which Mashiku (2013) judges a cloud and its sources.

use nalgebra::DMatrix;

use super::{Sources, part::Part};
use crate::{
    astro::{State, frames::vnb_to_gcrf},
    belief::Belief,
    density::transform::Warp,
    math::{shape, weighted::Sample},
    score::Metric,
};

const VNB_NAMES: [&str; 6] = ["v_km", "n_km", "b_km", "vv_km_s", "vn_km_s", "vb_km_s"];

/// The skewness and excess kurtosis of particles along the velocity, normal and binormal of their
/// mean, where they are not flat.
pub fn vnb_moments(particles: &Belief) -> Vec<(&'static str, [f64; 2])> {
    let mean = particles.mean_state();
    let to_vnb = vnb_to_gcrf(&mean).transpose();
    let mut turned = particles.sample().rows(0..6);
    for mut point in turned.points.column_iter_mut() {
        let state = State::from_slice(point.as_slice()).rotated(&to_vnb);
        point.copy_from_slice(&state.to_array());
    }
    let sizes = [mean.position_km.norm(), mean.velocity_km_s.norm()];
    let moments = |row: usize| shape::skewness_and_kurtosis(&turned, row, 1e-11 * sizes[row / 3]);
    (0..6).filter_map(|row| Some((VNB_NAMES[row], moments(row)?))).collect()
}

impl Sources {
    fn weighted_parts(&self) -> impl Iterator<Item = Sample> {
        let weights = self.particles.weights();
        self.parts.iter().map(move |part| part.weighted(&weights, |_| true).0)
    }

    /// For each mode, among about `most` of its particles.
    pub fn rank_correlations(&self, most: usize) -> Vec<DMatrix<f64>> {
        let weights = self.particles.weights();
        let of_part = |part: &Part| {
            let stride = part.members.len().div_ceil(most);
            let (some, total) = part.weighted(&weights, |member| member % stride == 0);
            let sources = if total > 0.0 { some } else { part.weighted(&weights, |_| true).0 };
            shape::rank_correlation(&sources)
        };
        self.parts.iter().map(of_part).collect()
    }

    pub fn diagnostics(&self) -> Vec<Metric> {
        let metric = |name, quantity: String, value| {
            Metric::of(&self.particles, name, value).about(quantity)
        };
        let moments = |quantity: String, [skewness, kurtosis]: [f64; 2]| {
            [
                metric("skewness", quantity.clone(), skewness),
                metric("excess_kurtosis", quantity, kurtosis),
            ]
        };
        let vnb = vnb_moments(&self.particles).into_iter();
        let mut metrics: Vec<_> =
            vnb.flat_map(|(name, values)| moments(name.into(), values)).collect();
        for (mode, (part, sources)) in self.parts.iter().zip(self.weighted_parts()).enumerate() {
            let prefix = if self.parts.len() > 1 { format!("mode{mode}:") } else { String::new() };
            for row in 0..sources.dimension() {
                let values = shape::skewness_and_kurtosis(&sources, row, 0.0);
                metrics.extend(
                    values
                        .into_iter()
                        .flat_map(|values| moments(format!("{prefix}s{}", row + 1), values)),
                );
            }
            let mut sets = vec![("s", sources.clone())];
            if let Some((inner, Warp::Network(_))) = &part.transform.warp {
                sets.push(("nfa", sources.with_points(inner.apply(&sources.points))));
            }
            for (letter, set) in sets {
                let matrix = shape::rank_correlation(&set);
                let entries =
                    (0..matrix.nrows()).flat_map(|a| (0..matrix.nrows()).map(move |b| (a, b)));
                metrics.extend(entries.map(|(a, b)| {
                    metric(
                        "rank_correlation",
                        format!("{prefix}{letter}{},{letter}{}", a + 1, b + 1),
                        matrix[(a, b)],
                    )
                }));
            }
        }
        if let Some(training) = &self.training {
            let costs = training.costs_nats.iter().zip(0..);
            metrics.extend(
                costs.map(|(&cost, step)| metric("nfa_cost", format!("iteration_{step}"), cost)),
            );
            let sigmas = training.source_sigmas.iter().zip(1..);
            metrics.extend(
                sigmas.map(|(&sigma, source)| metric("nfa_sigma", format!("nfa{source}"), sigma)),
            );
        }
        metrics
    }
}
