//! Work that is done a piece at a time, and is heard of as one.

use std::{
    collections::HashSet,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use super::{Listener, Progress, Study};
use crate::error::Result;

const STEPS_PER_PIECE: usize = 1000;

/// Holds the warnings back, and shows each piece's progress as a part of the whole.
struct Gathered<'a> {
    /// In the order in which they first came. Those that are told briefly have their kind.
    warnings: Mutex<Vec<(Option<&'static str>, Vec<String>)>>,
    whole: Progress<'a>,
    /// Of the present piece.
    steps_shown: AtomicUsize,
}

impl Gathered<'_> {
    fn hold(&self, kind: Option<&'static str>, warnings: Vec<String>) {
        let mut held = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        match held.iter_mut().find(|(known, _)| *known == kind) {
            Some((_, earlier)) => earlier.extend(warnings),
            None => held.push((kind, warnings)),
        }
    }

    fn show(&self, steps: usize) {
        (self.whole)(steps.saturating_sub(self.steps_shown.fetch_max(steps, Relaxed)));
    }
}

impl Listener for Gathered<'_> {
    fn warn(&self, text: String) {
        self.hold(None, vec![text]);
    }

    fn warn_briefly(&self, warnings: Vec<String>, kind: &'static str) {
        self.hold(Some(kind), warnings);
    }

    fn progress(&self, total: usize) -> Progress<'_> {
        let done = AtomicUsize::new(0);
        Box::new(move |steps| {
            let fraction = (done.fetch_add(steps, Relaxed) + steps) as f64 / total as f64;
            self.show((fraction.min(1.0) * STEPS_PER_PIECE as f64) as usize);
        })
    }
}

impl Study<'_> {
    /// Does the `work` on each piece in turn, with one progress bar. A warning that several pieces
    /// give is told once, at the end.
    pub fn in_pieces<P>(
        self,
        mut pieces: impl ExactSizeIterator<Item = P>,
        mut work: impl FnMut(P, Study) -> Result<()>,
    ) -> Result<()> {
        let whole = self.progress(pieces.len() * STEPS_PER_PIECE);
        let gathered = Gathered { warnings: Mutex::default(), whole, steps_shown: 0.into() };
        let outcome = pieces.try_for_each(|piece| {
            gathered.steps_shown.store(0, Relaxed);
            work(piece, Study { listener: &gathered, ..self })
                .map(|()| gathered.show(STEPS_PER_PIECE))
        });
        let Gathered { warnings, whole, .. } = gathered;
        drop(whole);
        for (kind, mut warnings) in warnings.into_inner().unwrap_or_else(PoisonError::into_inner) {
            match kind {
                Some(kind) => self.warn_briefly(warnings, kind),
                None => {
                    let mut told = HashSet::new();
                    warnings.retain(|warning| told.insert(warning.clone()));
                    self.warn_all(warnings);
                }
            }
        }
        outcome
    }
}
