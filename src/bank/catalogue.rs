//! The models of a bank, and their combinations.

use std::{collections::BTreeSet, path::PathBuf};

use super::Node;
use crate::error::{Error, Result};

pub const MOST_MODELS: usize = 10_000;
/// Names the object as the scenario has it, and its group.
pub const NOMINAL: &str = "nominal";

pub struct Hypothesis {
    pub name: String,
    /// Dotted keys, and their values in TOML.
    pub changes: Vec<(String, String)>,
}

pub struct Group {
    pub name: String,
    pub models: Vec<Hypothesis>,
    /// Its paths are relative to this.
    pub folder: PathBuf,
}

impl Group {
    fn keys(&self) -> BTreeSet<&str> {
        self.models
            .iter()
            .flat_map(|model| &model.changes)
            .map(|change| change.0.as_str())
            .collect()
    }
}

/// The indices of some groups, ascending, each with that of one of its models.
pub type Choice = Vec<(usize, usize)>;

#[derive(Clone, Copy)]
pub struct Catalogue<'a>(pub &'a [Group]);

impl<'a> Catalogue<'a> {
    /// Whether some model sets this key of the object, or one inside it.
    pub fn varies(&self, key: &str) -> bool {
        self.0.iter().flat_map(Group::keys).any(|own| own.split('.').next() == Some(key))
    }

    /// Each model alone.
    pub fn picks(&self) -> impl Iterator<Item = (usize, usize)> {
        let groups = self.0.iter().enumerate();
        groups.flat_map(|(index, group)| (0..group.models.len()).map(move |model| (index, model)))
    }

    /// Groups that set the same keys are alternatives.
    fn are_rivals(&self, first: usize, second: usize) -> bool {
        self.0[first].keys() == self.0[second].keys()
    }

    /// With this model in the place of its rival.
    pub fn with(&self, choice: &Choice, pick: (usize, usize)) -> Choice {
        let others = choice.iter().filter(|other| !self.are_rivals(other.0, pick.0));
        let mut choice = Vec::from_iter(others.copied().chain([pick]));
        choice.sort_unstable();
        choice
    }

    /// Every combination of one model from each set of rival groups.
    pub fn crossed(&self, with_nominal: bool) -> Result<Vec<Choice>> {
        let mut choices = vec![Choice::new()];
        for group in (0..self.0.len())
            .filter(|&group| !(0..group).any(|other| self.are_rivals(other, group)))
        {
            let rivals =
                Vec::from_iter((0..self.0.len()).map(|other| self.are_rivals(other, group)));
            let picks = Vec::from_iter(self.picks().filter(|pick| rivals[pick.0]));
            if choices.len() * picks.len() > MOST_MODELS {
                let cause =
                    format!("the groups of the bank make more than {MOST_MODELS} combinations");
                return Err(Error::input(cause, "use --method hme, which does not cross them"));
            }
            let extended =
                |choice: &Choice| Vec::from_iter(picks.iter().map(|&pick| self.with(choice, pick)));
            choices = choices.iter().flat_map(extended).collect();
        }
        Ok(with_nominal.then(Choice::new).into_iter().chain(choices).collect())
    }

    pub fn models(&self, choice: &Choice) -> Vec<(&'a Group, &'a Hypothesis)> {
        choice
            .iter()
            .map(|&(group, model)| (&self.0[group], &self.0[group].models[model]))
            .collect()
    }

    pub fn node(&self, choice: &Choice) -> Node {
        let joined =
            |names: Vec<&str>| if names.is_empty() { NOMINAL.into() } else { names.join("+") };
        let names =
            self.models(choice).into_iter().map(|(group, model)| (&*group.name, &*model.name));
        let (groups, models) = names.unzip();
        Node { group: joined(groups), model: joined(models) }
    }
}
