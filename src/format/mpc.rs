//! The Minor Planet Center's optical observations in 80 columns.

use super::{
    fixed_width::{Line, are_digits, decimal, with_plain_spaces},
    intake::{Intake, Record},
    tabular::number::sexagesimal,
    text::Text,
};
use crate::{
    astro::epoch::{DAY_NS, Epoch, TimeScale},
    error::Result,
    sensor::observation::{Observable, Observation, Reading},
};

/// Whether it is meant as an observation: it has a date such as `1998 06 20.8`, or is whole but for
/// that.
pub fn is_like(line: &str) -> bool {
    let fits = |window: &[u8]| {
        window
            .iter()
            .zip(b"0000 00 00.0")
            .all(|(byte, &mark)| if mark == b'0' { byte.is_ascii_digit() } else { *byte == mark })
    };
    let is_header = line.starts_with('#') || line.starts_with("COM ");
    let is_whole = line.trim_end().len() == 80
        && matches!(line.get(44..45), Some("+" | "-"))
        && line.get(17..19).is_some_and(are_digits);
    !is_header && (is_whole || line.as_bytes().windows(12).take(24).skip(1).any(fits))
}

fn epoch(text: &str) -> Option<Epoch> {
    let (date, day_fraction) = text.trim_end().split_at_checked(10)?;
    let midnight: Epoch = date.replace(' ', "-").parse().ok()?;
    let day_fraction = decimal(day_fraction).filter(|_| day_fraction.starts_with('.'))?;
    Epoch::from_clock(
        midnight.to_unix_ns().0 + (day_fraction * DAY_NS as f64).round() as i64,
        TimeScale::Utc,
    )
    .ok()
}

fn record(line: Line, intake: &mut Intake) -> Result<Option<Record>> {
    let unsupported = match line.columns(15, 15) {
        "S" | "s" => Some("skipped an observation from a spacecraft, whose place changes"),
        "V" | "v" => Some("skipped an observation by a roving observer, whose place changes"),
        "R" | "r" | "Q" | "q" => Some("skipped a radar observation"),
        "O" => Some("skipped an offset from a planet"),
        "X" | "x" => Some("skipped an observation that is marked as deleted"),
        _ => None,
    };
    if let Some(remark) = unsupported {
        intake.remark(remark);
        return Ok(None);
    }
    let epoch = line.field("date", (16, 32), epoch)?;
    let angle =
        |text: &str| sexagesimal(text).filter(|angle| angle.fields > 1).map(|angle| angle.value);
    let values = [
        15.0 * line.field("right ascension", (33, 44), |text| {
            angle(text).filter(|hours| (0.0..24.0).contains(hours))
        })?,
        line.field("declination", (45, 56), |text| {
            angle(text).filter(|_| text.starts_with(['+', '-']))
        })?,
    ];
    let mut readings = vec![Reading::checked(Observable::RaDec, &values, &[])?];
    let magnitude = line.optional("magnitude", (66, 70), decimal)?;
    readings.extend(
        magnitude
            .map(|value| Reading::checked(Observable::Magnitude, &[value], &[]))
            .transpose()?,
    );
    let is_code =
        |code: &&str| code.len() == 3 && code.bytes().all(|byte| byte.is_ascii_alphanumeric());
    let code =
        line.field("observatory code", (78, 81), |text| Some(text.trim_end()).filter(is_code))?;
    // A numbered object may have its provisional designation too.
    let is_numbered = !line.columns(1, 5).contains(' ') && are_digits(line.columns(2, 4));
    let object = line.field("designation", (1, if is_numbered { 5 } else { 12 }), |text| {
        Some(text.trim()).filter(|name| !name.is_empty() && name.is_ascii())
    })?;
    let band =
        Some(line.columns(71, 71).trim()).filter(|band| magnitude.is_some() && !band.is_empty());
    let observation =
        Observation::new(Some(intake.name(object)), epoch, intake.name(code), readings);
    Ok(Some(Record::Observation(Observation {
        band: band.map(|band| intake.name(band)),
        ..observation
    })))
}

pub fn read(text: &mut Text, intake: &mut Intake) -> Result<()> {
    intake.each_line(text, |intake, line| {
        let line = with_plain_spaces(line);
        if !is_like(&line) {
            intake.remark("skipped text that is not an MPC observation");
            return Ok(());
        }
        let record = record(Line::new(&line, "the MPC's format"), intake);
        intake.offer(record)
    })
}
