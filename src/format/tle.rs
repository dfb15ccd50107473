//! Two-line element sets, as catalogues and hobbyists write them.

use super::{
    fixed_width::{Line, are_digits, decimal, with_plain_spaces},
    intake::{Intake, Record},
    text::{Text, at_line},
};
use crate::{
    astro::{
        epoch::{Epoch, TimeScale},
        tle::{MeanElements, Tle},
    },
    error::{Error, Result},
    words::quote,
};

/// The columns before the checksum.
const WIDTH: usize = 68;
pub const OTHER_TEXT: &str = "skipped text that is not part of a TLE";

/// Five digits, or Alpha-5's letter and four.
pub fn catalogue_number(text: &str) -> Option<u32> {
    let letter = "ABCDEFGHJKLMNPQRSTUVWXYZ".find(text.chars().next()?).filter(|_| text.len() == 5);
    let digits =
        Some(&text[usize::from(letter.is_some())..]).filter(|digits| are_digits(digits))?;
    Some(digits.parse::<u32>().ok()? + letter.map_or(0, |letter| 10_000 * (10 + letter as u32)))
}

/// What every format calls the object with this catalogue number.
pub fn object_name(number: u32) -> String {
    format!("{number:05}")
}

fn starts_as(line: &str, number: &str) -> bool {
    let mut words = line.split_whitespace();
    let has_digits = line.bytes().filter(u8::is_ascii_digit).count() >= 20;
    words.next() == Some(number) && words.next().is_some_and(|word| word.len() <= 6) && has_digits
}

pub fn is_first_line(line: &str) -> bool {
    // The epoch has eight decimals.
    starts_as(line, "1")
        && line.split('.').nth(1).and_then(|rest| rest.get(..7)).is_some_and(are_digits)
}

pub fn is_second_line(line: &str) -> bool {
    starts_as(line, "2")
}

/// Whether it has one; an error if it is wrong.
pub fn check_checksum(line: &str) -> Result<bool> {
    let value = |c: char| c.to_digit(10).unwrap_or(u32::from(c == '-'));
    let sum = line.chars().take(WIDTH).map(value).sum::<u32>() % 10;
    match line.chars().nth(WIDTH) {
        None | Some(' ') => Ok(false),
        Some(stated) if stated.to_digit(10) == Some(sum) => Ok(true),
        Some(stated) => Err(Error::input(
            format!("the TLE is not valid: the checksum of {} is {sum}, not {stated}", quote(line)),
            "copy the line again, exactly",
        )),
    }
}

/// Types 0, 2 and 3 all mean SGP4, and SGP's elements, type 1, are alike.
pub fn check_theory(ephemeris_type: &str) -> Result<()> {
    match ephemeris_type {
        "" | "0" | "1" | "2" | "3" => Ok(()),
        other => Err(Error::input(
            format!("the ephemeris type is {}, and only SGP4 is supported", quote(other)),
            "use elements of type 0; those of SGP4-XP, type 4, need a theory that is not public",
        )),
    }
}

/// Digits after a decimal point that is not written.
fn fraction(digits: &str) -> Option<f64> {
    decimal(&format!(".{}", digits.replace(' ', "0")))
}

/// `-12345-3` is −0.12345e-3.
fn with_exponent(text: &str) -> Option<f64> {
    let (sign, rest) = text.split_at_checked(1)?;
    let (digits, exponent) = rest.split_at_checked(5)?;
    let exponent = if exponent.trim().is_empty() { 0 } else { exponent.trim().parse().ok()? };
    let size = fraction(digits)? * 10f64.powi(exponent);
    "-+ 0".contains(sign).then_some(if sign == "-" { -size } else { size })
}

/// Two digits of the year, and the day of that year.
fn epoch(text: &str) -> Option<Epoch> {
    let (year, day) = text.split_at_checked(2)?;
    let year = i32::from(year.trim().parse::<u8>().ok()?);
    let start = chrono::NaiveDate::from_yo_opt(year + if year < 57 { 2000 } else { 1900 }, 1)?;
    let start_ns = start.and_hms_opt(0, 0, 0)?.and_utc().timestamp_nanos_opt()?;
    let day = decimal(day).filter(|day| (0.0..367.0).contains(day))?;
    // A TLE's epoch is a multiple of 864 µs; what is left below a microsecond is rounding.
    Epoch::from_clock(start_ns + ((day - 1.0) * 86_400e6).round() as i64 * 1000, TimeScale::Utc)
        .ok()
}

