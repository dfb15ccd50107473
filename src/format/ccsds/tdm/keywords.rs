//! The keywords of a Tracking Data Message, by what a reader does with them.

/// The data keywords that are read, each with the keyword of its correction.
pub const KEYWORDS: [(&str, &str); 5] = [
    ("ANGLE_1", "CORRECTION_ANGLE_1"),
    ("ANGLE_2", "CORRECTION_ANGLE_2"),
    ("RANGE", "CORRECTION_RANGE"),
    ("DOPPLER_INSTANTANEOUS", "CORRECTION_DOPPLER"),
    ("MAG", "CORRECTION_MAG"),
];

pub fn is_data(keyword: &str) -> bool {
    KEYWORDS.iter().any(|known| known.0 == keyword)
}

/// The values at one time tag, in the order of `KEYWORDS`, each with its line.
pub type Row = [Option<(f64, u64)>; KEYWORDS.len()];

/// Keywords that change the meaning of the data that is read. A `_n` at the end is left off.
#[rustfmt::skip]
pub const MEANINGFUL: [&str; 19] = [
    "TIME_SYSTEM", "PARTICIPANT", "MODE", "PATH", "TIMETAG_REF", "ANGLE_TYPE", "REFERENCE_FRAME",
    "RANGE_UNITS", "RANGE_MODULUS", "TRANSMIT_DELAY", "RECEIVE_DELAY", "CORRECTIONS_APPLIED",
    "CORRECTION_ANGLE", "CORRECTION_DOPPLER", "CORRECTION_MAG", "CORRECTION_RANGE",
    "CORRECTION_ABERRATION_YEARLY", "CORRECTION_ABERRATION_DIURNAL", "RECEIVE_BAND",
];

/// The standard's other keywords.
#[rustfmt::skip]
pub const HARMLESS: [&str; 21] = [
    "TRACK_ID", "DATA_TYPES", "START_TIME", "STOP_TIME", "EPHEMERIS_NAME", "TRANSMIT_BAND",
    "TURNAROUND_NUMERATOR", "TURNAROUND_DENOMINATOR", "INTEGRATION_INTERVAL", "INTEGRATION_REF",
    "FREQ_OFFSET", "RANGE_MODE", "INTERPOLATION", "INTERPOLATION_DEGREE", "DOPPLER_COUNT_BIAS",
    "DOPPLER_COUNT_SCALE", "DOPPLER_COUNT_ROLLOVER", "DATA_QUALITY", "CORRECTION_RCS",
    "CORRECTION_RECEIVE", "CORRECTION_TRANSMIT",
];

/// A keyword without the `_n` at its end.
pub fn stem(keyword: &str) -> &str {
    keyword.trim_end_matches(|c: char| c.is_ascii_digit() || c == '_')
}
