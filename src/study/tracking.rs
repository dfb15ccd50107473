//! Observations by object, for the studies that estimate. One object can fail without the others.

use super::Study;
use crate::{
    dynamics::{Dynamics, model::Model},
    error::{Error, Result},
    filter::{detection::Detection, fit::Fit},
    initiation::stereo::{Linkage, Linker},
    report,
    sensor::observation::{self, Observable, Observation, Reading},
    table::{Table, observations, states},
    words::{count, quote},
};

pub struct Tracking {
    /// Names the table in messages.
    name: String,
    /// Sorted.
    observations: Vec<Observation>,
    /// Held back until there is a result, so that an error stands alone.
    pub warnings: Vec<String>,
}

fn object_of(arc: &[Observation]) -> &str {
    arc[0].object.as_deref().unwrap_or_default()
}

impl Tracking {
    pub fn of(table: &Table) -> Result<Self> {
        let mut observations = observations::read(table)?;
        observations.retain(|observation| !observation.readings.is_empty());
        let mut warnings = Vec::from_iter(observations::unknown_columns(table));
        let is_stereo = |row: &Observation| row.reading(Observable::StereoAz).is_some();
        if observations.iter().any(|row| is_stereo(row) && row.object.is_some()) {
            let alarms =
                observations.extract_if(.., |row| is_stereo(row) && row.object.is_none()).count();
            warnings.extend((alarms > 0).then(|| {
                format!(
                    "skipped {} with no name, as false alarms",
                    count(alarms, "stereo detection")
                )
            }));
        }
        Ok(Self { name: table.name().to_owned(), observations, warnings })
    }

    pub fn is_stereo(&self) -> bool {
        self.observations.iter().flat_map(Observation::measured).any(Observable::is_stereo)
    }

    /// The scenario's forces, or else those that a prior `recorded`.
    pub fn dynamics(&mut self, recorded: Option<&Model>, study: Study) -> Dynamics {
        let scenario = study.scenario;
        Dynamics::new(scenario.model(recorded).unwrap_or_else(|| {
            self.warnings
                .push(format!("{} has no [forces], so the motion is two-body", scenario.name()));
            scenario.model_or_two_body(None)
        }))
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
                return Err(Error::input(
                    cause,
                    "name the object with `ingest --name`, or use `track`",
                )
                .at(&self.name));
            }
        }
        observation::sort(&mut self.observations);
        Ok(())
    }

    /// Drops the magnitudes of the objects whose brightness no model tells.
    pub fn keep_magnitudes(&mut self, tells_brightness: impl Fn(&str) -> bool) {
        let mut skipped = 0;
        for arc in self.observations.chunk_by_mut(|a, b| a.object == b.object) {
            if !tells_brightness(object_of(arc)) {
                let is_magnitude =
                    |reading: &mut Reading| reading.observable == Observable::Magnitude;
                skipped += arc
                    .iter_mut()
                    .map(|one| one.readings.extract_if(.., is_magnitude).count())
                    .sum::<usize>();
            }
        }
        self.observations.retain(|observation| !observation.readings.is_empty());
        self.warnings.extend((skipped > 0).then(|| {
            format!(
                "skipped {}; `estimate` and `select` use those of an object with a `shape`, a \
`material` and an `attitude`",
                count(skipped, "magnitude")
            )
        }));
    }

    /// Works on the objects in parallel. One that fails is reported, counted and left out, unless
    /// all do.
    /// `work` is given a name, its observations, and where to report how many of those are done.
    pub fn each<T: Send>(
        mut self,
        dynamics: &Dynamics,
        study: Study,
        work: impl Fn(&str, &[Observation], &(dyn Fn(usize) + Sync)) -> Result<T> + Sync,
    ) -> Result<(Vec<T>, usize)> {
        self.warnings.extend(observation::repeats(&self.observations));
        observation::drop_repeats(&mut self.observations);
        let arcs = Vec::from_iter(self.observations.chunk_by(|a, b| a.object == b.object));
        let progress = study.progress(self.observations.len());
        let attempt = |arc: &&[Observation]| {
            work(object_of(arc), arc, &*progress).map_err(|error| error.at(&self.name))
        };
        let results = study.each(&arcs, |arc| object_of(arc), attempt);
        drop(progress);
        if results.is_empty() {
            study.failures.check_none()?;
            let remedy = "give angles, ranges, range rates or positions, or the object a \
                `shape`, a `material` and an `attitude`";
            return Err(Error::input("it holds only magnitudes", remedy).at(&self.name));
        }
        study.warn_all(self.warnings.into_iter().chain(dynamics.almanac.caveat()));
        let failures = arcs.len() - results.len();
        Ok((results, failures))
    }

    /// The same for the first orbits of a stereo pair, which come with their objects' names.
    pub fn link_each(
        self,
        dynamics: &Dynamics,
        interval_s: f64,
        margin: f64,
        study: Study,
    ) -> Result<Vec<(String, Linkage)>> {
        let scenario = study.scenario;
        let linker = Linker { dynamics, settings: scenario.filter(), interval_s, margin };
        let (linkages, _) = self.each(dynamics, study, |object, arc, progress| {
            let linkage =
                linker.link(&Detection::list(arc, |name| scenario.sensor(name), dynamics)?);
            progress(arc.len());
            Ok((
                object.to_owned(),
                linkage.map_err(|error| error.at(format!("object {}", quote(object))))?,
            ))
        })?;
        let warnings = linkages.iter().filter_map(|(object, linkage)| {
            Some(format!("object {}: {}", quote(object), linkage.warning.as_ref()?))
        });
        study.warn_briefly(warnings.collect(), "linkages that passed over a detection");
        Ok(linkages)
    }

    /// The same for fits, which come with the lines that sum them up. `fit` is given detections.
    pub fn fit_each(
        self,
        dynamics: &Dynamics,
        study: Study,
        fit: impl Fn(&str, Vec<Detection>, &(dyn Fn(usize) + Sync)) -> Result<Fit> + Sync,
    ) -> Result<(Vec<Fit>, Vec<String>)> {
        let scenario = study.scenario;
        let (fits, failures) = self.each(dynamics, study, |object, arc, progress| {
            let detections = Detection::list(arc, |name| scenario.sensor(name), dynamics)?;
            let fit = fit(object, detections, progress)?;
            fit.history.iter().chain([&fit.posterior]).try_for_each(states::check_writable)?;
            Ok(fit)
        })?;
        study.warn_briefly(
            fits.iter().flat_map(report::fit::warnings).collect(),
            "warnings about the fits",
        );
        let summary = Vec::from_iter(report::fit::summary(&fits, failures));
        Ok((fits, summary))
    }
}
