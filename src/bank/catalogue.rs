//! The models of a bank, and their combinations.

use std::{collections::BTreeSet, path::PathBuf};

use crate::body::Parameter;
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

/// The group and the model that one row of the weights stands for.
pub struct Node {
    pub group: String,
    pub model: String,
}

/// The indices of some groups, ascending, each with that of one of its models.
pub type Choice = Vec<(usize, usize)>;

fn joined<'a>(others: impl Iterator<Item = &'a (usize, usize)>, pick: (usize, usize)) -> Choice {
    let mut choice = Vec::from_iter(others.copied().chain([pick]));
    choice.sort_unstable();
    choice
}

#[derive(Clone, Copy)]
pub struct Catalogue<'a>(pub &'a [Group]);

impl<'a> Catalogue<'a> {
    /// Whether some model sets this key of the object, or one inside it.
    pub fn varies(&self, key: &str) -> bool {
        self.0.iter().flat_map(Group::keys).any(|own| own.split('.').next() == Some(key))
    }

    /// Whether some model sets this parameter, by its name or by what it follows from.
    pub fn varies_parameter(&self, parameter: Parameter) -> bool {
        match parameter {
            Parameter::Attitude(_) => self.varies("attitude"),
            Parameter::LogSize(_) => self.varies("shape"),
            Parameter::AreaToMass => self.varies(parameter.name()) || self.varies("mass_kg"),
            _ => self.varies(parameter.name()),
        }
    }

    /// Each model alone.
    pub fn picks(&self) -> impl Iterator<Item = (usize, usize)> {
        let groups = self.0.iter().enumerate();
        groups.flat_map(|(index, group)| (0..group.models.len()).map(move |model| (index, model)))
    }

    /// Groups that set a key in common are alternatives, and so are the rivals of a rival.
    fn rivals(&self, group: usize) -> Vec<bool> {
        let keys = Vec::from_iter(self.0.iter().map(Group::keys));
        let is_inside = |inner: &str, outer: &str| {
            inner.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        let overlap = |a: usize, b: usize| {
            keys[a].iter().any(|x| keys[b].iter().any(|y| is_inside(x, y) || is_inside(y, x)))
        };
        let (mut rivals, mut open) = (vec![false; keys.len()], vec![group]);
        while let Some(next) = open.pop() {
            rivals[next] = true;
            open.extend((0..keys.len()).filter(|&other| !rivals[other] && overlap(next, other)));
        }
        rivals
    }

    /// With this model in the place of its rival.
    pub fn with(&self, choice: &Choice, pick: (usize, usize)) -> Choice {
        let rivals = self.rivals(pick.0);
        joined(choice.iter().filter(|other| !rivals[other.0]), pick)
    }

    /// Every combination of one model from each set of rival groups.
    pub fn crossed(&self, with_nominal: bool) -> Result<Vec<Choice>> {
        let mut choices = vec![Choice::new()];
        for group in 0..self.0.len() {
            let rivals = self.rivals(group);
            if rivals[..group].contains(&true) {
                continue;
            }
            let picks = Vec::from_iter(self.picks().filter(|pick| rivals[pick.0]));
            if choices.len() * picks.len() > MOST_MODELS {
                let cause =
                    format!("the groups of the bank make more than {MOST_MODELS} combinations");
                return Err(Error::input(cause, "use --method hme, which does not cross them"));
            }
            let extended = |choice: &Choice| {
                Vec::from_iter(picks.iter().map(|&pick| joined(choice.iter(), pick)))
            };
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
