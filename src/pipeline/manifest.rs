//! The manifest file: stages as keys and values, one for each case of a `foreach`.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    num::NonZeroU32,
    ops::Range,
    path::{Path, PathBuf},
};

use schemars::JsonSchema;
use serde::Deserialize;
use toml::{Spanned, Value};

use super::{
    commands,
    variables::{Case, Variables, scalar},
};
use crate::{
    error::{Error, Result},
    format::{toml_file::explain, toml_layers::Layers},
    stage::{
        common::STRICT,
        keys::{flag_for, key_of},
    },
    table::paths::{display_name, identity},
    words::{quote, suggest},
};

type Section = BTreeMap<Spanned<String>, Spanned<Value>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    /// Read by [`Layers`].
    #[serde(default, rename = "include")]
    _include: Vec<String>,
    /// Each of these three is for every stage that has none of its own.
    strict: Option<Spanned<Value>>,
    config: Option<Spanned<Value>>,
    foreach: Option<Spanned<Value>>,
    /// Goes with `config`, and comes before a stage's own.
    set: Option<Spanned<Value>>,
    /// For each stage, as far as it gives none of its own.
    #[serde(default)]
    resources: Resources,
    #[serde(default)]
    targets: BTreeMap<Spanned<String>, Spanned<Value>>,
    #[serde(default)]
    vars: BTreeMap<String, Spanned<Value>>,
    #[serde(default)]
    stages: BTreeMap<Spanned<String>, Section>,
}

/// What an emitted workflow asks of a cluster for one stage.
#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table such as { threads = 8, memory_mb = 16000 }")]
pub struct Resources {
    pub threads: Option<NonZeroU32>,
    pub memory_mb: Option<NonZeroU32>,
}

pub struct Manifest {
    pub file: Layers,
    /// Absolute.
    pub folder: PathBuf,
    /// The folder of outputs that the user has named, by its identity.
    pub out: PathBuf,
    /// In the order of the file.
    pub stages: Vec<Declaration>,
    /// By name, the stages that each stands for.
    pub targets: BTreeMap<String, Vec<String>>,
}

pub struct Declaration {
    /// Under `foreach`, with a slash and the case's key.
    pub name: String,
    pub span: Range<usize>,
    pub command: Setting,
    pub settings: Vec<Setting>,
    pub resources: Resources,
}

impl Declaration {
    /// Of the setting with this key, or else of the stage's name.
    pub fn span_of(&self, key: Option<&str>) -> Range<usize> {
        let has_key = |setting: &&Setting| {
            let command = commands::find(&self.command.values[0]);
            command.and_then(|command| flag_for(command.flags, &setting.key)).ok().map(key_of)
                == key
        };
        self.settings
            .iter()
            .find(has_key)
            .filter(|_| key.is_some())
            .map_or(&self.span, |setting| &setting.span)
            .clone()
    }
}

/// The stage that a case is of.
pub fn stage_of(name: &str) -> &str {
    name.split_once('/').map_or(name, |parts| parts.0)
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

impl Manifest {
    /// Suggests a stage, a case if the `name` looks like one, or one of the `others`.
    pub fn no_stage(&self, name: &str, others: &[&str]) -> Error {
        let cases = self.stages.iter().map(|stage| stage.name.as_str());
        let mut known = others.to_vec();
        known.extend(cases.map(|case| if name.contains('/') { case } else { stage_of(case) }));
        known.dedup();
        no_stage(name, known.into_iter())
    }
}

fn no_stage<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Error {
    Error::input(
        format!("there is no stage {}", quote(name)),
        suggest(name, &Vec::from_iter(known)),
    )
}

struct Reader<'a> {
    file: &'a Layers,
    keys: &'a Keys,
    variables: Variables,
    /// By stage.
    cases: HashMap<&'a str, Vec<Case>>,
}

/// For one stage: by each stage that it reads, the cases of that, by the values that the two share.
type Agreements<'a> = HashMap<String, HashMap<Vec<&'a str>, Vec<&'a Case>>>;

/// The values in `case` of the variables that the `other` has too, in the order of their names.
fn shared_values<'a>(case: &'a Case, other: &Case) -> Vec<&'a str> {
    let shared = case.key.iter().filter(|(name, _)| other.key.iter().any(|own| own.0 == *name));
    BTreeMap::from_iter(shared.map(|(name, value)| (name, value.as_str()))).into_values().collect()
}

