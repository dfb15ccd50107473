//! What the tables of beliefs have in common: object, epoch, weight and parameters.

use std::iter::repeat_n;

use arrow_array::{Float64Array, StringArray};
use nalgebra::DMatrix;

use super::{Table, builder::Builder, columns::cell};
use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    body::{Parameter, Parameters},
    error::{Error, Result},
    math::sample,
};

const WEIGHT_REMEDY: &str = "use weights of 0 or more, and some above 0";

pub fn check_weight(weight: f64) -> Result<f64> {
    if weight < 0.0 { Err(Error::input("`weight` is negative", WEIGHT_REMEDY)) } else { Ok(weight) }
}

/// The rows of a table, in groups that share object and epoch.
pub struct Groups<'a> {
    table: &'a Table,
    objects: StringArray,
    epochs: Vec<Epoch>,
    weights: Option<Float64Array>,
    /// Sorted by object and epoch; rows that share both keep their order.
    order: Vec<usize>,
}

impl<'a> Groups<'a> {
    pub fn of(table: &'a Table) -> Result<Self> {
        let (objects, epochs) = (table.required_texts("object")?, table.epochs()?);
        let mut order: Vec<_> = (0..table.rows()).collect();
        order.sort_by_key(|&row| (objects.value(row), epochs[row]));
        Ok(Self {
            table,
            objects,
            epochs,
            weights: table.optional("weight", Table::number_column)?,
            order,
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = &[usize]> {
        let key = |row: usize| (self.epochs[row], self.objects.value(row));
        self.order.chunk_by(move |&a, &b| key(a) == key(b))
    }

    /// One group as points, with a coordinate from each of `columns`.
    pub fn belief(
        &self,
        rows: &[usize],
        parameters: Parameters,
        columns: &[&Float64Array],
    ) -> Result<Belief> {
        let columns = Vec::from_iter(columns.iter().map(|column| &column.values()[..]));
        let mut values = Vec::with_capacity(columns.len() * rows.len());
        rows.iter().for_each(|&row| values.extend(columns.iter().map(|column| column[row])));
        let means = DMatrix::from_vec(columns.len(), rows.len(), values);
        let points =
            Belief::new(self.objects.value(rows[0]), self.epochs[rows[0]], means, parameters);
        Ok(Belief { weights: self.weights(rows)?, ..points })
    }

    fn weights(&self, rows: &[usize]) -> Result<Option<Vec<f64>>> {
        let weight = |row: usize| cell(self.weights.as_ref(), row);
        if rows.iter().all(|&row| weight(row).is_none()) {
            return Ok(None);
        }
        let checked = |&row: &usize| match weight(row) {
            None => Err(self.table.missing(row, "weight")),
            Some(weight) => check_weight(weight).map_err(|error| self.table.locate(row, error)),
        };
        let mut weights: Vec<_> = rows.iter().map(checked).collect::<Result<_>>()?;
        if weights.iter().all(|&weight| weight == 0.0) {
            let cause = "every `weight` of this object and epoch is 0";
            return Err(self.table.locate(rows[0], Error::input(cause, WEIGHT_REMEDY)));
        }
        sample::normalise(&mut weights);
        Ok(weights.iter().any(|&weight| weight != weights[0]).then_some(weights))
    }
}

/// In the order of [`Parameter::COLUMNS`].
pub fn parameter_columns(table: &Table) -> Result<Vec<Option<Float64Array>>> {
    Parameter::COLUMNS
        .iter()
        .map(|parameter| table.optional(parameter.name(), Table::number_column))
        .collect()
}

/// The parameters of a stored PDF: a row's values, except for those that the PDF itself holds.
pub fn stored_parameters(
    columns: &[Option<Float64Array>],
    row: usize,
    uncertain: &[Parameter],
) -> Parameters {
    let mut parameters = Parameters::default();
    parameters.uncertain = uncertain.to_vec();
    for (parameter, column) in Parameter::COLUMNS.into_iter().zip(columns) {
        parameters.share(
            parameter,
            cell(column.as_ref(), row).filter(|_| !uncertain.contains(&parameter)),
        );
    }
    parameters
}

/// `object` and `epoch`, once for each component.
pub fn write_keys<'a>(builder: &mut Builder, beliefs: impl Iterator<Item = &'a Belief> + Clone) {
    let rows = beliefs.flat_map(|belief| repeat_n(belief, belief.components()));
    builder
        .texts("object", rows.clone().map(|belief| belief.object.as_str()))
        .epochs(rows.map(|belief| belief.epoch));
}
