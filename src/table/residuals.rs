//! The residuals table: a row per measured number.

use arrow_array::{BooleanArray, Float64Array, RecordBatch};

use super::{Table, builder::Builder};
use crate::{astro::epoch::Epoch, error::Result, filter::fit::Fit};

pub struct Row {
    pub object: String,
    pub sensor: String,
    pub epoch: Epoch,
    pub quantity: String,
    pub postfit: f64,
    pub sigma: f64,
    pub is_used: bool,
}

pub fn read(table: &Table) -> Result<Vec<Row>> {
    let (sensors, quantities) =
        (table.required_texts("sensor")?, table.required_texts("quantity")?);
    let (postfits, sigmas) = (table.required_numbers("postfit")?, table.required_numbers("sigma")?);
    let (objects, epochs, used) =
        (table.required_texts("object")?, table.epochs()?, table.flags("used")?);
    let read = |row| Row {
        object: objects.value(row).into(),
        sensor: sensors.value(row).into(),
        epoch: epochs[row],
        quantity: quantities.value(row).into(),
        postfit: postfits.value(row),
        sigma: sigmas.value(row),
        is_used: used[row],
    };
    Ok((0..table.rows()).map(read).collect())
}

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
