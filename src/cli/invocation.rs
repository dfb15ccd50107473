//! Any command, run from a Rust program.

use std::{
    collections::{BTreeMap, BTreeSet},
    ffi::OsStr,
    fmt,
    path::{Path, PathBuf},
};

use bytes::Bytes;

use super::grammar::{self, Action, Cli};
use crate::{
    error::{Error, Result, without_panic},
    stage::{
        self,
        console::{Console, Verbosity},
        job::Job,
        keys::{Keys, explain, flag_for, key_of},
        spec::MAIN_OUTPUT,
    },
    store::Store,
    table::{
        Table,
        reader::{Content, Reader},
    },
    words::{quote, suggest},
};

/// An input or an output in memory. `Debug` gives only its size.
#[derive(Clone)]
struct Held(Bytes);

impl fmt::Debug for Held {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes", self.0.len())
    }
}

/// One command, with the settings that a manifest or the command line would give it.
///
/// A key is a long flag with underscores for dashes, or `input` for the files that have no flag.
/// `docs/stages.md` lists them.
#[derive(Debug, Clone)]
pub struct Invocation {
    command: String,
    keys: Keys,
    /// Each with its key and its name.
    inputs: Vec<(String, PathBuf, Held)>,
    /// The keys of the outputs that stay in memory.
    captured: BTreeSet<String>,
}

/// What a command that succeeded has to say, and the outputs that it kept in memory.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// What was skipped, assumed or repaired.
    pub warnings: Vec<String>,
    outputs: BTreeMap<String, Held>,
}

impl Invocation {
    /// Names the command, such as `"estimate"` or `"run"`.
    pub fn new(command: &str) -> Self {
        let (keys, inputs, captured) = Default::default();
        Self { command: command.to_owned(), keys, inputs, captured }
    }

    /// Gives a key this value, in place of any that it had. A switch takes `"true"` or `"false"`.
    #[must_use]
    pub fn set(mut self, key: &str, value: impl AsRef<OsStr>) -> Self {
        self.inputs.retain(|(known, ..)| known != key);
        self.captured.remove(key);
        self.keys.set(key, value);
        self
    }

    /// Adds a value to a key that takes a list, such as `input` or `object`.
    #[must_use]
    pub fn push(mut self, key: &str, value: impl AsRef<OsStr>) -> Self {
        self.keys.push(key, value);
        self
    }

    /// Gives a stage one input from memory, as the bytes that its file would hold: a table in Arrow
    /// IPC or Parquet, a scenario's text for `config`, or anything that `ingest` reads.
    ///
    /// `name` stands for it in messages and reports. The files that a scenario names are found as
    /// if it were a file of that name.
    #[must_use]
    pub fn push_bytes(mut self, key: &str, name: &str, bytes: impl Into<Vec<u8>>) -> Self {
        self.inputs.push((key.to_owned(), name.into(), Held(bytes.into().into())));
        self.push(key, name)
    }

    /// Keeps a stage's output in memory, for [`Outcome::bytes`] and [`Outcome::table`], and writes no
    /// file for it. The key is `output`, or that of a second output such as `residuals`.
    #[must_use]
    pub fn capture(mut self, key: &str) -> Self {
        self.captured.insert(key.to_owned());
        self
    }

    /// Runs the command. It prints nothing on standard error. A stage needs an `output`, which may
    /// be captured, or be `"-"` for standard output.
    ///
    /// A panic comes back as an error, after the process's panic hook has seen it.
    pub fn run(&self) -> Result<Outcome> {
        without_panic(|| {
            let (mut cli, console) = (self.parse()?, Console::new(Verbosity::Silent));
            let store = match &mut cli.action {
                Action::Stage(job) => self.store_for(job)?,
                _ if self.inputs.is_empty() && self.captured.is_empty() => Store::default(),
                _ => {
                    let cause = format!("`{}` works only on files", self.command);
                    return Err(Error::input(cause, "give it their names, or run its stages"));
                }
            };
            cli.execute(&store, &console)?;
            let outputs = self
                .captured
                .iter()
                .filter_map(|key| Some((key.clone(), Held(store.captured(&output_name(key))?))));
            Ok(Outcome { warnings: console.all_warnings(), outputs: outputs.collect() })
        })
    }

    fn parse(&self) -> Result<Cli> {
        let words = self.keys.words(grammar::find(&self.command)?).map_err(|(_, error)| error)?;
        Cli::parse(["orbitpipe".into()].into_iter().chain(words)).map_err(|error| explain(&error).1)
    }

    /// A store that holds the job's inputs in memory, and will take its captured outputs.
    fn store_for(&self, job: &mut Job) -> Result<Store> {
        let (mut store, spec) = (Store::default(), job.spec);
        for (key, name, Held(bytes)) in &self.inputs {
            let key = key_of(flag_for(grammar::find(&self.command)?, key)?);
            if key != stage::common::CONFIG && spec.input(key).is_none() {
                let cause = format!("`{key}` is no input, so it cannot be given as bytes");
                return Err(Error::input(cause, "give it a value with `set`"));
            }
            store.hold(name, bytes.clone())?;
        }
        for key in &self.captured {
            let port = spec.output(key).ok_or_else(|| {
                let remedy =
                    suggest(key, &Vec::from_iter(spec.outputs.iter().map(|port| port.key)));
                Error::input(format!("`{}` has no output {}", spec.name, quote(key)), remedy)
            })?;
            if job.files.has(*port) {
                let cause = format!("`{key}` is captured, and also names a file");
                return Err(Error::input(cause, "leave out one of the two"));
            }
            store.capture(&output_name(key));
            job.files.set(port.key, vec![output_name(key)]);
        }
        if job.files.named(MAIN_OUTPUT).is_empty() {
            let remedy = "name a file, or - for standard output, or capture it";
            return Err(Error::input("the key `output` is missing", remedy));
        }
        Ok(store)
    }
}

/// Stands for a captured output in messages.
fn output_name(key: &str) -> PathBuf {
    Path::new(&format!("<{key}>")).to_owned()
}

impl Outcome {
    /// A captured output as its file would hold it: a table in the Arrow IPC file format, with its
    /// metadata, or else text. [`Invocation::push_bytes`] passes it on to another stage.
    pub fn bytes(&self, key: &str) -> Result<&[u8]> {
        Ok(self.held(key)?)
    }

    /// A captured output that is a table.
    pub fn table(&self, key: &str) -> Result<Table> {
        let name = output_name(key).display().to_string();
        Reader::new(Content::Memory(self.held(key)?.clone()), name)?.whole()
    }

    fn held(&self, key: &str) -> Result<&Bytes> {
        self.outputs.get(key).map(|held| &held.0).ok_or_else(|| {
            let cause = format!("the output {} was not kept in memory", quote(key));
            Error::input(cause, "ask for it with `Invocation::capture`")
        })
    }
}
