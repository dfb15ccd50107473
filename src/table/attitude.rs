//! The attitude columns of a states table.

use arrow_array::Float64Array;

use super::{Table, builder::Builder, columns::cell};
use crate::{
    belief::Belief,
    body::attitude::{Attitude, ROWS, unit_quaternion},
    bounded::Rate,
    error::{Error, Result},
    math::sample,
};

pub const COLUMNS: [&str; 7] = ["qx", "qy", "qz", "qw", "wx_deg_s", "wy_deg_s", "wz_deg_s"];

/// The rows of a point, as columns. Empty if the table has no attitude.
pub fn read(table: &Table) -> Result<Vec<Float64Array>> {
    if !COLUMNS.iter().any(|name| table.has(name)) {
        return Ok(Vec::new());
    }
    let columns =
        COLUMNS.iter().map(|name| table.number_column(name)).collect::<Result<Vec<_>>>()?;
    let attitude = |row: usize| {
        let cells: [_; 7] = std::array::from_fn(|index| cell(Some(&columns[index]), row));
        match cells.iter().position(Option::is_none) {
            Some(_) if cells == [None; 7] => return Ok(None),
            Some(index) => return Err(table.missing(row, COLUMNS[index])),
            None => {}
        }
        let [x, y, z, w, rates @ ..] = cells.map(Option::unwrap_or_default);
        let orientation =
            unit_quaternion([x, y, z, w]).map_err(|error| table.locate(row, error))?;
        if rates.iter().any(|&rate| Rate::try_from(rate).is_err()) {
            let error =
                Error::input("a body rate is beyond any spacecraft's", "use degrees per second");
            return Err(table.locate(row, error));
        }
        Ok(Some(Attitude { orientation, rate_rad_s: rates.map(f64::to_radians).into() }.to_array()))
    };
    let values = (0..table.rows()).map(attitude).collect::<Result<Vec<_>>>()?;
    Ok((0..ROWS)
        .map(|index| values.iter().map(|row| row.map(|row| row[index])).collect())
        .collect())
}

/// Each quaternion has a scalar of 0 or more.
pub fn write<'a>(builder: &mut Builder, beliefs: impl Iterator<Item = &'a Belief> + Clone) {
    if beliefs.clone().all(|belief| belief.parameters.attitude_row().is_none()) {
        return;
    }
    let cells = |values: &[f64]| {
        let quaternion = Attitude::from_slice(values).orientation.coords;
        let [x, y, z, w] = (quaternion * quaternion.w.signum()).into();
        [x, y, z, w, values[3], values[4], values[5]]
    };
    let rows = Vec::from_iter(beliefs.flat_map(|belief| {
        let row = belief.parameters.attitude_row();
        sample::points(&belief.means).map(move |point| row.map(|row| cells(&point[row..])))
    }));
    for (index, name) in COLUMNS.iter().enumerate() {
        builder.optional_numbers(name, rows.iter().map(|row| row.map(|row| row[index])));
    }
}
