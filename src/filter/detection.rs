//! Observations with their sensors, in order of time and divided into passes.

use std::collections::BTreeMap;

use crate::{
    astro::{State, almanac::Cursor, epoch::Epoch},
    dynamics::Dynamics,
    error::Result,
    sensor::{
        Sensor,
        bias::Slot,
        direction::Tangent,
        measurement::Measurement,
        observation::{Observable, Observation},
        photometry::Subject,
        platform::PlatformTrajectory,
        view::View,
    },
    words::quote,
};

#[derive(Clone)]
pub struct Detection<'a> {
    /// The true time of reception, as far as it is known.
    pub epoch: Epoch,
    pub observation: &'a Observation,
    pub sensor: &'a Sensor,
    /// The sensor's state, if it is in orbit.
    pub in_orbit: Option<State>,
    /// Counts the passes of all sensors together.
    pub pass: usize,
    pub starts_pass: bool,
    /// How far its angles move in one sigma of its time tag.
    smear_arcsec: [f64; 2],
}

impl<'a> Detection<'a> {
    /// Of one object.
    pub fn list(
        observations: &'a [Observation],
        sensor_named: impl Fn(&str) -> Result<&'a Sensor>,
        dynamics: &Dynamics,
    ) -> Result<Vec<Self>> {
        let mut detections = Vec::with_capacity(observations.len());
        for observation in observations {
            let sensor = sensor_named(&observation.sensor)?;
            let epoch = observation.epoch.add_s(sensor.time_offset_s());
            let (in_orbit, pass, starts_pass, smear_arcsec) = (None, 0, true, [0.0; 2]);
            detections.push(Self {
                epoch,
                observation,
                sensor,
                in_orbit,
                pass,
                starts_pass,
                smear_arcsec,
            });
        }
        detections.sort_by_key(|detection| detection.epoch);
        let (mut latest, mut passes) =
            (BTreeMap::<&str, (PlatformTrajectory, Option<(Epoch, usize)>)>::new(), 0);
        for detection in &mut detections {
            let Self { epoch, sensor, .. } = *detection;
            let (platform, last) = latest.entry(&sensor.name).or_default();
            let in_orbit = platform.state(&sensor.platform, epoch, dynamics);
            detection.in_orbit = in_orbit.map_err(|error| error.at(quote(&sensor.name)))?;
            let ongoing =
                last.filter(|last| epoch.seconds_since(last.0) <= sensor.biases.pass_gap_s);
            (detection.starts_pass, detection.pass) =
                ongoing.map_or((true, passes), |(_, pass)| (false, pass));
            passes += usize::from(detection.starts_pass);
            *last = Some((epoch, detection.pass));
        }
        for index in 0..detections.len() {
            let nearby = &detections[index.saturating_sub(16)..detections.len().min(index + 17)];
            detections[index].smear_arcsec =
                detections[index].smear_arcsec(nearby).unwrap_or_default();
        }
        Ok(detections)
    }

    /// By the motion to the nearest detection of its pass, so it needs no orbit.
    fn smear_arcsec(&self, nearby: &[Self]) -> Option<[f64; 2]> {
        let sigma_s = self.observation.sigma_time_s?;
        let own = (self.observation.reading(Observable::RaDec))
            .or(self.observation.reading(Observable::AzEl))?;
        let others =
            nearby.iter().filter(|other| other.pass == self.pass && other.epoch != self.epoch);
        let (gap_s, other) = others
            .filter_map(|other| {
                Some((
                    other.epoch.seconds_since(self.epoch).abs(),
                    other.observation.reading(own.observable)?,
                ))
            })
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        let [here, there] = [own, other].map(|one| Tangent::at(one.values[0], one.values[1]));
        Some(here.offsets_arcsec(&there.centre()).map(|offset| offset * sigma_s / gap_s))
    }

    pub fn measurement(
        &self,
        almanac: &mut Cursor,
        slots: &[Slot],
        subject: Option<Subject<'a>>,
    ) -> Result<Measurement<'a>> {
        let view = View::new(self.sensor, self.in_orbit, &almanac.at(self.epoch));
        Measurement::new(self.observation, self.smear_arcsec, self.sensor, view, slots, subject)
    }

    /// Whether it has biases in common with an earlier detection of its pass.
    pub fn shares_pass_biases(&self) -> bool {
        !self.starts_pass
            && !self
                .sensor
                .biases
                .per_pass
                .of(&Vec::from_iter(self.observation.measured()))
                .is_empty()
    }

    /// The row and the sigma of each bias that is new with this detection.
    pub fn renewals(&self, slots: &[Slot]) -> impl Iterator<Item = (usize, f64)> {
        let own =
            slots.iter().filter(|slot| self.starts_pass && slot.sensor == self.observation.sensor);
        own.filter_map(|slot| Some((slot.row, slot.pass_sigma?)))
    }
}
