//! CCSDS navigation messages, in their keyword = value form (KVN) and in XML.

pub mod fields;
mod oem;
pub mod omm;
mod opm;
mod orbit;
mod tdm;
pub mod write;
mod xml;

use self::fields::Fields;
use super::{intake::Intake, options::Format, text::Text};
use crate::{
    error::{Error, Result},
    words::quote,
};

/// A piece of a message, in either form.
enum Item<'a> {
    /// Such as `META_START`, or the element that stands for it.
    Mark(&'a str),
    /// The keyword is in capitals.
    Pair(&'a str, &'a str),
    /// A line of numbers.
    Values(&'a str),
    /// An XML element that holds one state, covariance or observation.
    Group(&'a Fields),
}

impl Item<'_> {
    fn misplaced(&self, expected: &str) -> Error {
        let text = match self {
            Self::Mark(text) | Self::Values(text) => quote(text),
            Self::Pair(keyword, value) => quote(&format!("{keyword} = {value}")),
            Self::Group(_) => "this element".into(),
        };
        Error::input(format!("{text} does not belong here"), format!("this should be {expected}"))
    }
}

trait Message {
    fn read(&mut self, item: Item, intake: &mut Intake) -> Result<()>;

    fn finish(&mut self, intake: &mut Intake) -> Result<()>;
}

/// A message of a kind that holds nothing for us.
struct Unsupported(String);

impl Message for Unsupported {
    fn read(&mut self, _: Item, intake: &mut Intake) -> Result<()> {
        intake.remark(&self.0);
        Ok(())
    }

    fn finish(&mut self, _: &mut Intake) -> Result<()> {
        Ok(())
    }
}

const KINDS: [Format; 4] = [Format::Tdm, Format::Oem, Format::Opm, Format::Omm];
const HEADER: [&str; 4] = ["CREATION_DATE", "ORIGINATOR", "MESSAGE_ID", "CLASSIFICATION"];

/// `OEM` of `CCSDS_OEM_VERS`.
fn announced(keyword: &str) -> Option<&str> {
    keyword.strip_prefix("CCSDS_")?.strip_suffix("_VERS")
}

fn is_xml(head: &str) -> bool {
    let head = head.trim_start();
    head.starts_with('<')
        && (head.starts_with("<?xml") || head.contains("CCSDS_") || head.starts_with("<!DOCTYPE"))
}

/// A first guess. Each message then says what it is.
pub fn kind_of(head: &str) -> Option<Format> {
    let keywords = head
        .lines()
        .take(200)
        .map(|line| line.split('=').next().unwrap_or_default().trim().to_uppercase());
    let keywords = Vec::from_iter(keywords);
    let has = |keyword| keywords.iter().any(|found| found == keyword);
    let by_body = [
        ("PARTICIPANT_1", Format::Tdm),
        ("MEAN_MOTION", Format::Omm),
        ("X_DOT", Format::Opm),
        ("META_START", Format::Oem),
    ];
    let is_announced = is_xml(head) || keywords.iter().any(|keyword| announced(keyword).is_some());
    by_body
        .into_iter()
        .find_map(|(keyword, kind)| has(keyword).then_some(kind))
        .or(is_announced.then_some(Format::Tdm))
}

/// Passes items to the present message, of which a file may hold many.
#[derive(Default)]
struct Messages(Option<Box<dyn Message>>);

impl Messages {
    fn start(kind: Format) -> Box<dyn Message> {
        match kind {
            Format::Oem => Box::<oem::Reader>::default(),
            Format::Opm => Box::new(opm::Reader::new(opm::record)),
            Format::Omm => Box::new(opm::Reader::new(omm::record)),
            _ => Box::<tdm::Reader>::default(),
        }
    }

    fn announce(&mut self, name: &str, version: &str, intake: &mut Intake) -> Result<()> {
        self.finish(intake)?;
        let Some(kind) = KINDS.into_iter().find(|kind| kind.name() == name) else {
            self.0 = Some(Box::new(Unsupported(format!(
                "skipped a message of the kind {}, which is not supported",
                quote(name)
            ))));
            return Ok(());
        };
        super::options::confirm(intake.options.format, kind)?;
        let latest = if kind == Format::Tdm { "2" } else { "3" };
        if !version
            .split('.')
            .next()
            .is_some_and(|major| major.len() == 1 && ("1"..=latest).contains(&major))
        {
            let cause = format!("this is version {} of the {name}", quote(version));
            return Err(Error::input(cause, format!("give a version from 1 to {latest}")));
        }
        (self.0, intake.format) = (Some(Self::start(kind)), Some(kind));
        Ok(())
    }

    fn read(&mut self, item: Item, intake: &mut Intake) -> Result<()> {
        match item {
            Item::Pair(keyword, version) if let Some(name) = announced(keyword) => {
                self.announce(name, version, intake)
            }
            Item::Pair(keyword, _) if HEADER.contains(&keyword) => Ok(()),
            item => self
                .0
                .get_or_insert_with(|| Self::start(intake.format.unwrap_or(Format::Tdm)))
                .read(item, intake),
        }
    }

    fn finish(&mut self, intake: &mut Intake) -> Result<()> {
        self.0.take().map_or(Ok(()), |mut message| message.finish(intake))
    }
}

fn read_kvn(text: &mut Text, messages: &mut Messages, intake: &mut Intake) -> Result<()> {
    let mut keyword = String::new();
    intake.each_line(text, |intake, line| {
        let line = line.trim();
        let (word, value) =
            line.split_once('=').map_or((line, None), |(word, value)| (word, Some(value.trim())));
        word.trim_end().clone_into(&mut keyword);
        keyword.make_ascii_uppercase();
        let item = match value {
            _ if keyword.starts_with("COMMENT") => return Ok(()),
            Some(value) => Item::Pair(&keyword, value),
            None if keyword.ends_with("_START") || keyword.ends_with("_STOP") => {
                Item::Mark(&keyword)
            }
            None => Item::Values(line),
        };
        messages.read(item, intake)
    })
}

pub fn read(text: &mut Text, intake: &mut Intake) -> Result<()> {
    let mut messages = Messages::default();
    match is_xml(text.head()) {
        true => xml::read(text, &mut messages, intake)?,
        false => read_kvn(text, &mut messages, intake)?,
    }
    messages.finish(intake)
}

const IN_BAD_SEGMENT: &str = "skipped a line of a segment whose metadata is bad";

fn outside_metadata(keyword: &str) -> Error {
    let cause = format!("{keyword} is outside the metadata, and would change the data's meaning");
    Error::input(cause, "put it between META_START and META_STOP")
}

fn cut_short(before: &str) -> Error {
    Error::input(format!("the message ends before {before}"), "it is cut short; copy it again")
}
