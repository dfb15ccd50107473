//! Tracks of the objects near a spacecraft, from stereo detections that name none.

mod known;
mod scans;

use arrow_array::RecordBatch;

use self::scans::Scans;
use super::{Study, frame};
use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    dynamics::{Dynamics, model::Model, relative::Moment},
    error::{Error, Result},
    scenario::Scenario,
    score::{self, Metric},
    table::{Table, metadata::Kind, observations, states},
    track::{Census, Start, Tracker},
    words::count,
};

/// What is known of the objects before the first scan.
pub struct Known {
    /// Their states.
    pub prior: Option<Table>,
    /// Two named detections of each that has no prior. Without these, births are sought.
    pub births: Option<Table>,
}

/// A table of tracks in the Hill frame.
pub struct Tracks {
    pub batch: RecordBatch,
    /// The epochs at which there was no track, and so is no row.
    pub vacant: Vec<Epoch>,
}

pub struct Swarm {
    /// A Gaussian for each track and epoch.
    pub history: Tracks,
    /// Every component of each track at the last epoch.
    pub posterior: Tracks,
    /// The probability of each number of objects, at each epoch.
    pub cardinality: Vec<Metric>,
    pub model: Model,
    pub summary: String,
}

/// Refuses a scenario that has no Hill frame, or that counts objects of which nothing is known.
pub fn check(scenario: &Scenario, has_prior: bool) -> Result<()> {
    if scenario.track().initial_count.is_some() && !has_prior {
        let cause = "`initial_count` counts objects, and no prior says where they may be";
        return Err(Error::input(cause, "give --prior, or remove it").at(scenario.name()));
    }
    scenario.required_hill().map(drop)
}

/// By the CPHD filter if it `is_cardinalised`, and otherwise by the PHD filter.
pub fn track(table: &Table, known: Known, is_cardinalised: bool, study: Study) -> Result<Swarm> {
    let (scenario, in_table) = (study.scenario, |error: Error| error.at(table.name()));
    let Scans { looks, axes, detections, warnings } =
        Scans::of(observations::read(table)?, scenario).map_err(in_table)?;
    // The posterior of a run that found nothing has no rows, and is no prior.
    let prior = known.prior.filter(|prior| prior.rows() > 0 || prior.kind() != Some(Kind::States));
    let dynamics = Dynamics::new(scenario.model_or_two_body(prior.as_ref().and_then(Table::model)));
    let moments = frame::moments(&scenario.required_hill()?, looks.keys().copied(), &dynamics)
        .map_err(in_table)?;
    let priors = known::priors(prior, &moments[0], &dynamics, study)?;
    let births = known.births.map(|births| known::births(births, &priors, axes, &dynamics, study));
    let start =
        Start { is_cardinalised, axes, moment: moments[0], births: births.transpose()?, priors };
    study.warn_all(observations::unknown_columns(table).into_iter().chain(warnings));

    let mut tracker = Tracker::new(start, &dynamics, scenario.filter(), scenario.track());
    let progress = study.progress(moments.len());
    let steps = moments.iter().zip(looks.into_values());
    let history = steps
        .map(|(moment, looks)| tracker.step(moment, looks.into_values()).inspect(|_| progress(1)));
    let history: Vec<_> = history.collect::<Result<_>>().map_err(in_table)?;
    drop(progress);

    let [detections, epochs] = [count(detections, "detection"), count(moments.len(), "epoch")];
    let cardinality = cardinality(&moments, &history);
    let (history, posterior) = tables(&moments, history, tracker.posterior(), study);
    if history.vacant.len() == moments.len() {
        study.warn(
            "no object was found, so the table has no rows; if there is one, check that a scan's \
             rows share one epoch, the keys of `stereo`, the sigma, and `birth_speed_m_s` in [track]",
        );
    }
    let (model, summary) = (dynamics.model.clone(), format!("used {detections} in {epochs}"));
    Ok(Swarm { history, posterior, cardinality, model, summary })
}

/// The table of the `history`, and that of the `posterior`.
fn tables(
    moments: &[Moment],
    history: Vec<Census>,
    posterior: Vec<Belief>,
    study: Study,
) -> (Tracks, Tracks) {
    let table = |mut tracks: Vec<Belief>, vacant| {
        tracks.sort_by(|a, b| a.key().cmp(&b.key()));
        Tracks {
            batch: states::to_relative_batch(&super::frame::writable(tracks, study), moments),
            vacant,
        }
    };
    let vacant = moments.iter().zip(&history).filter(|(_, census)| census.tracks.is_empty());
    let vacant = vacant.map(|(moment, _)| moment.epoch).collect();
    let last = moments.last().filter(|_| posterior.is_empty()).map(|moment| moment.epoch);
    let tracks = history.into_iter().flat_map(|census| census.tracks).collect();
    (table(tracks, vacant), table(posterior, Vec::from_iter(last)))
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
