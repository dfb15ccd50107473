//! The data of one segment of a TDM, as observations.

use std::sync::Arc;

use super::{
    TwoWay, at_line,
    metadata::{Link, Metadata, parse_number},
};
use crate::{
    astro::{
        LIGHT_SPEED_KM_S,
        epoch::{Epoch, TimeScale},
    },
    error::{Error, Result, quote},
    format::Remarks,
    sensor::{
        direction::{Tangent, angles_deg},
        observation::{Observable, Observation, Reading},
    },
};

/// The data keywords that are read, each with the keyword of its correction.
const KEYWORDS: [(&str, &str); 5] = [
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
struct Row {
    epoch: Epoch,
    values: [Option<(f64, usize)>; KEYWORDS.len()],
}

pub struct Segment {
    metadata: Metadata,
    scale: TimeScale,
    corrections: Vec<f64>,
    /// The time tag, the index in `KEYWORDS`, the corrected value and the line.
    records: Vec<(Epoch, usize, f64, usize)>,
}

impl Segment {
    pub fn new(metadata: Metadata) -> Result<Self> {
        let corrections =
            KEYWORDS.iter().map(|known| metadata.correction(known.1)).collect::<Result<_>>()?;
        Ok(Self { scale: metadata.time_scale()?, corrections, metadata, records: Vec::new() })
    }

    pub fn push(
        &mut self,
        keyword: &str,
        text: &str,
        line: usize,
        remarks: &mut Remarks,
    ) -> Result<()> {
        let [time, value] = text.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err(Error::input(
                format!("{} is not a time and a value", quote(text)),
                "write KEYWORD = time value",
            ));
        };
        let (epoch, value) = (Epoch::parse(time, self.scale)?, parse_number(keyword, value)?);
        match KEYWORDS.iter().position(|known| known.0 == keyword) {
            Some(index) => self.records.push((epoch, index, value + self.corrections[index], line)),
            None => remarks
                .add(format!("skipped {}, a type of data that is not supported", quote(keyword))),
        }
        Ok(())
    }

    /// Values with one time tag share a row, unless a keyword repeats.
    fn rows(&mut self) -> Vec<Row> {
        self.records.sort_by_key(|record| record.0);
        let mut rows: Vec<Row> = Vec::new();
        for together in self.records.chunk_by(|a, b| a.0 == b.0) {
            let (first, mut seen) = (rows.len(), [0; KEYWORDS.len()]);
            for &(epoch, index, value, line) in together {
                if first + seen[index] == rows.len() {
                    rows.push(Row { epoch, values: Default::default() });
                }
                rows[first + seen[index]].values[index] = Some((value, line));
                seen[index] += 1;
            }
        }
        rows
    }

    pub fn finish(
        mut self,
        two_way: Option<TwoWay>,
        remarks: &mut Remarks,
    ) -> Result<Vec<Observation>> {
        if self.metadata.word("MODE").is_some_and(|mode| mode != "SEQUENTIAL") {
            self.records
                .drain(..)
                .for_each(|_| remarks.add("skipped data whose MODE is not SEQUENTIAL"));
        }
        if self.records.is_empty() {
            return Ok(Vec::new());
        }
        let (rows, link) = (self.rows(), self.metadata.link(remarks)?);
        let (object, sensor): (Arc<str>, Arc<str>) =
            (link.object.as_str().into(), link.sensor.as_str().into());
        let mut meaning = Meaning { metadata: &self.metadata, link, two_way, remarks };
        let mut observations = Vec::new();
        for row in rows {
            let readings = meaning.readings(&row)?;
            if !readings.is_empty() {
                let epoch = meaning.reception(row.epoch, &readings)?;
                observations.push(Observation {
                    object: Some(object.clone()),
                    epoch,
                    sensor: sensor.clone(),
                    band: None,
                    readings,
                });
            }
        }
        Ok(observations)
    }
}

/// Turns the segment's numbers into ours.
struct Meaning<'a> {
    metadata: &'a Metadata,
    link: Link,
    two_way: Option<TwoWay>,
    remarks: &'a mut Remarks,
}

/// A reading whose values, each from a line, are within their limits.
fn checked(observable: Observable, values: &[(f64, usize)]) -> Result<Reading> {
    let mut reading = Reading { observable, values: [0.0; 3], sigmas: [None; 3] };
    for ((slot, quantity), &(value, line)) in
        reading.values.iter_mut().zip(observable.quantities()).zip(values)
    {
        *slot = quantity.check(value).map_err(|error| at_line(line, error))?;
    }
    Ok(reading)
}

