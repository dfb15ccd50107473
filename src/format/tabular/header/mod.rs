//! What a column's header says: what the column holds, and in which unit.

mod keys;
mod numbers;
mod role;
mod times;

use std::sync::LazyLock;

use self::role::PARTS;
pub use self::{
    keys::{is_name, key},
    numbers::{Dimension, HOUR_DEG, NUMBERS, RA, STEREO, VX, X, is_unit},
    role::{HOUR, Meaning, Role},
};
use crate::table::states;

pub const SENSOR_NAMES: [&str; 9] = [
    "sensor",
    "station",
    "site",
    "observatory",
    "observer",
    "telescope",
    "obscode",
    "stn",
    "instrument",
];
#[rustfmt::skip]
const OBJECT_NAMES: [&str; 13] = [
    "object", "target", "satellite", "sat", "norad", "noradcat", "catalog", "catalogue", "spacecraft",
    "designation", "cospar", "obj", "name",
];

pub fn meaning(header: &str) -> Option<Meaning> {
    static FURTHER: LazyLock<Vec<(String, &str)>> = LazyLock::new(|| {
        states::further_columns().into_iter().map(|name| (key(name), name)).collect()
    });
    // No name is this long, and what is longer would only take time.
    let (header, key) = (header.trim(), Some(key(header)).filter(|key| key.len() < 1000)?);
    let named = |names: &[&str], role| {
        let rank = names.iter().position(|name| is_name(&key, name))?;
        let suffix_rank =
            if key == names[rank] { 0 } else { 2 - usize::from(key.ends_with("name")) };
        let is_catalogue_number =
            ["norad", "catalog", "satno"].iter().any(|word| key.starts_with(word));
        Some(Meaning { is_catalogue_number, ..Meaning::new(role, 1 + 3 * rank + suffix_rank) })
    };
    let role = match key.as_str() {
        _ if states::is_named_column(header) => Role::Further(header.to_owned()),
        key if let Some(own) = FURTHER.iter().find(|own| own.0 == key) => {
            Role::Further(own.1.to_owned())
        }
        key if let Some(part) = PARTS.iter().position(|part| *part == key) => Role::Part(part),
        "dayofyear" => Role::Part(3),
        "hr" | "hours" => Role::Part(HOUR),
        "min" | "minutes" => Role::Part(HOUR + 1),
        "sec" | "seconds" => Role::Part(HOUR + 2),
        "timesystem" | "timescale" | "timezone" | "tz" => Role::TimeScale,
        "leapsecond" => Role::LeapSecond,
        "band" | "filter" | "passband" => Role::Band,
        "frame" | "refframe" | "referenceframe" | "coordinatesystem" | "equinox" => Role::Frame,
        "sigmatimes" => Role::SigmaTime,
        _ => {
            let name = || {
                named(&SENSOR_NAMES, Role::Sensor).or_else(|| named(&OBJECT_NAMES, Role::Object))
            };
            return numbers::meaning(&key).or_else(|| times::meaning(&key)).or_else(name);
        }
    };
    Some(Meaning::new(role, 1))
}

/// The value of `--column`.
pub fn mapping(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=') {
        Some((name, header)) if name == "ignore" || meaning(name).is_some() => {
            Ok((name.to_owned(), header.to_owned()))
        }
        _ => Err("write NAME=HEADER, where NAME is such as epoch, mjd, time_tai, object, \
                sensor, ra_deg, ra_h, dec_deg, az_deg, el_deg, range_m, mag or ignore"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usual_headers_give_their_role_and_unit() {
        for (headers, role, unit) in [
            (
                &[
                    "ra_deg",
                    " RA (deg) ",
                    "Right Ascension [°]",
                    "RAJ2000_deg",
                    "rightAscensionDeg",
                ][..],
                Role::Value(0),
                Some(1.0),
            ),
            (&["RA (h)", "ra_hms", "RA (hh:mm:ss)"], Role::Value(0), Some(15.0)),
            (&["DEC", "Declination", "DEJ2000"], Role::Value(1), None),
            (&["Range Rate (m/s)", "range_rate_m_s"], Role::Value(5), Some(1e-3)),
            (
                &["sigma_ra_arcsec", "RA err (\")", "e_RA [arcsec]", "σ RA (″)"],
                Role::Sigma(0),
                Some(1.0),
            ),
            (&["sigma_mag", "mag_err", "magerr"], Role::Sigma(6), Some(1.0)),
            (&["vz_km_s", "Z_DOT [km/s]"], Role::Value(VX + 2), Some(1.0)),
            (
                &[
                    "time",
                    "UTC",
                    "Date/Time (UTC)",
                    "MJD",
                    "Julian Date",
                    "gps_time",
                    "Time [TT]",
                    "UT (hh:mm:ss.s)",
                    "Time (UTC+0)",
                    "epoch (yyyy-mm-ddThh:mm:ssZ)",
                ],
                Role::Time,
                None,
            ),
            (&["DATE-OBS", "Date (UT)"], Role::Date, None),
            (&["Station ID", "site"], Role::Sensor, None),
            (&["NORAD_CAT_ID", "Object Name", "satNo"], Role::Object, None),
        ] {
            for header in headers {
                let found = meaning(header).unwrap_or_else(|| panic!("{header}"));
                assert_eq!((&found.role, found.unit), (&role, unit), "{header}");
            }
        }
        for header in [
            "",
            "notes",
            "RA (B1950)",
            "apparent RA",
            "HJD",
            "local time",
            "Time (UTC+02)",
            "exposure time",
            "x_px",
            "rate",
            "elevation_m",
        ] {
            assert!(meaning(header).is_none(), "{header}");
        }
    }
}
