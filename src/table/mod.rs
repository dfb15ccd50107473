//! The tables that stages exchange: their files, their metadata and the columns of each kind.

pub mod archive;
mod attitude;
pub mod builder;
mod columns;
mod convert;
pub mod file;
pub mod force_models;
mod grouping;
pub mod index;
mod layouts;
pub mod metadata;
pub mod metrics;
pub mod observations;
pub mod paths;
pub mod pieces;
pub mod pile;
mod print;
pub mod reader;
pub mod residuals;
mod shelf;
pub mod sources;
pub mod spool;
pub mod states;
mod text;
pub mod weights;

use std::sync::Arc;

use arrow_array::{BooleanArray, RecordBatch, StringArray};

use self::metadata::{Kind, Metadata};
use crate::{
    dynamics::model::Model,
    error::{Error, Result},
    words::{list, quote},
};

/// A table of any kind, read whole into memory. `docs/tables.md` lists the columns.
pub struct Table {
    /// Names it in messages, unless it is empty.
    name: String,
    batch: RecordBatch,
    /// `None` if another tool wrote it.
    metadata: Option<Arc<Metadata>>,
    /// "row" or "line", and each row's number in the file if that is not its index plus one.
    numbering: (&'static str, Option<Vec<u64>>),
    /// Whether it comes straight from a file that this program wrote.
    is_own: bool,
}

/// A function that answers a repeated input from memory, since the rows of a cloud share an epoch.
fn remembering<I: Copy + PartialEq, O: Clone>(function: impl Fn(I) -> O) -> impl FnMut(I) -> O {
    let mut last: Option<(I, O)> = None;
    move |input| match &last {
        Some((known, output)) if *known == input => output.clone(),
        _ => last.insert((input, function(input))).1.clone(),
    }
}

impl Table {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.batch.num_rows()
    }

    /// The names of the columns, in order.
    pub fn columns(&self) -> Vec<&str> {
        self.batch.schema_ref().fields().iter().map(|field| field.name().as_str()).collect()
    }

    pub(crate) fn new(name: String, batch: RecordBatch, metadata: Option<Arc<Metadata>>) -> Self {
        Self { name, batch, metadata, numbering: ("row", None), is_own: false }
    }

    /// One that is on its way to an output, and has no name yet.
    pub(crate) fn unnamed(batch: RecordBatch) -> Self {
        Self::new(String::new(), batch, None)
    }

    /// A table that is made from a file's lines, rows or records, with the number of each.
    pub(crate) fn from_records(
        name: String,
        batch: RecordBatch,
        unit: &'static str,
        numbers: Vec<u64>,
    ) -> Self {
        Self { numbering: (unit, Some(numbers)), ..Self::new(name, batch, None) }
    }

    /// As the rows of a larger table that have these `indices`.
    fn numbered(mut self, indices: impl IntoIterator<Item = usize>) -> Self {
        let numbers = indices.into_iter().take(self.rows()).map(|index| index as u64 + 1);
        self.numbering.1 = Some(numbers.collect());
        self
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn metadata(&self) -> Option<&Metadata> {
        self.metadata.as_deref()
    }

    pub(crate) fn model(&self) -> Option<&Model> {
        self.metadata.as_ref()?.model.as_ref()
    }

    pub(crate) fn has(&self, column: &str) -> bool {
        self.batch.column_by_name(column).is_some()
    }

    /// Judged by the columns, which another tool may have changed since the metadata was written.
    pub(crate) fn kind(&self) -> Option<Kind> {
        let marks = [
            ("payload", Kind::Archive),
            ("transform", Kind::Sources),
            ("metric", Kind::Metrics),
            ("prefit", Kind::Residuals),
            ("vx_km_s", Kind::States),
            ("sensor", Kind::Observations),
            ("model", Kind::Weights),
            ("ra_deg", Kind::Observations),
            ("az_deg", Kind::Observations),
            ("range_km", Kind::Observations),
        ];
        marks.into_iter().find_map(|(column, kind)| self.has(column).then_some(kind))
    }

    /// Refuses another kind, or no rows. A table of no known kind fails later, on a named column.
    pub(crate) fn expect(&self, wanted: &[Kind]) -> Result<Kind> {
        let kind = self.expect_kind(wanted)?;
        if self.rows() == 0 { Err(self.no_rows()) } else { Ok(kind) }
    }

    pub(crate) fn expect_kind(&self, wanted: &[Kind]) -> Result<Kind> {
        let kind = self.kind().unwrap_or(wanted[0]);
        Kind::check(&[kind], wanted).map(|()| kind).map_err(|error| error.at(&self.name))
    }

    pub(crate) fn no_rows(&self) -> Error {
        Error::input("the table is empty: it has no rows", "check the step that made it")
            .at(&self.name)
    }

    fn row_number(&self, row: usize) -> u64 {
        self.numbering.1.as_ref().map_or(row as u64 + 1, |numbers| numbers[row])
    }

    /// Adds the file and the row to an error.
    pub(crate) fn locate(&self, row: usize, error: Error) -> Error {
        error.at(format!("{} {}", self.numbering.0, self.row_number(row))).at(&self.name)
    }

    /// Other rows of the same file.
    fn with_batch(&self, batch: RecordBatch) -> Self {
        Self { is_own: self.is_own, ..Self::new(self.name.clone(), batch, self.metadata.clone()) }
    }

    /// Its columns and its metadata alone.
    pub(crate) fn without_rows(&self) -> Self {
        self.with_batch(RecordBatch::new_empty(self.batch.schema()))
    }

    /// The rows that are `kept`, with their numbers.
    fn filtered(&self, kept: Vec<bool>) -> Result<Self> {
        let numbers = (0..self.rows()).filter(|&row| kept[row]).map(|row| self.row_number(row));
        let numbering = (self.numbering.0, Some(numbers.collect()));
        let batch =
            arrow_select::filter::filter_record_batch(&self.batch, &BooleanArray::from(kept));
        let batch = batch.map_err(|error| file::unreadable(&error).at(&self.name))?;
        Ok(Self { numbering, ..self.with_batch(batch) })
    }

    /// The rows of the objects that are `wanted`.
    pub(crate) fn of_objects(&self, wanted: impl Fn(&str) -> bool) -> Result<Self> {
        self.filtered(self.required_texts("object")?.iter().flatten().map(wanted).collect())
    }

    /// Adds a column with one value in every row.
    pub(crate) fn with_column(mut self, column: &str, value: &str) -> Self {
        let filled = StringArray::from_iter_values(std::iter::repeat_n(value, self.rows()));
        let own = self.columns().into_iter().zip(self.batch.columns().iter().cloned());
        self.batch = RecordBatch::try_from_iter(own.chain([(column, Arc::new(filled) as _)]))
            .expect("every column has a value for each row");
        self
    }

    /// A warning about the columns that are not among the `known` ones.
    pub(crate) fn unknown_columns(&self, known: &[&str]) -> Option<String> {
        let common = ["object", "epoch", "leap_second"];
        let mut unknown = self.columns();
        unknown.retain(|name| {
            !known.contains(name) && !common.contains(name) && !name.starts_with("__index")
        });
        let absent: Vec<_> = known.iter().copied().filter(|name| !self.has(name)).collect();
        let hint = unknown.iter().find_map(|name| crate::words::nearest(name, &absent));
        let hint = hint.map(|name| format!("; did you mean {}?", quote(name))).unwrap_or_default();
        (!unknown.is_empty())
            .then(|| format!("{}: columns not read: {}{hint}", self.name, list(&unknown)))
    }
}