impl Meaning<'_> {
    fn readings(&mut self, row: &Row) -> Result<Vec<Reading>> {
        let [first, second, range, rate, magnitude] = row.values;
        let mut readings = Vec::new();
        match (first, second) {
            (Some(first), Some(second)) => {
                readings.extend(self.angles(row.epoch, [first, second])?)
            }
            (None, None) => {}
            _ => self.remarks.add("skipped an angle that has no partner at the same time"),
        }
        if let Some((range, line)) = range
            && let Some(range_km) = self.range_km(range)?
        {
            readings.push(checked(Observable::Range, &[(range_km, line)])?);
        }
        if let Some((rate, line)) = rate
            && let Some(share) = self.share_of_path("DOPPLER_INSTANTANEOUS", TwoWay::Half)
        {
            readings.push(checked(Observable::RangeRate, &[(rate * share, line)])?);
        }
        if let Some(magnitude) = magnitude {
            readings.push(checked(Observable::Magnitude, &[magnitude])?);
        }
        Ok(readings)
    }

    fn angles(&mut self, epoch: Epoch, pair: [(f64, usize); 2]) -> Result<Option<Reading>> {
        match self.metadata.word("ANGLE_TYPE").as_deref() {
            Some("AZEL") => checked(Observable::AzEl, &pair).map(Some),
            Some("RADEC") => {
                let mut reading = checked(Observable::RaDec, &pair)?;
                if let Some(rotation) = self.metadata.celestial_frame(epoch, self.remarks)? {
                    let direction = Tangent::at(pair[0].0, pair[1].0).direction([0.0; 2]);
                    reading.values[..2].copy_from_slice(&angles_deg(&(rotation * direction)));
                }
                if self.metadata.correction("CORRECTION_ABERRATION_YEARLY")? != 0.0 {
                    self.remarks.add("the aberration is not yet corrected: give the sensor aberration = \"uncorrected\"");
                }
                if self.metadata.correction("CORRECTION_ABERRATION_DIURNAL")? != 0.0 {
                    self.remarks.add(
                        "skipped CORRECTION_ABERRATION_DIURNAL, which is at most 0.3 arcseconds",
                    );
                }
                Ok(Some(reading))
            }
            Some(other) => {
                (0..2).for_each(|_| {
                    self.remarks.add(format!("skipped angles of the type {}", quote(other)))
                });
                Ok(None)
            }
            None => Err(self.metadata.error("ANGLE_TYPE", "", "add ANGLE_TYPE = RADEC or AZEL")),
        }
    }

    fn range_km(&mut self, range: f64) -> Result<Option<f64>> {
        // A modulus beyond the Moon leaves no doubt about the range of an Earth satellite.
        const UNAMBIGUOUS_KM: f64 = 1e6;
        let (unit_km, usual) = match self.metadata.word("RANGE_UNITS").as_deref() {
            None | Some("KM") => (1.0, TwoWay::Half),
            Some("S") => (LIGHT_SPEED_KM_S, TwoWay::Whole),
            Some("RU") => {
                self.remarks
                    .add("skipped RANGE in range units (RU), whose size the file does not give");
                return Ok(None);
            }
            Some(_) => {
                return Err(self.metadata.error(
                    "RANGE_UNITS",
                    "is not a unit of the standard",
                    "use km or s",
                ));
            }
        };
        let modulus_km = self.metadata.number("RANGE_MODULUS")? * unit_km;
        if modulus_km != 0.0 && modulus_km < UNAMBIGUOUS_KM {
            self.remarks.add("skipped RANGE that is ambiguous by its RANGE_MODULUS");
            return Ok(None);
        }
        let legs = (self.link.path.len() - 1) as f64;
        let delay_km = self.metadata.delay_s(&self.link.path)? * LIGHT_SPEED_KM_S / legs;
        Ok(self.share_of_path("RANGE", usual).map(|share| range * unit_km * share - delay_km))
    }

    /// The factor that makes a value one of half the round trip, if there is one.
    fn share_of_path(&mut self, keyword: &str, usual: TwoWay) -> Option<f64> {
        match self.link.path[..] {
            [_, _] => {
                self.remarks.add(format!("one-way {keyword} is taken as half a round trip, which can differ by 1e-6 of the range"));
                Some(1.0)
            }
            [sender, _, receiver] if sender == receiver => {
                let two_way = self.two_way.unwrap_or_else(|| {
                    let taken = if usual == TwoWay::Half { "half" } else { "the whole of" };
                    self.remarks.add(format!(
                        "two-way {keyword} is taken as {taken} the round trip; --two-way settles it"
                    ));
                    usual
                });
                Some(if two_way == TwoWay::Half { 1.0 } else { 0.5 })
            }
            _ => {
                self.remarks
                    .add(format!("skipped {keyword} through a relay or between two stations"));
                None
            }
        }
    }

    /// When the signal reached the antenna.
    fn reception(&self, tag: Epoch, readings: &[Reading]) -> Result<Epoch> {
        let path = &self.link.path;
        let range = readings.iter().find(|reading| reading.observable == Observable::Range);
        let after_tag_s = match (self.metadata.word("TIMETAG_REF").as_deref(), range) {
            (None | Some("RECEIVE"), _) => 0.0,
            (Some("TRANSMIT"), Some(range)) => {
                (path.len() - 1) as f64 * range.values[0] / LIGHT_SPEED_KM_S
                    + self.metadata.delay_s(path)?
            }
            _ => {
                let remedy = "tag the data at reception, or give a RANGE at every time";
                return Err(self.metadata.error(
                    "TIMETAG_REF",
                    "cannot be turned into times of reception",
                    remedy,
                ));
            }
        };
        let delay_s = self.metadata.number(&format!("RECEIVE_DELAY_{}", path[path.len() - 1]))?;
        tag.checked_add_s(after_tag_s - delay_s)
    }
}
