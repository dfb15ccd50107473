//! A bank of filters, one for each model of an object, and the rules that weigh them.

pub mod catalogue;
mod hierarchy;
mod pool;
pub mod refine;
mod rule;
mod settings;
mod weighting;

pub use self::{
    catalogue::Node,
    pool::{Builder, Standing},
    settings::Settings,
};
use self::{
    catalogue::{Catalogue, Choice},
    hierarchy::Hierarchy,
    pool::Pool,
    rule::Rule,
    weighting::{Bayes, Gate},
};
use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    error::{Error, Result},
    filter::adaptive::Agreement,
    math::leader,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Bayes,
    LikelihoodMixture,
    Experts,
    Hierarchy,
}

/// The weights after one epoch.
pub struct Frame {
    pub epoch: Epoch,
    /// By node.
    pub log_weights: Vec<f64>,
    /// The nodes of a hierarchy that its nominal model is made of.
    pub promoted: Vec<usize>,
}

pub struct Selection {
    pub nodes: Vec<Node>,
    pub frames: Vec<Frame>,
    /// The combined state at each epoch, if it was asked for.
    pub states: Vec<Belief>,
    pub winner: Choice,
    /// From this frame on it never fell below the threshold, or was the nominal model.
    pub won_at: Option<usize>,
    /// Its last weight, in a single layer.
    pub weight: Option<f64>,
    /// The models that the data do not tell from it.
    pub ties: Vec<Choice>,
    /// Those of them that predict exactly the same.
    pub twins: Vec<Choice>,
    /// Of the winner, or of a far likelier model that does not fit; under the likelihood mixture, of
    /// each epoch's leader.
    pub agreement: Agreement,
    pub outliers: usize,
    /// Each frame at which the nominal model of a hierarchy or the leader of a likelihood mixture
    /// changed.
    pub changes: Vec<(usize, Choice)>,
    /// The best first.
    pub standings: Vec<Standing>,
    pub failures: Vec<(Choice, Error)>,
}

pub struct Bank<'a> {
    pub catalogue: Catalogue<'a>,
    pub settings: &'a Settings,
    pub build: &'a Builder<'a>,
    pub wants_states: bool,
    /// Hears how many detections are done, as they are.
    pub progress: &'a dyn Fn(usize),
}

enum Weighting {
    Bayes(Bayes),
    Experts(Gate),
}

struct Layer<'a> {
    catalogue: Catalogue<'a>,
    choices: &'a [Choice],
    weighting: Weighting,
}

impl Rule for Layer<'_> {
    fn nodes(&self) -> Vec<Node> {
        self.choices.iter().map(|choice| self.catalogue.node(choice)).collect()
    }

    fn weigh(&mut self, log_likelihoods: &[f64], gap_s: f64) -> Vec<f64> {
        match &mut self.weighting {
            Weighting::Bayes(bayes) => bayes.learn(log_likelihoods, gap_s),
            Weighting::Experts(gate) => gate.learn(log_likelihoods, gap_s),
        }
    }
}

/// A run under way.
struct Run<'a> {
    bank: &'a Bank<'a>,
    pool: Pool<'a>,
    frames: Vec<Frame>,
    states: Vec<Belief>,
    changes: Vec<(usize, Choice)>,
}

/// Odds of twenty to one, in the logarithm.
const DECISIVE: f64 = 3.0;

impl<'a> Run<'a> {
    /// Takes the next epoch, and returns its weights. `None` at the end of the data.
    fn step(&mut self, rule: &mut dyn Rule, choices: &[Choice]) -> Result<Option<&[f64]>> {
        let index = self.frames.len();
        let Some((epoch, detections)) = self.pool.advance(choices, index)? else { return Ok(None) };
        let gap_s = self.frames.last().map_or(0.0, |last| epoch.seconds_since(last.epoch));
        let log_weights = rule.weigh(&self.pool.log_likelihoods(choices, index), gap_s);
        if self.bank.wants_states {
            self.states.push(self.pool.combined(choices, &log_weights)?);
        }
        (self.bank.progress)(detections);
        self.frames.push(Frame { epoch, log_weights, promoted: Vec::new() });
        Ok(Some(&self.frames[index].log_weights))
    }

