//! Tracks against objects whose names they do not know.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::frames;
use crate::{
    astro::epoch::Epoch,
    belief::{Belief, by_object},
    error::{Error, Result},
    score::{Metric, sets::Judge},
    study::Study,
    table::{Table, metadata::Kind},
    trajectory::Trajectory,
    words::count,
};

pub fn is_from_track(table: &Table) -> bool {
    table.metadata().is_some_and(|metadata| metadata.provenance.command == "track")
}

/// Another tool's table does not say when it looked and found nothing. That is taken to be at the
/// epochs of the `objects` that are about a step or more from all of its own.
fn gaps(own: &[Epoch], objects: &[Belief]) -> Vec<Epoch> {
    let step_s = own.windows(2).map(|pair| pair[1].seconds_since(pair[0])).reduce(f64::min);
    let is_far = |epoch: &Epoch| {
        let after = own.partition_point(|one| one < epoch);
        let mut around = own.iter().take(after + 1).skip(after.saturating_sub(1));
        around.all(|one| one.seconds_since(*epoch).abs() > 0.9 * step_s.unwrap_or(0.0))
    };
    objects.iter().map(|object| object.epoch).filter(is_far).collect()
}

pub fn compare(
    table: &Table,
    against: &Table,
    cutoff_km: f64,
    order: f64,
    study: Study,
) -> Result<Vec<Metric>> {
    table.expect_kind(&[Kind::States])?;
    let ([tracks, objects], dynamics) = frames::read_both(table, against, study)?;
    let mut present = BTreeMap::<_, Vec<_>>::new();
    for track in &tracks {
        present
            .entry(track.epoch)
            .or_default()
            .push((track.object.as_str(), track.mean_state().position_km));
    }
    let with_tracks = present.len();
    let vacant = match table.metadata().filter(|_| is_from_track(table)) {
        Some(metadata) => metadata.vacant.clone(),
        None => gaps(&Vec::from_iter(present.keys().copied()), &objects),
    };
    present.extend(vacant.into_iter().map(|epoch| (epoch, Vec::new())));
    if present.len() > with_tracks && !is_from_track(table) {
        let (name, epochs) = (table.name(), count(present.len() - with_tracks, "epoch"));
        study.warn(format!(
            "{name} has no track at {epochs} of the truth, where all objects count as missed"
        ));
    }
    let true_tracks = Vec::from_iter(by_object(&objects));
    let truth_at = |&epoch| {
        let members = true_tracks.iter().map(|rows| {
            let state = Trajectory::tabulated(rows, dynamics.as_ref()).state_at(epoch);
            let state = state.map_err(|error| error.at(against.name()))?;
            Ok(state.map(|state| (rows[0].object.as_str(), state.position_km)))
        });
        members.filter_map(Result::transpose).collect::<Result<Vec<_>>>()
    };
    let epochs = objects.iter().map(|object| object.epoch);
    let (first, last, all) = (epochs.clone().min(), epochs.max(), present.len());
    present.retain(|&epoch, _| (first..=last).contains(&Some(epoch)));
    if present.len() + with_tracks == 0 || with_tracks > 0 && present.values().all(Vec::is_empty) {
        let cause = format!("none of its epochs is within the span of {}", against.name());
        return Err(Error::input(cause, "give the truth of the same time").at(table.name()));
    }
    if present.len() < all {
        let skipped = count(all - present.len(), "epoch");
        study.warn(format!("skipped {skipped} that {} does not cover", against.name()));
    }
    let truths: Vec<_> = Vec::from_iter(present.keys()).into_par_iter().map(truth_at).collect();
    let (mut judge, mut metrics) = (Judge::new(cutoff_km, order), Vec::new());
    for ((&epoch, tracks), objects) in present.iter().zip(truths) {
        metrics.extend(
            judge.compare(tracks, &objects?).map(|(name, value)| Metric::at(epoch, name, value)),
        );
    }
    Ok(metrics)
}
