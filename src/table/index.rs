//! Where each object's rows are in a file, so that it can be read in part and a piece at a time.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
    sync::Arc,
};

use arrow_array::{RecordBatch, StringArray};

use super::{
    Table,
    columns::cell,
    metadata::Kind,
    pieces::{PIECE_ROWS, Pieces, Runs, part_of},
    reader::{Reader, Request},
};
use crate::{
    astro::epoch::Epoch,
    error::{Error, Result},
    memory,
};

const KEY_ROWS: usize = 1 << 16;
/// A record of an archive takes as much memory as this many rows of states.
const RECORD_ROWS: usize = 256;

/// The names that `--object` and `--sensor` ask for, each after its column. None asks for all.
pub type Selections<'a> = [(&'static str, &'a [String]); 2];

pub fn of_objects(objects: &[String]) -> Selections<'_> {
    [("object", objects), ("sensor", &[])]
}

/// What a piece never divides.
#[derive(Clone, Copy, PartialEq)]
pub enum Grain {
    Object,
    /// An object whose rows are not in time order is still kept whole.
    Belief,
}

#[derive(Default)]
struct Object {
    runs: Runs,
    rows: usize,
    last_epoch: Option<Epoch>,
    is_unordered: bool,
    /// Some of the counts of its rows at which a new epoch starts.
    cuts: Vec<usize>,
}

impl Object {
    fn add(&mut self, rows: Range<usize>, epoch: Option<Epoch>) {
        const LEAST_ROWS_APART: usize = 256;
        self.is_unordered |= epoch.is_none() || epoch < self.last_epoch;
        if epoch > self.last_epoch && self.rows >= self.cuts.last().unwrap_or(&0) + LEAST_ROWS_APART
        {
            self.cuts.push(self.rows);
        }
        (self.last_epoch, self.rows) = (epoch, self.rows + rows.len());
        match self.runs.last_mut().filter(|last| last.end == rows.start) {
            Some(last) => last.end = rows.end,
            None => self.runs.push(rows),
        }
    }
}

/// The selected rows of a table.
pub struct Index {
    pub reader: Arc<Reader>,
    /// The columns and the metadata, with no rows.
    pub header: Table,
    objects: BTreeMap<String, Object>,
    unnamed: Object,
    pub sensors: BTreeSet<String>,
    pub time_span: Option<(Epoch, Epoch)>,
    /// The first in its names or epochs, which does not stop a stage that has no use for them.
    fault: Option<Error>,
}

/// Gives `visit` the `columns` in pieces.
pub fn scan(
    reader: &Reader,
    columns: &[&str],
    mut visit: impl FnMut(&Table) -> Result<()>,
) -> Result<()> {
    scan_rows(reader, columns, None, |piece, _| visit(piece))
}

/// The same for some `rows` or for all, with the index of each row in the file.
fn scan_rows(
    reader: &Reader,
    columns: &[&str],
    rows: Option<Runs>,
    mut visit: impl FnMut(&Table, &[usize]) -> Result<()>,
) -> Result<()> {
    let all = std::iter::once(0..usize::MAX);
    let mut places = rows.clone().unwrap_or(all.collect()).into_iter().flatten();
    let mut rows = reader.rows(Request { columns: Some(columns), rows, is_one_piece: false })?;
    loop {
        let piece = rows.take(KEY_ROWS)?;
        let places = Vec::from_iter(places.by_ref().take(piece.rows()));
        visit(&piece.numbered(places.iter().copied()), &places)?;
        if places.len() < KEY_ROWS {
            return Ok(());
        }
    }
}

fn hash_names(names: &StringArray, hasher: &mut blake3::Hasher) {
    for name in names.iter().flatten() {
        hasher.update(name.as_bytes()).update(&[0xff]);
    }
}

pub fn names_hash(batch: &RecordBatch) -> Result<String> {
    let (table, mut hasher) = (Table::unnamed(batch.clone()), Default::default());
    hash_names(&table.required_texts("object")?, &mut hasher);
    Ok(hasher.finalize().to_string())
}

