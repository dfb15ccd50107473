//! What goes to standard error: warnings, summaries and progress.

use std::{
    io::Write,
    sync::{Arc, Mutex, PoisonError},
};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use crate::error::printable;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verbosity {
    /// Nothing is printed; the library returns the warnings.
    Silent,
    Warnings,
    Everything,
}

#[derive(Clone)]
pub struct Console {
    verbosity: Verbosity,
    /// The stage of a manifest that speaks through it.
    stage: Option<String>,
    /// Those that a silent console holds back, from all stages.
    warnings: Arc<Mutex<Vec<String>>>,
    /// Those given through this console alone.
    own_warnings: Arc<Mutex<Vec<String>>>,
    /// Draws only on a terminal.
    bars: MultiProgress,
}

impl Console {
    pub fn new(verbosity: Verbosity) -> Self {
        Self {
            verbosity,
            stage: None,
            warnings: Arc::default(),
            own_warnings: Arc::default(),
            bars: MultiProgress::new(),
        }
    }

    /// A stage of a manifest keeps its summary to itself; the run has one at its end.
    pub fn for_stage(&self, name: &str) -> Self {
        Self { stage: Some(name.to_owned()), own_warnings: Arc::default(), ..self.clone() }
    }

    fn print(&self, line: &str) {
        // With standard error closed there is nobody to tell.
        let _ = self.bars.suspend(|| writeln!(std::io::stderr(), "{}", printable(line)));
    }

    pub fn say(&self, line: &str) {
        if self.verbosity == Verbosity::Everything && self.stage.is_none() {
            self.print(line);
        }
    }

    pub fn warn(&self, warning: impl Into<String>) {
        let warning = warning.into();
        self.own_warnings.lock().unwrap_or_else(PoisonError::into_inner).push(warning.clone());
        let warning =
            self.stage.iter().fold(warning, |text, stage| format!("stage {stage}: {text}"));
        match self.verbosity {
            Verbosity::Silent => {
                self.warnings.lock().unwrap_or_else(PoisonError::into_inner).push(warning)
            }
            _ => self.print(&format!("warning: {warning}")),
        }
    }

    pub fn warn_all(&self, warnings: impl IntoIterator<Item = String>) {
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    /// The warnings that a silent console has held back.
    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.warnings.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn own_warnings(&self) -> Vec<String> {
        self.own_warnings.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// A bar that clears itself when it is dropped.
    pub fn progress(&self, command: &str, total: usize) -> ProgressBar {
        if self.verbosity != Verbosity::Everything {
            return ProgressBar::hidden();
        }
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%, {eta} left");
        let bar = ProgressBar::new(total as u64)
            .with_style(style.expect("the template is valid"))
            .with_finish(ProgressFinish::AndClear);
        self.bars.add(bar).with_message(self.stage.clone().unwrap_or(command.to_owned()))
    }
}
