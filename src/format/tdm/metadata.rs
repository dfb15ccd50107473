//! The metadata of one segment of a TDM, and what it says about the data.

use std::collections::HashMap;

use nalgebra::Matrix3;

use super::at_line;
use crate::{
    astro::{
        epoch::{Epoch, TimeScale},
        frames::{eme2000_to_gcrf, teme_to_gcrf},
    },
    error::{Error, Result, nearest, quote},
    format::Remarks,
};

/// Keywords that change the meaning of the data that is read. A `_n` at the end is left off.
#[rustfmt::skip]
const MEANINGFUL: [&str; 18] = [
    "TIME_SYSTEM", "PARTICIPANT", "MODE", "PATH", "TIMETAG_REF", "ANGLE_TYPE", "REFERENCE_FRAME",
    "RANGE_UNITS", "RANGE_MODULUS", "TRANSMIT_DELAY", "RECEIVE_DELAY", "CORRECTIONS_APPLIED",
    "CORRECTION_ANGLE", "CORRECTION_DOPPLER", "CORRECTION_MAG", "CORRECTION_RANGE",
    "CORRECTION_ABERRATION_YEARLY", "CORRECTION_ABERRATION_DIURNAL",
];

/// The standard's other keywords.
#[rustfmt::skip]
const HARMLESS: [&str; 22] = [
    "TRACK_ID", "DATA_TYPES", "START_TIME", "STOP_TIME", "EPHEMERIS_NAME", "TRANSMIT_BAND",
    "RECEIVE_BAND", "TURNAROUND_NUMERATOR", "TURNAROUND_DENOMINATOR", "INTEGRATION_INTERVAL",
    "INTEGRATION_REF", "FREQ_OFFSET", "RANGE_MODE", "INTERPOLATION", "INTERPOLATION_DEGREE",
    "DOPPLER_COUNT_BIAS", "DOPPLER_COUNT_SCALE", "DOPPLER_COUNT_ROLLOVER", "DATA_QUALITY",
    "CORRECTION_RCS", "CORRECTION_RECEIVE", "CORRECTION_TRANSMIT",
];

pub struct Metadata {
    first_line: usize,
    /// Each keyword's value and line.
    entries: HashMap<String, (String, usize)>,
}

/// Who measured whom.
pub struct Link {
    pub sensor: String,
    pub object: String,
    /// The participants' numbers, in the signal's order.
    pub path: Vec<usize>,
}

pub fn parse_number(keyword: &str, text: &str) -> Result<f64> {
    text.parse().ok().filter(|value: &f64| value.is_finite()).ok_or_else(|| {
        Error::input(
            format!("{keyword} is {}, which is not a usable number", quote(text)),
            "correct or remove the line",
        )
    })
}

impl Metadata {
    pub fn new(first_line: usize) -> Self {
        Self { first_line, entries: HashMap::new() }
    }

    pub fn insert(
        &mut self,
        keyword: &str,
        value: &str,
        line: usize,
        remarks: &mut Remarks,
    ) -> Result<()> {
        let stem = keyword.trim_end_matches(|c: char| c.is_ascii_digit() || c == '_');
        if !MEANINGFUL.contains(&stem) && !HARMLESS.contains(&stem) {
            let hint = nearest(stem, &MEANINGFUL).map(|known| format!("; did you mean {known}?"));
            remarks.add(format!(
                "skipped the unknown keyword {}{}",
                quote(keyword),
                hint.unwrap_or_default()
            ));
        }
        match self.entries.insert(keyword.to_owned(), (value.to_owned(), line)) {
            Some((earlier, _)) if earlier != value => {
                Err(self.error(keyword, "is given twice", "remove one"))
            }
            _ => Ok(()),
        }
    }

    /// An error on the keyword's line, or on the segment's first if it is absent.
    pub fn error(&self, keyword: &str, fault: &str, remedy: &str) -> Error {
        match self.entries.get(keyword) {
            Some((value, line)) => at_line(
                *line,
                Error::input(format!("{keyword} = {} {fault}", quote(value)), remedy),
            ),
            None => at_line(
                self.first_line,
                Error::input(format!("this segment has no {keyword}"), remedy),
            ),
        }
    }

