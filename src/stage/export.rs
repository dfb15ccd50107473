//! `export`: a table to CSV, an OEM, an OPM or a TDM.

use std::path::Path;

use clap::ValueEnum;
use serde::Serialize;

use super::{
    context::Context,
    job::Stage,
    spec::{Port, Spec},
    values,
};
use crate::{
    astro::{epoch::Epoch, frames::Frame, transform::Converter},
    error::{Error, Result},
    format::options,
    scenario::Section,
    study::export::{Export, Settings},
    table::{Table, metadata::Kind},
};

const INPUT: Port = Port::input(
    &Kind::ALL,
    "Any table for CSV, states for an OEM or an OPM, and observations for a TDM",
);

pub const SPEC: Spec = Spec {
    name: "export",
    about: "Write a table as CSV, or as a CCSDS message for other tools",
    example: "fit.parquet -o orbit.oem",
    inputs: &[INPUT],
    outputs: &[Port::output(&[])],
    sections: &[Section::Iers],
    prints: true,
    serial: true,
    ..Spec::USUAL
};

const ORIGINATOR: &str = "orbitpipe";

#[derive(clap::Args, Serialize)]
pub struct Args {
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
    fn text_extension(&self) -> Option<&'static str> {
        Some(if self.xml { "xml" } else { self.format.unwrap_or(Format::Csv).extension() })
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let input = context.open_selected(&context.files.of(INPUT)[0])?;
        let (study, pile) = (context.study, context.pile());
        let (format, is_xml) = self.choose(context.output_file(), &input.header)?;
        let (almanac, mut output) = (study.scenario.almanac(), String::new());
        let mut export = Export {
            settings: Settings {
                frame: self.frame,
                is_xml,
                has_rtn_covariance: self.rtn_covariance,
                originator: &self.originator,
                creation_date: self.creation_date,
            },
            input: &input,
            converter: Converter::new(&almanac),
            study,
            output: &mut |text| context.write_text(text).map(|name| output = name),
        };
        let rows = match format {
            Format::Csv => export.csv(pile)?,
            Format::Oem => export.oem()?,
            Format::Opm => export.opm()?,
            Format::Tdm => export.tdm()?,
        };
        study.warn_all(almanac.caveat());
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
        let name =
            output.and_then(Path::file_name).map(|name| name.to_string_lossy().to_lowercase());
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
