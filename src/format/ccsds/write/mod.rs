//! Writing messages, in KVN or in XML.

pub mod orbit;
pub mod tracking;

use std::{
    fmt::{self, Display},
    io::{self, Write},
};

use crate::{
    astro::epoch::Epoch,
    error::{Error, Result},
    words::quote,
};

pub struct Header<'a> {
    pub is_xml: bool,
    pub originator: &'a str,
    pub creation_date: Epoch,
}

/// A name must stay on its line, and XML has no way to write most control characters.
pub fn check_name(name: &str) -> Result<()> {
    let is_unfit =
        |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}');
    if name.contains(is_unfit) || name.trim().is_empty() {
        let cause = format!(
            "the name {} is blank or has a control character, which a CCSDS message cannot hold",
            quote(&name.replace('\n', "\\n"))
        );
        return Err(Error::input(cause, "rename it, as `ingest --name` does, or export CSV"));
    }
    Ok(())
}

/// In UTC, with no zone.
struct Time(Epoch);

impl Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.to_string().trim_end_matches('Z'))
    }
}

/// With the fewest digits that read back as the same number.
struct Number(f64);

impl Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The standard wants a decimal point before an exponent.
        match format!("{:?}", self.0) {
            text if text.contains('.') => f.write_str(&text),
            text => f.write_str(&text.replace('e', ".0e")),
        }
    }
}

struct Writer<'a> {
    sink: &'a mut dyn Write,
    is_xml: bool,
    depth: usize,
}

impl<'a> Writer<'a> {
    /// Version 2 of each message is the one that most tools read.
    fn message(
        sink: &'a mut dyn Write,
        kind: &str,
        header: &Header,
        body: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        let (mut writer, root) =
            (Self { sink, is_xml: header.is_xml, depth: 1 }, kind.to_lowercase());
        match writer.is_xml {
            true => writeln!(
                writer.sink,
                "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<{root} \
                    id=\"CCSDS_{kind}_VERS\" version=\"2.0\">"
            )?,
            false => writeln!(writer.sink, "CCSDS_{kind}_VERS = 2.0")?,
        }
        writer.part("header", None, |writer| {
            writer.pair("CREATION_DATE", Time(header.creation_date))?;
            writer.pair("ORIGINATOR", header.originator)
        })?;
        writer.part("body", None, body)?;
        if writer.is_xml { writeln!(writer.sink, "</{root}>") } else { Ok(()) }
    }

    /// An element of XML, which in KVN may lie between marks such as `META_START` and `META_STOP`.
    fn part(
        &mut self,
        element: &str,
        mark: Option<&str>,
        content: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        let indent = 2 * self.depth;
        match mark {
            _ if self.is_xml => writeln!(self.sink, "{:indent$}<{element}>", "")?,
            Some(mark) => writeln!(self.sink, "\n{mark}_START")?,
            None => {}
        }
        self.depth += 1;
        content(self)?;
        self.depth -= 1;
        match mark {
            _ if self.is_xml => writeln!(self.sink, "{:indent$}</{element}>", ""),
            Some(mark) => writeln!(self.sink, "{mark}_STOP"),
            None => Ok(()),
        }
    }

    fn pair(&mut self, keyword: &str, value: impl Display) -> io::Result<()> {
        match (self.is_xml, 2 * self.depth) {
            (true, indent) => writeln!(
                self.sink,
                "{:indent$}<{keyword}>{}</{keyword}>",
                "",
                quick_xml::escape::escape(value.to_string())
            ),
            (false, _) if keyword == "COMMENT" => writeln!(self.sink, "COMMENT {value}"),
            (false, _) => writeln!(self.sink, "{keyword} = {value}"),
        }
    }
}
