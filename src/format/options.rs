//! What a user can say about files that do not say it themselves.

use clap::ValueEnum;
use encoding_rs::Encoding;
use serde::Serialize;

use super::tabular::header;
use crate::{
    astro::frames::Frame,
    bounded::Positive,
    error::{self, Error},
};

#[derive(Default, clap::Args, Serialize)]
pub struct Options {
    /// The files' format [default: detected from their content]
    #[arg(long, ignore_case = true)]
    pub format: Option<Format>,
    /// What the rows become; states as observations are position fixes [default: what they are]
    #[arg(id = "as", long = "as", value_name = "KIND")]
    #[serde(rename = "as")]
    pub kind: Option<As>,
    /// Set or replace the object's name
    #[arg(long)]
    pub name: Option<String>,
    /// Set or replace the sensor's name
    #[arg(long, value_name = "NAME")]
    pub sensor_name: Option<String>,
    /// Count a bad record and go on, in place of stopping
    #[arg(long)]
    pub skip_bad: bool,
    /// The code page of text that is not Unicode, such as windows-1252 [default: guessed, with a
    /// warning]
    #[arg(long, value_name = "NAME", value_parser = encoding_name)]
    pub encoding: Option<String>,
    /// Read a column, by its header or its number, as NAME: ra_h=RA, range_m=Dist, mjd=1; may be
    /// repeated
    #[arg(long, value_name = "NAME=HEADER", value_parser = header::mapping, help_heading = "Tables")]
    pub column: Vec<(String, String)>,
    /// The order of dates such as 01/02/2025
    #[arg(long, value_name = "ORDER", help_heading = "Tables")]
    pub date_order: Option<DateOrder>,
    /// The mark before the decimals, in numbers such as 1,234
    #[arg(long, value_name = "MARK", help_heading = "Tables")]
    pub decimal_mark: Option<DecimalMark>,
    /// The frame of rows that name none: GCRF, EME2000, MOD, TOD, TEME or ITRF [default: GCRF]
    #[arg(long, value_parser = frame, help_heading = "Tables")]
    pub frame: Option<Frame>,
    /// Read only this sheet of a workbook [default: all that are not hidden]
    #[arg(long, value_name = "NAME", help_heading = "Tables")]
    pub sheet: Option<String>,
    /// What two-way ranges and range rates measure [default: half if in km, whole if in s or RU]
    #[arg(long, value_name = "PART", help_heading = "TDM")]
    pub two_way: Option<TwoWay>,
    /// The length of a range unit (RU)
    #[arg(long, value_name = "KM", help_heading = "TDM")]
    pub range_unit_km: Option<Positive>,
    /// Resolve ranges that are ambiguous by a modulus to the value nearest this
    #[arg(long, value_name = "KM", help_heading = "TDM")]
    pub range_near_km: Option<Positive>,
    /// Read a TLE whose checksum is wrong, with a warning
    #[arg(long, help_heading = "TLE")]
    pub ignore_checksums: bool,
}

pub fn mismatch(asked: Format, found: &str) -> Error {
    Error::input(format!("it is {found}, and --format says {}", asked.name()), "leave --format out")
}

pub fn confirm(asked: Option<Format>, found: Format) -> error::Result<()> {
    asked.filter(|&asked| asked != found).map_or(Ok(()), |asked| Err(mismatch(asked, found.name())))
}

impl Options {
    pub fn encoding(&self) -> Option<&'static Encoding> {
        Encoding::for_label(self.encoding.as_ref()?.as_bytes())
    }
}

fn encoding_name(label: &str) -> Result<String, &'static str> {
    let encoding = Encoding::for_label_no_replacement(label.as_bytes());
    encoding
        .map(|encoding| encoding.name().to_owned())
        .ok_or("use a name such as utf-8, windows-1252, macintosh or shift_jis")
}

pub fn frame(name: &str) -> Result<Frame, &'static str> {
    Frame::from_name(name).ok_or(Frame::CHOICE)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    Tdm,
    Oem,
    Opm,
    Omm,
    Iod,
    #[value(alias = "mpc80")]
    Mpc,
    Mmt9,
    Tle,
    Sp3,
    #[value(alias = "tsv")]
    Csv,
    Xlsx,
    #[value(alias = "jsonl")]
    Json,
    #[value(alias = "arrow")]
    Parquet,
}

impl Format {
    pub fn name(self) -> &'static str {
        [
            "TDM",
            "OEM",
            "OPM",
            "OMM",
            "IOD",
            "MPC",
            "MMT-9",
            "TLE",
            "SP3",
            "CSV",
            "xlsx",
            "JSON",
            "Parquet or Arrow",
        ][self as usize]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum As {
    Observations,
    States,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    /// Day, month, year
    Dmy,
    /// Month, day, year
    Mdy,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum DecimalMark {
    Point,
    Comma,
}

/// What a two-way range or range rate measures. The standard leaves this to the parties.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum TwoWay {
    /// Half the round trip
    Half,
    /// The whole round trip
    Whole,
}
