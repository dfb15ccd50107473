//! The Gaussian-mixture PHD filter (Vo and Ma, 2006), and its cardinalised form.

use super::{
    cardinality::{Cardinality, Factors},
    extraction::{self, Estimate},
    intensity::{self, Component, total_weight},
    outcomes::{self, Outcomes},
    scan::Scan,
};
use crate::filter::Settings;

pub struct Phd {
    /// Sorted.
    pub components: Vec<Component>,
    /// Only the CPHD has one.
    count: Option<Cardinality>,
    labels: usize,
}

impl Phd {
    /// With no object.
    pub fn new(is_cardinalised: bool) -> Self {
        let count = is_cardinalised.then(|| Cardinality::between(0, 0));
        Self { components: Vec::new(), count, labels: 0 }
    }

    /// As a new track, whose label it returns. Their number goes to [`Self::add_count`].
    pub fn add(&mut self, components: impl IntoIterator<Item = Component>) -> usize {
        let label = self.labels;
        self.labels += 1;
        self.components.extend(components.into_iter().map(|one| Component { label, ..one }));
        label
    }

    pub fn add_count(&mut self, births: &Cardinality) {
        self.count.iter_mut().for_each(|count| count.add(births));
    }

    pub fn survive(&mut self, probability: f64) {
        self.components.iter_mut().for_each(|one| one.weight *= probability);
        self.count.iter_mut().for_each(|count| count.survive(probability));
    }

    /// Returns the probability, for each detection, that it is of no object.
    pub fn update(&mut self, scan: &impl Scan) -> Vec<f64> {
        let total = total_weight(&self.components);
        let outcomes = Outcomes::of_all(std::mem::take(&mut self.components), scan, 0.0);
        let ratios = outcomes::ratios(&outcomes, scan.detections().ncols());
        let Factors { missed, detected } = match &mut self.count {
            Some(count) => {
                count.update(total, outcomes.iter().map(|one| one.missed.weight).sum(), &ratios)
            }
            None => Factors {
                missed: 1.0,
                detected: ratios.iter().map(|ratio| 1.0 / (1.0 + ratio)).collect(),
            },
        };
        let factor = |detection: Option<usize>| detection.map_or(missed, |index| detected[index]);
        self.components.extend(outcomes.into_iter().flat_map(|one| one.weighed(factor)));
        ratios
            .iter()
            .zip(&detected)
            .map(|(ratio, factor)| (1.0 - ratio * factor).max(0.0))
            .collect()
    }

    /// Prunes, clusters and merges.
    pub fn reduce(&mut self, settings: &Settings) {
        self.components.retain(|one| one.weight >= settings.prune_below.0);
        extraction::cluster(&mut self.components, || {
            self.labels += 1;
            self.labels - 1
        });
        self.components = intensity::reduce(
            &self.components,
            settings.merge_sigma.0,
            settings.max_components.get().into(),
        );
    }

    /// The PHD's is Poisson.
    pub fn cardinality(&self) -> Cardinality {
        self.count.clone().unwrap_or_else(|| Cardinality::poisson(total_weight(&self.components)))
    }

    /// As many as are likeliest, or for the PHD as its weight.
    pub fn estimates(&self) -> Vec<Estimate> {
        let by_weight = total_weight(&self.components).round() as usize;
        extraction::estimates(
            &self.components,
            self.count.as_ref().map_or(by_weight, Cardinality::likeliest),
        )
    }
}
