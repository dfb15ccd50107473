//! Sorting a table that need not fit in memory: sorted runs go to a temporary file, and are merged.

use std::{
    cmp::{Ordering, Reverse},
    collections::{BinaryHeap, HashSet, VecDeque, binary_heap::PeekMut},
    hash::{DefaultHasher, Hash, Hasher},
    ops::Range,
    rc::Rc,
};

use arrow_array::{RecordBatch, StringArray, cast::AsArray, types::Float64Type};
use arrow_schema::SchemaRef;

use super::{Table, builder::widened, columns::cell, file::Fallible, shelf::Shelf};
use crate::{
    astro::epoch::Epoch,
    error::{Error, Result},
};

/// The merge holds one piece of each run.
const PIECE_ROWS: usize = 1024;
const BATCH_ROWS: usize = 1 << 16;

/// What becomes of rows that share object, epoch and sensor.
#[derive(Clone, Copy, PartialEq)]
pub enum Ties {
    /// All stay, and the copies among them are counted.
    CountCopies,
    /// Only those of the highest edition stay, and the others are counted.
    KeepLatest,
}

struct Run {
    edition: usize,
    /// Where its unread pieces are in the file.
    pieces: VecDeque<Range<u64>>,
}

pub struct Spool {
    shelf: Shelf,
    runs: Vec<Run>,
}

impl Default for Spool {
    fn default() -> Self {
        Self { shelf: Shelf::in_folder(&std::env::temp_dir()), runs: Vec::new() }
    }
}

fn no_room(error: Box<dyn std::error::Error>) -> Error {
    let cause = format!("cannot use a temporary file for sorting: {error}");
    Error::failure(cause, "free some space, or name another folder in TMPDIR")
}

impl Spool {
    /// `batch` is sorted by object, epoch and sensor.
    pub fn push(&mut self, batch: &RecordBatch, edition: usize) -> Result<()> {
        let put =
            |first| self.shelf.put(&batch.slice(first, PIECE_ROWS.min(batch.num_rows() - first)));
        let pieces = (0..batch.num_rows()).step_by(PIECE_ROWS).map(put).collect::<Fallible<_>>();
        self.runs.push(Run { edition, pieces: pieces.map_err(no_room)? });
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    pub fn merge(self, ties: Ties) -> Result<Merge> {
        let schema = self.shelf.schema();
        let (heads, group, seen) = Default::default();
        let mut merge =
            Merge { spool: self, schema, ties, heads, group, seen, tied: 0, time_span: None };
        for run in 0..merge.spool.runs.len() {
            let head = merge.next_piece(run).map_err(no_room)?;
            merge.heads.extend(head.map(Reverse));
        }
        Ok(merge)
    }
}

struct Piece {
    batch: RecordBatch,
    objects: Option<StringArray>,
    sensors: Option<StringArray>,
    epochs: Vec<Epoch>,
    run: usize,
    edition: usize,
}

#[derive(Clone)]
struct Row(Rc<Piece>, usize);

impl Row {
    fn key(&self) -> (Option<&str>, Epoch, Option<&str>) {
        let Self(piece, row) = self;
        (cell(piece.objects.as_ref(), *row), piece.epochs[*row], cell(piece.sensors.as_ref(), *row))
    }

    fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        for column in self.0.batch.columns() {
            cell(column.as_primitive_opt::<Float64Type>(), self.1)
                .map(f64::to_bits)
                .hash(&mut hasher);
            cell(column.as_string_opt::<i32>(), self.1).hash(&mut hasher);
        }
        hasher.finish()
    }
}

/// Among equal keys the latest edition comes first, and within it the rows keep their order.
impl Ord for Row {
    fn cmp(&self, other: &Self) -> Ordering {
        let order = |row: &Self| (Reverse(row.0.edition), row.0.run);
        self.key().cmp(&other.key()).then_with(|| order(self).cmp(&order(other)))
    }
}

impl PartialOrd for Row {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Row {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Row {}

/// The rows of all runs, in order.
pub struct Merge {
    spool: Spool,
    schema: SchemaRef,
    ties: Ties,
    /// The next row of each run.
    heads: BinaryHeap<Reverse<Row>>,
    /// The first of the rows with the present key, and their fingerprints once there are two.
    group: Option<Row>,
    seen: HashSet<u64>,
    /// Of the rows so far.
    pub tied: usize,
    pub time_span: Option<(Epoch, Epoch)>,
}

impl Merge {
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn next_piece(&mut self, run: usize) -> Fallible<Option<Row>> {
        let Spool { shelf, runs } = &mut self.spool;
        let Some(place) = runs[run].pieces.pop_front() else { return Ok(None) };
        let own = shelf.get(place)?;
        let batch = widened(&own, &self.schema)?;
        let [objects, sensors] =
            ["object", "sensor"].map(|name| Some(own.column_by_name(name)?.as_string().clone()));
        let (epochs, edition) = (Table::unnamed(own).epochs()?, runs[run].edition);
        for &epoch in &epochs {
            let (first, last) = self.time_span.get_or_insert((epoch, epoch));
            (*first, *last) = (epoch.min(*first), epoch.max(*last));
        }
        Ok(Some(Row(Rc::new(Piece { batch, objects, sensors, epochs, run, edition }), 0)))
    }

