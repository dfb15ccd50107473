//! The states table: rows that share object and epoch are one belief.

mod frame;
mod write;

use std::{collections::BTreeSet, sync::Arc};

use arrow_array::{Array, Float64Array, ListArray, StringArray, cast::AsArray, types::Float64Type};
use arrow_schema::DataType;
use nalgebra::DMatrix;

pub(super) use self::write::write_components;
use self::{frame::Frames, write::MADE_FROM};
pub use self::{
    frame::{ORIGIN, is_hill},
    write::{to_batch, to_relative_batch},
};
pub use super::grouping::check_weight;
use super::{
    Table, attitude,
    columns::{cell, check_number},
    grouping::{self, Groups},
    metadata::Kind,
};
use crate::{
    astro::{FASTEST_KM_S, State},
    belief::{Belief, Stretch},
    body::{Parameter, Parameters, attitude::from_error_angles, material},
    bounded::LARGEST,
    error::{Error, Result},
    math::{sample, square_root},
    sensor::bias,
    words::{quote, suggest},
};

/// The columns beside the keys, the frame and the six values that hold no number.
pub const TEXT_COLUMNS: [&str; 3] = ["covariance", "covariance_names", MADE_FROM];

/// A sensor's bias or a reflectance, whose name holds a user's text.
pub fn is_named_column(name: &str) -> bool {
    [bias::COLUMN_PREFIX, material::COLUMN_PREFIX].iter().any(|prefix| name.starts_with(prefix))
}

fn named_columns(table: &Table) -> Vec<&str> {
    table.columns().into_iter().filter(|name| is_named_column(name)).collect()
}

/// Those of fixed name, beside the keys, the frame and the six values.
pub fn further_columns() -> Vec<&'static str> {
    let parameters = Parameter::COLUMNS.map(Parameter::name);
    [&attitude::COLUMNS[..], &parameters, &["weight"], &ORIGIN, &TEXT_COLUMNS].concat()
}

/// A warning about the columns that [`read`] passes over.
pub fn unknown_columns(table: &Table) -> Option<String> {
    table.unknown_columns(
        &[&State::NAMES[..], &["frame"], &further_columns(), &named_columns(table)].concat(),
    )
}

/// Whether its rows are in the Hill frame of another orbit.
pub fn is_relative(table: &Table) -> Result<bool> {
    Ok(matches!(&table.distinct("frame")?[..], [frame] if is_hill(frame)))
}

/// Whether its rows say where their Hill frame is.
pub fn has_origin(table: &Table) -> bool {
    table.has(ORIGIN[0])
}

/// In GCRF, sorted by object and epoch.
pub fn read(table: &Table) -> Result<Vec<Belief>> {
    read_by(table, Columns::belief)
}

/// The same, each in the frame of its rows.
pub fn read_as_stated(table: &Table) -> Result<Vec<Belief>> {
    read_by(table, Columns::as_stated)
}

fn read_by<'a>(
    table: &'a Table,
    belief: impl Fn(&Columns<'a>, &Groups, &[usize]) -> Result<Belief>,
) -> Result<Vec<Belief>> {
    table.expect(&[Kind::States])?;
    let (columns, groups) = (Columns::of(table)?, Groups::of(table)?);
    groups.iter().map(|rows| belief(&columns, &groups, rows)).collect()
}

/// Metres per second in place of kilometres is the commonest mistake of units.
pub fn check_speed(name: &str, speed_km_s: f64) -> Result<()> {
    if speed_km_s.abs() <= FASTEST_KM_S {
        return Ok(());
    }
    Err(Error::input(
        format!("`{name}` is {speed_km_s}, far beyond any orbit"),
        "use kilometres, not metres",
    ))
}

