//! The scenario file: forces, objects, sensors and filter settings.

mod completion;
pub mod object;
mod orbit;
mod prior;
mod sensor;

use std::{collections::BTreeMap, path::Path};

use serde::{Deserialize, Serialize};
use toml::Spanned;

use self::{
    object::{Object, ObjectKeys},
    sensor::SensorKeys,
};
use crate::{
    astro::{almanac::Almanac, epoch::Epoch},
    belief::Belief,
    bounded::{Finite, Positive},
    dynamics::{
        Dynamics,
        model::{Forces, Model},
    },
    error::{Error, Result, quote, suggest},
    filter,
    format::toml_file::TomlFile,
    sensor::Sensor,
};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    epoch: Option<Epoch>,
    #[serde(default)]
    duration_s: Finite,
    step_s: Option<Positive>,
    forces: Option<Forces>,
    #[serde(default)]
    object: Vec<Spanned<ObjectKeys>>,
    #[serde(default)]
    sensor: Vec<Spanned<SensorKeys>>,
    #[serde(default)]
    filter: filter::Settings,
}

#[derive(Default)]
pub struct Scenario {
    /// Names the file in messages.
    pub name: String,
    pub epoch: Option<Epoch>,
    pub duration_s: f64,
    pub step_s: Option<f64>,
    pub forces: Option<Forces>,
    pub objects: BTreeMap<String, Object>,
    pub sensors: BTreeMap<String, Sensor>,
    pub filter: filter::Settings,
    /// Every key with its default filled in, and no trace of comments or layout.
    resolved: serde_json::Value,
}

impl Scenario {
    pub fn load(path: &Path) -> Result<Self> {
        let file = TomlFile::read(path)?;
        let keys: Keys = file.parse()?;
        Ok(Self {
            objects: by_name(&file, &keys.object, |object| {
                (&object.name, object.resolve(keys.epoch))
            })?,
            sensors: by_name(&file, &keys.sensor, |sensor| {
                (&sensor.name, sensor.resolve(keys.epoch))
            })?,
            resolved: serde_json::json!(keys),
            name: file.name,
            epoch: keys.epoch,
            duration_s: keys.duration_s.0,
            step_s: keys.step_s.map(|step_s| step_s.0),
            forces: keys.forces,
            filter: keys.filter,
        })
    }

    /// The top-level keys that a stage reads, for its provenance and for deciding when it reruns.
    pub fn sections(&self, keys: &[&str]) -> serde_json::Value {
        let present =
            keys.iter().filter_map(|&key| Some((key.to_owned(), self.resolved.get(key)?.clone())));
        serde_json::Value::Object(present.collect())
    }

    /// The scenario's forces, or else those that a table `recorded`. The same goes for each
    /// object's burns.
    pub fn model(&self, recorded: Option<&Model>) -> Option<Model> {
        let forces = self.forces.as_ref().or(recorded.map(|model| &model.forces))?;
        Some(self.model_with(forces.clone(), recorded))
    }

    /// For states between a table's rows: the model that made them, or else the scenario's forces.
    pub fn ephemeris_dynamics(&self, recorded: Option<&Model>) -> Option<Dynamics> {
        let own = || Some(Model { forces: self.forces.clone()?, ..Model::default() });
        recorded.cloned().or_else(own).map(Dynamics::new)
    }

    pub fn model_with(&self, forces: Forces, recorded: Option<&Model>) -> Model {
        let mut maneuvers = recorded.map(|model| model.maneuvers.clone()).unwrap_or_default();
        maneuvers.extend(
            self.objects
                .iter()
                .filter_map(|(name, object)| Some((name.clone(), object.maneuvers.clone()?))),
        );
        maneuvers.retain(|_, burns| !burns.is_empty());
        Model { forces, maneuvers }
    }

    /// The objects that have a state, as points sorted by name.
    pub fn starts(&self, almanac: &Almanac) -> Result<Vec<Belief>> {
        let objects = self.objects.values().filter(|object| object.orbit.is_some());
        objects.map(|object| object.start(almanac).map_err(|error| error.at(&self.name))).collect()
    }

    pub fn sensor(&self, name: &str) -> Result<&Sensor> {
        self.sensors.get(name).ok_or_else(|| {
            let known: Vec<_> = self.sensors.keys().map(String::as_str).collect();
            let choice = if known.is_empty() {
                String::new()
            } else {
                format!(", or rename it: {}", suggest(name, &known))
            };
            let cause = format!(
                "unknown sensor {}: {} has no [[sensor]] of that name",
                quote(name),
                self.name
            );
            Error::input(cause, format!("add one, with its site and sigma{choice}"))
        })
    }
}

fn by_name<K, T>(
    file: &TomlFile,
    sections: &[Spanned<K>],
    resolve: impl Fn(&K) -> (&String, Result<T>),
) -> Result<BTreeMap<String, T>> {
    let mut resolved = BTreeMap::new();
    for section in sections {
        let (name, item) = resolve(section.get_ref());
        let locate = |error: Error| file.locate(section.span(), error.at(quote(name)));
        if name.trim().is_empty() {
            return Err(
                file.locate(section.span(), Error::input("`name` is empty", "give it a name"))
            );
        }
        if resolved.insert(name.clone(), item.map_err(locate)?).is_some() {
            return Err(locate(Error::input("this name is used twice", "rename or remove one")));
        }
    }
    Ok(resolved)
}
