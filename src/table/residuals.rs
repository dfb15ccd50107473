//! The residuals table: a row per measured number.

use arrow_array::{BooleanArray, Float64Array, RecordBatch};

use super::builder::Builder;
use crate::filter::fit::Fit;

pub fn to_batch(fits: &[Fit]) -> RecordBatch {
    let objects =
        fits.iter().flat_map(|fit| fit.residuals.iter().map(|_| fit.posterior.object.as_str()));
    let rows = fits.iter().flat_map(|fit| &fit.residuals);
    let is_biased = rows.clone().any(|row| row.bias != 0.0);
    Builder::default()
        .texts("object", objects)
        .texts("sensor", rows.clone().map(|row| &*row.sensor))
        .epochs(rows.clone().map(|row| row.epoch))
        .texts("quantity", rows.clone().map(|row| row.quantity))
        .column(
            "prefit",
            rows.clone()
                .map(|row| Some(row.prefit).filter(|value| !value.is_nan()))
                .collect::<Float64Array>(),
        )
        .numbers("postfit", rows.clone().map(|row| row.postfit))
        .numbers("sigma", rows.clone().map(|row| row.sigma))
        .column("used", rows.clone().map(|row| Some(row.used)).collect::<BooleanArray>())
        .optional_numbers("bias", rows.map(|row| is_biased.then_some(row.bias)))
        .finish()
}
