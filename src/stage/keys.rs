//! A command given as keys and values, which is how both manifests and programs give one.

use std::ffi::{OsStr, OsString};

use clap::{
    Arg, Command,
    error::{ContextKind, ContextValue, ErrorKind},
};

use crate::{
    error::{Error, Result},
    words::{quote, suggest},
};

/// A flag's key: its long name with underscores, or the name of a value that has no flag.
pub fn key_of(flag: &Arg) -> &str {
    flag.get_id().as_str()
}

/// Of a command that has been built, so that it has the global flags too.
pub fn flags_of(command: &Command) -> impl Iterator<Item = &Arg> {
    command.get_arguments().filter(|flag| flag.get_id() != "help")
}

/// A key may also be spelt with dashes, or be the flag's letter.
pub fn flag_for<'a>(command: &'a Command, key: &str) -> Result<&'a Arg> {
    let spelt = key.replace('-', "_");
    let matches = |flag: &&Arg| {
        key_of(flag) == spelt || flag.get_short().is_some_and(|letter| key.chars().eq([letter]))
    };
    flags_of(command).find(matches).ok_or_else(|| {
        let remedy = suggest(key, &Vec::from_iter(flags_of(command).map(key_of)));
        Error::input(format!("unknown key {} for `{}`", quote(key), command.get_name()), remedy)
    })
}

/// An error with the key at fault, where that is known.
pub type Fault = (Option<String>, Error);

/// Keys with their values, in the order given. A key that takes a list may come several times.
#[derive(Debug, Clone, Default)]
pub struct Keys(Vec<(String, OsString)>);

impl Keys {
    pub fn set(&mut self, key: &str, value: impl AsRef<OsStr>) {
        self.0.retain(|(known, _)| known != key);
        self.push(key, value);
    }

    pub fn push(&mut self, key: &str, value: impl AsRef<OsStr>) {
        self.0.push((key.to_owned(), value.as_ref().to_owned()));
    }

    /// Whether a switch is set.
    pub fn is_on(&self, key: &str) -> bool {
        self.0.iter().any(|(known, value)| known == key && value == "true")
    }

    /// The command line, after the program's name.
    pub fn words(&self, command: &Command) -> std::result::Result<Vec<OsString>, Fault> {
        let (mut words, mut unflagged) = (vec![OsString::from(command.get_name())], Vec::new());
        for (key, value) in &self.0 {
            let flag = flag_for(command, key).map_err(|error| (Some(key.clone()), error))?;
            match (flag.get_long(), flag.get_action().takes_values(), value.to_str()) {
                (None, ..) => unflagged.push((flag.get_index(), value.clone())),
                (Some(long), true, _) => {
                    words.push([OsStr::new(&format!("--{long}=")), value].into_iter().collect())
                }
                (Some(long), false, Some("true")) => words.push(format!("--{long}").into()),
                (Some(_), false, Some("false")) => {}
                (Some(_), false, _) => {
                    let error = Error::input(format!("`{key}` is a switch"), "use true or false");
                    return Err((Some(key_of(flag).into()), error));
                }
            }
        }
        unflagged.sort_by_key(|(place, _)| *place);
        words.extend((!unflagged.is_empty()).then(|| "--".into()));
        words.extend(unflagged.into_iter().map(|(_, value)| value));
        Ok(words)
    }
}

/// Restates a complaint about flags in terms of keys.
pub fn explain(error: &clap::Error) -> Fault {
    let texts = |kind| match error.get(kind) {
        Some(ContextValue::String(text)) => vec![text.as_str()],
        Some(ContextValue::Strings(texts)) => texts.iter().map(String::as_str).collect(),
        _ => Vec::new(),
    };
    let first_key = |kind| {
        let long = texts(kind).first().and_then(|flag| flag.strip_prefix("--")?.split(' ').next());
        long.unwrap_or("input").replace('-', "_")
    };
    let (key, other) = (first_key(ContextKind::InvalidArg), first_key(ContextKind::PriorArg));
    let value = texts(ContextKind::InvalidValue).concat();
    let invalid = format!("`{key}` cannot be {}", quote(&value));
    let error = match (error.kind(), std::error::Error::source(error)) {
        (ErrorKind::MissingRequiredArgument, _) => {
            Error::input(format!("the key `{key}` is missing"), "add it")
        }
        (ErrorKind::InvalidValue, _) if value.is_empty() => {
            Error::input(format!("`{key}` is empty"), "give it a value")
        }
        (ErrorKind::InvalidValue, _) => {
            Error::input(invalid, suggest(&value, &texts(ContextKind::ValidValue)))
        }
        (_, Some(reason)) => Error::input(invalid, reason.to_string()),
        (ErrorKind::InvalidUtf8, _) => Error::input("a value is not valid UTF-8", "correct it"),
        (ErrorKind::ArgumentConflict, _) if other != key => {
            Error::input(format!("`{key}` cannot go with `{other}`"), "remove one")
        }
        _ => Error::input(
            format!("`{key}` has more than one value"),
            "give it one; in a manifest, list its variable in `foreach`, \
                    or first join the tables with `ingest`",
        ),
    };
    (Some(key), error)
}
