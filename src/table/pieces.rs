//! Reading chosen sets of a file's rows, one set at a time.

use std::{collections::VecDeque, ops::Range, sync::Arc};

use super::{
    Table,
    reader::{Reader, Request, Rows},
};
use crate::error::Result;

/// The rows of states that a stage holds at a time, which take some tens of megabytes.
pub const PIECE_ROWS: usize = 1 << 18;
/// A file whose pieces are mixed through each other is decoded at most this many times.
const MOST_PASSES: usize = 16;

/// Rows of a file, by their indices.
pub type Runs = Vec<Range<usize>>;

/// Divides `runs` after each of the ascending `ends`, which count their rows.
pub fn part_of(
    runs: &[Range<usize>],
    ends: impl Iterator<Item = usize>,
) -> impl Iterator<Item = Runs> {
    let (mut runs, mut rest, mut done) = (runs.iter().cloned(), 0..0, 0);
    ends.map(move |end| {
        let mut part = Runs::new();
        while done < end {
            if rest.is_empty() {
                let Some(next) = runs.next() else { break };
                rest = next;
            }
            let taken = rest.len().min(end - done);
            part.push(rest.start..rest.start + taken);
            (rest.start, done) = (rest.start + taken, done + taken);
        }
        part
    })
}

/// Ascending, with those that touch made one.
fn joined(mut runs: Runs) -> Runs {
    runs.sort_unstable_by_key(|run| run.start);
    runs.dedup_by(|next, last| {
        let touches = last.end == next.start;
        last.end = if touches { next.end } else { last.end };
        touches
    });
    runs
}

/// One reading of the file from front to back.
enum Pass {
    /// Of pieces that follow each other in the file.
    Stream(Box<Rows>),
    /// Of pieces that are mixed, and so are held together. With the rows that it has.
    Block(Box<Table>, Runs),
}

/// Tables whose rows keep the order and the numbers that they have in the file.
pub struct Pieces {
    reader: Arc<Reader>,
    empty: Table,
    pieces: VecDeque<Runs>,
    /// How many pieces are read together, if the file is too mixed to stream.
    block: Option<usize>,
    /// With the number of pieces that it still holds.
    pass: Option<(Pass, usize)>,
}

/// How many of the first `pieces` follow each other in the file.
fn in_sequence<'a>(pieces: impl Iterator<Item = &'a Runs>) -> usize {
    let mut end = 0;
    let follows = |piece: &&Runs| {
        let follows = piece.first().is_none_or(|first| first.start >= end);
        end = piece.last().map_or(end, |last| last.end);
        follows
    };
    pieces.take_while(follows).count()
}

impl Pieces {
    pub(super) fn new(reader: Arc<Reader>, header: &Table, pieces: Vec<Runs>) -> Self {
        let pieces = VecDeque::from_iter(pieces.into_iter().map(joined));
        let streamed = (0..MOST_PASSES).fold(0, |done, _| done + in_sequence(pieces.range(done..)));
        let block = (streamed < pieces.len()).then(|| pieces.len().div_ceil(MOST_PASSES));
        Self { reader, empty: header.without_rows(), pieces, block, pass: None }
    }

    fn start_pass(&self) -> Result<(Pass, usize)> {
        let count = self.block.unwrap_or_else(|| in_sequence(self.pieces.iter()));
        let runs = joined(self.pieces.iter().take(count).flatten().cloned().collect());
        let is_one_piece = count == 1 || self.block.is_some();
        let mut rows =
            self.reader.rows(Request { columns: None, rows: Some(runs.clone()), is_one_piece })?;
        let pass = match self.block {
            Some(_) => Pass::Block(Box::new(rows.take(usize::MAX)?), runs),
            None => Pass::Stream(Box::new(rows)),
        };
        Ok((pass, count))
    }

    fn read_first(&mut self) -> Result<Table> {
        let runs = &self.pieces[0];
        if runs.is_empty() && self.pass.is_none() {
            return Ok(self.empty.without_rows());
        }
        let (mut pass, left) = self.pass.take().map_or_else(|| self.start_pass(), Ok)?;
        let places = || runs.iter().cloned().flatten();
        let table = match &mut pass {
            // The last piece reads to the end, where damage may show.
            Pass::Stream(rows) if left == 1 => rows.take(usize::MAX)?,
            Pass::Stream(rows) => rows.take(runs.iter().map(Range::len).sum())?,
            Pass::Block(table, held) => {
                let mut wanted = places().peekable();
                let kept =
                    held.iter().cloned().flatten().map(|row| wanted.next_if_eq(&row).is_some());
                table.filtered(kept.collect())?
            }
        };
        self.pass = (left > 1).then_some((pass, left - 1));
        Ok(table.numbered(places()))
    }
}

impl Iterator for Pieces {
    type Item = Result<Table>;

    fn next(&mut self) -> Option<Self::Item> {
        let table = (!self.pieces.is_empty()).then(|| self.read_first());
        self.pieces.pop_front();
        table
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.pieces.len(), Some(self.pieces.len()))
    }
}

impl ExactSizeIterator for Pieces {}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::table::{builder::Builder, reader::Content};

    proptest! {
        #![proptest_config(crate::testing::seeded(40))]

        #[test]
        fn each_piece_has_its_own_rows_however_they_are_mixed(
            mut owners in prop::collection::vec(0..50usize, 1..400),
            sorted_rows in 0..500usize,
        ) {
            let sorted_rows = sorted_rows.min(owners.len());
            owners[..sorted_rows].sort_unstable();
            let batch = Builder::default().numbers("row", (0..owners.len()).map(|row| row as f64)).finish();
            let groups = parquet::file::properties::WriterProperties::builder()
                .set_max_row_group_row_count(Some(37));
            let mut writer =
                parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), Some(groups.build())).unwrap();
            writer.write(&batch).unwrap();
            let bytes = Content::Memory(writer.into_inner().unwrap().into());
            let reader = Arc::new(Reader::new(bytes, String::new()).unwrap());
            // The last ten owners are not asked for.
            let rows_of = |owner| Vec::from_iter((0..owners.len()).filter(|&row| owners[row] == owner));
            let runs = (0..40).map(|owner| rows_of(owner).into_iter().map(|row| row..row + 1).collect());
            let pieces = Pieces::new(reader.clone(), &reader.header().unwrap(), runs.collect());
            prop_assert_eq!(pieces.len(), 40);
            for (owner, piece) in pieces.enumerate() {
                let piece = piece.unwrap();
                let found = piece.numbers("row").unwrap().into_iter().flatten().map(|row| row as usize);
                let numbers = (0..piece.rows()).map(|row| piece.row_number(row) as usize - 1);
                prop_assert_eq!(Vec::from_iter(found), rows_of(owner));
                prop_assert_eq!(Vec::from_iter(numbers), rows_of(owner));
            }
        }
    }
}
