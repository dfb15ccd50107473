//! Lines whose fields are in fixed columns.

use std::borrow::Cow;

use crate::{
    error::{Error, Result},
    words::quote,
};

/// Mail and web pages put no-break spaces in place of runs of spaces.
pub fn with_plain_spaces(line: &str) -> Cow<'_, str> {
    if line.is_ascii() { line.into() } else { line.replace('\u{a0}', " ").into() }
}

#[derive(Clone, Copy)]
pub struct Line<'a> {
    text: &'a str,
    /// The format, for messages.
    kind: &'static str,
}

impl<'a> Line<'a> {
    pub fn new(text: &'a str, kind: &'static str) -> Self {
        Self { text, kind }
    }

    /// Counted from 1, with both ends. What lies past the line's end is left off, and a field that
    /// a wide character cuts is one that no reader takes.
    pub fn columns(self, first: usize, last: usize) -> &'a str {
        self.text
            .get((first - 1).min(self.text.len())..last.min(self.text.len()))
            .unwrap_or("\u{fffd}")
    }

    pub fn is_blank(self, first: usize, last: usize) -> bool {
        self.columns(first, last).trim().is_empty()
    }

    pub fn error(self, name: &str, (first, last): (usize, usize)) -> Error {
        let place = if first == last {
            format!("column {first}")
        } else {
            format!("columns {first} to {last}")
        };
        let cause =
            format!("the {name} in {place} is not valid: {}", quote(self.columns(first, last)));
        Error::input(
            cause,
            format!("correct the line; {} has fixed columns, so every space counts", self.kind),
        )
    }

    /// What `read` makes of some columns, or an error that names them.
    pub fn field<T>(
        self,
        name: &str,
        columns: (usize, usize),
        read: impl FnOnce(&'a str) -> Option<T>,
    ) -> Result<T> {
        read(self.columns(columns.0, columns.1)).ok_or_else(|| self.error(name, columns))
    }

    /// The same, and `None` if they are blank.
    pub fn optional<T>(
        self,
        name: &str,
        columns: (usize, usize),
        read: impl FnOnce(&'a str) -> Option<T>,
    ) -> Result<Option<T>> {
        (!self.is_blank(columns.0, columns.1)).then(|| self.field(name, columns, read)).transpose()
    }

    pub fn expect_blanks(self, columns: &[usize]) -> Result<()> {
        let filled = columns.iter().find(|&&column| !self.is_blank(column, column));
        filled.map_or(Ok(()), |&column| Err(self.error("gap between two fields", (column, column))))
    }
}

pub fn are_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// With a sign or spaces around it, but no exponent and no word.
pub fn decimal(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|_| text.bytes().all(|byte| b" +-.0123456789".contains(&byte)))
}
