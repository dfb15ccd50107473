//! Filtering observations that the prior was made from, without counting them twice.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    detection::Detection,
    estimator::run,
    fit::{Ending, Fit},
    gate::{Outcome, Verdict},
    interface::Filter,
    problem::Problem,
    settings::Settings,
};
use crate::{
    astro::epoch::Epoch,
    belief::{Belief, Stretch, forecast::forecast},
    dynamics::Dynamics,
    error::{Error, Result},
    math::{gaussian::Gaussian, random::Stream, square_root::triangularise},
    sensor::measurement::Measurement,
    words::count,
};

/// What a belief records of the detections that it rests on.
pub fn stretches(detections: &[Detection]) -> Arc<Vec<Stretch>> {
    let mut stretches = BTreeMap::new();
    for Detection { observation, sensor, .. } in detections {
        let (first, last) = (observation.epoch, observation.epoch);
        let new = || Stretch { sensor: sensor.name.clone(), first, last, count: 0 };
        let stretch = stretches.entry(&sensor.name).or_insert_with(new);
        (stretch.last, stretch.count) = (last, stretch.count + 1);
    }
    Arc::new(stretches.into_values().collect())
}

/// By how much a Gaussian's sigmas can grow and stay linear, if that leaves it next to no weight.
pub fn widening(gaussian: &Gaussian) -> Option<f64> {
    const WIDEST: f64 = 0.01;
    let relative =
        |first| gaussian.root.rows(first, 3).norm() / gaussian.mean.rows(first, 3).norm();
    Some((WIDEST / relative(0).max(relative(3))).min(30.0)).filter(|&factor| factor >= 5.0)
}

#[derive(Default)]
pub struct Reuse<'a> {
    /// The detections that the prior holds, and that must not update it.
    pub spent: Vec<Detection<'a>>,
    pub note: Option<String>,
    pub warning: Option<String>,
}

/// Widens the prior if it can, and else takes out the detections that it holds.
pub fn count_once<'a>(prior: &mut Belief, detections: &mut Vec<Detection<'a>>) -> Reuse<'a> {
    let stretches = prior.made_from.take().unwrap_or_default();
    let is_within = |Detection { observation, .. }: &Detection| {
        let covers = |Stretch { sensor, first, last, .. }: &Stretch| {
            **sensor == *observation.sensor && (first..=last).contains(&&observation.epoch)
        };
        stretches.iter().any(covers)
    };
    let within = detections.iter().filter(|one| is_within(one)).count();
    let held = within.min(stretches.iter().map(|stretch| stretch.count).sum());
    if held == 0 {
        return Reuse::default();
    }
    let (moments, text, mut reuse) =
        (prior.moments(), count(held, "observation"), Reuse::default());
    // Seen from nearby, a belief is far from linear long before it is wide for an orbit.
    let is_near = detections.iter().any(|one| one.sensor.stereo.is_some());
    reuse.note = Some(if let Some(factor) = widening(&moments).filter(|_| !is_near) {
        widen(prior, moments, factor, detections[0].epoch);
        format!(
            "the prior was made from {text}, so it was widened {factor:.0} times to use them again"
        )
    } else if 20 * held <= within {
        format!("the prior was made from {text} of these, too few to matter")
    } else {
        reuse.spent = detections.extract_if(.., |one| is_within(one)).collect();
        reuse.warning = (within > held).then(|| {
            format!(
                "skipped {} among those that the prior was made from; run `initiate` on them all",
                count(within - held, "new observation")
            )
        });
        format!("the prior already holds {text}, which did not count again")
    });
    reuse
}

fn widen(prior: &mut Belief, moments: Gaussian, factor: f64, first: Epoch) {
    *prior = prior.with_gaussian(prior.epoch, moments);
    // Parameters and biases start again from the scenario.
    prior.truncate(6);
    // The least width leaves room for biases and forces that the first orbit did not allow for.
    let state = prior.mean_state();
    let span_rad = prior.epoch.seconds_since(first).abs() / state.radian_time_s();
    let least = 1e-4 * (100.0 / span_rad).min(1.0);
    prior.roots[0] = triangularise(&[&(&prior.roots[0] * factor), &(state.sizes() * least)]);
}

/// States and residuals at the `spent` detections, outward both ways from a belief that holds them.
pub fn hindcast(
    belief: &Belief,
    spent: &[Detection],
    dynamics: &Dynamics,
    settings: &Settings,
) -> Result<Vec<Fit>> {
    let (earlier, later) = spent.split_at(spent.partition_point(|one| one.epoch < belief.epoch));
    let earlier = Vec::from_iter(earlier.iter().rev().cloned());
    let follow = |detections| {
        let problem = Problem::new(belief.clone(), detections, dynamics, settings, &Stream::new(0));
        run(Hindcast { problem: &problem, belief: problem.prior.clone() }, &problem, false, &|_| ())
    };
    [&earlier[..], later]
        .into_iter()
        .filter(|detections| !detections.is_empty())
        .map(follow)
        .collect()
}

/// A belief of any kind that moves, and learns nothing.
#[derive(Clone)]
struct Hindcast<'a> {
    problem: &'a Problem<'a>,
    belief: Belief,
}

impl Filter for Hindcast<'_> {
    fn predict(&mut self, epoch: Epoch) -> Result<()> {
        let moved =
            forecast(self.belief.clone(), &self.problem.propagator(), &[epoch])?.beliefs.pop();
        self.belief = moved.ok_or_else(|| {
            Error::failure(
                "the prior re-enters on the way to an observation that it was made from",
                "give only newer observations",
            )
        })?;
        Ok(())
    }

    fn renew(&mut self, _: usize, _: f64) {}

    fn update(&mut self, measurement: &Measurement) -> Result<Verdict> {
        let predicted =
            self.belief.moments_of(&measurement.scaled_residuals(&self.belief.probes()));
        let mut verdict = Verdict::of(measurement, &predicted, self.problem.settings.gate_sigma.0);
        let used = verdict.outcomes.iter_mut().filter(|outcome| **outcome != Outcome::Rejected);
        used.for_each(|outcome| *outcome = Outcome::Spent);
        Ok(Verdict { postfit: Some(predicted.mean), ..verdict })
    }

    fn moments(&self) -> Result<Gaussian> {
        Ok(self.belief.moments())
    }

    fn finish(self) -> Result<Ending> {
        Ok(Ending { belief: self.problem.prior.clone(), warnings: Vec::new(), note: None })
    }
}
