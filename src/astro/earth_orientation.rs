//! The measured part of the Earth's orientation, from the compiled-in IERS table.

use super::{
    ARCSEC_RAD,
    epoch::{DAY_NS, Epoch},
    leap_seconds::UNIX_EPOCH_MJD,
};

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

fn integer(index: usize) -> i32 {
    i32::from_le_bytes(TABLE.as_chunks().0[index])
}

/// The first and last days of the table.
pub fn span() -> (Epoch, Epoch) {
    let day = |index: i64| {
        let midnight =
            Epoch::from_tai_ns((i64::from(integer(0)) + index - UNIX_EPOCH_MJD) * DAY_NS);
        midnight.add_s(midnight.add_s(60.0).tai_minus_utc_s())
    };
    (day(0), day(DAYS as i64 - 1))
}

impl EarthOrientation {
    /// Cubic interpolation between days. The first and last values hold beyond the table.
    pub fn at(epoch: Epoch) -> Self {
        let mjd = epoch.to_unix_ns().0 as f64 / DAY_NS as f64 + UNIX_EPOCH_MJD as f64;
        let day = (mjd - f64::from(integer(0))).clamp(0.0, (DAYS - 1) as f64);
        let first = (day as usize).saturating_sub(1).min(DAYS - 4);
        let x = day - first as f64;
        let weights = [
            -(x - 1.0) * (x - 2.0) * (x - 3.0) / 6.0,
            x * (x - 2.0) * (x - 3.0) / 2.0,
            -x * (x - 1.0) * (x - 3.0) / 2.0,
            x * (x - 1.0) * (x - 2.0) / 6.0,
        ];
        let column = |column: usize| -> f64 {
            (0..4).map(|i| weights[i] * f64::from(integer(1 + 5 * (first + i) + column))).sum()
        };
        let angle_rad = |index| column(index) * 1e-6 * ARCSEC_RAD;
        Self {
            polar_motion_rad: [angle_rad(0), angle_rad(1)],
            ut1_minus_tai_s: column(2) * 1e-7,
            pole_offset_rad: [angle_rad(3), angle_rad(4)],
        }
    }
}
