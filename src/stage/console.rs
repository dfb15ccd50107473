//! What goes to standard error: warnings, summaries and progress.

use std::{
    io::Write,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use crate::{
    study::{Listener, Progress},
    words::printable,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verbosity {
    /// Nothing is printed; the library returns the warnings.
    Silent,
    Warnings,
    Everything,
}

#[derive(Clone, Default)]
struct Warnings(Arc<Mutex<Vec<String>>>);

impl Warnings {
    fn given(&self) -> MutexGuard<'_, Vec<String>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Clone)]
pub struct Console {
    verbosity: Verbosity,
    /// The stage of a manifest that speaks through it.
    stage: Option<String>,
    /// Labels the progress of a command that is no stage of a manifest.
    command: &'static str,
    /// Of every stage of a run, each with its stage's name.
    all: Warnings,
    own: Warnings,
    /// Draws only on a terminal.
    bars: MultiProgress,
}

impl Console {
    pub fn new(verbosity: Verbosity) -> Self {
        let (all, own) = Default::default();
        Self { verbosity, stage: None, command: "", all, own, bars: MultiProgress::new() }
    }

    /// A stage of a manifest keeps its summary to itself; the run has one at its end.
    pub fn for_stage(&self, name: &str) -> Self {
        Self { stage: Some(name.to_owned()), own: Warnings::default(), ..self.clone() }
    }

    pub fn for_command(&self, command: &'static str) -> Self {
        Self { command, ..self.clone() }
    }

    fn print(&self, line: &str) {
        // With standard error closed there is nobody to tell.
        let line = printable(line) + "\n";
        let _ = self.bars.suspend(|| std::io::stderr().write_all(line.as_bytes()));
    }

    pub fn say(&self, line: &str) {
        if self.verbosity == Verbosity::Everything && self.stage.is_none() {
            self.print(line);
        }
    }

    pub fn warn(&self, text: impl Into<String>) {
        let text = text.into();
        let line =
            self.stage.as_ref().map_or(text.clone(), |stage| format!("stage {stage}: {text}"));
        if self.verbosity != Verbosity::Silent {
            self.print(&format!("warning: {line}"));
        }
        self.all.given().push(line);
        self.own.given().push(text);
    }

    pub fn warn_all(&self, warnings: impl IntoIterator<Item = String>) {
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    /// Those of every stage, each with its stage's name.
    pub fn all_warnings(&self) -> Vec<String> {
        self.all.given().clone()
    }

    /// Those of this stage alone, without its name.
    pub fn own_warnings(&self) -> Vec<String> {
        self.own.given().clone()
    }
}

impl Listener for Console {
    fn warn(&self, text: String) {
        Console::warn(self, text);
    }

    /// A bar that clears itself when it is dropped.
    fn progress(&self, total: usize) -> Progress<'_> {
        if self.verbosity != Verbosity::Everything {
            return Box::new(|_| ());
        }
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%, {eta} left");
        let bar = ProgressBar::new(total as u64)
            .with_style(style.expect("the template is valid"))
            .with_finish(ProgressFinish::AndClear);
        let bar =
            self.bars.add(bar).with_message(self.stage.clone().unwrap_or(self.command.into()));
        Box::new(move |steps| bar.inc(steps as u64))
    }
}
