//! A cell of any Arrow type as text, in the notation of Arrow's own tools.

use std::fmt::{Debug, Display, Write};

use arrow_array::{
    Array, ArrowPrimitiveType,
    cast::AsArray,
    temporal_conversions::{self as convert, as_datetime},
    timezone::Tz,
    types::*,
};
use arrow_schema::{ArrowError, DataType, IntervalUnit, TimeUnit};
use chrono::{NaiveDateTime, SecondsFormat, TimeDelta};

use super::layouts;

type Result<T> = std::result::Result<T, ArrowError>;

/// Appends a row's cell to a text. A null appends nothing.
pub type Printer<'a> = Box<dyn Fn(usize, &mut String) -> Result<()> + 'a>;

/// A column of timestamps is printed in UTC, with no zone.
pub fn printer(column: &dyn Array) -> Result<Printer<'_>> {
    match column.data_type() {
        DataType::Timestamp(unit, _) => Ok(timestamps(column, *unit, None)),
        _ => zoned_printer(column),
    }
}

fn zoned_printer(column: &dyn Array) -> Result<Printer<'_>> {
    macro_rules! each {
        ($type:ty, |$value:ident| $shown:expr) => {{
            let values = column.as_primitive::<$type>().values();
            infallible(column, move |row, text| {
                let $value = values[row];
                text.push_str($shown.as_ref())
            })
        }};
    }
    macro_rules! integers {
        ($type:ty) => {
            each!($type, |value| itoa::Buffer::new().format(value))
        };
    }
    Ok(match column.data_type() {
        DataType::Null => infallible(column, |_, _| ()),
        DataType::Boolean => {
            let flags = column.as_boolean();
            infallible(column, move |row, text| append(text, flags.value(row)))
        }
        DataType::Int8 => integers!(Int8Type),
        DataType::Int16 => integers!(Int16Type),
        DataType::Int32 => integers!(Int32Type),
        DataType::Int64 => integers!(Int64Type),
        DataType::UInt8 => integers!(UInt8Type),
        DataType::UInt16 => integers!(UInt16Type),
        DataType::UInt32 => integers!(UInt32Type),
        DataType::UInt64 => integers!(UInt64Type),
        DataType::Float16 => each!(Float16Type, |value| value.to_string()),
        DataType::Float32 => each!(Float32Type, |value| ryu::Buffer::new().format(value)),
        DataType::Float64 => each!(Float64Type, |value| ryu::Buffer::new().format(value)),
        DataType::Decimal32(..) => decimals::<Decimal32Type>(column),
        DataType::Decimal64(..) => decimals::<Decimal64Type>(column),
        DataType::Decimal128(..) => decimals::<Decimal128Type>(column),
        DataType::Decimal256(..) => decimals::<Decimal256Type>(column),
        DataType::Timestamp(unit, zone) => {
            timestamps(column, *unit, zone.as_deref().map(str::parse).transpose()?)
        }
        DataType::Date32 => clock::<Date32Type, _>(column, |days| {
            convert::date32_to_datetime(days).map(|midnight| midnight.date())
        }),
        DataType::Date64 => clock::<Date64Type, _>(column, convert::date64_to_datetime),
        DataType::Time32(TimeUnit::Second) => {
            clock::<Time32SecondType, _>(column, convert::time32s_to_time)
        }
        DataType::Time32(TimeUnit::Millisecond) => {
            clock::<Time32MillisecondType, _>(column, convert::time32ms_to_time)
        }
        DataType::Time64(TimeUnit::Microsecond) => {
            clock::<Time64MicrosecondType, _>(column, convert::time64us_to_time)
        }
        DataType::Time64(TimeUnit::Nanosecond) => {
            clock::<Time64NanosecondType, _>(column, convert::time64ns_to_time)
        }
        &DataType::Duration(unit) => {
            let ticks = layouts::ticks(column).expect("a duration is a count of ticks");
            infallible(column, move |row, text| match duration(ticks.value(row), unit) {
                Some(duration) => append(text, duration),
                None => text.push_str("<invalid>"),
            })
        }
        DataType::Interval(IntervalUnit::YearMonth) => each!(IntervalYearMonthType, |months| {
            format!("{} years {} mons", months.div_euclid(12), months.rem_euclid(12))
        }),
        DataType::Interval(IntervalUnit::DayTime) => {
            each!(IntervalDayTimeType, |span| interval(0, span.days, span.milliseconds.into(), 3))
        }
        DataType::Interval(IntervalUnit::MonthDayNano) => each!(IntervalMonthDayNanoType, |span| {
            interval(span.months, span.days, span.nanoseconds, 9)
        }),
        _ => return of_variable_size(column),
    })
}

