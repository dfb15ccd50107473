//! Reading a scenario file, and the files that it names, into models.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
    sync::Arc,
};

use toml::{Spanned, de::DeValue};

use super::{
    alternatives, bank,
    files::{self, Files},
    fingerprint::{self, Fingerprint},
    keys::Keys,
    named::by_name,
    object::Object,
    orbit::Surroundings,
    section::Section,
    sensor,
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
    dynamics::{model::Forces, relative::Moment},
    error::Result,
    filter,
    format::{
        source::Source,
        toml_layers::{self, Layers},
    },
    sensor::Sensor,
    table::paths::display_name,
    track,
    words::quote,
};

/// A whole scenario. A stage sees it only through the sections that it declares.
#[derive(Default)]
pub struct Resolved {
    /// Names the file in messages.
    pub(super) name: String,
    pub(super) epoch: Option<Epoch>,
    pub(super) duration_s: f64,
    pub(super) step_s: Option<f64>,
    pub(super) forces: Option<Forces>,
    /// At the epoch of its orbit.
    pub(super) hill: Option<Moment>,
    pub(super) objects: BTreeMap<String, Arc<Object>>,
    pub(super) sensors: BTreeMap<String, Sensor>,
    /// The sites of its lists that have no section of their own.
    pub(super) listed: BTreeMap<String, Sensor>,
    /// The day to which its own list of leap seconds is valid.
    pub(super) leap_seconds_until: Option<Epoch>,
    pub(super) filter: filter::Settings,
    pub(super) track: track::Settings,
    pub(super) select: models::Settings,
    pub(super) bank: Vec<Group>,
    layers: Layers,
    /// Of the files that it names.
    pub(super) warnings: Vec<String>,
    /// Every key with its default filled in, and no trace of comments or layout.
    fingerprints: BTreeMap<String, Fingerprint>,
}

impl Resolved {
    /// From the `source` of the file at `path`. Each of the `overrides` is a dotted key and its value.
    pub fn load(path: &Path, source: Source, overrides: &[(String, String)]) -> Result<Self> {
        let mut layers = Layers::from_source(path, source)?;
        for (key, value) in overrides {
            let is_toml = value.trim().parse::<toml::Value>().is_ok();
            let value =
                if is_toml { value.clone() } else { toml::Value::from(value.trim()).to_string() };
            layers.add_setting("--set", format!("{key} = {value}"), path.parent().unwrap_or(path));
        }
        Self::of(display_name(path), layers, None)
    }

    /// As one `object` is under some models of the bank, each with its group.
    pub(super) fn variant(&self, object: &str, models: &[(&Group, &Hypothesis)]) -> Result<Self> {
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
            force_files = files::ForceFiles::named_in(whole);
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
        let fingerprints = fingerprint::of_all(&keys, &objects, hill, &layers, hashes);
        Ok(Self {
            objects: objects.into_iter().map(|(name, object)| (name, Arc::new(object))).collect(),
            sensors,
            listed,
            leap_seconds_until,
            warnings,
            bank: bank::resolve(&keys.bank, &layers)?,
            fingerprints,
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

    /// Itself, those that it includes, and those that they name.
    pub fn files(&self) -> BTreeSet<PathBuf> {
        self.layers.files()
    }

    /// What `--shard` divides when a stage reads no table.
    pub fn object_names(&self) -> impl Iterator<Item = &String> {
        self.objects.keys()
    }

    /// What these `sections` say, by the keys under which it is recorded.
    pub fn fingerprints(
        &self,
        sections: &'static [Section],
    ) -> impl Iterator<Item = (&'static str, &Fingerprint)> {
        let keys = sections.iter().flat_map(|section| section.keys());
        keys.filter_map(|&key| Some((key, self.fingerprints.get(key)?)))
    }
}

pub(super) fn almanac(forces: Option<&Forces>) -> Almanac {
    Almanac::with_series(EarthModel::Iers, forces.and_then(|forces| forces.orientation.clone()))
}
