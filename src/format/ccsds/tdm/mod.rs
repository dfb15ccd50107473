//! Tracking Data Messages (503.0-B-1 and B-2).

mod link;
mod meaning;
mod segment;

use self::{meaning::Meaning, segment::Segment};
use super::{
    IN_BAD_SEGMENT, Item, Message, cut_short,
    fields::{Fields, skip_keyword},
    outside_metadata,
};
use crate::{
    error::{Error, Result},
    format::intake::Intake,
    words::quote,
};

/// Keywords that change the meaning of the data that is read. A `_n` at the end is left off.
#[rustfmt::skip]
const MEANINGFUL: [&str; 19] = [
    "TIME_SYSTEM", "PARTICIPANT", "MODE", "PATH", "TIMETAG_REF", "ANGLE_TYPE", "REFERENCE_FRAME",
    "RANGE_UNITS", "RANGE_MODULUS", "TRANSMIT_DELAY", "RECEIVE_DELAY", "CORRECTIONS_APPLIED",
    "CORRECTION_ANGLE", "CORRECTION_DOPPLER", "CORRECTION_MAG", "CORRECTION_RANGE",
    "CORRECTION_ABERRATION_YEARLY", "CORRECTION_ABERRATION_DIURNAL", "RECEIVE_BAND",
];

/// The standard's other keywords.
#[rustfmt::skip]
const HARMLESS: [&str; 21] = [
    "TRACK_ID", "DATA_TYPES", "START_TIME", "STOP_TIME", "EPHEMERIS_NAME", "TRANSMIT_BAND",
    "TURNAROUND_NUMERATOR", "TURNAROUND_DENOMINATOR", "INTEGRATION_INTERVAL", "INTEGRATION_REF",
    "FREQ_OFFSET", "RANGE_MODE", "INTERPOLATION", "INTERPOLATION_DEGREE", "DOPPLER_COUNT_BIAS",
    "DOPPLER_COUNT_SCALE", "DOPPLER_COUNT_ROLLOVER", "DATA_QUALITY", "CORRECTION_RCS",
    "CORRECTION_RECEIVE", "CORRECTION_TRANSMIT",
];

fn stem(keyword: &str) -> &str {
    keyword.trim_end_matches(|c: char| c.is_ascii_digit() || c == '_')
}

#[derive(Default)]
enum Section {
    /// The header, or between two segments.
    #[default]
    Outside,
    Metadata(Fields),
    BeforeData(Fields),
    /// `None` if its metadata was bad.
    Data(Option<Box<Segment>>),
}

#[derive(Default)]
pub struct Reader(Section);

fn read_data(segment: &mut Segment, item: Item, intake: &mut Intake) -> Result<()> {
    let outcome = match item {
        Item::Pair(keyword, _) if MEANINGFUL.contains(&stem(keyword)) => {
            return Err(outside_metadata(keyword));
        }
        Item::Pair(keyword, text) => match text.rsplit_once([' ', '\t']) {
            Some((time, value)) if !time.trim_end().contains([' ', '\t']) => {
                segment.push(keyword, time, value, intake)
            }
            _ if !segment::is_data(keyword) && !text.contains(':') => {
                skip_keyword(keyword, &[], intake);
                Ok(())
            }
            _ => Err(Error::input(
                format!("{} is not a time and a value", quote(text)),
                "write KEYWORD = time value",
            )),
        },
        Item::Group(group) => group.required("EPOCH", group.text("EPOCH")).and_then(|time| {
            let mut values = group.iter().filter(|entry| entry.0 != "EPOCH").peekable();
            group.required("value", values.peek())?;
            values.try_for_each(|(keyword, value, place)| {
                intake.at_line(place.1, |intake| {
                    segment.push(keyword, time, value, intake).map_err(|error| error.at(place))
                })
            })
        }),
        Item::Values(_) => Err(item.misplaced("KEYWORD = time value, or DATA_STOP")),
        Item::Mark(_) => return Err(item.misplaced("DATA_STOP")),
    };
    intake.check(outcome)?;
    segment.pass_on_if_long(intake)
}

impl Message for Reader {
    fn read(&mut self, item: Item, intake: &mut Intake) -> Result<()> {
        match (&mut self.0, item) {
            (Section::Data(segment), Item::Mark("DATA_STOP")) => {
                segment.take().map_or(Ok(()), |segment| segment.finish(intake))?;
                self.0 = Section::Outside;
            }
            (Section::Data(Some(segment)), item) => read_data(segment, item, intake)?,
            (Section::Data(None), _) => intake.remark(IN_BAD_SEGMENT),
            (Section::Outside, Item::Mark("META_START")) => {
                self.0 = Section::Metadata(Fields::new(intake.place))
            }
            // A time and a value out here is data that has lost its segment.
            (Section::Outside, Item::Pair(keyword, _))
                if !segment::is_data(keyword) && !MEANINGFUL.contains(&stem(keyword)) =>
            {
                skip_keyword(keyword, &[], intake)
            }
            (Section::Metadata(fields), Item::Mark("META_STOP")) => {
                self.0 = Section::BeforeData(fields.clone())
            }
            (Section::Metadata(fields), Item::Pair(keyword, value))
                if !segment::is_data(keyword) =>
            {
                match stem(keyword) {
                    stem if MEANINGFUL.contains(&stem) => {
                        fields.insert(keyword, value, intake.place)?
                    }
                    stem if HARMLESS.contains(&stem) => {}
                    _ => skip_keyword(keyword, &MEANINGFUL, intake),
                }
            }
            (Section::BeforeData(fields), Item::Mark("DATA_START")) => {
                let meaning = intake.check(Meaning::of(fields))?;
                self.0 = Section::Data(meaning.map(|meaning| Box::new(Segment::new(meaning))));
            }
            (section, item) => {
                return Err(item.misplaced(match section {
                    Section::Metadata(_) => "KEYWORD = value, or META_STOP",
                    Section::BeforeData(_) => "DATA_START",
                    _ => "a header keyword or META_START",
                }));
            }
        }
        Ok(())
    }

    fn finish(&mut self, intake: &mut Intake) -> Result<()> {
        if !matches!(self.0, Section::Outside) {
            intake.offer(Err(cut_short("DATA_STOP")))?;
        }
        match std::mem::take(&mut self.0) {
            Section::Data(Some(segment)) => segment.finish(intake),
            _ => Ok(()),
        }
    }
}
