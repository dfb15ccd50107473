//! The frame in which states are written.

use std::collections::BTreeSet;

use arrow_array::RecordBatch;

use super::Study;
use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    dynamics::{
        Dynamics,
        model::Model,
        relative::{Moment, frame_at},
    },
    error::Result,
    sensor::platform::PlatformTrajectory,
    table::states,
};

/// GCRF, or the scenario's Hill frame, whose origin moves by the same `model` as the beliefs did.
/// An object is left out if the next stage could not read one of its states.
pub fn batch(mut beliefs: Vec<Belief>, model: Option<&Model>, study: Study) -> Result<RecordBatch> {
    let Some(start) = study.scenario.hill() else {
        return Ok(states::to_batch(&writable(beliefs, study)));
    };
    let dynamics = Dynamics::new(model.cloned().unwrap_or_default());
    let epochs = BTreeSet::from_iter(beliefs.iter().map(|belief| belief.epoch));
    let moments =
        moments(&start, epochs, &dynamics).map_err(|error| error.at(study.scenario.name()))?;
    beliefs.iter_mut().for_each(|belief| belief.make_relative(&frame_at(&moments, belief.epoch)));
    Ok(states::to_relative_batch(&writable(beliefs, study), &moments))
}

/// Without the objects that have a state which no table may hold.
pub fn writable(mut beliefs: Vec<Belief>, study: Study) -> Vec<Belief> {
    let fails = |belief: &&Belief| {
        study.failures.or_leave_out(&belief.object, states::check_writable(belief)).is_none()
    };
    let failed = BTreeSet::from_iter(beliefs.iter().filter(fails).map(|one| one.object.clone()));
    beliefs.retain(|belief| !failed.contains(&belief.object));
    beliefs
}

/// The Hill frame at each of the `epochs`, which are in order.
pub fn moments(
    start: &Moment,
    epochs: impl IntoIterator<Item = Epoch>,
    dynamics: &Dynamics,
) -> Result<Vec<Moment>> {
    let mut origin = PlatformTrajectory::default();
    let moments = epochs.into_iter().map(|epoch| origin.hill(start, epoch, dynamics));
    moments.collect::<Result<_>>().map_err(|error| error.at("[hill]"))
}