impl Index {
    /// A selection by a column that the table lacks leaves no rows.
    pub fn of(reader: Arc<Reader>, selections: Selections) -> Result<Self> {
        let header = reader.header()?;
        let asked =
            selections.map(|(_, names)| BTreeSet::from_iter(names.iter().map(String::as_str)));
        // With no selection, each row's own checksum finds the damage, and names the row.
        let is_lookup = header.is_own && !asked[0].is_empty();
        let expected =
            header.metadata().and_then(|own| own.names_hash.clone()).filter(|_| is_lookup);
        let rows = (is_lookup && expected.is_none())
            .then(|| reader.rows_that_may_hold(&Vec::from_iter(asked[0].iter().copied())))
            .flatten();
        let mut columns = vec!["object", "sensor", "epoch", "leap_second"];
        // The rows must be counted even if there is none of these.
        let first = header.columns().first().map(|&name| name.to_owned());
        columns.extend(first.as_deref().filter(|_| !header.has("epoch")));
        let (objects, unnamed, sensors, time_span, fault) = Default::default();
        let mut index =
            Self { reader: reader.clone(), header, objects, unnamed, sensors, time_span, fault };
        let mut hasher = blake3::Hasher::new();
        scan_rows(&reader, &columns, rows, |piece, places| {
            if expected.is_some() {
                hash_names(&piece.required_texts("object")?, &mut hasher);
            }
            index.add(piece, places, &asked)
        })?;
        if expected.is_some_and(|hash| hash != hasher.finalize().to_string()) {
            let cause = "its `object` column is damaged, so records may be missed";
            return Err(Error::input(cause, "restore the file from a copy").at(index.header.name()));
        }
        Ok(index)
    }

    fn add(&mut self, piece: &Table, places: &[usize], asked: &[BTreeSet<&str>; 2]) -> Result<()> {
        let mut names =
            |column, asked: &BTreeSet<_>| match piece.optional(column, Table::text_column) {
                Err(error) if asked.is_empty() => {
                    self.fault.get_or_insert(error);
                    Ok(None)
                }
                outcome => outcome,
            };
        let (objects, sensors) = (names("object", &asked[0])?, names("sensor", &asked[1])?);
        let epochs = piece.optional("epoch", |piece, _| piece.epochs()).unwrap_or_else(|error| {
            self.fault.get_or_insert(error);
            None
        });
        let key = |row: usize| {
            let epoch = epochs.as_ref().map(|epochs| epochs[row]);
            (epoch, [cell(objects.as_ref(), row), cell(sensors.as_ref(), row)])
        };
        let is_break = |&end: &usize| {
            end == places.len() || places[end] != places[end - 1] + 1 || key(end) != key(end - 1)
        };
        let mut start = 0;
        for end in (1..=places.len()).filter(is_break) {
            let ((epoch, names), rows) = (key(start), places[start]..places[end - 1] + 1);
            start = end;
            let is_asked = |(name, asked): (&Option<&str>, &BTreeSet<&str>)| {
                asked.is_empty() || name.is_some_and(|name| asked.contains(name))
            };
            if names.iter().zip(asked).all(is_asked) {
                self.add_run(names, rows, epoch);
            }
        }
        Ok(())
    }

    fn add_run(
        &mut self,
        [object, sensor]: [Option<&str>; 2],
        rows: Range<usize>,
        epoch: Option<Epoch>,
    ) {
        match object.map(|name| (name, self.objects.get_mut(name))) {
            Some((_, Some(known))) => known.add(rows, epoch),
            Some((name, None)) => self.objects.entry(name.into()).or_default().add(rows, epoch),
            None => self.unnamed.add(rows, epoch),
        }
        if let Some(sensor) = sensor.filter(|&sensor| !self.sensors.contains(sensor)) {
            self.sensors.insert(sensor.into());
        }
        if let Some(epoch) = epoch {
            let (first, last) = self.time_span.unwrap_or((epoch, epoch));
            self.time_span = Some((first.min(epoch), last.max(epoch)));
        }
    }

    /// The same file under other `selections`.
    pub fn reselected(&self, selections: Selections) -> Result<Self> {
        Self::of(self.reader.clone(), selections)
    }

    /// Refuses a table whose names or epochs cannot be read.
    pub fn check_keys(&self) -> Result<()> {
        self.fault.clone().map_or(Ok(()), Err)
    }

