//! `--object`, `--sensor` and `--shard`.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
    path::PathBuf,
    str::FromStr,
};

use crate::{
    error::{Error, Result},
    scenario::Scenario,
    table::{
        Table,
        index::object_names,
        paths::{display_name, is_pipe},
        reader::Reader,
    },
    words::{count, quote, suggest},
};

/// One of several shares of the objects, counted from 1.
#[derive(Clone, Copy)]
pub struct Shard {
    number: usize,
    of: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let parts = text.split_once('/');
        let shard = parts.and_then(|(number, of)| {
            Some(Self { number: number.parse().ok()?, of: of.parse().ok()? })
        });
        shard
            .filter(|shard| (1..=shard.of).contains(&shard.number))
            .ok_or("write K/N with K from 1 to N, such as 3/8")
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.of)
    }
}

impl Shard {
    /// The names are dealt out in order, so that objects of one kind, which have like names and
    /// like costs, spread evenly.
    pub fn objects(self, inputs: &[PathBuf], scenario: &Scenario) -> Result<Vec<String>> {
        const REMEDY: &str = "give --shard to a stage that reads a file with an `object` column";
        let mut names =
            BTreeSet::from_iter(scenario.objects.keys().filter(|_| inputs.is_empty()).cloned());
        for path in inputs {
            if is_pipe(path) || path.exists() && !path.is_file() {
                return Err(Error::input("a pipe or a folder cannot be divided", REMEDY)
                    .at(display_name(path)));
            }
            names.extend(object_names(&Reader::open(path)?)?);
        }
        if names.len() < self.of {
            let cause = format!("{} cannot make {} shards", count(names.len(), "object"), self.of);
            return Err(Error::input(
                cause,
                if names.is_empty() { REMEDY } else { "ask for fewer" },
            ));
        }
        Ok(names.into_iter().skip(self.number - 1).step_by(self.of).collect())
    }
}

/// Refuses a name that was asked for and is not among those `present`.
pub fn check_selection(column: &str, asked: &[String], present: &[&str]) -> Result<()> {
    match asked.iter().find(|name| !present.contains(&name.as_str())) {
        Some(name) => Err(Error::input(
            format!("there is no {column} {}", quote(name)),
            suggest(name, present),
        )),
        None => Ok(()),
    }
}

/// The selected rows of each table that has any. Every name asked for must be in some table.
pub fn select(mut tables: Vec<Table>, selections: &[(&str, &[String])]) -> Result<Vec<Table>> {
    for &(column, asked) in selections.iter().filter(|(_, asked)| !asked.is_empty()) {
        let files = tables.iter().map(Table::name).collect::<Vec<_>>().join(", ");
        let present =
            tables.iter().map(|table| table.distinct(column)).collect::<Result<Vec<_>>>()?.concat();
        check_selection(column, asked, &present.iter().map(String::as_str).collect::<Vec<_>>())
            .map_err(|error| error.at(files))?;
        tables =
            tables.into_iter().map(|table| table.select(column, asked)).collect::<Result<_>>()?;
        tables.retain(|table| table.rows() > 0);
    }
    Ok(tables)
}

/// The scenario's objects or sensors that are asked for, or all of them.
pub fn chosen<'s, T>(
    items: &'s BTreeMap<String, T>,
    (noun, asked): (&str, &[String]),
    scenario: &Scenario,
) -> Result<Vec<&'s T>> {
    if items.is_empty() {
        return Err(Error::input(format!("there is no [[{noun}]]"), "add one").at(&scenario.name));
    }
    let present: Vec<_> = items.keys().map(String::as_str).collect();
    check_selection(noun, asked, &present).map_err(|error| error.at(&scenario.name))?;
    Ok(items
        .iter()
        .filter(|(name, _)| asked.is_empty() || asked.contains(name))
        .map(|(_, item)| item)
        .collect())
}
