//! The IERS's tables of Earth orientation and of leap seconds.

use super::{
    fixed_width::{Line, decimal},
    text::at_line,
};
use crate::{
    astro::{
        earth_orientation::{Day, Series},
        epoch::Epoch,
        leap_seconds::UNIX_EPOCH_MJD,
    },
    error::{Error, Result},
};

pub fn is_like(head: &str) -> bool {
    head.contains("File expires on")
        || rows(head).take(20).any(|(_, line)| matches!(day(line), Ok(Some(_))))
}

fn rows(text: &str) -> impl Iterator<Item = (u64, &str)> {
    (1..)
        .zip(text.lines())
        .filter(|(_, line)| line.trim_start().starts_with(|c: char| c.is_ascii_digit()))
}

fn unknown_leap_second(day: Epoch) -> Error {
    let cause = format!(
        "it implies a leap second near {day} that differs from those that this program knows"
    );
    Error::input(cause, "check the file; if it is right, use a newer orbitpipe")
}

/// The MJD, and the values with UT1 − UTC. `None` for a day that `finals` has yet to fill.
fn day(text: &str) -> Result<Option<(f64, Day)>> {
    let line = Line::new(text, "finals2000A");
    if matches!(line.columns(17, 17), "I" | "P")
        || (line.is_blank(16, usize::MAX) && line.columns(13, 15) == ".00")
    {
        let offset = |columns| {
            Ok::<_, Error>(line.optional("pole offset", columns, decimal)?.unwrap_or(0.0) / 1e3)
        };
        let whole = |text: &str| decimal(text).filter(|_| text.len() == 10);
        let Some(ut1_s) = line.optional("UT1 - UTC", (59, 68), whole)? else { return Ok(None) };
        let [x, y] = [(19, 27), (38, 46)].map(|columns| line.field("pole", columns, decimal));
        return Ok(Some((
            line.field("MJD", (8, 15), decimal)?,
            [x?, y?, ut1_s, offset((98, 106))?, offset((117, 125))?],
        )));
    }
    match text.split_whitespace().map(decimal).collect::<Option<Vec<_>>>().as_deref() {
        // EOP 20 C04 has an hour, and EOP 14 C04 has the length of day before the offsets.
        Some(
            &[_, _, _, 0.0, mjd, x, y, ut1_s, dx, dy, _, ..]
            | &[_, _, _, mjd, x, y, ut1_s, _, dx, dy, _, ..],
        ) => Ok(Some((mjd, [x, y, ut1_s, dx, dy]))),
        _ => Err(Error::input(
            "this is no row of an IERS table",
            "give finals2000A or EOP C04, as the IERS publishes them",
        )),
    }
}

/// `finals2000A` or `EOP C04`, from 1972 on.
pub fn parse_orientation(text: &str) -> Result<Series> {
    // Before this, UTC did not step by whole seconds.
    const FIRST_MJD: f64 = 41_317.0;
    let mut series = Series { first_mjd: 0, days: Vec::new() };
    for (number, line) in rows(text) {
        let mut read = || {
            let Some((mjd, mut values)) = day(line)?.filter(|day| day.0 >= FIRST_MJD) else {
                return Ok(());
            };
            if series.days.is_empty() {
                series.first_mjd = mjd as i64;
            }
            let midnight = Epoch::of_day(mjd as i64)?;
            if mjd != series.first_mjd as f64 + series.days.len() as f64 {
                return Err(Error::input(
                    "this day does not follow the one before",
                    "give one row for each day, at 0 h",
                ));
            }
            // The offsets from the 1980 theory, in the files without 2000A in their names, are
            // larger.
            if values
                .iter()
                .zip([2.0, 2.0, 1.0, 0.03, 0.03])
                .any(|(value, limit)| value.abs() > limit)
            {
                return Err(Error::input(
                    "a value is too large",
                    "give the table for IAU 2000, with dX and dY, such as finals2000A.all",
                ));
            }
            values[2] -= midnight.tai_minus_utc_s();
            if series.days.last().is_some_and(|last| (last[2] - values[2]).abs() > 0.5) {
                return Err(unknown_leap_second(midnight));
            }
            series.days.push(values);
            Ok(())
        };
        read().map_err(|error| at_line(number, error))?;
    }
    if series.days.len() < Series::FEWEST_DAYS {
        let cause = format!("it has fewer than {} days of Earth orientation", Series::FEWEST_DAYS);
        return Err(Error::input(cause, "give finals2000A or EOP C04, as the IERS publishes them"));
    }
    Ok(series)
}

/// Checks `Leap_Second.dat` or `leap-seconds.list` against the compiled-in table, and returns its
/// expiry.
pub fn parse_leap_seconds(text: &str) -> Result<Epoch> {
    const NTP_EPOCH_MJD: f64 = UNIX_EPOCH_MJD as f64 - 25_567.0;
    let wrong = |cause| {
        Error::input(cause, "give Leap_Second.dat or leap-seconds.list, as the IERS publishes them")
    };
    for (number, line) in rows(text) {
        let check = || {
            let (mjd, offset_s) =
                match line.split_whitespace().map_while(decimal).collect::<Vec<_>>()[..] {
                    [mjd, _, _, _, offset_s] => (mjd, offset_s),
                    [ntp_s, offset_s] => (ntp_s / 86_400.0 + NTP_EPOCH_MJD, offset_s),
                    _ => return Err(wrong("this is no row of a table of leap seconds")),
                };
            let day = Epoch::of_day(mjd as i64)?;
            if day.tai_minus_utc_s() == offset_s { Ok(()) } else { Err(unknown_leap_second(day)) }
        };
        check().map_err(|error| at_line(number, error))?;
    }
    let stated = text
        .lines()
        .find_map(|line| line.split_once("File expires on"))
        .map(|line| line.1.trim_start_matches(':').trim());
    let date = stated.and_then(|date| chrono::NaiveDate::parse_from_str(date, "%d %B %Y").ok());
    date.filter(|_| rows(text).count() > 0)
        .ok_or_else(|| wrong("it has no leap seconds, or no date of expiry"))?
        .to_string()
        .parse()
}
