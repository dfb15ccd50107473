//! Epochs as ISO 8601 text.

use std::{fmt, str::FromStr};

use chrono::{DateTime, Datelike, NaiveDate, Timelike};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::epoch::{Epoch, SECOND_NS, TimeScale};
use crate::{
    error::{Error, Result},
    words::quote,
};

impl Epoch {
    /// Reads a date (calendar or day of year), an optional time, and an optional zone or time
    /// scale. `scale` applies when the text names none.
    pub fn parse(text: &str, scale: TimeScale) -> Result<Self> {
        if let Some((clock_ns, fraction_ns)) = usual_form(text) {
            return Ok(Self::from_tai_ns(
                Self::from_clock(clock_ns, scale)?.tai_ns() + fraction_ns,
            ));
        }
        let malformed = || {
            Error::input(
                format!("{} is not a valid ISO 8601 time", quote(text)),
                "write it as 2020-09-17T04:19:56.716Z or 2020-261T04:19:56.716",
            )
        };
        let trimmed = text.trim();
        let named = trimmed.rsplit_once(' ').and_then(|(rest, name)| {
            TimeScale::from_name(name).map(|scale| (rest.trim_end(), scale))
        });
        let (rest, scale) = named.unwrap_or((trimmed, scale));
        let (date, time) = rest.split_once(['T', 't', ' ']).unwrap_or((rest, "00:00"));
        let (time, zone) = time.split_at(time.find(['Z', 'z', '+', '-']).unwrap_or(time.len()));
        let (minute_s, second, fraction_ns) = time_of_day(time.trim()).ok_or_else(malformed)?;
        let start_s = midnight_unix_s(date).ok_or_else(malformed)? + minute_s
            - zone_offset_s(zone).ok_or_else(malformed)?;
        let clock_ns = (start_s + second.min(59)).saturating_mul(SECOND_NS);
        let whole = match second {
            60 if scale == TimeScale::Utc => Self::in_leap_second(clock_ns)?,
            60 => return Err(malformed()),
            _ => Self::from_clock(clock_ns, scale)?,
        };
        Ok(Self::from_tai_ns(whole.tai_ns() + fraction_ns))
    }
}

/// The whole second and its fraction of `2020-09-17T04:19:56.716Z`, which is most of the work of
/// reading a long file. `None` for any other form, and for a leap second.
fn usual_form(text: &str) -> Option<(i64, i64)> {
    let (head, rest) = text.as_bytes().split_first_chunk::<19>()?;
    let number = |digits: &[u8]| {
        digits.iter().try_fold(0, |sum, byte| {
            byte.is_ascii_digit().then(|| 10 * sum + u32::from(byte - b'0'))
        })
    };
    let is_usual =
        [head[4], head[7], head[13], head[16]] == *b"--::" && matches!(head[10], b'T' | b' ');
    let date = NaiveDate::from_ymd_opt(
        number(&head[..4])? as i32,
        number(&head[5..7])?,
        number(&head[8..10])?,
    );
    let clock = date.filter(|_| is_usual)?.and_hms_opt(
        number(&head[11..13])?,
        number(&head[14..16])?,
        number(&head[17..])?,
    )?;
    let fraction_ns = match rest.strip_suffix(b"Z").unwrap_or(rest) {
        [] => 0,
        [b'.', decimals @ ..] if decimals.len() <= 9 => {
            number(decimals)? * 10u32.pow(9 - decimals.len() as u32)
        }
        _ => return None,
    };
    Some((clock.and_utc().timestamp().saturating_mul(SECOND_NS), fraction_ns.into()))
}

fn digits(text: &str, lengths: std::ops::RangeInclusive<usize>) -> Option<u32> {
    let plain = lengths.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
    plain.then(|| text.parse().ok())?
}

fn midnight_unix_s(date: &str) -> Option<i64> {
    // With the year first, slashes are as plain as dashes.
    let (year, rest) = date.split_once(['-', '/'])?;
    let year = digits(year, 4..=4)? as i32;
    let day = match rest.split_once(['-', '/']) {
        Some((month, day)) => {
            NaiveDate::from_ymd_opt(year, digits(month, 1..=2)?, digits(day, 1..=2)?)
        }
        None => NaiveDate::from_yo_opt(year, digits(rest, 3..=3)?),
    };
    Some(day?.and_hms_opt(0, 0, 0)?.and_utc().timestamp())
}

