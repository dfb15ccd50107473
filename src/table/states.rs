//! The states table: rows that share object and epoch are one belief.

use arrow_array::{
    Array, Float64Array, ListArray, RecordBatch, StringArray,
    builder::{Float64Builder, ListBuilder, StringBuilder},
    cast::AsArray,
    types::Float64Type,
};
use arrow_schema::DataType;
use nalgebra::DMatrix;

use super::{
    Table,
    builder::Builder,
    columns::{cell, check_number},
    grouping::{self, Groups},
    metadata::Kind,
};
use crate::{
    astro::State,
    belief::Belief,
    body::{Parameter, Parameters},
    error::{Error, Result, quote, suggest},
    math::{sample, square_root},
};

/// A warning about the columns that [`read`] passes over.
pub fn unknown_columns(table: &Table) -> Option<String> {
    let others = ["frame", "weight", "covariance", "covariance_names"];
    table.unknown_columns(
        &[&State::NAMES[..], &Parameter::ALL.map(Parameter::name), &others].concat(),
    )
}

/// Sorted by object and epoch.
pub fn read(table: &Table) -> Result<Vec<Belief>> {
    table.expect(&[Kind::States])?;
    let columns = Columns::of(table)?;
    let groups = Groups::of(table)?;
    groups.iter().map(|rows| columns.belief(&groups, rows)).collect()
}

pub(super) struct Columns<'a> {
    table: &'a Table,
    state: Vec<Float64Array>,
    parameters: Vec<Option<Float64Array>>,
    covariance: Option<ListArray>,
    covariance_names: Option<ListArray>,
}

impl<'a> Columns<'a> {
    pub fn of(table: &'a Table) -> Result<Self> {
        let frames = table
            .optional("frame", Table::text_column)?
            .unwrap_or_else(|| StringArray::new_null(0));
        if let Some(row) = frames
            .iter()
            .position(|frame| frame.is_some_and(|name| !name.eq_ignore_ascii_case("GCRF")))
        {
            let cause =
                format!("the frame is {}, and states must be in GCRF", quote(frames.value(row)));
            let remedy = "convert them, or give the state in a scenario, whose `frame` key does";
            return Err(table.locate(row, Error::input(cause, remedy)));
        }
        let columns = Self {
            table,
            state: State::NAMES
                .iter()
                .map(|name| table.required_numbers(name))
                .collect::<Result<_>>()?,
            parameters: grouping::parameter_columns(table)?,
            covariance: table
                .optional("covariance", |table, name| table.list_column(name, DataType::Float64))?,
            covariance_names: table.optional("covariance_names", |table, name| {
                table.list_column(name, DataType::Utf8)
            })?,
        };
        columns.check_speeds()?;
        Ok(columns)
    }

    /// Metres per second in a column of kilometres is the commonest mistake of units.
    fn check_speeds(&self) -> Result<()> {
        const FASTEST_KM_S: f64 = 300.0;
        for (name, column) in State::NAMES.iter().zip(&self.state).skip(3) {
            if let Some(row) = column.values().iter().position(|speed| speed.abs() > FASTEST_KM_S) {
                let cause = format!("`{name}` is {}, far beyond any orbit", column.value(row));
                return Err(self
                    .table
                    .locate(row, Error::input(cause, "use kilometres, not metres")));
            }
        }
        Ok(())
    }

    pub fn belief(&self, groups: &Groups, rows: &[usize]) -> Result<Belief> {
        let mut named = Vec::new();
        if self.covariance_names.is_some() {
            for &row in rows {
                named.extend(
                    self.covariance_parameters(row)
                        .map_err(|error| self.table.locate(row, error))?,
                );
            }
        }
        let mut parameters = Parameters::default();
        let mut columns: Vec<_> = self.state.iter().collect();
        for (parameter, column) in Parameter::ALL.into_iter().zip(&self.parameters) {
            let value = |row: usize| cell(column.as_ref(), row);
            if !named.contains(&parameter) && rows.iter().all(|&row| value(row) == value(rows[0])) {
                // A draw of an uncertain parameter may be negative, but not a fixed value.
                if value(rows[0]).is_some_and(|value| value < 0.0) {
                    let cause = format!("`{}` is negative", parameter.name());
                    return Err(self.table.locate(rows[0], Error::input(cause, "correct it")));
                }
                parameters.share(parameter, value(rows[0]));
            } else if let Some(&row) = rows.iter().find(|&&row| value(row).is_none()) {
                return Err(self.table.missing(row, parameter.name()));
            } else {
                parameters.uncertain.push(parameter);
                columns.extend(column);
            }
        }
        let mut roots = Vec::new();
        if rows.iter().any(|&row| cell(self.covariance.as_ref(), row).is_some()) {
            for &row in rows {
                roots.push(
                    self.root(row, &parameters.uncertain)
                        .map_err(|error| self.table.locate(row, error))?,
                );
            }
        }
        Ok(Belief { roots, ..groups.belief(rows, parameters, &columns)? })
    }

