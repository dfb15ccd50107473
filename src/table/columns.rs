//! Typed, checked access to columns, whichever tool wrote them.

use arrow_array::{
    Array, ArrayRef, BinaryArray, BooleanArray, Float64Array, ListArray, StringArray,
    cast::AsArray,
    types::{Float64Type, Int64Type},
};
use arrow_schema::{DataType, TimeUnit};

use super::{Table, convert::convert, remembering};
use crate::{
    astro::epoch::{Epoch, TimeScale},
    bounded::LARGEST,
    error::{Error, Result},
    words::{list, nearest, quote},
};

/// Seeing through dictionaries.
fn value_type(column: &dyn Array) -> &DataType {
    match column.data_type() {
        DataType::Dictionary(_, values) => values,
        plain => plain,
    }
}

fn is_text(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View)
}

pub(super) fn check_number(column: &str, value: f64) -> Result<f64> {
    if value.abs() < LARGEST {
        return Ok(value);
    }
    let cause = format!("`{column}` is {value:?}, which is not a usable number");
    Err(Error::input(
        cause,
        "correct or remove the row; a value that was not measured is null, or an empty cell",
    ))
}

impl Table {
    /// A column of numbers, with `None` for a null. NaN and infinity are errors.
    pub fn numbers(&self, column: &str) -> Result<Vec<Option<f64>>> {
        Ok(self.number_column(column)?.iter().collect())
    }

    /// A column of names, with `None` for a null. `epoch` comes as ISO 8601 in UTC, and a boolean
    /// as `true` or `false`.
    pub fn texts(&self, column: &str) -> Result<Vec<Option<String>>> {
        if column == "epoch" {
            return Ok(self.epochs()?.iter().map(|epoch| Some(epoch.to_string())).collect());
        }
        if let Some(flags) = self.column(column)?.as_boolean_opt() {
            return Ok(flags.iter().map(|flag| flag.map(|flag| flag.to_string())).collect());
        }
        Ok(self.text_column(column)?.iter().map(|text| text.map(str::to_owned)).collect())
    }

    fn column(&self, name: &str) -> Result<&ArrayRef> {
        self.batch.column_by_name(name).ok_or_else(|| {
            let similar = nearest(name, &self.columns())
                .filter(|other| !other.ends_with("_km") && !other.ends_with("_km_s"));
            let remedy = match similar {
                Some(other) => format!("if {} holds it, in that unit, rename it", quote(other)),
                None => format!("add it; the table has {}", list(&self.columns())),
            };
            Error::input(format!("there is no column `{name}`"), remedy).at(&self.name)
        })
    }

    pub(crate) fn expect_columns(&self, names: &[&str]) -> Result<()> {
        names.iter().try_for_each(|name| self.column(name).map(drop))
    }

    /// `allowed` says which types mean the same as `target`. A column of nulls is any type.
    fn cast(
        &self,
        name: &str,
        target: &DataType,
        wanted: &str,
        allowed: impl Fn(&DataType) -> bool,
    ) -> Result<ArrayRef> {
        let column = self.column(name)?;
        if column.logical_null_count() == column.len() {
            return Ok(arrow_array::new_null_array(target, column.len()));
        }
        let cast = allowed(value_type(column)).then(|| convert(column, target)).flatten();
        cast.ok_or_else(|| {
            let cause = format!("the column `{name}` has the type {}", column.data_type());
            Error::input(cause, format!("write it as {wanted}")).at(&self.name)
        })
    }

    /// Refuses a null.
    pub(super) fn complete<A: Array>(&self, name: &str, column: A) -> Result<A> {
        match (column.null_count() > 0)
            .then(|| (0..column.len()).find(|&row| column.is_null(row)))
            .flatten()
        {
            Some(row) => Err(self.missing(row, name)),
            None => Ok(column),
        }
    }

    pub(super) fn missing(&self, row: usize, name: &str) -> Error {
        self.locate(
            row,
            Error::input(
                format!("`{name}` is empty (null or NaN)"),
                "fill it in, or remove the row",
            ),
        )
    }

