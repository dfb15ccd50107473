//! A manifest's variables, and the cases that `foreach` makes of them.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use toml::Value;

use super::glob;
use crate::{
    error::{Error, Result},
    memory,
    words::{count, quote, suggest},
};

const MOST_CASES: usize = 1_000_000;
/// The least that a case takes once it has been planned.
const PLAN_BYTES_PER_CASE: usize = 2000;

/// One value of a variable.
#[derive(Clone)]
struct Item {
    text: String,
    /// Of its case. Only a file's differs from its text.
    name: String,
    /// What `{variable.field}` stands for.
    fields: Vec<(String, String)>,
}

enum Variable {
    One(Item),
    Many(Vec<Item>),
    /// A pattern with its folder. It is expanded once `--set` has had its say.
    Files(String, PathBuf),
}

pub struct Variables {
    by_name: BTreeMap<String, Variable>,
    /// Patterns keep out of it.
    out: PathBuf,
}

/// The values of the variables in one run of a stage.
#[derive(Clone, Default)]
pub struct Case {
    /// The variables that differ between the stage's runs, with the names of their values in this
    /// one.
    pub key: Vec<(String, String)>,
    values: BTreeMap<String, String>,
}

pub fn scalar(value: &Value) -> Result<String> {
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

impl Item {
    fn plain(text: String) -> Self {
        Self { name: text.clone(), text, fields: Vec::new() }
    }

    fn of(value: &Value) -> Result<Self> {
        let Value::Table(table) = value else { return scalar(value).map(Self::plain) };
        let name = table
            .get("name")
            .ok_or_else(|| Error::input("a table among the values has no `name`", "give it one"))?;
        let fields = table.iter().map(|(key, value)| Ok((key.clone(), scalar(value)?)));
        Ok(Self { fields: fields.collect::<Result<_>>()?, ..Self::plain(scalar(name)?) })
    }

    fn of_files(pattern: &str, folder: &Path, out: &Path) -> Result<Vec<Self>> {
        let item = |glob::Match { path, name }| Self {
            text: path,
            fields: vec![("name".into(), name.clone())],
            name,
        };
        Ok(glob::find(folder, pattern, out)?.into_iter().map(item).collect())
    }
}

impl Variable {
    /// Whole numbers such as 1..50 include both ends.
    fn of_text(text: String) -> Self {
        let ends = text.split_once("..").and_then(|(first, last)| {
            Some((first.parse::<u64>().ok()?, last.parse::<u64>().ok()?))
        });
        match ends {
            Some((first, last)) => Self::Many(
                (first..=last)
                    .take(MOST_CASES + 1)
                    .map(|number| Item::plain(number.to_string()))
                    .collect(),
            ),
            None => Self::One(Item::plain(text)),
        }
    }
}

impl Variables {
    pub fn new(out: &Path) -> Self {
        Self { by_name: BTreeMap::new(), out: out.into() }
    }

    /// A pattern is relative to `folder`.
    pub fn declare(&mut self, name: &str, value: &Value, folder: &Path) -> Result<()> {
        let variable = match value {
            Value::Array(items) => {
                Variable::Many(items.iter().map(Item::of).collect::<Result<_>>()?)
            }
            Value::Table(keys) => match keys.get("glob").and_then(Value::as_str) {
                Some(pattern) if keys.len() == 1 => Variable::Files(pattern.into(), folder.into()),
                _ => {
                    let remedy =
                        "write { glob = \"nights/*.tdm\" } for files, or put the table in a list";
                    return Err(Error::input("this table is no variable", remedy));
                }
            },
            other => Variable::of_text(scalar(other)?),
        };
        self.by_name.insert(name.to_owned(), variable);
        Ok(())
    }

    /// Finds the files of a pattern.
    pub fn expand(&mut self, name: &str) -> Result<()> {
        if let Variable::Files(pattern, folder) = self.get(name)? {
            self.by_name.insert(
                name.to_owned(),
                Variable::Many(Item::of_files(pattern, folder, &self.out)?),
            );
        }
        Ok(())
    }

    fn get(&self, name: &str) -> Result<&Variable> {
        self.by_name.get(name).ok_or_else(|| unknown(name, self.by_name.keys()))
    }

    /// The name of one of a list's values picks that. A pattern is replaced by patterns.
    pub fn replace(&mut self, name: &str, text: &str) -> Result<()> {
        let variable = match (self.get(name)?, text.parse()) {
            (Variable::Files(_, folder), parsed) => {
                let patterns = match parsed {
                    Ok(Value::Array(list)) => list.iter().map(scalar).collect::<Result<_>>()?,
                    _ => vec![text.to_owned()],
                };
                let files =
                    patterns.iter().map(|pattern| Item::of_files(pattern, folder, &self.out));
                Variable::Many(files.collect::<Result<Vec<_>>>()?.concat())
            }
            (_, Ok(list @ Value::Array(_))) => return self.declare(name, &list, Path::new(".")),

            (Variable::Many(items), _)
                if let Some(item) = items.iter().find(|item| item.name == text) =>
            {
                Variable::One(item.clone())
            }
            _ => Variable::of_text(text.into()),
        };
        self.by_name.insert(name.to_owned(), variable);
        Ok(())
    }

    /// Every combination of the values of these variables. `{case}` counts them, in digits of one
    /// width.
    pub fn cases(&self, looped: &[String]) -> Result<Vec<Case>> {
        let mut common = Case::default();
        for (name, variable) in &self.by_name {
            if let Variable::One(item) = variable {
                common.set(name, item);
            }
        }
        let (mut lists, mut total) = (Vec::new(), 1);
        for (index, name) in looped.iter().enumerate() {
            if looped[..index].contains(name) {
                return Err(Error::input(format!("{} is listed twice", quote(name)), "remove one"));
            }
            let Variable::Many(items) = self.get(name)? else { continue };
            total *= items.len();
            if !(1..=MOST_CASES).contains(&total) {
                let cause = format!("{} leaves no case to run, or too many", quote(name));
                return Err(Error::input(cause, format!("give from 1 to {MOST_CASES}")));
            }
            lists.push((name, items));
        }
        memory::check(total * PLAN_BYTES_PER_CASE, &count(total, "case"), "split the sweep")?;
        let mut cases = vec![common];
        for (name, items) in lists {
            let with = |case: &Case, item: &Item| {
                let mut case = case.clone();
                case.set(name, item);
                case.key.push((name.clone(), item.name.clone()));
                case
            };
            cases = cases
                .iter()
                .flat_map(|case| items.iter().map(move |item| with(case, item)))
                .collect();
        }
        let width = (cases.len() - 1).to_string().len();
        for (index, case) in cases.iter_mut().enumerate() {
            case.values.entry("case".into()).or_insert(format!("{index:0width$}"));
        }
        Ok(cases)
    }

    /// Replaces each `{name}`. A doubled brace stands for itself.
    pub fn substitute(&self, text: &str, case: &Case) -> Result<String> {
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
                done += case.values.get(name).ok_or_else(|| self.absent(name, case))?;
                rest = after;
            } else {
                let remedy = "write {name} for a variable, and {{ or }} for a brace";
                return Err(Error::input("a brace has no partner", remedy));
            }
        }
        Ok(done + rest)
    }

    fn absent(&self, name: &str, case: &Case) -> Error {
        let variable = name.split('.').next().unwrap_or(name);
        match self.by_name.contains_key(variable) && !case.values.contains_key(variable) {
            true => Error::input(
                format!("{} has several values", quote(variable)),
                "list it in the stage's `foreach`",
            ),
            false => unknown(name, case.values.keys().filter(|known| *known != "case")),
        }
    }
}

