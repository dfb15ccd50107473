//! The manifest file: stages as keys and values, one for each case of a `foreach`.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
    path::Path,
};

use serde::Deserialize;
use toml::{Spanned, Value};

use super::variables::{Case, Variables, scalar};
use crate::{
    error::{Error, Result, quote},
    format::toml_layers::Layers,
    table::file::display_name,
};

type Section = BTreeMap<Spanned<String>, Spanned<Value>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    /// Read by [`Layers`].
    #[serde(default, rename = "include")]
    _include: Vec<String>,
    /// Each of these two is for every stage that has none of its own.
    config: Option<Spanned<Value>>,
    foreach: Option<Spanned<Value>>,
    /// Goes with `config`, and comes before a stage's own.
    set: Option<Spanned<Value>>,
    #[serde(default)]
    vars: BTreeMap<String, Spanned<Value>>,
    #[serde(default)]
    stages: BTreeMap<Spanned<String>, Section>,
}

pub struct Manifest {
    pub file: Layers,
    /// In the order of the file.
    pub stages: Vec<Declaration>,
}

pub struct Declaration {
    /// Under `foreach`, with a slash and the case's key.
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

fn texts(value: &Value) -> Result<Vec<String>> {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().map(scalar).collect()
}

struct Reader<'a> {
    file: &'a Layers,
    keys: &'a Keys,
    variables: Variables,
    /// By stage.
    cases: BTreeMap<&'a str, Vec<Case>>,
}

impl Manifest {
    /// `overrides` replace the values of variables.
    pub fn load(path: &Path, overrides: &[(String, String)]) -> Result<Self> {
        let file = Layers::read(path)?;
        let keys: Keys = file.parse(|_, _| (), |_| ())?;
        let mut variables = Variables::default();
        for (name, value) in &keys.vars {
            variables
                .declare(name, value.get_ref())
                .map_err(|error| file.locate(value.span(), error))?;
        }
        for (name, value) in overrides {
            variables
                .replace(name, value)
                .map_err(|error| error.at("--set").at(display_name(path)))?;
        }
        let mut cases = BTreeMap::new();
        for (name, section) in &keys.stages {
            let own = match section.get("foreach").or(keys.foreach.as_ref()) {
                Some(looped) => (texts(looped.get_ref()).and_then(|names| variables.cases(&names)))
                    .map_err(|error| file.locate(looped.span(), error))?,
                None => variables.cases(&[])?,
            };
            cases.insert(name.get_ref().as_str(), own);
        }
        let (reader, mut stages) =
            (Reader { file: &file, keys: &keys, variables, cases }, Vec::new());
        for (name, section) in &keys.stages {
            let mut taken = BTreeSet::new();
            for case in &reader.cases[name.get_ref().as_str()] {
                let stage = reader.declaration(name, section, case)?;
                if !taken.insert(stage.name.clone()) {
                    let cause = format!("two cases are both named {}", quote(&stage.name));
                    return Err(
                        file.locate(name.span(), Error::input(cause, "make their values differ"))
                    );
                }
                stages.push(stage);
            }
        }
        if stages.is_empty() {
            return Err(Error::input("the manifest has no stages", "add a [stages.NAME] section")
                .at(display_name(path)));
        }
        stages.sort_by_key(|stage| stage.span.start);
        Ok(Self { file, stages })
    }
}

impl Reader<'_> {
    fn declaration(
        &self,
        name: &Spanned<String>,
        section: &Section,
        case: &Case,
    ) -> Result<Declaration> {
        let refuse =
            |cause: &str, remedy: &str| self.file.locate(name.span(), Error::input(cause, remedy));
        // The name becomes a file's, and a dot separates it from a second output's.
        if name.get_ref().is_empty()
            || name.get_ref().contains(|c: char| !c.is_alphanumeric() && c != '-' && c != '_')
        {
            return Err(refuse("this cannot be a stage's name", "use letters, digits, - and _"));
        }
        let has_config = section.contains_key("config") || section.contains_key("c");
        let shared = [("set", &self.keys.set), ("config", &self.keys.config)];
        let shared = shared
            .into_iter()
            .filter(|_| !has_config)
            .filter_map(|(key, value)| Some((key, value.as_ref()?.span(), value.as_ref()?)));
        let own = section.iter().map(|(key, value)| (key.get_ref().as_str(), key.span(), value));
        let settings =
            shared.chain(own).filter(|(key, ..)| *key != "foreach").map(|(key, span, value)| {
                let values = self
                    .values(value.get_ref(), case)
                    .map_err(|error| self.file.locate(span.clone(), error))?;
                Ok(Setting { key: key.to_owned(), values, span })
            });
        let mut settings: Vec<Setting> = settings.collect::<Result<_>>()?;
        let command = settings
            .iter()
            .position(|setting| setting.key == "command" && setting.values.len() == 1);
        let command = settings.remove(command.ok_or_else(|| {
            refuse("the stage has no `command`", "add one, such as command = \"estimate\"")
        })?);
        Ok(Declaration { name: case.name(name.get_ref()), span: name.span(), command, settings })
    }

    /// `@stage` becomes each case of that stage that agrees with this one.
    fn values(&self, value: &Value, case: &Case) -> Result<Vec<String>> {
        let mut values = Vec::new();
        for text in texts(value)? {
            let text = self.variables.substitute(&text, case)?;
            let (reference, second) = text.split_at(text.find('.').unwrap_or(text.len()));
            let Some(cases) = reference.strip_prefix('@').and_then(|stage| self.cases.get(stage))
            else {
                values.push(text);
                continue;
            };
            let agrees = |other: &&Case| {
                other.key.iter().all(|(name, value)| {
                    case.key.iter().all(|own| own.0 != *name || own.1 == *value)
                })
            };
            values.extend(cases.iter().filter(agrees).map(|other| other.name(reference) + second));
        }
        Ok(values)
    }
}
