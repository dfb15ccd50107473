//! `observe`: states to noisy observations.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::PathBuf,
};

use clap::ValueHint;
use rayon::prelude::*;
use serde::Serialize;

use super::{
    Context, Kinds, SECOND_OUTPUTS, Selections, Stage,
    subset::{chosen, select},
    values,
};
use crate::{
    belief::{by_object, ephemeris::Ephemeris},
    dynamics::Dynamics,
    error::{Error, Result},
    report,
    scenario::Scenario,
    sensor::{
        Sensor,
        observation::{self, Observable},
        simulate,
    },
    table::{metadata::Kind, observations},
    words::{count, quote},
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// The true states
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    input: PathBuf,
    /// The first two detections of each object, with its name, for `track --births`
    #[arg(long, value_name = "FILE", value_parser = values::table_path(), help_heading = SECOND_OUTPUTS)]
    #[serde(skip)]
    births: Option<PathBuf>,
}

impl Stage for Args {
    const NAME: &str = "observe";
    const READS: Kinds = &[("input", &[Kind::States])];
    const WRITES: Kinds = &[("output", &[Kind::Observations]), ("births", &[Kind::Observations])];
    const NEEDS_SCENARIO: Option<&str> = Some("a [[sensor]]");
    const SECTIONS: &[&str] = &["epoch", "forces", "body", "sensor", "looks"];

    fn input(&self) -> &[PathBuf] {
        std::slice::from_ref(&self.input)
    }

    fn check_scenario(&self, scenario: &Scenario, [_, sensors]: Selections) -> Result<()> {
        let sensors = chosen(&scenario.sensors, sensors, scenario)?;
        sensors.into_iter().try_for_each(check_noise).map_err(|error| error.at(&scenario.name))
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let table = context.read(&self.input, &[Kind::States])?;
        let scenario = context.scenario;
        let [objects, sensors] = context.selections();
        let table = select(vec![table], &[objects])?.remove(0);
        let mut truth = context.beliefs(&table)?;
        if let Some(cloud) = truth.iter().find(|belief| belief.components() > 1) {
            let cause = format!(
                "the truth has {} where one state is needed",
                count(cloud.components(), "row")
            );
            return Err(Error::input(cause, "give each object its own name")
                .at(cloud.place())
                .at(table.name()));
        }
        let sensors = chosen(&scenario.sensors, sensors, scenario)?;
        let dynamics = scenario.ephemeris_dynamics(table.model());
        let platforms = Dynamics::new(scenario.model_or_two_body(table.model()));
        if sensors.iter().any(|sensor| sensor.measures.contains(&Observable::Magnitude)) {
            truth
                .par_iter_mut()
                .try_for_each(|belief| scenario.add_attitude(belief, &platforms))?;
        }

        let pairs: Vec<_> = by_object(&truth)
            .flat_map(|track| sensors.iter().map(move |&sensor| (sensor, track)))
            .collect();
        let bar = context.progress(pairs.len());
        let observe = |&(sensor, track)| {
            let truth = Ephemeris { track, dynamics: dynamics.as_ref() };
            let body = platforms.model.bodies.get(&truth.track[0].object);
            simulate::observe(sensor, &truth, body, &platforms, &context.stream)
                .inspect(|_| bar.inc(1))
        };
        let campaigns: Vec<_> = pairs.par_iter().map(observe).collect();
        drop(bar);

        let campaigns = campaigns
            .into_iter()
            .collect::<Result<Vec<_>>>()
            .map_err(|error| error.at(table.name()))?;
        let outcome = report::campaigns(&campaigns);
        let mut scans = BTreeMap::<_, BTreeSet<_>>::new();
        for ((sensor, _), campaign) in pairs.iter().zip(&campaigns) {
            scans.entry(&sensor.name).or_default().extend(&campaign.scans);
        }
        let mut seen =
            Vec::from_iter(campaigns.into_iter().flat_map(|campaign| campaign.observations));
        observation::sort(&mut seen);
        let firsts = seen.chunk_by(|a, b| a.object == b.object).flat_map(|own| {
            own.chunk_by(|a, b| a.epoch == b.epoch).take(2).map(|together| together[0].clone())
        });
        let firsts = Vec::from_iter(firsts);
        let mut false_alarms = 0;
        for sensor in sensors {
            false_alarms +=
                simulate::finish_scans(sensor, &scans[&sensor.name], &mut seen, &context.stream);
        }
        if seen.is_empty() {
            let remedy =
                "lengthen the truth, or change the sites, masks, cameras, lighting or schedules";
            return Err(
                Error::input(format!("nothing was observed: {outcome}"), remedy).at(&scenario.name)
            );
        }
        observation::sort(&mut seen);
        let is_blank = seen.iter().all(|row| row.readings.is_empty());
        context.console.warn_all(is_blank.then(|| "every scan is empty".into()));
        context.console.warn_all(platforms.almanac.caveat());
        let added =
            (false_alarms > 0).then(|| format!("added {}", count(false_alarms, "false alarm")));
        context.summarise([outcome].into_iter().chain(added));
        context.write_to(self.births.as_deref(), Kind::Observations, || {
            observations::to_batch(&firsts)
        })?;
        context.write(Kind::Observations, observations::to_batch(&seen))
    }
}

fn check_noise(sensor: &Sensor) -> Result<()> {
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
