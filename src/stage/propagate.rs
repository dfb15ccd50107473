//! `propagate`: each object's last belief to other epochs.

use std::path::PathBuf;

use clap::ValueHint;
use rayon::prelude::*;
use serde::Serialize;

use super::{
    Context, Kinds, Stage,
    values::{self, When},
};
use crate::{
    astro::epoch::Epoch,
    belief::{Belief, forecast::forecast},
    bounded::Positive,
    dynamics::Dynamics,
    error::{Error, Result},
    table::metadata::Kind,
    words::{count, quote},
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// States: a point, a Gaussian, a mixture or particles for each object
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    input: PathBuf,
    /// The last epoch: a time such as 2026-03-01T12:00:00Z, or a span such as +7d or -90min
    #[arg(long, value_name = "EPOCH", allow_hyphen_values = true)]
    to: When,
    /// Also write the start, and an epoch every so many seconds
    #[arg(long, value_name = "SECONDS")]
    step_s: Option<Positive>,
    /// Draw this many particles first
    #[arg(short = 'n', long, value_name = "N", value_parser = values::particle_count(1))]
    particles: Option<usize>,
}

impl Stage for Args {
    const NAME: &str = "propagate";
    const READS: Kinds = &[("input", &[Kind::States])];
    const WRITES: Kinds = &[("output", &[Kind::States])];
    const SECTIONS: &[&str] = &["epoch", "forces", "object", "body"];

    fn input(&self) -> &[PathBuf] {
        std::slice::from_ref(&self.input)
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let table = context.read_selected(&self.input, &[Kind::States])?;
        let (name, mut beliefs) = (table.name().to_owned(), context.beliefs(&table)?);
        let dynamics = Dynamics::new(
            context.scenario.model(table.model()).ok_or_else(|| no_model().at(&name))?,
        );
        drop(table);
        beliefs.reverse();
        beliefs.dedup_by(|earlier, last| earlier.object == last.object);
        beliefs.reverse();
        context.console.warn_all(
            context.scenario.complete_parameters(&mut beliefs, Some(&dynamics.model.forces)),
        );

        let (mut journeys, mut rows) = (Vec::new(), 0);
        for belief in beliefs {
            let end = self.to.counted_from(belief.epoch)?;
            let epochs =
                self.step_s.map_or(Ok(vec![end]), |step_s| belief.epoch.steps_to(end, step_s.0))?;
            rows += epochs.len() * self.particles.unwrap_or(belief.components());
            values::check_rows(rows)?;
            journeys.push((
                self.drawn(belief, &dynamics, context).map_err(|error| error.at(&name))?,
                epochs,
            ));
        }
        let arrived = carry(journeys, &dynamics, context).map_err(|error| error.at(&name))?;
        context.model = Some(dynamics.model);
        write_survivors(arrived, context)
    }
}

impl Args {
    fn drawn(&self, mut belief: Belief, dynamics: &Dynamics, context: &Context) -> Result<Belief> {
        if belief.is_point() && self.particles.is_none() {
            context.scenario.add_attitude(&mut belief, dynamics)?;
            return Ok(belief);
        }
        let belief = context.scenario.with_uncertainty(belief, dynamics)?;
        let Some(wanted) = self.particles else { return Ok(belief) };
        if belief.is_particles() && wanted > belief.components() {
            let (place, have) = (belief.place(), belief.components());
            context.console.warn(format!(
                "{place}: {wanted} particles drawn from {have} are copies, and add no detail"
            ));
        }
        Ok(belief.draw(wanted, &belief.stream(&context.stream)))
    }
}

pub(super) fn no_model() -> Error {
    Error::input("it records no force model", "give -c with a scenario that has a [forces] section")
}

/// Moves each belief to its epochs, and reports what re-entered.
pub(super) fn carry(
    journeys: Vec<(Belief, Vec<Epoch>)>,
    dynamics: &Dynamics,
    context: &mut Context,
) -> Result<Vec<Belief>> {
    let work = |(belief, epochs): &(Belief, Vec<Epoch>)| {
        belief.components() * belief.points_per_component() * epochs.len()
    };
    let bar = context.progress(journeys.iter().map(work).sum());
    let progress = |points| bar.inc(points as u64);
    let travel = |(belief, epochs): (Belief, Vec<Epoch>)| {
        let (object, parameters, start) =
            (belief.object.clone(), belief.parameters.clone(), belief.epoch);
        let (components, noun) =
            (belief.components(), if belief.roots.is_empty() { "particle" } else { "Gaussian" });
        let forecast = forecast(
            belief,
            &dynamics.propagator(&object, &parameters, start).reporting(&progress),
            &epochs,
        );
        (object, count(components, noun), forecast)
    };
    let outcomes: Vec<_> = journeys.into_par_iter().map(travel).collect();
    drop(bar);
    let mut arrived = Vec::new();
    for (object, components, forecast) in outcomes {
        let forecast = forecast?;
        let warn =
            |text: String| context.console.warn(format!("object {}: {text}", quote(&object)));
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
            context.reentered.insert(object, forecast.reentered);
        }
        arrived.extend(forecast.beliefs);
    }
    context.console.warn_all(dynamics.almanac.caveat());
    Ok(arrived)
}

pub(super) fn write_survivors(mut beliefs: Vec<Belief>, context: &mut Context) -> Result<()> {
    if beliefs.is_empty() {
        let remedy = "choose a nearer epoch, or use --step-s to see how far it gets; a Gaussian is lost \
                      as soon as its edge re-enters, so draw particles with -n";
        return Err(Error::failure("everything re-entered, so there is nothing to write", remedy));
    }
    beliefs.sort_by(|a, b| a.key().cmp(&b.key()));
    context.write_states(beliefs)
}