    /// The parameters that follow position and velocity in a row's covariance.
    fn covariance_parameters(&self, row: usize) -> Result<Vec<Parameter>> {
        let Some(names) = cell(self.covariance_names.as_ref(), row) else { return Ok(Vec::new()) };
        let mut parameters = Vec::new();
        for name in names.as_string::<i32>().iter().map(Option::unwrap_or_default) {
            let parameter =
                Parameter::from_name(name).filter(|parameter| !parameters.contains(parameter));
            parameters.push(parameter.ok_or_else(|| {
                let cause = format!(
                    "`covariance_names` has {}, which is repeated or not a parameter",
                    quote(name)
                );
                Error::input(cause, suggest(name, &Parameter::ALL.map(Parameter::name)))
            })?);
        }
        Ok(parameters)
    }

    /// A factor of a row's covariance, over position, velocity and the `uncertain` parameters.
    fn root(&self, row: usize, uncertain: &[Parameter]) -> Result<DMatrix<f64>> {
        let mut covariance = DMatrix::zeros(6 + uncertain.len(), 6 + uncertain.len());
        let Some(values) = cell(self.covariance.as_ref(), row) else { return Ok(covariance) };
        let position =
            |parameter| 6 + uncertain.iter().take_while(|&&other| other != parameter).count();
        let places: Vec<_> =
            (0..6).chain(self.covariance_parameters(row)?.into_iter().map(position)).collect();
        let size = places.len();
        if values.len() != size * size {
            let cause = format!(
                "`covariance` has {} numbers, where {size} × {size} are needed",
                values.len()
            );
            return Err(Error::input(
                cause,
                "write the whole matrix, and list any extra rows in `covariance_names`",
            ));
        }
        for (index, value) in values.as_primitive::<Float64Type>().iter().enumerate() {
            covariance[(places[index / size], places[index % size])] =
                check_number("covariance", value.unwrap_or(f64::NAN))?;
        }
        square_root::factor(&covariance).ok_or_else(|| {
            Error::input(
                "`covariance` is not symmetric and positive semidefinite",
                "check its order and its units",
            )
        })
    }
}

/// `beliefs` are sorted by object and epoch.
pub fn to_batch(beliefs: &[Belief]) -> RecordBatch {
    let mut builder = Builder::default();
    grouping::write_keys(&mut builder, beliefs.iter());
    write_components(&mut builder, beliefs.iter());
    if beliefs.iter().any(|belief| !belief.roots.is_empty()) {
        write_covariances(&mut builder, beliefs);
    }
    builder.finish()
}

/// The state, the parameters and the weight of each.
pub(super) fn write_components<'a>(
    builder: &mut Builder,
    beliefs: impl Iterator<Item = &'a Belief> + Clone,
) {
    let rows = beliefs.clone().map(Belief::components).sum();
    for (index, name) in State::NAMES.iter().enumerate() {
        let mut values = Vec::with_capacity(rows);
        beliefs.clone().for_each(|belief| {
            values.extend(sample::points(&belief.means).map(|point| point[index]))
        });
        builder.column(name, Float64Array::from(values));
    }
    for parameter in Parameter::ALL {
        if beliefs.clone().any(|belief| belief.parameters.has(parameter)) {
            let values = beliefs.clone().flat_map(|belief| {
                sample::points(&belief.means)
                    .map(move |point| belief.parameters.given(parameter, point))
            });
            builder.optional_numbers(parameter.name(), values);
        }
    }
    if beliefs.clone().any(|belief| belief.weights.is_some()) {
        builder.numbers("weight", beliefs.flat_map(Belief::weights));
    }
}

fn write_covariances(builder: &mut Builder, beliefs: &[Belief]) {
    let mut covariances = ListBuilder::new(Float64Builder::new());
    let mut names = ListBuilder::new(StringBuilder::new());
    for belief in beliefs {
        for root in (0..belief.components()).map(|component| belief.roots.get(component)) {
            if let Some(root) = root {
                covariances.values().append_slice((root * root.transpose()).as_slice());
            }
            covariances.append(root.is_some());
            let extra = &belief.parameters.uncertain;
            let listed = root.is_some() && !extra.is_empty();
            names.append_option(
                listed.then(|| extra.iter().map(|parameter| Some(parameter.name()))),
            );
        }
    }
    builder.column("covariance", covariances.finish()).optional("covariance_names", names.finish());
}
