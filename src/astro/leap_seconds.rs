//! TAI − UTC, from the compiled-in IERS table.

use std::sync::LazyLock;

/// The modified Julian day of 1970-01-01.
pub const UNIX_EPOCH_MJD: i64 = 40_587;

/// From this Unix time on, TAI is ahead of UTC by this much.
struct Step {
    unix_s: i64,
    offset_s: i64,
}

static STEPS: LazyLock<Vec<Step>> = LazyLock::new(|| {
    include_str!("../../data/leap-seconds.txt")
        .lines()
        .filter_map(|line| {
            let (day, offset) = line.split_once(' ')?;
            let unix_s = (day.parse::<i64>().ok()? - UNIX_EPOCH_MJD) * 86_400;
            Some(Step { unix_s, offset_s: offset.parse().ok()? })
        })
        .collect()
});

/// TAI − UTC during a Unix second. The first and last values hold beyond the table.
pub fn offset_s(unix_s: i64) -> i64 {
    STEPS.iter().rfind(|step| step.unix_s <= unix_s).unwrap_or(&STEPS[0]).offset_s
}

/// Whether 23:59:60 comes after this Unix second.
pub fn leap_follows(unix_s: i64) -> bool {
    offset_s(unix_s + 1) > offset_s(unix_s)
}

/// The Unix second of a TAI second, and whether it is a leap second, which repeats 23:59:59.
pub fn to_unix_s(tai_s: i64) -> (i64, bool) {
    let step = STEPS.iter().rfind(|step| step.unix_s + step.offset_s <= tai_s);
    let used_s = step.unwrap_or(&STEPS[0]).offset_s;
    let unix_s = tai_s - used_s;
    if offset_s(unix_s) > used_s { (unix_s - 1, true) } else { (unix_s, false) }
}

/// The first and last Unix times for which the table is known to be right.
pub fn span_unix_s() -> (i64, i64) {
    (STEPS[0].unix_s, STEPS[STEPS.len() - 1].unix_s)
}
