//! The objects that a study has had to leave out. One object's failure is its own.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Mutex, MutexGuard, PoisonError},
};

use crate::{
    astro::epoch::Epoch,
    error::{Error, Result},
    words::quote,
};

/// The first error of each object, or of each of its PDFs where those fail one by one.
type Errors = BTreeMap<(String, Option<Epoch>), Error>;

/// They are told only once there is a result, so that an error stands alone.
#[derive(Default)]
pub struct Failures {
    errors: Mutex<Errors>,
    /// Those that re-entered before their first row, which have warnings of their own.
    lost: Mutex<BTreeSet<String>>,
}

impl Failures {
    fn errors(&self) -> MutexGuard<'_, Errors> {
        self.errors.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The result of some work on an `object`, which is left out if that has failed.
    pub fn or_leave_out<T>(&self, object: &str, outcome: Result<T>) -> Option<T> {
        self.keep(object, None, outcome)
    }

    /// The same for one PDF, whose object keeps its others.
    pub fn or_leave_out_pdf<T>(
        &self,
        (object, epoch): (&str, Epoch),
        outcome: Result<T>,
    ) -> Option<T> {
        self.keep(object, Some(epoch), outcome)
    }

    fn keep<T>(&self, object: &str, epoch: Option<Epoch>, outcome: Result<T>) -> Option<T> {
        let note = |error| {
            self.errors().entry((object.to_owned(), epoch)).or_insert(error);
        };
        outcome.map_err(note).ok()
    }

    pub fn objects(&self) -> BTreeSet<String> {
        let lost = self.lost.lock().unwrap_or_else(PoisonError::into_inner).clone();
        self.errors().keys().map(|(object, _)| object.clone()).chain(lost).collect()
    }

    /// Notes an `object` that has no rows because all of it re-entered.
    pub fn lose(&self, object: &str) {
        self.lost.lock().unwrap_or_else(PoisonError::into_inner).insert(object.to_owned());
    }

    /// The error of an `object`, if it has failed.
    pub fn of(&self, object: &str) -> Option<Error> {
        self.errors().get(&(object.to_owned(), None)).cloned()
    }

    /// For a study that has no result: the first failure, if there was any.
    pub fn check_none(&self) -> Result<()> {
        self.errors().values().next().cloned().map_or(Ok(()), Err)
    }

    /// Refuses `results` that are empty because everything failed.
    pub fn require<T>(&self, results: Vec<T>) -> Result<Vec<T>> {
        if results.is_empty() { self.check_none().map(|()| results) } else { Ok(results) }
    }

    pub fn warnings(&self) -> Vec<String> {
        let warning = |((object, epoch), error): (&(String, Option<Epoch>), &Error)| {
            let when = epoch.map(|epoch| format!(" at {epoch}")).unwrap_or_default();
            format!("object {}{when} failed, and is left out: {}", quote(object), error.to_line())
        };
        self.errors().iter().map(warning).collect()
    }
}
