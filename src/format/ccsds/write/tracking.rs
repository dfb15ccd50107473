//! Observations as a TDM.

use std::{
    collections::BTreeMap,
    io::{self, Write},
};

use super::{Header, Number, Time, Writer, orbit::frame_name};
use crate::{
    astro::{epoch::Epoch, frames::Frame},
    sensor::observation::{Observable, Observation, Reading},
};

/// What the rows of one segment have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Common<'a> {
    object: Option<&'a str>,
    sensor: &'a str,
    band: Option<&'a str>,
    angles: Option<Observable>,
}

/// The keywords of a reading's values. A TDM has none for a position or a stereo pair.
pub fn keywords(observable: Observable) -> &'static [&'static str] {
    match observable {
        Observable::RaDec | Observable::AzEl => &["ANGLE_1", "ANGLE_2"],
        Observable::Range => &["RANGE"],
        Observable::RangeRate => &["DOPPLER_INSTANTANEOUS"],
        Observable::Magnitude => &["MAG"],
        Observable::StereoAz | Observable::StereoEl | Observable::Position => &[],
    }
}

fn segments(observations: &[Observation]) -> BTreeMap<Common<'_>, Vec<(Epoch, &Reading)>> {
    let mut segments = BTreeMap::<_, Vec<_>>::new();
    for row in observations {
        let is_angles = |observable: &Observable| keywords(*observable).len() == 2;
        let first_angles = row.measured().find(is_angles);
        for reading in
            row.readings.iter().filter(|reading| !keywords(reading.observable).is_empty())
        {
            let angles = Some(reading.observable).filter(is_angles).or(first_angles);
            let common = Common {
                object: row.object.as_deref(),
                sensor: &row.sensor,
                band: row.band.as_deref(),
                angles,
            };
            segments.entry(common).or_default().push((row.epoch, reading));
        }
    }
    segments
}

impl Writer<'_> {
    fn tracking_metadata(
        &mut self,
        common: Common,
        rows: &[(Epoch, &Reading)],
        frame: Frame,
    ) -> io::Result<()> {
        let has = |observable| rows.iter().any(|row| row.1.observable == observable);
        let is_two_way = has(Observable::Range) || has(Observable::RangeRate);
        let [start, stop] =
            [rows[0].0, rows[rows.len() - 1].0].map(|epoch| Time(epoch).to_string());
        let frame = match frame {
            // The names that the message's schema lists.
            Frame::Gcrf => "ICRF",
            Frame::Itrf => "ITRF2000",
            frame => frame_name(frame),
        };
        let pairs = [
            ("COMMENT", is_two_way.then_some("Range and range rate are half the round trip")),
            ("TIME_SYSTEM", Some("UTC")),
            ("START_TIME", Some(&start)),
            ("STOP_TIME", Some(&stop)),
            ("PARTICIPANT_1", Some(common.sensor)),
            ("PARTICIPANT_2", Some(common.object.unwrap_or("UNKNOWN"))),
            ("MODE", Some("SEQUENTIAL")),
            ("PATH", Some(if is_two_way { "1,2,1" } else { "2,1" })),
            ("RECEIVE_BAND", common.band),
            ("TIMETAG_REF", Some("RECEIVE")),
            ("RANGE_UNITS", has(Observable::Range).then_some("km")),
            (
                "ANGLE_TYPE",
                common
                    .angles
                    .map(|angles| if angles == Observable::RaDec { "RADEC" } else { "AZEL" }),
            ),
            ("REFERENCE_FRAME", has(Observable::RaDec).then_some(frame)),
        ];
        pairs.into_iter().try_for_each(|(keyword, value)| {
            value.map_or(Ok(()), |value| self.pair(keyword, value))
        })
    }

    fn tracking_value(&mut self, keyword: &str, epoch: Epoch, value: f64) -> io::Result<()> {
        if !self.is_xml {
            return writeln!(self.sink, "{keyword} = {} {}", Time(epoch), Number(value));
        }
        self.part("observation", None, |writer| {
            writer.pair("EPOCH", Time(epoch))?;
            writer.pair(keyword, Number(value))
        })
    }
}

/// The `observations` are sorted, and their right ascensions and declinations are in `frame`.
pub fn tdm(
    sink: &mut dyn Write,
    header: &Header,
    frame: Frame,
    observations: &[Observation],
) -> io::Result<()> {
    let data = |writer: &mut Writer, rows: &[(Epoch, &Reading)]| {
        let mut values = rows.iter().flat_map(|&(epoch, reading)| {
            keywords(reading.observable)
                .iter()
                .zip(reading.values)
                .map(move |(keyword, value)| (keyword, epoch, value))
        });
        // The standard's angles run from −180 to below 360.
        values.try_for_each(|(&keyword, epoch, value)| {
            let is_beyond = keyword == "ANGLE_1" && !(-180.0..360.0).contains(&value);
            writer.tracking_value(
                keyword,
                epoch,
                if is_beyond { value.rem_euclid(360.0) } else { value },
            )
        })
    };
    Writer::message(sink, "TDM", header, |writer| {
        segments(observations).iter().try_for_each(|(&common, rows)| {
            writer.part("segment", None, |writer| {
                writer.part("metadata", Some("META"), |writer| {
                    writer.tracking_metadata(common, rows, frame)
                })?;
                writer.part("data", Some("DATA"), |writer| data(writer, rows))
            })
        })
    })
}
