//! JSON values as text, cut from a stream one at a time.

use std::{fmt, io::BufRead};

use serde::{
    Deserialize, Deserializer,
    de::{MapAccess, Visitor},
};
use serde_json::value::RawValue;

use crate::{
    error::{Error, Result},
    format::text::Text,
};

/// An object's members in order, with numbers as they are written and repeated keys kept.
pub struct Members<'a>(pub Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object such as {\"epoch\": ..., \"ra_deg\": ...}")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> std::result::Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

pub fn malformed(cause: &dyn fmt::Display) -> Error {
    Error::input(format!("the JSON is not valid: {cause}"), "correct it, or copy the file again")
}

pub fn parse<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| malformed(&error))
}

pub fn as_list(value: &RawValue) -> Option<Vec<&RawValue>> {
    value.get().starts_with('[').then(|| parse(value.get()).ok())?
}

pub fn as_members(value: &RawValue) -> Option<Vec<(String, &RawValue)>> {
    value
        .get()
        .starts_with('{')
        .then(|| parse::<Members>(value.get()).ok().map(|members| members.0))?
}

/// The next character that is not a space, which is left unread.
pub fn peek(text: &mut Text) -> Option<u8> {
    loop {
        match text.fill_buf().ok()?.first()? {
            byte if byte.is_ascii_whitespace() => text.consume(1),
            &byte => return Some(byte),
        }
    }
}

/// Finds where a value ends, and mends the `NaN` that Python writes, which is not JSON.
#[derive(Default)]
pub struct Scanner {
    bytes: Vec<u8>,
    depth: usize,
    is_in_string: bool,
    is_escaped: bool,
}

impl Scanner {
    /// Whether this byte ends an object or a list that is within no other.
    fn push(&mut self, byte: u8) -> bool {
        self.bytes.push(byte);
        match byte {
            _ if std::mem::take(&mut self.is_escaped) => {}
            b'\\' => self.is_escaped = true,
            b'"' => self.is_in_string = !self.is_in_string,
            _ if self.is_in_string => {}
            b'{' | b'[' => self.depth += 1,
            b'}' | b']' => {
                self.depth = self.depth.saturating_sub(1);
                return self.depth == 0;
            }
            b'N' if self.bytes.ends_with(b"NaN") => {
                drop(self.bytes.splice(self.bytes.len() - 3.., *b"\"NaN\""))
            }
            _ => {}
        }
        false
    }

    pub fn value(&self) -> Result<&RawValue> {
        // The parser counts lines from the value's start.
        serde_json::from_slice(&self.bytes).map_err(|error| {
            malformed(&error.to_string().replace(" at line", ", in this value's line"))
        })
    }
}

/// One value, after which nothing more has been read.
pub fn scan(text: &mut Text, what: &'static str, limit_bytes: usize) -> Scanner {
    let mut scanner = Scanner::default();
    text.allow(what, limit_bytes);
    while let Ok(bytes @ [_, ..]) = text.fill_buf() {
        let end = bytes.iter().enumerate().find_map(|(index, &byte)| {
            // A number, a text or a null ends where the list around it goes on.
            let is_outside =
                scanner.depth == 0 && !scanner.is_in_string && !scanner.bytes.is_empty();
            match is_outside && b",]".contains(&byte) {
                true => Some(index),
                false => scanner.push(byte).then_some(index + 1),
            }
        });
        let length = end.unwrap_or(bytes.len());
        text.consume(length);
        if end.is_some() {
            break;
        }
    }
    scanner
}

pub fn scan_line(line: &str) -> Scanner {
    let mut scanner = Scanner::default();
    for byte in line.bytes() {
        scanner.push(byte);
    }
    scanner
}
