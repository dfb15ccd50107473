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
    focus: OnceLock<Focus>,
}

/// The only objects that a stage works on. Its time and its outputs' size then do not grow with the rest.
struct Focus {
    names: BTreeSet<String>,
    /// Those of them that the scenario has.
    objects: BTreeMap<String, Arc<Object>>,
}

impl Scenario {
    pub fn new(whole: Arc<Resolved>, declared: &'static [Section]) -> Self {
        Self { whole, declared, undeclared: Arc::default(), focus: OnceLock::new() }
    }

    /// From now on it has only the objects of these `names`. A second call changes nothing.
    pub fn focus_on<'n>(&self, names: impl IntoIterator<Item = &'n str>) {
        self.focus.get_or_init(|| {
            let names = BTreeSet::from_iter(names.into_iter().map(str::to_owned));
            let own = |name: &String| Some((name.clone(), self.whole.objects.get(name)?.clone()));
            Focus { objects: names.iter().filter_map(own).collect(), names }
        });
    }

    /// Empty if it has no focus.
    pub fn names_in_focus(&self) -> Vec<String> {
        self.focus.get().into_iter().flat_map(|focus| focus.names.clone()).collect()
    }

    fn objects_in_focus(&self) -> &BTreeMap<String, Arc<Object>> {
        self.focus.get().map_or(&self.whole.objects, |focus| &focus.objects)
    }

    /// The entries of the objects in focus.
    fn in_focus<T: Clone>(&self, by_object: Option<&BTreeMap<String, T>>) -> BTreeMap<String, T> {
        let Some((focus, all)) = self.focus.get().zip(by_object) else {
            return by_object.cloned().unwrap_or_default();
        };
        focus.names.iter().filter_map(|name| Some((name.clone(), all.get(name)?.clone()))).collect()
    }

    /// What the outputs record of the declared sections.
    pub fn recorded(&self) -> serde_json::Value {
        let names = self.focus.get().map(|focus| &focus.names);
        let sections = self.whole.fingerprints(self.declared);
        sections.map(|(key, section)| (key, section.recorded(key, names))).collect()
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
        Ok(self.view_of(object, whole))
    }

    /// This stage's view of a `whole` scenario, with one `object` in focus.
    fn view_of(&self, object: &str, whole: Arc<Resolved>) -> Self {
        let view = Self { undeclared: self.undeclared.clone(), ..Self::new(whole, self.declared) };
        view.focus_on([object]);
        view
    }

    /// Names the file in messages.
    pub fn name(&self) -> &str {
        &self.whole.name
    }

    /// About the files that it names.
    pub fn warnings(&self) -> BTreeSet<String> {
        let of_objects = self.objects_in_focus().values().flat_map(|object| &object.warnings);
        of_objects.chain(&self.whole.warnings).cloned().collect()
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

    /// Those in focus. If it lacks one of them it gives all, so that an error can suggest another.
    pub fn objects(&self) -> &BTreeMap<String, Arc<Object>> {
        let whole = self.read(&[Section::Epoch, Section::Objects, Section::Bodies]);
        let focus = self.focus.get().filter(|focus| focus.objects.len() == focus.names.len());
        focus.map_or(&whole.objects, |focus| &focus.objects)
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

    /// The part of [`Self::model`] that concerns one `object`, at a cost that no other adds to.
    pub fn model_of(&self, object: &str, recorded: Option<&Model>) -> Option<Model> {
        self.view_of(object, self.whole.clone()).model(recorded)
    }

    /// For states between a table's rows: the model that made them, or else the scenario's forces.
    pub fn ephemeris_dynamics(&self, recorded: Option<&Model>) -> Option<Dynamics> {
        let own = || self.has_forces().then(|| self.forces_and_bodies(None));
        recorded.map(|model| self.narrowed(model)).or_else(own).map(Dynamics::new)
    }

    /// A `recorded` model, for the objects in focus.
    pub fn narrowed(&self, recorded: &Model) -> Model {
        Model {
            forces: recorded.forces.clone(),
            maneuvers: self.in_focus(Some(&recorded.maneuvers)),
            bodies: self.in_focus(Some(&recorded.bodies)),
        }
    }

    /// As [`Self::model`], with two-body gravity if neither has forces.
    pub fn model_or_two_body(&self, recorded: Option<&Model>) -> Model {
        self.read(&[Section::Maneuvers]);
        let objects = self.objects_in_focus().iter();
        let mut maneuvers = self.in_focus(recorded.map(|model| &model.maneuvers));
        maneuvers
            .extend(objects.filter_map(|(name, own)| Some((name.clone(), own.maneuvers.clone()?))));
        maneuvers.retain(|_, burns| !burns.is_empty());
        Model { maneuvers, ..self.forces_and_bodies(recorded) }
    }

    fn forces_and_bodies(&self, recorded: Option<&Model>) -> Model {
        let (forces, objects) =
            (&self.read(&[Section::Forces, Section::Bodies]).forces, self.objects_in_focus());
        let forces = forces.as_ref().or(recorded.map(|model| &model.forces));
        let mut bodies = self.in_focus(recorded.map(|model| &model.bodies));
        bodies.extend(
            objects.iter().filter_map(|(name, own)| Some((name.clone(), own.body.clone()?))),
        );
        Model { forces: forces.cloned().unwrap_or_default(), bodies, ..Model::default() }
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
