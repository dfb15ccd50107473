//! The objects that `track` is told of: priors and births.

use crate::{
    belief::{Belief, by_object, forecast::forecast, nearest},
    dynamics::{Dynamics, relative::Moment},
    error::{Error, Result},
    initiation::stereo::Linkage,
    study::{Study, tracking::Tracking},
    table::Table,
};

/// Each object's belief that is nearest in time, as Gaussians in the Hill frame at the `start`.
pub fn priors(
    table: Option<Table>,
    start: &Moment,
    dynamics: &Dynamics,
    study: Study,
) -> Result<Vec<Belief>> {
    let Some(table) = table else { return Ok(Vec::new()) };
    let prior = |track: &[Belief]| {
        let mut belief = study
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
    let prior = |track| prior(track).map_err(|error: Error| error.at(table.name()));
    let beliefs = study.beliefs(&table)?;
    study.failures.require(study.each(by_object(&beliefs), |track| &track[0].object, prior))
}

/// Of the objects that have no prior.
pub fn births(
    table: Table,
    priors: &[Belief],
    axes: usize,
    dynamics: &Dynamics,
    study: Study,
) -> Result<Vec<(String, Linkage)>> {
    table.required_texts("object")?;
    let (name, mut new) = (table.name().to_owned(), table.distinct("object")?);
    new.retain(|object| priors.iter().all(|prior| prior.object != *object));
    if new.is_empty() {
        return Ok(Vec::new());
    }
    let tracking = Tracking::of(&table.of_objects(|object| new.iter().any(|own| own == object))?)?;
    let linkages = tracking.link_each(dynamics, 0.0, 1.0, study)?;
    if linkages.iter().any(|(_, linkage)| linkage.components[0].mean.len() != 2 * axes) {
        let cause = "only one of the births and the detections has elevations";
        return Err(Error::input(cause, "give them for both, or for neither").at(name));
    }
    Ok(linkages)
}