    fn layer(mut self, method: Method) -> Result<Selection> {
        let Bank { catalogue, settings, .. } = *self.bank;
        let choices = catalogue.crossed(settings.nominal)?;
        let mixes = method == Method::LikelihoodMixture;
        let weighting = match method {
            Method::Experts => Weighting::Experts(Gate::new(choices.len(), settings.learning())),
            _ => Weighting::Bayes(Bayes::new(choices.len(), mixes.then_some(settings.memory_s.0))),
        };
        let mut layer = Layer { catalogue, choices: &choices, weighting };
        let (threshold, mut leading) = (settings.threshold.0.ln(), Vec::new());
        while let Some(log_weights) = self.step(&mut layer, &choices)?.map(<[f64]>::to_vec) {
            let (index, first) = (self.frames.len() - 1, leader(&log_weights));
            if mixes {
                let score = self.pool.score(&choices[first], index);
                leading.push(score);
                // What follows a surprise will tell the models apart, if they are left to differ.
                if score.outliers == 0 {
                    self.pool.mix(&choices, &log_weights)?;
                }
                let is_new = self.changes.last().is_none_or(|last| last.1 != choices[first]);
                self.changes.extend(
                    (is_new && log_weights[first] >= threshold)
                        .then(|| (index, choices[first].clone())),
                );
            }
        }
        let last = self.frames[self.frames.len() - 1].log_weights.clone();
        let first = leader(&last);
        let decided =
            self.frames.iter().rev().take_while(|frame| frame.log_weights[first] >= threshold);
        let won_at =
            Some(self.frames.len() - decided.count()).filter(|&index| index < self.frames.len());
        let mut selection = self.finish(&layer, choices[first].clone(), won_at);
        selection.weight = Some(last[first].exp());
        if mixes {
            let is_near = |&index: &usize| index != first && last[first] - last[index] < DECISIVE;
            selection.ties =
                (0..last.len()).filter(is_near).map(|index| choices[index].clone()).collect();
            selection.agreement = Agreement::total(leading.iter().map(|score| score.agreement));
            let change = selection.changes.last().filter(|change| change.1 == selection.winner);
            selection.won_at = change.map(|change| change.0);
        }
        Ok(selection)
    }

    fn hierarchy(mut self) -> Result<Selection> {
        let mut hierarchy = Hierarchy::new(self.bank.catalogue, self.bank.settings);
        let mut choices = hierarchy.choices();
        while self.step(&mut hierarchy, &choices)?.is_some() {
            let index = self.frames.len() - 1;
            self.frames[index].promoted = hierarchy.promoted();
            let replays = self.bank.settings.replay;
            // The whole record must agree, which keeps a run of luck from undoing a good choice.
            let is_better = |choice: &Choice| !replays || self.pool.lead(choice, &choices[0]) > 0.0;
            let Some(nominal) = hierarchy.promotion().filter(is_better) else { continue };
            hierarchy.restart(nominal.clone());
            choices = hierarchy.choices();
            if !replays {
                self.pool.restart_from(&nominal, &choices)?;
            }
            self.changes.push((index, nominal));
        }
        self.pool.advance(&choices, self.frames.len() - 1)?;
        let finalists = hierarchy.leaders();
        let likelier = |best: &Choice, other: &Choice| self.pool.lead(other, best) > 0.0;
        let best = finalists
            .iter()
            .fold(&finalists[0], |best, other| if likelier(best, other) { other } else { best });
        // Groups may hold the very values that it has, and then name them.
        let same = finalists.iter().filter(|other| self.pool.lead(other, best) == 0.0);
        let winner = same
            .flatten()
            .fold(best.clone(), |winner, &pick| self.bank.catalogue.with(&winner, pick));
        self.pool.advance(std::slice::from_ref(&winner), self.frames.len() - 1)?;
        let won_at = self
            .changes
            .last()
            .filter(|change| self.pool.lead(&change.1, &winner) == 0.0)
            .map(|change| change.0);
        Ok(self.finish(&hierarchy, winner, won_at))
    }

    fn finish(self, rule: &dyn Rule, winner: Choice, won_at: Option<usize>) -> Selection {
        let standings = self.pool.standings(self.frames.len());
        let others = standings
            .iter()
            .map(|standing| &standing.choice)
            .filter(|choice| !rule.is_same(choice, &winner, self.pool.lead(&winner, choice)));
        let within = |odds: &dyn Fn(f64) -> bool| {
            Vec::from_iter(
                others.clone().filter(|choice| odds(self.pool.lead(&winner, choice))).cloned(),
            )
        };
        let (ties, twins) = (within(&|lead| lead < DECISIVE), within(&|lead| lead == 0.0));
        let scores =
            Vec::from_iter((0..self.frames.len()).map(|index| self.pool.score(&winner, index)));
        let own = Agreement::total(scores.iter().map(|score| score.agreement));
        // A filter that has lost its attitude is too wide to be contradicted, and a gate may end on
        // it.
        let likelier = standings.first().filter(|best| {
            !best.agreement.is_good()
                && self.pool.lead(&best.choice, &winner) > DECISIVE
                && own.is_good()
        });
        Selection {
            nodes: rule.nodes(),
            ties,
            twins,
            agreement: likelier.map_or(own, |standing| standing.agreement),
            outliers: scores.iter().map(|score| score.outliers).sum(),
            failures: self.pool.failures(),
            frames: self.frames,
            states: self.states,
            changes: self.changes,
            weight: None,
            winner,
            won_at,
            standings,
        }
    }
}

impl<'a> Bank<'a> {
    pub fn select(&'a self, method: Method) -> Result<Selection> {
        let pool = Pool::new(self.build, self.settings.adapt);
        let run =
            Run { bank: self, pool, frames: Vec::new(), states: Vec::new(), changes: Vec::new() };
        if method == Method::Hierarchy { run.hierarchy() } else { run.layer(method) }
    }
}