fn of_variable_size(column: &dyn Array) -> Result<Printer<'_>> {
    if let Some(texts) = layouts::texts(column) {
        return Ok(infallible(column, move |row, text| text.push_str(texts(row))));
    }
    if let Some(bytes) = layouts::bytes(column) {
        return Ok(infallible(column, move |row, text| {
            bytes(row).iter().for_each(|byte| append(text, format_args!("{byte:02x}")));
        }));
    }
    if let Some((items, span)) = layouts::lists(column) {
        let item = part(items)?;
        return Ok(infallible(column, move |row, text| {
            enclose(text, ['[', ']'], span(row), &item)
        }));
    }
    if let Some((values, indices)) = layouts::encoded(column) {
        let value = zoned_printer(values)?;
        return Ok(unless_null(column, move |row, text| value(indices[row], text)));
    }
    match column.data_type() {
        DataType::Struct(fields) => {
            let members = column.as_struct().columns().iter().map(|member| part(member));
            let members = members.collect::<Result<Vec<_>>>()?;
            Ok(infallible(column, move |row, text| {
                enclose(text, ['{', '}'], 0..members.len(), &|index, text| {
                    append(text, format_args!("{}: ", fields[index].name()));
                    members[index](row, text);
                });
            }))
        }
        DataType::Map(..) => {
            let maps = column.as_map();
            let (offsets, key, value) = (maps.offsets(), part(maps.keys())?, part(maps.values())?);
            Ok(infallible(column, move |row, text| {
                let entries = offsets[row] as usize..offsets[row + 1] as usize;
                enclose(text, ['{', '}'], entries, &|entry, text| {
                    key(entry, text);
                    text.push_str(": ");
                    value(entry, text);
                });
            }))
        }
        DataType::Union(fields, _) => {
            let union = column.as_union();
            let variants =
                fields.iter().map(|(id, field)| Ok((id, field.name(), part(union.child(id))?)));
            let variants = variants.collect::<Result<Vec<_>>>()?;
            Ok(infallible(column, move |row, text| {
                for (_, name, value) in variants.iter().filter(|(id, ..)| *id == union.type_id(row))
                {
                    append(text, format_args!("{{{name}="));
                    value(union.value_offset(row), text);
                    text.push('}');
                }
            }))
        }
        other => {
            Err(ArrowError::NotYetImplemented(format!("formatting {other} is not yet supported")))
        }
    }
}

fn append(text: &mut String, value: impl Display) {
    write!(text, "{value}").expect("a string takes any text");
}

fn unless_null<'a>(
    column: &'a dyn Array,
    print: impl Fn(usize, &mut String) -> Result<()> + 'a,
) -> Printer<'a> {
    let nulls = column.nulls();
    Box::new(move |row, text| match nulls.is_some_and(|nulls| nulls.is_null(row)) {
        true => Ok(()),
        false => print(row, text),
    })
}

fn infallible<'a>(column: &'a dyn Array, print: impl Fn(usize, &mut String) + 'a) -> Printer<'a> {
    unless_null(column, move |row, text| {
        print(row, text);
        Ok(())
    })
}

/// Prints a part of a nested value. A part that cannot be printed shows why, and spares the rest.
fn part(column: &dyn Array) -> Result<impl Fn(usize, &mut String)> {
    let print = zoned_printer(column)?;
    Ok(move |row, text: &mut String| {
        if let Err(error) = print(row, text) {
            append(text, format_args!("ERROR: {error}"));
        }
    })
}

fn enclose(
    text: &mut String,
    [open, close]: [char; 2],
    indices: std::ops::Range<usize>,
    print: &dyn Fn(usize, &mut String),
) {
    text.push(open);
    for index in indices.clone() {
        if index > indices.start {
            text.push_str(", ");
        }
        print(index, text);
    }
    text.push(close);
}

fn decimals<T: DecimalType>(column: &dyn Array) -> Printer<'_> {
    let decimals = column.as_primitive::<T>();
    infallible(column, move |row, text| text.push_str(&decimals.value_as_string(row)))
}

fn out_of_range(ticks: impl Debug, kind: &str, data_type: &DataType) -> ArrowError {
    ArrowError::CastError(format!("Failed to convert {ticks:?} to {kind} for {data_type}"))
}

/// Prints dates or times of day in ISO 8601, which is what `Debug` gives for chrono's types.
fn clock<T: ArrowPrimitiveType, Reading: Debug + 'static>(
    column: &dyn Array,
    read: fn(T::Native) -> Option<Reading>,
) -> Printer<'_> {
    let ticks = column.as_primitive::<T>().values();
    unless_null(column, move |row, text| {
        let reading = read(ticks[row])
            .ok_or_else(|| out_of_range(ticks[row], "temporal", column.data_type()))?;
        append(text, format_args!("{reading:?}"));
        Ok(())
    })
}

