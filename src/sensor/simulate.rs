//! Noisy observations of a known trajectory.

use std::{collections::BTreeMap, sync::Arc};

use nalgebra::Vector3;

use super::{
    Sensor,
    bias::{self, CLOCK},
    direction::{Tangent, angles_deg},
    observation::{Observable, Observation, Reading},
    platform::{Platform, Ride},
    view::View,
};
use crate::{
    astro::{State, almanac::Sky, epoch::Epoch, shadow::Shadow},
    belief::ephemeris::Ephemeris,
    dynamics::Dynamics,
    error::{Result, quote},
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

/// A sensor's true biases, by key.
type Truth = BTreeMap<&'static str, f64>;

fn with_draws(mut biases: Truth, sigma: &bias::Sigma, sensor: &Sensor, stream: &Stream) -> Truth {
    for (key, sigma) in sigma.of(&sensor.measures) {
        *biases.entry(key).or_default() += sigma * normal(&mut stream.named(key).generator());
    }
    biases
}

/// `dynamics` moves a platform that is in orbit.
pub fn observe(
    sensor: &Sensor,
    truth: &Ephemeris,
    dynamics: &Dynamics,
    stream: &Stream,
) -> Result<Campaign> {
    let object: Arc<str> = truth.track[0].object.as_str().into();
    let name: Arc<str> = sensor.name.as_str().into();
    let (own_stream, errors) = (stream.named(&*object).named(&*name), &sensor.biases);
    // No object has an empty name, and all of them share the constant biases.
    let constant =
        with_draws(errors.known.clone(), &errors.constant, sensor, &stream.named("").named(&*name));
    let (mut generator, mut almanac) = (own_stream.generator(), dynamics.almanac.cursor());
    let (mut campaign, mut ride) = (Campaign::default(), Ride::default());
    let (mut biases, mut last_seen) = (Truth::new(), None::<Epoch>);
    for epoch in sensor.schedule.epochs(truth)? {
        let Some(state) = truth.at(epoch)? else { continue };
        let in_orbit = ride.state(&sensor.platform, epoch, dynamics);
        let sky = almanac.at(epoch);
        let view = View::new(sensor, in_orbit.map_err(|error| error.at(quote(&name)))?, &sky);
        if !campaign.is_visible(sensor, view.as_ref(), &state, &sky) {
            continue;
        }
        if last_seen.replace(epoch).is_none_or(|last| epoch.seconds_since(last) > errors.pass_gap_s)
        {
            let stream = own_stream.numbered(epoch.tai_ns());
            biases = with_draws(constant.clone(), &errors.per_pass, sensor, &stream);
        }
        let read = |&observable| {
            reading(observable, sensor, &biases, view.as_ref(), &state, &mut generator)
        };
        campaign.observations.push(Observation {
            readings: sensor.measures.iter().filter_map(read).collect(),
            object: Some(object.clone()),
            epoch: epoch.checked_add_s(-biases[CLOCK])?,
            sensor: name.clone(),
            band: None,
        });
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
        let ground = view.filter(|_| matches!(sensor.platform, Platform::Ground(_)));
        let darkness = ground.zip(sensor.lighting.max_sun_elevation_deg);
        let is_too_low = match ground {
            Some(view) => view.elevation_deg(&state.position_km) < sensor.min_elevation_deg,
            None => view.is_some_and(|view| view.is_blocked(&state.position_km)),
        };
        let lost = if is_too_low {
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
    biases: &Truth,
    view: Option<&View>,
    state: &State,
    generator: &mut Generator,
) -> Option<Reading> {
    let sigma = sensor.sigma.of(observable).1?;
    let noise = [(); 3].map(|()| sigma * normal(generator));
    let angles = |direction: Vector3<f64>| {
        let [longitude_deg, latitude_deg] = angles_deg(&direction);
        [longitude_deg, latitude_deg, 0.0]
    };
    let exact = match (observable, view.map(|view| (view, view.downlink(state)))) {
        (Observable::Position, _) => state.position_km.into(),
        (Observable::RaDec, Some((view, link))) => angles(view.celestial(&link)),
        (Observable::AzEl, Some((view, link))) => angles(view.horizontal(&link)),
        (Observable::Range, Some((view, link))) => [view.two_way(&link).0, 0.0, 0.0],
        (Observable::RangeRate, Some((view, link))) => [view.two_way(&link).1, 0.0, 0.0],
        (Observable::Magnitude, _) | (_, None) => return None,
    };
    let mut errors = Vector3::zeros();
    for (index, quantity) in observable.quantities().iter().enumerate() {
        let bias = biases.get(quantity.bias).unwrap_or(&0.0);
        errors[index] = noise[index] + bias * observable.bias_scale(index, &exact);
    }
    let values = match observable {
        Observable::RaDec | Observable::AzEl => {
            angles(Tangent::at(exact[0], exact[1]).direction([errors.x, errors.y]))
        }
        _ => (Vector3::from(exact) + errors).into(),
    };
    Some(Reading { observable, values, sigmas: [Some(sigma); 3] })
}
