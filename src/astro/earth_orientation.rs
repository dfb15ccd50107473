//! The measured part of the Earth's orientation, from the compiled-in IERS table or a newer one.
//!
//! Times here are modified Julian days (MJD) in UTC, since an `Epoch` needs this table to read UT1.

use super::ARCSEC_RAD;

/// The first day's MJD, then five integers a day; `data/README.md` gives the layout.
static TABLE: &[u8] = include_bytes!("../../data/earth-orientation.bin");
const DAYS: usize = (TABLE.len() - 4) / 20;

#[derive(Debug, Clone, Copy, Default)]
pub struct EarthOrientation {
    pub polar_motion_rad: [f64; 2],
    pub ut1_minus_tai_s: f64,
    /// Corrections to the IAU 2006/2000A celestial pole.
    pub pole_offset_rad: [f64; 2],
}

/// The pole's x and y in arcseconds, UT1 − TAI in seconds, and dX and dY in arcseconds.
pub type Day = [f64; 5];

/// At least [`Self::FEWEST_DAYS`] days in a row, at 0 h UTC.
#[derive(Debug, PartialEq)]
pub struct Series {
    pub first_mjd: i64,
    pub days: Vec<Day>,
}

impl Series {
    pub const FEWEST_DAYS: usize = 4;

    fn mjds(&self) -> (i64, i64) {
        (self.first_mjd, self.first_mjd + self.days.len() as i64 - 1)
    }
}

fn integer(index: usize) -> i32 {
    i32::from_le_bytes(TABLE.as_chunks().0[index])
}

fn built_in_mjds() -> (i64, i64) {
    (i64::from(integer(0)), i64::from(integer(0)) + DAYS as i64 - 1)
}

/// The first and last days that are tabulated.
pub fn span_mjd(series: Option<&Series>) -> [i64; 2] {
    let (own, other) = (built_in_mjds(), series.map_or(built_in_mjds(), Series::mjds));
    [own.0.min(other.0), own.1.max(other.1)]
}

impl EarthOrientation {
    /// The first and last values hold beyond the table.
    pub fn at(mjd: f64) -> Self {
        let day = |day: usize| {
            std::array::from_fn(|column| {
                f64::from(integer(1 + 5 * day + column)) * if column == 2 { 1e-7 } else { 1e-6 }
            })
        };
        Self::interpolate(mjd - f64::from(integer(0)), DAYS, day)
    }

    /// From the `series`, unless the compiled-in table comes nearer to that day.
    pub fn preferring(series: Option<&Series>, mjd: f64) -> Self {
        let gap = |(first, last): (i64, i64)| (mjd - mjd.clamp(first as f64, last as f64)).abs();
        match series.filter(|series| gap(series.mjds()) <= gap(built_in_mjds())) {
            Some(Series { first_mjd, days }) => {
                Self::interpolate(mjd - *first_mjd as f64, days.len(), |day| days[day])
            }
            None => Self::at(mjd),
        }
    }

    /// By a cubic through the four nearest of so many `days`.
    fn interpolate(day: f64, days: usize, values: impl Fn(usize) -> Day) -> Self {
        let day = day.clamp(0.0, (days - 1) as f64);
        let first = (day as usize).saturating_sub(1).min(days - 4);
        let x = day - first as f64;
        let weights = [
            -(x - 1.0) * (x - 2.0) * (x - 3.0) / 6.0,
            x * (x - 2.0) * (x - 3.0) / 2.0,
            -x * (x - 1.0) * (x - 3.0) / 2.0,
            x * (x - 1.0) * (x - 2.0) / 6.0,
        ];
        let nearest = [0, 1, 2, 3].map(|i| values(first + i));
        let column =
            |column: usize| -> f64 { (0..4).map(|i| weights[i] * nearest[i][column]).sum() };
        let angle_rad = |index| column(index) * ARCSEC_RAD;
        Self {
            polar_motion_rad: [angle_rad(0), angle_rad(1)],
            ut1_minus_tai_s: column(2),
            pole_offset_rad: [angle_rad(3), angle_rad(4)],
        }
    }
}
