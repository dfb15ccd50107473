//! A command given as keys and values, which is how both manifests and Rust programs give one.

use std::{
    cell::RefCell,
    ffi::{OsStr, OsString},
    sync::LazyLock,
};

use clap::{
    Arg, CommandFactory, FromArgMatches,
    error::{ContextKind, ContextValue, ErrorKind},
};

use super::cli::{Cli, Command};
use crate::{
    error::{Error, Result},
    stage::console::{Console, Verbosity},
    words::{quote, suggest},
};

/// The flags of every command: the one declaration that keys are looked up in.
static GRAMMAR: LazyLock<clap::Command> = LazyLock::new(|| {
    let mut grammar = Cli::command().disable_help_subcommand(true);
    grammar.build();
    grammar
});

thread_local! {
    /// Parsing needs a grammar of its own, and a copy costs far more than a parse.
    static PARSER: RefCell<clap::Command> = RefCell::new(GRAMMAR.clone());
}

/// A flag's key: its long name with underscores, or the name of a value that has no flag.
pub(super) fn key_of(flag: &Arg) -> &str {
    flag.get_id().as_str()
}

pub(super) fn commands() -> impl Iterator<Item = &'static clap::Command> {
    GRAMMAR.get_subcommands()
}

pub(super) fn flags_of(
    command: &str,
) -> Result<impl Iterator<Item = &'static Arg> + Clone + use<>> {
    let grammar = GRAMMAR.find_subcommand(command).ok_or_else(|| {
        let commands: Vec<_> = commands().map(clap::Command::get_name).collect();
        Error::input(format!("unknown command {}", quote(command)), suggest(command, &commands))
    })?;
    Ok(Vec::from_iter(grammar.get_arguments().filter(|flag| flag.get_id() != "help")).into_iter())
}

/// A key may also be spelt with dashes, or be the flag's letter.
pub(super) fn flag_for(command: &str, key: &str) -> Result<&'static Arg> {
    let (flags, spelt) = (flags_of(command)?, key.replace('-', "_"));
    let matches = |flag: &&Arg| {
        key_of(flag) == spelt || flag.get_short().is_some_and(|letter| key.chars().eq([letter]))
    };
    flags.clone().find(matches).ok_or_else(|| {
        let remedy = suggest(key, &Vec::from_iter(flags.map(key_of)));
        Error::input(format!("unknown key {} for `{command}`", quote(key)), remedy)
    })
}

/// An error with the key at fault, where that is known.
pub(super) type Fault = (Option<String>, Error);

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

    /// Gives a key this value, in place of any that it had. A switch takes `"true"` or `"false"`.
    #[must_use]
    pub fn set(mut self, key: &str, value: impl AsRef<OsStr>) -> Self {
        self.settings.retain(|(known, _)| known != key);
        self.push(key, value)
    }

    /// Adds a value to a key that takes a list, such as `input` or `object`.
    #[must_use]
    pub fn push(mut self, key: &str, value: impl AsRef<OsStr>) -> Self {
        self.settings.push((key.to_owned(), value.as_ref().to_owned()));
        self
    }

    /// Runs the command. Nothing is printed on standard error. A stage needs an `output`, which may
    /// be `"-"` for standard output.
    pub fn run(&self) -> Result<Outcome> {
        let (cli, console) =
            (self.parse().map_err(|(_, error)| error)?, Console::new(Verbosity::Silent));
        let is_output =
            |key: &str| flag_for(&self.command, key).is_ok_and(|flag| key_of(flag) == "output");
        if matches!(cli.command, Command::Stage(_))
            && !self.settings.iter().any(|one| is_output(&one.0))
        {
            return Err(Error::input(
                "the key `output` is missing",
                "name a file, or - for standard output",
            ));
        }
        cli.execute(&console)?;
        Ok(Outcome { warnings: console.all_warnings() })
    }

    /// The command line, after the program's name.
    pub(super) fn words(&self) -> std::result::Result<Vec<OsString>, Fault> {
        let _ = flags_of(&self.command).map_err(|error| (None, error))?;
        let (mut words, mut unflagged) = (vec![OsString::from(&self.command)], Vec::new());
        for (key, value) in &self.settings {
            let flag = flag_for(&self.command, key).map_err(|error| (Some(key.clone()), error))?;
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

    pub(super) fn parse(&self) -> std::result::Result<Cli, Fault> {
        let words = ["orbitpipe".into()].into_iter().chain(self.words()?);
        let matches = PARSER.with_borrow_mut(|parser| parser.try_get_matches_from_mut(words));
        let parsed = matches.and_then(|mut matches| Cli::from_arg_matches_mut(&mut matches));
        parsed.map_err(|error| self.explain(&error))
    }

    /// Restates a complaint about flags in terms of keys.
    fn explain(&self, error: &clap::Error) -> Fault {
        let texts = |kind| match error.get(kind) {
            Some(ContextValue::String(text)) => vec![text.as_str()],
            Some(ContextValue::Strings(texts)) => texts.iter().map(String::as_str).collect(),
            _ => Vec::new(),
        };
        let first_key = |kind| {
            let long =
                texts(kind).first().and_then(|flag| flag.strip_prefix("--")?.split(' ').next());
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
}
