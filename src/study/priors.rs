//! Where `estimate` and `select` start: a table of states, or the scenario's objects.

use std::collections::BTreeMap;

use super::{Study, tracking::Tracking};
use crate::{
    astro::epoch::Epoch,
    belief::{Belief, nearest, object_names, of_object},
    dynamics::Dynamics,
    error::{Error, Result},
    table::Table,
    words::{list, quote},
};

pub struct Priors {
    pub table: Option<Table>,
    candidates: Vec<Belief>,
    /// Why each of the scenario's objects that has no start has none.
    faults: BTreeMap<String, Error>,
    /// Names the file in messages.
    pub source: String,
    pub dynamics: Dynamics,
}

impl Priors {
    /// Also names the observations that have no object.
    pub fn new(table: Option<Table>, tracking: &mut Tracking, study: Study) -> Result<Self> {
        let dynamics = tracking.dynamics(table.as_ref().and_then(Table::model), study);
        let (mut candidates, mut faults) = (Vec::new(), BTreeMap::new());
        let source = table.as_ref().map_or(study.scenario.name(), Table::name).to_owned();
        match &table {
            Some(table) => candidates = study.beliefs(table)?,
            None => {
                for object in study.scenario.objects().values().filter(|one| one.orbit.is_some()) {
                    match object.start(&dynamics.almanac) {
                        Ok(start) => candidates.push(start),
                        Err(error) => drop(faults.insert(object.name.clone(), error.at(&source))),
                    }
                }
            }
        }
        let mut names = object_names(&candidates);
        names.extend(faults.keys().map(String::as_str));
        tracking.name_the_unnamed(&names)?;
        Ok(Self { table, candidates, faults, source, dynamics })
    }

    /// Whether the object has a shape, and the attitude that the shape needs.
    pub fn tells_brightness(&self, object: &str, study: Study) -> bool {
        let has_attitude =
            study.scenario.objects().get(object).is_some_and(|own| own.stance.is_some())
                || of_object(&self.candidates, object)
                    .iter()
                    .any(|one| one.parameters.attitude_row().is_some());
        let body = self.dynamics.model.bodies.get(object);
        body.is_some_and(|body| body.shape.is_some() && (has_attitude || !body.is_faceted()))
    }

    /// The object's belief that is nearest in time to its first observation.
    pub fn nearest(&self, object: &str, first: Epoch) -> Result<Belief> {
        self.faults.get(object).cloned().map_or(Ok(()), Err)?;
        let (cause, remedy) = match of_object(&self.candidates, object) {
            [] if self.candidates.is_empty() => (
                String::new(),
                "add an [[object]] of that name with a state and a sigma, or \
                    give --prior, which `initiate` can make",
            ),
            [] => (
                format!(", only for {}", list(&object_names(&self.candidates))),
                "add one, rename the observations with `ingest --name`, or choose with --object",
            ),
            track => return Ok(track[nearest(track, first)].clone()),
        };
        let cause = format!("there is no prior for the object {}{cause}", quote(object));
        Err(Error::input(cause, remedy).at(&self.source))
    }
}