impl Case {
    fn set(&mut self, name: &str, item: &Item) {
        self.values.insert(name.to_owned(), item.text.clone());
        self.values.extend(
            item.fields.iter().map(|(field, value)| (format!("{name}.{field}"), value.clone())),
        );
    }

    /// Of this run of the stage, and of its files.
    pub fn name(&self, stage: &str) -> String {
        let values = Vec::from_iter(self.key.iter().map(|(_, value)| value.as_str()));
        if values.is_empty() {
            stage.to_owned()
        } else {
            format!("{stage}/{}", file_name(&values.join("-")))
        }
    }
}

/// With `_` for what some system does not allow in a name, or reads as a pattern, or would hide.
fn file_name(text: &str) -> String {
    let name = text.replace(|c: char| c.is_control() || r#"/\:*?"<>|[]{}"#.contains(c), "_");
    if name.is_empty() || name.starts_with('.') { format!("_{name}") } else { name }
}

fn unknown<'a>(name: &str, known: impl Iterator<Item = &'a String>) -> Error {
    let known = Vec::from_iter(known.map(String::as_str));
    let remedy =
        if known.is_empty() { "declare it under [vars]".into() } else { suggest(name, &known) };
    Error::input(format!("unknown variable {}", quote(name)), remedy)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_are_replaced_once_and_doubled_braces_stay() {
        let mut variables = Variables::new(Path::new("out"));
        variables.declare("a", &"{b}".into(), Path::new(".")).unwrap();
        variables.declare("b", &"é".into(), Path::new(".")).unwrap();
        let case = &variables.cases(&[]).unwrap()[0];
        assert_eq!(variables.substitute("{a}-{b} {{a}}", case).unwrap(), "{b}-é {a}");
        assert!(["{c}", "{a", "a}"].iter().all(|text| variables.substitute(text, case).is_err()));
    }
}
