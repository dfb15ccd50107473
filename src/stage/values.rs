//! The values of flags that several commands share.

use std::{path::PathBuf, str::FromStr};

use clap::builder::{PathBufValueParser, TypedValueParser};
use serde::Serialize;

use crate::{
    astro::epoch::Epoch,
    error::{Error, Result},
    table::file::Container,
};

/// Tables are built in memory, where this many rows of states take about 20 GB.
const MOST_ROWS: usize = 100_000_000;

pub fn assignment(text: &str) -> std::result::Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE")?;
    Ok((name.to_owned(), value.to_owned()))
}

/// Also written as 1e5.
pub fn particle_count(least: usize) -> impl Fn(&str) -> std::result::Result<usize, String> + Clone {
    move |text| {
        let count = text
            .parse::<f64>()
            .ok()
            .filter(|count| count.fract() == 0.0)
            .map(|count| count as usize);
        count
            .filter(|count| (least..=MOST_ROWS).contains(count))
            .ok_or_else(|| format!("use a whole number from {least} to {MOST_ROWS}"))
    }
}

pub fn check_rows(rows: usize) -> Result<()> {
    if rows <= MOST_ROWS {
        return Ok(());
    }
    let cause = format!("the output would have {rows} rows, and a table holds at most {MOST_ROWS}");
    Err(Error::input(cause, "ask for fewer particles, objects or epochs"))
}

/// A bad name is refused before the work and not after it.
pub fn table_path() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new()
        .try_map(|path| Container::for_output(&path).map(|_| path).map_err(|error| error.to_line()))
}

pub fn epoch(text: &str) -> std::result::Result<Epoch, String> {
    text.parse().map_err(|error: Error| error.to_line())
}

/// A time, or a signed span from each belief's own epoch.
#[derive(Debug, Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum When {
    Epoch(Epoch),
    AfterS(f64),
}

impl When {
    pub fn counted_from(self, start: Epoch) -> Result<Epoch> {
        match self {
            Self::Epoch(epoch) => Ok(epoch),
            Self::AfterS(seconds) => start.checked_add_s(seconds),
        }
    }
}

impl FromStr for When {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        if !text.starts_with(['+', '-']) {
            return epoch(text)
                .map(Self::Epoch)
                .map_err(|error| error + ", or as a span such as +7d");
        }
        let units = [("s", 1.0), ("min", 60.0), ("h", 3600.0), ("d", 86_400.0)];
        let seconds = units
            .into_iter()
            .find_map(|(unit, size)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * size));
        let seconds = seconds.filter(|seconds| seconds.is_finite());
        seconds
            .map(Self::AfterS)
            .ok_or_else(|| "a span is a signed number and s, min, h or d, such as +7d".into())
    }
}

pub fn thread_count() -> clap::builder::RangedU64ValueParser<usize> {
    (1..=1024).into()
}
