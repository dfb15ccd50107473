//! The lines that a run prints about its stages.

use super::{plan::Plan, step::Step};
use crate::stage::console::Console;

pub struct Progress<'a> {
    console: &'a Console,
    /// Of the column of names.
    width: usize,
    /// In a large sweep, the stages that have nothing to report would bury those that do.
    is_brief: bool,
}

impl<'a> Progress<'a> {
    pub fn new(plan: &Plan, console: &'a Console) -> Self {
        let width = plan.wanted_steps().map(|step| step.name.chars().count()).max().unwrap_or(0);
        Self { console, width: width.min(40), is_brief: plan.wanted.len() > 100 }
    }

    pub fn line(&self, label: &str, text: &str) {
        self.console.say(&format!("{label:<0$}  {text}", self.width));
    }

    pub fn announce(&self, step: &Step, state: &str) {
        self.line(&step.name, state);
    }

    /// The same, for a state that is as it should be.
    pub fn pass(&self, step: &Step, state: &str) {
        if !self.is_brief {
            self.announce(step, state);
        }
    }
}
