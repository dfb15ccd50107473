//! The scenario file: forces, objects, sensors, the settings of filters and the bank of models.

mod alternatives;
mod attitude;
mod bank;
mod completion;
mod files;
mod fingerprint;
pub mod hill;
mod material;
pub mod object;
mod orbit;
mod prior;
mod sensor;
mod shape;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toml::{Spanned, de::DeValue};

pub use self::{alternatives::STATE_SPELLINGS, fingerprint::Section};
use self::{
    files::{Files, Named},
    object::{Object, ObjectKeys},
    orbit::Surroundings,
    sensor::SensorKeys,
};
use crate::{
    astro::{
        almanac::{Almanac, EarthModel},
        epoch::Epoch,
    },
    bank::{
        self as models,
        catalogue::{Group, Hypothesis},
    },
    belief::Belief,
    bounded::{Finite, Positive},
    dynamics::{
        Dynamics,
        model::{Forces, Model},
        relative::Moment,
    },
    error::{Error, Result},
    filter,
    format::toml_layers::{self, Layers},
    sensor::Sensor,
    table::paths::display_name,
    track,
    words::{quote, suggest},
};

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "orbitpipe scenario")]
pub struct Keys {
    /// Files that this one is laid over.
    #[serde(default, skip_serializing, rename = "include")]
    _include: Vec<String>,
    /// Where `truth` starts, and the epoch of a state that has none.
    epoch: Option<Epoch>,
    /// For `truth`. Negative runs backward.
    #[serde(default)]
    duration_s: Finite,
    /// Between the rows of `truth`.
    step_s: Option<Positive>,
    /// A force that is not listed is off.
    forces: Option<Forces>,
    /// The spacecraft that relative states and stereo cameras follow. Stages write states in its
    /// frame.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<hill::HillKeys>")]
    hill: Option<Spanned<hill::HillKeys>>,
    /// Files that list sites.
    #[serde(default, skip_serializing)]
    #[schemars(with = "Vec<String>")]
    sites: Vec<Named>,
    #[serde(default)]
    #[schemars(with = "Sections<ObjectKeys>")]
    object: Vec<Spanned<ObjectKeys>>,
    #[serde(default)]
    #[schemars(with = "Sections<SensorKeys>")]
    sensor: Vec<Spanned<SensorKeys>>,
    /// For `initiate`, `estimate`, `select` and `track`.
    #[serde(default)]
    filter: filter::Settings,
    /// How `track` counts objects, and finds new ones.
    #[serde(default)]
    track: track::Settings,
    /// How `select` weighs the bank.
    #[serde(default)]
    select: models::Settings,
    #[serde(default)]
    #[schemars(with = "Sections<bank::GroupKeys>")]
    bank: Vec<Spanned<bank::GroupKeys>>,
}

/// Sections with a `name` each, or a table that reaches into those of an included file by name.
#[derive(JsonSchema)]
#[schemars(untagged, inline)]
#[expect(dead_code, reason = "it only describes the file to editors")]
enum Sections<T> {
    List(Vec<T>),
    ByName(BTreeMap<String, serde_json::Map<String, serde_json::Value>>),
}

#[derive(Default)]
pub struct Scenario {
    /// Names the file in messages.
    pub name: String,
    pub epoch: Option<Epoch>,
    pub duration_s: f64,
    pub step_s: Option<f64>,
    pub forces: Option<Forces>,
    /// At the epoch of its orbit.
    pub hill: Option<Moment>,
    pub objects: BTreeMap<String, Object>,
    pub sensors: BTreeMap<String, Sensor>,
    /// The sites of its lists that have no section of their own.
    listed: BTreeMap<String, Sensor>,
    /// The day to which its own list of leap seconds is valid.
    pub leap_seconds_until: Option<Epoch>,
    pub filter: filter::Settings,
    pub track: track::Settings,
    pub select: models::Settings,
    pub bank: Vec<Group>,
    layers: Layers,
    /// Of the files that it names.
    warnings: Vec<String>,
    /// Every key with its default filled in, and no trace of comments or layout.
    resolved: BTreeMap<String, Section>,
}

impl Scenario {
    /// Each of the `overrides` is a dotted key and its value.
    pub fn load(path: &Path, overrides: &[(String, String)]) -> Result<Self> {
        let mut layers = Layers::read(path)?;
        for (key, value) in overrides {
            let is_toml = value.trim().parse::<toml::Value>().is_ok();
            let value =
                if is_toml { value.clone() } else { toml::Value::from(value.trim()).to_string() };
            layers.add_setting("--set", format!("{key} = {value}"), path.parent().unwrap_or(path));
        }
        Self::of(display_name(path), layers, None)
    }

    /// As one `object` is under some models of the bank, each with its group.
    pub fn variant(&self, object: &str, models: &[(&Group, &Hypothesis)]) -> Result<Self> {
        let mut layers = self.layers.clone();
        let line = |(key, value): &(String, String)| {
            let is_shared =
                ["forces.", "filter.", "sensor."].iter().any(|section| key.starts_with(section));
            let owner = if is_shared {
                String::new()
            } else {
                format!("object.{}.", toml::Value::from(object))
            };
            format!("{owner}{key} = {value}\n")
        };
        for (group, model) in models {
            layers.add_setting(&self.name, model.changes.iter().map(line).collect(), &group.folder);
        }
        let names = Vec::from_iter(models.iter().map(|(_, model)| model.name.as_str()));
        Self::of(self.name.clone(), layers, Some(object))
            .map_err(|error| error.at(format!("model {}", quote(&names.join("+")))))
    }

