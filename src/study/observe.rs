//! Noisy observations of true states.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::Study;
use crate::{
    belief::{Belief, by_object},
    dynamics::Dynamics,
    error::{Error, Result},
    report,
    sensor::{
        Sensor,
        observation::{self, Observable, Observation},
        simulate::{self, Campaign},
    },
    table::Table,
    trajectory::Trajectory,
    words::{count, quote},
};

pub struct Simulation {
    /// Sorted, with any false alarms.
    pub observations: Vec<Observation>,
    /// The first two detections of each object, with its name.
    pub births: Vec<Observation>,
    pub summary: Vec<String>,
}

/// What each of the `sensors` sees of each object in a `table` of true states.
pub fn observe(table: &Table, sensors: &[&Sensor], study: Study) -> Result<Simulation> {
    let (scenario, mut truth) = (study.scenario, points(table, study)?);
    let dynamics = scenario.ephemeris_dynamics(table.model());
    let platforms = Dynamics::new(scenario.model_or_two_body(table.model()));
    if sensors.iter().any(|sensor| sensor.measures.contains(&Observable::Magnitude)) {
        let turn = |belief: &mut Belief| scenario.add_attitude(belief, &platforms);
        let tracks = truth.chunk_by_mut(|a, b| a.object == b.object);
        study.each(
            tracks,
            |track| &track[0].object,
            |track| track.par_iter_mut().try_for_each(turn),
        );
    }
    let is_sound = |track: &[Belief]| study.failures.of(&track[0].object).is_none();
    let pairs: Vec<_> = (by_object(&truth).filter(|track| is_sound(track)))
        .flat_map(|track| sensors.iter().map(move |&sensor| (sensor, track)))
        .collect();
    let progress = study.progress(pairs.len());
    let campaigns = study.each(
        pairs,
        |(_, track)| &track[0].object,
        |(sensor, track)| {
            let mut truth = Trajectory::tabulated(track, dynamics.as_ref());
            let body = platforms.model.bodies.get(truth.object());
            let campaign = simulate::observe(sensor, &mut truth, body, &platforms, &study.stream);
            progress(1);
            Ok((track, sensor, campaign.map_err(|error| error.at(table.name()))?))
        },
    );
    drop(progress);
    let sound = campaigns.into_iter().filter(|(track, ..)| is_sound(track));
    let campaigns = sound.map(|(_, sensor, campaign)| (sensor, campaign)).collect();
    let simulation = merge(study.failures.require(campaigns)?, sensors, study)?;
    study.warn_all(platforms.almanac.caveat());
    Ok(simulation)
}

/// Refuses a truth that is a cloud or a mixture.
fn points(table: &Table, study: Study) -> Result<Vec<Belief>> {
    let truth = study.beliefs(table)?;
    let Some(cloud) = truth.iter().find(|belief| belief.components() > 1) else { return Ok(truth) };
    let cause =
        format!("the truth has {} where one state is needed", count(cloud.components(), "row"));
    Err(Error::input(cause, "give each object its own name").at(cloud.place()).at(table.name()))
}

/// Joins the campaigns of all objects and sensors, and adds the false alarms of their scans.
fn merge(
    campaigns: Vec<(&Sensor, Campaign)>,
    sensors: &[&Sensor],
    study: Study,
) -> Result<Simulation> {
    let mut scans = BTreeMap::<_, BTreeSet<_>>::new();
    for (sensor, campaign) in &campaigns {
        scans.entry(&sensor.name).or_default().extend(&campaign.scans);
    }
    let campaigns = Vec::from_iter(campaigns.into_iter().map(|(_, campaign)| campaign));
    let outcome = report::campaigns(&campaigns);
    let mut seen = Vec::from_iter(campaigns.into_iter().flat_map(|campaign| campaign.observations));
    observation::sort(&mut seen);
    let firsts = seen.chunk_by(|a, b| a.object == b.object).flat_map(|own| {
        own.chunk_by(|a, b| a.epoch == b.epoch).take(2).map(|together| together[0].clone())
    });
    let births = Vec::from_iter(firsts);
    let mut false_alarms = 0;
    for sensor in sensors {
        false_alarms +=
            simulate::finish_scans(sensor, &scans[&sensor.name], &mut seen, &study.stream);
    }
    if seen.is_empty() {
        let remedy =
            "lengthen the truth, or change the sites, masks, cameras, lighting or schedules";
        return Err(Error::input(format!("nothing was observed: {outcome}"), remedy)
            .at(study.scenario.name()));
    }
    observation::sort(&mut seen);
    let is_blank = seen.iter().all(|row| row.readings.is_empty());
    study.warn_all(is_blank.then(|| "every scan is empty".into()));
    let added = (false_alarms > 0).then(|| format!("added {}", count(false_alarms, "false alarm")));
    Ok(Simulation {
        observations: seen,
        births,
        summary: [outcome].into_iter().chain(added).collect(),
    })
}

/// Refuses a sensor that has no sigma for something that it measures.
pub fn check_noise(sensor: &Sensor) -> Result<()> {
    let mut sigmas = sensor.measures.iter().map(|&observable| sensor.sigma_of(observable, 0.0));
    let key = match sigmas.find(|(_, sigma)| sigma.is_none()) {
        Some((key, _)) => key,
        None if sensor.measures.is_empty() => "angle_arcsec",
        None => return Ok(()),
    };
    let remedy = format!("give it sigma = {{ {key} = ... }}, where 0 means no noise");
    Err(Error::input(
        format!("sensor {} has no sigma to simulate with", quote(&sensor.name)),
        remedy,
    ))
}