    fn next_row(&mut self) -> Fallible<Option<Row>> {
        let Some(mut head) = self.heads.peek_mut() else { return Ok(None) };
        let row = head.0.clone();
        if row.1 + 1 < row.0.batch.num_rows() {
            head.0.1 += 1;
        } else {
            PeekMut::pop(head);
            let next = self.next_piece(row.0.run)?;
            self.heads.extend(next.map(Reverse));
        }
        Ok(Some(row))
    }

    fn keeps(&mut self, row: &Row) -> bool {
        let Some(first) = self.group.as_ref().filter(|first| first.key() == row.key()) else {
            (self.group, self.seen) =
                (Some(row.clone()), HashSet::with_hasher(self.seen.hasher().clone()));
            return true;
        };
        let is_outdated = row.0.edition < first.0.edition;
        self.tied += usize::from(match self.ties {
            Ties::KeepLatest => is_outdated,
            Ties::CountCopies => {
                self.seen.extend(self.seen.is_empty().then(|| first.fingerprint()));
                !self.seen.insert(row.fingerprint())
            }
        });
        self.ties == Ties::CountCopies || !is_outdated
    }

    fn next_batch(&mut self) -> Fallible<Option<RecordBatch>> {
        let (mut pieces, mut picks) = (Vec::<Rc<Piece>>::new(), Vec::new());
        let mut slots = vec![usize::MAX; self.spool.runs.len()];
        while picks.len() < BATCH_ROWS
            && let Some(row) = self.next_row()?
        {
            if self.keeps(&row) {
                let slot = &mut slots[row.0.run];
                if !pieces.get(*slot).is_some_and(|piece| Rc::ptr_eq(piece, &row.0)) {
                    *slot = pieces.len();
                    pieces.push(row.0);
                }
                picks.push((*slot, row.1));
            }
        }
        let batches = Vec::from_iter(pieces.iter().map(|piece| &piece.batch));
        let batch = (!picks.is_empty())
            .then(|| arrow_select::interleave::interleave_record_batch(&batches, &picks));
        Ok(batch.transpose()?)
    }
}

impl Iterator for Merge {
    type Item = Fallible<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_batch().transpose()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::table::builder::Builder;

    proptest! {
        #![proptest_config(crate::testing::seeded(12))]

        #[test]
        fn merging_runs_equals_one_stable_sort(
            runs in prop::collection::vec(prop::collection::vec((0..3u8, 0..900i64), 1..5000), 1..5),
            keeps_latest: bool,
        ) {
            let (mut spool, mut expected) = (Spool::default(), Vec::new());
            for (index, mut keys) in runs.into_iter().enumerate() {
                keys.sort_unstable();
                let (edition, names) = (index / 2 * usize::from(keeps_latest), ["a", "b", "c"]);
                let serials = expected.len()..expected.len() + keys.len();
                let mut builder = Builder::default();
                builder.texts("object", keys.iter().map(|key| names[usize::from(key.0)]));
                builder.epochs(keys.iter().map(|key| Epoch::from_tai_ns((1 << 60) + key.1)));
                builder.numbers(&format!("own_{index}"), keys.iter().map(|_| 0.0));
                spool
                    .push(
                        &builder.numbers("serial", serials.clone().map(|n| n as f64)).finish(),
                        edition,
                    )
                    .unwrap();
                expected
                    .extend(keys.into_iter().zip(serials).map(|(key, serial)| (key, edition, serial)));
            }
            expected.sort_by_key(|row| row.0);
            let latest = |tie: &[((u8, i64), usize, usize)]| {
                Vec::from_iter(
                    tie.iter().filter(|row| row.1 == tie[tie.len() - 1].1).map(|row| row.2 as f64),
                )
            };
            let kept = Vec::from_iter(expected.chunk_by(|a, b| a.0 == b.0).flat_map(latest));
            let mut merge =
                spool.merge(if keeps_latest { Ties::KeepLatest } else { Ties::CountCopies }).unwrap();
            let serials = |batch: Fallible<RecordBatch>| {
                batch.unwrap()["serial"].as_primitive::<Float64Type>().values().to_vec()
            };
            prop_assert_eq!(&Vec::from_iter(merge.by_ref().flat_map(serials)), &kept);
            prop_assert_eq!(merge.tied, expected.len() - kept.len());
        }
    }
}
