//! Batches that are put aside in a temporary file, which has no name and so cannot be left behind.

use std::{
    io::{BufWriter, Read, Seek, SeekFrom, Write},
    ops::Range,
    path::Path,
    sync::Arc,
};

use arrow_array::RecordBatch;
use arrow_ipc::{reader::StreamReader, writer::StreamWriter};
use arrow_schema::{FieldRef, Schema, SchemaRef};
use tempfile::SpooledTempFile;

use super::file::Fallible;

const MOST_HELD_BYTES: usize = 32 << 20;

pub struct Shelf {
    file: SpooledTempFile,
    /// Those of all batches together.
    fields: Vec<FieldRef>,
}

impl Shelf {
    pub fn in_folder(folder: &Path) -> Self {
        Self { file: SpooledTempFile::new_in(MOST_HELD_BYTES, folder), fields: Vec::new() }
    }

    /// Returns its place.
    pub fn put(&mut self, batch: &RecordBatch) -> Fallible<Range<u64>> {
        let mut place = 0;
        for field in batch.schema_ref().fields() {
            match self.fields.iter().position(|known| known.name() == field.name()) {
                Some(known) => place = known,
                None => self.fields.insert(place, field.clone()),
            }
            place += 1;
        }
        let start = self.file.seek(SeekFrom::End(0))?;
        let mut writer = StreamWriter::try_new(BufWriter::new(&mut self.file), batch.schema_ref())?;
        writer.write(batch)?;
        writer.into_inner()?.flush()?;
        Ok(start..self.file.stream_position()?)
    }

    pub fn get(&mut self, place: Range<u64>) -> Fallible<RecordBatch> {
        self.file.seek(SeekFrom::Start(place.start))?;
        let mut reader =
            StreamReader::try_new((&mut self.file).take(place.end - place.start), None)?;
        Ok(reader.next().ok_or("a piece is missing")??)
    }

    /// With every column that any batch has.
    pub fn schema(&self) -> SchemaRef {
        Arc::new(Schema::new(self.fields.clone()))
    }
}
