//! States as an OEM or an OPM.

use std::io::{self, Write};

use nalgebra::{DMatrix, Matrix6};

use super::{Header, Number, Time, Writer};
use crate::{
    astro::{
        State,
        epoch::Epoch,
        frames::{Frame, ric_to_gcrf},
        transform::{Converter, Transform},
    },
    belief::Belief,
    body::Parameter,
    format::ccsds::orbit::{AXES, covariance_terms},
};

#[derive(Clone, Copy)]
pub struct Frames {
    pub states: Frame,
    /// Whether covariances are on radial, transverse and normal axes, and not in the states' frame.
    pub has_rtn_covariance: bool,
}

/// A belief's mean and covariance, in the frames of the message.
pub struct Entry {
    /// As a point, in GCRF.
    pub mean: Belief,
    state: State,
    covariance: Option<Matrix6<f64>>,
}

impl Entry {
    pub fn new(belief: &Belief, frames: Frames, converter: &mut Converter) -> Self {
        let (state, transform) =
            (belief.mean_state(), converter.transform(frames.states, belief.epoch).inverse());
        let covariance = (!belief.is_point()).then(|| {
            let axes = if frames.has_rtn_covariance {
                Transform::fixed(ric_to_gcrf(&state)).inverse()
            } else {
                transform
            };
            let root = axes.matrix() * belief.moments().root.fixed_rows::<6>(0);
            &root * root.transpose()
        });
        let mean = belief.with_points(belief.epoch, DMatrix::from_columns(&[belief.mean()]));
        Self { mean, state: transform.apply(state), covariance }
    }

    fn epoch(&self) -> Epoch {
        self.mean.epoch
    }
}

/// The realisation that most tools know; all count as one here.
pub(super) fn frame_name(frame: Frame) -> &'static str {
    if frame == Frame::Itrf { "ITRF2014" } else { frame.name() }
}

impl Writer<'_> {
    fn orbit_metadata(&mut self, object: &str, frames: Frames) -> io::Result<()> {
        let (frame, keywords) = (
            frame_name(frames.states),
            ["OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"],
        );
        keywords
            .into_iter()
            .zip([object, object, "EARTH", frame, "UTC"])
            .try_for_each(|(keyword, value)| self.pair(keyword, value))
    }

    fn state_vector(&mut self, entry: &Entry) -> io::Result<()> {
        self.part("stateVector", None, |writer| {
            writer.pair("EPOCH", Time(entry.epoch()))?;
            AXES.into_iter()
                .zip(entry.state.to_array())
                .try_for_each(|(axis, value)| writer.pair(axis, Number(value)))
        })
    }

    /// An OEM's has an `epoch`, and in KVN no keywords for its terms.
    fn covariance(
        &mut self,
        entry: &Entry,
        frames: Frames,
        epoch: Option<Epoch>,
    ) -> io::Result<()> {
        let Some(covariance) = &entry.covariance else { return Ok(()) };
        self.part("covarianceMatrix", None, |writer| {
            epoch.map_or(Ok(()), |epoch| writer.pair("EPOCH", Time(epoch)))?;
            writer.pair(
                "COV_REF_FRAME",
                if frames.has_rtn_covariance { "RTN" } else { frame_name(frames.states) },
            )?;
            covariance_terms().try_for_each(|(row, column, keyword, _)| {
                match Number(covariance[(row, column)]) {
                    term if writer.is_xml || epoch.is_none() => writer.pair(&keyword, term),
                    term => write!(writer.sink, "{term}{}", if row == column { "\n" } else { " " }),
                }
            })
        })
    }

    fn ephemeris(&mut self, entries: &[Entry], frames: Frames) -> io::Result<()> {
        let covariances = |writer: &mut Self| {
            entries
                .iter()
                .try_for_each(|entry| writer.covariance(entry, frames, Some(entry.epoch())))
        };
        if self.is_xml {
            entries.iter().try_for_each(|entry| self.state_vector(entry))?;
            return covariances(self);
        }
        for entry in entries {
            let [x, y, z, vx, vy, vz] = entry.state.to_array().map(Number);
            writeln!(self.sink, "{} {x} {y} {z} {vx} {vy} {vz}", Time(entry.epoch()))?;
        }
        match entries.iter().any(|entry| entry.covariance.is_some()) {
            true => self.part("", Some("COVARIANCE"), covariances),
            false => Ok(()),
        }
    }

    /// A message has a mass and areas where we have their ratio, so the mass is one kilogram.
    fn spacecraft(&mut self, belief: &Belief) -> io::Result<()> {
        let mean = belief.mean();
        let [ratio, srp, drag] =
            Parameter::SURFACE.map(|parameter| belief.parameters.given(parameter, mean.as_slice()));
        let values = [
            ("MASS", ratio.and(Some(1.0))),
            ("SOLAR_RAD_AREA", ratio),
            ("SOLAR_RAD_COEFF", srp),
            ("DRAG_AREA", ratio),
            ("DRAG_COEFF", drag),
        ];
        if values.iter().all(|value| value.1.is_none()) {
            return Ok(());
        }
        self.part("spacecraftParameters", None, |writer| {
            ratio.map_or(Ok(()), |_| {
                writer.pair(
                    "COMMENT",
                    "Only the ratio of area to mass is known, so the areas are those of 1 kg",
                )
            })?;
            values.into_iter().try_for_each(|(keyword, value)| {
                value.map_or(Ok(()), |value| writer.pair(keyword, Number(value)))
            })
        })
    }
}

/// Each of the `segments` is of one object, in time order.
pub fn oem(
    sink: &mut dyn Write,
    header: &Header,
    frames: Frames,
    mut segments: impl Iterator<Item = io::Result<Vec<Entry>>>,
) -> io::Result<()> {
    let segment = |writer: &mut Writer, entries: &[Entry]| {
        writer.part("metadata", Some("META"), |writer| {
            writer.orbit_metadata(&entries[0].mean.object, frames)?;
            writer.pair("START_TIME", Time(entries[0].epoch()))?;
            writer.pair("STOP_TIME", Time(entries[entries.len() - 1].epoch()))
        })?;
        writer.part("data", None, |writer| writer.ephemeris(entries, frames))
    };
    Writer::message(sink, "OEM", header, |writer| {
        segments.try_for_each(|entries| {
            writer.part("segment", None, |writer| segment(writer, &entries?))
        })
    })
}

pub fn opm(sink: &mut dyn Write, header: &Header, frames: Frames, entry: &Entry) -> io::Result<()> {
    let segment = |writer: &mut Writer| {
        writer
            .part("metadata", None, |writer| writer.orbit_metadata(&entry.mean.object, frames))?;
        writer.part("data", None, |writer| {
            writer.state_vector(entry)?;
            writer.spacecraft(&entry.mean)?;
            writer.covariance(entry, frames, None)
        })
    };
    Writer::message(sink, "OPM", header, |writer| writer.part("segment", None, segment))
}
