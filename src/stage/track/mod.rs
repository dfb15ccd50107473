//! `track`: detections that name no object to tracks.

mod scans;

use std::{collections::BTreeMap, path::PathBuf};

use clap::{ValueEnum, ValueHint};
use serde::Serialize;

use self::scans::{Look, Scans};
use super::{
    Context, Kinds, SECOND_OUTPUTS, Selections, Stage, selection::select, tracking::Tracking,
    values,
};
use crate::{
    astro::epoch::Epoch,
    belief::{Belief, by_object, forecast::forecast, nearest},
    dynamics::{Dynamics, relative::Moment},
    error::{Error, Result, count},
    initiation::stereo::Linkage,
    report,
    scenario::Scenario,
    score::{self, Metric},
    sensor::platform::Ride,
    table::{Table, metadata::Kind, metrics, observations, states},
    track::{Census, Start, StereoScan, Tracker},
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// The detections of stereo pairs
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    input: PathBuf,
    /// The filter
    #[arg(long, default_value = "cphd")]
    filter: Method,
    /// The objects that are known at the start; their tracks keep their names [default: none]
    #[arg(long, value_name = "STATES", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    prior: Option<PathBuf>,
    /// Two named detections of each new object [default: find births among the detections]
    #[arg(long, value_name = "OBSERVATIONS", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    births: Option<PathBuf>,
    /// At each epoch: the probability of each number of objects, and the number of components
    #[arg(long, value_name = "FILE", value_parser = values::table_path(), help_heading = SECOND_OUTPUTS)]
    #[serde(skip)]
    cardinality: Option<PathBuf>,
    /// The last belief of each track, whole: every component, where the main output has one Gaussian
    #[arg(long, value_name = "FILE", value_parser = values::table_path(), help_heading = SECOND_OUTPUTS)]
    #[serde(skip)]
    posterior: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Method {
    /// The probability hypothesis density filter
    Phd,
    /// The same with the distribution of the number of objects, which makes that number steadier
    Cphd,
}

impl Stage for Args {
    const NAME: &str = "track";
    const READS: Kinds = &[
        ("input", &[Kind::Observations]),
        ("prior", &[Kind::States]),
        ("births", &[Kind::Observations]),
    ];
    const WRITES: Kinds = &[
        ("output", &[Kind::States]),
        ("cardinality", &[Kind::Metrics]),
        ("posterior", &[Kind::States]),
    ];
    const NEEDS_SCENARIO: Option<&str> = Some("a [hill] section and a stereo pair");
    const SECTIONS: &[&str] = &["epoch", "forces", "object", "sensor", "looks", "filter", "track"];

    fn input(&self) -> &[PathBuf] {
        std::slice::from_ref(&self.input)
    }

    fn check_scenario(&self, scenario: &Scenario, _: Selections) -> Result<()> {
        if scenario.track.initial_count.is_some() && self.prior.is_none() {
            let cause = "`initial_count` counts objects, and no prior says where they may be";
            return Err(Error::input(cause, "give --prior, or remove it").at(&scenario.name));
        }
        scenario.hill().map(drop)
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let (table, scenario) =
            (context.read_selected(&self.input, &[Kind::Observations])?, context.scenario);
        let scans = Scans::of(observations::read(&table)?, scenario)
            .map_err(|error| error.at(table.name()))?;
        let prior = self.prior.as_deref().map(|path| context.read_any(path)).transpose()?;
        // The posterior of a run that found nothing has no rows.
        let prior = prior.filter(|table| table.rows() > 0 || table.kind() != Some(Kind::States));
        let model = scenario.model(prior.as_ref().and_then(Table::model)).unwrap_or_default();
        let (dynamics, origin, mut ride) =
            (Dynamics::new(model), scenario.hill()?, Ride::default());
        let moments = scans.looks.keys().map(|&epoch| ride.hill(&origin, epoch, &dynamics));
        let moments =
            moments.collect::<Result<Vec<_>>>().map_err(|error| error.at(table.name()))?;
        let priors = prior.map(|table| priors(&table, &moments[0], &dynamics, context));
        let priors = priors.transpose()?.unwrap_or_default();
        let births = self.births(&priors, scans.axes, &dynamics, context)?;
        context
            .console
            .warn_all(observations::unknown_columns(&table).into_iter().chain(scans.warnings));

        let start = Start {
            is_cardinalised: self.filter == Method::Cphd,
            axes: scans.axes,
            moment: moments[0],
            priors,
            births,
        };
        let mut tracker = Tracker::new(start, &dynamics, &scenario.filter, &scenario.track);
        let (bar, mut almanac, mut history) =
            (context.progress(moments.len()), dynamics.almanac.cursor(), Vec::new());
        for (moment, looks) in moments.iter().zip(scans.looks.into_values()) {
            let locate =
                |error: Error| error.at(format!("the scan at {}", moment.epoch)).at(table.name());
            tracker.predict(moment).map_err(locate)?;
            for Look { sensor, pair, sights } in looks.into_values() {
                let is_dark =
                    sensor.is_too_dark(&moment.frame.origin.position_km, &almanac.at(moment.epoch));
                tracker.update(&StereoScan::new(pair, sights, is_dark)).map_err(locate)?;
            }
            history.push(tracker.census());
            bar.inc(1);
        }
        drop(bar);
        context.model = Some(dynamics.model.clone());
        context.summarise([format!(
            "used {} in {}",
            count(scans.detections, "detection"),
            count(moments.len(), "epoch")
        )]);
        self.write(&moments, history, tracker.posterior(), context)
    }
}

impl Args {
    /// Of the objects that have no prior.
    fn births(
        &self,
        priors: &[Belief],
        axes: usize,
        dynamics: &Dynamics,
        context: &mut Context,
    ) -> Result<Option<Vec<(String, Linkage)>>> {
        let Some(path) = &self.births else { return Ok(None) };
        let table = context.read(path, &[Kind::Observations])?;
        let (name, mut new) = (
            table.name().to_owned(),
            table.required_texts("object").and(table.distinct("object"))?,
        );
        new.retain(|object| priors.iter().all(|prior| prior.object != *object));
        if new.is_empty() {
            return Ok(Some(Vec::new()));
        }
        let tracking = Tracking::of(&select(vec![table], &[("object", &new)])?.remove(0))?;
        let linkages = tracking.link_each(dynamics, 0.0, 1.0, context)?;
        if linkages.iter().any(|(_, linkage)| linkage.components[0].mean.len() != 2 * axes) {
            let cause = "only one of the births and the detections has elevations";
            return Err(Error::input(cause, "give them for both, or for neither").at(name));
        }
        Ok(Some(linkages))
    }

    fn write(
        &self,
        moments: &[Moment],
        history: Vec<Census>,
        posterior: Vec<Belief>,
        context: &mut Context,
    ) -> Result<()> {
        let counts = metrics::to_batch(cardinality(moments, &history));
        context.summarise(report::metrics_summary(&Table::new(
            String::new(),
            counts.clone(),
            None,
        ))?);
        context.write_to(self.cardinality.as_deref(), Kind::Metrics, || counts)?;
        let origins = BTreeMap::from_iter(moments.iter().map(|one| (one.epoch, one.frame.origin)));
        let batch = |mut tracks: Vec<Belief>| {
            tracks.sort_by(|a, b| a.key().cmp(&b.key()));
            states::to_relative_batch(&tracks, &origins)
        };
        let last = moments.last().filter(|_| posterior.is_empty());
        context.vacant = Vec::from_iter(last.map(|moment| moment.epoch));
        context.write_to(self.posterior.as_deref(), Kind::States, || batch(posterior))?;
        let vacant = moments.iter().zip(&history).filter(|(_, census)| census.tracks.is_empty());
        context.vacant = vacant.map(|(moment, _)| moment.epoch).collect();
        if context.vacant.len() == moments.len() {
            context.console.warn(
                "no object was found, so the table has no rows; if there is one, check that a scan's \
                 rows share one epoch, the keys of `stereo`, the sigma, and `birth_speed_m_s` in [track]",
            );
        }
        context.write(
            Kind::States,
            batch(history.into_iter().flat_map(|census| census.tracks).collect()),
        )
    }
}

/// Each object's belief that is nearest in time, as Gaussians in the Hill frame at the `start`.
fn priors(
    table: &Table,
    start: &Moment,
    dynamics: &Dynamics,
    context: &Context,
) -> Result<Vec<Belief>> {
    let prior = |track: &[Belief]| {
        let mut belief = context
            .scenario
            .with_uncertainty(track[nearest(track, start.epoch)].clone(), dynamics)?;
        if belief.is_particles() {
            belief = belief.with_gaussian(belief.epoch, belief.moments());
        }
        let moved =
            forecast(belief.clone(), &belief.propagator(dynamics), &[start.epoch])?.beliefs.pop();
        let mut moved = moved.ok_or_else(|| {
            Error::input("it re-enters before the first scan", "give a later prior")
                .at(belief.place())
        })?;
        moved.make_relative(&start.frame);
        Ok(moved)
    };
    by_object(&context.beliefs(table)?)
        .map(prior)
        .collect::<Result<_>>()
        .map_err(|error| error.at(table.name()))
}

/// Every epoch has a row for each number up to the largest that is ever possible.
fn cardinality(moments: &[Moment], history: &[Census]) -> Vec<Metric> {
    const POSSIBLE: f64 = 1e-9;
    let largest = history
        .iter()
        .filter_map(|one| one.probabilities.iter().rposition(|&p| p > POSSIBLE))
        .max();
    let rows = |(epoch, census): (Epoch, &Census)| {
        let chances = (0..=largest.unwrap_or(0)).map(|number| {
            let chance = census.probabilities.get(number).copied().unwrap_or(0.0);
            Metric::at(epoch, score::CARDINALITY, chance).about(number.to_string())
        });
        Vec::from_iter(chances.chain([Metric::at(
            epoch,
            score::COMPONENTS,
            census.components as f64,
        )]))
    };
    moments.iter().map(|moment| moment.epoch).zip(history).flat_map(rows).collect()
}
