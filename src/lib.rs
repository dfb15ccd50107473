//! From tracking observations to orbits, honest uncertainty and small archives of ephemeris PDFs.
//!
//! The library is the command line without the shell: an [`Invocation`] runs any command with the
//! keys that a manifest would give it, on files or in memory, and a [`Table`] reads what it wrote.
//!
//! ```
//! let outcome = orbitpipe::Invocation::new("truth")
//!     .set("config", "pipelines/quickstart.scenario.toml")
//!     .capture("output")
//!     .run()?;
//! let x_km = outcome.table("output")?.numbers("x_km")?;
//! assert!(x_km.iter().flatten().all(|x| x.abs() < 30_000.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

// A module imports from those in later groups, or from its own without a cycle.
mod cli;

mod pipeline;

mod stage;

mod store;
mod study;

mod format;
mod report;
mod scenario;
mod table;

mod compression;

mod bank;
mod initiation;
mod score;
mod track;

mod density;
mod filter;

mod belief;
mod dynamics;
mod sensor;
mod trajectory;

mod astro;
mod body;

mod bounded;
mod error;
mod math;
mod memory;
#[cfg(test)]
mod testing;
mod words;

pub use cli::{Invocation, Outcome, main};
pub use error::{Error, Result};
pub use table::Table;
