//! New objects, found among the detections that no track explains.
//!
//! Each such detection starts a candidate: its places, with any likely velocity, and a small
//! probability of being an object. Later scans link to it or do not, and the probability follows by
//! Bayes's rule. Only a candidate that is nearly certain joins the filter, because a CPHD keeps
//! every doubtful birth as an object that may be out of view.

use std::convert::Infallible;

use nalgebra::{DMatrix, DVector};

use super::{
    intensity::{self, Component, by_label, total_weight},
    outcomes::{self, Outcomes},
    scan::StereoScan,
    settings::Settings,
};
use crate::{
    math::{
        gaussian::{Gaussian, regress_all},
        sample,
    },
    sensor::sight::Sight,
};

#[derive(Default)]
pub struct Candidates {
    /// Sorted. The weights of one label sum to the probability that it is an object.
    pub components: Vec<Component>,
    labels: usize,
    /// How many labels there were before the last scan.
    older: usize,
}

impl Candidates {
    /// `unexplained` is the probability, for each detection, that no track made it. Returns those
    /// that are confirmed.
    pub fn update(
        &mut self,
        scan: &StereoScan,
        unexplained: &[f64],
        settings: &Settings,
    ) -> Vec<Vec<Component>> {
        /// Of the probability that a candidate starts with.
        const HOPELESS: f64 = 1e-3;
        const MOST_COMPONENTS: usize = 12;
        // New objects are spread over the view as false alarms are.
        let odds = settings.births_per_scan.0 / scan.false_alarms();
        let free = Vec::from_iter(unexplained.iter().map(|chance| chance / (1.0 + chance * odds)));
        let (least, of_three_scans) = (HOPELESS * odds / (1.0 + odds), self.older);
        let (mut components, unclaimed) =
            associate(std::mem::take(&mut self.components), scan, &free, least);
        self.older = self.labels;
        for ((sight, free), unclaimed) in scan.sights.iter().zip(free).zip(unclaimed) {
            let chance = odds * free * unclaimed;
            if chance > least {
                let starts = starts(sight, settings);
                let (weight, label) = (chance / starts.len() as f64, self.labels);
                components.extend(starts.into_iter().map(|gaussian| Component {
                    weight,
                    label,
                    gaussian,
                }));
                self.labels += 1;
            }
        }
        components.retain(|one| one.weight > least);
        intensity::sort(&mut components);
        let mut confirmed = Vec::new();
        for own in by_label(&intensity::reduce(&components, 1.0, MOST_COMPONENTS)) {
            match own[0].label < of_three_scans && total_weight(own) > settings.confirm_above.0 {
                true => confirmed.push(own.to_vec()),
                false => self.components.extend_from_slice(own),
            }
        }
        confirmed
    }
}

/// None if the detection does not bound its range.
fn starts(sight: &Sight, settings: &Settings) -> Vec<Gaussian> {
    let (axes, speed_km_s) = (sight.axes(), settings.birth_speed_m_s.0 / 1e3);
    let velocity =
        Gaussian { mean: DVector::zeros(axes), root: DMatrix::identity(axes, axes) * speed_km_s };
    let places = sight.rough_places().unwrap_or_default();
    let Ok(positions) = regress_all(places.iter(), |mut points| {
        sample::points_mut(&mut points).for_each(|point| sight.make_cartesian(point));
        Ok::<_, Infallible>(points)
    });
    positions.iter().map(|position| position.gaussian().beside(&velocity)).collect()
}

/// Updates the candidates, which compete for detections, by belief propagation (Williams and Lau,
/// 2014). `free` scales each detection's likelihood. Also gives the probability that none claims
/// it.
fn associate(
    components: Vec<Component>,
    scan: &StereoScan,
    free: &[f64],
    least: f64,
) -> (Vec<Component>, Vec<f64>) {
    const ROUNDS: usize = 20;
    let sizes = Vec::from_iter(by_label(&components).map(|own| (own.len(), total_weight(own))));
    let mut outcomes = Outcomes::of_all(components, scan, least).into_iter();
    let mut claimants =
        Vec::from_iter(sizes.into_iter().map(|(size, chance)| {
            Claimant::new(outcomes.by_ref().take(size).collect(), chance, free)
        }));
    let mut demands = vec![0.0; free.len()];
    for _ in 0..ROUNDS {
        let before = std::mem::replace(&mut demands, vec![0.0; free.len()]);
        for claimant in &mut claimants {
            claimant.revise(&before);
            claimant.claims.iter().for_each(|claim| demands[claim.detection] += claim.demand);
        }
    }
    let updated = claimants.into_iter().flat_map(|claimant| claimant.updated(free));
    (updated.collect(), demands.into_iter().map(|demand| 1.0 / (1.0 + demand)).collect())
}

struct Claim {
    detection: usize,
    /// The likelihood that the candidate made it.
    likelihood: f64,
    /// What the other candidates leave of it.
    share: f64,
    /// The odds that the candidate made it, were there no others.
    demand: f64,
}

/// One candidate in one scan.
struct Claimant {
    outcomes: Vec<Outcomes>,
    /// The probability that it made no detection, being no object or missed.
    unseen: f64,
    claims: Vec<Claim>,
}

impl Claimant {
    fn new(outcomes: Vec<Outcomes>, chance: f64, free: &[f64]) -> Self {
        let unseen = 1.0 - chance + outcomes.iter().map(|one| one.missed.weight).sum::<f64>();
        let ratios = outcomes::ratios(&outcomes, free.len()).into_iter().enumerate();
        let claims = ratios.filter(|one| one.1 > 0.0).map(|(detection, ratio)| Claim {
            detection,
            likelihood: ratio * free[detection],
            share: 1.0,
            demand: 0.0,
        });
        Self { claims: claims.collect(), outcomes, unseen }
    }

    fn evidence(&self) -> f64 {
        self.claims.iter().fold(self.unseen, |sum, claim| sum + claim.likelihood * claim.share)
    }

    /// Given the `demands` of all candidates on each detection.
    fn revise(&mut self, demands: &[f64]) {
        for claim in &mut self.claims {
            claim.share = 1.0 / (1.0 + (demands[claim.detection] - claim.demand).max(0.0));
        }
        let evidence = self.evidence();
        for claim in &mut self.claims {
            claim.demand =
                claim.likelihood / (evidence - claim.likelihood * claim.share).max(self.unseen);
        }
    }

    fn updated(self, free: &[f64]) -> Vec<Component> {
        /// So that one that leaves the view fades.
        const STAYS: f64 = 0.9;
        let (evidence, Self { outcomes, claims, .. }) = (self.evidence(), self);
        let factor = |detection: Option<usize>| {
            let claim = claims.iter().find(|claim| Some(claim.detection) == detection);
            claim.map_or(STAYS, |claim| claim.share * free[claim.detection]) / evidence
        };
        outcomes.into_iter().flat_map(|one| one.weighed(factor)).collect()
    }
}
