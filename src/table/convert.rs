//! Converts other tools' columns to the few Arrow types that our tables have.

use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, BinaryArray, BooleanArray, Float64Array, ListArray, StringArray, UInt64Array,
    cast::AsArray, new_null_array, types::*,
};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{DataType, FieldRef};
use arrow_select::{take::take, union_extract::union_extract};

use super::{layouts, print::printer};

/// `None` if the column's type, or any one of its values, has no meaning as a `target`.
pub fn convert(column: &ArrayRef, target: &DataType) -> Option<ArrayRef> {
    if let Some(dictionary) = column.as_any_dictionary_opt() {
        return take(&convert(dictionary.values(), target)?, dictionary.keys(), None).ok();
    }
    if let Some((values, indices)) = layouts::encoded(column) {
        return convert(&gather(values, indices)?, target);
    }
    match (column.data_type(), target) {
        (found, _) if found == target => Some(column.clone()),
        (DataType::Null, _) => Some(new_null_array(target, column.len())),
        (DataType::Union(variants, _), _) => {
            // Rows of the other variants become null.
            let exact = variants.iter().filter(|(_, field)| field.data_type() == target);
            exact.chain(variants.iter()).find_map(|(_, field)| {
                convert(&union_extract(column.as_union(), field.name()).ok()?, target)
            })
        }
        (_, DataType::List(item)) => Some(Arc::new(lists(column, item)?)),
        (DataType::FixedSizeList(_, 1), _) => convert(column.as_fixed_size_list().values(), target),
        (_, DataType::Float64) => Some(Arc::new(numbers(column)?)),
        (_, DataType::Int64) => Some(Arc::new(layouts::ticks(column)?)),
        (_, DataType::Boolean) => Some(Arc::new(flags(column)?)),
        (_, DataType::Binary) => Some(Arc::new(binary(column)?)),
        // These are identifiers, such as UUIDs, even where they happen to be valid UTF-8.
        (DataType::FixedSizeBinary(_), _) => None,
        (_, DataType::Utf8) => Some(Arc::new(StringArray::try_from_binary(binary(column)?).ok()?)),
        _ => None,
    }
}

fn gather(values: &ArrayRef, indices: Vec<usize>) -> Option<ArrayRef> {
    let indices = UInt64Array::from_iter_values(indices.into_iter().map(|index| index as u64));
    take(values, &indices, None).ok()
}

/// Gives `read` the text of each cell, which is `None` for a null, until it fails.
fn each_text(column: &dyn Array, read: &mut dyn FnMut(Option<&str>) -> Option<()>) -> Option<()> {
    let (print, mut text) = (printer(column).ok()?, String::new());
    (0..column.len()).try_for_each(|row| {
        text.clear();
        print(row, &mut text).ok()?;
        read(column.is_valid(row).then_some(&text))
    })
}

fn parsed<T>(column: &dyn Array, parse: impl Fn(&str) -> Option<T>) -> Option<Vec<Option<T>>> {
    let mut values = Vec::with_capacity(column.len());
    each_text(column, &mut |text| {
        values.push(match text {
            Some(text) => Some(parse(text.trim())?),
            None => None,
        });
        Some(())
    })?;
    Some(values)
}

fn numbers(column: &dyn Array) -> Option<Float64Array> {
    macro_rules! widened {
        ($type:ty) => {
            column.as_primitive::<$type>().unary(|value| value as f64)
        };
    }
    Some(match column.data_type() {
        DataType::Int8 => widened!(Int8Type),
        DataType::Int16 => widened!(Int16Type),
        DataType::Int32 => widened!(Int32Type),
        DataType::Int64 => widened!(Int64Type),
        DataType::UInt8 => widened!(UInt8Type),
        DataType::UInt16 => widened!(UInt16Type),
        DataType::UInt32 => widened!(UInt32Type),
        DataType::UInt64 => widened!(UInt64Type),
        DataType::Float16 => column.as_primitive::<Float16Type>().unary(f64::from),
        DataType::Float32 => widened!(Float32Type),
        DataType::Boolean => column.as_boolean().iter().map(|flag| flag.map(f64::from)).collect(),
        DataType::Timestamp(..) | DataType::Duration(_) => numbers(&layouts::ticks(column)?)?,
        found if found.is_binary() => return None,
        // A decimal goes through its text too, so that it is rounded only once.
        _ => parsed(column, |text| text.parse::<f64>().ok())?.into(),
    })
}

