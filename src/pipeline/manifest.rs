//! The manifest file: variables, and stages as keys and values.

use std::{collections::BTreeMap, ops::Range, path::Path};

use serde::Deserialize;
use toml::{Spanned, Value};

use crate::{
    error::{Error, Result, quote, suggest},
    format::toml_file::TomlFile,
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    config: Option<Spanned<Value>>,
    #[serde(default)]
    vars: BTreeMap<String, Spanned<Value>>,
    stages: BTreeMap<Spanned<String>, BTreeMap<Spanned<String>, Spanned<Value>>>,
}

pub struct Manifest {
    pub file: TomlFile,
    /// In the order of the file.
    pub stages: Vec<Declaration>,
}

pub struct Declaration {
    pub name: String,
    pub span: Range<usize>,
    pub command: Setting,
    pub settings: Vec<Setting>,
}

/// A key with its variables filled in. A list has several values.
#[derive(Clone)]
pub struct Setting {
    pub key: String,
    pub values: Vec<String>,
    pub span: Range<usize>,
}

impl Manifest {
    /// `overrides` replace the values of variables.
    pub fn load(path: &Path, overrides: &[(String, String)]) -> Result<Self> {
        let file = TomlFile::read(path)?;
        let keys: Keys = file.parse()?;
        let mut variables = BTreeMap::new();
        for (name, value) in &keys.vars {
            variables.insert(
                name.as_str(),
                scalar(value.get_ref()).map_err(|error| file.locate(value.span(), error))?,
            );
        }
        for (name, value) in overrides {
            lookup(&variables, name).map_err(|error| error.at("--set").at(&file.name))?;
            variables.insert(name, value.clone());
        }
        let setting = |key: &str, span: Range<usize>, value: &Value| {
            let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            let values: Result<_> =
                items.iter().map(|item| substitute(&scalar(item)?, &variables)).collect();
            Ok(Setting {
                key: key.to_owned(),
                values: values.map_err(|error| file.locate(span.clone(), error))?,
                span,
            })
        };
        let config = keys
            .config
            .map(|value| setting("config", value.span(), value.get_ref()))
            .transpose()?;
        let mut stages = Vec::new();
        for (name, table) in &keys.stages {
            let refuse =
                |cause: &str, remedy: &str| file.locate(name.span(), Error::input(cause, remedy));
            // The name becomes a file's, and a dot separates it from a second output's.
            if name.get_ref().is_empty()
                || name.get_ref().contains(|c: char| !c.is_alphanumeric() && c != '-' && c != '_')
            {
                return Err(refuse(
                    "this cannot be a stage's name",
                    "use letters, digits, - and _",
                ));
            }
            let settings = table
                .iter()
                .map(|(key, value)| setting(key.get_ref(), key.span(), value.get_ref()));
            let mut settings: Vec<Setting> = settings.collect::<Result<_>>()?;
            let command = settings
                .iter()
                .position(|setting| setting.key == "command" && setting.values.len() == 1);
            let command = settings.remove(command.ok_or_else(|| {
                refuse("the stage has no `command`", "add one, such as command = \"estimate\"")
            })?);
            if !settings.iter().any(|setting| setting.key == "config" || setting.key == "c") {
                settings.extend(config.clone());
            }
            stages.push(Declaration {
                name: name.get_ref().clone(),
                span: name.span(),
                command,
                settings,
            });
        }
        if stages.is_empty() {
            return Err(Error::input("the manifest has no stages", "add a [stages.NAME] section")
                .at(&file.name));
        }
        stages.sort_by_key(|stage| stage.span.start);
        Ok(Self { file, stages })
    }
}

fn scalar(value: &Value) -> Result<String> {
    match value {
        Value::String(text) => Ok(text.clone()),
        Value::Datetime(time) => Ok(time.to_string()),
        Value::Array(_) | Value::Table(_) => Err(Error::input(
            "a list or table cannot stand here",
            "use text, a number, a time, true or false",
        )),
        other => Ok(other.to_string()),
    }
}

fn lookup<'a>(variables: &'a BTreeMap<&str, String>, name: &str) -> Result<&'a String> {
    variables.get(name).ok_or_else(|| {
        let known: Vec<_> = variables.keys().copied().collect();
        let remedy =
            if known.is_empty() { "declare it under [vars]".into() } else { suggest(name, &known) };
        Error::input(format!("unknown variable {}", quote(name)), remedy)
    })
}

/// Replaces each `{name}`. A doubled brace stands for itself.
fn substitute(text: &str, variables: &BTreeMap<&str, String>) -> Result<String> {
    let (mut done, mut rest) = (String::new(), text);
    while let Some(brace) = rest.find(['{', '}']) {
        done += &rest[..brace];
        rest = &rest[brace..];
        if rest.starts_with("{{") || rest.starts_with("}}") {
            done += &rest[..1];
            rest = &rest[2..];
        } else if let Some((name, after)) =
            rest.strip_prefix('{').and_then(|rest| rest.split_once('}'))
        {
            done += lookup(variables, name)?;
            rest = after;
        } else {
            return Err(Error::input(
                "a brace has no partner",
                "write {name} for a variable, and {{ or }} for a brace",
            ));
        }
    }
    Ok(done + rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_are_replaced_once_and_doubled_braces_stay() {
        let variables = BTreeMap::from([("a", "{b}".to_owned()), ("b", "é".to_owned())]);
        assert_eq!(substitute("{a}-{b} {{a}}", &variables).unwrap(), "{b}-é {a}");
        assert!(["{c}", "{a", "a}"].iter().all(|text| substitute(text, &variables).is_err()));
    }
}
