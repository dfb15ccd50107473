//! What a running stage has around it. It keeps the provenance of what is read, and holds back
//! what is written until the stage has succeeded.

use std::{
    collections::BTreeMap,
    io::{BufWriter, Write},
    path::{Path, PathBuf},
};

use arrow_array::RecordBatch;
use arrow_schema::Schema;
use indicatif::ProgressBar;

use super::{
    Common, Selections,
    console::Console,
    frame,
    output::Pending,
    subset::{check_selection, select},
};
use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    compression::Sources,
    dynamics::model::Model,
    error::{Error, Result},
    math::random::Stream,
    scenario::Scenario,
    table::{
        Table,
        file::{Container, Fallible},
        index::{Index, names_hash, object_names},
        metadata::{FORMAT_VERSION, Kind, Metadata, Provenance},
        paths::{identity, is_pipe},
        reader::{Reader, Request},
        sources,
        spool::Merge,
        states,
    },
    words::{count, quote},
};

pub struct Context<'a> {
    pub scenario: &'a Scenario,
    pub console: &'a Console,
    /// Keyed by the seed and the command.
    pub stream: Stream,
    /// Recorded in the outputs.
    pub model: Option<Model>,
    pub reentered: BTreeMap<String, usize>,
    pub vacant: Vec<Epoch>,
    common: &'a Common,
    provenance: Provenance,
    output: Option<PathBuf>,
    /// Every file read or written so far, so that none is written over.
    files: Vec<PathBuf>,
    pending: Vec<Pending>,
    summary: Vec<String>,
    written: Vec<String>,
}

fn output_name(path: &Path) -> String {
    if is_pipe(path) { "standard output".into() } else { path.display().to_string() }
}

impl<'a> Context<'a> {
    pub(super) fn new(
        command: &str,
        common: &'a Common,
        settings: serde_json::Value,
        output: Option<PathBuf>,
        scenario: &'a Scenario,
        console: &'a Console,
    ) -> Self {
        let (version, seed) = (env!("CARGO_PKG_VERSION").to_owned(), common.seed);
        Self {
            scenario,
            console,
            stream: Stream::new(seed).named(command),
            model: None,
            reentered: BTreeMap::new(),
            vacant: Vec::new(),
            common,
            provenance: Provenance {
                version,
                command: command.to_owned(),
                seed,
                settings,
                input_hashes: Vec::new(),
            },
            output,
            files: scenario.files().iter().map(|path| identity(path)).collect(),
            pending: Vec::new(),
            summary: Vec::new(),
            written: Vec::new(),
        }
    }

