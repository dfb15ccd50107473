//! The objects and sensors that a command is asked to keep to.

use std::collections::BTreeMap;

use crate::{
    error::{Error, Result},
    scenario::Scenario,
    table::Table,
    words::{quote, suggest},
};

/// The names that `--object` and `--sensor` ask for, each after its column.
pub type Selections<'a> = [(&'static str, &'a [String]); 2];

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
        return Err(Error::input(format!("there is no [[{noun}]]"), "add one").at(scenario.name()));
    }
    let present: Vec<_> = items.keys().map(String::as_str).collect();
    check_selection(noun, asked, &present).map_err(|error| error.at(scenario.name()))?;
    Ok(items
        .iter()
        .filter(|(name, _)| asked.is_empty() || asked.contains(name))
        .map(|(_, item)| item)
        .collect())
}
