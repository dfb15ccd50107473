//! The sizes beyond which a request is refused before any work is done.

use crate::{
    error::{Error, Result},
    memory,
    words::count,
};

/// So many rows of states take about 5 GB of disk.
pub const MOST_ROWS: usize = 100_000_000;

pub fn check_rows(rows: usize) -> Result<()> {
    if rows <= MOST_ROWS {
        return Ok(());
    }
    let cause = format!("the output would have {rows} rows, and a table holds at most {MOST_ROWS}");
    Err(Error::input(cause, "ask for fewer particles, objects or epochs, or use --shard"))
}

/// The least memory that one particle or state takes, in bytes, while it is worked on.
#[derive(Clone, Copy)]
pub enum Held {
    /// As a point of a cloud, and as a row of a table.
    Written = 110,
    Filtered = 150,
    Compressed = 200,
    /// With its own name, epoch and parameters.
    AsBelief = 250,
    Scored = 400,
}

impl Held {
    /// Refuses so many at once, if the memory cannot hold them.
    pub fn check(self, states: usize) -> Result<()> {
        let (what, remedy) = match self {
            Self::AsBelief => ("state", "ask for fewer objects or epochs, use --shard"),
            _ => ("particle", "ask for fewer with -n"),
        };
        memory::check(states.saturating_mul(self as usize), &count(states, what), remedy)
    }
}