    pub fn selections(&self) -> Selections<'a> {
        self.common.selections()
    }

    pub fn output(&self) -> Option<&Path> {
        self.output.as_deref()
    }

    /// Keeps an input from being written over.
    pub fn protect(&mut self, path: &Path) {
        self.files.extend((!is_pipe(path)).then(|| identity(path)));
    }

    /// Of any kind, even with no rows.
    pub fn read_any(&mut self, path: &Path) -> Result<Table> {
        let reader = Reader::open_whole(path)?;
        self.record_input(reader.hash()?);
        self.protect(path);
        reader.rows(Request::default())?.take(usize::MAX)
    }

    /// Only the rows that `--object` and `--sensor` select.
    pub fn selected(&self, table: Table) -> Result<Table> {
        Ok(select(vec![table], &self.selections())?.remove(0))
    }

    pub fn read(&mut self, path: &Path, kinds: &[Kind]) -> Result<Table> {
        let table = self.read_any(path)?;
        table.expect(kinds)?;
        Ok(table)
    }

    /// A main input, with only the rows that `--object` and `--sensor` select.
    pub fn read_selected(&mut self, path: &Path, kinds: &[Kind]) -> Result<Table> {
        self.read(path, kinds).and_then(|table| self.selected(table))
    }

    /// An input that is to be read in pieces, and a table of its columns with no rows.
    pub fn open(&mut self, path: &Path, kinds: &[Kind]) -> Result<(Reader, Table)> {
        let reader = Reader::open(path)?;
        let header = reader.rows(Request::default())?.header;
        header.expect_kind(kinds)?;
        check_selection("sensor", &self.common.sensor, &[])
            .map_err(|error| error.at(header.name()))?;
        self.protect(path);
        Ok((reader, header))
    }

    /// Where the rows that `--object` selects are in each input.
    pub fn index<'r>(
        &self,
        inputs: &'r [(Reader, Table)],
        by_epoch: bool,
    ) -> Result<Vec<Index<'r>>> {
        let objects = &self.common.object;
        let mut indices = Vec::new();
        for (reader, header) in inputs {
            header.expect_columns(&["object", "epoch"])?;
            let index = Index::of(reader, objects, by_epoch)?;
            if index.beliefs() == 0 && objects.is_empty() {
                return Err(header.no_rows());
            }
            indices.push(index);
        }
        if objects.iter().any(|object| !indices.iter().any(|index| index.found.contains(object))) {
            let names = inputs.iter().map(|(reader, _)| object_names(reader));
            let names = names.collect::<Result<Vec<_>>>()?.concat();
            let files: Vec<_> = inputs.iter().map(|(_, header)| header.name()).collect();
            check_selection("object", objects, &Vec::from_iter(names.iter().map(String::as_str)))
                .map_err(|error| error.at(files.join(", ")))?;
        }
        Ok(indices)
    }

    /// Records the hash of something that was read after [`Self::open`].
    pub fn record_input(&mut self, hash: blake3::Hash) {
        self.provenance.input_hashes.push(hash.to_string());
    }

    pub fn last_input_hash(&self) -> &str {
        self.provenance.input_hashes.last().map_or("", String::as_str)
    }

    /// Whether `command` made this table from the first input of the present one.
    pub fn shares_input_with(&self, table: &Table, command: &str) -> bool {
        let made = table.metadata().map(|metadata| &metadata.provenance);
        made.is_some_and(|made| {
            made.command == command
                && made.input_hashes.first() == self.provenance.input_hashes.first()
        })
    }

    /// Lets the output take the place of an input whose rows all go into it.
    pub fn allow_replacing(&mut self, path: &Path) {
        self.files.retain(|file| *file != identity(path));
    }

    /// Passes on an input's count of the particles that it has lost, and says what that means.
    pub fn keep_reentries(&mut self, table: &Table) {
        let lost = table.metadata().into_iter().flat_map(|metadata| metadata.reentered.clone());
        let objects = &self.common.object;
        let lost: Vec<_> =
            lost.filter(|one| objects.is_empty() || objects.contains(&one.0)).collect();
        let warnings = lost.iter().map(|(object, lost)| {
            let (object, lost) = (quote(object), count(*lost, "particle"));
            format!("object {object}: {lost} had re-entered, so its PDF is that of the survivors")
        });
        self.console.warn_briefly(warnings.collect(), "objects that re-entered in part");
        self.reentered.extend(lost);
    }

    pub fn beliefs(&self, table: &Table) -> Result<Vec<Belief>> {
        let beliefs = states::read(table)?;
        self.console.warn_all(states::unknown_columns(table));
        Ok(beliefs)
    }

    pub fn progress(&self, total: usize) -> ProgressBar {
        self.console.progress(&self.provenance.command, total)
    }

    /// Lines to print once the outputs are in place.
    pub fn summarise(&mut self, lines: impl IntoIterator<Item = String>) {
        self.summary.extend(lines);
    }

    /// Writes the main output.
    pub fn write(&mut self, kind: Kind, batch: RecordBatch) -> Result<()> {
        self.check_leap_seconds(Table::new(String::new(), batch.clone(), None).time_span()?);
        self.write_to(self.output.clone().as_deref(), kind, || batch)
    }

    /// The main output, in the scenario's Hill frame if it has one. The `beliefs` are sorted.
    pub fn write_states(&mut self, beliefs: Vec<Belief>) -> Result<()> {
        self.write(Kind::States, frame::batch(beliefs, self.scenario, self.model.as_ref())?)
    }

    /// The same for an output that may not be asked for.
    pub fn write_states_to(&mut self, path: Option<&Path>, beliefs: Vec<Belief>) -> Result<()> {
        let Some(path) = path else { return Ok(()) };
        let batch = frame::batch(beliefs, self.scenario, self.model.as_ref())?;
        self.write_to(Some(path), Kind::States, || batch)
    }

    pub fn write_sources(&mut self, sets: &[Sources]) -> Result<()> {
        let epochs = sets.iter().map(|set| set.particles.epoch);
        self.check_leap_seconds(epochs.clone().min().zip(epochs.max()));
        let Some(path) = self.output.clone() else { return Ok(()) };
        let (schema, batches) = sources::to_batches(sets);
        self.write_batches(&path, Kind::Sources, None, &schema, batches)
    }

    /// The main output, for a table that may not fit in memory.
    pub fn write_merged(&mut self, kind: Kind, merge: &mut Merge) -> Result<()> {
        let path = self.output.clone().unwrap_or("-".into());
        self.write_batches(&path, kind, None, &merge.schema(), &mut *merge)?;
        self.check_leap_seconds(merge.time_span);
        Ok(())
    }

    fn check_leap_seconds(&self, span: Option<(Epoch, Epoch)>) {
        let caveat = |epoch: Epoch| epoch.leap_second_caveat(self.scenario.leap_seconds_until);
        self.console.warn_all(span.and_then(|(first, last)| caveat(last).or(caveat(first))));
    }

    /// Writes an output if it was asked for.
    pub fn write_to(
        &mut self,
        path: Option<&Path>,
        kind: Kind,
        batch: impl FnOnce() -> RecordBatch,
    ) -> Result<()> {
        let Some(path) = path else { return Ok(()) };
        let batch = batch();
        let names_hash = (kind == Kind::Archive).then(|| names_hash(&batch)).transpose()?;
        self.write_batches(path, kind, names_hash, &batch.schema(), std::iter::once(Ok(batch)))
    }

    fn write_batches(
        &mut self,
        path: &Path,
        kind: Kind,
        names_hash: Option<String>,
        schema: &Schema,
        batches: impl Iterator<Item = Fallible<RecordBatch>>,
    ) -> Result<()> {
        let metadata = Metadata {
            kind,
            format_version: FORMAT_VERSION,
            model: self.model.clone(),
            reentered: self.reentered.clone(),
            vacant: self.vacant.clone(),
            names_hash,
            provenance: self.provenance.clone(),
        };
        let (container, mut rows) = (Container::for_output(path)?, 0);
        let batches =
            batches.inspect(|batch| rows += batch.as_ref().map_or(0, RecordBatch::num_rows));
        self.claim(path)?;
        self.pending
            .push(Pending::write(path, |sink| container.encode(schema, batches, &metadata, sink))?);
        self.written.push(format!(
            "wrote {} of {} to {}",
            count(rows, "row"),
            kind.name(),
            output_name(path)
        ));
        Ok(())
    }

    /// Writes the main output as text, to standard output if it has no name. Returns its name.
    pub fn write_text(
        &mut self,
        content: impl FnOnce(&mut dyn Write) -> Fallible<()>,
    ) -> Result<String> {
        let path = self.output.clone().unwrap_or("-".into());
        self.claim(&path)?;
        self.pending.push(Pending::write(&path, |sink| {
            let mut sink = BufWriter::new(sink);
            content(&mut sink)?;
            Ok(sink.flush()?)
        })?);
        Ok(output_name(&path))
    }

    fn claim(&mut self, path: &Path) -> Result<()> {
        if self.files.contains(&identity(path)) {
            let cause = "this output would replace one of the command's inputs or other outputs";
            return Err(Error::input(cause, "give it a name of its own").at(path.display()));
        }
        self.files.push(identity(path));
        Ok(())
    }

    pub(super) fn commit(self) -> Result<()> {
        Pending::commit_all(self.pending)?;
        self.summary.iter().chain(&self.written).for_each(|line| self.console.say(line));
        Ok(())
    }
}
