//! From tracking observations to orbits, honest uncertainty and small archives of ephemeris PDFs.
//!
//! The library is the command line without the shell: an [`Invocation`] runs any command with the
//! keys that a manifest would give it, and a [`Table`] reads what it wrote.
//!
//! ```
//! use orbitpipe::{Invocation, Table};
//!
//! let folder = tempfile::tempdir()?;
//! let states = folder.path().join("truth.parquet");
//! Invocation::new("truth")
//!     .set("config", "pipelines/quickstart.scenario.toml")
//!     .set("output", &states)
//!     .run()?;
//! let x_km = Table::read(&states)?.numbers("x_km")?;
//! assert!(x_km.iter().flatten().all(|x| x.abs() < 30_000.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

// A module imports from those in later groups, or from its own without a cycle.
mod pipeline;

mod stage;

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

mod astro;
mod body;

mod bounded;
mod error;
mod math;
#[cfg(test)]
mod testing;
mod words;

pub use error::{Error, Result};
pub use pipeline::{Invocation, Outcome, main};
pub use table::Table;