/// Refuses a belief that [`read`] would refuse, so that none is written.
pub fn check_writable(belief: &Belief) -> Result<()> {
    let is_usable = |value: &f64| value.abs() < LARGEST;
    let is_slow = |point: &[f64]| point[3..6].iter().all(|speed| speed.abs() <= FASTEST_KM_S);
    // The error angles of an attitude are written in degrees, so there must be room to spare.
    let is_narrow = |root: &DMatrix<f64>| is_usable(&(1e6 * root.norm_squared()));
    let has_weight = |weights: &Vec<f64>| {
        weights.iter().all(|weight| (0.0..LARGEST).contains(weight))
            && weights.iter().any(|&one| one > 0.0)
    };
    let cause = if !belief.means.as_slice().iter().all(is_usable)
        || !belief.weights.iter().all(has_weight)
    {
        "has a number that is not usable".to_owned()
    } else if !sample::points(&belief.means).all(is_slow) {
        format!("is faster than {FASTEST_KM_S} km/s, far beyond any orbit")
    } else if !belief.roots.iter().all(is_narrow) {
        "has a covariance that has grown beyond use".to_owned()
    } else {
        return Ok(());
    };
    let cause = format!("its state at {} {cause}", belief.epoch);
    let remedy = "check its prior, its sigmas and their units";
    Err(Error::failure(cause, remedy).at(format!("object {}", quote(&belief.object))))
}

pub fn check_covariance_length(numbers: usize, size: usize) -> Result<()> {
    if numbers == size * size {
        return Ok(());
    }
    Err(Error::input(
        format!("`covariance` has {numbers} numbers, where {size} × {size} are needed"),
        "write the whole matrix, and list any extra rows in `covariance_names`",
    ))
}

pub(super) struct Columns<'a> {
    table: &'a Table,
    frames: Frames<'a>,
    state: Vec<Float64Array>,
    parameters: Vec<Option<Float64Array>>,
    attitude: Vec<Float64Array>,
    named: Vec<(Arc<str>, Float64Array)>,
    covariance: Option<ListArray>,
    covariance_names: Option<ListArray>,
    made_from: Option<StringArray>,
}

impl<'a> Columns<'a> {
    pub fn of(table: &'a Table) -> Result<Self> {
        let columns = Self {
            table,
            frames: Frames::of(table)?,
            state: State::NAMES
                .iter()
                .map(|name| table.required_numbers(name))
                .collect::<Result<_>>()?,
            parameters: grouping::parameter_columns(table)?,
            attitude: attitude::read(table)?,
            named: named_columns(table)
                .into_iter()
                .map(|name| Ok((name.into(), table.number_column(name)?)))
                .collect::<Result<_>>()?,
            made_from: table.optional(MADE_FROM, Table::text_column)?,
            covariance: table
                .optional("covariance", |table, name| table.list_column(name, DataType::Float64))?,
            covariance_names: table.optional("covariance_names", |table, name| {
                table.list_column(name, DataType::Utf8)
            })?,
        };
        columns.check_speeds()?;
        Ok(columns)
    }

    fn check_speeds(&self) -> Result<()> {
        for (name, column) in State::NAMES.iter().zip(&self.state).skip(3) {
            for (row, &speed_km_s) in column.values().iter().enumerate() {
                check_speed(name, speed_km_s).map_err(|error| self.table.locate(row, error))?;
            }
        }
        Ok(())
    }

    /// In GCRF.
    pub fn belief(&self, groups: &Groups, rows: &[usize]) -> Result<Belief> {
        let mut belief = self.as_stated(groups, rows)?;
        self.frames.hill(rows)?.inspect(|frame| belief.make_inertial(frame));
        Ok(belief)
    }

    fn as_stated(&self, groups: &Groups, rows: &[usize]) -> Result<Belief> {
        let (parameters, columns) = self.parameters(rows)?;
        let mut roots = Vec::new();
        if rows.iter().any(|&row| cell(self.covariance.as_ref(), row).is_some()) {
            let names: Vec<_> = parameters.row_names().collect();
            for &row in rows {
                roots.push(self.root(row, &names).map_err(|error| self.table.locate(row, error))?);
            }
        }
        let made_from = self.stretches(rows)?.map(Arc::new);
        let mut belief = Belief { roots, made_from, ..groups.belief(rows, parameters, &columns)? };
        if let Some(row) = belief.parameters.attitude_row() {
            belief.parameters.align(&mut belief.means, usize::MAX);
            for (root, mean) in belief.roots.iter_mut().zip(sample::points(&belief.means)) {
                from_error_angles(root, row, mean);
                *root = square_root::triangularise(&[root]);
            }
        }
        Ok(belief)
    }

