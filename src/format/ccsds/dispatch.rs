//! The choice of a reader for each message of a CCSDS file.

use super::{
    message::{Item, Message},
    oem, omm, opm, tdm,
};
use crate::{
    error::{Error, Result},
    format::{
        intake::Intake,
        options::{self, Format},
    },
    words::quote,
};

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

/// The kind of message that a keyword begins: `OEM` for `CCSDS_OEM_VERS`.
pub fn announced(keyword: &str) -> Option<&str> {
    keyword.strip_prefix("CCSDS_")?.strip_suffix("_VERS")
}

/// Passes items to the present message, of which a file may hold many.
#[derive(Default)]
pub struct Messages(Option<Box<dyn Message>>);

impl Messages {
    fn start(kind: Format) -> Box<dyn Message> {
        match kind {
            Format::Oem => Box::<oem::Reader>::default(),
            Format::Opm => Box::new(opm::Reader::new(opm::record)),
            Format::Omm => Box::new(opm::Reader::new(omm::record)),
            _ => Box::<tdm::Reader>::default(),
        }
    }

    pub fn announce(&mut self, name: &str, version: &str, intake: &mut Intake) -> Result<()> {
        self.finish(intake)?;
        let Some(kind) = KINDS.into_iter().find(|kind| kind.name() == name) else {
            self.0 = Some(Box::new(Unsupported(format!(
                "skipped a message of the kind {}, which is not supported",
                quote(name)
            ))));
            return Ok(());
        };
        options::confirm(intake.options.format, kind)?;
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

    pub fn read(&mut self, item: Item, intake: &mut Intake) -> Result<()> {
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

    pub fn finish(&mut self, intake: &mut Intake) -> Result<()> {
        self.0.take().map_or(Ok(()), |mut message| message.finish(intake))
    }
}
