//! What an estimator made of one object.

use std::{collections::BTreeMap, ops::Range, sync::Arc};

use nalgebra::DMatrix;

use super::{
    gate::{Outcome, Verdict},
    problem::Problem,
};
use crate::{
    astro::{State, almanac::Cursor, epoch::Epoch},
    belief::Belief,
    error::{Error, Result},
    math::gaussian::Gaussian,
    sensor::observation::Observable,
};

/// The estimate at one epoch.
pub struct Step {
    /// The index of the epoch's first detection.
    pub first: usize,
    /// One for each of its detections.
    pub verdicts: Vec<Verdict>,
    /// Cartesian, over all of the problem's rows.
    pub gaussian: Gaussian,
    /// The filter's effective number of particles, or its number of components.
    pub size: f64,
}

impl Step {
    pub fn detections(&self) -> Range<usize> {
        self.first..self.first + self.verdicts.len()
    }
}

/// An estimator's last belief, whole, and what the user should be told of it.
pub struct Ending {
    pub belief: Belief,
    pub warnings: Vec<String>,
    pub note: Option<String>,
}

/// Observed minus predicted, before and after the update at that epoch.
pub struct Residual {
    pub sensor: Arc<str>,
    /// The observation's own time tag.
    pub epoch: Epoch,
    pub quantity: &'static str,
    /// NaN if there is no prediction.
    pub prefit: f64,
    pub postfit: f64,
    pub sigma: f64,
    /// What the prediction allows for, known or estimated.
    pub bias: f64,
    pub used: bool,
}

/// Squared Mahalanobis distances of the measurements that were used, and their expected sum.
#[derive(Clone, Copy, Default)]
pub struct Misfit {
    pub sum: f64,
    pub expected: usize,
}

impl Misfit {
    /// About 1 for a consistent filter.
    pub fn ratio(self) -> Option<f64> {
        (self.expected > 0).then(|| self.sum / self.expected as f64)
    }

    fn add(&mut self, other: Self) {
        (self.sum, self.expected) = (self.sum + other.sum, self.expected + other.expected);
    }
}

/// One sensor's observations. One is rejected if any part of it is.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub used: usize,
    pub rejected: usize,
}

/// Sums over the residuals of one sensor's quantity that should be independent, with a mean of zero.
#[derive(Default)]
pub struct Drift {
    pub count: f64,
    pub values: f64,
    pub in_sigmas: f64,
}

