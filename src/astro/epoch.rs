//! An instant, held as TAI to the nanosecond.

use super::{
    earth_orientation::EarthOrientation,
    leap_seconds::{self, UNIX_EPOCH_MJD},
};
use crate::error::{Error, Result};

pub const SECOND_NS: i64 = 1_000_000_000;
pub const DAY_NS: i64 = 86_400 * SECOND_NS;
const TT_MINUS_TAI_NS: i64 = 32_184_000_000;
/// 1950 to the start of 2099, well inside the span of the solar theory.
const SUPPORTED_NS: std::ops::Range<i64> = -7305 * DAY_NS..47_117 * DAY_NS;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TimeScale {
    Utc,
    Tai,
    Tt,
    Gps,
    Beidou,
    Ut1,
    Tdb,
    Tcg,
}

impl TimeScale {
    pub const CHOICE: &str = "use UTC, TAI, TT, GPS, GAL, QZS, IRN, BDT, UT1, TDB or TCG";

    pub fn from_name(name: &str) -> Option<Self> {
        #[rustfmt::skip]
        let names = [
            ("UTC", Self::Utc), ("TAI", Self::Tai), ("TT", Self::Tt), ("GPS", Self::Gps),
            ("GAL", Self::Gps), ("QZS", Self::Gps), ("IRN", Self::Gps), ("BDT", Self::Beidou),
            ("UT1", Self::Ut1), ("TDB", Self::Tdb), ("TCG", Self::Tcg),
        ];
        names
            .into_iter()
            .find_map(|(known, scale)| known.eq_ignore_ascii_case(name).then_some(scale))
    }
}

