//! The stages. Each has a file with its `SPEC` and its arguments, which reads, calls and writes.

pub mod common;
pub mod console;
mod context;
pub mod job;
pub mod keys;
mod shard;
pub mod spec;
pub mod values;

use self::job::Entry;

/// Declares each stage's module, and lists it.
macro_rules! registry {
    ($($name:ident,)*) => {
        $(mod $name;)*

        /// Every stage, in the order of `--help`.
        pub const STAGES: &[Entry] = &[$(Entry::of::<$name::Args>(&$name::SPEC)),*];
    };
}

registry! {
    truth,
    observe,
    ingest,
    initiate,
    estimate,
    select,
    track,
    lambert,
    propagate,
    decorrelate,
    compress,
    reconstruct,
    score,
    report,
    export,
    inspect,
}

pub fn find(name: &str) -> Option<&'static Entry> {
    STAGES.iter().find(|entry| entry.spec.name == name)
}

/// Their commands, for a parser.
pub fn commands() -> impl Iterator<Item = clap::Command> {
    STAGES.iter().map(Entry::command)
}
