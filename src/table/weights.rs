//! The weights table: a row per model and epoch.

use arrow_array::{BooleanArray, RecordBatch};

use super::builder::Builder;
use crate::bank::Selection;

/// Each selection comes with its object.
pub fn to_batch<'a>(
    selections: impl Iterator<Item = (&'a str, &'a Selection)> + Clone,
    has_nominal: bool,
) -> RecordBatch {
    let rows = selections.flat_map(|(object, selection)| {
        let nodes = selection.nodes.iter().enumerate();
        selection.frames.iter().flat_map(move |frame| {
            nodes.clone().map(move |(index, node)| (object, frame, index, node))
        })
    });
    let log_weights = rows.clone().map(|(_, frame, index, _)| frame.log_weights[index]);
    let promoted = rows
        .clone()
        .map(|(_, frame, index, _)| has_nominal.then(|| frame.promoted.contains(&index)));
    Builder::default()
        .texts("object", rows.clone().map(|row| row.0))
        .epochs(rows.clone().map(|row| row.1.epoch))
        .texts("group", rows.clone().map(|row| row.3.group.as_str()))
        .texts("model", rows.map(|row| row.3.model.as_str()))
        .numbers("weight", log_weights.clone().map(f64::exp))
        .optional_numbers("log_weight", log_weights.map(|value| value.is_finite().then_some(value)))
        .optional("promoted", promoted.collect::<BooleanArray>())
        .finish()
}
