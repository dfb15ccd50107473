//! The metrics table: a row per number.

use arrow_array::{Float64Array, RecordBatch, StringArray};

use super::builder::Builder;
use crate::score::Metric;

pub fn to_batch(metrics: &[Metric]) -> RecordBatch {
    let rows = metrics.iter();
    Builder::default()
        .texts("object", rows.clone().map(|row| row.object.as_str()))
        .epochs(rows.clone().map(|row| row.epoch))
        .texts("metric", rows.clone().map(|row| row.name))
        .column(
            "quantity",
            rows.clone().map(|row| row.quantity.as_deref()).collect::<StringArray>(),
        )
        .numbers("value", rows.clone().map(|row| row.value))
        .column("noise_floor", rows.map(|row| row.noise_floor).collect::<Float64Array>())
        .finish()
}
