//! The observations table: a row per detection, null where nothing was measured.

use std::{collections::HashMap, sync::Arc};

use arrow_array::{
    Float64Array, RecordBatch, StringArray,
    builder::{ArrayBuilder, Float64Builder},
};

use super::{Table, builder::Builder, columns::cell, metadata::Kind};
use crate::{
    error::{Error, Result},
    sensor::observation::{self, Observable, Observation, Reading, SIGMA_TIME, check_sigma},
    words::list,
};

fn value_columns() -> Vec<&'static str> {
    Observable::ALL
        .iter()
        .flat_map(|observable| observable.quantities())
        .map(|quantity| quantity.column)
        .collect()
}

/// A warning about the columns that [`read`] passes over.
pub fn unknown_columns(table: &Table) -> Option<String> {
    let quantities = Observable::ALL.iter().flat_map(|observable| observable.quantities());
    let measured = quantities.flat_map(|quantity| [quantity.column, quantity.sigma_column]);
    table.unknown_columns(&measured.chain(["sensor", "band", SIGMA_TIME]).collect::<Vec<_>>())
}

/// The value and sigma columns of each quantity of one observable.
struct Columns(Observable, Vec<[Option<Float64Array>; 2]>);

impl Columns {
    fn of(table: &Table, observable: Observable) -> Result<Self> {
        let read = |name| table.optional(name, Table::number_column);
        let mut pairs = Vec::new();
        for quantity in observable.quantities() {
            // Angles and positions mean nothing in part.
            if observable.quantities().iter().any(|other| table.has(other.column)) {
                pairs.push([
                    Some(table.number_column(quantity.column)?),
                    read(quantity.sigma_column)?,
                ]);
            }
        }
        Ok(Self(observable, pairs))
    }

    fn reading(&self, table: &Table, row: usize) -> Result<Option<Reading>> {
        if self.1.iter().all(|[values, _]| cell(values.as_ref(), row).is_none()) {
            return Ok(None);
        }
        let (mut values, mut sigmas) = ([0.0; 3], [None; 3]);
        for (index, (quantity, columns)) in self.0.quantities().iter().zip(&self.1).enumerate() {
            let [value, sigma] = columns.each_ref().map(|column| cell(column.as_ref(), row));
            values[index] = value.ok_or_else(|| table.missing(row, quantity.column))?;
            sigmas[index] = sigma;
        }
        Reading::checked(self.0, &values, &sigmas)
            .map(Some)
            .map_err(|error| table.locate(row, error))
    }
}

/// Sorted by object, epoch and sensor.
pub fn read(table: &Table) -> Result<Vec<Observation>> {
    table.expect(&[Kind::Observations])?;
    if !value_columns().iter().any(|name| table.has(name)) {
        let cause =
            format!("none of its columns is a measurement: it has {}", list(&table.columns()));
        return Err(Error::input(cause, format!("name them from {}", list(&value_columns())))
            .at(table.name()));
    }
    let (epochs, sensors) = (table.epochs()?, table.required_texts("sensor")?);
    let (objects, bands) = (
        table.optional("object", Table::text_column)?,
        table.optional("band", Table::text_column)?,
    );
    let columns: Vec<_> = Observable::ALL
        .iter()
        .map(|&observable| Columns::of(table, observable))
        .collect::<Result<_>>()?;
    let time_sigmas = table.optional(SIGMA_TIME, Table::number_column)?;
    let has_scans = table.has(Observable::StereoAz.quantities()[0].column);
    let mut names: HashMap<&str, Arc<str>> = HashMap::new();
    let mut shared = |name| names.entry(name).or_insert_with(|| name.into()).clone();
    let mut observations = Vec::with_capacity(table.rows());
    for (row, epoch) in epochs.into_iter().enumerate() {
        let mut readings: Vec<_> = columns
            .iter()
            .filter_map(|columns| columns.reading(table, row).transpose())
            .collect::<Result<_>>()?;
        readings.shrink_to_fit();
        if readings.is_empty() && !has_scans {
            return Err(table.locate(
                row,
                Error::input("the row has no measurement", "fill it in, or remove it"),
            ));
        }
        let (object, band) = (
            cell(objects.as_ref(), row).map(&mut shared),
            cell(bands.as_ref(), row).map(&mut shared),
        );
        observations.push(Observation {
            object,
            epoch,
            sensor: shared(sensors.value(row)),
            band,
            readings,
            sigma_time_s: check_sigma(SIGMA_TIME, cell(time_sigmas.as_ref(), row))
                .map_err(|error| table.locate(row, error))?,
        });
    }
    observation::sort(&mut observations);
    Ok(observations)
}

/// `observations` are sorted.
pub fn to_batch(observations: &[Observation]) -> RecordBatch {
    let quantities = || Observable::ALL.iter().flat_map(|observable| observable.quantities());
    // The rows' readings lie all over memory, so they are visited once, and not for each column.
    let mut columns =
        Vec::from_iter(quantities().map(|_| [(); 2].map(|()| Float64Builder::with_capacity(0))));
    for (row, observation) in observations.iter().enumerate() {
        for reading in &observation.readings {
            let own = columns[reading.observable.numbers()]
                .iter_mut()
                .zip(reading.values)
                .zip(reading.sigmas);
            for (column, value) in
                own.flat_map(|((pair, value), sigma)| pair.iter_mut().zip([Some(value), sigma]))
            {
                if let Some(value) = value {
                    column.append_nulls(row - column.len());
                    column.append_value(value);
                }
            }
        }
    }
    // These columns are what makes a row with no measurement a scan.
    if observations.iter().any(|observation| observation.readings.is_empty()) {
        for [values, _] in &mut columns[Observable::StereoAz.numbers()] {
            values.append_nulls(observations.len() - values.len());
        }
    }
    let (mut builder, rows) = (Builder::default(), observations.iter());
    let mut add = |builder: &mut Builder, side: usize| {
        for (quantity, pair) in
            quantities().zip(&mut columns).filter(|(_, pair)| !pair[side].is_empty())
        {
            pair[side].append_nulls(observations.len() - pair[side].len());
            builder.column([quantity.column, quantity.sigma_column][side], pair[side].finish());
        }
    };
    builder
        .optional("object", rows.clone().map(|row| row.object.as_deref()).collect::<StringArray>())
        .epochs(rows.clone().map(|row| row.epoch))
        .texts("sensor", rows.clone().map(|row| &*row.sensor));
    add(&mut builder, 0);
    builder.optional("band", rows.clone().map(|row| row.band.as_deref()).collect::<StringArray>());
    add(&mut builder, 1);
    builder.optional_numbers(SIGMA_TIME, rows.map(|row| row.sigma_time_s)).finish()
}
