//! The frame of a row: GCRF, or the Hill frame of the inertial state in its `origin_` columns.

use arrow_array::{Float64Array, StringArray};

use crate::{
    astro::{
        EARTH_RADIUS_KM, State,
        hill::{self, Hill},
    },
    error::{Error, Result},
    table::{Table, columns::cell},
    words::quote,
};

pub const ORIGIN: [&str; 6] = [
    "origin_x_km",
    "origin_y_km",
    "origin_z_km",
    "origin_vx_km_s",
    "origin_vy_km_s",
    "origin_vz_km_s",
];

pub fn is_hill(name: &str) -> bool {
    name.eq_ignore_ascii_case(hill::NAME)
}

pub(super) struct Frames<'a> {
    table: &'a Table,
    names: Option<StringArray>,
    origin: Vec<Option<Float64Array>>,
}

impl<'a> Frames<'a> {
    pub fn of(table: &'a Table) -> Result<Self> {
        let names = table.optional("frame", Table::text_column)?;
        let is_other = |name: &str| !name.eq_ignore_ascii_case("GCRF") && !is_hill(name);
        let mut rows = names.iter().flatten().enumerate();
        if let Some((row, Some(name))) = rows.find(|(_, name)| name.is_some_and(is_other)) {
            let cause = format!("the frame is {}, and states must be in GCRF or Hill", quote(name));
            let remedy = "pass the table through `orbitpipe ingest`, which converts them";
            return Err(table.locate(row, Error::input(cause, remedy)));
        }
        let origin = ORIGIN.iter().map(|name| table.optional(name, Table::number_column));
        Ok(Self { table, names, origin: origin.collect::<Result<_>>()? })
    }

    /// That of one belief's rows, unless it is GCRF.
    pub fn hill(&self, rows: &[usize]) -> Result<Option<Hill>> {
        if self.names.is_none() && self.origin[0].is_none() {
            return Ok(None);
        }
        let origin = self.origin(rows[0])?;
        for &row in &rows[1..] {
            if self.origin(row)? != origin {
                let cause =
                    "its frame or origin is not that of the object's other rows at this epoch";
                return Err(self
                    .table
                    .locate(row, Error::input(cause, "give them all in one frame")));
            }
        }
        Ok(origin.map(Hill::about))
    }

    fn origin(&self, row: usize) -> Result<Option<State>> {
        if !cell(self.names.as_ref(), row).is_some_and(is_hill) {
            let cause = "it has an origin, and its frame is not `Hill`";
            let stray = |_| {
                Err(self
                    .table
                    .locate(row, Error::input(cause, "fill in `frame`, or remove the origin")))
            };
            return cell(self.origin[0].as_ref(), row).map_or(Ok(None), stray);
        }
        let refusal = |cause: String| {
            let remedy = "give the GCRF state of the frame's spacecraft, in \
                `origin_x_km` to `origin_vz_km_s`";
            self.table.locate(row, Error::input(cause, remedy))
        };
        let mut values = [0.0; 6];
        for ((value, column), name) in values.iter_mut().zip(&self.origin).zip(ORIGIN) {
            *value = cell(column.as_ref(), row)
                .ok_or_else(|| refusal(format!("the frame `Hill` needs `{name}`")))?;
        }
        let origin = State::from_slice(&values);
        match origin.is_plausible() && origin.position_km.norm() > 0.99 * EARTH_RADIUS_KM {
            true => Ok(Some(origin)),
            false => Err(refusal("the origin of its Hill frame is on no orbit".into())),
        }
    }
}
