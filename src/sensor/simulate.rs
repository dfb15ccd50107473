//! Noisy observations of a known trajectory.

use std::sync::Arc;

use nalgebra::Vector3;

use super::{
    Sensor,
    direction::{Tangent, angles_deg},
    observation::{Observable, Observation, Reading},
    view::View,
};
use crate::{
    astro::{
        State,
        almanac::{Almanac, Sky},
        shadow::Shadow,
    },
    belief::ephemeris::Ephemeris,
    error::Result,
    math::random::{Generator, Stream, normal},
};

/// What one sensor made of one object.
#[derive(Default)]
pub struct Campaign {
    pub observations: Vec<Observation>,
    /// Scheduled looks that were lost, by cause.
    pub too_low: usize,
    pub in_daylight: usize,
    pub eclipsed: usize,
}

pub fn observe(
    sensor: &Sensor,
    truth: &Ephemeris,
    almanac: &Almanac,
    stream: &Stream,
) -> Result<Campaign> {
    let object: Arc<str> = truth.track[0].object.as_str().into();
    let name: Arc<str> = sensor.name.as_str().into();
    let mut generator = stream.named(&*object).named(&*name).generator();
    let mut almanac = almanac.cursor();
    let mut campaign = Campaign::default();
    for epoch in sensor.schedule.epochs(truth)? {
        let Some(state) = truth.at(epoch)? else { continue };
        let sky = almanac.at(epoch);
        let view = sensor.site.as_ref().map(|site| View::new(sensor, site, &sky));
        if campaign.is_visible(sensor, view.as_ref(), &state, &sky) {
            let read =
                |&observable| reading(observable, sensor, view.as_ref(), &state, &mut generator);
            campaign.observations.push(Observation {
                readings: sensor.measures.iter().filter_map(read).collect(),
                object: Some(object.clone()),
                epoch: epoch.add_s(-sensor.time_offset_s),
                sensor: name.clone(),
                band: None,
            });
        }
    }
    Ok(campaign)
}

impl Campaign {
    /// Counts the cause when it is not.
    fn is_visible(
        &mut self,
        sensor: &Sensor,
        view: Option<&View>,
        state: &State,
        sky: &Sky,
    ) -> bool {
        let darkness = view.zip(sensor.lighting.max_sun_elevation_deg);
        let lost = if view
            .is_some_and(|view| view.elevation_deg(&state.position_km) < sensor.min_elevation_deg)
        {
            &mut self.too_low
        } else if darkness.is_some_and(|(view, limit)| view.elevation_deg(&sky.sun_km) > limit.0) {
            &mut self.in_daylight
        } else if sensor.lighting.sunlit
            && Shadow::new(sky.sun_km).sunlit_fraction(&state.position_km) == 0.0
        {
            &mut self.eclipsed
        } else {
            return true;
        };
        *lost += 1;
        false
    }
}

fn reading(
    observable: Observable,
    sensor: &Sensor,
    view: Option<&View>,
    state: &State,
    generator: &mut Generator,
) -> Option<Reading> {
    let sigma = sensor.sigma.of(observable).1?;
    let noise = [(); 3].map(|()| sigma * normal(generator));
    let blurred = |direction| {
        let [longitude_deg, latitude_deg] = angles_deg(&direction);
        let moved = Tangent::at(longitude_deg, latitude_deg).direction([noise[0], noise[1]]);
        let [longitude_deg, latitude_deg] = angles_deg(&moved);
        [longitude_deg, latitude_deg, 0.0]
    };
    let values = match (observable, view.map(|view| (view, view.downlink(state)))) {
        (Observable::Position, _) => (state.position_km + Vector3::from(noise)).into(),
        (Observable::RaDec, Some((view, link))) => blurred(view.celestial(&link)),
        (Observable::AzEl, Some((view, link))) => blurred(view.horizontal(&link)),
        (Observable::Range, Some((view, link))) => [view.two_way(&link).0 + noise[0], 0.0, 0.0],
        (Observable::RangeRate, Some((view, link))) => [view.two_way(&link).1 + noise[0], 0.0, 0.0],
        (Observable::Magnitude, _) | (_, None) => return None,
    };
    Some(Reading { observable, values, sigmas: [Some(sigma); 3] })
}
