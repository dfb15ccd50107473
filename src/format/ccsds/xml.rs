//! A message in XML, as the items that its KVN form would have. No entity is expanded, and nothing
//! outside the file is read.

use quick_xml::{
    Reader,
    escape::resolve_xml_entity,
    events::{BytesRef, BytesStart, Event},
};

use super::{
    dispatch::{Messages, announced},
    fields::Fields,
    message::{Item, cut_short},
};
use crate::{
    error::{Error, Result},
    format::{
        intake::Intake,
        remarks::Place,
        text::{LONGEST_RECORD_BYTES, Text},
    },
    words::{gist, quote},
};

const DEEPEST: usize = 32;
const GROUPS: [&str; 3] = ["OBSERVATION", "STATEVECTOR", "COVARIANCEMATRIX"];
/// These hold others, and may be empty.
const CONTAINERS: [&str; 6] =
    ["HEADER", "BODY", "SEGMENT", "METADATA", "DATA", "USERDEFINEDPARAMETERS"];

struct Element {
    /// In capitals.
    name: String,
    place: Place,
    unit: Option<String>,
    has_children: bool,
}

struct Walk<'a> {
    messages: &'a mut Messages,
    open: Vec<Element>,
    /// Since the last tag.
    text: String,
    /// The depth of the present message's root.
    root: Option<usize>,
    has_message: bool,
    group: Option<Fields>,
}

fn malformed(cause: &dyn std::fmt::Display) -> Error {
    Error::input(
        format!("the XML is not well formed: {}", gist(cause)),
        "correct it, or copy the file again",
    )
}

fn attribute(tag: &BytesStart, name: &str) -> Result<Option<String>> {
    let found = tag.try_get_attribute(name).map_err(|error| malformed(&error))?;
    Ok(found.map(|attribute| attribute.value.trim().to_owned()))
}

impl Walk<'_> {
    fn start(&mut self, tag: &BytesStart, intake: &mut Intake) -> Result<()> {
        if self.open.len() == DEEPEST {
            let cause = format!("the elements are nested deeper than the limit of {DEEPEST}");
            return Err(Error::input(cause, "give a CCSDS message"));
        }
        self.leave_text()?;
        self.open.last_mut().into_iter().for_each(|parent| parent.has_children = true);
        let name = tag.local_name().as_ref().to_ascii_uppercase();
        match name.as_str() {
            _ if self.root.is_none() => {
                let id = attribute(tag, "id")?.unwrap_or_default();
                if let Some(kind) = announced(&id)
                    .or(["TDM", "OEM", "OPM", "OMM"].contains(&&*name).then_some(&name))
                {
                    self.messages.announce(
                        kind,
                        &attribute(tag, "version")?.unwrap_or("1".into()),
                        intake,
                    )?;
                    (self.root, self.has_message) = (Some(self.open.len()), true);
                }
            }
            "METADATA" => self.messages.read(Item::Mark("META_START"), intake)?,
            "DATA" => self.messages.read(Item::Mark("DATA_START"), intake)?,
            group
                if GROUPS.contains(&group)
                    && self.group.replace(Fields::new(intake.place)).is_some() =>
            {
                return Err(Item::Mark(group).misplaced("the end of the element before it"));
            }
            _ => {}
        }
        self.open.push(Element {
            name,
            place: intake.place,
            unit: attribute(tag, "units")?,
            has_children: false,
        });
        Ok(())
    }

    /// Text between elements would be lost.
    fn leave_text(&mut self) -> Result<()> {
        if self.root.is_some() && !self.text.trim().is_empty() {
            return Err(Item::Values(self.text.trim()).misplaced("an element"));
        }
        self.text.clear();
        Ok(())
    }

    fn end(&mut self, intake: &mut Intake) -> Result<()> {
        let Element { name, place, unit, has_children } =
            self.open.pop().ok_or_else(|| malformed(&"a tag closes nothing"))?;
        let is_leaf = !has_children && !GROUPS.contains(&&*name) && !CONTAINERS.contains(&&*name);
        if !is_leaf {
            self.leave_text()?;
        }
        let outcome = match name.as_str() {
            _ if self.root.is_none() => Ok(()),
            _ if self.root == Some(self.open.len()) => {
                self.root.take().map_or(Ok(()), |_| self.messages.finish(intake))
            }
            "METADATA" => self.messages.read(Item::Mark("META_STOP"), intake),
            "DATA" => self.messages.read(Item::Mark("DATA_STOP"), intake),
            group if GROUPS.contains(&group) => {
                let group = self.group.take().expect("its start made it");
                intake.at_line(place.1, |intake| self.messages.read(Item::Group(&group), intake))
            }
            keyword if is_leaf && keyword != "COMMENT" => {
                self.text.extend(unit.map(|unit| format!(" [{unit}]")));
                match &mut self.group {
                    Some(group) => group.insert(keyword, self.text.trim(), place),
                    None => self.messages.read(Item::Pair(keyword, self.text.trim()), intake),
                }
            }
            _ => Ok(()),
        };
        self.text.clear();
        outcome
    }

    fn push_text(&mut self, text: &str) -> Result<()> {
        self.text.push_str(text);
        Ok(())
    }

    fn push_reference(&mut self, reference: &BytesRef) -> Result<()> {
        match (
            reference.resolve_char_ref().map_err(|error| malformed(&error))?,
            resolve_xml_entity(reference),
        ) {
            (Some(character), _) => self.text.push(character),
            (None, Some(text)) => self.text.push_str(text),
            (None, None) => {
                let cause = format!(
                    "it uses the entity {}, and entities are never expanded",
                    quote(reference)
                );
                return Err(Error::input(cause, "write its text in its place"));
            }
        }
        Ok(())
    }
}

pub(super) fn read(text: &mut Text, messages: &mut Messages, intake: &mut Intake) -> Result<()> {
    let mut walk = Walk {
        messages,
        open: Vec::new(),
        text: String::new(),
        root: None,
        has_message: false,
        group: None,
    };
    let (mut reader, mut buffer, mut is_at_tag) = (Reader::from_reader(text), Vec::new(), true);
    reader.config_mut().expand_empty_elements = true;
    loop {
        if is_at_tag {
            reader.get_mut().allow("an element's text", LONGEST_RECORD_BYTES);
        }
        buffer.clear();
        let event = reader.read_event_into(&mut buffer);
        intake.place = Place("line", reader.get_ref().line());
        is_at_tag = matches!(event, Ok(Event::Start(_) | Event::End(_)));
        let outcome = match event {
            Ok(Event::Start(tag)) => walk.start(&tag, intake),
            Ok(Event::End(_)) => walk.end(intake),
            Ok(Event::Text(text)) => walk.push_text(&text),
            Ok(Event::CData(text)) => walk.push_text(&text),
            Ok(Event::GeneralRef(reference)) => walk.push_reference(&reference),
            Ok(Event::Eof) => break,
            Ok(_) => Ok(()),
            Err(error) => Err(malformed(&error)),
        };
        outcome.map_err(|error| intake.locate(error))?;
    }
    match walk.open.last() {
        Some(open) => {
            Err(intake.locate(cut_short(&format!("the end of the element on {}", open.place))))
        }
        None if walk.has_message => Ok(()),
        None => Err(Error::input(
            "this XML holds no CCSDS message",
            "give a TDM, an OEM, an OPM or an OMM",
        )),
    }
}
