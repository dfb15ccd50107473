//! What goes to standard error: warnings, summaries and progress.

use std::{
    io::Write,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use crate::{
    error::{Error, Result},
    store::transaction::Notice,
    study::{Listener, Progress},
    words::{count, printable},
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
    is_strict: bool,
    /// Those that were given while it was strict.
    forbidden: Warnings,
    /// Draws only on a terminal.
    bars: MultiProgress,
}

impl Console {
    pub fn new(verbosity: Verbosity) -> Self {
        let (all, own, is_strict, forbidden, bars) = Default::default();
        Self { verbosity, stage: None, command: "", all, own, is_strict, forbidden, bars }
    }

    pub fn strict_if(&self, is_strict: bool) -> Self {
        Self { is_strict: self.is_strict || is_strict, ..self.clone() }
    }

    /// Fails if there has been a warning where none is allowed.
    pub fn check_strictness(&self) -> Result<()> {
        let given = self.forbidden.given();
        let Some(first) = given.first() else { return Ok(()) };
        let warnings = count(given.len(), "warning");
        let cause = format!("`strict` is set, and the work gave {warnings}, first: {first}");
        Err(Error::failure(cause, "remove each warning's cause; the outputs have been written"))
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
        self.warn_once(&text);
        self.own.given().push(text);
    }

    /// A warning that a manifest does not repeat while the stage is up to date.
    fn warn_once(&self, text: &str) {
        let line =
            self.stage.as_ref().map_or(text.into(), |stage| format!("stage {stage}: {text}"));
        if self.verbosity != Verbosity::Silent {
            self.print(&format!("warning: {line}"));
        }
        self.forbidden.given().extend(self.is_strict.then(|| line.clone()));
        self.all.given().push(line);
    }

    pub fn tell(&self, notice: Notice) {
        match notice {
            Notice::Waiting(line) if self.verbosity == Verbosity::Everything => self.print(&line),
            Notice::Waiting(_) => {}
            Notice::Warning(text) => self.warn_once(&text),
        }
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
