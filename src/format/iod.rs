//! The IOD lines of amateur observers.

use nalgebra::{Matrix3, Vector3};

use super::{
    fixed_width::{Line, are_digits, with_plain_spaces},
    intake::{Intake, Record},
    text::Text,
    tle,
};
use crate::{
    astro::{
        epoch::Epoch,
        frames::{Frame, eme2000_to_gcrf},
    },
    error::Result,
    sensor::{
        direction::{Tangent, angles_deg},
        observation::{Observable, Observation, Reading},
    },
};

/// Each angle format: what it measures, the pictures of its two angles, and the unit of its
/// uncertainty in arcseconds. Small letters are decimals of what comes before them.
const FORMATS: [(Observable, &str, &str, f64); 7] = [
    (Observable::RaDec, "HHMMSSs", "DDMMSS", 1.0),
    (Observable::RaDec, "HHMMmmm", "DDMMmm", 60.0),
    (Observable::RaDec, "HHMMmmm", "DDdddd", 3600.0),
    (Observable::AzEl, "DDDMMSS", "DDMMSS", 1.0),
    (Observable::AzEl, "DDDMMmm", "DDMMmm", 60.0),
    (Observable::AzEl, "DDDdddd", "DDdddd", 3600.0),
    (Observable::RaDec, "HHMMSSs", "DDdddd", 3600.0),
];

fn starts_with_date(text: &str) -> bool {
    text.get(..8).is_some_and(are_digits) && (text.starts_with("19") || text.starts_with("20"))
}

/// Whether it has a station and a date where an IOD line has them.
pub fn is_aligned(line: &str) -> bool {
    let line = with_plain_spaces(line);
    let line = Line::new(&line, "");
    starts_with_date(line.columns(24, 40))
        && line.is_blank(21, 21)
        && line.is_blank(23, 23)
        && !line.is_blank(17, 20)
}

/// Whether it is meant as one, so that a fault makes it a bad record and not a note.
pub fn is_like(line: &str) -> bool {
    let has_date = line.split(|c: char| !c.is_ascii_digit()).any(|digits| digits.len() >= 12)
        || line.split_whitespace().skip(2).take(4).any(starts_with_date);
    has_date
        && line
            .trim_start_matches(['>', '"', ' ', '\t'])
            .chars()
            .take(5)
            .any(|c| c.is_ascii_digit())
        || is_aligned(line)
}

/// Digits may be left off at the end, and count as zeros.
fn padded(text: &str, width: usize) -> Option<String> {
    are_digits(text.trim_end()).then(|| format!("{:0<width$}", text.trim_end()))
}

fn angle_deg(text: &str, picture: &str) -> Option<f64> {
    let digits = padded(text, picture.len())?;
    let (mut angle, mut unit, mut start) = (0.0, 1.0, 0);
    for part in picture.as_bytes().chunk_by(|a, b| a == b) {
        let value: f64 = digits[start..start + part.len()].parse().ok()?;
        match part[0] {
            b'H' if value < 24.0 => unit = 15.0,
            b'D' => {}
            b'M' | b'S' if value < 60.0 => unit /= 60.0,
            b'd' | b'm' | b's' => unit /= 10f64.powi(part.len() as i32),
            _ => return None,
        }
        (angle, start) = (angle + value * unit, start + part.len());
    }
    Some(angle)
}

fn signed(text: &str, size: impl Fn(&str) -> Option<f64>) -> Option<f64> {
    match text.split_at_checked(1)? {
        ("+", digits) => size(digits),
        ("-", digits) => Some(-size(digits)?),
        _ => None,
    }
}

fn tenths(text: &str, width: usize) -> Option<f64> {
    Some(padded(text, width)?.parse::<f64>().ok()? / 10.0)
}

/// MX stands for M × 10^(X − 8).
fn uncertainty(line: Line, name: &str, first: usize) -> Result<Option<f64>> {
    let read = |text: &str| match *text.as_bytes() {
        [size, exponent] if are_digits(text) => {
            Some(f64::from(size - b'0') * 10f64.powi((exponent - b'0').into()) / 1e8)
        }
        _ => None,
    };
    Ok(line.optional(name, (first, first + 1), read)?.filter(|&sigma| sigma > 0.0))
}

fn epoch(text: &str) -> Option<Epoch> {
    let digits = padded(text, 17).filter(|_| starts_with_date(text))?;
    let [year, month, day, hour, minute, second, millis] =
        [0..4, 4..6, 6..8, 8..10, 10..12, 12..14, 14..17].map(|part| &digits[part]);
    format!("{year}-{month}-{day}T{hour}:{minute}:{second}.{millis}").parse().ok()
}

/// Epoch codes 1 to 4 are Besselian equinoxes of FK4, and 5 and 6 Julian ones of FK5.
fn to_gcrf(reading: &mut Reading, code: usize, epoch: Epoch, intake: &mut Intake) {
    let from_j2000 =
        |(day, fraction)| Matrix3::from(sofars::pnp::pmat76(day, fraction)).transpose();
    let to_j2000 = match code {
        0 => return reading.rotate(&intake.converter.transform(Frame::Mod, epoch).rotation),
        1..=4 => {
            let [own, b1950] = [code, 4].map(|code| {
                from_j2000(sofars::cal::epb2jd([1855.0, 1875.0, 1900.0, 1950.0][code - 1]))
            });
            let direction: Vector3<f64> = b1950
                * own.transpose()
                * Tangent::at(reading.values[0], reading.values[1]).centre();
            let [ra_rad, dec_rad] = angles_deg(&direction).map(f64::to_radians);
            let (ra_rad, dec_rad) = sofars::star::fk45z(ra_rad, dec_rad, 1950.0);
            reading.values = [ra_rad.to_degrees(), dec_rad.to_degrees(), 0.0];
            Matrix3::identity()
        }
        5 => Matrix3::identity(),
        _ => from_j2000(sofars::cal::epj2jd(2050.0)).transpose(),
    };
    reading.rotate(&(eme2000_to_gcrf() * to_j2000));
}

