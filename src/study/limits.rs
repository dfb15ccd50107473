//! The sizes beyond which a request is refused before any work is done.

use crate::error::{Error, Result};

/// Tables are built in memory, where this many rows of states take about 20 GB.
pub const MOST_ROWS: usize = 100_000_000;

pub fn check_rows(rows: usize) -> Result<()> {
    if rows <= MOST_ROWS {
        return Ok(());
    }
    let cause = format!("the output would have {rows} rows, and a table holds at most {MOST_ROWS}");
    Err(Error::input(cause, "ask for fewer particles, objects or epochs"))
}
