//! The frame in which states are written.

use std::collections::{BTreeMap, BTreeSet};

use arrow_array::RecordBatch;

use crate::{
    astro::hill::Hill,
    belief::Belief,
    dynamics::{Dynamics, model::Model},
    error::Result,
    scenario::Scenario,
    sensor::platform::Ride,
    table::states,
};

/// GCRF, or the scenario's Hill frame, whose origin moves by the same `model` as the beliefs did.
pub fn batch(
    mut beliefs: Vec<Belief>,
    scenario: &Scenario,
    model: Option<&Model>,
) -> Result<RecordBatch> {
    let Some(start) = scenario.hill else { return Ok(states::to_batch(&beliefs)) };
    let (dynamics, mut ride) = (Dynamics::new(model.cloned().unwrap_or_default()), Ride::default());
    let mut origins = BTreeMap::new();
    for epoch in BTreeSet::from_iter(beliefs.iter().map(|belief| belief.epoch)) {
        let moment = ride
            .hill(&start, epoch, &dynamics)
            .map_err(|error| error.at("[hill]").at(&scenario.name))?;
        origins.insert(epoch, moment.frame.origin);
    }
    beliefs
        .iter_mut()
        .for_each(|belief| belief.make_relative(&Hill::about(origins[&belief.epoch])));
    Ok(states::to_relative_batch(&beliefs, &origins))
}
