//! Noisy observations of a known trajectory.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use nalgebra::Vector3;
use rand::RngExt;
use rand_distr::Poisson;

use super::{
    Sensor,
    bias::{self, CLOCK},
    direction::{Tangent, angles_deg},
    observation::{Observable, Observation, Reading},
    photometer::Photometer,
    photometry::Subject,
    platform::{Platform, PlatformTrajectory},
    stereo::{Angles, angles_of},
    view::View,
};
use crate::{
    astro::{ARCSEC_RAD, State, almanac::Sky, epoch::Epoch},
    body::Body,
    dynamics::Dynamics,
    error::Result,
    math::random::{Generator, Stream, normal},
    trajectory::Trajectory,
    words::quote,
};

/// Why a scheduled look gave nothing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Loss {
    TooLow,
    Daylight,
    Eclipse,
    TooFaint,
    Blinded,
    OutOfView,
    Missed,
}

/// What one sensor made of one object.
#[derive(Default)]
pub struct Campaign {
    pub observations: Vec<Observation>,
    pub looks: usize,
    pub losses: BTreeMap<Loss, usize>,
    /// The time tags of a stereo pair's scans, whether they found the object or not.
    pub scans: Vec<Epoch>,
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
    truth: &mut Trajectory,
    body: Option<&Body>,
    dynamics: &Dynamics,
    stream: &Stream,
) -> Result<Campaign> {
    let object: Arc<str> = truth.object().into();
    let name: Arc<str> = sensor.name.as_str().into();
    let (own_stream, errors) = (stream.named(&*object).named(&*name), &sensor.biases);
    // No object has an empty name, and all of them share the constant biases.
    let constant =
        with_draws(errors.known.clone(), &errors.constant, sensor, &stream.named("").named(&*name));
    let (mut generator, mut almanac) = (own_stream.generator(), dynamics.almanac.cursor());
    let (mut campaign, mut platform) = (Campaign::default(), PlatformTrajectory::default());
    let (mut biases, mut last_seen) = (Truth::new(), None::<Epoch>);
    for epoch in sensor.schedule.epochs(truth)? {
        let Some((point, parameters)) = truth.point_at(epoch)? else { continue };
        let state = State::from_slice(point.as_slice());
        let in_orbit = platform.state(&sensor.platform, epoch, dynamics);
        let sky = almanac.at(epoch);
        let view = View::new(sensor, in_orbit.map_err(|error| error.at(quote(&name)))?, &sky);
        campaign.looks += 1;
        let loss = loss(sensor, view.as_ref(), &state, &sky, &mut generator);
        if sensor.stereo.is_some() && loss != Some(Loss::Blinded) {
            campaign.scans.push(epoch.checked_add_s(-constant[CLOCK])?);
        }
        if let Some(loss) = loss {
            *campaign.losses.entry(loss).or_default() += 1;
            continue;
        }
        let subject = Subject::new(body, &parameters);
        let magnitudes = magnitudes(sensor, subject, point.as_slice(), view.as_ref())
            .map_err(|error| error.at(quote(&object)))?;
        let needs_light =
            sensor.photometry.limiting_mag.is_some() || sensor.measures == [Observable::Magnitude];
        if magnitudes.is_empty() && needs_light {
            *campaign.losses.entry(Loss::TooFaint).or_default() += 1;
            continue;
        }
        if last_seen.replace(epoch).is_none_or(|last| epoch.seconds_since(last) > errors.pass_gap_s)
        {
            let stream = own_stream.numbered(epoch.tai_ns());
            biases = with_draws(constant.clone(), &errors.per_pass, sensor, &stream);
        }
        let mut read =
            |observable, exact| reading(observable, exact, sensor, &biases, &mut generator);
        let exact =
            |&observable| Some((observable, exact(observable, sensor, view.as_ref(), &state)?));
        let readings = sensor
            .measures
            .iter()
            .filter_map(exact)
            .filter_map(|(observable, exact)| read(observable, exact));
        let (object, epoch) = (Some(object.clone()), epoch.checked_add_s(-biases[CLOCK])?);
        let look = Observation::new(object, epoch, name.clone(), readings.collect());
        // A row holds one magnitude, so each further band has a row of its own.
        let mut rows =
            vec![Observation { readings: Vec::new(), ..look.clone() }; magnitudes.len().max(1)];
        rows[0] = look;
        for (row, (band, magnitude)) in rows.iter_mut().zip(magnitudes) {
            row.readings.extend(read(Observable::Magnitude, [magnitude, 0.0, 0.0]));
            row.band = band.map(Arc::from);
        }
        campaign.observations.extend(rows);
    }
    Ok(campaign)
}

