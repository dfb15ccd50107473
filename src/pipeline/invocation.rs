//! A command given as keys and values, which is how both manifests and Rust programs give one.

use std::{
    ffi::{OsStr, OsString},
    sync::LazyLock,
};

use clap::{
    Arg, CommandFactory, FromArgMatches,
    error::{ContextKind, ContextValue, ErrorKind},
};

use super::cli::Cli;
use crate::{
    error::{Error, Result, quote, suggest},
    stage::console::{Console, Verbosity},
};

/// The flags of every command: the one declaration that keys are looked up in.
static GRAMMAR: LazyLock<clap::Command> = LazyLock::new(|| {
    let mut grammar = Cli::command().disable_help_subcommand(true);
    grammar.build();
    grammar
});

/// A flag's key: its long name with underscores, or `input` for the files that have no flag.
pub(super) fn key_of(flag: &Arg) -> String {
    flag.get_long().unwrap_or("input").replace('-', "_")
}

pub(super) fn flags_of(
    command: &str,
) -> Result<impl Iterator<Item = &'static Arg> + Clone + use<>> {
    let grammar = GRAMMAR.find_subcommand(command).ok_or_else(|| {
        let commands: Vec<_> = GRAMMAR.get_subcommands().map(clap::Command::get_name).collect();
        Error::input(format!("unknown command {}", quote(command)), suggest(command, &commands))
    })?;
    let flags: Vec<_> = grammar.get_arguments().filter(|flag| flag.get_id() != "help").collect();
    Ok(flags.into_iter())
}

/// A key may also be spelt with dashes, or be the flag's letter.
pub(super) fn flag_for(command: &str, key: &str) -> Result<&'static Arg> {
    let flags = flags_of(command)?;
    let matches = |flag: &&Arg| {
        key_of(flag) == key.replace('-', "_")
            || flag.get_short().is_some_and(|letter| key.chars().eq([letter]))
    };
    flags.clone().find(matches).ok_or_else(|| {
        let keys: Vec<_> = flags.map(key_of).collect();
        let remedy = suggest(key, &keys.iter().map(String::as_str).collect::<Vec<_>>());
        Error::input(format!("unknown key {} for `{command}`", quote(key)), remedy)
    })
}

/// One command, with the settings that a manifest or the command line would give it.
///
/// A key is a long flag with underscores for dashes, or `input` for the files that have no flag.
/// `docs/stages.md` lists them.
#[derive(Debug, Clone)]
pub struct Invocation {
    command: String,
    settings: Vec<(String, OsString)>,
}

/// What a command that succeeded has to say.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// What was skipped, assumed or repaired.
    pub warnings: Vec<String>,
}

impl Invocation {
    /// Names the command, such as `"estimate"` or `"run"`.
    pub fn new(command: &str) -> Self {
        Self { command: command.to_owned(), settings: Vec::new() }
    }

    /// Adds a setting. A switch takes `"true"` or `"false"`, and a list repeats its key.
    #[must_use]
    pub fn set(mut self, key: &str, value: impl AsRef<OsStr>) -> Self {
        self.settings.push((key.to_owned(), value.as_ref().to_owned()));
        self
    }

    /// Runs the command. Nothing is printed on standard error.
    pub fn run(&self) -> Result<Outcome> {
        let console = Console::new(Verbosity::Silent);
        self.parse().map_err(|(_, error)| error)?.execute(&console)?;
        Ok(Outcome { warnings: console.all_warnings() })
    }

    /// An error comes with the key at fault, where that is known.
    pub(super) fn parse(&self) -> std::result::Result<Cli, (Option<String>, Error)> {
        let _ = flags_of(&self.command).map_err(|error| (None, error))?;
        let (mut words, mut inputs) =
            (vec!["orbitpipe".into(), OsString::from(&self.command)], Vec::new());
        for (key, value) in &self.settings {
            let flag = flag_for(&self.command, key).map_err(|error| (Some(key.clone()), error))?;
            match (flag.get_long(), flag.get_action().takes_values(), value.to_str()) {
                (None, ..) => inputs.push(value.clone()),
                (Some(long), true, _) => {
                    words.push([OsStr::new(&format!("--{long}=")), value].into_iter().collect())
                }
                (Some(long), false, Some("true")) => words.push(format!("--{long}").into()),
                (Some(_), false, Some("false")) => {}
                (Some(_), false, _) => {
                    return Err((
                        Some(key_of(flag)),
                        Error::input(format!("`{key}` is a switch"), "use true or false"),
                    ));
                }
            }
        }
        let words = words.into_iter().chain(["--".into()]).chain(inputs);
        let parsed = GRAMMAR
            .clone()
            .try_get_matches_from(words)
            .and_then(|matches| Cli::from_arg_matches(&matches));
        parsed.map_err(|error| self.explain(&error))
    }

    /// Restates a complaint about flags in terms of keys.
    fn explain(&self, error: &clap::Error) -> (Option<String>, Error) {
        let texts = |kind| match error.get(kind) {
            Some(ContextValue::String(text)) => vec![text.as_str()],
            Some(ContextValue::Strings(texts)) => texts.iter().map(String::as_str).collect(),
            _ => Vec::new(),
        };
        let long = texts(ContextKind::InvalidArg)
            .first()
            .and_then(|flag| flag.strip_prefix("--")?.split(' ').next());
        let key = long.unwrap_or("input").replace('-', "_");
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
            _ => Error::input(format!("`{key}` has more than one value"), "give it one"),
        };
        (Some(key), error)
    }
}
