//! What a scenario says, with no trace of how it was written. Stages record it, and rerun by it.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    sync::OnceLock,
};

use serde_json::{Value, json};

use super::{attitude::Stance, bank, keys::Keys, object::Object, sensor};
use crate::{dynamics::relative::Moment, format::toml_layers::Layers};

/// The keys that have an entry for each object.
const BY_OBJECT: [&str; 3] = ["object", "body", "maneuvers"];
/// A table records the entries of so many objects, and of more only their count and their hash.
const MOST_RECORDED_OBJECTS: usize = 100;

/// The value of a top-level key.
pub struct Fingerprint {
    pub value: Value,
    hash: OnceLock<String>,
    /// In a list of objects, the place of each.
    places: OnceLock<HashMap<String, usize>>,
}

fn hash(value: &Value) -> String {
    blake3::hash(value.to_string().as_bytes()).to_string()
}

impl Fingerprint {
    pub fn hash(&self) -> &str {
        self.hash.get_or_init(|| hash(&self.value))
    }

    /// What a table records of the `key`, if it concerns only some `objects`.
    pub(super) fn recorded(&self, key: &str, objects: Option<&BTreeSet<String>>) -> Value {
        if !BY_OBJECT.contains(&key) {
            return self.value.clone();
        }
        let own = objects.map(|objects| self.entries_of(objects));
        let value = own.as_ref().unwrap_or(&self.value);
        match value.as_array().map(Vec::len).or(value.as_object().map(|map| map.len())) {
            Some(count) if count > MOST_RECORDED_OBJECTS => {
                let blake3 = own.as_ref().map_or_else(|| self.hash().to_owned(), hash);
                json!({ "count": count, "blake3": blake3 })
            }
            _ => value.clone(),
        }
    }

    fn entries_of(&self, objects: &BTreeSet<String>) -> Value {
        let Some(list) = self.value.as_array() else {
            let entry = |name: &String| Some((name.clone(), self.value.get(name)?.clone()));
            return Value::Object(objects.iter().filter_map(entry).collect());
        };
        let places = self.places.get_or_init(|| {
            let names = list.iter().map(|entry| entry["name"].as_str().unwrap_or_default().into());
            names.zip(0..).collect()
        });
        let places = BTreeSet::from_iter(objects.iter().filter_map(|name| places.get(name)));
        places.into_iter().map(|&place| list[place].clone()).collect()
    }
}

/// Every key with its default filled in, and the files that they name by their content.
pub fn of_all(
    keys: &Keys,
    objects: &BTreeMap<String, Object>,
    hill: Option<Moment>,
    layers: &Layers,
    file_hashes: impl IntoIterator<Item = (&'static str, Value)>,
) -> BTreeMap<String, Fingerprint> {
    let mut resolved = json!(keys);
    let bodies = objects.iter().filter_map(|(name, object)| {
        let stance = object.stance.as_ref().map(Stance::fingerprint);
        Some((name.clone(), hash(&json!((object.body.as_ref()?, stance))).into()))
    });
    resolved["body"] = Value::Object(bodies.collect());
    let burns = objects.iter().filter_map(|(name, own)| Some((name, own.maneuvers.as_ref()?)));
    resolved["maneuvers"] = json!(BTreeMap::from_iter(burns));
    if let Some(Moment { epoch, frame }) = hill {
        resolved["hill"]["origin"] = json!((epoch, frame.origin.to_array()));
    }
    if let Some(terms) = resolved.pointer_mut("/forces/gravity/field/coefficients") {
        *terms = hash(terms).into();
    }
    resolved["bank_files"] = bank::file_hashes(&keys.bank, layers).into();
    resolved["looks"] = sensor::take_looks(&mut resolved["sensor"]);
    file_hashes.into_iter().for_each(|(key, hash)| resolved[key] = hash);
    let fingerprint = |value: &mut Value| Fingerprint {
        value: value.take(),
        hash: OnceLock::new(),
        places: OnceLock::new(),
    };
    let each = resolved.as_object_mut().into_iter().flatten();
    each.map(|(key, value)| (key.clone(), fingerprint(value))).collect()
}