/// An integer is true unless it is zero. Text is read as PostgreSQL reads it: a word may be cut
/// short while it stays unambiguous.
fn flags(column: &dyn Array) -> Option<BooleanArray> {
    const WORDS: [(&str, bool); 8] = [
        ("true", true),
        ("yes", true),
        ("on", true),
        ("1", true),
        ("false", false),
        ("no", false),
        ("off", false),
        ("0", false),
    ];
    if column.data_type().is_integer() {
        return Some(BooleanArray::from_unary(&numbers(column)?, |number| number != 0.0));
    }
    let meaning = |text: &str| {
        let text = text.to_ascii_lowercase();
        let mut words = WORDS.iter().filter(|(word, _)| word.starts_with(&text));
        words.next().filter(|_| words.next().is_none()).map(|&(_, flag)| flag)
    };
    parsed(column, meaning).map(BooleanArray::from)
}

/// The bytes of a binary column, or the UTF-8 text of any other. `None` beyond 2 GiB.
fn binary(column: &dyn Array) -> Option<BinaryArray> {
    let (mut data, mut ends) = (Vec::new(), vec![0]);
    let mut push = |cell: Option<&[u8]>| {
        data.extend_from_slice(cell.unwrap_or_default());
        ends.push(i32::try_from(data.len()).ok()?);
        Some(())
    };
    match layouts::bytes(column) {
        Some(bytes) => {
            (0..column.len()).try_for_each(|row| push(column.is_valid(row).then(|| bytes(row))))?
        }
        None => each_text(column, &mut |text| push(text.map(str::as_bytes)))?,
    }
    BinaryArray::try_new(OffsetBuffer::new(ends.into()), data.into(), column.nulls().cloned()).ok()
}

fn lists(column: &dyn Array, item: &FieldRef) -> Option<ListArray> {
    let (items, span) = layouts::lists(column)?;
    let spans = Vec::from_iter((0..column.len()).map(span));
    let count: usize = spans.iter().map(|span| span.len()).sum();
    let offsets = i32::try_from(count)
        .map(|_| OffsetBuffer::from_lengths(spans.iter().map(|span| span.len())))
        .ok()?;
    let items = match spans.windows(2).all(|pair| pair[0].end == pair[1].start) {
        true => items.slice(spans.first().map_or(0, |span| span.start), count),
        false => gather(items, spans.into_iter().flatten().collect())?,
    };
    let items = convert(&items, item.data_type())?;
    ListArray::try_new(item.clone(), offsets, items, column.nulls().cloned()).ok()
}

#[cfg(test)]
mod tests {
    use arrow_array::*;

    use super::*;

    #[track_caller]
    fn assert_converts(column: impl Array + 'static, expected: impl Array) {
        let found = convert(&(Arc::new(column) as ArrayRef), expected.data_type());
        assert_eq!(found.unwrap().to_data(), expected.to_data());
    }

    #[test]
    fn values_and_nulls_survive_a_change_of_type() {
        let cents = Decimal128Array::from(vec![Some(-5), None]).with_precision_and_scale(9, 2);
        assert_converts(cents.unwrap(), Float64Array::from(vec![Some(-0.05), None]));
        assert_converts(Float32Array::from(vec![0.1]), Float64Array::from(vec![f64::from(0.1f32)]));
        let names = || StringArray::from(vec![Some("553"), None]);
        assert_converts(UInt16Array::from(vec![Some(553), None]), names());
        assert_converts(StringViewArray::from(vec![Some("553"), None]), names());
        assert_converts(Int8DictionaryArray::from_iter([Some("553"), None]), names());
        assert_converts(LargeBinaryArray::from_opt_vec(vec![Some(b"553"), None]), names());
        let flags = || BooleanArray::from(vec![Some(true), Some(false), None]);
        assert_converts(Int8Array::from(vec![Some(-2), Some(0), None]), flags());
        assert_converts(StringArray::from(vec![Some(" Y"), Some("of"), None]), flags());
    }

    #[test]
    fn a_slice_of_any_kind_of_list_keeps_its_rows() {
        let rows = || [Some([Some(9), Some(9)]), None, Some([Some(1), None])];
        let expected =
            || ListArray::from_iter_primitive::<Float64Type, _, _>([None, Some([Some(1.0), None])]);
        let large = LargeListArray::from_iter_primitive::<Int32Type, _, _>(rows());
        assert_converts(large.slice(1, 2), expected());
        assert_converts(LargeListViewArray::from(large).slice(1, 2), expected());
        let fixed = FixedSizeListArray::from_iter_primitive::<Int32Type, _, _>(rows(), 2);
        assert_converts(fixed.slice(1, 2), expected());
    }

    #[test]
    fn one_value_with_no_meaning_refuses_the_column() {
        for text in ["o", "", "2", "truly"] {
            let column: ArrayRef = Arc::new(StringArray::from(vec!["true", text]));
            assert!(convert(&column, &DataType::Boolean).is_none(), "{text}");
        }
        let bytes: ArrayRef = Arc::new(BinaryArray::from_vec(vec![b"a", b"\xff"]));
        assert!(convert(&bytes, &DataType::Utf8).is_none());
    }
}