/// Nanoseconds since 1970-01-01T00:00:00 TAI.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, schemars::JsonSchema)]
#[schemars(inline, description = "A time such as 2020-09-17T04:19:56.716Z")]
pub struct Epoch(#[schemars(with = "String")] i64);

impl Epoch {
    pub const fn from_tai_ns(tai_ns: i64) -> Self {
        Self(tai_ns)
    }

    pub const fn tai_ns(self) -> i64 {
        self.0
    }

    /// The instant when a clock of this scale reads `clock_ns` after 1970, at 86,400 s a day.
    pub fn from_clock(clock_ns: i64, scale: TimeScale) -> Result<Self> {
        Self::supported(clock_ns)?;
        Ok(Self(match scale {
            TimeScale::Utc => {
                clock_ns + leap_seconds::offset_s(clock_ns.div_euclid(SECOND_NS)) * SECOND_NS
            }
            TimeScale::Tai => clock_ns,
            TimeScale::Tt => clock_ns - TT_MINUS_TAI_NS,
            TimeScale::Gps => clock_ns + 19 * SECOND_NS,
            TimeScale::Beidou => clock_ns + 33 * SECOND_NS,
            TimeScale::Ut1 => {
                let near = Self::from_clock(clock_ns, TimeScale::Utc)?;
                Self(clock_ns).add_s(-EarthOrientation::at(near.mjd_utc()).ut1_minus_tai_s).0
            }
            TimeScale::Tdb => {
                let near = Self(clock_ns - TT_MINUS_TAI_NS);
                let (day, fraction) = near.julian_date_tt();
                near.add_s(-sofars::ts::dtdb(day, fraction, 0.0, 0.0, 0.0, 0.0)).0
            }
            TimeScale::Tcg => {
                // TCG has gained on TT at this rate since 1977 (IAU 2000, resolution B1.9).
                let near = Self(clock_ns - TT_MINUS_TAI_NS);
                near.add_s(-6.969_290_134e-10 * near.seconds_since(Self(2557 * DAY_NS))).0
            }
        }))
    }

    /// At 0 h UTC on a modified Julian day.
    pub fn of_day(mjd: i64) -> Result<Self> {
        Self::from_clock(mjd.saturating_sub(UNIX_EPOCH_MJD).saturating_mul(DAY_NS), TimeScale::Utc)
    }

    /// An instant inside a leap second, which Unix time shows as the second before or after.
    pub fn in_leap_second(unix_ns: i64) -> Result<Self> {
        let epoch = Self::from_clock(unix_ns, TimeScale::Utc)?;
        let unix_s = unix_ns.div_euclid(SECOND_NS);
        if leap_seconds::leap_follows(unix_s) {
            Ok(Self(epoch.0 + SECOND_NS))
        } else if leap_seconds::leap_follows(unix_s - 1) {
            Ok(Self(epoch.0 - SECOND_NS))
        } else {
            Err(Error::input(format!("UTC had no leap second at {epoch}"), "correct the time"))
        }
    }

    /// Unix time, and whether this is inside a leap second, where Unix time repeats 23:59:59.
    pub fn to_unix_ns(self) -> (i64, bool) {
        let (unix_s, leap) = leap_seconds::to_unix_s(self.0.div_euclid(SECOND_NS));
        (unix_s * SECOND_NS + self.0.rem_euclid(SECOND_NS), leap)
    }

    pub fn seconds_since(self, earlier: Self) -> f64 {
        (self.0 - earlier.0) as f64 / 1e9
    }

    /// For offsets known to be in range; a user's go through [`Self::checked_add_s`].
    pub fn add_s(self, seconds: f64) -> Self {
        Self(self.0.saturating_add((seconds * 1e9 + 0.5f64.copysign(seconds)) as i64))
    }

    pub fn checked_add_s(self, seconds: f64) -> Result<Self> {
        Self::supported(self.add_s(seconds).0).map(Self)
    }

    fn supported(clock_ns: i64) -> Result<i64> {
        if SUPPORTED_NS.contains(&clock_ns) {
            return Ok(clock_ns);
        }
        Err(Error::input(
            "the time is outside the years 1950 to 2098",
            "check the date and its unit",
        ))
    }

    /// In one list of epochs, so that a slip of the keyboard does not use up the memory.
    pub const MOST_STEPS: usize = 20_000_000;

    /// Epochs `step_s` apart from `self` toward `end`, with both ends.
    pub fn steps_to(self, end: Self, step_s: f64) -> Result<Vec<Self>> {
        let span_s = end.seconds_since(self);
        if step_s.is_nan() || step_s < 1e-6 || span_s.abs() / step_s > Self::MOST_STEPS as f64 {
            let cause = format!("a step of {step_s} s is too short for a span of {span_s} s");
            return Err(Error::input(cause, "use a step that gives at most 20 million epochs"));
        }
        let steps = (0..).map(|index| self.add_s((f64::from(index) * step_s).copysign(span_s)));
        let before_end = |epoch: &Self| epoch.0.abs_diff(self.0) < end.0.abs_diff(self.0);
        Ok(steps.take_while(before_end).chain([end]).collect())
    }

    /// The Julian date, in two parts, of a clock that is `ahead_of_tai_s`.
    pub fn julian_date(self, ahead_of_tai_s: f64) -> (f64, f64) {
        let day = (self.0.div_euclid(DAY_NS) + UNIX_EPOCH_MJD) as f64 + 2_400_000.5;
        (day, (self.0.rem_euclid(DAY_NS) as f64 / 1e9 + ahead_of_tai_s) / 86_400.0)
    }

    /// The modified Julian day in UTC, with its fraction.
    pub fn mjd_utc(self) -> f64 {
        self.to_unix_ns().0 as f64 / DAY_NS as f64 + UNIX_EPOCH_MJD as f64
    }

    pub fn julian_date_tt(self) -> (f64, f64) {
        self.julian_date(TT_MINUS_TAI_NS as f64 / 1e9)
    }

    pub fn tai_minus_utc_s(self) -> f64 {
        (self.0 - self.to_unix_ns().0) as f64 / 1e9
    }

    /// A warning if leap seconds are not known here, even with a newer list that is `valid_until`.
    pub fn leap_second_caveat(self, valid_until: Option<Self>) -> Option<String> {
        let (first_s, last_s) = leap_seconds::span_unix_s();
        let unix_s = self.to_unix_ns().0.div_euclid(SECOND_NS);
        let cost = if unix_s < first_s {
            "before the leap-second table: TAI - UTC is taken as 10 s, which is up to 10 s off"
        } else if unix_s > last_s && valid_until.is_none_or(|end| self > end) {
            "after the leap-second table expires: each leap second announced since would shift it \
             by 1 s, which is 7.5 km in low orbit"
        } else {
            return None;
        };
        Some(format!("{self} is {cost}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn epoch(text: &str) -> Epoch {
        text.parse().unwrap()
    }

    #[test]
    fn scales_differ_by_their_defined_offsets() {
        let utc = epoch("2020-09-17T12:00:00Z");
        assert_eq!(utc, epoch("2020-09-17T12:00:37 TAI"));
        assert_eq!(utc, epoch("2020-09-17T12:00:18 GPS"));
        assert_eq!(utc, epoch("2020-09-17T12:01:09.184 TT"));
        let (day, fraction) = epoch("2000-01-01T12:00:00 TT").julian_date_tt();
        assert!((day - 2_451_545.0 + fraction).abs() < 1e-14);
    }

    #[test]
    fn the_other_scales_match_the_sofa_cookbook() {
        // SOFA Time Scale and Calendar Tools, section 1.6. Its TDB is at a site, 2 µs away at most.
        let utc = epoch("2006-01-15T21:24:37.5Z");
        for (time, tolerance_s) in [
            ("21:24:37.834100 UT1", 1e-3),
            ("21:25:43.322690 TCG", 1e-6),
            ("21:25:42.684373 TDB", 3e-6),
            ("21:24:37.5 BDT", 0.0),
        ] {
            let found = epoch(&format!("2006-01-15T{time}"));
            assert!(found.seconds_since(utc).abs() <= tolerance_s, "{time}: {found}");
        }
    }

    #[test]
    fn a_leap_second_is_a_second_long_and_survives_unix_time() {
        let before = epoch("2016-12-31T23:59:59.5Z");
        let inside = epoch("2016-12-31T23:59:60.5Z");
        let after = epoch("2017-01-01T00:00:00.5Z");
        assert_eq!((inside.seconds_since(before), after.seconds_since(inside)), (1.0, 1.0));
        assert_eq!(inside.to_string(), "2016-12-31T23:59:60.500Z");
        assert_eq!(before.to_unix_ns(), (1_483_228_799_500_000_000, false));
        assert_eq!(inside.to_unix_ns(), (1_483_228_799_500_000_000, true));
        assert_eq!(after.to_unix_ns(), (1_483_228_800_500_000_000, false));
        for neighbour in [before, after] {
            assert_eq!(Epoch::in_leap_second(neighbour.to_unix_ns().0).unwrap(), inside);
        }
    }

    #[test]
    fn steps_reach_the_end_in_either_direction() {
        let start = epoch("2020-01-01");
        let offsets = |span_s: f64, step_s| -> Vec<f64> {
            let epochs = start.steps_to(start.add_s(span_s), step_s).unwrap();
            epochs.iter().map(|epoch| epoch.seconds_since(start)).collect()
        };
        assert_eq!(offsets(25.0, 10.0), [0.0, 10.0, 20.0, 25.0]);
        assert_eq!(offsets(-20.0, 10.0), [0.0, -10.0, -20.0]);
        assert_eq!(offsets(0.0, 10.0), [0.0]);
        assert_eq!(offsets(-5.0, 1e300), [0.0, -5.0]);
        assert!(start.steps_to(start.add_s(1.0), 0.0).is_err());
    }

    #[test]
    fn times_beyond_the_leap_second_table_carry_a_caveat() {
        assert!(epoch("2020-01-01").leap_second_caveat(None).is_none());
        assert!(epoch("1960-01-01").leap_second_caveat(None).is_some());
        assert!(epoch("2090-01-01").leap_second_caveat(None).is_some());
    }
}
