//! What each command does: beliefs, observations and settings in; results and warnings out.
//! Nothing here knows of flags' syntax, of files or of a terminal.

pub mod arrivals;
pub mod compress;
pub mod decorrelate;
pub mod estimate;
pub mod export;
pub mod failures;
pub mod frame;
mod gathered;
pub mod ingest;
pub mod initiate;
pub mod lambert;
pub mod limits;
pub mod observe;
mod priors;
pub mod propagate;
pub mod reconstruct;
pub mod report;
pub mod score;
pub mod select;
pub mod subset;
pub mod track;
pub mod tracking;
pub mod truth;

use std::collections::BTreeMap;

use rayon::prelude::*;

use self::failures::Failures;
use crate::{
    belief::Belief,
    dynamics::model::Model,
    error::{Result, without_panic},
    math::random::Stream,
    scenario::Scenario,
    table::{Table, states},
};

/// Hears how many more steps of some work are done. The work has ended when this is dropped.
pub type Progress<'a> = Box<dyn Fn(usize) + Sync + 'a>;

/// Whoever asked for a study, and is told of its doubts and its progress as they come.
pub trait Listener: Sync {
    fn warn(&self, text: String);

    /// For a catalogue: the first few, and the number of the rest, which are of this `kind`.
    fn warn_briefly(&self, mut warnings: Vec<String>, kind: &'static str) {
        const MOST: usize = 10;
        let rest = warnings.split_off(MOST.min(warnings.len())).len();
        warnings.extend((rest > 0).then(|| format!("and {rest} more {kind}")));
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    fn progress(&self, total: usize) -> Progress<'_>;
}

/// What every study is given beside its own inputs.
#[derive(Clone, Copy)]
pub struct Study<'a> {
    pub scenario: &'a Scenario,
    /// Keyed by the seed and the command.
    pub stream: Stream,
    pub listener: &'a dyn Listener,
    pub failures: &'a Failures,
}

/// States that a study has made, with what their table should record.
#[derive(Default)]
pub struct States {
    /// Sorted by object and epoch.
    pub beliefs: Vec<Belief>,
    /// The forces that moved them.
    pub model: Option<Model>,
    /// By object, the particles that re-entered and are not among the beliefs.
    pub reentered: BTreeMap<String, usize>,
}

impl<'a> Study<'a> {
    pub fn warn(self, text: impl Into<String>) {
        self.listener.warn(text.into());
    }

    pub fn warn_all(self, warnings: impl IntoIterator<Item = String>) {
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    /// As [`Listener::warn_briefly`].
    pub fn warn_briefly(self, warnings: Vec<String>, kind: &'static str) {
        self.listener.warn_briefly(warnings, kind);
    }

    /// Works on the `items` in parallel, each of which is of one `object`. An object whose work
    /// fails, even by a panic, is left out.
    pub fn each<I: Send, T: Send>(
        self,
        items: impl IntoIterator<Item = I>,
        object: impl Fn(&I) -> &str + Sync,
        work: impl Fn(I) -> Result<T> + Sync,
    ) -> Vec<T> {
        let attempt = |item| (object(&item).to_owned(), without_panic(|| work(item)));
        let outcomes = Vec::from_par_iter(Vec::from_iter(items).into_par_iter().map(attempt));
        let keep = |(object, outcome): (String, _)| self.failures.or_leave_out(&object, outcome);
        outcomes.into_iter().filter_map(keep).collect()
    }

    pub fn progress(self, total: usize) -> Progress<'a> {
        self.listener.progress(total)
    }

    /// The beliefs of a table of states, with a warning about the columns that are passed over.
    pub fn beliefs(self, table: &Table) -> Result<Vec<Belief>> {
        let beliefs = states::read(table)?;
        self.warn_all(states::unknown_columns(table));
        Ok(beliefs)
    }
}