    /// What `read` gives, if the column exists.
    pub(crate) fn optional<T>(
        &self,
        name: &str,
        read: impl Fn(&Self, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.has(name).then(|| read(self, name)).transpose()
    }

    pub(crate) fn number_column(&self, name: &str) -> Result<Float64Array> {
        let numbers: Float64Array = if is_text(value_type(self.column(name)?)) {
            let parse = |row, text: &str| {
                let wrong = || {
                    Error::input(
                        format!("`{name}` is {}, which is not a number", quote(text)),
                        "write a plain decimal number, or leave the cell empty",
                    )
                };
                text.trim().parse::<f64>().map_err(|_| self.locate(row, wrong()))
            };
            let texts = self.text_column(name)?;
            texts
                .iter()
                .enumerate()
                .map(|(row, text)| text.map(|text| parse(row, text)).transpose())
                .collect::<Result<_>>()?
        } else {
            self.cast(name, &DataType::Float64, "numbers", DataType::is_numeric)?
                .as_primitive::<Float64Type>()
                .clone()
        };
        let suspects = numbers
            .values()
            .iter()
            .enumerate()
            .filter(|(_, value)| value.is_nan() || value.abs() >= LARGEST);
        for (row, &value) in suspects.filter(|&(row, _)| numbers.is_valid(row)) {
            check_number(name, value).map_err(|error| self.locate(row, error))?;
        }
        Ok(numbers)
    }

    pub(super) fn required_numbers(&self, name: &str) -> Result<Float64Array> {
        self.complete(name, self.number_column(name)?)
    }

    /// Integers count as names, since catalogue numbers often are.
    pub(crate) fn text_column(&self, name: &str) -> Result<StringArray> {
        let allowed = |found: &DataType| is_text(found) || found.is_integer();
        Ok(self.cast(name, &DataType::Utf8, "text", allowed)?.as_string().clone())
    }

    pub(crate) fn required_texts(&self, name: &str) -> Result<StringArray> {
        self.complete(name, self.text_column(name)?)
    }

    /// The different values of a column of names, sorted. Empty if there is no such column.
    pub(crate) fn distinct(&self, name: &str) -> Result<Vec<String>> {
        let Some(column) = self.optional(name, Self::text_column)? else { return Ok(Vec::new()) };
        let names: std::collections::BTreeSet<_> = column.iter().flatten().collect();
        Ok(names.into_iter().map(str::to_owned).collect())
    }

    pub(super) fn binary_column(&self, name: &str) -> Result<BinaryArray> {
        let allowed = |found: &DataType| {
            matches!(found, DataType::Binary | DataType::LargeBinary | DataType::BinaryView)
        };
        Ok(self.cast(name, &DataType::Binary, "binary", allowed)?.as_binary().clone())
    }

    pub(super) fn list_column(&self, name: &str, item: DataType) -> Result<ListArray> {
        let wanted = format!("a flat list of {item} in each row");
        Ok(self
            .cast(name, &DataType::new_list(item, true), &wanted, DataType::is_nested)?
            .as_list()
            .clone())
    }

    pub(super) fn flag_column(&self, name: &str) -> Result<BooleanArray> {
        let allowed =
            |found: &DataType| found == &DataType::Boolean || is_text(found) || found.is_integer();
        Ok(self.cast(name, &DataType::Boolean, "true or false", allowed)?.as_boolean().clone())
    }

    /// A null is false.
    pub(crate) fn flags(&self, name: &str) -> Result<Vec<bool>> {
        Ok(self.flag_column(name)?.iter().map(|flag| flag == Some(true)).collect())
    }

    /// The first and last epochs, if there are any.
    pub(crate) fn time_span(&self) -> Result<Option<(Epoch, Epoch)>> {
        let epochs = self.optional("epoch", |table, _| table.epochs())?.unwrap_or_default();
        Ok(epochs.iter().min().copied().zip(epochs.iter().max().copied()))
    }

    /// From timestamps of any unit, which are UTC if they have no zone, or from ISO 8601 text.
    pub(crate) fn epochs(&self) -> Result<Vec<Epoch>> {
        let leap_seconds = self.optional("leap_second", Self::flags)?;
        let in_leap_second = |row: usize| leap_seconds.as_ref().is_some_and(|flags| flags[row]);
        let DataType::Timestamp(unit, _) = self.column("epoch")?.data_type() else {
            let texts =
                self.cast("epoch", &DataType::Utf8, "timestamps or ISO 8601 text", is_text)?;
            let texts = self.complete("epoch", texts.as_string::<i32>().clone())?;
            let parse = |row| match texts.value(row).parse::<Epoch>()? {
                epoch if in_leap_second(row) => Epoch::in_leap_second(epoch.to_unix_ns().0),
                epoch => Ok(epoch),
            };
            return (0..self.rows())
                .map(|row| parse(row).map_err(|error| self.locate(row, error)))
                .collect();
        };
        let tick_ns = match unit {
            TimeUnit::Second => 1_000_000_000,
            TimeUnit::Millisecond => 1_000_000,
            TimeUnit::Microsecond => 1000,
            TimeUnit::Nanosecond => 1,
        };
        let ticks = self.cast("epoch", &DataType::Int64, "timestamps", |_| true)?;
        let ticks = self.complete("epoch", ticks.as_primitive::<Int64Type>().clone())?;
        let mut of_clock = remembering(|unix_ns| Epoch::from_clock(unix_ns, TimeScale::Utc));
        let mut epochs = Vec::with_capacity(ticks.len());
        for (row, ticks) in ticks.values().iter().enumerate() {
            let unix_ns = ticks.saturating_mul(tick_ns);
            let epoch = if in_leap_second(row) {
                Epoch::in_leap_second(unix_ns)
            } else {
                of_clock(unix_ns)
            };
            epochs.push(epoch.map_err(|error| self.locate(row, error))?);
        }
        Ok(epochs)
    }
}

/// The value of an optional column in one row.
pub(super) fn cell<A: arrow_array::ArrayAccessor>(
    column: Option<A>,
    row: usize,
) -> Option<A::Item> {
    column.filter(|column| column.is_valid(row)).map(|column| column.value(row))
}
