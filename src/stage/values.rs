//! The values of flags that several commands share.

use std::{path::PathBuf, str::FromStr};

use clap::builder::{PathBufValueParser, TypedValueParser};

use crate::{
    astro::epoch::Epoch,
    error::Error,
    study::{limits::MOST_ROWS, propagate::When},
    table::file::Container,
};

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

/// A bad name is refused before the work and not after it.
pub fn table_path() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new()
        .try_map(|path| Container::for_output(&path).map(|_| path).map_err(|error| error.to_line()))
}

pub fn epoch(text: &str) -> std::result::Result<Epoch, String> {
    text.parse().map_err(|error: Error| error.to_line())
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
