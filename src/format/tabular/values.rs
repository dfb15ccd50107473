//! The numbers of a row, in our units. Where a header states no unit, the values must show it.

use super::{
    header::{Dimension, HOUR_DEG, NUMBERS, RA, Role},
    layout::{Column, Layout},
    number::{Numbers, is_missing, sexagesimal},
};
use crate::{
    error::{Error, Result},
    format::intake::Intake,
    words::quote,
};

pub struct Values {
    numbers: Numbers,
    /// For each of `NUMBERS`, the least and the greatest size of the values that had no unit.
    sizes: [Option<(f64, f64)>; NUMBERS.len()],
}

/// The names by which `--column` would give one of `NUMBERS` its likely units, with ours first.
fn spellings(index: usize) -> [String; 2] {
    let name = if index == 5 { "range_rate" } else { NUMBERS[index].0[0] };
    let units = match NUMBERS[index].1 {
        Dimension::Angle => ["deg", if index == RA { "h" } else { "rad" }],
        Dimension::Speed => ["km_s", "m_s"],
        _ => ["km", "m"],
    };
    units.map(|unit| format!("{name}_{unit}"))
}

fn unclear(column: &Column, index: usize, fault: &str) -> Error {
    let [ours, other] = spellings(index);
    let remedy = format!("put the unit in the header, or give {}", column.choice(&[&ours, &other]));
    Error::input(format!("the column {} {fault}", quote(&column.header)), remedy)
}

impl Values {
    pub fn new(numbers: Numbers) -> Self {
        Self { numbers, sizes: Default::default() }
    }

    /// A plain number, as it stands. `None` if the cell is empty.
    pub fn plain(
        &mut self,
        column: &Column,
        cells: &[&str],
        intake: &mut Intake,
    ) -> Result<Option<f64>> {
        let cell = column.cell(cells);
        match self.numbers.parse(cell, intake.place) {
            _ if cell.is_empty() => Ok(None),
            None if is_missing(cell) => {
                intake.remark(&format!("{} is taken as not measured", quote(cell)));
                Ok(None)
            }
            None => {
                let cause =
                    format!("{} is {}, which is not a number", quote(&column.header), quote(cell));
                Err(Error::input(cause, "write a decimal number, or leave the cell empty"))
            }
            value => Ok(value),
        }
    }

    fn sexagesimal_deg(
        column: &Column,
        index: usize,
        cell: &str,
        intake: &mut Intake,
    ) -> Result<f64> {
        let header = || quote(&column.header);
        let angle = sexagesimal(cell).ok_or_else(|| {
            let cause =
                format!("{} is {}, which is not a number or an angle", header(), quote(cell));
            Error::input(cause, "write a decimal number or 12:34:56.7, or leave the cell empty")
        })?;
        let own = angle.is_hours.map(|is_hours| if is_hours { HOUR_DEG } else { 1.0 });
        let unit_deg = match (own, column.meaning.unit) {
            (Some(own), Some(stated)) if own != stated => {
                let cause = format!(
                    "{} is {}, which is not a number in the header's unit",
                    header(),
                    quote(cell)
                );
                return Err(Error::input(cause, "correct the header or the cell"));
            }
            (Some(unit), _) | (None, Some(unit @ (1.0 | HOUR_DEG))) => unit,
            (None, Some(_)) => {
                return Err(unclear(column, index, "has a sexagesimal angle, and another unit"));
            }
            (None, None) if index != RA => 1.0,
            (None, None) if angle.value >= 24.0 => {
                return Err(unclear(column, index, "has a sexagesimal angle beyond 24 hours"));
            }
            (None, None) => {
                intake.remark(&format!(
                    "sexagesimal right ascensions are taken as hours; {} settles it",
                    column.choice(&["ra_h"])
                ));
                HOUR_DEG
            }
        };
        Ok(angle.value * unit_deg)
    }

    /// A column whose role is a value or a sigma.
    pub fn read(
        &mut self,
        column: &Column,
        cells: &[&str],
        intake: &mut Intake,
    ) -> Result<Option<f64>> {
        let (unit, cell) = (column.meaning.unit, column.cell(cells));
        let Role::Value(index) = column.meaning.role else {
            return Ok(self.plain(column, cells, intake)?.map(|sigma| sigma * unit.unwrap_or(1.0)));
        };
        let is_marked = |c: char| !c.is_ascii_digit() && !"+-−–.,eE".contains(c);
        if NUMBERS[index].1 == Dimension::Angle && cell.contains(is_marked) && !is_missing(cell) {
            return Self::sexagesimal_deg(column, index, cell, intake).map(Some);
        }
        let value = self.plain(column, cells, intake)?;
        if let (Some(value), None) = (value, unit) {
            let (least, greatest) = self.sizes[index].get_or_insert((f64::INFINITY, 0.0));
            (*least, *greatest) = (least.min(value.abs()), greatest.max(value.abs()));
        }
        // Dividing gives the nearest number, where multiplying by a thousandth may not.
        Ok(value.map(
            |value| if unit == Some(1e-3) { value / 1e3 } else { value * unit.unwrap_or(1.0) },
        ))
    }

    /// Refuses a column with no unit whose values, which were taken as in ours, would fit another
    /// too.
    pub fn finish(&self, layout: &Layout, intake: &mut Intake) -> Result<()> {
        self.numbers.finish()?;
        intake.ledger.remarks.extend(self.numbers.doubt());
        for (index, column) in
            (0..NUMBERS.len()).filter_map(|index| Some((index, layout.find(&Role::Value(index))?)))
        {
            let Some((least, greatest)) = self.sizes[index] else { continue };
            let partner_is_radians = || {
                layout
                    .find(&Role::Value(index - 1))
                    .is_some_and(|own| own.meaning.unit == Some(1f64.to_degrees()))
            };
            let (is_shown, ours, other) = match NUMBERS[index].0[0] {
                "ra" => (greatest > 24.0, "degrees", "hours"),
                "az" => (greatest > std::f64::consts::TAU, "degrees", "radians"),
                "dec" | "el" => (!partner_is_radians(), "degrees", "radians"),
                // No satellite is within 100 km of a site, or within 1000 km of the Earth's centre.
                "range" => (
                    greatest < 1e5 || ((1e2..1e5).contains(&least) && greatest < 5e5),
                    "km",
                    "metres",
                ),
                "x" | "y" | "z" => (greatest < 1e6, "km", "metres"),
                "vx" | "vy" | "vz" => (greatest < 15.0, "km/s", "m/s"),
                name if name.starts_with("stereo") => (false, "degrees", "radians"),
                _ => (false, "km/s", "m/s"),
            };
            if !is_shown {
                return Err(unclear(
                    column,
                    index,
                    &format!("has no unit, and its values may be {ours} or {other}"),
                ));
            }
            intake.remark_on_file(&format!(
                "the column {} has no unit, and is taken as {ours}",
                quote(&column.header)
            ));
        }
        Ok(())
    }
}
