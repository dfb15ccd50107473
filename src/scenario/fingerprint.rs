//! What a scenario says, with no trace of how it was written. Stages record it, and rerun by it.

use std::{collections::BTreeMap, sync::OnceLock};

use serde_json::{Value, json};

use super::{attitude::Stance, bank, keys::Keys, object::Object, sensor};
use crate::{dynamics::relative::Moment, format::toml_layers::Layers};

/// The value of a top-level key.
pub struct Fingerprint {
    pub value: Value,
    hash: OnceLock<String>,
}

fn hash(value: &Value) -> String {
    blake3::hash(value.to_string().as_bytes()).to_string()
}

impl Fingerprint {
    pub fn hash(&self) -> &str {
        self.hash.get_or_init(|| hash(&self.value))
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
    resolved["bank_files"] = bank::file_hashes(&keys.bank, layers).into();
    resolved["looks"] = sensor::take_looks(&mut resolved["sensor"]);
    file_hashes.into_iter().for_each(|(key, hash)| resolved[key] = hash);
    let fingerprint =
        |value: &mut Value| Fingerprint { value: value.take(), hash: OnceLock::new() };
    let each = resolved.as_object_mut().into_iter().flatten();
    each.map(|(key, value)| (key.clone(), fingerprint(value))).collect()
}
