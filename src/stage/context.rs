//! What a running stage reads and writes through. It keeps the provenance of what is read, and
//! holds back what is written until the stage has succeeded.

use std::{
    collections::BTreeMap,
    io::{BufWriter, Write},
    path::{Path, PathBuf},
};

use arrow_array::RecordBatch;
use arrow_schema::Schema;

use super::{
    common::Common,
    console::Console,
    spec::{Files, MAIN_OUTPUT, Port, Spec},
};
use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    compression::Sources,
    dynamics::model::Model,
    error::Result,
    math::random::Stream,
    report,
    scenario::Scenario,
    store::{Store, Transaction},
    study::{
        States, Study, frame,
        subset::{Selections, check_selection, select},
    },
    table::{
        Table,
        file::Fallible,
        index::{Index, names_hash, object_names},
        metadata::{FORMAT_VERSION, Kind, Metadata, Provenance},
        paths::is_pipe,
        reader::Reader,
        sources,
        spool::Merge,
    },
    words::{count, quote},
};

pub struct Context<'a> {
    pub study: Study<'a>,
    pub files: &'a Files,
    pub store: &'a Store,
    /// These three are recorded in the outputs.
    pub model: Option<Model>,
    pub reentered: BTreeMap<String, usize>,
    pub vacant: Vec<Epoch>,
    spec: &'static Spec,
    common: &'a Common,
    console: &'a Console,
    provenance: Provenance,
    outputs: Transaction<'a>,
    summary: Vec<String>,
    written: Vec<String>,
}

fn output_name(path: &Path) -> String {
    if is_pipe(path) { "standard output".into() } else { path.display().to_string() }
}

