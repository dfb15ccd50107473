//! CCSDS navigation messages, in their keyword = value form (KVN) and in XML.

mod dispatch;
pub mod fields;
mod message;
mod oem;
pub mod omm;
mod opm;
mod orbit;
mod tdm;
pub mod write;
mod xml;

use self::{
    dispatch::{Messages, announced},
    message::Item,
};
use super::{intake::Intake, options::Format, text::Text};
use crate::error::Result;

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