/// With the catalogue number. The checksums are the caller's to check.
pub fn parse(lines: [&str; 2]) -> Result<(u32, Tle)> {
    let [first, second] = lines.map(|line| Line::new(line, "a TLE"));
    let mut numbers = [0; 2];
    for (index, (line, gaps)) in
        [(first, [2, 18, 33, 44, 53, 62, 70]), (second, [2, 17, 26, 34, 43, 52, 70])]
            .into_iter()
            .enumerate()
    {
        line.field("line's number", (1, 1), |text| (text == ["1", "2"][index]).then_some(()))?;
        line.expect_blanks(&gaps)?;
        numbers[index] =
            line.field("catalogue number", (3, 7), |text| catalogue_number(text.trim()))?;
    }
    if numbers[0] != numbers[1] {
        return Err(Error::input(
            "the TLE's two lines have different catalogue numbers",
            "give both lines of one set",
        ));
    }
    check_theory(first.columns(63, 63).trim())?;
    let angle_deg = |name, columns| {
        second.field(name, columns, |text| decimal(text).filter(|angle| angle.abs() <= 360.0))
    };
    let elements = MeanElements {
        epoch: first.field("epoch", (19, 32), epoch)?,
        drag_term: first.field("drag term", (54, 61), with_exponent)?,
        inclination_deg: angle_deg("inclination", (9, 16))?,
        ascending_node_deg: angle_deg("node", (18, 25))?,
        eccentricity: second.field("eccentricity", (27, 33), fraction)?,
        perigee_argument_deg: angle_deg("argument of perigee", (35, 42))?,
        mean_anomaly_deg: angle_deg("mean anomaly", (44, 51))?,
        revolutions_per_day: second
            .field("mean motion", (53, 63), |text| decimal(text).filter(|_| text.len() == 11))?,
    };
    Ok((numbers[0], Tle::new(&elements)?))
}

fn record(lines: [&str; 2], intake: &mut Intake) -> Result<Option<Record>> {
    let (number, tle) = parse(lines)?;
    for line in lines {
        match check_checksum(line) {
            Ok(true) => {}
            Ok(false) => intake.remark("a line of a TLE has no checksum"),
            Err(_) if intake.options.ignore_checksums => {
                intake.remark("a line of a TLE has a wrong checksum")
            }
            Err(error) => {
                return Err(
                    error.with_remedy("copy it again; --ignore-checksums reads it as it is")
                );
            }
        }
    }
    intake.elements(&object_name(number), tle).map(Some)
}

pub fn read(text: &mut Text, intake: &mut Intake) -> Result<()> {
    let alone = |own, other| {
        Error::input(
            format!("line {own} of a TLE has no line {other}"),
            "give both lines, one after the other",
        )
    };
    // A line 1, and a line of text that is a name if a set follows it.
    let (mut first, mut title) = (None::<(u64, String)>, None);
    intake.each_line(text, |intake, line| {
        let line = with_plain_spaces(line);
        let line = line.trim();
        match first.take() {
            Some((number, first)) if is_second_line(line) => {
                return intake.at_line(number, |intake| {
                    let record = record([&first, line], intake);
                    intake.offer(record)
                });
            }
            Some((number, _)) => intake.offer(Err(at_line(number, alone(1, 2))))?,
            None => {}
        }
        if is_second_line(line) {
            intake.offer(Err(alone(2, 1)))?;
        } else if is_first_line(line) {
            (first, title) = (Some((intake.place.1, line.to_owned())), None);
        } else if !line.starts_with('#')
            && let Some(earlier) = title.replace(intake.place.1)
        {
            intake.at_line(earlier, |intake| intake.remark(OTHER_TEXT));
        }
        Ok(())
    })?;
    title.into_iter().for_each(|line| intake.at_line(line, |intake| intake.remark(OTHER_TEXT)));
    first.map_or(Ok(()), |(number, _)| intake.offer(Err(at_line(number, alone(1, 2)))))
}
