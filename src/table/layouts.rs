//! Uniform access to Arrow's several layouts of bytes, lists and repeated values.

use std::ops::Range;

use arrow_array::{
    Array, ArrayAccessor, ArrayRef, Int64Array, RunArray,
    cast::AsArray,
    make_array,
    types::{Int16Type, Int32Type, Int64Type, RunEndIndexType},
};
use arrow_schema::DataType;

/// Gives the value of a row. It does not look at whether the row is null.
pub type ByRow<'a, T> = Box<dyn Fn(usize) -> T + 'a>;

fn by_row<'a, A: ArrayAccessor + 'a>(array: A) -> ByRow<'a, A::Item> {
    Box::new(move |row| array.value(row))
}

/// `None` if the column is not text.
pub fn texts(column: &dyn Array) -> Option<ByRow<'_, &str>> {
    match column.data_type() {
        DataType::Utf8 => Some(by_row(column.as_string::<i32>())),
        DataType::LargeUtf8 => Some(by_row(column.as_string::<i64>())),
        DataType::Utf8View => Some(by_row(column.as_string_view())),
        _ => None,
    }
}

/// `None` if the column is not binary.
pub fn bytes(column: &dyn Array) -> Option<ByRow<'_, &[u8]>> {
    match column.data_type() {
        DataType::Binary => Some(by_row(column.as_binary::<i32>())),
        DataType::LargeBinary => Some(by_row(column.as_binary::<i64>())),
        DataType::BinaryView => Some(by_row(column.as_binary_view())),
        DataType::FixedSizeBinary(_) => Some(by_row(column.as_fixed_size_binary())),
        _ => None,
    }
}

/// The items of a column of lists, and the range of them that each row has.
pub fn lists(column: &dyn Array) -> Option<(&ArrayRef, ByRow<'_, Range<usize>>)> {
    macro_rules! by_offsets {
        ($lists:expr, $length:ident) => {{
            let lists = $lists;
            let span = move |row: usize| {
                let start = lists.value_offsets()[row] as usize;
                start..start + lists.$length(row) as usize
            };
            Some((lists.values(), Box::new(span)))
        }};
    }
    match column.data_type() {
        DataType::List(_) => by_offsets!(column.as_list::<i32>(), value_length),
        DataType::LargeList(_) => by_offsets!(column.as_list::<i64>(), value_length),
        DataType::ListView(_) => by_offsets!(column.as_list_view::<i32>(), value_size),
        DataType::LargeListView(_) => by_offsets!(column.as_list_view::<i64>(), value_size),
        &DataType::FixedSizeList(_, length) => {
            let (items, length) = (column.as_fixed_size_list().values(), length as usize);
            Some((items, Box::new(move |row| row * length..(row + 1) * length)))
        }
        _ => None,
    }
}

/// The values of a dictionary or a run-length encoding, and the index of each row's value.
pub fn encoded(column: &dyn Array) -> Option<(&ArrayRef, Vec<usize>)> {
    fn runs<R: RunEndIndexType>(runs: &RunArray<R>) -> (&ArrayRef, Vec<usize>) {
        (runs.values(), (0..runs.len()).map(|row| runs.get_physical_index(row)).collect())
    }
    match column.as_any_dictionary_opt() {
        // Every row is null then.
        Some(empty) if empty.values().is_empty() => Some((empty.values(), vec![0; column.len()])),
        Some(dictionary) => Some((dictionary.values(), dictionary.normalized_keys())),
        None => (column.as_run_opt::<Int16Type>().map(runs))
            .or_else(|| column.as_run_opt::<Int32Type>().map(runs))
            .or_else(|| column.as_run_opt::<Int64Type>().map(runs)),
    }
}

/// A column of timestamps or durations, as counts of its unit.
pub fn ticks(column: &dyn Array) -> Option<Int64Array> {
    matches!(column.data_type(), DataType::Timestamp(..) | DataType::Duration(_)).then_some(())?;
    let data = column.to_data().into_builder().data_type(DataType::Int64).build().ok()?;
    Some(make_array(data).as_primitive().clone())
}
