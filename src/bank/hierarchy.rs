//! The two-layer mixture of experts (LaPointe, 2016, sections 3.2.3, 3.5.4 and 4.8).
//!
//! Each group varies one thing about the nominal model, which is a group of its own and the first.

use super::{
    catalogue::{Catalogue, Choice, Node},
    rule::Rule,
    settings::{Form, Settings},
    weighting::{Gate, Learning},
};
use crate::math::leader;

pub struct Hierarchy<'a> {
    catalogue: Catalogue<'a>,
    settings: &'a Settings,
    nominal: Choice,
    top: Gate,
    gates: Vec<Gate>,
    /// Whether the gates have learnt nothing since they were reset.
    is_fresh: bool,
    /// The group that holds the threshold, and for how many epochs it has.
    streak: (usize, u16),
}

impl<'a> Hierarchy<'a> {
    pub fn new(catalogue: Catalogue<'a>, settings: &'a Settings) -> Self {
        let mut learning = settings.learning();
        if settings.hierarchy == Form::Original {
            learning = Learning { least: learning.first, ..learning };
        }
        let sizes = [1].into_iter().chain(catalogue.0.iter().map(|group| group.models.len()));
        let gates = Vec::from_iter(sizes.map(|size| Gate::new(size, learning)));
        let (top, nominal) = (Gate::new(gates.len(), learning), Choice::new());
        Self { catalogue, settings, nominal, top, gates, is_fresh: true, streak: (0, 0) }
    }

    pub fn restart(&mut self, nominal: Choice) {
        *self = Self { nominal, ..Self::new(self.catalogue, self.settings) };
    }

    /// By node.
    pub fn choices(&self) -> Vec<Choice> {
        let varied = self.catalogue.picks().map(|pick| self.catalogue.with(&self.nominal, pick));
        [self.nominal.clone()].into_iter().chain(varied).collect()
    }

    /// The nodes that the nominal model is made of.
    pub fn promoted(&self) -> Vec<usize> {
        let nodes = (1..).zip(self.catalogue.picks());
        nodes.filter(|(_, pick)| self.nominal.contains(pick)).map(|(node, _)| node).collect()
    }

    fn leader_of(&self, group: usize) -> Choice {
        let pick = group.checked_sub(1).map(|own| (own, leader(&self.gates[group].log_weights())));
        pick.map_or_else(|| self.nominal.clone(), |pick| self.catalogue.with(&self.nominal, pick))
    }

    /// The best of each group.
    pub fn leaders(&self) -> Vec<Choice> {
        (0..self.gates.len()).map(|group| self.leader_of(group)).collect()
    }

    /// The model that should become the nominal one.
    pub fn promotion(&self) -> Option<Choice> {
        let (group, epochs) = self.streak;
        let is_due = self.settings.hierarchy == Form::Enhanced
            && epochs >= self.settings.promote_after.get();
        is_due.then(|| self.leader_of(group)).filter(|choice| *choice != self.nominal)
    }
}

impl Rule for Hierarchy<'_> {
    fn nodes(&self) -> Vec<Node> {
        let alone = self.catalogue.picks().map(|pick| vec![pick]);
        [Choice::new()]
            .into_iter()
            .chain(alone)
            .map(|choice| self.catalogue.node(&choice))
            .collect()
    }

    /// A group may hold the very value that the nominal model has.
    fn is_same(&self, first: &Choice, second: &Choice, lead: f64) -> bool {
        let holds = |whole: &Choice, part: &Choice| part.iter().all(|pick| whole.contains(pick));
        lead == 0.0 && (holds(first, second) || holds(second, first))
    }

    fn weigh(&mut self, mut log_likelihoods: &[f64], gap_s: f64) -> Vec<f64> {
        let (mut of_groups, mut within) = (Vec::new(), Vec::new());
        for gate in &mut self.gates {
            let (before, own) = (gate.log_weights(), log_likelihoods);
            let own = &own[..before.len()];
            log_likelihoods = &log_likelihoods[before.len()..];
            let mixed = gate.mix(own);
            within.push(gate.learn(own, gap_s));
            let best = Some(own[leader(&before)]).filter(|best| best.is_finite());
            of_groups.push(match self.settings.hierarchy {
                // No group has a best node yet.
                Form::Enhanced if self.is_fresh && mixed.is_finite() => 0.0,
                Form::Enhanced => best.unwrap_or(mixed),
                Form::Original => mixed,
            });
        }
        let top = self.top.learn(&of_groups, gap_s);
        let first = leader(&top);
        let epochs = if self.streak.0 == first { self.streak.1.saturating_add(1) } else { 1 };
        self.streak =
            (first, if top[first].exp() > self.settings.threshold.0 { epochs } else { 0 });
        self.is_fresh = false;
        let joint = within
            .iter()
            .zip(top)
            .flat_map(|(nodes, group)| nodes.iter().map(move |node| node + group));
        joint.collect()
    }
}
