//! Files that people and other programs write, one module per format.

pub mod ccsds;
mod detect;
mod fixed_width;
pub mod iers;
pub mod intake;
mod iod;
mod mmt9;
mod mpc;
pub mod obj;
pub mod options;
pub mod remarks;
pub mod sites;
pub mod source;
mod sp3;
pub mod tabular;
#[cfg(test)]
mod tests;
pub mod text;
pub mod tle;
pub mod toml_file;
pub mod toml_layers;

use std::path::Path;

use self::{
    intake::Intake,
    options::{As, Format, Options},
    source::Source,
    text::Text,
};
use crate::error::{Error, Result};

/// Passes the records of a file of observations or orbits to the `intake`.
pub fn read(source: &mut Source, intake: &mut Intake) -> Result<()> {
    let asked = intake.options.format;
    if let Some(format) = detect::binary(source.start())? {
        options::confirm(asked, format)?;
        intake.format = Some(format);
        return match format {
            Format::Xlsx => tabular::xlsx::read(source.copy()?, intake),
            _ => tabular::arrow::read(source.copy()?, intake),
        };
    }
    let mut text = Text::new(source, intake.options.encoding())?;
    let outcome = read_text(&mut text, intake);
    intake.ledger.remarks.extend(text.guess.take());
    text.fault().map_or(outcome, Err)
}

/// What a file holds, if its format alone says so. Its faults are left for [`read`] to find.
pub fn holds(path: &Path, options: &Options) -> Option<As> {
    let mut source = path.is_file().then(|| Source::open(path).ok())??;
    detect::binary(source.start()).ok()?.is_none().then_some(())?;
    let text = Text::new(&mut source, options.encoding()).ok()?;
    match options.format.or_else(|| detect::text(text.head(), options).ok())? {
        Format::Tdm | Format::Mpc | Format::Mmt9 => Some(As::Observations),
        Format::Oem | Format::Opm | Format::Omm | Format::Sp3 => Some(As::States),
        // One file may hold both IOD lines and TLEs.
        Format::Iod | Format::Tle | Format::Csv | Format::Json | Format::Xlsx | Format::Parquet => {
            None
        }
    }
}

fn read_text(text: &mut Text, intake: &mut Intake) -> Result<()> {
    let format = match intake.options.format {
        _ if text.is_blank() => {
            return Err(Error::input("the file is empty", "check the step that made it"));
        }
        Some(format) => format,
        None => detect::text(text.head(), intake.options)?,
    };
    intake.format = Some(format);
    match format {
        Format::Tdm | Format::Oem | Format::Opm | Format::Omm => ccsds::read(text, intake),
        Format::Iod => iod::read(text, intake),
        Format::Mpc => mpc::read(text, intake),
        Format::Mmt9 => mmt9::read(text, intake),
        Format::Tle => tle::read(text, intake),
        Format::Sp3 => sp3::read(text, intake),
        Format::Csv => tabular::csv::read(text, intake),
        Format::Json => tabular::json::read(text, intake),
        Format::Xlsx | Format::Parquet => Err(options::mismatch(format, "text")),
    }
}
