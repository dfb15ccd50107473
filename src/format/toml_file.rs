//! A TOML file whose errors show the line.

use std::{ops::Range, path::Path};

use serde::de::DeserializeOwned;

use super::{source::Source, text};
use crate::{
    error::{Error, Result},
    table::paths::display_name,
    words::{printable, suggest},
};

pub struct TomlFile {
    pub name: String,
    pub text: String,
    /// Whether no file holds it, so that its lines have no numbers.
    is_setting: bool,
}

impl TomlFile {
    pub fn read(path: &Path) -> Result<Self> {
        Self::from_source(path, Source::open(path).map_err(|error| error.at(display_name(path)))?)
    }

    pub fn from_source(path: &Path, source: Source) -> Result<Self> {
        let name = display_name(path);
        Ok(Self {
            text: text::read(source).map_err(|error| error.at(&name))?,
            name,
            is_setting: false,
        })
    }

    pub fn setting(name: &str, line: String) -> Self {
        Self { name: name.into(), text: line, is_setting: true }
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        toml::from_str(&self.text)
            .map_err(|error| self.locate(error.span().unwrap_or(0..0), explain(error.message())))
    }

    /// Adds the file, the line's number and the line itself, with the span marked.
    pub fn locate(&self, span: Range<usize>, error: Error) -> Error {
        const CONTEXT: usize = 60;
        let (before, after) = self.text.split_at(self.text.floor_char_boundary(span.start));
        let number = before.matches('\n').count() + 1;
        let left: Vec<_> = before.rsplit('\n').next().unwrap_or_default().chars().collect();
        let left = &left[left.len().saturating_sub(CONTEXT)..];
        let right: String = after.chars().take_while(|&c| c != '\n').take(CONTEXT).collect();
        let marked =
            right.char_indices().take_while(|&(offset, _)| offset < span.len()).count().max(1);
        let line = printable(&(String::from_iter(left) + &right)).replace('\t', " ");
        let excerpt = format!(
            "{number:>5} | {line}\n      | {}{}",
            " ".repeat(left.len()),
            "^".repeat(marked)
        );
        let error = error.with_excerpt(excerpt);
        if self.is_setting { error } else { error.at(format!("line {number}")) }.at(&self.name)
    }
}

/// Turns one of serde's messages into a cause and a remedy.
pub fn explain(message: &str) -> Error {
    let message = printable(message.trim());
    let quoted: Vec<_> = message.split('`').skip(1).step_by(2).collect();
    for (opening, noun) in [("unknown field", "key"), ("unknown variant", "value")] {
        if let Some((word, known)) = quoted.split_first().filter(|_| message.starts_with(opening)) {
            return Error::input(format!("unknown {noun} `{word}`"), suggest(word, known));
        }
    }
    match (
        message.strip_prefix("missing field "),
        message.split_once("; "),
        message.split_once(", expected "),
    ) {
        (Some(key), ..) => Error::input(format!("the key {key} is missing"), "add it"),
        (_, Some((cause, remedy)), _) => Error::input(cause, remedy),
        (_, _, Some((cause, wanted)))
            if ["invalid type", "invalid value", "invalid length"]
                .iter()
                .any(|opening| cause.starts_with(opening)) =>
        {
            let wanted = match wanted {
                "f64" => "a number",
                "usize" | "u64" => "a whole number that is 0 or more",
                "a sequence" => {
                    "a list in [brackets], or [[double brackets]] around a section's name"
                }
                other => other,
            };
            Error::input(cause, format!("write {wanted}"))
        }
        _ => Error::input(message.as_str(), "correct the TOML on this line"),
    }
}