fn timestamps(column: &dyn Array, unit: TimeUnit, zone: Option<Tz>) -> Printer<'_> {
    let ticks = layouts::ticks(column).expect("a timestamp is a count of ticks");
    let read: fn(i64) -> Option<NaiveDateTime> = match unit {
        TimeUnit::Second => as_datetime::<TimestampSecondType>,
        TimeUnit::Millisecond => as_datetime::<TimestampMillisecondType>,
        TimeUnit::Microsecond => as_datetime::<TimestampMicrosecondType>,
        TimeUnit::Nanosecond => as_datetime::<TimestampNanosecondType>,
    };
    unless_null(column, move |row, text| {
        let ticks = ticks.value(row);
        let utc = read(ticks).ok_or_else(|| out_of_range(ticks, "datetime", column.data_type()))?;
        match zone.map(|zone| utc.and_utc().with_timezone(&zone)) {
            Some(local) => text.push_str(&local.to_rfc3339_opts(SecondsFormat::AutoSi, true)),
            None => append(text, format_args!("{utc:?}")),
        }
        Ok(())
    })
}

fn duration(ticks: i64, unit: TimeUnit) -> Option<TimeDelta> {
    match unit {
        TimeUnit::Second => TimeDelta::try_seconds(ticks),
        TimeUnit::Millisecond => TimeDelta::try_milliseconds(ticks),
        TimeUnit::Microsecond => Some(TimeDelta::microseconds(ticks)),
        TimeUnit::Nanosecond => Some(TimeDelta::nanoseconds(ticks)),
    }
}

/// Names the parts of a calendar interval that are not zero. A tick is 10^-`decimals` seconds.
fn interval(months: i32, days: i32, ticks: i64, decimals: usize) -> String {
    let second = 10_i64.pow(decimals as u32);
    let (minutes, rest) = (ticks / (60 * second), (ticks % (60 * second)).abs());
    let counts = [
        (months.into(), "mons"),
        (days.into(), "days"),
        (minutes / 60, "hours"),
        (minutes % 60, "mins"),
    ];
    let named = counts.into_iter().filter(|(count, _)| *count != 0);
    let mut parts = Vec::from_iter(named.map(|(count, unit)| format!("{count} {unit}")));
    if rest != 0 {
        let sign = if ticks < 0 { "-" } else { "" };
        parts.push(format!("{sign}{}.{:0decimals$} secs", rest / second, rest % second));
    }
    if parts.is_empty() { "0 secs".into() } else { parts.join(" ") }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow_array::*;
    use arrow_schema::Field;

    use super::*;

    fn cells(column: &dyn Array) -> Result<Vec<String>> {
        let print = printer(column)?;
        let cell = |row| {
            let mut text = String::new();
            print(row, &mut text).map(|()| text)
        };
        (0..column.len()).map(cell).collect()
    }

    #[test]
    fn each_kind_of_value_has_its_notation() {
        let flags: ArrayRef = Arc::new(BooleanArray::from(vec![true]));
        let field = Arc::new(Field::new("lit", DataType::Boolean, true));
        let lists = [Some(vec![Some(9)]), Some(vec![Some(1), None]), Some(vec![]), None];
        let cents = Decimal128Array::from(vec![-5, 1250]).with_precision_and_scale(9, 2).unwrap();
        let span = IntervalDayTime::new(2, -3_661_500);
        let cases: [(&dyn Array, &[&str]); 12] = [
            (&Float64Array::from(vec![Some(1.0), None, Some(1e-7)]), &["1.0", "", "1e-7"]),
            (&Float32Array::from(vec![0.1]), &["0.1"]),
            (&UInt64Array::from(vec![u64::MAX]), &["18446744073709551615"]),
            (&cents, &["-0.05", "12.50"]),
            (&BinaryArray::from_vec(vec![&[0, 171]]), &["00ab"]),
            (&Date32Array::from(vec![365]), &["1971-01-01"]),
            (
                &TimestampMillisecondArray::from(vec![1500]).with_timezone("Asia/Tokyo"),
                &["1970-01-01T00:00:01.500"],
            ),
            (&DurationMillisecondArray::from(vec![1500]), &["PT1.5S"]),
            (&IntervalDayTimeArray::from(vec![span]), &["2 days -1 hours -1 mins -1.500 secs"]),
            (&Int8DictionaryArray::from_iter([Some("a"), None, Some("a")]), &["a", "", "a"]),
            (
                &LargeListArray::from_iter_primitive::<Int8Type, _, _>(lists).slice(1, 3),
                &["[1, ]", "[]", ""],
            ),
            (&StructArray::from(vec![(field, flags)]), &["{lit: true}"]),
        ];
        for (column, expected) in cases {
            assert_eq!(cells(column).unwrap(), expected);
        }
    }

    #[test]
    fn a_time_beyond_the_calendar_is_an_error() {
        assert!(cells(&TimestampSecondArray::from(vec![i64::MAX])).is_err());
        assert!(cells(&Time32SecondArray::from(vec![90_000])).is_err());
    }
}
