//! Times written as one number, such as a Julian date or Unix seconds.

use crate::{
    astro::{
        epoch::{DAY_NS, Epoch, SECOND_NS, TimeScale},
        leap_seconds::UNIX_EPOCH_MJD,
    },
    error::{Error, Result},
    words::quote,
};

pub const SPREADSHEET_1970_DAYS: i64 = 25_569;

/// What the number counts, and from when.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Count {
    Jd,
    Mjd,
    /// With its unit in nanoseconds.
    Unix(i64),
    /// Days since the end of 1899.
    Spreadsheet,
}

impl Count {
    pub const UNIX_S: Self = Self::Unix(SECOND_NS);

    /// What a number of this size can only be, in our years, and its name.
    pub fn guess(number: f64) -> Option<(Self, &'static str)> {
        let sizes = [
            // Before 1998, these are also a spreadsheet's days up to 2039.
            (51_000.0..88_000.0, Self::Mjd, "MJD"),
            (2.43e6..2.49e6, Self::Jd, "JD"),
            (1e9..4.1e9, Self::UNIX_S, "Unix seconds"),
            (1e11..4.1e12, Self::Unix(1_000_000), "Unix milliseconds"),
            (1e14..4.1e15, Self::Unix(1000), "Unix microseconds"),
            (1e17..4.1e18, Self::Unix(1), "Unix nanoseconds"),
        ];
        sizes
            .into_iter()
            .find(|size| size.0.contains(&number))
            .map(|(_, count, name)| (count, name))
    }

    /// The whole part is read by itself, since a Julian date in one float is good to only 40 µs.
    pub fn epoch(self, text: &str, scale: TimeScale) -> Result<Epoch> {
        let (unit_ns, at_1970_ns) = match self {
            Self::Jd => (DAY_NS, 4_881_175 * i128::from(DAY_NS / 2)),
            Self::Mjd => (DAY_NS, i128::from(UNIX_EPOCH_MJD * DAY_NS)),
            Self::Spreadsheet => (DAY_NS, i128::from(SPREADSHEET_1970_DAYS * DAY_NS)),
            Self::Unix(unit_ns) => (unit_ns, 0),
        };
        let text = text.replace(',', ".");
        let plain = if text.contains(['e', 'E']) {
            text.parse::<f64>().map_or(text.clone(), |number| number.to_string())
        } else {
            text
        };
        let (whole, fraction) = plain.split_once('.').unwrap_or((&plain, ""));
        let parts = whole.parse::<u64>().ok().zip(format!("0.{fraction}").parse::<f64>().ok());
        let (whole, fraction) = parts.ok_or_else(|| {
            Error::input(
                format!("{} is not a count of days or seconds", quote(&plain)),
                "correct it",
            )
        })?;
        let clock_ns = i128::from(whole) * i128::from(unit_ns) - at_1970_ns
            + (fraction * unit_ns as f64).round() as i128;
        Epoch::from_clock(clock_ns.try_into().unwrap_or(i64::MAX), scale)
    }
}
