//! Assembling a table, column by column.

use std::sync::Arc;

use arrow_array::{
    Array, BooleanArray, Float64Array, RecordBatch, StringArray, TimestampNanosecondArray,
    new_null_array,
};
use arrow_schema::SchemaRef;

use super::{file::Fallible, remembering};
use crate::astro::epoch::Epoch;

#[derive(Default)]
pub struct Builder(Vec<(String, arrow_array::ArrayRef, bool)>);

impl Builder {
    pub fn column(&mut self, name: &str, values: impl Array + 'static) -> &mut Self {
        self.0.push((name.to_owned(), Arc::new(values), true));
        self
    }

    /// Left out if every value is null.
    pub fn optional(&mut self, name: &str, values: impl Array + 'static) -> &mut Self {
        if values.null_count() == values.len() { self } else { self.column(name, values) }
    }

    pub fn texts<'a>(&mut self, name: &str, values: impl Iterator<Item = &'a str>) -> &mut Self {
        self.column(name, values.map(Some).collect::<StringArray>())
    }

    pub fn numbers(&mut self, name: &str, values: impl Iterator<Item = f64>) -> &mut Self {
        self.column(name, Float64Array::from(values.collect::<Vec<_>>()))
    }

    pub fn optional_numbers(
        &mut self,
        name: &str,
        values: impl Iterator<Item = Option<f64>>,
    ) -> &mut Self {
        self.optional(name, values.collect::<Float64Array>())
    }

    /// `epoch`, and `leap_second` if any row is inside one.
    pub fn epochs(&mut self, epochs: impl Iterator<Item = Epoch>) -> &mut Self {
        let (unix_ns, leaps): (Vec<_>, Vec<_>) = epochs.map(remembering(Epoch::to_unix_ns)).unzip();
        self.column("epoch", TimestampNanosecondArray::from(unix_ns).with_timezone("UTC"));
        if leaps.contains(&true) {
            self.column("leap_second", BooleanArray::from(leaps))
        } else {
            self
        }
    }

    pub fn finish(&mut self) -> RecordBatch {
        RecordBatch::try_from_iter_with_nullable(self.0.drain(..))
            .expect("every column has a value for each row")
    }
}

/// A piece of a table, with nulls for the columns that only other pieces have.
pub fn widened(piece: &RecordBatch, schema: &SchemaRef) -> Fallible<RecordBatch> {
    let columns = schema.fields().iter().map(|field| {
        let nulls = || new_null_array(field.data_type(), piece.num_rows());
        piece.column_by_name(field.name()).cloned().unwrap_or_else(nulls)
    });
    Ok(RecordBatch::try_new(schema.clone(), columns.collect())?)
}