fn loss(
    sensor: &Sensor,
    view: Option<&View>,
    state: &State,
    sky: &Sky,
    generator: &mut Generator,
) -> Option<Loss> {
    let ground = view.filter(|_| matches!(sensor.platform, Platform::Ground(_)));
    let (darkness, stereo) =
        (ground.zip(sensor.lighting.max_sun_elevation_deg), view.zip(sensor.stereo));
    let is_too_low = match ground {
        Some(view) => view.elevation_deg(&state.position_km) < sensor.min_elevation_deg,
        None => view.is_some_and(|view| view.is_blocked(&state.position_km)),
    };
    Some(if stereo.is_some_and(|(view, pair)| pair.is_blinded(&view.station(), &sky.sun_km)) {
        Loss::Blinded
    } else if is_too_low {
        Loss::TooLow
    } else if darkness.is_some_and(|(view, limit)| view.elevation_deg(&sky.sun_km) > limit.0) {
        Loss::Daylight
    } else if sensor.is_too_dark(&state.position_km, sky) {
        Loss::Eclipse
    } else if stereo.is_some_and(|(view, pair)| !pair.sees(&view.in_hill_km(&state.position_km))) {
        Loss::OutOfView
    } else if stereo.is_some_and(|(_, pair)| !generator.random_bool(pair.detection_probability.0)) {
        Loss::Missed
    } else {
        return None;
    })
}

/// Adds the false alarms of a stereo pair's `scans` to the detections of all sensors, and returns
/// their number. If the pair names nothing, its rows lose their names and their order, and a scan
/// that found nothing gets an empty row.
pub fn finish_scans(
    sensor: &Sensor,
    scans: &BTreeSet<Epoch>,
    seen: &mut Vec<Observation>,
    stream: &Stream,
) -> usize {
    let Some(pair) = sensor.stereo else { return 0 };
    let before = seen.len();
    seen.extend(scans.iter().flat_map(|&epoch| false_alarms(sensor, epoch, stream)));
    let added = seen.len() - before;
    if !pair.named {
        let mut own = Vec::from_iter(seen.extract_if(.., |row| *row.sensor == *sensor.name));
        own.sort_by(|a, b| a.readings[0].values[0].total_cmp(&b.readings[0].values[0]));
        let found = BTreeSet::from_iter(own.iter().map(|row| row.epoch));
        let empty = |&epoch| Observation::new(None, epoch, sensor.name.as_str().into(), Vec::new());
        seen.extend(own.into_iter().map(|row| Observation { object: None, ..row }));
        seen.extend(scans.difference(&found).map(empty));
    }
    added
}

fn false_alarms(sensor: &Sensor, epoch: Epoch, stream: &Stream) -> Vec<Observation> {
    let number = sensor.stereo.and_then(|pair| Poisson::new(pair.false_alarms.0).ok());
    let Some((pair, number)) = sensor.stereo.zip(number) else { return Vec::new() };
    let mut generator = stream.named("").named(&sensor.name).numbered(epoch.tai_ns()).generator();
    let sigma_arcsec = sensor.sigma.of(Observable::StereoAz).1;
    let alarms = (0..generator.sample(number) as usize).map(|_| {
        let angles = pair.false_alarm(sigma_arcsec.unwrap_or(0.0) * ARCSEC_RAD, &mut generator);
        let readings = sensor.measures.iter().map(|&observable| Reading {
            observable,
            values: in_degrees(angles, observable),
            sigmas: [sigma_arcsec; 3],
        });
        Observation::new(None, epoch, sensor.name.as_str().into(), readings.collect())
    });
    alarms.collect()
}

