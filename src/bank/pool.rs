//! The filters of a bank: made when they are first needed, and stepped in parallel.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::catalogue::Choice;
use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    body::Parameter,
    error::{Error, Result},
    filter::{
        Problem,
        adaptive::{Adaptive, Agreement, Score},
    },
    math::{gaussian_sum::merge, leader},
};

/// Gives the problem that a model poses.
pub type Builder<'a> = dyn Fn(&Choice) -> Result<&'a Problem<'a>> + 'a;

/// How one model did over all of the data.
pub struct Standing {
    pub choice: Choice,
    pub log_likelihood: f64,
    pub agreement: Agreement,
}

struct Expert<'a> {
    filter: Adaptive<'a>,
    failure: Option<Error>,
}

pub struct Pool<'a> {
    build: &'a Builder<'a>,
    adapts: bool,
    experts: BTreeMap<Choice, Expert<'a>>,
    /// Each with its number of detections.
    epochs: Vec<(Epoch, usize)>,
}

impl<'a> Pool<'a> {
    pub fn new(build: &'a Builder<'a>, adapts: bool) -> Self {
        Self { build, adapts, experts: BTreeMap::new(), epochs: Vec::new() }
    }

    fn add(&mut self, choices: &[Choice]) -> Result<()> {
        for choice in choices {
            if self.experts.contains_key(choice) {
                continue;
            }
            let problem = (self.build)(choice)?;
            let together = problem.detections.chunk_by(|a, b| a.epoch == b.epoch);
            let epochs = Vec::from_iter(together.map(|all| (all[0].epoch, all.len())));
            let layout = |problem: &Problem| {
                (problem.prior.means.nrows(), problem.prior.parameters.uncertain.clone())
            };
            match self.experts.values().next() {
                None => self.epochs = epochs,
                Some(first)
                    if layout(first.filter.problem) == layout(problem) && epochs == self.epochs => {
                }
                Some(_) => {
                    let cause = "the models of the bank differ in what is uncertain, \
                        or in the times of the data";
                    let remedy = "give all of them an attitude or none, the same kinds \
                        of sigma, and one time offset";
                    return Err(Error::input(cause, remedy));
                }
            }
            let filter = Adaptive::new(problem, self.adapts);
            self.experts.insert(choice.clone(), Expert { filter, failure: None });
        }
        Ok(())
    }

    /// Takes these models through the epoch of this `index`, and returns that with its number of
    /// detections. `None` if there is none.
    pub fn advance(&mut self, choices: &[Choice], index: usize) -> Result<Option<(Epoch, usize)>> {
        self.add(choices)?;
        let Some(&epoch) = self.epochs.get(index) else { return Ok(None) };
        let wanted = BTreeSet::from_iter(choices);
        let mut experts = Vec::from_iter(
            self.experts.iter_mut().filter(|one| wanted.contains(one.0)).map(|one| one.1),
        );
        experts.par_iter_mut().for_each(|Expert { filter, failure }| {
            let mut almanac = filter.problem.dynamics.almanac.cursor();
            while failure.is_none() && filter.scores.len() <= index {
                *failure = filter.step(&mut almanac).err();
            }
        });
        let failures: Option<Vec<_>> =
            experts.iter().map(|expert| expert.failure.as_ref()).collect();
        failures
            .map_or(Ok(Some(epoch)), |all| Err(all[0].clone().at("every model of the bank failed")))
    }

    /// A failed filter's has no likelihood.
    pub fn score(&self, choice: &Choice, index: usize) -> Score {
        let failed = Score { log_likelihood: f64::NEG_INFINITY, ..Score::default() };
        self.experts[choice].filter.scores.get(index).copied().unwrap_or(failed)
    }

    pub fn log_likelihoods(&self, choices: &[Choice], index: usize) -> Vec<f64> {
        choices.iter().map(|choice| self.score(choice, index).log_likelihood).collect()
    }

