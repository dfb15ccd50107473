//! The sources table: a row per particle, and the transform on each belief's first row.

use arrow_array::{Array, BinaryArray, Int32Array, RecordBatch};

use super::{
    Table,
    builder::Builder,
    grouping::{self, Groups},
    metadata::Kind,
};
use crate::{
    density::transform::{Sources, Transform},
    error::{Error, Result},
    math::sample,
};

fn column_name(source: usize) -> String {
    format!("s{}", source + 1)
}

pub fn read(table: &Table) -> Result<Vec<Sources>> {
    table.expect(&[Kind::Sources])?;
    let (groups, transforms) = (Groups::of(table)?, table.binary_column("transform")?);
    let parameters = grouping::parameter_columns(table)?;
    let names = (0..).map(column_name).take_while(|name| table.has(name));
    let columns: Vec<_> = names.map(|name| table.number_column(&name)).collect::<Result<_>>()?;
    let read_group = |rows: &[usize]| {
        let &[first] =
            &rows.iter().copied().filter(|&row| transforms.is_valid(row)).collect::<Vec<_>>()[..]
        else {
            let cause =
                "this object and epoch need one row with a `transform`, and have none or several";
            return Err(table
                .locate(rows[0], Error::input(cause, "make the table again with `decorrelate`")));
        };
        let transform = Transform::from_bytes(transforms.value(first))
            .map_err(|error| table.locate(first, error))?;
        let mut used = Vec::new();
        for source in 0..transform.sources() {
            match rows
                .iter()
                .find(|&&row| columns.get(source).is_none_or(|column| column.is_null(row)))
            {
                Some(&row) => return Err(table.missing(row, &column_name(source))),
                None => used.push(&columns[source]),
            }
        }
        let parameters = grouping::stored_parameters(&parameters, first, &transform.uncertain);
        Ok(Sources { cloud: groups.belief(rows, parameters, &used)?, transform })
    };
    groups.iter().map(read_group).collect()
}

pub fn to_batch(sets: &[Sources]) -> RecordBatch {
    let clouds = sets.iter().map(|set| &set.cloud);
    let points = clouds.clone().flat_map(|cloud| sample::points(&cloud.means));
    let mut builder = Builder::default();
    grouping::write_keys(&mut builder, clouds.clone());
    builder.column("mode", Int32Array::from(vec![0; points.clone().count()]));
    for source in 0..clouds.clone().map(|cloud| cloud.means.nrows()).max().unwrap_or(0) {
        builder.optional_numbers(
            &column_name(source),
            points.clone().map(|point| point.get(source).copied()),
        );
    }
    grouping::write_weights(&mut builder, clouds.clone());
    grouping::write_shared_parameters(&mut builder, clouds);
    let transforms = sets.iter().flat_map(|set| {
        (0..set.cloud.components()).map(|row| (row == 0).then(|| set.transform.to_bytes()))
    });
    builder.column("transform", transforms.collect::<BinaryArray>()).finish()
}
