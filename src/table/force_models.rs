//! An archive's `force_model` column. A large part that several rows have is stored once, in the
//! metadata, and each of them holds `{"shared": HASH}` in its place.

use std::collections::{BTreeMap, HashMap};

use arrow_array::StringArray;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{file::Fallible, metadata::Shared};
use crate::dynamics::{GravitySize, model::Model};

const REFERENCE: &str = "shared";
/// A smaller shape is not worth a reference.
const LEAST_SHARED_BYTES: usize = 4096;
/// Beyond this, parts are set aside even if one row has each, since a column holds at most 2 GiB.
const MOST_INLINE_BYTES: usize = 256 << 20;

fn hash(text: &str) -> String {
    blake3::hash(text.as_bytes()).to_string()
}

/// The places of a model's gravity field and of its shapes.
fn parts_of(model: &mut Value) -> Vec<&mut Value> {
    let sections = model.as_object_mut().into_iter().flatten();
    let parts = sections.flat_map(|(key, section)| match key.as_str() {
        "forces" => Vec::from_iter(section.get_mut("gravity")),
        "bodies" => {
            let bodies = section.as_object_mut().into_iter().flat_map(|all| all.values_mut());
            bodies.filter_map(|body| body.get_mut("shape")).collect()
        }
        _ => Vec::new(),
    });
    parts.collect()
}

fn reference_in(part: &Value) -> Option<&str> {
    part.get(REFERENCE)?.as_str()
}

struct Part {
    value: Value,
    bytes: usize,
    rows: usize,
}

#[derive(Default)]
struct Writer<'a> {
    parts: BTreeMap<String, Part>,
    /// With their hashes, so that each is serialised once.
    fields: Vec<(&'a GravitySize, String)>,
}

impl<'a> Writer<'a> {
    fn set_aside(&mut self, value: Value) -> String {
        let text = value.to_string();
        let key = hash(&text);
        self.parts.entry(key.clone()).or_insert(Part { value, bytes: text.len(), rows: 0 });
        key
    }

    /// A model with references for all of its large parts.
    fn outline(&mut self, model: &'a Model) -> Value {
        let (gravity, mut light) = (&model.forces.gravity, model.clone());
        light.forces.gravity.field = None;
        let mut outline = json!(light);
        if gravity.field.is_some() {
            let known =
                self.fields.iter().find(|(known, _)| *known == gravity).map(|one| one.1.clone());
            let key = known.unwrap_or_else(|| {
                let key = self.set_aside(json!(gravity));
                self.fields.push((gravity, key.clone()));
                key
            });
            outline["forces"]["gravity"] = json!({ REFERENCE: key });
        }
        for part in parts_of(&mut outline) {
            if part.to_string().len() >= LEAST_SHARED_BYTES {
                *part = json!({ REFERENCE: self.set_aside(part.take()) });
            }
            if let Some(known) = reference_in(part).and_then(|key| self.parts.get_mut(key)) {
                known.rows += 1;
            }
        }
        outline
    }
}

/// The column, and the parts that it refers to.
pub fn to_column<'a>(models: impl Iterator<Item = Option<&'a Model>>) -> (StringArray, Shared) {
    let mut writer = Writer::default();
    let texts = Vec::from_iter(models.map(|model| Some(writer.outline(model?).to_string())));
    let (mut shared, mut lone, mut inline_bytes) = (Shared::new(), HashMap::new(), 0);
    for (key, part) in writer.parts {
        if part.rows > 1 || inline_bytes + part.bytes > MOST_INLINE_BYTES {
            shared.insert(key, part.value);
        } else {
            inline_bytes += part.bytes;
            lone.insert(key, part.value);
        }
    }
    let with_lone_parts = |text: String| {
        let Some(mut model) = (!lone.is_empty()).then(|| text.parse::<Value>().ok()).flatten()
        else {
            return text;
        };
        for part in parts_of(&mut model) {
            if let Some(whole) = reference_in(part).and_then(|key| lone.get(key)) {
                *part = whole.clone();
            }
        }
        model.to_string()
    };
    (texts.into_iter().map(|text| text.map(with_lone_parts)).collect(), shared)
}

/// What a cell says.
#[derive(Clone)]
pub struct Recorded {
    pub model: Model,
    /// Another tool may have copied the rows without the metadata. The model then has two-body
    /// gravity in place of its field, or a body with no shape.
    pub has_lost_field: bool,
    pub has_lost_shape: bool,
}

/// Reads the cells of one table, whose rows then share one gravity field in memory too.
pub struct Reader<'a> {
    shared: Option<&'a Shared>,
    /// The parts that have been checked against their hashes.
    checked: HashMap<String, &'a Value>,
    fields: HashMap<String, GravitySize>,
    last: Option<(&'a str, Recorded)>,
}

impl<'a> Reader<'a> {
    pub fn new(shared: Option<&'a Shared>) -> Self {
        Self { shared, checked: HashMap::new(), fields: HashMap::new(), last: None }
    }

    pub fn read(&mut self, text: &'a str) -> Fallible<Recorded> {
        if let Some((_, last)) = self.last.as_ref().filter(|last| last.0 == text) {
            return Ok(last.clone());
        }
        let mut recorded = match text.contains(REFERENCE) {
            true => self.with_parts(text.parse()?)?,
            false => Recorded {
                model: serde_json::from_str(text)?,
                has_lost_field: false,
                has_lost_shape: false,
            },
        };
        if let Some((_, last)) = &self.last
            && last.model.forces.gravity == recorded.model.forces.gravity
        {
            recorded.model.forces.gravity = last.model.forces.gravity.clone();
        }
        Ok(self.last.insert((text, recorded)).1.clone())
    }

    /// `None` if it has been lost.
    fn part(&mut self, key: &str) -> Fallible<Option<&'a Value>> {
        if !self.checked.contains_key(key)
            && let Some(part) = self.shared.and_then(|shared| shared.get(key))
        {
            if hash(&part.to_string()) != key {
                return Err("a part that the metadata holds is damaged".into());
            }
            self.checked.insert(key.to_owned(), part);
        }
        Ok(self.checked.get(key).copied())
    }

    fn field(&mut self, key: &str) -> Fallible<Option<GravitySize>> {
        if !self.fields.contains_key(key)
            && let Some(part) = self.part(key)?
        {
            self.fields.insert(key.to_owned(), GravitySize::deserialize(part)?);
        }
        Ok(self.fields.get(key).cloned())
    }

    fn with_parts(&mut self, mut outline: Value) -> Fallible<Recorded> {
        let (mut gravity, mut has_lost_field, mut has_lost_shape) = (None, false, false);
        if let Some(place) = outline.pointer_mut("/forces/gravity")
            && let Some(key) = reference_in(place)
        {
            gravity = self.field(key)?;
            (has_lost_field, *place) = (gravity.is_none(), json!(GravitySize::default()));
        }
        for place in parts_of(&mut outline) {
            if let Some(key) = reference_in(place) {
                *place = self.part(key)?.cloned().unwrap_or_default();
                has_lost_shape |= place.is_null();
            }
        }
        let mut model: Model = serde_json::from_value(outline)?;
        model.forces.gravity = gravity.unwrap_or(model.forces.gravity);
        Ok(Recorded { model, has_lost_field, has_lost_shape })
    }
}
