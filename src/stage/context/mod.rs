//! What a running stage reads and writes through. It keeps the provenance of what is read, and
//! holds back what is written until the stage has succeeded.

mod read;
mod write;

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use arrow_array::RecordBatch;

use super::{
    common::Common,
    console::Console,
    spec::{Files, MAIN_OUTPUT, Spec},
};
use crate::{
    astro::epoch::Epoch,
    dynamics::model::Model,
    error::Result,
    report,
    store::{Store, transaction::Transaction},
    study::{Study, subset::Selections},
    table::{Table, metadata::Provenance},
};

pub struct Context<'a> {
    pub study: Study<'a>,
    pub files: &'a Files,
    pub store: &'a Store,
    /// These three are recorded in the outputs.
    pub model: Option<Model>,
    pub reentered: BTreeMap<String, usize>,
    pub vacant: Vec<Epoch>,
    /// The objects that earlier stages left out, each with that stage's command.
    left_out: BTreeMap<String, String>,
    spec: &'static Spec,
    common: &'a Common,
    console: &'a Console,
    provenance: Provenance,
    outputs: Transaction<'a>,
    summary: Vec<String>,
    written: Vec<String>,
}

impl<'a> Context<'a> {
    pub(super) fn new(
        spec: &'static Spec,
        common: &'a Common,
        files: &'a Files,
        flags: serde_json::Value,
        study: Study<'a>,
        store: &'a Store,
        console: &'a Console,
    ) -> Self {
        let (version, command) = (env!("CARGO_PKG_VERSION").to_owned(), spec.name.to_owned());
        let (seed, input_hashes) = (common.seed, Vec::new());
        let outputs = Transaction::begin(store, |notice| console.tell(notice));
        spec.outputs.iter().flat_map(|port| files.of(*port)).for_each(|name| outputs.tidy(name));
        Self {
            study,
            files,
            store,
            model: None,
            reentered: BTreeMap::new(),
            vacant: Vec::new(),
            left_out: BTreeMap::new(),
            spec,
            common,
            console,
            provenance: Provenance { version, command, seed, settings: flags, input_hashes },
            outputs,
            summary: Vec::new(),
            written: Vec::new(),
        }
    }

    pub fn selections(&self) -> Selections<'a> {
        self.common.selections()
    }

    fn output(&self) -> Option<&'a Path> {
        self.files.named(MAIN_OUTPUT).first().map(PathBuf::as_path)
    }

    /// The main output's name, unless it goes to a pipe or stays in memory.
    pub fn output_file(&self) -> Option<&'a Path> {
        self.output().filter(|name| self.store.is_output_file(name))
    }

    /// Lines to print once the outputs are in place.
    pub fn summarise(&mut self, lines: impl IntoIterator<Item = String>) {
        self.summary.extend(lines);
    }

    /// The same for the lines that sum up a table of metrics.
    pub fn summarise_metrics(&mut self, metrics: &RecordBatch) -> Result<()> {
        report::metrics_summary(&Table::unnamed(metrics.clone())).map(|lines| self.summarise(lines))
    }

    pub(super) fn commit(self) -> Result<()> {
        self.study
            .warn_briefly(self.study.failures.warnings(), "failures; `inspect` names the objects");
        self.outputs.commit()?;
        self.summary.iter().chain(&self.written).for_each(|line| self.console.say(line));
        Ok(())
    }
}
