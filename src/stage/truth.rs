//! `truth`: a scenario's objects to states.

use std::path::PathBuf;

use rayon::prelude::*;
use serde::Serialize;

use super::{
    Context, Kinds, SECOND_OUTPUTS, Selections, Stage,
    subset::{check_selection, chosen},
    values,
};
use crate::{
    astro::{almanac::Almanac, epoch::Epoch, orbit::Source, tle::Tle},
    belief::{Belief, forecast::forecast},
    dynamics::Dynamics,
    error::{Error, Result},
    scenario::{Scenario, object::Object},
    table::metadata::Kind,
    words::quote,
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// A prior for `estimate`: each object's sigma, about a state that is wrong by a draw from it
    #[arg(long, value_name = "FILE", value_parser = values::table_path(), help_heading = SECOND_OUTPUTS)]
    #[serde(skip)]
    prior: Option<PathBuf>,
}

impl Stage for Args {
    const NAME: &str = "truth";
    const WRITES: Kinds = &[("output", &[Kind::States]), ("prior", &[Kind::States])];
    const NEEDS_SCENARIO: Option<&str> = Some("an [[object]]");
    const SECTIONS: &[&str] = &["epoch", "duration_s", "step_s", "forces", "object", "body"];

    fn check_scenario(&self, scenario: &Scenario, [objects, _]: Selections) -> Result<()> {
        chosen(&scenario.objects, objects, scenario).map(drop)
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let scenario = context.scenario;
        let in_scenario = |error: Error| error.at(&scenario.name);
        let [objects, (_, sensors)] = context.selections();
        check_selection("sensor", sensors, &[])?;
        let objects = chosen(&scenario.objects, objects, scenario)?;
        let dynamics = Dynamics::new(scenario.model_or_two_body(None));
        let starts: Result<Vec<_>> =
            objects.iter().map(|object| object.start(&dynamics.almanac)).collect();
        let mut starts = starts.map_err(in_scenario)?;
        context
            .console
            .warn_all(scenario.complete_parameters(&mut starts, Some(&dynamics.model.forces)));

        let epochs_of = |start: &Belief| {
            let first = scenario.epoch.unwrap_or(start.epoch);
            first.steps_to(
                first.checked_add_s(scenario.duration_s)?,
                scenario.step_s.unwrap_or(f64::INFINITY),
            )
        };
        let rows = objects.len() * epochs_of(&starts[0]).map_err(in_scenario)?.len();
        values::check_rows(rows)?;
        let bar = context.progress(rows);
        let progress = |points| bar.inc(points as u64);
        let follow = |(&object, start): (&&Object, &Belief)| {
            let epochs = epochs_of(start)?;
            let track = match sgp4_of(object, scenario) {
                Some(tle) => follow_sgp4(object, tle, &epochs, &dynamics.almanac)?,
                None => {
                    let mut start = start.clone();
                    scenario.add_attitude(&mut start, &dynamics)?;
                    let propagator = start.propagator(&dynamics).reporting(&progress);
                    forecast(start.clone(), &propagator, &epochs)?.beliefs
                }
            };
            Ok((epochs.get(track.len()).copied(), track))
        };
        let tracks: Vec<Result<_>> = objects.par_iter().zip(&starts).map(follow).collect();
        drop(bar);

        let mut truth = Vec::new();
        for (object, track) in objects.iter().zip(tracks) {
            let (lost_by, mut track) = track.map_err(in_scenario)?;
            if let Some(epoch) = lost_by {
                context.console.warn(format!(
                    "object {} re-entered before {epoch}; its rows end there",
                    quote(&object.name)
                ));
                context.reentered.insert(object.name.clone(), 1);
            }
            track.sort_by_key(|belief| belief.epoch);
            truth.extend(track);
        }
        if truth.is_empty() {
            return Err(in_scenario(Error::input(
                "every object re-enters before the first epoch",
                "check the states and their epochs",
            )));
        }
        context.console.warn_all(dynamics.almanac.caveat());
        context.model = (!objects.iter().any(|object| sgp4_of(object, scenario).is_some()))
            .then(|| dynamics.model.clone());
        context.write_states(truth)?;
        if self.prior.is_some() {
            let priors: Result<Vec<_>> =
                starts.into_iter().map(|start| mistaken_prior(start, &dynamics, context)).collect();
            context.write_states_to(self.prior.as_deref(), priors.map_err(in_scenario)?)?;
        }
        Ok(())
    }
}

/// With no forces to integrate, a TLE is better followed by its own theory.
fn sgp4_of<'a>(object: &'a Object, scenario: &Scenario) -> Option<&'a Tle> {
    match &object.orbit.as_ref()?.source {
        Source::Tle(tle) if scenario.forces.is_none() => Some(tle),
        _ => None,
    }
}

fn follow_sgp4(
    object: &Object,
    tle: &Tle,
    epochs: &[Epoch],
    almanac: &Almanac,
) -> Result<Vec<Belief>> {
    let coasts = object.maneuvers.as_ref().is_none_or(Vec::is_empty)
        && !object.parameters_at(tle.epoch).has_acceleration()
        && object.stance.is_none();
    let track = match coasts {
        true => epochs
            .iter()
            .map(|&epoch| {
                Ok(Belief::point(
                    &object.name,
                    epoch,
                    tle.state(epoch, almanac)?,
                    object.parameters_at(epoch),
                ))
            })
            .collect(),
        false => Err(Error::input(
            "SGP4 cannot fly a manoeuvre, an acceleration or an attitude",
            "add a [forces] section, so that the TLE only gives the start",
        )),
    };
    track.map_err(|error| error.at(quote(&object.name)))
}

fn mistaken_prior(start: Belief, dynamics: &Dynamics, context: &Context) -> Result<Belief> {
    let prior = context.scenario.with_uncertainty(start, dynamics)?;
    Ok(Belief { means: prior.draw(1, &prior.stream(&context.stream)).means, ..prior })
}
