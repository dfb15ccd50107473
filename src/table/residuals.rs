//! The residuals table: a row per measured number.

use arrow_array::{BooleanArray, RecordBatch};

use super::builder::Builder;
use crate::filter::Fit;

pub fn to_batch(fits: &[Fit]) -> RecordBatch {
    let objects =
        fits.iter().flat_map(|fit| fit.residuals.iter().map(|_| fit.posterior.object.as_str()));
    let rows = fits.iter().flat_map(|fit| &fit.residuals);
    Builder::default()
        .texts("object", objects)
        .texts("sensor", rows.clone().map(|row| &*row.sensor))
        .epochs(rows.clone().map(|row| row.epoch))
        .texts("quantity", rows.clone().map(|row| row.quantity))
        .numbers("prefit", rows.clone().map(|row| row.prefit))
        .numbers("postfit", rows.clone().map(|row| row.postfit))
        .numbers("sigma", rows.clone().map(|row| row.sigma))
        .column("used", rows.map(|row| Some(row.used)).collect::<BooleanArray>())
        .finish()
}