fn angles(line: Line, epoch: Epoch, intake: &mut Intake) -> Result<Option<Reading>> {
    if line.is_blank(48, 64) {
        return Ok(None);
    }
    let format = |text: &str| FORMATS.get(text.parse::<usize>().ok()?.checked_sub(1)?);
    let &(observable, across, up, unit_arcsec) = line.field("angle format", (45, 45), format)?;
    let code =
        line.optional("epoch code", (46, 46), |text| text.parse().ok().filter(|&code| code <= 6))?;
    let values = [
        line.field(&format!("angle {across}"), (48, 54), |text| angle_deg(text, across))?,
        line.field(&format!("angle +{up}"), (55, 61), |text| {
            signed(text, |digits| angle_deg(digits, up))
        })?,
    ];
    let sigma_arcsec =
        uncertainty(line, "position's uncertainty", 63)?.map(|sigma| sigma * unit_arcsec);
    let mut reading = Reading::checked(observable, &values, &[sigma_arcsec; 2])?;
    if observable == Observable::RaDec {
        to_gcrf(&mut reading, code.unwrap_or(0), epoch, intake);
    }
    Ok(Some(reading))
}

/// What follows the angles: a letter for the behaviour, a magnitude and a flash period.
fn magnitude(line: Line, intake: &mut Intake) -> Result<Option<Reading>> {
    const NOTE: &str = "ignored a note after the fields of an IOD line";
    let rest = line.columns(66, usize::MAX).trim_end();
    let is_words = line.is_blank(67, 67)
        && line.columns(68, usize::MAX).trim_start().starts_with(char::is_alphabetic);
    if is_words || are_digits(rest) {
        intake.remark(NOTE);
        return Ok(None);
    }
    line.optional("optical behaviour", (66, 66), |code| {
        "EFIRSXBHPADMNV".contains(code).then_some(())
    })?;
    line.expect_blanks(&[71, 74])?;
    let magnitude =
        line.optional("magnitude", (67, 70), |text| signed(text, |digits| tenths(digits, 3)))?;
    let sigma = line.optional("magnitude's uncertainty", (72, 73), |text| tenths(text, 2))?;
    let period = |text: &str| (are_digits(text.trim()) && !line.is_blank(77, 77)).then_some(());
    if line.optional("flash period", (75, 80), period)?.is_some() {
        intake.remark("skipped a flash period");
    }
    if !line.is_blank(81, usize::MAX) {
        intake.remark(NOTE);
    }
    // 99.9 means that the object was not seen.
    let seen = magnitude.filter(|&magnitude| magnitude < 99.0);
    seen.map(|value| {
        Reading::checked(Observable::Magnitude, &[value], &[sigma.filter(|&sigma| sigma > 0.0)])
    })
    .transpose()
}

fn record(line: Line, intake: &mut Intake) -> Result<Option<Record>> {
    line.expect_blanks(&[6, 9, 16, 21, 23, 41, 44, 47, 62, 65])?;
    let is_symbol =
        |c: char| c.is_ascii_digit() || (c.is_ascii_uppercase() && c != 'I' && c != 'O');
    let station =
        line.field("station", (17, 20), |code| code.chars().all(is_symbol).then_some(code))?;
    line.optional("station's status", (22, 22), |code| "EGFPBTCOR".contains(code).then_some(()))?;
    let epoch = line.field("time", (24, 40), epoch)?;
    let sigma_time_s = uncertainty(line, "time's uncertainty", 42)?;
    let readings = Vec::from_iter(
        [angles(line, epoch, intake)?, magnitude(line, intake)?].into_iter().flatten(),
    );
    if readings.is_empty() {
        intake.remark("skipped an IOD line with no angles and no magnitude");
        return Ok(None);
    }
    let number = line.field("object's number", (1, 5), tle::catalogue_number)?;
    line.optional("launch", (7, 12), |text| are_digits(&text.replacen(' ', "", 1)).then_some(()))?;
    line.optional("launch's piece", (13, 15), |text| {
        text.trim().chars().all(|c| c.is_ascii_alphabetic()).then_some(())
    })?;
    if line.is_blank(37, 37) {
        intake.remark("a time has no whole seconds, and its missing digits are taken as zeros");
    }
    let (object, sensor) = (intake.name(&tle::object_name(number)), intake.name(station));
    let mut observation =
        Observation { sigma_time_s, ..Observation::new(Some(object), epoch, sensor, readings) };
    observation.band = observation.reading(Observable::Magnitude).map(|_| intake.name("V"));
    Ok(Some(Record::Observation(observation)))
}

pub fn read(text: &mut Text, intake: &mut Intake) -> Result<()> {
    intake.each_line(text, |intake, line| {
        let line = with_plain_spaces(line);
        if line.trim_start().starts_with('#') {
            intake.remark("skipped a comment");
        } else if tle::is_first_line(&line) || tle::is_second_line(&line) {
            intake.remark("skipped a TLE, which --as states reads");
        } else if is_like(&line) {
            let record = record(Line::new(&line, "IOD"), intake);
            intake.offer(record)?;
        } else {
            intake.remark("skipped text that is not an IOD line");
        }
        Ok(())
    })
}