    /// Refuses another kind, or no rows.
    pub fn expect(&self, wanted: &[Kind]) -> Result<Kind> {
        let kind = self.header.expect_kind(wanted)?;
        if self.rows() == 0 { Err(self.header.no_rows()) } else { Ok(kind) }
    }

    fn all(&self) -> impl Iterator<Item = &Object> {
        std::iter::once(&self.unnamed).chain(self.objects.values())
    }

    pub fn rows(&self) -> usize {
        self.all().map(|object| object.rows).sum()
    }

    /// Sorted.
    pub fn objects(&self) -> impl ExactSizeIterator<Item = &str> {
        self.objects.keys().map(String::as_str)
    }

    pub fn has_object(&self, name: &str) -> bool {
        self.objects.contains_key(name)
    }

    pub fn has_unnamed_rows(&self) -> bool {
        self.unnamed.rows > 0
    }

    fn row_weight(&self) -> usize {
        if self.header.kind() == Some(Kind::Archive) { RECORD_ROWS } else { 1 }
    }

    /// All of the rows, as one table.
    pub fn whole(&self) -> Result<Table> {
        // The table and the values that are read from it exist together.
        let bytes = self.rows().saturating_mul(2 * 8 * self.header.columns().len());
        memory::check(bytes, "reading it", "choose rows with --object or --shard")
            .map_err(|error| error.at(self.header.name()))?;
        self.read(vec![self.all_runs()]).next().unwrap_or_else(|| Ok(self.header.without_rows()))
    }

    fn all_runs(&self) -> Runs {
        self.all().flat_map(|object| object.runs.iter().cloned()).collect()
    }

    fn read(&self, pieces: Vec<Runs>) -> Pieces {
        Pieces::new(self.reader.clone(), &self.header, pieces)
    }

    /// At least one piece, however few rows there are.
    pub fn in_file_order(&self) -> Pieces {
        let (mut runs, size) = (self.all_runs(), PIECE_ROWS / self.row_weight());
        runs.sort_unstable_by_key(|run| run.start);
        let ends = (1..=self.rows().div_ceil(size).max(1)).map(|piece| piece * size);
        self.read(part_of(&runs, ends).collect())
    }

    /// In the order of objects and epochs, each ending at the first chance after `least_rows`.
    pub fn pieces(&self, grain: Grain, least_rows: usize) -> Pieces {
        let (mut pieces, mut rows) = (Vec::<Runs>::new(), usize::MAX);
        for object in self.all().filter(|object| object.rows > 0) {
            let is_divided = grain == Grain::Belief && !object.is_unordered;
            let ends = object.cuts.iter().copied().filter(|_| is_divided).chain([object.rows]);
            for part in part_of(&object.runs, ends) {
                if rows >= least_rows / self.row_weight() {
                    pieces.push(Runs::new());
                    rows = 0;
                }
                rows += part.iter().map(Range::len).sum::<usize>();
                pieces.last_mut().into_iter().for_each(|piece| piece.extend(part.iter().cloned()));
            }
        }
        self.read(pieces)
    }

    /// A piece for each group of objects. Rows with no name go into the first.
    pub fn pieces_of(&self, groups: &[Vec<String>]) -> Pieces {
        let piece = |(number, group): (usize, &Vec<String>)| {
            let objects = group.iter().filter_map(|name| self.objects.get(name));
            let objects = objects.chain((number == 0).then_some(&self.unnamed));
            objects.flat_map(|object| object.runs.iter().cloned()).collect()
        };
        self.read(groups.iter().enumerate().map(piece).collect())
    }
}

/// The objects of several tables, sorted, in at least one group. A group's rows make about a piece.
pub fn joint_groups(indices: &[&Index]) -> Vec<Vec<String>> {
    let mut weights = BTreeMap::<_, usize>::new();
    for index in indices {
        for (name, object) in &index.objects {
            *weights.entry(name).or_default() += object.rows * index.row_weight();
        }
    }
    let (mut groups, mut group, mut rows) = (Vec::new(), Vec::new(), 0);
    for (name, weight) in weights {
        if rows >= PIECE_ROWS {
            groups.push(std::mem::take(&mut group));
            rows = 0;
        }
        group.push(name.clone());
        rows += weight;
    }
    groups.push(group);
    groups
}
