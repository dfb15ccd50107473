//! Selects and renames the records of all files, and sorts them in bounded memory.

use std::{
    collections::BTreeSet,
    mem::take,
    sync::Arc,
    thread::{self, JoinHandle},
};

use arrow_array::RecordBatch;

use crate::{
    belief::Belief,
    error::{Error, Result},
    format::{
        intake::{FIX_SENSOR, Record, Sink},
        options::{As, Options},
    },
    math::sample,
    sensor::observation::{self, Observation},
    study::subset::{Selections, check_selection},
    table::{
        metadata::Kind,
        observations,
        spool::{Merge, Spool, Ties},
        states,
    },
    words::{count, list, quote},
};

/// So many rows are sorted at a time.
const RUN_ROWS: usize = 1 << 16;

/// The names of objects, or those of sensors.
struct Names<'a> {
    column: &'static str,
    asked: &'a [String],
    replacement: Option<Arc<str>>,
    /// In all files: those that were there to be asked for, and those that were replaced.
    seen: BTreeSet<String>,
    replaced: BTreeSet<String>,
    /// In the rows of the present file that were selected.
    kept: BTreeSet<String>,
}

fn note(names: &mut BTreeSet<String>, name: &str) {
    if !names.contains(name) {
        names.insert(name.to_owned());
    }
}

impl Names<'_> {
    fn selects(&mut self, name: Option<&str>) -> bool {
        if let Some(name) = name.filter(|_| !self.asked.is_empty()) {
            note(&mut self.seen, name);
        }
        self.asked.is_empty() || self.asked.iter().any(|asked| Some(asked.as_str()) == name)
    }

    /// Returns what replaces it.
    fn keep(&mut self, name: Option<&str>) -> Option<Arc<str>> {
        self.replacement
            .as_deref()
            .or(name)
            .into_iter()
            .for_each(|name| note(&mut self.kept, name));
        if let Some(name) = name.filter(|_| self.replacement.is_some()) {
            note(&mut self.replaced, name);
        }
        self.replacement.clone()
    }

    fn merged_warning(&self) -> Option<String> {
        let replaced = Vec::from_iter(&self.replaced);
        let name = self.replacement.as_ref().filter(|_| replaced.len() > 1)?;
        Some(format!("{} all become the {} {}", list(&replaced), self.column, quote(name)))
    }
}

struct Run {
    batch: RecordBatch,
    edition: usize,
    replaced: usize,
}

/// With how many states a later one replaced.
fn states_run(mut beliefs: Vec<Belief>, are_components: bool) -> (RecordBatch, usize) {
    let before = beliefs.len();
    if !are_components {
        beliefs.reverse();
    }
    beliefs.sort_by(|a, b| a.key().cmp(&b.key()));
    beliefs.dedup_by(|a, b| !are_components && a.key() == b.key());
    (states::to_batch(&beliefs), before - beliefs.len())
}

pub struct Collector<'a> {
    asked_kind: Option<As>,
    /// That of the first record.
    kind: Option<As>,
    objects: Names<'a>,
    sensors: Names<'a>,
    observations: Vec<Observation>,
    beliefs: Vec<Belief>,
    /// Whether `beliefs` are rows of a table, which do not replace one another.
    has_components: bool,
    /// The rows in `beliefs`, and those kept of the present file.
    waiting_rows: usize,
    file_rows: usize,
    /// States of a higher edition replace those of a lower.
    edition: usize,
    replaced: usize,
    /// The one that is being sorted.
    run: Option<JoinHandle<Run>>,
    spool: Spool,
}

pub struct Output {
    pub kind: Kind,
    pub rows: Merge,
    replaced: usize,
    merged_names: Vec<String>,
}

impl Output {
    /// Once its rows have been written.
    pub fn warnings(self) -> impl Iterator<Item = String> {
        let tied = self.rows.tied + self.replaced;
        let ties = match self.kind {
            Kind::States => (tied > 0).then(|| {
                format!(
                    "kept the later state where segments or files share an epoch, in place of {}",
                    count(tied, "row")
                )
            }),
            _ => observation::repeats_warning(tied),
        };
        self.merged_names.into_iter().chain(ties)
    }
}

impl<'a> Collector<'a> {
    pub fn new(options: &Options, selections: Selections<'a>) -> Result<Self> {
        let replacements = [&options.name, &options.sensor_name];
        if replacements.iter().any(|name| name.as_ref().is_some_and(|name| name.trim().is_empty()))
        {
            return Err(Error::input(
                "--name or --sensor-name is blank",
                "give a name, or leave the flag out",
            ));
        }
        let [objects, sensors] = [0, 1].map(|index| {
            let ((column, asked), replacement) =
                (selections[index], replacements[index].as_deref().map(Arc::from));
            let (seen, replaced, kept) = Default::default();
            Names { column, asked, replacement, seen, replaced, kept }
        });
        let (observations, beliefs, spool) = Default::default();
        Ok(Self {
            asked_kind: options.kind,
            kind: options.kind,
            objects,
            sensors,
            observations,
            beliefs,
            has_components: false,
            waiting_rows: 0,
            file_rows: 0,
            edition: 0,
            replaced: 0,
            run: None,
            spool,
        })
    }