fn in_degrees(angles: Angles, observable: Observable) -> [f64; 3] {
    let own = &angles[angles_of(observable)];
    [own[0].to_degrees(), own[1].to_degrees(), 0.0]
}

/// The true magnitude in each band where the object can be seen.
fn magnitudes<'a>(
    sensor: &'a Sensor,
    subject: Option<Subject>,
    point: &[f64],
    view: Option<&View>,
) -> Result<Vec<(Option<&'a str>, f64)>> {
    let Some(view) = view.filter(|_| sensor.measures.contains(&Observable::Magnitude)) else {
        return Ok(Vec::new());
    };
    let (subject, link) =
        (subject.ok_or_else(Subject::missing)?, view.downlink(&State::from_slice(point)));
    let (bands, mut seen) = (&sensor.photometry.bands, Vec::new());
    for band in (0..bands.len().max(1)).map(|index| bands.get(index).map(String::as_str)) {
        let magnitude = Photometer::new(subject, sensor, band)?.magnitude(point, view, &link);
        seen.extend(sensor.photometry.detects(magnitude).then_some((band, magnitude)));
    }
    Ok(seen)
}

fn angles(direction: Vector3<f64>) -> [f64; 3] {
    let [longitude_deg, latitude_deg] = angles_deg(&direction);
    [longitude_deg, latitude_deg, 0.0]
}

/// Of anything but a magnitude.
fn exact(
    observable: Observable,
    sensor: &Sensor,
    view: Option<&View>,
    state: &State,
) -> Option<[f64; 3]> {
    Some(match (observable, view.map(|view| (view, view.downlink(state)))) {
        (Observable::Position, _) => state.position_km.into(),
        (Observable::RaDec, Some((view, link))) => angles(view.celestial(&link)),
        (Observable::AzEl, Some((view, link))) => angles(view.horizontal(&link)),
        (Observable::Range, Some((view, link))) => [view.two_way(&link).0, 0.0, 0.0],
        (Observable::RangeRate, Some((view, link))) => [view.two_way(&link).1, 0.0, 0.0],
        (Observable::StereoAz | Observable::StereoEl, Some((view, _))) => {
            in_degrees(sensor.stereo?.angles(&view.in_hill_km(&state.position_km)), observable)
        }
        (Observable::Magnitude, _) | (_, None) => return None,
    })
}

fn reading(
    observable: Observable,
    exact: [f64; 3],
    sensor: &Sensor,
    biases: &Truth,
    generator: &mut Generator,
) -> Option<Reading> {
    let sigma = sensor.sigma_of(observable, exact[0]).1?;
    let noise = [(); 3].map(|()| sigma * normal(generator));
    let mut errors = Vector3::zeros();
    for (index, quantity) in observable.quantities().iter().enumerate() {
        let bias = biases.get(quantity.bias).unwrap_or(&0.0);
        errors[index] = noise[index] + bias * observable.bias_scale(index, &exact);
    }
    let values = match observable {
        Observable::RaDec | Observable::AzEl => {
            angles(Tangent::at(exact[0], exact[1]).direction([errors.x, errors.y]))
        }
        Observable::StereoAz | Observable::StereoEl => {
            (Vector3::from(exact) + errors.xy().push(0.0) / 3600.0).into()
        }
        _ => (Vector3::from(exact) + errors).into(),
    };
    Some(Reading { observable, values, sigmas: [Some(sigma); 3] })
}
