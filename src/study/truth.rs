//! The true motion of a scenario's objects.

use std::sync::Arc;

use super::{
    States, Study,
    limits::{self, Held},
};
use crate::{
    astro::{epoch::Epoch, orbit::Source, tle::Tle},
    belief::Belief,
    dynamics::Dynamics,
    error::{Error, Result},
    scenario::{Scenario, object::Object},
    trajectory::Trajectory,
    words::quote,
};

pub struct Truth<'a> {
    study: Study<'a>,
    objects: Vec<&'a Object>,
    /// Each object's own state, with its parameters.
    starts: Vec<Belief>,
    dynamics: Dynamics,
}

impl<'a> Truth<'a> {
    pub fn of(objects: Vec<&'a Arc<Object>>, study: Study<'a>) -> Result<Self> {
        let scenario = study.scenario;
        let dynamics = Dynamics::new(scenario.model_or_two_body(None));
        let start = |object: &'a Arc<Object>| {
            let start = object.start(&dynamics.almanac);
            Ok((&**object, start.map_err(|error| error.at(scenario.name()))?))
        };
        // A section with no state is a mistake, where a TLE that has decayed is only bad luck.
        objects
            .iter()
            .copied()
            .filter(|object| object.orbit.is_none())
            .try_for_each(|object| start(object).map(drop))?;
        let started = study.failures.require(study.each(objects, |object| &object.name, start))?;
        let (objects, mut starts): (_, Vec<_>) = started.into_iter().unzip();
        study.warn_all(scenario.complete_parameters(&mut starts, Some(&dynamics.model.forces)));
        Ok(Self { study, objects, starts, dynamics })
    }

    /// Every object at each of the scenario's epochs, or until it re-enters.
    pub fn states(&self) -> Result<States> {
        let Self { study, objects, starts, dynamics } = self;
        let in_scenario = |error: Error| error.at(study.scenario.name());
        let epochs = study.scenario.truth_epochs(starts[0].epoch).map_err(in_scenario)?;
        limits::check_rows(objects.len() * epochs.len())?;
        Held::AsBelief.check(objects.len() * epochs.len())?;
        let progress = study.progress(objects.len() * epochs.len());
        // A mistake in the scenario is for its writer to correct, so it stops the whole stage.
        let follow = |(object, start): (&&'a Object, _)| match self
            .follow(object, start, &*progress)
            .map_err(in_scenario)
        {
            Err(error) if !error.is_bad_input() => Err(error),
            outcome => Ok((*object, outcome)),
        };
        let tracks = study.each(objects.iter().zip(starts), |(object, _)| &object.name, follow);
        drop(progress);

        let mut truth = States::default();
        for (object, outcome) in study.failures.require(tracks)? {
            let (mut track, lost_by) = outcome?;
            if let Some(epoch) = lost_by {
                let name = quote(&object.name);
                study.warn(format!("object {name} re-entered before {epoch}; its rows end there"));
                truth.reentered.insert(object.name.clone(), 1);
            }
            if track.is_empty() {
                study.failures.lose(&object.name);
            }
            track.sort_by_key(|belief| belief.epoch);
            truth.beliefs.extend(track);
        }
        if truth.beliefs.is_empty() {
            return Err(in_scenario(Error::input(
                "every object re-enters before the first epoch",
                "check the states and their epochs",
            )));
        }
        study.warn_all(dynamics.almanac.caveat());
        let is_integrated = |object: &&Object| sgp4_of(object, study.scenario).is_none();
        truth.model = objects.iter().all(is_integrated).then(|| dynamics.model.clone());
        Ok(truth)
    }

    /// One object's rows, and the first epoch that it did not reach.
    fn follow(
        &self,
        object: &Object,
        start: &Belief,
        progress: &dyn Fn(usize),
    ) -> Result<(Vec<Belief>, Option<Epoch>)> {
        let scenario = self.study.scenario;
        let (mut trajectory, place) = match sgp4_of(object, scenario) {
            Some(tle) => (self.by_sgp4(object, tle)?, quote(&object.name)),
            None => {
                let mut start = start.clone();
                scenario.add_attitude(&mut start, &self.dynamics)?;
                let place = start.place();
                (Trajectory::integrated(start, &self.dynamics), place)
            }
        };
        let mut track = Vec::new();
        for epoch in scenario.truth_epochs(start.epoch)? {
            match trajectory.belief_at(epoch).map_err(|error| error.at(&place))? {
                Some(point) => track.push(point),
                None => return Ok((track, Some(epoch))),
            }
            progress(1);
        }
        Ok((track, None))
    }

    fn by_sgp4<'t>(&'t self, object: &'t Object, tle: &'t Tle) -> Result<Trajectory<'t>> {
        let parameters = object.parameters_at(tle.epoch);
        let coasts = object.maneuvers.as_ref().is_none_or(Vec::is_empty)
            && !parameters.has_acceleration()
            && object.stance.is_none();
        if !coasts {
            let error = Error::input(
                "SGP4 cannot fly a manoeuvre, an acceleration or an attitude",
                "add a [forces] section, so that the TLE only gives the start",
            );
            return Err(error.at(quote(&object.name)));
        }
        Ok(Trajectory::sgp4(&object.name, tle, parameters, &self.dynamics.almanac))
    }

    /// Each object's sigma, about a state that is wrong by one draw from it.
    pub fn mistaken_priors(&self) -> Result<Vec<Belief>> {
        let Study { scenario, stream, failures, .. } = self.study;
        let mistaken = |start: &Belief| {
            let prior = scenario.with_uncertainty(start.clone(), &self.dynamics)?;
            Ok(Belief { means: prior.draw(1, &prior.stream(&stream)).means, ..prior })
        };
        let starts = self.starts.iter().filter(|start| failures.of(&start.object).is_none());
        starts.map(mistaken).collect::<Result<_>>().map_err(|error| error.at(scenario.name()))
    }
}

/// With no forces to integrate, a TLE is better followed by its own theory.
fn sgp4_of<'a>(object: &'a Object, scenario: &Scenario) -> Option<&'a Tle> {
    match &object.orbit.as_ref()?.source {
        Source::Tle(tle) if !scenario.has_forces() => Some(tle),
        _ => None,
    }
}
