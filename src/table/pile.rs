//! A table that is made a piece at a time. Its columns and its metadata are known only at the end,
//! so the pieces wait on disk.

use std::{
    collections::BTreeSet,
    ops::Range,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    thread::{self, JoinHandle},
};

use arrow_array::{ArrayRef, BooleanArray, Float64Array, RecordBatch};
use arrow_schema::SchemaRef;

use super::{Table, builder::widened, file::Fallible, grouping::Groups, shelf::Shelf};
use crate::{
    astro::epoch::Epoch,
    error::{Error, Result},
};

/// The object and epoch of a piece's first row.
type Key = (String, Epoch);

/// Where a piece is on the shelf, or why it is not there.
type Placed = std::result::Result<Range<u64>, String>;

fn locked(shelf: &Mutex<Shelf>) -> MutexGuard<'_, Shelf> {
    shelf.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Pile {
    folder: PathBuf,
    shelf: Arc<Mutex<Shelf>>,
    /// A piece is put on the shelf while the next is being made.
    shelving: Option<(Key, JoinHandle<Placed>)>,
    shelved: Vec<(Key, Range<u64>)>,
    /// The first piece, while it is the only one.
    held: Option<(Key, RecordBatch)>,
    pub time_span: Option<(Epoch, Epoch)>,
}

pub type Batches = Box<dyn Iterator<Item = Fallible<RecordBatch>>>;

impl Pile {
    pub fn in_folder(folder: &Path) -> Self {
        let (shelving, shelved, held, time_span) = Default::default();
        let shelf = Arc::new(Mutex::new(Shelf::in_folder(folder)));
        Self { folder: folder.into(), shelf, shelving, shelved, held, time_span }
    }

    pub fn is_empty(&self) -> bool {
        self.time_span.is_none()
    }

    /// Each piece is sorted by object and epoch. Pieces may come in any order, but may not overlap.
    pub fn push(&mut self, batch: RecordBatch) -> Result<()> {
        let Some((first, last)) = Table::unnamed(batch.clone()).time_span()? else { return Ok(()) };
        let start = Table::unnamed(batch.slice(0, 1));
        let key = (start.required_texts("object")?.value(0).to_owned(), start.epochs()?[0]);
        let Some(earlier) = self.time_span else {
            (self.held, self.time_span) = (Some((key, batch)), Some((first, last)));
            return Ok(());
        };
        self.time_span = Some((first.min(earlier.0), last.max(earlier.1)));
        for (key, batch) in self.held.take().into_iter().chain([(key, batch)]) {
            self.finish_shelving()?;
            let shelf = self.shelf.clone();
            let put = move || locked(&shelf).put(&batch).map_err(|error| error.to_string());
            match thread::Builder::new().spawn(put.clone()) {
                Ok(thread) => self.shelving = Some((key, thread)),
                // It only saves time, so a system that has no thread to spare does without.
                Err(_) => self.note(key, put())?,
            }
        }
        Ok(())
    }

    fn finish_shelving(&mut self) -> Result<()> {
        let Some((key, thread)) = self.shelving.take() else { return Ok(()) };
        self.note(key, thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }

    fn note(&mut self, key: Key, placed: Placed) -> Result<()> {
        let place = placed.map_err(|error| {
            let cause = format!("cannot keep a part of the output here: {error}");
            Error::failure(cause, "free some space, or write elsewhere").at(self.folder.display())
        })?;
        self.shelved.push((key, place));
        Ok(())
    }

    /// The pieces in order and with the same columns, without the rows of objects that `failed`.
    pub fn into_batches(mut self, failed: BTreeSet<String>) -> Result<(SchemaRef, Batches)> {
        self.finish_shelving()?;
        let Self { shelf, mut shelved, held, .. } = self;
        let schema =
            held.as_ref().map_or_else(|| locked(&shelf).schema(), |(_, batch)| batch.schema());
        shelved.sort_by(|a, b| a.0.cmp(&b.0));
        let batches = held.map(|(_, batch)| Ok(batch)).into_iter();
        let batches =
            batches.chain(shelved.into_iter().map(move |(_, place)| locked(&shelf).get(place)));
        let columns = schema.clone();
        let finish = move |batch: Fallible<RecordBatch>| {
            let mut piece = Table::unnamed(batch?);
            if !failed.is_empty() {
                piece = piece.of_objects(|object| !failed.contains(object))?;
            }
            completed(&piece, &columns)
        };
        Ok((schema, Box::new(batches.map(finish))))
    }
}

/// A piece with the columns that only other pieces have, filled as a whole table would have them.
fn completed(piece: &Table, schema: &SchemaRef) -> Fallible<RecordBatch> {
    let mut columns = widened(&piece.batch, schema)?.columns().to_vec();
    for (field, column) in schema.fields().iter().zip(&mut columns) {
        let filled: ArrayRef = match field.name().as_str() {
            name if piece.has(name) => continue,
            "leap_second" => Arc::new(BooleanArray::from(vec![false; piece.rows()])),
            "weight" => {
                let even =
                    |rows: &[usize]| std::iter::repeat_n(1.0 / rows.len() as f64, rows.len());
                Arc::new(Float64Array::from(Vec::from_iter(
                    Groups::of(piece)?.iter().flat_map(even),
                )))
            }
            _ => continue,
        };
        *column = filled;
    }
    Ok(RecordBatch::try_new(schema.clone(), columns)?)
}
