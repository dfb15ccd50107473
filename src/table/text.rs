//! A table's cells as text, for reading other tools' tables and for writing CSV.

use arrow_array::{Array, ArrayRef, cast::AsArray};
use arrow_schema::{ArrowError, DataType};

use super::{Table, convert::convert, file::unreadable, print::printer};
use crate::error::{Error, Result};

impl Table {
    pub(crate) fn is_numeric(&self, column: usize) -> bool {
        self.batch.column(column).data_type().is_numeric()
    }

    pub(crate) fn is_single_precision(&self, column: usize) -> bool {
        *self.batch.column(column).data_type() == DataType::Float32
    }

    /// Tools that start from FITS files write names as bytes.
    pub(crate) fn with_bytes_as_text(mut self) -> Self {
        let as_text = |column: &ArrayRef| {
            let is_bytes = column.data_type().is_binary();
            is_bytes.then(|| convert(column, &DataType::Utf8)).flatten().unwrap_or(column.clone())
        };
        let columns = self.columns().into_iter().zip(self.batch.columns().iter().map(as_text));
        self.batch = arrow_array::RecordBatch::try_from_iter(columns).unwrap_or(self.batch.clone());
        self
    }

    /// Gives `take` the cells of each row. A null is empty, as is a column that is not `wanted`.
    /// Numbers keep every digit, lists are JSON, and bytes are hexadecimal.
    pub(crate) fn each_row_as_text<E: From<Error>>(
        &self,
        wanted: &[bool],
        mut take: impl FnMut(&mut [String]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let failed = |error: ArrowError| unreadable(&error);
        let columns = self.batch.columns();
        let printers = (0..columns.len())
            .filter(|&index| wanted[index])
            .map(|index| Ok((index, printer(&columns[index]).map_err(failed)?)));
        let printers = printers.collect::<Result<Vec<_>>>()?;
        let mut cells = vec![String::new(); columns.len()];
        for row in 0..self.rows() {
            for (index, print) in &printers {
                let (column, cell) = (&columns[*index], &mut cells[*index]);
                cell.clear();
                let list = column
                    .as_list_opt::<i32>()
                    .filter(|list| list.is_valid(row))
                    .map(|list| list.value(row));
                match list.as_ref().and_then(|list| list.as_string_opt::<i32>()) {
                    Some(names) => *cell = serde_json::json!(Vec::from_iter(names)).to_string(),
                    None => print(row, cell).map_err(failed)?,
                }
            }
            take(&mut cells)?;
        }
        Ok(())
    }
}
