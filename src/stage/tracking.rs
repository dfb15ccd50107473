//! What `initiate` and `estimate` share: observations by object, and objects that fail alone.

use std::path::Path;

use rayon::prelude::*;

use super::Context;
use crate::{
    dynamics::{
        Dynamics,
        model::{Forces, Model},
    },
    error::{Error, Result, count, quote},
    filter::{detection::Detection, fit::Fit},
    report,
    sensor::observation::{self, Observable, Observation},
    table::{metadata::Kind, observations},
};

pub struct Tracking {
    /// Names the table in messages.
    name: String,
    /// Sorted.
    observations: Vec<Observation>,
    /// Held back until there is a result, so that an error stands alone.
    pub warnings: Vec<String>,
}

impl Tracking {
    pub fn read(path: &Path, context: &mut Context) -> Result<Self> {
        let table = context.read_selected(path, &[Kind::Observations])?;
        let observations = observations::read(&table)?;
        let readings = observations.iter().flat_map(|observation| &observation.readings);
        let unused = readings.filter(|reading| reading.observable == Observable::Magnitude).count();
        let unused = (unused > 0).then(|| {
            format!("skipped {}, which the filters do not use", count(unused, "magnitude"))
        });
        let warnings = observations::unknown_columns(&table).into_iter().chain(unused).collect();
        Ok(Self { name: table.name().to_owned(), observations, warnings })
    }

    /// The scenario's forces, or else those that a prior `recorded`.
    pub fn dynamics(&mut self, recorded: Option<&Model>, context: &Context) -> Result<Dynamics> {
        let scenario = context.required_scenario("the sensors and the forces")?;
        Ok(Dynamics::new(scenario.model(recorded).unwrap_or_else(|| {
            self.warnings
                .push(format!("{} has no [forces], so the motion is two-body", scenario.name));
            scenario.model_with(Forces::default(), None)
        })))
    }

    /// Rows that name no object belong to the only one of these `names`.
    pub fn name_the_unnamed(&mut self, names: &[&str]) -> Result<()> {
        let unnamed = self.observations.partition_point(|observation| observation.object.is_none());
        match names {
            _ if unnamed == 0 => return Ok(()),
            &[only] => self.observations[..unnamed]
                .iter_mut()
                .for_each(|one| one.object = Some(only.into())),
            several => {
                let (rows, objects) = (count(unnamed, "row"), count(several.len(), "object"));
                let cause =
                    format!("`object` is empty in {rows}, and there are priors for {objects}");
                return Err(
                    Error::input(cause, "name the object with `ingest --name`").at(&self.name)
                );
            }
        }
        observation::sort(&mut self.observations);
        Ok(())
    }

    /// Fits the objects in parallel. One that fails is reported and left out, unless all do.
    /// `fit` is given a name, its detections, and where to report how many of those are done.
    pub fn fit_each(
        mut self,
        dynamics: &Dynamics,
        context: &mut Context,
        fit: impl Fn(&str, Vec<Detection>, &(dyn Fn(usize) + Sync)) -> Result<Fit> + Sync,
    ) -> Result<Vec<Fit>> {
        self.warnings.extend(observation::repeats(&self.observations));
        observation::drop_repeats(&mut self.observations);
        let mut arcs = Vec::from_iter(self.observations.chunk_by(|a, b| a.object == b.object));
        arcs.retain(|arc| arc.iter().any(|observation| observation.measured().next().is_some()));
        let (bar, scenario) = (context.progress(self.observations.len()), context.scenario);
        let name = |arc: &[Observation]| arc[0].object.clone().unwrap_or_default();
        let outcomes: Vec<_> = arcs
            .par_iter()
            .map(|arc| {
                let detections = Detection::list(arc, |name| scenario.sensor(name), dynamics)?;
                fit(&name(arc), detections, &|done| bar.inc(done as u64))
            })
            .collect();
        drop(bar);
        let (mut fits, mut failures) = (Vec::new(), Vec::new());
        for (arc, outcome) in arcs.iter().zip(outcomes) {
            match outcome {
                Ok(fit) => fits.push(fit),
                Err(error) => failures.push((name(arc), error)),
            }
        }
        if fits.is_empty() {
            let none = || {
                Error::input(
                    "it holds only magnitudes",
                    "give angles, ranges, range rates or positions",
                )
            };
            return Err(failures
                .into_iter()
                .next()
                .map_or_else(none, |failure| failure.1)
                .at(&self.name));
        }
        let console = context.console;
        console.warn_all(self.warnings.into_iter().chain(dynamics.almanac.caveat()));
        console.warn_all(failures.iter().map(|(name, error)| {
            format!("object {} failed, and is left out: {}", quote(name), error.to_line())
        }));
        console.warn_briefly(
            fits.iter().flat_map(report::fit::warnings).collect(),
            "warnings about the fits",
        );
        context.summarise(report::fit::summary(&fits, failures.len()));
        context.model = Some(dynamics.model.clone());
        Ok(fits)
    }
}