    /// With the column of each row of the points.
    fn parameters(&self, rows: &[usize]) -> Result<(Parameters, Vec<&Float64Array>)> {
        let mut named = BTreeSet::new();
        if self.covariance_names.is_some() {
            for &row in rows {
                named.extend(
                    self.covariance_names(row).map_err(|error| self.table.locate(row, error))?,
                );
            }
        }
        let varies = |parameter: Parameter| {
            let index = Parameter::COLUMNS.partition_point(|&other| other < parameter);
            let differs = |column: &Float64Array| {
                rows.iter().any(|&row| cell(Some(column), row) != cell(Some(column), rows[0]))
            };
            named.contains(parameter.name()) || self.parameters[index].as_ref().is_some_and(differs)
        };
        let whole = |name: &str, column: Option<&Float64Array>| {
            let gap = rows.iter().find(|&&row| cell(column, row).is_none());
            gap.map_or(Ok(()), |&row| Err(self.table.missing(row, name)))
        };
        let (mut parameters, mut columns) = (Parameters::default(), Vec::from_iter(&self.state));
        let each = Parameter::COLUMNS.into_iter().zip(&self.parameters);
        let has_any = !named.is_empty() || self.parameters.iter().any(Option::is_some);
        for (parameter, column) in each.filter(|_| has_any) {
            let rate_varies = matches!(parameter, Parameter::Acceleration(axis) if varies(Parameter::AccelerationRate(axis)));
            if varies(parameter) || rate_varies {
                whole(parameter.name(), column.as_ref())?;
                parameters.uncertain.push(parameter);
                columns.extend(column);
            } else if let Some(value) = cell(column.as_ref(), rows[0]) {
                // A draw of an uncertain parameter may be negative, but not a fixed value.
                if value < 0.0 && Parameter::SURFACE.contains(&parameter) {
                    let cause = format!("`{}` is negative", parameter.name());
                    return Err(self.table.locate(rows[0], Error::input(cause, "correct it")));
                }
                parameters.share(parameter, Some(value));
            }
        }
        let has_attitude = rows.iter().any(|&row| cell(self.attitude.first(), row).is_some());
        if has_attitude || Parameter::ATTITUDE.iter().any(|row| named.contains(row.name())) {
            whole(attitude::COLUMNS[0], self.attitude.first())?;
            parameters.uncertain.extend(Parameter::ATTITUDE);
            columns.extend(&self.attitude);
        }
        for (name, column) in &self.named {
            if named.contains(&**name) || rows.iter().any(|&row| column.is_valid(row)) {
                whole(name, Some(column))?;
                parameters.named.push(name.clone());
                columns.push(column);
            }
        }
        Ok((parameters, columns))
    }

    fn stretches(&self, rows: &[usize]) -> Result<Option<Vec<Stretch>>> {
        let Some(column) = &self.made_from else { return Ok(None) };
        let Some(&row) = rows.iter().find(|&&row| column.is_valid(row)) else { return Ok(None) };
        serde_json::from_str(column.value(row)).map_err(|error| {
            let cause = format!("`{MADE_FROM}` is damaged: {error}");
            self.table
                .locate(row, Error::input(cause, "make the table again, or remove the column"))
        })
    }

    /// What follows position and velocity in a row's covariance.
    fn covariance_names(&self, row: usize) -> Result<Vec<&str>> {
        let Some(names) = cell(self.covariance_names.as_ref(), row) else { return Ok(Vec::new()) };
        let mut known = Vec::from_iter(Parameter::all().map(Parameter::name));
        known.extend(self.named.iter().map(|(name, _)| &**name));
        let mut listed = Vec::new();
        for name in names.as_string::<i32>().iter().map(Option::unwrap_or_default) {
            let found = known.iter().find(|&&known| known == name && !listed.contains(&known));
            listed.push(*found.ok_or_else(|| {
                let cause = format!(
                    "`covariance_names` has {}, which is repeated or not a parameter",
                    quote(name)
                );
                Error::input(cause, suggest(name, &known))
            })?);
        }
        Ok(listed)
    }

    /// A factor of a row's covariance, over position, velocity and the rows with these `names`.
    fn root(&self, row: usize, names: &[&str]) -> Result<DMatrix<f64>> {
        let mut covariance = DMatrix::zeros(6 + names.len(), 6 + names.len());
        let Some(values) = cell(self.covariance.as_ref(), row) else { return Ok(covariance) };
        let position = |name| 6 + names.iter().take_while(|&&other| other != name).count();
        let places: Vec<_> =
            (0..6).chain(self.covariance_names(row)?.into_iter().map(position)).collect();
        let size = places.len();
        check_covariance_length(values.len(), size)?;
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
