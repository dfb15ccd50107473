//! Where each belief's rows are in a file, so that it can be read one piece at a time.

use std::{collections::HashMap, ops::Range};

use arrow_array::{RecordBatch, StringArray};

use super::{
    Table,
    reader::{Reader, Request},
};
use crate::error::{Error, Result};

const KEY_ROWS: usize = 1 << 16;

/// Rows in a row that are of one belief, which has this number.
struct Run {
    rows: Range<usize>,
    belief: usize,
}

pub struct Index<'a> {
    reader: &'a Reader,
    runs: Vec<Run>,
    /// For each belief, its last run.
    last_runs: Vec<usize>,
    /// The names that were asked for and found.
    pub found: Vec<String>,
}

/// Gives `visit` the `columns` in pieces, each with the index of its first row.
fn scan(
    reader: &Reader,
    columns: &[&str],
    mut visit: impl FnMut(&Table, usize) -> Result<()>,
) -> Result<()> {
    let (mut rows, mut first) = (reader.rows(Request { columns: Some(columns), rows: None })?, 0);
    loop {
        let piece = rows.take(KEY_ROWS)?;
        let (count, piece) = (piece.rows(), piece.numbered(first..));
        visit(&piece, first)?;
        first += count;
        if count < KEY_ROWS {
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

/// Every object's name, with repeats only where its rows are apart.
pub fn object_names(reader: &Reader) -> Result<Vec<String>> {
    let mut names = Vec::new();
    scan(reader, &["object"], |piece, _| piece.distinct("object").map(|more| names.extend(more)))?;
    Ok(names)
}

impl<'a> Index<'a> {
    /// Of the `objects`, or of all if none is named. Unless `by_epoch`, all of an object's rows count
    /// as one belief.
    pub fn of(reader: &'a Reader, objects: &[String], by_epoch: bool) -> Result<Self> {
        let (mut runs, mut last_runs) = (Vec::<Run>::new(), Vec::new());
        let (mut numbers, mut found) = (HashMap::new(), Vec::new());
        let (mut hasher, mut expected) = (blake3::Hasher::new(), None);
        let columns = if by_epoch { &["object", "epoch", "leap_second"][..] } else { &["object"] };
        scan(reader, columns, |piece, first| {
            let names = piece.required_texts("object")?;
            // With no selection, each row's own checksum finds the damage, and names the row.
            if let Some(hash) = piece.metadata().and_then(|metadata| metadata.names_hash.clone())
                && piece.is_own
                && !objects.is_empty()
            {
                hash_names(&names, &mut hasher);
                expected = Some((hash, piece.name().to_owned()));
            }
            let epochs = by_epoch.then(|| piece.epochs()).transpose()?;
            let key =
                |row: usize| (names.value(row), epochs.as_ref().map(|epochs| epochs[row].tai_ns()));
            let mut start = 0;
            for end in
                (1..=piece.rows()).filter(|&end| end == piece.rows() || key(end) != key(end - 1))
            {
                let (name, epoch) = key(start);
                let is_named = objects.iter().any(|object| object == name);
                if is_named || objects.is_empty() {
                    let belief = *numbers.entry((name.to_owned(), epoch)).or_insert_with(|| {
                        found.extend(is_named.then(|| name.to_owned()));
                        last_runs.push(0);
                        last_runs.len() - 1
                    });
                    last_runs[belief] = runs.len();
                    runs.push(Run { rows: first + start..first + end, belief });
                }
                start = end;
            }
            Ok(())
        })?;
        if let Some((_, name)) = expected.filter(|(hash, _)| *hash != hasher.finalize().to_string())
        {
            let cause = "its `object` column is damaged, so records may be missed";
            return Err(Error::input(cause, "restore the file from a copy").at(name));
        }
        Ok(Self { reader, runs, last_runs, found })
    }

    pub fn beliefs(&self) -> usize {
        self.last_runs.len()
    }

    /// Tables of whole beliefs, each ending at the first chance after `least_rows`. A file whose
    /// beliefs are mixed through each other is one piece.
    pub fn pieces(&self, least_rows: usize) -> impl Iterator<Item = Result<Table>> {
        let wanted = self.runs.iter().map(|run| run.rows.clone()).collect();
        let mut rows = self.reader.rows(Request { columns: None, rows: Some(wanted) });
        let mut runs = self.runs.iter().enumerate();
        std::iter::from_fn(move || {
            let (mut indices, mut open_until) = (Vec::new(), 0);
            for (place, run) in runs.by_ref() {
                indices.extend(run.rows.clone());
                open_until = open_until.max(self.last_runs[run.belief]);
                if place == open_until && indices.len() >= least_rows {
                    break;
                }
            }
            (!indices.is_empty()).then(|| {
                let rows = rows.as_mut().map_err(|error| error.clone())?;
                Ok(rows.take(indices.len())?.numbered(indices))
            })
        })
    }
}
