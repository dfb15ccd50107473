//! The headers of times and dates.

use super::{
    keys::take,
    role::{Meaning, Role},
};
use crate::{astro::epoch::TimeScale, format::tabular::time_count::Count};

/// Without a picture of a time's digits, such as `hhmmsssss` of "hh:mm:ss.sss".
pub fn without_picture(key: &str) -> String {
    let Some(start) =
        ["yyyy", "ddmmyy", "mmddyy", "hhmm"].iter().filter_map(|picture| key.find(picture)).min()
    else {
        return key.to_owned();
    };
    let after = key[start..].replace("dthh", "dhh");
    format!("{}{}", &key[..start], after.trim_start_matches(['y', 'm', 'd', 'h', 's', 'f', 'z']))
}

pub fn meaning(key: &str) -> Option<Meaning> {
    /// The last four may hold a date alone.
    #[rustfmt::skip]
    const NAMES: [&str; 17] = [
        "epoch", "datetime", "timestamp", "time", "obstime", "observationtime", "timeobs", "obtime",
        "timetag", "midtime", "dateandtime", "", "t",
        "date", "dateobs", "obsdate", "observationdate",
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
        ("gpst", TimeScale::Gps), ("gps", TimeScale::Gps),
        ("tdb", TimeScale::Tdb), ("tt", TimeScale::Tt),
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