    /// In capitals.
    pub fn word(&self, keyword: &str) -> Option<String> {
        self.entries.get(keyword).map(|(value, _)| value.to_uppercase())
    }

    /// Zero if absent. A unit in brackets may follow.
    pub fn number(&self, keyword: &str) -> Result<f64> {
        let Some((value, line)) = self.entries.get(keyword) else { return Ok(0.0) };
        parse_number(keyword, value.split('[').next().unwrap_or_default().trim())
            .map_err(|error| at_line(*line, error))
    }

    pub fn time_scale(&self) -> Result<TimeScale> {
        let scale = self.word("TIME_SYSTEM").and_then(|name| TimeScale::from_name(&name));
        scale
            .ok_or_else(|| self.error("TIME_SYSTEM", "is not supported", "use UTC, TAI, TT or GPS"))
    }

    /// What must still be added to a measurement.
    pub fn correction(&self, keyword: &str) -> Result<f64> {
        match (self.number(keyword)?, self.word("CORRECTIONS_APPLIED").as_deref()) {
            (0.0, _) | (_, Some("YES")) => Ok(0.0),
            (correction, Some("NO")) => Ok(correction),
            _ => Err(self.error(
                "CORRECTIONS_APPLIED",
                "is not understood",
                &format!("say YES or NO, since {keyword} is given"),
            )),
        }
    }

    /// The receiver is the last participant on the path, and it sees the one before.
    pub fn link(&self, remarks: &mut Remarks) -> Result<Link> {
        let path = match self.word("PATH") {
            Some(path) => {
                path.split(',').map(|number| number.trim().parse().ok()).collect::<Option<Vec<_>>>()
            }
            None => {
                remarks.add("a segment has no PATH, so PARTICIPANT_1 is taken as the sensor and PARTICIPANT_2 as the object");
                Some(vec![1, 2, 1])
            }
        };
        let name = |number: usize| {
            let keyword = format!("PARTICIPANT_{number}");
            let name = self
                .entries
                .get(&keyword)
                .map(|(name, _)| name.clone())
                .filter(|name| !name.is_empty());
            name.ok_or_else(|| {
                self.error(&keyword, "is empty", "name every participant on the PATH")
            })
        };
        match path.as_deref() {
            Some(path @ &[.., object, sensor]) if object != sensor => {
                Ok(Link { sensor: name(sensor)?, object: name(object)?, path: path.to_vec() })
            }
            _ => Err(self.error(
                "PATH",
                "is not a signal path",
                "list participants' numbers, such as 2,1 or 1,2,1",
            )),
        }
    }

    /// The time that the signal spends in electronics along the whole path.
    pub fn delay_s(&self, path: &[usize]) -> Result<f64> {
        let leg_s = |leg: &[usize]| {
            Ok(self.number(&format!("TRANSMIT_DELAY_{}", leg[0]))?
                + self.number(&format!("RECEIVE_DELAY_{}", leg[1]))?)
        };
        path.windows(2).map(leg_s).sum()
    }

    /// The rotation from the frame of right ascension and declination to GCRF, if they differ.
    pub fn celestial_frame(
        &self,
        epoch: Epoch,
        remarks: &mut Remarks,
    ) -> Result<Option<Matrix3<f64>>> {
        let name = self.word("REFERENCE_FRAME").unwrap_or_else(|| {
            remarks.add("a segment has no REFERENCE_FRAME, so its angles are taken as EME2000");
            "EME2000".into()
        });
        match name.as_str() {
            "GCRF" | "ICRF" | "ICRF2" | "ICRF3" => Ok(None),
            "EME2000" | "J2000" => Ok(Some(eme2000_to_gcrf())),
            "TEME" => Ok(Some(teme_to_gcrf(epoch))),
            _ => Err(self.error(
                "REFERENCE_FRAME",
                "is not supported",
                "give angles in EME2000, GCRF, ICRF or TEME",
            )),
        }
    }
}
