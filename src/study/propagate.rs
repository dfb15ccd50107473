//! Each object's last belief, carried to other epochs.

use rayon::prelude::*;
use serde::Serialize;

use super::{States, Study, limits};
use crate::{
    astro::epoch::Epoch,
    belief::{Belief, forecast::forecast},
    dynamics::Dynamics,
    error::{Error, Result},
    table::Table,
    words::{count, quote},
};

/// A time, or a signed span from each belief's own epoch.
#[derive(Debug, Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum When {
    Epoch(Epoch),
    AfterS(f64),
}

impl When {
    pub fn counted_from(self, start: Epoch) -> Result<Epoch> {
        match self {
            Self::Epoch(epoch) => Ok(epoch),
            Self::AfterS(seconds) => start.checked_add_s(seconds),
        }
    }
}

pub struct Settings {
    pub to: When,
    /// Between the epochs on the way, if those are wanted.
    pub step_s: Option<f64>,
    /// So many are drawn before the start.
    pub particles: Option<usize>,
}

impl Settings {
    pub fn propagate(&self, table: Table, study: Study) -> Result<States> {
        let (name, mut beliefs) = (table.name().to_owned(), study.beliefs(&table)?);
        let dynamics =
            Dynamics::new(study.scenario.model(table.model()).ok_or_else(|| no_model().at(&name))?);
        drop(table);
        beliefs.reverse();
        beliefs.dedup_by(|earlier, last| earlier.object == last.object);
        beliefs.reverse();
        study.warn_all(
            study.scenario.complete_parameters(&mut beliefs, Some(&dynamics.model.forces)),
        );

        let (mut journeys, mut rows) = (Vec::new(), 0);
        for belief in beliefs {
            let end = self.to.counted_from(belief.epoch)?;
            let epochs =
                self.step_s.map_or(Ok(vec![end]), |step_s| belief.epoch.steps_to(end, step_s))?;
            rows += epochs.len() * self.particles.unwrap_or(belief.components());
            limits::check_rows(rows)?;
            journeys.push((
                self.drawn(belief, &dynamics, study).map_err(|error| error.at(&name))?,
                epochs,
            ));
        }
        let mut arrived = States::default();
        carry(journeys, &dynamics, &mut arrived, study).map_err(|error| error.at(&name))?;
        survivors(States { model: Some(dynamics.model), ..arrived })
    }

    fn drawn(&self, mut belief: Belief, dynamics: &Dynamics, study: Study) -> Result<Belief> {
        if belief.is_point() && self.particles.is_none() {
            study.scenario.add_attitude(&mut belief, dynamics)?;
            return Ok(belief);
        }
        let belief = study.scenario.with_uncertainty(belief, dynamics)?;
        let Some(wanted) = self.particles else { return Ok(belief) };
        if belief.is_particles() && wanted > belief.components() {
            let (place, have) = (belief.place(), belief.components());
            study.warn(format!(
                "{place}: {wanted} particles drawn from {have} are copies, and add no detail"
            ));
        }
        Ok(belief.draw(wanted, &belief.stream(&study.stream)))
    }
}

pub(super) fn no_model() -> Error {
    Error::input("it records no force model", "give -c with a scenario that has a [forces] section")
}

/// Moves each belief to its epochs, adds it to those that have `arrived`, and reports what re-entered.
pub(super) fn carry(
    journeys: Vec<(Belief, Vec<Epoch>)>,
    dynamics: &Dynamics,
    arrived: &mut States,
    study: Study,
) -> Result<()> {
    let work = |(belief, epochs): &(Belief, Vec<Epoch>)| {
        belief.components() * belief.points_per_component() * epochs.len()
    };
    let progress = study.progress(journeys.iter().map(work).sum());
    let travel = |(belief, epochs): (Belief, Vec<Epoch>)| {
        let (object, parameters, start) =
            (belief.object.clone(), belief.parameters.clone(), belief.epoch);
        let (components, noun) =
            (belief.components(), if belief.roots.is_empty() { "particle" } else { "Gaussian" });
        let forecast = forecast(
            belief,
            &dynamics.propagator(&object, &parameters, start).reporting(&*progress),
            &epochs,
        );
        (object, count(components, noun), forecast)
    };
    let outcomes: Vec<_> = journeys.into_par_iter().map(travel).collect();
    drop(progress);
    for (object, components, forecast) in outcomes {
        let forecast = forecast?;
        let warn = |text: String| study.warn(format!("object {}: {text}", quote(&object)));
        if forecast.bent {
            warn(
                "the orbit has bent the uncertainty too far for a covariance \
                to describe it; draw particles with -n"
                    .into(),
            );
        }
        if forecast.reentered > 0 {
            let height_km = dynamics.model.forces.reentry_altitude_km.0;
            warn(format!(
                "{} of {components} re-entered (went below {height_km} km) and left the output",
                forecast.reentered
            ));
            arrived.reentered.insert(object, forecast.reentered);
        }
        arrived.beliefs.extend(forecast.beliefs);
    }
    study.warn_all(dynamics.almanac.caveat());
    Ok(())
}

/// Sorts the states that have arrived, and refuses if there are none.
pub(super) fn survivors(mut arrived: States) -> Result<States> {
    if arrived.beliefs.is_empty() {
        let remedy = "choose a nearer epoch, or use --step-s to see how far it gets; a Gaussian is lost \
                      as soon as its edge re-enters, so draw particles with -n";
        return Err(Error::failure("everything re-entered, so there is nothing to write", remedy));
    }
    arrived.beliefs.sort_by(|a, b| a.key().cmp(&b.key()));
    Ok(arrived)
}