impl<'a> Context<'a> {
    pub(super) fn new(
        spec: &'static Spec,
        common: &'a Common,
        files: &'a Files,
        settings: serde_json::Value,
        scenario: &'a Scenario,
        store: &'a Store,
        console: &'a Console,
    ) -> Self {
        let (version, seed) = (env!("CARGO_PKG_VERSION").to_owned(), common.seed);
        let (command, input_hashes) = (spec.name.to_owned(), Vec::new());
        Self {
            study: Study {
                scenario,
                stream: Stream::new(seed).named(spec.name),
                listener: console,
            },
            files,
            store,
            model: None,
            reentered: BTreeMap::new(),
            vacant: Vec::new(),
            spec,
            common,
            console,
            provenance: Provenance { version, command, seed, settings, input_hashes },
            outputs: store.begin(),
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

    /// Keeps an input from being written over.
    pub fn protect(&mut self, name: &Path) {
        self.outputs.protect(name);
    }

    /// Lets the output take the place of an input whose rows all go into it.
    pub fn allow_replacing(&mut self, name: &Path) {
        self.outputs.release(name);
    }

    /// A table of any kind, even with no rows.
    pub fn read_any(&mut self, name: &Path) -> Result<Table> {
        let reader = self.store.open_whole(name)?;
        self.record_input(reader.hash()?);
        self.protect(name);
        reader.whole()
    }

    /// Only the rows that `--object` and `--sensor` select.
    pub fn selected(&self, table: Table) -> Result<Table> {
        Ok(select(vec![table], &self.selections())?.remove(0))
    }

    /// The table at a port, if one is given. It has rows, and is of a kind that the port declares.
    pub fn read_optional(&mut self, port: Port) -> Result<Option<Table>> {
        self.files.of(port).first().map(|name| self.read_as(name, port.kinds)).transpose()
    }

    pub fn read_as(&mut self, name: &Path, kinds: &[Kind]) -> Result<Table> {
        let table = self.read_any(name)?;
        table.expect(kinds)?;
        Ok(table)
    }

    /// The main input, with only the rows that `--object` and `--sensor` select.
    pub fn read(&mut self, port: Port) -> Result<Table> {
        self.read_as(&self.files.of(port)[0], port.kinds).and_then(|table| self.selected(table))
    }

    /// The inputs at a port, to be read in pieces. Each comes with a table of its columns.
    pub fn open(&mut self, port: Port) -> Result<Vec<(Reader, Table)>> {
        let names = self.files.of(port);
        let open = |name: &PathBuf| {
            let reader = self.store.open(name)?;
            let header = reader.header()?;
            header.expect_kind(port.kinds)?;
            check_selection("sensor", &self.common.sensor, &[])
                .map_err(|error| error.at(header.name()))?;
            self.protect(name);
            Ok((reader, header))
        };
        names.iter().map(open).collect()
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

    /// Whether this same stage made the table, from the first input that it has read now.
    pub fn has_made(&self, table: &Table) -> bool {
        let made = table.metadata().map(|metadata| &metadata.provenance);
        made.is_some_and(|made| {
            made.command == self.spec.name
                && made.input_hashes.first() == self.provenance.input_hashes.first()
        })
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
        self.study.warn_briefly(warnings.collect(), "objects that re-entered in part");
        self.reentered.extend(lost);
    }

    /// Lines to print once the outputs are in place.
    pub fn summarise(&mut self, lines: impl IntoIterator<Item = String>) {
        self.summary.extend(lines);
    }

    /// The same for the lines that sum up a table of metrics.
    pub fn summarise_metrics(&mut self, metrics: &RecordBatch) -> Result<()> {
        report::metrics_summary(&Table::unnamed(metrics.clone())).map(|lines| self.summarise(lines))
    }

    /// Writes a table, if its port has been given a name.
    pub fn write(&mut self, port: Port, batch: impl FnOnce() -> RecordBatch) -> Result<()> {
        self.try_write(port, || Ok(batch()))
    }

    /// The same for beliefs, which are sorted. They go into the scenario's Hill frame if it has one.
    pub fn write_beliefs(&mut self, port: Port, beliefs: Vec<Belief>) -> Result<()> {
        let (scenario, model) = (self.study.scenario, self.model.clone());
        self.try_write(port, || frame::batch(beliefs, scenario, model.as_ref()))
    }

    /// The same, and this output and later ones record the model and the re-entries of the `states`.
    pub fn write_states(&mut self, port: Port, states: States) -> Result<()> {
        (self.model, self.reentered) = (states.model, states.reentered);
        self.write_beliefs(port, states.beliefs)
    }

    fn try_write(&mut self, port: Port, batch: impl FnOnce() -> Result<RecordBatch>) -> Result<()> {
        let (name, is_main) = (self.files.of(port).first(), port.key == MAIN_OUTPUT);
        if name.is_none() && !is_main {
            return Ok(());
        }
        let (batch, kind) = (batch()?, port.kinds[0]);
        if is_main {
            self.check_leap_seconds(Table::unnamed(batch.clone()).time_span()?);
        }
        let Some(name) = name else { return Ok(()) };
        let names_hash = (kind == Kind::Archive).then(|| names_hash(&batch)).transpose()?;
        self.write_batches(name, kind, names_hash, &batch.schema(), &mut std::iter::once(Ok(batch)))
    }

    pub fn write_sources(&mut self, sets: &[Sources]) -> Result<()> {
        let epochs = sets.iter().map(|set| set.particles.epoch);
        self.check_leap_seconds(epochs.clone().min().zip(epochs.max()));
        let Some(path) = self.output() else { return Ok(()) };
        let (schema, mut batches) = sources::to_batches(sets);
        self.write_batches(path, Kind::Sources, None, &schema, &mut batches)
    }

    /// The main output, for a table that may not fit in memory.
    pub fn write_merged(&mut self, kind: Kind, merge: &mut Merge) -> Result<()> {
        let path = self.output().unwrap_or(Path::new("-"));
        self.write_batches(path, kind, None, &merge.schema(), merge)?;
        self.check_leap_seconds(merge.time_span);
        Ok(())
    }

    fn check_leap_seconds(&self, span: Option<(Epoch, Epoch)>) {
        let caveat =
            |epoch: Epoch| epoch.leap_second_caveat(self.study.scenario.leap_seconds_until());
        self.study.warn_all(span.and_then(|(first, last)| caveat(last).or(caveat(first))));
    }

    fn write_batches(
        &mut self,
        path: &Path,
        kind: Kind,
        names_hash: Option<String>,
        schema: &Schema,
        batches: &mut dyn Iterator<Item = Fallible<RecordBatch>>,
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
        let (container, mut rows) = (self.store.container(path)?, 0);
        let batches =
            batches.inspect(|batch| rows += batch.as_ref().map_or(0, RecordBatch::num_rows));
        self.outputs.write(path, |sink| container.encode(schema, batches, &metadata, sink))?;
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
        let path = self.output().unwrap_or(Path::new("-"));
        self.outputs.write(path, |sink| {
            let mut sink = BufWriter::new(sink);
            content(&mut sink)?;
            Ok(sink.flush()?)
        })?;
        Ok(output_name(path))
    }

    pub(super) fn commit(self) -> Result<()> {
        self.outputs.commit()?;
        self.summary.iter().chain(&self.written).for_each(|line| self.console.say(line));
        Ok(())
    }
}
