//! What the metadata of a TDM's segment says about its numbers, and those numbers as ours.

use nalgebra::Vector3;

use super::{
    keywords::{KEYWORDS, Row, stem},
    link::Link,
};
use crate::{
    astro::{
        LIGHT_SPEED_KM_S,
        epoch::{Epoch, TimeScale},
        frames::Frame,
    },
    error::Result,
    format::{
        ccsds::fields::Fields,
        intake::{Intake, Record},
        options::TwoWay,
        text::at_line,
    },
    sensor::{
        direction::angles_deg,
        observation::{Observable, Observation, Reading},
    },
    words::quote,
};

/// Beyond the Moon, and so beyond an Earth satellite.
const FARTHEST_KM: f64 = 1e6;

/// A fault of a keyword counts only if there is data that it bears on.
pub struct Meaning {
    /// With every value but the names in capitals.
    fields: Fields,
    pub scale: TimeScale,
    link: Result<Link>,
    frame: Result<Frame>,
    /// What must still be added, in the order of `KEYWORDS`.
    corrections: Vec<f64>,
    lacks_aberration: [bool; 2],
    modulus: f64,
}

fn correction(fields: &Fields, keyword: &str) -> Result<f64> {
    match (fields.number(keyword, "any")?.unwrap_or(0.0), fields.text("CORRECTIONS_APPLIED")) {
        (0.0, _) | (_, Some("YES")) => Ok(0.0),
        (correction, Some("NO")) => Ok(correction),
        _ => Err(fields.error(
            "CORRECTIONS_APPLIED",
            "is not understood",
            &format!("say YES or NO, since {keyword} is given"),
        )),
    }
}

/// A reading whose values, each from a line, are within their limits.
fn checked(observable: Observable, values: &[(f64, u64)]) -> Result<Reading> {
    let mut reading = Reading { observable, values: [0.0; 3], sigmas: [None; 3] };
    for ((slot, quantity), &(value, line)) in
        reading.values.iter_mut().zip(observable.quantities()).zip(values)
    {
        *slot = quantity.check(value).map_err(|error| at_line(line, error))?;
    }
    Ok(reading)
}

impl Meaning {
    pub fn of(given: &Fields) -> Result<Self> {
        let mut fields = Fields::new(given.place);
        for (keyword, value, place) in given.iter() {
            let is_name = ["PARTICIPANT", "RECEIVE_BAND"].contains(&stem(keyword));
            fields.insert(
                keyword,
                &if is_name { value.to_owned() } else { value.to_uppercase() },
                place,
            )?;
            keyword.contains("_DELAY").then(|| given.number(keyword, "s")).transpose()?;
        }
        let scale = fields.time_scale()?;
        fields.required(
            "PARTICIPANT_1",
            fields.iter().find(|entry| stem(entry.0) == "PARTICIPANT"),
        )?;
        let lacks = |kind| {
            Ok::<_, crate::Error>(
                correction(&fields, &format!("CORRECTION_ABERRATION_{kind}"))? != 0.0,
            )
        };
        Ok(Self {
            scale,
            link: Link::of(&fields),
            frame: fields
                .text("REFERENCE_FRAME")
                .map_or(Ok(Frame::Eme2000), |_| fields.frame("REFERENCE_FRAME")),
            corrections: KEYWORDS
                .iter()
                .map(|known| correction(&fields, known.1))
                .collect::<Result<_>>()?,
            lacks_aberration: [lacks("YEARLY")?, lacks("DIURNAL")?],
            modulus: fields.number("RANGE_MODULUS", "any")?.unwrap_or(0.0),
            fields,
        })
    }

    /// Whether a row needs no further value.
    pub fn is_whole(&self, row: &Row) -> bool {
        row[0].is_some() == row[1].is_some()
            && (row[2].is_some() || self.fields.text("TIMETAG_REF") != Some("TRANSMIT"))
    }

    pub fn record(&self, tag: Epoch, mut row: Row, intake: &mut Intake) -> Result<Option<Record>> {
        if self.fields.text("MODE").is_some_and(|mode| mode != "SEQUENTIAL") {
            row.iter()
                .flatten()
                .for_each(|_| intake.remark("skipped data whose MODE is not SEQUENTIAL"));
            return Ok(None);
        }
        let link = self.link.as_ref().map_err(Clone::clone)?;
        if self.fields.text("PATH").is_none() {
            intake.remark(
                "there is no PATH, so PARTICIPANT_1 is taken as the \
                sensor and PARTICIPANT_2 as the object",
            );
        }
        for (value, correction) in row.iter_mut().zip(&self.corrections) {
            value.iter_mut().for_each(|value| value.0 += correction);
        }
        let ([first, second, range, rate, magnitude], mut readings) =
            (row, Vec::with_capacity(row[1..].iter().flatten().count()));
        match (first, second) {
            (Some(first), Some(second)) => {
                readings.extend(self.angles(tag, [first, second], intake)?)
            }
            (None, None) => {}
            _ => intake.remark("skipped an angle that has no partner at the same time"),
        }
        if let Some((range, line)) = range
            && let Some(range_km) = self.range_km(range, link, intake)?
        {
            readings.push(checked(Observable::Range, &[(range_km, line)])?);
        }
        if let Some((rate, line)) = rate
            && let Some(share) = link.share("DOPPLER_INSTANTANEOUS", TwoWay::Half, intake)
        {
            readings.push(checked(Observable::RangeRate, &[(rate * share, line)])?);
        }
        readings.extend(
            magnitude.map(|magnitude| checked(Observable::Magnitude, &[magnitude])).transpose()?,
        );
        if readings.is_empty() {
            return Ok(None);
        }
        let object = (link.object != "UNKNOWN").then(|| intake.name(&link.object));
        let mut observation = Observation::new(object, tag, intake.name(&link.sensor), readings);
        observation.band =
            magnitude.and_then(|_| self.fields.text("RECEIVE_BAND")).map(|band| intake.name(band));
        observation.epoch = self.reception(&observation, link)?;
        Ok(Some(Record::Observation(observation)))
    }

