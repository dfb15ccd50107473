//! A stage's outputs, with their metadata.

use std::{
    collections::BTreeMap,
    io::{BufWriter, Write},
    path::Path,
};

use arrow_array::RecordBatch;
use arrow_schema::Schema;

use super::Context;
use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    compression::Sources,
    error::Result,
    stage::spec::{MAIN_OUTPUT, Port},
    study::{States, arrivals::Arrivals, frame},
    table::{
        Table,
        archive::{self, Entry},
        file::Fallible,
        index::names_hash,
        metadata::{Kind, Metadata},
        paths::is_pipe,
        pile::Pile,
        sources,
        spool::Merge,
    },
    words::count,
};

fn output_name(path: &Path) -> String {
    if is_pipe(path) { "standard output".into() } else { path.display().to_string() }
}

impl Context<'_> {
    /// Writes a table, if its port has been given a name.
    pub fn write(&mut self, port: Port, batch: impl FnOnce() -> RecordBatch) -> Result<()> {
        self.try_write(port, || Ok(batch()))
    }

    /// The same for beliefs, which are sorted. They go into the scenario's Hill frame if it has one.
    pub fn write_beliefs(&mut self, port: Port, beliefs: Vec<Belief>) -> Result<()> {
        let (study, model) = (self.study, self.model.clone());
        self.try_write(port, || {
            let batch = frame::batch(beliefs, model.as_ref(), study)?;
            if batch.num_rows() == 0 {
                study.failures.check_none().map(|()| batch)
            } else {
                Ok(batch)
            }
        })
    }

    /// The same, and this output and later ones record the model and the re-entries of the `states`.
    pub fn write_states(&mut self, port: Port, states: States) -> Result<()> {
        (self.model, self.reentered) = (states.model, states.reentered);
        self.write_beliefs(port, states.beliefs)
    }

    /// An empty one, on the disk that will hold the main output.
    pub fn pile(&self) -> Pile {
        Pile::in_folder(&self.outputs.scratch_folder(self.output().unwrap_or(Path::new("-"))))
    }

    /// As [`Self::write_states`], for states that were made a piece at a time.
    pub fn write_arrivals(&mut self, port: Port, arrivals: Arrivals) -> Result<()> {
        (self.model, self.reentered) = (arrivals.model, arrivals.reentered);
        self.write_pile(port, arrivals.pile)
    }

    pub fn write_pile(&mut self, port: Port, pile: Pile) -> Result<()> {
        self.check_leap_seconds(pile.time_span);
        let Some(name) = self.files.of(port).first() else { return Ok(()) };
        let (schema, mut batches) = pile.into_batches(self.study.failures.objects())?;
        self.write_batches(name, self.metadata(port.kinds[0]), &schema, &mut batches)
    }

    /// The `entries` are sorted.
    pub fn write_archive(&mut self, port: Port, entries: &[Entry]) -> Result<()> {
        let (batch, shared) = archive::to_batch(entries);
        let metadata = Metadata {
            format_version: if shared.is_empty() { 1 } else { 2 },
            names_hash: Some(names_hash(&batch)?),
            shared,
            ..self.metadata(Kind::Archive)
        };
        self.write_whole(port, batch, metadata)
    }

    fn try_write(&mut self, port: Port, batch: impl FnOnce() -> Result<RecordBatch>) -> Result<()> {
        if !self.files.has(port) && port.key != MAIN_OUTPUT {
            return Ok(());
        }
        let batch = batch()?;
        self.write_whole(port, batch, self.metadata(port.kinds[0]))
    }

    fn write_whole(&mut self, port: Port, batch: RecordBatch, metadata: Metadata) -> Result<()> {
        if port.key == MAIN_OUTPUT {
            self.check_leap_seconds(Table::unnamed(batch.clone()).time_span()?);
        }
        let Some(name) = self.files.of(port).first() else { return Ok(()) };
        self.write_batches(name, metadata, &batch.schema(), &mut std::iter::once(Ok(batch)))
    }

    pub fn write_sources(&mut self, sets: &[Sources]) -> Result<()> {
        let epochs = sets.iter().map(|set| set.particles.epoch);
        self.check_leap_seconds(epochs.clone().min().zip(epochs.max()));
        let Some(path) = self.output() else { return Ok(()) };
        let (schema, mut batches) = sources::to_batches(sets);
        self.write_batches(path, self.metadata(Kind::Sources), &schema, &mut batches)
    }

    /// The main output, for a table that may not fit in memory.
    pub fn write_merged(&mut self, kind: Kind, merge: &mut Merge) -> Result<()> {
        let path = self.output().unwrap_or(Path::new("-"));
        self.write_batches(path, self.metadata(kind), &merge.schema(), merge)?;
        self.check_leap_seconds(merge.time_span);
        Ok(())
    }

    fn check_leap_seconds(&self, span: Option<(Epoch, Epoch)>) {
        let caveat =
            |epoch: Epoch| epoch.leap_second_caveat(self.study.scenario.leap_seconds_until());
        self.study.warn_all(span.and_then(|(first, last)| caveat(last).or(caveat(first))));
    }

    fn metadata(&self, kind: Kind) -> Metadata {
        let (mut provenance, mut left_out) = (self.provenance.clone(), self.left_out.clone());
        provenance.settings["scenario"] = self.study.scenario.recorded();
        let failed = self.study.failures.objects().into_iter();
        left_out.extend(failed.map(|object| (object, self.spec.name.to_owned())));
        Metadata {
            kind,
            format_version: 1,
            model: self.model.clone(),
            reentered: self.reentered.clone(),
            left_out,
            shared: BTreeMap::new(),
            vacant: self.vacant.clone(),
            names_hash: None,
            provenance,
        }
    }

    fn write_batches(
        &mut self,
        path: &Path,
        metadata: Metadata,
        schema: &Schema,
        batches: &mut dyn Iterator<Item = Fallible<RecordBatch>>,
    ) -> Result<()> {
        let (container, mut rows) = (self.store.container(path)?, 0);
        let batches =
            batches.inspect(|batch| rows += batch.as_ref().map_or(0, RecordBatch::num_rows));
        self.outputs.write(path, |sink| container.encode(schema, batches, &metadata, sink))?;
        let (rows, kind) = (count(rows, "row"), metadata.kind.name());
        self.written.push(format!("wrote {rows} of {kind} to {}", output_name(path)));
        Ok(())
    }

    /// Writes the main output as text, to standard output if it has no name. Returns its name.
    pub fn write_text(
        &mut self,
        content: impl FnOnce(&mut dyn Write) -> Fallible<()>,
    ) -> Result<String> {
        let path = self.output().unwrap_or(Path::new("-"));
        self.outputs.write(path, |sink| {
            let mut sink = BufWriter::new(sink);
            content(&mut sink)?;
            Ok(sink.flush()?)
        })?;
        Ok(output_name(path))
    }
}
