//! The `[[bank]]` sections: models as changes to the scenario.

use std::{collections::BTreeSet, num::NonZeroU16};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toml::{Spanned, Table, Value};

use crate::{
    bank::catalogue::{Group, Hypothesis, MOST_MODELS, NOMINAL},
    bounded::Finite,
    error::{Error, Result},
    format::{toml_file::explain, toml_layers::Layers},
    words::quote,
};

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct GroupKeys {
    name: String,
    /// Lists, of which every combination is a model.
    #[schemars(with = "Option<serde_json::Map<String, serde_json::Value>>")]
    grid: Option<Table>,
    #[schemars(with = "Option<Vec<serde_json::Map<String, serde_json::Value>>>")]
    models: Option<Vec<Table>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Range {
    from: Finite,
    to: Finite,
    count: NonZeroU16,
    #[serde(default)]
    log: bool,
}

/// The hashes of the files that models name, which are read only when a model is built.
pub fn file_hashes(sections: &[Spanned<GroupKeys>], layers: &Layers) -> Vec<String> {
    fn names<'a>(key: &str, value: &'a Value) -> Vec<&'a str> {
        match value {
            Value::String(name) if key == "file" || super::files::is_force_file(key) => {
                vec![name]
            }
            Value::Array(items) => items.iter().flat_map(|item| names(key, item)).collect(),
            Value::Table(table) => {
                table.iter().flat_map(|(key, value)| names(key, value)).collect()
            }
            _ => Vec::new(),
        }
    }
    let each = sections.iter().flat_map(|section| {
        let tables = section.get_ref().grid.iter().chain(section.get_ref().models.iter().flatten());
        let names = tables.flatten().flat_map(|(key, value)| names(key, value));
        names.map(|name| layers.named_file(&Spanned::new(section.span(), name)))
    });
    each.map(|path| blake3::hash(&std::fs::read(path).unwrap_or_default()).to_string()).collect()
}

/// A dotted key, and a value in TOML.
type Change = (String, String);

/// The values under `table` that are no tables, or are ranges, each with its dotted key.
fn leaves<'a>(prefix: &str, table: &'a Table) -> Vec<(String, &'a Value)> {
    let each = table.iter().flat_map(|(key, value)| {
        let is_bare =
            !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
        let key = if is_bare {
            format!("{prefix}{key}")
        } else {
            format!("{prefix}{}", Value::from(key.as_str()))
        };
        match value {
            Value::Table(inner) if !inner.is_empty() && !inner.contains_key("from") => {
                leaves(&format!("{key}."), inner)
            }
            _ => vec![(key, value)],
        }
    });
    each.collect()
}

fn choices(key: &str, value: &Value) -> Result<Vec<String>> {
    match value {
        Value::Array(items) if !items.is_empty() => {
            Ok(items.iter().map(Value::to_string).collect())
        }
        Value::Table(keys) if keys.contains_key("from") => {
            let range: Range = keys.clone().try_into().map_err(|error| explain(error.message()))?;
            let (from, to, count) = (range.from.0, range.to.0, range.count.get());
            if range.log && from * to <= 0.0 {
                return Err(Error::input(
                    "a `log` range reaches 0",
                    "give `from` and `to` one sign",
                ));
            }
            let value = |index: u16| {
                let part = f64::from(index) / f64::from(count - 1).max(1.0);
                let value = if range.log {
                    from * (to / from).powf(part)
                } else {
                    from + (to - from) * part
                };
                // Rounding keeps the names that people read short.
                let value: f64 = format!("{value:.11e}").parse().unwrap_or(value);
                format!("{value:?}").trim_end_matches(".0").to_owned()
            };
            Ok((0..count).map(value).collect())
        }
        _ => Err(Error::input(
            format!("{} in `grid` has no values to choose from", quote(key)),
            "give a list, or a range such as { from = 1, to = 8, count = 4, log = true }",
        )),
    }
}

impl GroupKeys {
    fn models(&self) -> Result<Vec<(Option<&str>, Vec<Change>)>> {
        let mut models = Vec::new();
        for table in self.models.iter().flatten() {
            let name = table.get("name").map(|name| {
                name.as_str()
                    .ok_or_else(|| Error::input("a model's `name` is not text", "quote it"))
            });
            let changes = leaves("", table).into_iter().filter(|(key, _)| key != "name");
            models.push((
                name.transpose()?,
                changes.map(|(key, value)| (key, value.to_string())).collect(),
            ));
        }
        let mut points = vec![Vec::new()];
        for (key, value) in self.grid.iter().flat_map(|grid| leaves("", grid)) {
            let values = choices(&key, value)?;
            if points.len() * values.len() > MOST_MODELS {
                let cause = format!("the grid has more than {MOST_MODELS} models");
                return Err(Error::input(cause, "use fewer values, and --refine"));
            }
            let extended = |point: &Vec<Change>| {
                Vec::from_iter(
                    values
                        .iter()
                        .map(|value| [&point[..], &[(key.clone(), value.clone())]].concat()),
                )
            };
            points = points.iter().flat_map(extended).collect();
        }
        models.extend(
            points.into_iter().filter(|point| !point.is_empty()).map(|point| (None, point)),
        );
        match models.is_empty() {
            true => Err(Error::input(
                "the group has no models",
                "give it a `grid`, or a list of `models`",
            )),
            false => Ok(models),
        }
    }
}

pub fn resolve(sections: &[Spanned<GroupKeys>], layers: &Layers) -> Result<Vec<Group>> {
    let mut groups = Vec::new();
    let [mut group_names, mut model_names] = [(); 2].map(|()| BTreeSet::from([NOMINAL.to_owned()]));
    for section in sections {
        let (keys, folder) = (section.get_ref(), layers.folder(&section.span()).to_owned());
        let locate = |error: Error| layers.locate(section.span(), error.at(quote(&keys.name)));
        let claim = |name: &str, taken: &mut BTreeSet<String>| {
            let is_free = !name.trim().is_empty() && taken.insert(name.to_owned());
            is_free.then_some(()).ok_or_else(|| {
                let remedy = "give each group and each model its own, other than `nominal`";
                locate(Error::input(format!("the name {} is empty, or taken", quote(name)), remedy))
            })
        };
        claim(&keys.name, &mut group_names)?;
        let mut models = Vec::new();
        for (name, changes) in keys.models().map_err(locate)? {
            let name = name.map_or(format!("{}-{}", keys.name, models.len() + 1), str::to_owned);
            claim(&name, &mut model_names)?;
            models.push(Hypothesis { name, changes });
        }
        groups.push(Group { name: keys.name.clone(), models, folder });
    }
    Ok(groups)
}
