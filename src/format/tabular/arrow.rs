//! Parquet and Arrow tables with other tools' names and units.

use super::{Rows, header::Role};
use crate::{
    error::{Error, Result},
    format::{intake::Intake, remarks::Place},
    table::reader::{Content, Reader, Request},
};

pub fn read(content: Content, intake: &mut Intake) -> Result<()> {
    const BATCH_ROWS: usize = 1 << 16;
    let mut batches = Reader::new(content, String::new())?.rows(Request::default())?;
    let headers = Vec::from_iter(batches.header.columns().into_iter().map(str::to_owned));
    let count = headers.len();
    let mut rows = Rows::new(headers, None, intake)?;
    let wanted = Vec::from_iter((0..count).map(|index| rows.reads(index)));
    if rows
        .layout
        .find(&Role::Time)
        .is_some_and(|time| batches.header.is_single_precision(time.index))
    {
        intake.remark_on_file("the times are 32-bit floats, which keep only seven digits");
    }
    intake.place = Place("row", 0);
    while let Some(batch) = Some(batches.take(BATCH_ROWS)?).filter(|batch| batch.rows() > 0) {
        batch.with_bytes_as_text().each_row_as_text::<Error>(&wanted, |cells| {
            intake.place.1 += 1;
            rows.push(&Vec::from_iter(cells.iter().map(|cell| cell.trim())), intake)
        })?;
    }
    rows.finish(intake)
}
