//! `estimate`: observations to states.

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint};
use rayon::prelude::*;
use serde::Serialize;

use super::{Context, SECOND_OUTPUTS, Stage, values};
use crate::{
    belief::{Belief, nearest, object_names, of_object},
    dynamics::{Dynamics, model::Forces},
    error::{Error, Result, count, list, quote},
    filter::{self, Detection, Filter, Fit, particle::Particle, unscented::Unscented},
    report,
    scenario::Scenario,
    sensor::observation::{self, Observable, Observation},
    table::{metadata::Kind, observations, residuals, states},
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// The observations
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    input: PathBuf,
    /// The estimator
    #[arg(long, default_value = "ukf")]
    filter: Method,
    /// States to start from, at any epoch [default: the scenario's objects]
    #[arg(long, value_name = "STATES", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    prior: Option<PathBuf>,
    /// The number of particles of the particle filter
    #[arg(short = 'n', long, value_name = "N", default_value_t = 10_000, value_parser = values::particle_count(100))]
    particles: usize,
    /// Observed minus predicted, for every measurement
    #[arg(long, value_name = "FILE", value_parser = values::table_path(), help_heading = SECOND_OUTPUTS)]
    #[serde(skip)]
    residuals: Option<PathBuf>,
    /// The last belief, whole: every particle, where the main output has mean and covariance
    #[arg(long, value_name = "FILE", value_parser = values::table_path(), help_heading = SECOND_OUTPUTS)]
    #[serde(skip)]
    posterior: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Method {
    /// The square-root unscented Kalman filter
    Ukf,
    /// The regularised particle filter
    Particle,
}

impl Stage for Args {
    const NAME: &str = "estimate";
    const SECTIONS: &[&str] = &["epoch", "forces", "object", "sensor", "filter"];

    fn run(&self, context: &mut Context) -> Result<()> {
        let table = context.read_selected(&self.input, &[Kind::Observations])?;
        let in_input = |error: Error| error.at(table.name());
        let mut observations = observations::read(&table)?;
        let scenario = context.required_scenario("the sensors and the forces")?;
        let prior_table =
            self.prior.as_ref().map(|path| context.read(path, &[Kind::States])).transpose()?;
        let recorded = prior_table.as_ref().and_then(|table| table.model());
        let model = scenario.model(recorded);
        let dynamics = Dynamics::new(
            model.clone().unwrap_or_else(|| scenario.model_with(Forces::default(), None)),
        );

        let (candidates, source) = match &prior_table {
            Some(table) => (context.beliefs(table)?, table.name()),
            None => (scenario.starts(&dynamics.almanac)?, scenario.name.as_str()),
        };
        name_the_unnamed(&mut observations, &candidates).map_err(in_input)?;
        let arcs =
            observations.chunk_by(|a, b| a.object == b.object).map(|arc| detections(arc, scenario));
        let mut arcs: Vec<_> = arcs.collect::<Result<_>>().map_err(in_input)?;
        arcs.retain(|arc| !arc.is_empty());
        if arcs.is_empty() {
            return Err(in_input(Error::input(
                "it holds only magnitudes",
                "give angles, ranges, range rates or positions",
            )));
        }
        let priors: Result<Vec<_>> =
            arcs.iter().map(|arc| prior_for(&arc[0], &candidates)).collect();
        let mut priors = priors.map_err(|error| error.at(source))?;
        let remarks = scenario.complete_parameters(&mut priors, Some(&dynamics.model.forces));
        let priors: Result<Vec<_>> =
            priors.into_iter().map(|prior| scenario.with_uncertainty(prior)).collect();
        let priors = priors.map_err(|error| error.at(source))?;

        let bar = context.progress(arcs.iter().map(Vec::len).sum());
        let fit = |(arc, prior): (&Vec<Detection>, &Belief)| {
            let propagator = dynamics.propagator(&prior.object, &prior.parameters);
            let filter: Box<dyn Filter> = match self.filter {
                Method::Ukf => Box::new(Unscented::new(prior, propagator, &scenario.filter)),
                Method::Particle => {
                    let stream = context.stream.named(&prior.object);
                    Box::new(Particle::new(
                        prior,
                        self.particles,
                        propagator,
                        &scenario.filter,
                        stream,
                    ))
                }
            };
            filter::run(filter, prior, arc, &dynamics.almanac, &|done| bar.inc(done as u64))
        };
        let fits: Vec<_> = arcs.par_iter().zip(&priors).map(fit).collect();
        drop(bar);
        let fits: Vec<Fit> = fits.into_iter().collect::<Result<_>>().map_err(in_input)?;

        let console = context.console;
        console.warn_all(
            model
                .is_none()
                .then(|| format!("{} has no [forces], so the motion is two-body", scenario.name)),
        );
        console.warn_all(remarks.into_iter().chain(observations::unknown_columns(&table)));
        console.warn_all(
            observation::repeats(&observations).into_iter().chain(unused_magnitudes(&observations)),
        );
        console
            .warn_all(fits.iter().flat_map(report::fit::warnings).chain(dynamics.almanac.caveat()));
        context.summarise(report::fit::summary(&fits));
        context.model = Some(dynamics.model.clone());
        self.write(fits, context)
    }
}

impl Args {
    fn write(&self, fits: Vec<Fit>, context: &mut Context) -> Result<()> {
        context
            .write_to(self.residuals.as_deref(), Kind::Residuals, || residuals::to_batch(&fits))?;
        let (histories, posteriors): (Vec<_>, Vec<_>) =
            fits.into_iter().map(|fit| (fit.history, fit.posterior)).unzip();
        context
            .write_to(self.posterior.as_deref(), Kind::States, || states::to_batch(&posteriors))?;
        context.write(
            Kind::States,
            states::to_batch(&histories.into_iter().flatten().collect::<Vec<_>>()),
        )
    }
}

/// Rows that name no object belong to the only one that there is a prior for.
fn name_the_unnamed(observations: &mut [Observation], priors: &[Belief]) -> Result<()> {
    let unnamed =
        observations.iter().take_while(|observation| observation.object.is_none()).count();
    match object_names(priors)[..] {
        _ if unnamed == 0 => return Ok(()),
        [only] => observations[..unnamed]
            .iter_mut()
            .for_each(|observation| observation.object = Some(only.into())),
        ref several => {
            let cause = format!(
                "`object` is empty in {}, and there are priors for {}",
                count(unnamed, "row"),
                count(several.len(), "object")
            );
            return Err(Error::input(cause, "name the object with `ingest --name`"));
        }
    }
    observation::sort(observations);
    Ok(())
}

/// One object's observations that a filter can use, in order of their true times.
fn detections<'a>(arc: &'a [Observation], scenario: &'a Scenario) -> Result<Vec<Detection<'a>>> {
    let mut detections = Vec::with_capacity(arc.len());
    for observation in arc {
        let sensor = scenario.sensor(&observation.sensor)?;
        if observation.readings.iter().any(|reading| reading.observable != Observable::Magnitude) {
            detections.push(Detection {
                epoch: observation.epoch.add_s(sensor.time_offset_s),
                observation,
                sensor,
            });
        }
    }
    detections.sort_by_key(|detection| detection.epoch);
    Ok(detections)
}

/// The object's belief that is nearest in time to its first observation.
fn prior_for(first: &Detection, candidates: &[Belief]) -> Result<Belief> {
    let object = first.observation.object.as_deref().unwrap_or_default();
    match of_object(candidates, object) {
        [] if candidates.is_empty() => Err(Error::input(
            format!("there is no prior for the object {}", quote(object)),
            "add an [[object]] of that name with a state and a sigma, or give --prior",
        )),
        [] => Err(Error::input(
            format!(
                "there is no prior for the object {}, only for {}",
                quote(object),
                list(&object_names(candidates))
            ),
            "add one, rename the observations with `ingest --name`, or choose with --object",
        )),
        track => Ok(track[nearest(track, first.epoch)].clone()),
    }
}

fn unused_magnitudes(observations: &[Observation]) -> Option<String> {
    let readings = observations.iter().flat_map(|observation| &observation.readings);
    let unused = readings.filter(|reading| reading.observable == Observable::Magnitude).count();
    (unused > 0)
        .then(|| format!("skipped {}, which the filters do not use", count(unused, "magnitude")))
}