    /// The logarithm of the odds for the `first` against the `second`, from all of the data so far.
    pub fn lead(&self, first: &Choice, second: &Choice) -> f64 {
        let total = |choice| match &self.experts[choice] {
            Expert { filter, failure: None } => filter.log_likelihood(),
            _ => f64::MIN,
        };
        total(first) - total(second)
    }

    /// The beliefs that count, with their weights. The heaviest is first.
    fn beliefs(&self, choices: &[Choice], log_weights: &[f64]) -> Result<Vec<(f64, Belief)>> {
        const NEGLIGIBLE: f64 = 1e-9;
        let first = leader(log_weights);
        let others = (0..choices.len())
            .filter(|&index| index != first && log_weights[index].exp() > NEGLIGIBLE);
        let weighed = |index: usize| {
            Ok((log_weights[index].exp(), self.experts[&choices[index]].filter.belief()?))
        };
        [first].into_iter().chain(others).map(weighed).collect()
    }

    /// The weighted mean and covariance. A parameter in which the models differ becomes uncertain.
    pub fn combined(&self, choices: &[Choice], log_weights: &[f64]) -> Result<Belief> {
        let mut parts = self.beliefs(choices, log_weights)?;
        for parameter in Parameter::COLUMNS {
            let first = parts[0].1.parameters.shared(parameter);
            if parts.iter().any(|part| part.1.parameters.shared(parameter) != first) {
                for (_, belief) in &mut parts {
                    let value =
                        belief.parameters.shared(parameter).unwrap_or(parameter.default_value());
                    belief.make_uncertain(parameter, value, 0.0);
                }
            }
        }
        let mut whole = merged(&parts);
        whole.truncate(whole.parameters.object_rows() + whole.parameters.named.len());
        Ok(whole)
    }

    /// Gives every filter the weighted mean and covariance (Linares and others, 2012, equations 35
    /// and 36).
    pub fn mix(&mut self, choices: &[Choice], log_weights: &[f64]) -> Result<()> {
        let whole = merged(&self.beliefs(choices, log_weights)?);
        self.experts.values_mut().for_each(|expert| expert.filter.reset_to(&whole));
        Ok(())
    }

    /// Starts these models from where the `promoted` one is.
    pub fn restart_from(&mut self, promoted: &Choice, choices: &[Choice]) -> Result<()> {
        let promoted = self.experts[promoted].filter.clone();
        self.add(choices)?;
        self.experts.retain(|choice, _| choices.contains(choice));
        self.experts.values_mut().try_for_each(|expert| {
            expert.failure = None;
            expert.filter.take_over(&promoted)
        })
    }

    /// Of those that went through this many epochs, the best first.
    pub fn standings(&self, epochs: usize) -> Vec<Standing> {
        let finishers =
            self.experts.iter().filter(|(_, expert)| expert.filter.scores.len() == epochs);
        let mut standings =
            Vec::from_iter(finishers.map(|(choice, Expert { filter, .. })| Standing {
                choice: choice.clone(),
                log_likelihood: filter.log_likelihood(),
                agreement: filter.agreement(),
            }));
        standings.sort_by(|a, b| b.log_likelihood.total_cmp(&a.log_likelihood));
        standings
    }

    pub fn failures(&self) -> Vec<(Choice, Error)> {
        let each = self
            .experts
            .iter()
            .map(|(choice, expert)| Some((choice.clone(), expert.failure.clone()?)));
        each.flatten().collect()
    }
}

/// With the parameters of the first.
fn merged(parts: &[(f64, Belief)]) -> Belief {
    let first = &parts[0].1;
    let aligned = |(weight, belief): &(f64, Belief)| {
        let mut gaussian = belief.gaussian(0);
        first.parameters.align_gaussian(&mut gaussian, first.means.as_slice());
        (*weight, gaussian)
    };
    first.with_gaussian(first.epoch, merge(&Vec::from_iter(parts.iter().map(aligned))))
}