    /// With every object and the bank, or with `only` one object.
    fn of(name: String, layers: Layers, only: Option<&str>) -> Result<Self> {
        let mut force_files = Default::default();
        let mut keys: Keys = layers.parse(alternatives::make_room, |whole| {
            force_files = [
                &["forces", "gravity", "file"][..],
                &["forces", "earth_orientation"],
                &["forces", "leap_seconds"],
            ]
            .map(|keys| files::named(whole, keys));
            let Some(object) = only else { return };
            whole.remove("bank");
            if let Some(DeValue::Array(objects)) = whole.get_mut("object").map(Spanned::get_mut) {
                *objects = objects
                    .iter()
                    .filter(|one| toml_layers::name(one) == Some(object))
                    .cloned()
                    .collect();
            }
        })?;
        let mut files = Files::new(&layers);
        let leap_seconds_until = keys
            .forces
            .as_mut()
            .map(|forces| files.complete(forces, &force_files))
            .transpose()?
            .flatten();
        let sites = files.sites(&keys.sites)?;
        let mut surroundings = Surroundings {
            epoch: keys.epoch,
            almanac: almanac(keys.forces.as_ref()),
            hill: None,
            files,
        };
        let hill = keys.hill.as_ref().map(|section| {
            let found = section.get_ref().resolve(&mut keys.forces, &mut surroundings);
            found.map_err(|error| layers.locate(section.span(), error))
        });
        let hill = hill.transpose()?;
        surroundings.hill = hill;
        let objects = by_name(&layers, &keys.object, |object| {
            (&object.name, object.resolve(&mut surroundings, &layers))
        })?;
        let (sensors, listed) =
            sensor::resolve_all(&layers, &keys.sensor, &sites, &mut surroundings)?;
        let Files { warnings, hashes, .. } = surroundings.files;
        let resolved = fingerprint::sections(&keys, &objects, hill, &layers, hashes);
        Ok(Self {
            objects,
            sensors,
            listed,
            leap_seconds_until,
            warnings,
            bank: bank::resolve(&keys.bank, &layers)?,
            resolved,
            name,
            layers,
            epoch: keys.epoch,
            duration_s: keys.duration_s.0,
            step_s: keys.step_s.map(|step_s| step_s.0),
            forces: keys.forces,
            filter: keys.filter,
            hill,
            track: keys.track,
            select: keys.select,
        })
    }

    /// Of the files that it names.
    pub fn warnings(&self) -> BTreeSet<String> {
        self.objects
            .values()
            .flat_map(|object| &object.warnings)
            .chain(&self.warnings)
            .cloned()
            .collect()
    }

    /// For the frames of outside files, which follow the real Earth whatever the forces say.
    pub fn almanac(&self) -> Almanac {
        almanac(self.forces.as_ref())
    }

    /// Itself, those that it includes, and those that they name.
    pub fn files(&self) -> BTreeSet<PathBuf> {
        self.layers.files()
    }

    /// The scenario's forces, or else those that a table `recorded`. The same goes for each
    /// object's burns and body.
    pub fn model(&self, recorded: Option<&Model>) -> Option<Model> {
        (self.forces.is_some() || recorded.is_some()).then(|| self.model_or_two_body(recorded))
    }

    /// For states between a table's rows: the model that made them, or else the scenario's forces.
    pub fn ephemeris_dynamics(&self, recorded: Option<&Model>) -> Option<Dynamics> {
        let own = || Some(Model { maneuvers: BTreeMap::new(), ..self.model(None)? });
        recorded.cloned().or_else(own).map(Dynamics::new)
    }

    /// As [`Self::model`], with two-body gravity if neither has forces.
    pub fn model_or_two_body(&self, recorded: Option<&Model>) -> Model {
        let forces = self.forces.as_ref().or(recorded.map(|model| &model.forces));
        let forces = forces.cloned().unwrap_or_default();
        let mut maneuvers = recorded.map(|model| model.maneuvers.clone()).unwrap_or_default();
        maneuvers.extend(
            self.objects
                .iter()
                .filter_map(|(name, object)| Some((name.clone(), object.maneuvers.clone()?))),
        );
        maneuvers.retain(|_, burns| !burns.is_empty());
        let mut bodies = recorded.map(|model| model.bodies.clone()).unwrap_or_default();
        bodies.extend(
            self.objects
                .iter()
                .filter_map(|(name, object)| Some((name.clone(), object.body.clone()?))),
        );
        Model { forces, maneuvers, bodies }
    }

    /// The objects that have a state, as points sorted by name.
    pub fn starts(&self, almanac: &Almanac) -> Result<Vec<Belief>> {
        let objects = self.objects.values().filter(|object| object.orbit.is_some());
        objects.map(|object| object.start(almanac).map_err(|error| error.at(&self.name))).collect()
    }

    pub fn hill(&self) -> Result<Moment> {
        self.hill.ok_or_else(|| Error::input("it has no Hill frame", hill::REMEDY).at(&self.name))
    }

    pub fn sensor(&self, name: &str) -> Result<&Sensor> {
        self.sensors.get(name).or(self.listed.get(name)).ok_or_else(|| {
            let known: Vec<_> =
                self.sensors.keys().chain(self.listed.keys()).map(String::as_str).collect();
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
            Error::input(
                cause,
                format!("add one, with its site and sigma, or a list of `sites`{choice}"),
            )
        })
    }
}

fn almanac(forces: Option<&Forces>) -> Almanac {
    Almanac::with_series(EarthModel::Iers, forces.and_then(|forces| forces.orientation.clone()))
}

fn by_name<K, T>(
    file: &Layers,
    sections: &[Spanned<K>],
    mut resolve: impl FnMut(&K) -> (&String, Result<T>),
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
