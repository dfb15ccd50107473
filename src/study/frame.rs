//! The frame in which states are written.

use std::collections::BTreeSet;

use arrow_array::RecordBatch;

use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    dynamics::{
        Dynamics,
        model::Model,
        relative::{Moment, frame_at},
    },
    error::Result,
    scenario::Scenario,
    sensor::platform::PlatformTrajectory,
    table::states,
};

/// GCRF, or the scenario's Hill frame, whose origin moves by the same `model` as the beliefs did.
pub fn batch(
    mut beliefs: Vec<Belief>,
    scenario: &Scenario,
    model: Option<&Model>,
) -> Result<RecordBatch> {
    let Some(start) = scenario.hill() else { return Ok(states::to_batch(&beliefs)) };
    let dynamics = Dynamics::new(model.cloned().unwrap_or_default());
    let epochs = BTreeSet::from_iter(beliefs.iter().map(|belief| belief.epoch));
    let moments = moments(&start, epochs, &dynamics).map_err(|error| error.at(scenario.name()))?;
    beliefs.iter_mut().for_each(|belief| belief.make_relative(&frame_at(&moments, belief.epoch)));
    Ok(states::to_relative_batch(&beliefs, &moments))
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