    fn expect(&mut self, kind: As) -> Result<()> {
        let (cause, remedy) = match (*self.kind.get_or_insert(kind) == kind, self.asked_kind) {
            (true, _) => return Ok(()),
            (false, Some(_)) => (
                "it holds observations, and --as asks for states",
                "leave --as out; `initiate` finds an orbit from observations",
            ),
            (false, None) => (
                "observations and states cannot share a table",
                "ingest them apart, or make the states position fixes with --as observations",
            ),
        };
        Err(Error::input(cause, remedy))
    }

    fn take_observation(&mut self, mut row: Observation) -> Result<()> {
        self.expect(As::Observations)?;
        if self.objects.selects(row.object.as_deref()) & self.sensors.selects(Some(&row.sensor)) {
            row.object = self.objects.keep(row.object.as_deref()).or(row.object);
            row.sensor = self.sensors.keep(Some(&row.sensor)).unwrap_or(row.sensor);
            self.observations.push(row);
            self.file_rows += 1;
        }
        if self.observations.len() >= RUN_ROWS { self.spill() } else { Ok(()) }
    }

    fn take_belief(&mut self, mut belief: Belief, is_components: bool) -> Result<()> {
        if self.asked_kind == Some(As::Observations) {
            let (object, sensor) = (Arc::<str>::from(belief.object), Arc::<str>::from(FIX_SENSOR));
            return sample::points(&belief.means).try_for_each(|point| {
                self.take(Record::fix(
                    object.clone(),
                    belief.epoch,
                    sensor.clone(),
                    nalgebra::Vector3::from_row_slice(&point[..3]),
                ))
            });
        }
        self.expect(As::States)?;
        if self.objects.selects(Some(&belief.object)) {
            if is_components != self.has_components {
                self.end_edition()?;
            }
            belief.object = self
                .objects
                .keep(Some(&belief.object))
                .map_or(belief.object, |name| name.to_string());
            (self.waiting_rows, self.file_rows) =
                (self.waiting_rows + belief.components(), self.file_rows + belief.components());
            self.has_components = is_components;
            self.beliefs.push(belief);
        }
        match self.waiting_rows >= RUN_ROWS {
            true if is_components => self.spill(),
            true => self.end_edition(),
            false => Ok(()),
        }
    }

    /// Starts to sort the waiting rows into a run, on another thread if there is one to spare.
    fn spill(&mut self) -> Result<()> {
        let (mut observations, beliefs) = (take(&mut self.observations), take(&mut self.beliefs));
        if observations.is_empty() && beliefs.is_empty() {
            return Ok(());
        }
        self.finish_run()?;
        let (edition, has_components) = (self.edition, self.has_components);
        let sort = move || {
            observation::sort(&mut observations);
            let (batch, replaced) = if beliefs.is_empty() {
                (observations::to_batch(&observations), 0)
            } else {
                states_run(beliefs, has_components)
            };
            Run { batch, edition, replaced }
        };
        (self.run, self.waiting_rows) = (Some(thread::spawn(sort)), 0);
        if rayon::current_num_threads() == 1 { self.finish_run() } else { Ok(()) }
    }

    fn finish_run(&mut self) -> Result<()> {
        let Some(run) = self.run.take() else { return Ok(()) };
        let run = run.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        self.replaced += run.replaced;
        self.spool.push(&run.batch, run.edition)
    }

    fn end_edition(&mut self) -> Result<()> {
        self.spill()?;
        self.edition += 1;
        Ok(())
    }

    /// Says what was kept of the file, if anything.
    pub fn end_file(&mut self) -> Result<Option<String>> {
        if self.has_components {
            self.end_edition()?;
        }
        let [objects, sensors] = [&mut self.objects, &mut self.sensors]
            .map(|names| Vec::from_iter(take(&mut names.kept)));
        let objects = if objects.is_empty() { "no named object".into() } else { list(&objects) };
        Ok(match take(&mut self.file_rows) {
            0 => None,
            rows if sensors.is_empty() => Some(format!("{} of {objects}", count(rows, "state"))),
            rows => {
                Some(format!("{} of {objects} by {}", count(rows, "observation"), list(&sensors)))
            }
        })
    }

    /// `None` if there are no rows.
    pub fn finish(mut self) -> Result<Option<Output>> {
        self.spill()?;
        self.finish_run()?;
        if self.spool.is_empty() && self.objects.seen.is_empty() && self.sensors.seen.is_empty() {
            return Ok(None);
        }
        for names in [&self.objects, &self.sensors] {
            check_selection(
                names.column,
                names.asked,
                &Vec::from_iter(names.seen.iter().map(String::as_str)),
            )?;
        }
        if self.spool.is_empty() {
            return Err(Error::input(
                "no row has both the object and the sensor that are asked for",
                "leave out --object or --sensor",
            ));
        }
        let (kind, ties) = if self.kind == Some(As::States) {
            (Kind::States, Ties::KeepLatest)
        } else {
            (Kind::Observations, Ties::CountCopies)
        };
        let merged_names =
            [&self.objects, &self.sensors].into_iter().filter_map(Names::merged_warning).collect();
        Ok(Some(Output {
            kind,
            rows: self.spool.merge(ties)?,
            replaced: self.replaced,
            merged_names,
        }))
    }
}

impl Sink for Collector<'_> {
    fn take(&mut self, record: Record) -> Result<()> {
        match record {
            Record::Observation(row) => self.take_observation(row),
            Record::State(belief) | Record::Elements(belief, _) => self.take_belief(belief, false),
            Record::Components(belief) => self.take_belief(belief, true),
        }
    }
}
