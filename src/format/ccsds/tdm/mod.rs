//! Tracking Data Messages (503.0-B-1 and B-2).

mod keywords;
mod link;
mod meaning;
mod segment;

use self::{
    keywords::{HARMLESS, MEANINGFUL, is_data, stem},
    meaning::Meaning,
    segment::Segment,
};
use super::{
    fields::{Fields, skip_keyword},
    message::{IN_BAD_SEGMENT, Item, Message, cut_short, outside_metadata},
};
use crate::{
    error::{Error, Result},
    format::intake::Intake,
    words::quote,
};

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
            _ if !is_data(keyword) && !text.contains(':') => {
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
                if !is_data(keyword) && !MEANINGFUL.contains(&stem(keyword)) =>
            {
                skip_keyword(keyword, &[], intake)
            }
            (Section::Metadata(fields), Item::Mark("META_STOP")) => {
                self.0 = Section::BeforeData(fields.clone())
            }
            (Section::Metadata(fields), Item::Pair(keyword, value)) if !is_data(keyword) => {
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