/// The start of the minute in seconds, the whole second, and its fraction in nanoseconds.
fn time_of_day(time: &str) -> Option<(i64, i64, i64)> {
    let mut parts = time.splitn(3, ':');
    let hour = digits(parts.next()?, 1..=2).filter(|&hour| hour < 24)?;
    let minute = digits(parts.next()?, 2..=2).filter(|&minute| minute < 60)?;
    let seconds = parts.next().unwrap_or("00");
    let (whole, fraction) = seconds.split_once(['.', ',']).unwrap_or((seconds, ""));
    let second = digits(whole, 2..=2).filter(|&second| second <= 60)?;
    if !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let tenths_ns = fraction.bytes().chain([b'0'; 10]).take(10);
    let tenths_ns = tenths_ns.fold(0, |sum, digit| 10 * sum + i64::from(digit - b'0'));
    Some((i64::from(hour * 3600 + minute * 60), i64::from(second), (tenths_ns + 5) / 10))
}

fn zone_offset_s(zone: &str) -> Option<i64> {
    if matches!(zone, "" | "Z" | "z") {
        return Some(0);
    }
    let (sign, rest) = match zone.split_at_checked(1)? {
        ("+", rest) => (1, rest),
        ("-", rest) => (-1, rest),
        _ => return None,
    };
    let (hours, minutes) = rest.split_at_checked(2)?;
    let minutes = if minutes.is_empty() { "00" } else { minutes.trim_start_matches(':') };
    let hours = digits(hours, 2..=2).filter(|&hours| hours <= 14)?;
    let minutes = digits(minutes, 2..=2).filter(|&minutes| minutes < 60)?;
    Some(sign * i64::from(hours * 3600 + minutes * 60))
}

impl FromStr for Epoch {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text, TimeScale::Utc)
    }
}

/// UTC, with as many groups of three decimals as it takes.
impl fmt::Display for Epoch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unix_ns, leap) = self.to_unix_ns();
        let at = DateTime::from_timestamp_nanos(unix_ns).naive_utc();
        let (year, month, day, hour, minute) =
            (at.year(), at.month(), at.day(), at.hour(), at.minute());
        let second = at.second() + u32::from(leap);
        write!(f, "{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")?;
        match at.nanosecond() {
            0 => f.write_str("Z"),
            ns if ns % 1_000_000 == 0 => write!(f, ".{:03}Z", ns / 1_000_000),
            ns if ns % 1000 == 0 => write!(f, ".{:06}Z", ns / 1000),
            ns => write!(f, ".{ns:09}Z"),
        }
    }
}

impl Serialize for Epoch {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Epoch {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_any(EpochVisitor)
    }
}

struct EpochVisitor;

impl<'de> de::Visitor<'de> for EpochVisitor {
    type Value = Epoch;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a time such as \"2020-09-17T04:19:56.716Z\"")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> std::result::Result<Epoch, E> {
        text.parse().map_err(|error: Error| E::custom(error.to_line()))
    }

    /// TOML hands over a date written without quotes as a map with one string in it.
    fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> std::result::Result<Epoch, A::Error> {
        let (_, text) = map.next_entry::<String, String>()?.unwrap_or_default();
        self.visit_str(&text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn usual_spellings_name_the_same_instant() {
        for text in [
            "2020-09-17T04:19:56.716Z",
            "2020-09-17 04:19:56.716",
            "2020/9/17 4:19:56,716 UTC",
            "2020-261T04:19:56.7160000000004",
            "2020-09-17T06:49:56.716+02:30",
            "2020-09-16T23:19:56.716-0500",
        ] {
            let epoch: Epoch = text.parse().unwrap();
            assert_eq!(epoch.to_unix_ns(), (1_600_316_396_716_000_000, false), "{text}");
        }
    }

    #[test]
    fn impossible_and_ambiguous_times_are_refused() {
        for text in [
            "",
            "01/02/2020",
            "2021-02-29",
            "2020-01-01T24:00:00",
            "2020-01-01T04:19:56 PM",
            "2020-06-30T23:59:60Z",
            "2016-12-31T23:59:60 TAI",
            "1900-01-01",
            "9999-01-01",
            "2020-01-01T00:00:00Zoo",
        ] {
            assert!(text.parse::<Epoch>().is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn text_round_trips(tai_ns in -600_000_000 * SECOND_NS..4_000_000_000 * SECOND_NS) {
            let epoch = Epoch::from_tai_ns(tai_ns);
            prop_assert_eq!(epoch.to_string().parse::<Epoch>().unwrap(), epoch);
        }

        #[test]
        fn whatever_is_read_is_written_back_alike(
            text in "[12][09][0-9]{2}-[01][0-9]-[0-3][0-9](T[0-2][0-9]:[0-6]9)?[-T:. 0-6Z+é]{0,6}",
        ) {
            if let Ok(epoch) = text.parse::<Epoch>() {
                prop_assert_eq!(epoch.to_string().parse::<Epoch>().unwrap(), epoch);
            }
        }
    }
}
