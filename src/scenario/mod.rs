//! The scenario file: forces, objects, sensors, the settings of filters and the bank of models.

mod alternatives;
mod attitude;
mod bank;
mod completion;
mod files;
mod fingerprint;
mod hill;
mod keys;
mod material;
mod named;
pub mod object;
mod orbit;
mod prior;
mod relative;
mod resolved;
mod section;
mod sensor;
mod shape;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, OnceLock},
};

use self::object::Object;
pub use self::{alternatives::STATE_SPELLINGS, keys::Keys, resolved::Resolved, section::Section};
use crate::{
    astro::{almanac::Almanac, epoch::Epoch},
    bank::{
        self as models,
        catalogue::{Catalogue, Group, Hypothesis},
    },
    belief::Belief,
    dynamics::{Dynamics, model::Model, relative::Moment},
    error::{Error, Result},
    filter,
    sensor::Sensor,
    track,
    words::{quote, suggest},
};

/// A scenario as one stage sees it. Every method notes the sections that it reads, so that
/// [`Self::undeclared`] can tell when a stage has read more than it declares.
pub struct Scenario {
    whole: Arc<Resolved>,
    declared: &'static [Section],
    /// The first section that was read and is not declared.
    undeclared: Arc<OnceLock<Section>>,
}

impl Scenario {
    pub fn new(whole: Arc<Resolved>, declared: &'static [Section]) -> Self {
        Self { whole, declared, undeclared: Arc::default() }
    }

    fn read(&self, sections: &[Section]) -> &Resolved {
        let is_declared = |section| self.declared.iter().any(|own| own.covers(section));
        if let Some(&section) = sections.iter().find(|&&section| !is_declared(section)) {
            self.undeclared.get_or_init(|| section);
        }
        &self.whole
    }

    /// A section that has been read and is not declared. The stage's outputs then depend on
    /// something that neither their provenance nor a manifest knows of.
    pub fn undeclared(&self) -> Option<Section> {
        self.undeclared.get().copied()
    }

    /// As one `object` is under some models of the bank, each with its group.
    pub fn variant(&self, object: &str, models: &[(&Group, &Hypothesis)]) -> Result<Self> {
        let whole = Arc::new(self.read(&[Section::Bank]).variant(object, models)?);
        Ok(Self { whole, declared: self.declared, undeclared: self.undeclared.clone() })
    }

    /// Names the file in messages.
    pub fn name(&self) -> &str {
        &self.whole.name
    }

    /// About the files that it names.
    pub fn warnings(&self) -> BTreeSet<String> {
        self.whole.warnings()
    }

    /// The day to which its own list of leap seconds is valid. It decides only a warning.
    pub fn leap_seconds_until(&self) -> Option<Epoch> {
        self.whole.leap_seconds_until
    }

    /// The epochs of a truth, for an object whose own state is at `own`.
    pub fn truth_epochs(&self, own: Epoch) -> Result<Vec<Epoch>> {
        let Resolved { epoch, duration_s, step_s, .. } =
            self.read(&[Section::Epoch, Section::Span]);
        let first = epoch.unwrap_or(own);
        first.steps_to(first.checked_add_s(*duration_s)?, step_s.unwrap_or(f64::INFINITY))
    }

    pub fn objects(&self) -> &BTreeMap<String, Object> {
        &self.read(&[Section::Epoch, Section::Objects, Section::Bodies]).objects
    }

    /// Those that have a section of their own, for a simulation.
    pub fn simulated_sensors(&self) -> &BTreeMap<String, Sensor> {
        &self.read(&[Section::Sensors, Section::Looks]).sensors
    }

    pub fn filter(&self) -> &filter::Settings {
        &self.read(&[Section::Filter]).filter
    }

    pub fn track(&self) -> &track::Settings {
        &self.read(&[Section::Track]).track
    }

    pub fn select(&self) -> &models::Settings {
        &self.read(&[Section::Select]).select
    }