pub struct Fit {
    /// A Gaussian for each epoch with an observation.
    pub history: Vec<Belief>,
    /// The misfit and the filter's size at each of those.
    pub health: Vec<(Misfit, f64)>,
    pub residuals: Vec<Residual>,
    pub misfit: Misfit,
    /// Whether something is considered, which makes one innovation like the next.
    pub is_correlated: bool,
    pub drifts: BTreeMap<(Arc<str>, &'static str), Drift>,
    pub tallies: BTreeMap<Arc<str>, Tally>,
    pub posterior: Belief,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

impl Fit {
    /// Fits of different observations as one, in time order. The first gives the posterior, and the
    /// state at an epoch that they share.
    pub fn joined(fits: impl IntoIterator<Item = Self>) -> Self {
        let mut whole = fits.into_iter().reduce(Self::with).expect("there is a fit");
        if !whole.history.is_sorted_by(|a, b| a.epoch < b.epoch) {
            let mut steps = Vec::from_iter(whole.history.into_iter().zip(whole.health));
            steps.sort_by_key(|step| step.0.epoch);
            steps.dedup_by_key(|step| step.0.epoch);
            (whole.history, whole.health) = steps.into_iter().unzip();
            whole.residuals.sort_by_key(|residual| residual.epoch);
        }
        whole
    }

    fn with(mut self, other: Self) -> Self {
        self.history.extend(other.history);
        self.health.extend(other.health);
        self.residuals.extend(other.residuals);
        self.misfit.add(other.misfit);
        for (sensor, Tally { used, rejected }) in other.tallies {
            let tally = self.tallies.entry(sensor).or_default();
            *tally = Tally { used: tally.used + used, rejected: tally.rejected + rejected };
        }
        self.warnings.extend(other.warnings);
        self.warnings.dedup();
        self
    }

    /// Of the last `rows` residuals.
    fn add_drifts(&mut self, rows: usize, outcomes: impl Iterator<Item = Outcome>) {
        for (residual, outcome) in
            self.residuals[self.residuals.len() - rows..].iter().zip(outcomes)
        {
            let value = match outcome {
                Outcome::Confirmed => residual.prefit,
                Outcome::Fitted => residual.postfit,
                Outcome::Trusted | Outcome::Rejected | Outcome::Spent => continue,
            };
            let drift =
                self.drifts.entry((residual.sensor.clone(), residual.quantity)).or_default();
            drift.count += 1.0;
            drift.values += value;
            drift.in_sigmas += value / residual.sigma;
        }
    }

    pub fn rejected(&self) -> usize {
        self.tallies.values().map(|tally| tally.rejected).sum()
    }

    pub fn magnitudes(&self) -> impl Iterator<Item = &Residual> {
        let name = Observable::Magnitude.quantities()[0].residual;
        self.residuals.iter().filter(move |residual| residual.quantity == name)
    }

    /// The χ² of the predictions of the last quarter of them, where none counts beyond five sigmas.
    pub(super) fn late_magnitude_cost(&self) -> f64 {
        let late = self.magnitudes().skip(3 * self.magnitudes().count() / 4);
        late.map(|residual| (residual.prefit / residual.sigma).powi(2).min(25.0)).sum()
    }

    pub fn observations(&self) -> usize {
        self.tallies.values().map(|tally| tally.used + tally.rejected).sum()
    }
}

/// Takes the steps in order.
pub struct Recorder<'a> {
    problem: &'a Problem<'a>,
    almanac: Cursor<'a>,
    fit: Fit,
}

impl<'a> Recorder<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let fit = Fit {
            history: Vec::new(),
            health: Vec::new(),
            residuals: Vec::new(),
            misfit: Misfit::default(),
            is_correlated: !problem.considered.is_empty(),
            drifts: BTreeMap::new(),
            tallies: BTreeMap::new(),
            posterior: problem.prior.clone(),
            warnings: Vec::from_iter(problem.idle_considerations()),
            notes: Vec::new(),
        };
        Self { problem, almanac: problem.dynamics.almanac.cursor(), fit }
    }

    pub fn record(&mut self, step: Step) -> Result<()> {
        let (Self { problem, almanac, fit }, mut misfit) = (self, Misfit::default());
        let (together, estimate) =
            (&problem.detections[step.detections()], step.gaussian.mean.as_slice());
        for (detection, verdict) in together.iter().zip(&step.verdicts) {
            let (measurement, observation) =
                (problem.measurement(detection, almanac)?, detection.observation);
            let postfit = verdict.postfit.clone().unwrap_or_else(|| {
                let mean = DMatrix::from_column_slice(estimate.len(), 1, estimate);
                measurement.scaled_residuals(&mean).column(0).into()
            });
            fit.residuals.extend(measurement.rows.iter().enumerate().map(|(index, row)| {
                Residual {
                    sensor: observation.sensor.clone(),
                    epoch: observation.epoch,
                    quantity: row.quantity.residual,
                    prefit: verdict.innovation[index] * row.sigma,
                    postfit: postfit[index] * row.sigma,
                    sigma: row.sigma,
                    bias: row.bias(estimate),
                    used: verdict.used_rows.contains(&index),
                }
            }));
            let tally = fit.tallies.entry(observation.sensor.clone()).or_default();
            *(if verdict.rejections() == 0 { &mut tally.used } else { &mut tally.rejected }) += 1;
            if !verdict.outcomes.contains(&Outcome::Spent) {
                misfit.add(Misfit {
                    sum: verdict.distance_squared,
                    expected: verdict.used_rows.len(),
                });
                let groups = measurement.groups.iter().zip(&verdict.outcomes);
                let outcomes =
                    groups.flat_map(|(group, &outcome)| group.rows.clone().map(move |_| outcome));
                fit.add_drifts(measurement.rows.len(), outcomes);
            }
        }
        fit.misfit.add(misfit);
        fit.health.push((misfit, step.size));
        if !State::from_slice(estimate).is_plausible() {
            let error = Error::failure(
                "the filter diverged",
                "narrow the prior, or use --filter mixture or batch",
            );
            return Err(problem.locate(together[0].epoch, error));
        }
        let mut belief = problem.prior.with_gaussian(together[0].epoch, step.gaussian);
        belief.truncate(problem.kept_rows);
        fit.history.push(belief);
        Ok(())
    }

    pub fn finish(self, Ending { belief, warnings, note }: Ending) -> Fit {
        let mut fit = Fit { posterior: belief, notes: Vec::from_iter(note), ..self.fit };
        fit.posterior.truncate(self.problem.kept_rows);
        fit.warnings.extend(warnings);
        fit.drifts
            .retain(|(sensor, _), _| !self.problem.slots.iter().any(|slot| slot.sensor == *sensor));
        fit
    }
}