    fn angles(
        &self,
        epoch: Epoch,
        pair: [(f64, u64); 2],
        intake: &mut Intake,
    ) -> Result<Option<Reading>> {
        Ok(Some(match self.fields.text("ANGLE_TYPE") {
            Some("AZEL") => checked(Observable::AzEl, &pair)?,
            Some("RADEC") => {
                let mut reading = checked(Observable::RaDec, &pair)?;
                reading.rotate(&intake.converter.transform(self.frame.clone()?, epoch).rotation);
                let remarks = [
                    (
                        self.fields.text("REFERENCE_FRAME").is_none(),
                        "there is no REFERENCE_FRAME, so the angles are taken as EME2000",
                    ),
                    (
                        self.lacks_aberration[0],
                        "the aberration is not yet corrected: give the sensor \
                            aberration = \"uncorrected\"",
                    ),
                    (
                        self.lacks_aberration[1],
                        "skipped CORRECTION_ABERRATION_DIURNAL, which is at most 0.3 arcseconds",
                    ),
                ];
                remarks
                    .into_iter()
                    .filter(|remark| remark.0)
                    .for_each(|remark| intake.remark(remark.1));
                reading
            }
            // A mount that tilts by X toward the east or the south, and then by Y toward the north
            // or the east.
            Some(mount @ ("XEYN" | "XSYE")) => {
                let mut reading = checked(Observable::AzEl, &pair)?;
                let [(sin_x, cos_x), (sin_y, cos_y)] =
                    pair.map(|angle| angle.0.to_radians().sin_cos());
                let (north, east) =
                    if mount == "XEYN" { (sin_y, cos_y * sin_x) } else { (-cos_y * sin_x, sin_y) };
                reading.values[..2].copy_from_slice(&angles_deg(&Vector3::new(
                    north,
                    east,
                    cos_y * cos_x,
                )));
                reading
            }
            Some(other) => {
                pair.iter().for_each(|_| {
                    intake.remark(&format!("skipped angles of the type {}", quote(other)))
                });
                return Ok(None);
            }
            None => {
                return Err(self.fields.error("ANGLE_TYPE", "", "add ANGLE_TYPE = RADEC or AZEL"));
            }
        }))
    }

    fn range_km(&self, range: f64, link: &Link, intake: &mut Intake) -> Result<Option<f64>> {
        let (unit_km, usual) = match (self.fields.text("RANGE_UNITS"), intake.options.range_unit_km)
        {
            (None | Some("KM"), _) => (1.0, TwoWay::Half),
            (Some("S"), _) => (LIGHT_SPEED_KM_S, TwoWay::Whole),
            (Some("RU"), Some(unit_km)) => (unit_km.0, TwoWay::Whole),
            (Some("RU"), None) => {
                intake.remark(
                    "skipped RANGE in range units (RU), whose size the file \
                    does not give; --range-unit-km does",
                );
                return Ok(None);
            }
            (Some(_), _) => {
                return Err(self.fields.error(
                    "RANGE_UNITS",
                    "is not a unit of the standard",
                    "use km, s or RU",
                ));
            }
        };
        let Some(share) = link.share("RANGE", usual, intake) else { return Ok(None) };
        let mut range_km = range * unit_km * share - link.delay_s * LIGHT_SPEED_KM_S / link.legs();
        let modulus_km = self.modulus.abs() * unit_km * share;
        if modulus_km != 0.0 && modulus_km < FARTHEST_KM {
            let Some(near_km) = intake.options.range_near_km else {
                intake.remark(
                    "skipped RANGE that is ambiguous by its \
                    RANGE_MODULUS; --range-near-km resolves it",
                );
                return Ok(None);
            };
            range_km += modulus_km * ((near_km.0 - range_km) / modulus_km).round();
        }
        if range_km > 2.0 * FARTHEST_KM {
            intake.remark("a RANGE is far beyond any orbit of the Earth; check RANGE_UNITS");
        }
        Ok(Some(range_km))
    }

    /// When the signal reached the antenna.
    fn reception(&self, tagged: &Observation, link: &Link) -> Result<Epoch> {
        let after_tag_s = match (self.fields.text("TIMETAG_REF"), tagged.reading(Observable::Range))
        {
            (None | Some("RECEIVE"), _) => 0.0,
            (Some("TRANSMIT"), Some(range)) => {
                link.legs() * range.values[0] / LIGHT_SPEED_KM_S + link.delay_s
            }
            _ => {
                let remedy = "tag the data at reception, or give a RANGE at every time";
                return Err(self.fields.error(
                    "TIMETAG_REF",
                    "cannot be turned into times of reception",
                    remedy,
                ));
            }
        };
        tagged.epoch.checked_add_s(after_tag_s - link.receive_delay_s)
    }
}
