//! `track`: detections that name no object to tracks.

mod known;
mod scans;

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint};
use serde::Serialize;

use self::scans::Scans;
use super::{Context, Kinds, SECOND_OUTPUTS, Selections, Stage, frame, values};
use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    dynamics::{Dynamics, relative::Moment},
    error::{Error, Result},
    report,
    scenario::Scenario,
    score::{self, Metric},
    table::{Table, metadata::Kind, metrics, observations, states},
    track::{Census, Start, Tracker},
    words::count,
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
    /// The last belief of each track, whole: every component, where the main output has one
    /// Gaussian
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
        let scenario = context.scenario;
        let table = context.read_selected(&self.input, &[Kind::Observations])?;
        let in_table = |error: Error| error.at(table.name());
        let Scans { looks, axes, detections, warnings } =
            Scans::of(observations::read(&table)?, scenario).map_err(in_table)?;
        let prior = known::read_prior(self.prior.as_deref(), context)?;
        let dynamics =
            Dynamics::new(scenario.model_or_two_body(prior.as_ref().and_then(Table::model)));
        let moments = frame::moments(&scenario.hill()?, looks.keys().copied(), &dynamics)
            .map_err(in_table)?;
        let priors = known::priors(prior, &moments[0], &dynamics, context)?;
        let births = self
            .births
            .as_deref()
            .map(|path| known::births(path, &priors, axes, &dynamics, context));
        let (is_cardinalised, births) = (self.filter == Method::Cphd, births.transpose()?);
        let start = Start { is_cardinalised, axes, moment: moments[0], priors, births };
        context.console.warn_all(observations::unknown_columns(&table).into_iter().chain(warnings));

        let mut tracker = Tracker::new(start, &dynamics, &scenario.filter, &scenario.track);
        let bar = context.progress(moments.len());
        let steps = moments.iter().zip(looks.into_values());
        let history = steps.map(|(moment, looks)| {
            tracker.step(moment, looks.into_values()).inspect(|_| bar.inc(1))
        });
        let history = history.collect::<Result<_>>().map_err(in_table)?;
        drop(bar);

        let [detections, epochs] = [count(detections, "detection"), count(moments.len(), "epoch")];
        context.summarise([format!("used {detections} in {epochs}")]);
        context.model = Some(dynamics.model.clone());
        self.write(&moments, history, tracker.posterior(), context)
    }
}

impl Args {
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

        let batch = |mut tracks: Vec<Belief>| {
            tracks.sort_by(|a, b| a.key().cmp(&b.key()));
            states::to_relative_batch(&tracks, moments)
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
