//! What a column's header says: what the column holds, and in which unit.

use std::sync::LazyLock;

use super::time::Count;
use crate::{
    astro::{epoch::TimeScale, frames::Frame},
    table::states,
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Dimension {
    Angle,
    Length,
    Speed,
    Magnitude,
}

/// The numbers of observations and states: their names, the first of which is ours, and their dimension.
#[rustfmt::skip]
pub const NUMBERS: [(&[&str], Dimension); 13] = [
    (&["ra", "rightascension"], Dimension::Angle),
    (&["dec", "declination", "decl", "de"], Dimension::Angle),
    (&["az", "azimuth", "azi"], Dimension::Angle),
    (&["el", "elevation", "elev", "alt", "altitude"], Dimension::Angle),
    (&["range", "slantrange", "rng"], Dimension::Length),
    (&["rangerate", "rangedot", "rdot"], Dimension::Speed),
    (&["mag", "magnitude", "apparentmag", "apparentmagnitude", "vmag"], Dimension::Magnitude),
    (&["x", "posx", "positionx", "rx"], Dimension::Length),
    (&["y", "posy", "positiony", "ry"], Dimension::Length),
    (&["z", "posz", "positionz", "rz"], Dimension::Length),
    (&["vx", "xdot", "velx", "velocityx"], Dimension::Speed),
    (&["vy", "ydot", "vely", "velocityy"], Dimension::Speed),
    (&["vz", "zdot", "velz", "velocityz"], Dimension::Speed),
];
pub const RA: usize = 0;
pub const X: usize = 7;
pub const VX: usize = 10;
pub const HOUR_DEG: f64 = 15.0;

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
pub const PARTS: [&str; 7] = ["year", "month", "day", "doy", "hour", "minute", "second"];

pub const HOUR: usize = 4;

#[derive(Debug, Clone, PartialEq)]
pub enum Role {
    Time,
    Date,
    /// In `PARTS`.
    Part(usize),
    TimeScale,
    LeapSecond,
    Object,
    Sensor,
    Band,
    Frame,
    /// In `NUMBERS`.
    Value(usize),
    Sigma(usize),
    SigmaTime,
    /// A further column of a states table, by its name.
    Further(String),
}

impl Role {
    /// Whether one value may hold for a whole table.
    pub fn is_label(&self) -> bool {
        matches!(self, Self::Object | Self::Sensor | Self::Band | Self::Frame | Self::TimeScale)
    }
}

#[derive(Debug, Clone)]
pub struct Meaning {
    pub role: Role,
    /// Of two columns with one role, the lower rank is read.
    pub rank: usize,
    /// The size of its unit in ours, if the header states one.
    pub unit: Option<f64>,
    /// What a time counts and in which scale, and the frame of a position or a direction.
    pub count: Option<Count>,
    pub scale: Option<TimeScale>,
    pub frame: Option<Frame>,
    pub is_catalogue_number: bool,
}

impl Meaning {
    fn new(role: Role, rank: usize) -> Self {
        Self {
            role,
            rank,
            unit: None,
            count: None,
            scale: None,
            frame: None,
            is_catalogue_number: false,
        }
    }
}

/// Only its letters and digits, with the signs of units as words: "RA (°)" is `radeg`.
pub fn key(header: &str) -> String {
    let signs = [
        ("°", "deg"),
        ("º", "deg"),
        ("″", "arcsec"),
        ("′", "arcmin"),
        ("σ", "sigma"),
        ("α", "ra"),
        ("δ", "dec"),
        ("⁻¹", "1"),
    ];
    let mut text = header.to_lowercase();
    if !text.is_ascii() {
        text = signs.into_iter().fold(text, |text, (sign, word)| text.replace(sign, word));
    }
    text.replace("(\")", "arcsec")
        .replace("[\"]", "arcsec")
        .chars()
        .filter(|c| c.is_alphanumeric())
        .collect()
}

/// `station`, `station id` and so on.
pub fn is_name(key: &str, name: &str) -> bool {
    key.strip_prefix(name)
        .is_some_and(|rest| ["", "name", "id", "code", "number", "num", "no", "nr"].contains(&rest))
}

/// The size of a unit in ours, where angles are in degrees.
fn unit(dimension: Dimension, name: &str) -> Option<f64> {
    Some(match (dimension, name) {
        (Dimension::Angle, "deg" | "degs" | "degree" | "degrees" | "decimaldegrees" | "dms") => 1.0,
        (Dimension::Angle, "h" | "hr" | "hrs" | "hour" | "hours" | "hms") => HOUR_DEG,
        (Dimension::Angle, _) if name.starts_with("hhmm") && without_picture(name).is_empty() => {
            HOUR_DEG
        }
        (Dimension::Angle, _)
            if name
                .strip_prefix("ddmm")
                .is_some_and(|rest| rest.trim_start_matches('s').is_empty()) =>
        {
            1.0
        }
        (Dimension::Angle, "rad" | "radian" | "radians") => 1f64.to_degrees(),
        (Dimension::Angle, "arcmin") => 1.0 / 60.0,
        (Dimension::Angle, "arcsec" | "asec" | "arcseconds") => 1.0 / 3600.0,
        (Dimension::Angle, "mas") => 1.0 / 3.6e6,
        (Dimension::Length, "km" | "kilometers" | "kilometres") => 1.0,
        (Dimension::Speed, "kms" | "kmps" | "kmsec" | "kmpers" | "kms1") => 1.0,
        (Dimension::Length, "m" | "meters" | "metres") => 1e-3,
        (Dimension::Speed, "ms" | "mps" | "msec" | "mpers" | "ms1") => 1e-3,
        (Dimension::Magnitude, "" | "mag") => 1.0,
        _ => return None,
    })
}

/// Whether a cell under a header may be its unit.
pub fn is_unit(cell: &str) -> bool {
    let name = key(cell);
    !name.is_empty() && NUMBERS.iter().any(|number| unit(number.1, &name).is_some())
}

/// Takes the first of these words that it holds out of a key.
fn take<T: Copy>(key: &mut String, words: &[(&str, T)]) -> Option<T> {
    let &(word, value) = words.iter().find(|word| key.contains(word.0))?;
    *key = key.replacen(word, "", 1);
    Some(value)
}

/// What follows a name in a key, with the name's index in `NUMBERS` and its rank.
fn after_names(key: &str) -> impl Iterator<Item = (usize, usize, &str)> {
    let names = NUMBERS.iter().enumerate().flat_map(|(index, number)| {
        (0..).zip(number.0).map(move |(rank, name)| (index, rank, name))
    });
    names.filter_map(move |(index, rank, name)| Some((index, rank, key.strip_prefix(name)?)))
}

fn after_sigmas(key: &str) -> impl Iterator<Item = &str> {
    let words =
        ["sigma", "uncertainty", "error", "stddev", "sig", "unc", "err", "std", "rms", "sd"];
    words.into_iter().filter_map(move |word| key.strip_prefix(word))
}

fn number(key: &str) -> Option<Meaning> {
    let mut key = key.to_owned();
    take(
        &mut key,
        &["observed", "measured", "topocentric", "astrometric", "cosdec", "cosel"]
            .map(|word| (word, ())),
    );
    #[rustfmt::skip]
    let frame = take(&mut key, &[
        ("j20000", Frame::Eme2000), ("j2000", Frame::Eme2000), ("eme2000", Frame::Eme2000), ("icrs", Frame::Gcrf),
        ("icrf", Frame::Gcrf), ("gcrf", Frame::Gcrf), ("teme", Frame::Teme), ("itrf", Frame::Itrf), ("ecef", Frame::Itrf),
    ]);
    let values = after_names(&key).map(|name| (false, name));
    let sigmas = after_sigmas(&key).chain(key.strip_prefix('e')).flat_map(after_names).chain(
        after_names(&key).flat_map(|(index, rank, rest)| {
            after_sigmas(rest).map(move |rest| (index, rank, rest))
        }),
    );
    let mut readings = values.chain(sigmas.filter(|name| name.0 < VX).map(|name| (true, name)));
    readings.find_map(|(is_sigma, (index, rank, rest))| {
        let dimension = NUMBERS[index].1;
        let unit = Some(unit(dimension, rest)).filter(|unit| unit.is_some() || rest.is_empty())?;
        // A stated unit comes first, and ours before others.
        let rank =
            1 + 2 * rank + usize::from(unit != Some(1.0)) + 100 * usize::from(unit.is_none());
        let (role, ours) = match (is_sigma, dimension) {
            (false, _) => (Role::Value(index), 1.0),
            (true, Dimension::Angle) => (Role::Sigma(index), 3600.0),
            (true, _) => (Role::Sigma(index), 1.0),
        };
        // For directions, J2000 differs from GCRF by 0.02″, and those who write it mean either.
        let frame = frame
            .map(|frame| if index < X && frame == Frame::Eme2000 { Frame::Gcrf } else { frame });
        Some(Meaning { unit: unit.map(|unit| unit * ours), frame, ..Meaning::new(role, rank) })
    })
}

/// Without a picture of a time's digits, such as `hhmmsssss` of "hh:mm:ss.sss".
fn without_picture(key: &str) -> String {
    let Some(start) =
        ["yyyy", "ddmmyy", "mmddyy", "hhmm"].iter().filter_map(|picture| key.find(picture)).min()
    else {
        return key.to_owned();
    };
    let after = key[start..].replace("dthh", "dhh");
    format!("{}{}", &key[..start], after.trim_start_matches(['y', 'm', 'd', 'h', 's', 'f', 'z']))
}

fn time(key: &str) -> Option<Meaning> {
    /// The last four may hold a date alone.
    #[rustfmt::skip]
    const NAMES: [&str; 17] = [
        "epoch", "datetime", "timestamp", "time", "obstime", "observationtime", "timeobs", "obtime", "timetag",
        "midtime", "dateandtime", "", "t", "date", "dateobs", "obsdate", "observationdate",
    ];
    let mut rest = key.to_owned();
    #[rustfmt::skip]
    let count = take(&mut rest, &[
        ("modifiedjuliandate", Count::Mjd), ("modifiedjulianday", Count::Mjd), ("mjd", Count::Mjd),
        ("juliandate", Count::Jd), ("julianday", Count::Jd), ("jd", Count::Jd),
        ("unixms", Count::Unix(1_000_000)), ("unixs", Count::UNIX_S), ("unix", Count::UNIX_S),
        ("posix", Count::UNIX_S), ("excel", Count::Spreadsheet),
    ]);
    #[rustfmt::skip]
    let scales = [
        ("utcg", TimeScale::Utc), ("utc", TimeScale::Utc), ("gmt", TimeScale::Utc),
        ("ut1", TimeScale::Ut1), ("ut", TimeScale::Utc), ("tai", TimeScale::Tai),
        ("gpst", TimeScale::Gps), ("gps", TimeScale::Gps), ("tdb", TimeScale::Tdb), ("tt", TimeScale::Tt),
    ];
    take(&mut rest, &["iso8601", "isot", "iso"].map(|word| (word, ())));
    // UTC+0 is UTC.
    let rest = without_picture(&rest).trim_end_matches('0').to_owned();
    // `gpstime` is GPS and `time`, not GPST and `ime`.
    let readings = scales
        .iter()
        .filter(|scale| rest.contains(scale.0))
        .map(|&(word, scale)| (rest.replacen(word, "", 1), Some(scale)));
    [(rest.clone(), None)].into_iter().chain(readings).find_map(|(rest, scale)| {
        let rank = NAMES
            .iter()
            .position(|name| *name == rest)
            .filter(|&rank| !NAMES[rank].is_empty() || scale.is_some() || count.is_some())?;
        let is_date = NAMES[rank..].len() <= 4;
        let role = if is_date && count.is_none() { Role::Date } else { Role::Time };
        // Beside a column that states its scale, a plain `time` may be local.
        let rank = 1
            + rank
            + 100 * usize::from(count.is_some())
            + 20 * usize::from(scale.is_none() && rank > 0);
        Some(Meaning { count, scale, ..Meaning::new(role, rank) })
    })
}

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
            return number(&key).or_else(|| time(&key)).or_else(name);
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
        _ => Err(
            "write NAME=HEADER, where NAME is such as epoch, mjd, time_tai, object, sensor, ra_deg, ra_h, dec_deg, az_deg, el_deg, range_m, mag or ignore",
        ),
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
            (&["vz_km_s", "Z_DOT [km/s]"], Role::Value(12), Some(1.0)),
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
