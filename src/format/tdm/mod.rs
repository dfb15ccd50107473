//! CCSDS Tracking Data Messages (503.0-B-1 and B-2) in their keyword = value form.

mod metadata;
mod segment;

use serde::Serialize;

use self::{metadata::Metadata, segment::Segment};
use super::Remarks;
use crate::{
    error::{Error, Result, quote},
    sensor::observation::Observation,
};

/// What a two-way range or range rate measures. The standard leaves this to the parties.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum TwoWay {
    /// Half the round trip
    Half,
    /// The whole round trip
    Whole,
}

pub fn is_tdm(text: &str) -> bool {
    let keyword = |line: &str| line.split('=').next().unwrap_or_default().trim().to_uppercase();
    text.lines()
        .take(100)
        .map(keyword)
        .any(|keyword| keyword == "CCSDS_TDM_VERS" || keyword == "META_START")
}

enum Section {
    /// The header, or between two segments.
    Outside,
    Metadata(Metadata),
    BeforeData(Metadata),
    Data(Segment),
}

struct Reader<'a> {
    two_way: Option<TwoWay>,
    remarks: &'a mut Remarks,
    observations: Vec<Observation>,
}

pub fn read(
    text: &str,
    two_way: Option<TwoWay>,
    remarks: &mut Remarks,
) -> Result<Vec<Observation>> {
    let mut reader = Reader { two_way, remarks, observations: Vec::new() };
    let mut section = Section::Outside;
    for (number, line) in (1..).zip(text.lines()) {
        let line = line.trim();
        if !line.is_empty()
            && !line.get(..7).is_some_and(|word| word.eq_ignore_ascii_case("COMMENT"))
        {
            section = reader.read_line(section, line, number)?;
        }
    }
    match section {
        Section::Outside => Ok(reader.observations),
        _ => Err(at_line(
            text.lines().count(),
            Error::input("the file ends before DATA_STOP", "it is cut short; copy it again"),
        )),
    }
}

fn at_line(number: usize, error: Error) -> Error {
    error.at(format!("line {number}"))
}

impl Reader<'_> {
    fn read_line(&mut self, section: Section, line: &str, number: usize) -> Result<Section> {
        const HEADER: [&str; 5] =
            ["CCSDS_TDM_VERS", "CREATION_DATE", "ORIGINATOR", "MESSAGE_ID", "CLASSIFICATION"];
        let (keyword, value) =
            line.split_once('=').map_or((line, None), |(key, value)| (key, Some(value.trim())));
        let keyword = keyword.trim().to_uppercase();
        Ok(match (section, keyword.as_str(), value) {
            (Section::Outside, "META_START", None) => Section::Metadata(Metadata::new(number)),
            (Section::Outside, "CCSDS_TDM_VERS", Some(version))
                if !version.starts_with(['1', '2']) =>
            {
                let cause = format!("this is version {} of the format", quote(version));
                return Err(at_line(number, Error::input(cause, "give a TDM of version 1 or 2")));
            }
            // A time and a value out here is data that has lost its segment.
            (Section::Outside, keyword, Some(_)) if !segment::is_data(keyword) => {
                if !HEADER.contains(&keyword) {
                    self.remarks.add(format!("skipped the unknown keyword {}", quote(keyword)));
                }
                Section::Outside
            }
            (Section::Metadata(metadata), "META_STOP", None) => Section::BeforeData(metadata),
            (Section::Metadata(mut metadata), keyword, Some(value))
                if !segment::is_data(keyword) =>
            {
                metadata.insert(keyword, value, number, self.remarks)?;
                Section::Metadata(metadata)
            }
            (Section::BeforeData(metadata), "DATA_START", None) => {
                Section::Data(Segment::new(metadata)?)
            }
            (Section::Data(segment), "DATA_STOP", None) => {
                self.observations.extend(segment.finish(self.two_way, self.remarks)?);
                Section::Outside
            }
            (Section::Data(mut segment), keyword, Some(value)) => {
                segment
                    .push(keyword, value, number, self.remarks)
                    .map_err(|error| at_line(number, error))?;
                Section::Data(segment)
            }
            (section, ..) => {
                let expected = match section {
                    Section::Outside => "a header keyword or META_START",
                    Section::Metadata(_) => "KEYWORD = value, or META_STOP",
                    Section::BeforeData(_) => "DATA_START",
                    Section::Data(_) => "KEYWORD = time value, or DATA_STOP",
                };
                let cause = format!("{} does not belong here", quote(line));
                return Err(at_line(
                    number,
                    Error::input(cause, format!("this line should be {expected}")),
                ));
            }
        })
    }
}
