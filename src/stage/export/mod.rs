//! `export`: a table to CSV, an OEM, an OPM or a TDM.

mod formats;

use std::path::{Path, PathBuf};

use clap::{ValueEnum, ValueHint};
use serde::Serialize;

use self::formats::Export;
use super::{Context, Kinds, Stage, values};
use crate::{
    astro::{epoch::Epoch, frames::Frame, transform::Converter},
    error::{Error, Result},
    format::options,
    table::{Table, metadata::Kind},
};

const ORIGINATOR: &str = "orbitpipe";

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// Any table for CSV, states for an OEM or an OPM, and observations for a TDM
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    input: PathBuf,
    /// What to write [default: by the output's extension, or CSV on standard output]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Write a CCSDS message in XML, as an output that ends in .xml does
    #[arg(long)]
    xml: bool,
    /// The frame of states, positions, and right ascension and declination: GCRF, EME2000, MOD,
    /// TOD, TEME or ITRF
    #[arg(long, value_parser = options::frame, default_value = "GCRF")]
    frame: Frame,
    /// Put an OEM's or OPM's covariances on radial, transverse and normal axes (RTN)
    #[arg(long)]
    rtn_covariance: bool,
    /// A message's ORIGINATOR
    #[arg(long, value_name = "NAME", default_value = ORIGINATOR)]
    originator: String,
    /// A message's CREATION_DATE [default: its last epoch, so that the same input gives the same
    /// bytes]
    #[arg(long, value_name = "EPOCH", value_parser = values::epoch)]
    creation_date: Option<Epoch>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Format {
    Csv,
    Oem,
    Opm,
    Tdm,
}

impl Format {
    fn extension(self) -> &'static str {
        ["csv", "oem", "opm", "tdm"][self as usize]
    }
}

impl Stage for Args {
    const NAME: &str = "export";
    const READS: Kinds = &[("input", &Kind::ALL)];
    const SECTIONS: &[&str] = &["iers"];
    const PRINTS: bool = true;

    fn text_extension(&self) -> Option<&'static str> {
        Some(if self.xml { "xml" } else { self.format.unwrap_or(Format::Csv).extension() })
    }

    fn input(&self) -> &[PathBuf] {
        std::slice::from_ref(&self.input)
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let table = context.read_any(&self.input).and_then(|table| context.selected(table))?;
        let (format, is_xml) = self.choose(context.output(), &table)?;
        let almanac = context.scenario.almanac();
        let mut job = Export {
            args: self,
            table: &table,
            is_xml,
            converter: Converter::new(&almanac),
            context,
        };
        let (rows, output) = match format {
            Format::Csv => job.csv()?,
            Format::Oem => job.oem()?,
            Format::Opm => job.opm()?,
            Format::Tdm => job.tdm()?,
        };
        context.console.warn_all(almanac.caveat());
        context.summarise([format!(
            "wrote {rows} as {} to {output}",
            format.extension().to_uppercase()
        )]);
        Ok(())
    }
}

impl Args {
    /// With whether it is XML.
    fn choose(&self, output: Option<&Path>, table: &Table) -> Result<(Format, bool)> {
        let name = output
            .filter(|path| path.as_os_str() != "-")
            .and_then(Path::file_name)
            .map(|name| name.to_string_lossy().to_lowercase());
        let is_xml = self.xml || name.as_ref().is_some_and(|name| name.ends_with(".xml"));
        let extension = name
            .as_ref()
            .and_then(|name| name.trim_end_matches(".xml").rsplit_once('.'))
            .map(|parts| parts.1);
        let format = match self
            .format
            .or(extension.and_then(|extension| Format::from_str(extension, true).ok()))
        {
            Some(format) => format,
            None if is_xml => {
                if table.kind() == Some(Kind::Observations) {
                    Format::Tdm
                } else {
                    Format::Oem
                }
            }
            None if name.is_none() => Format::Csv,
            None => {
                return Err(Error::input(
                    "the output's name does not say which format to write",
                    "end it with .csv, .oem, .opm, .tdm or .xml, or give --format",
                ));
            }
        };
        match format {
            Format::Csv if is_xml => {
                Err(Error::input("CSV has no XML form", "use --format oem, opm or tdm"))
            }
            Format::Csv | Format::Tdm if self.rtn_covariance => {
                Err(Error::input("--rtn-covariance is for an OEM or an OPM", "leave it out"))
            }
            Format::Csv if self.creation_date.is_some() || self.originator != ORIGINATOR => {
                let cause = "--originator and --creation-date are for a CCSDS message";
                Err(Error::input(cause, "leave them out"))
            }
            _ => Ok((format, is_xml)),
        }
    }
}
