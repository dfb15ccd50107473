//! A manifest's variables, and the cases that `foreach` makes of them.

use std::collections::BTreeMap;

use toml::Value;

use crate::error::{Error, Result, quote, suggest};

const MOST_CASES: usize = 1_000_000;

/// One value of a variable: its text, and the fields that `{variable.field}` names.
#[derive(Clone)]
struct Item {
    text: String,
    fields: Vec<(String, String)>,
}

#[derive(Clone)]
enum Variable {
    One(Item),
    Many(Vec<Item>),
}

#[derive(Default)]
pub struct Variables(BTreeMap<String, Variable>);

/// The values of the variables in one run of a stage.
#[derive(Clone, Default)]
pub struct Case {
    /// The variables that differ between the stage's runs, with their values in this one.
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
        Self { text, fields: Vec::new() }
    }

    fn of(value: &Value) -> Result<Self> {
        let Value::Table(table) = value else { return scalar(value).map(Self::plain) };
        let name = table
            .get("name")
            .ok_or_else(|| Error::input("a table among the values has no `name`", "give it one"))?;
        let fields = table.iter().map(|(key, value)| Ok((key.clone(), scalar(value)?)));
        Ok(Self { text: scalar(name)?, fields: fields.collect::<Result<_>>()? })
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
    pub fn declare(&mut self, name: &str, value: &Value) -> Result<()> {
        let variable = match value {
            Value::Array(items) => {
                Variable::Many(items.iter().map(Item::of).collect::<Result<_>>()?)
            }
            other => Variable::of_text(scalar(other)?),
        };
        self.0.insert(name.to_owned(), variable);
        Ok(())
    }

    fn get(&self, name: &str) -> Result<&Variable> {
        self.0.get(name).ok_or_else(|| unknown(name, self.0.keys()))
    }

    /// The name of one of a list's values picks that.
    pub fn replace(&mut self, name: &str, text: &str) -> Result<()> {
        if let Ok(list @ Value::Array(_)) = text.parse() {
            self.get(name)?;
            return self.declare(name, &list);
        }
        let listed = match self.get(name)? {
            Variable::Many(items) => items.iter().find(|item| item.text == text).cloned(),
            Variable::One(_) => None,
        };
        self.0.insert(
            name.to_owned(),
            listed.map_or_else(|| Variable::of_text(text.into()), Variable::One),
        );
        Ok(())
    }

    /// Every combination of the values of these variables. `{case}` counts them, in digits of one width.
    pub fn cases(&self, looped: &[String]) -> Result<Vec<Case>> {
        let mut common = Case::default();
        for (name, variable) in &self.0 {
            if let Variable::One(item) = variable {
                common.set(name, item);
            }
        }
        let mut cases = vec![common];
        for name in looped {
            let Variable::Many(items) = self.get(name)? else { continue };
            check_keys(items, cases.len()).map_err(|error| error.at(quote(name)))?;
            let with = |case: &Case, item: &Item| {
                let mut case = case.clone();
                case.set(name, item);
                case.key.push((name.clone(), item.text.clone()));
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
        match self.0.contains_key(variable) && !case.values.contains_key(variable) {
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
        if values.is_empty() { stage.to_owned() } else { format!("{stage}/{}", values.join("-")) }
    }
}

/// The values become the names of files.
fn check_keys(items: &[Item], cases_so_far: usize) -> Result<()> {
    if !(1..=MOST_CASES).contains(&(items.len() * cases_so_far)) {
        return Err(Error::input(
            "it leaves no case to run, or too many",
            format!("give from 1 to {MOST_CASES}"),
        ));
    }
    let is_plain = |text: &str| {
        !text.is_empty()
            && !text.starts_with('.')
            && text.chars().all(|c| c.is_alphanumeric() || "-_.+".contains(c))
    };
    items.iter().find(|item| !is_plain(&item.text)).map_or(Ok(()), |item| {
        let remedy =
            "use letters, digits and - _ . +, or a table such as { name = \"a\", value = \"...\" }";
        Err(Error::input(format!("the value {} cannot name a file", quote(&item.text)), remedy))
    })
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
        let mut variables = Variables::default();
        variables.declare("a", &"{b}".into()).unwrap();
        variables.declare("b", &"é".into()).unwrap();
        let case = &variables.cases(&[]).unwrap()[0];
        assert_eq!(variables.substitute("{a}-{b} {{a}}", case).unwrap(), "{b}-é {a}");
        assert!(["{c}", "{a", "a}"].iter().all(|text| variables.substitute(text, case).is_err()));
    }
}
