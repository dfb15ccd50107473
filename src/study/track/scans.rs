//! A table of detections as the scans of stereo pairs.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    astro::epoch::Epoch,
    error::{Error, Result},
    scenario::Scenario,
    sensor::{
        observation::{self, Observation},
        sight::Sight,
    },
    track::Look,
    words::quote,
};

pub struct Scans<'a> {
    /// By true time, then by sensor.
    pub looks: BTreeMap<Epoch, BTreeMap<&'a str, Look<'a>>>,
    /// Two if no detection has elevations, or else three.
    pub axes: usize,
    pub detections: usize,
    pub warnings: BTreeSet<String>,
}

impl<'a> Scans<'a> {
    /// The rows are sorted. Their names of objects are not used.
    pub fn of(mut rows: Vec<Observation>, scenario: &'a Scenario) -> Result<Self> {
        let mut warnings = BTreeSet::from_iter(observation::repeats(&rows));
        observation::drop_repeats(&mut rows);
        let (mut looks, mut axes, mut detections) = (BTreeMap::<_, BTreeMap<_, _>>::new(), None, 0);
        for row in &rows {
            let sensor = scenario.sensor(&row.sensor)?;
            let refusal = |cause: &str, remedy| {
                Error::input(cause, remedy).at(format!(
                    "sensor {} at {}",
                    quote(&sensor.name),
                    row.epoch
                ))
            };
            let sight = Sight::of(row, sensor)?;
            let pair = sensor
                .stereo
                .filter(|_| sight.is_some() || row.readings.is_empty())
                .ok_or_else(|| {
                    refusal(
                        "it has no stereo azimuths, which `track` needs",
                        "choose the stereo pairs with --sensor, or use `estimate`",
                    )
                })?;
            if sight.as_ref().is_some_and(|sight| *axes.get_or_insert(sight.axes()) != sight.axes())
            {
                let remedy = "give them for all, or for none if the motion is planar";
                return Err(refusal("only some detections have elevations", remedy));
            }
            detections += usize::from(sight.is_some());
            let together = looks.entry(row.epoch.add_s(sensor.time_offset_s())).or_default();
            let look = together.entry(sensor.name.as_str()).or_insert(Look {
                sensor,
                pair,
                sights: Vec::new(),
            });
            look.sights.extend(sight);
        }
        for Look { sensor, .. } in looks.values().flat_map(BTreeMap::values) {
            let sigmas = [&sensor.biases.constant, &sensor.biases.per_pass];
            warnings.extend(
                sigmas.iter().any(|sigma| !sigma.of(&sensor.measures).is_empty()).then(|| {
                    let name = quote(&sensor.name);
                    format!(
                        "`track` estimates no bias, so those of sensor {name} \
                    are missing from the covariances"
                    )
                }),
            );
        }
        Ok(Self { looks, axes: axes.unwrap_or(3), detections, warnings })
    }
}
