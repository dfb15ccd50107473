//! The metrics table: a row per number, or per mean and spread of a Monte Carlo set.

use arrow_array::{Float64Array, Int64Array, RecordBatch, StringArray};

use super::{Table, builder::Builder, columns::cell};
use crate::{
    error::Result,
    score::ensemble::{QUANTILES, Row, Spread},
};

/// Every row has an epoch.
pub fn to_batch(rows: impl IntoIterator<Item = impl Into<Row>>) -> RecordBatch {
    let rows: Vec<Row> = rows.into_iter().map(Into::into).collect();
    let (rows, mut table) = (rows.iter(), Builder::default());
    let quantities = rows.clone().map(|row| Some(&row.quantity).filter(|text| !text.is_empty()));
    table
        .texts("object", rows.clone().map(|row| row.object.as_str()))
        .epochs(rows.clone().filter_map(|row| row.epoch))
        .texts("metric", rows.clone().map(|row| row.metric.as_str()))
        .column("quantity", quantities.collect::<StringArray>())
        .numbers("value", rows.clone().map(|row| row.value))
        .column("noise_floor", rows.clone().map(|row| row.noise_floor).collect::<Float64Array>());
    if let Some(spreads) =
        rows.map(|row| row.spread).collect::<Option<Vec<_>>>().filter(|all| !all.is_empty())
    {
        table
            .column(
                "runs",
                Int64Array::from_iter_values(spreads.iter().map(|spread| spread.runs as i64)),
            )
            .column("std", spreads.iter().map(|spread| spread.deviation).collect::<Float64Array>())
            .numbers("rms", spreads.iter().map(|spread| spread.rms));
        for (index, (name, _)) in QUANTILES.iter().enumerate() {
            table.numbers(name, spreads.iter().map(|spread| spread.quantiles[index]));
        }
    }
    table.finish()
}

pub fn read(table: &Table) -> Result<Vec<Row>> {
    let texts = |name| table.optional(name, Table::text_column);
    let numbers = |name| table.optional(name, Table::number_column);
    let (objects, metrics, quantities) =
        (texts("object")?, table.required_texts("metric")?, texts("quantity")?);
    let (values, floors) = (table.required_numbers("value")?, numbers("noise_floor")?);
    let (runs, deviations, rms) = (numbers("runs")?, numbers("std")?, numbers("rms")?);
    let quantiles = QUANTILES.iter().map(|(name, _)| numbers(name)).collect::<Result<Vec<_>>>()?;
    let epochs = table.optional("epoch", |table, _| table.epochs())?;
    let read = |row| {
        let value = values.value(row);
        let spread = cell(runs.as_ref(), row).map(|runs| Spread {
            runs: runs as usize,
            deviation: cell(deviations.as_ref(), row),
            rms: cell(rms.as_ref(), row).unwrap_or(value),
            quantiles: std::array::from_fn(|index| {
                cell(quantiles[index].as_ref(), row).unwrap_or(value)
            }),
        });
        Row {
            object: cell(objects.as_ref(), row).unwrap_or_default().into(),
            epoch: epochs.as_ref().map(|epochs| epochs[row]),
            metric: metrics.value(row).into(),
            quantity: cell(quantities.as_ref(), row).unwrap_or_default().into(),
            value,
            noise_floor: cell(floors.as_ref(), row),
            spread,
        }
    };
    Ok((0..table.rows()).map(read).collect())
}
