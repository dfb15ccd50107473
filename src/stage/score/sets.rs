//! Tracks against objects whose names they do not know.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{Context, frames};
use crate::{
    belief::{by_object, ephemeris::Ephemeris},
    error::{Error, Result, count},
    score::{Metric, sets::Judge},
    table::{Table, metadata::Kind},
};

pub fn compare(
    table: &Table,
    against: &Table,
    cutoff_km: f64,
    order: f64,
    context: &Context,
) -> Result<Vec<Metric>> {
    table.expect_kind(&[Kind::States])?;
    let ([tracks, objects], dynamics) = frames::read_both(table, against, context)?;
    let mut present = BTreeMap::<_, Vec<_>>::new();
    for track in &tracks {
        present
            .entry(track.epoch)
            .or_default()
            .push((track.object.as_str(), track.mean_state().position_km));
    }
    // Another tool's table does not say when it looked and found nothing.
    let with_tracks = present.len();
    let vacant = match table.metadata() {
        Some(metadata) if metadata.provenance.command == "track" => metadata.vacant.clone(),
        _ => objects.iter().map(|object| object.epoch).collect(),
    };
    for epoch in vacant {
        present.entry(epoch).or_default();
    }
    if present.len() > with_tracks {
        let epochs = count(present.len() - with_tracks, "epoch");
        context.console.warn(format!(
            "{} has no track at {epochs}, where all objects count as missed",
            table.name()
        ));
    }
    let ephemerides = Vec::from_iter(
        by_object(&objects).map(|track| Ephemeris { track, dynamics: dynamics.as_ref() }),
    );
    let truth_at = |&epoch| {
        let members = ephemerides.iter().map(|one| {
            let point = one.point_at(epoch).map_err(|error| error.at(against.name()))?;
            Ok(point.map(|(point, _)| {
                (one.track[0].object.as_str(), point.fixed_view::<3, 1>(0, 0).into())
            }))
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
        context.console.warn(format!("skipped {skipped} that {} does not cover", against.name()));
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