    pub fn bank(&self) -> Catalogue<'_> {
        Catalogue(&self.read(&[Section::Bank]).bank)
    }

    /// For the frames of outside files, which follow the real Earth whatever the forces say.
    pub fn almanac(&self) -> Almanac {
        resolved::almanac(self.read(&[Section::Iers]).forces.as_ref())
    }

    pub fn has_forces(&self) -> bool {
        self.read(&[Section::Forces]).forces.is_some()
    }

    /// The scenario's forces, or else those that a table `recorded`. The same goes for each
    /// object's burns and body.
    pub fn model(&self, recorded: Option<&Model>) -> Option<Model> {
        (self.has_forces() || recorded.is_some()).then(|| self.model_or_two_body(recorded))
    }

    /// For states between a table's rows: the model that made them, or else the scenario's forces.
    pub fn ephemeris_dynamics(&self, recorded: Option<&Model>) -> Option<Dynamics> {
        let own = || self.has_forces().then(|| self.forces_and_bodies(None));
        recorded.cloned().or_else(own).map(Dynamics::new)
    }

    /// As [`Self::model`], with two-body gravity if neither has forces.
    pub fn model_or_two_body(&self, recorded: Option<&Model>) -> Model {
        let objects = self.read(&[Section::Maneuvers]).objects.iter();
        let mut maneuvers = recorded.map(|model| model.maneuvers.clone()).unwrap_or_default();
        maneuvers
            .extend(objects.filter_map(|(name, own)| Some((name.clone(), own.maneuvers.clone()?))));
        maneuvers.retain(|_, burns| !burns.is_empty());
        Model { maneuvers, ..self.forces_and_bodies(recorded) }
    }

    fn forces_and_bodies(&self, recorded: Option<&Model>) -> Model {
        let Resolved { forces, objects, .. } = self.read(&[Section::Forces, Section::Bodies]);
        let forces = forces.as_ref().or(recorded.map(|model| &model.forces));
        let mut bodies = recorded.map(|model| model.bodies.clone()).unwrap_or_default();
        bodies.extend(
            objects.iter().filter_map(|(name, own)| Some((name.clone(), own.body.clone()?))),
        );
        Model { forces: forces.cloned().unwrap_or_default(), bodies, ..Model::default() }
    }

    /// The objects that have a state, as points sorted by name.
    pub fn starts(&self, almanac: &Almanac) -> Result<Vec<Belief>> {
        let objects = self.objects().values().filter(|object| object.orbit.is_some());
        objects.map(|object| object.start(almanac).map_err(|error| error.at(self.name()))).collect()
    }

    /// The Hill frame at the epoch of its orbit, if there is one.
    pub fn hill(&self) -> Option<Moment> {
        self.read(&[Section::Hill]).hill
    }

    pub fn required_hill(&self) -> Result<Moment> {
        let none = || Error::input("it has no Hill frame", relative::REMEDY).at(self.name());
        self.hill().ok_or_else(none)
    }

    pub fn sensor(&self, name: &str) -> Result<&Sensor> {
        let Resolved { sensors, listed, .. } = self.read(&[Section::Sensors]);
        sensors.get(name).or(listed.get(name)).ok_or_else(|| {
            let known: Vec<_> = sensors.keys().chain(listed.keys()).map(String::as_str).collect();
            let choice = if known.is_empty() {
                String::new()
            } else {
                format!(", or rename it: {}", suggest(name, &known))
            };
            let cause = format!(
                "unknown sensor {}: {} has no [[sensor]] of that name",
                quote(name),
                self.name()
            );
            Error::input(
                cause,
                format!("add one, with its site and sigma, or a list of `sites`{choice}"),
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reading_a_section_that_is_not_declared_is_noticed() {
        let scenario = Scenario::new(Arc::default(), &[Section::Forces, Section::Bodies]);
        scenario.hill();
        scenario.ephemeris_dynamics(None);
        assert_eq!(scenario.undeclared(), None);
        scenario.model_or_two_body(None);
        assert_eq!(scenario.undeclared(), Some(Section::Maneuvers));
    }
}