impl Manifest {
    /// `overrides` replace the values of variables. Patterns keep out of `out`.
    pub fn load(path: &Path, overrides: &[(String, String)], out: &Path) -> Result<Self> {
        let file = Layers::read(path)?;
        let keys: Keys = file.parse(|_, _| (), |_| ())?;
        let mut variables = Variables::new(out);
        for (name, value) in &keys.vars {
            variables
                .declare(name, value.get_ref(), file.folder(&value.span()))
                .map_err(|error| file.locate(value.span(), error))?;
        }
        for (name, value) in overrides {
            variables
                .replace(name, value)
                .map_err(|error| error.at("--set").at(display_name(path)))?;
        }
        for (name, value) in &keys.vars {
            variables.expand(name).map_err(|error| file.locate(value.span(), error))?;
        }
        let mut cases = HashMap::new();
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
            let (mut taken, mut agreements) = (HashSet::new(), Agreements::new());
            for case in &reader.cases[name.get_ref().as_str()] {
                let stage = reader.declaration(name, section, case, &mut agreements)?;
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
        let targets = keys
            .targets
            .iter()
            .map(|(name, listed)| Ok((name.get_ref().clone(), reader.target(name, listed)?)));
        let (targets, folder) =
            (targets.collect::<Result<_>>()?, path.parent().unwrap_or(path).join("."));
        Ok(Self {
            file,
            folder: std::path::absolute(&folder).unwrap_or(folder),
            out: identity(out),
            stages,
            targets,
        })
    }
}

impl Reader<'_> {
    fn target(&self, name: &Spanned<String>, listed: &Spanned<Value>) -> Result<Vec<String>> {
        if self.cases.contains_key(name.get_ref().as_str()) {
            let error = Error::input("a stage has this name already", "rename the target");
            return Err(self.file.locate(name.span(), error));
        }
        let check = |stage: String| match self.cases.contains_key(stage.as_str()) {
            true => Ok(stage),
            false => {
                Err(no_stage(&stage, self.keys.stages.keys().map(|name| name.get_ref().as_str())))
            }
        };
        let stages =
            texts(listed.get_ref()).and_then(|names| names.into_iter().map(check).collect());
        stages.map_err(|error| self.file.locate(listed.span(), error))
    }

    fn resources(&self, section: &Section) -> Result<Resources> {
        let read = |value: &Spanned<Value>| {
            let own = value.get_ref().clone().try_into::<Resources>();
            own.map_err(|error| self.file.locate(value.span(), explain(error.message())))
        };
        let (own, shared) = (
            section.get("resources").map(read).transpose()?.unwrap_or_default(),
            self.keys.resources,
        );
        Ok(Resources {
            threads: own.threads.or(shared.threads),
            memory_mb: own.memory_mb.or(shared.memory_mb),
        })
    }

    fn declaration<'a>(
        &'a self,
        name: &Spanned<String>,
        section: &Section,
        case: &'a Case,
        agreements: &mut Agreements<'a>,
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
            .chain((!section.contains_key(STRICT)).then_some((STRICT, &self.keys.strict)))
            .filter_map(|(key, value)| Some((key, value.as_ref()?.span(), value.as_ref()?)));
        let own = section.iter().map(|(key, value)| (key.get_ref().as_str(), key.span(), value));
        let settings = shared
            .chain(own)
            .filter(|(key, ..)| !["foreach", "resources"].contains(key))
            .map(|(key, span, value)| {
                let values = self
                    .values(value.get_ref(), case, agreements)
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
        let resources = self.resources(section)?;
        Ok(Declaration {
            name: case.name(name.get_ref()),
            span: name.span(),
            command,
            settings,
            resources,
        })
    }

    /// `@stage` becomes each case of that stage that agrees with this one.
    fn values<'a>(
        &'a self,
        value: &Value,
        case: &'a Case,
        agreements: &mut Agreements<'a>,
    ) -> Result<Vec<String>> {
        let mut values = Vec::new();
        for text in texts(value)? {
            let text = self.variables.substitute(&text, case)?;
            let (reference, second) = text.split_at(text.find('.').unwrap_or(text.len()));
            let Some(cases) = reference.strip_prefix('@').and_then(|stage| self.cases.get(stage))
            else {
                values.push(text);
                continue;
            };
            let by_values = agreements.entry(reference.to_owned()).or_insert_with(|| {
                let mut by_values = HashMap::<_, Vec<_>>::new();
                for other in cases {
                    by_values.entry(shared_values(other, case)).or_default().push(other);
                }
                by_values
            });
            let agreeing = by_values.get(&shared_values(case, &cases[0])).into_iter().flatten();
            values.extend(agreeing.map(|other| other.name(reference) + second));
        }
        Ok(values)
    }
}
