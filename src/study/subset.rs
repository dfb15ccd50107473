//! The objects and sensors that a command is asked to keep to.

use std::collections::{BTreeMap, BTreeSet};

pub use crate::table::index::Selections;
use crate::{
    error::{Error, Result},
    scenario::Scenario,
    table::index::{Index, of_objects},
    words::{quote, suggest},
};

/// Refuses a name that was asked for and is not among those `present`.
pub fn check_selection(column: &str, asked: &[String], present: &[&str]) -> Result<()> {
    let known = BTreeSet::from_iter(present.iter().copied());
    match asked.iter().find(|name| !known.contains(name.as_str())) {
        Some(name) => Err(Error::input(
            format!("there is no {column} {}", quote(name)),
            suggest(name, present),
        )),
        None => Ok(()),
    }
}

/// Refuses a name of the `selections` that is in none of the tables, which have been selected by them.
pub fn check_found(tables: &[&Index], selections: Selections) -> Result<()> {
    let [(_, objects), (_, sensors)] = selections;
    let files = || Vec::from_iter(tables.iter().map(|table| table.header.name())).join(", ");
    // What there is to choose from is read only if it is needed.
    let reselected = |objects| -> Result<Vec<_>> {
        tables.iter().map(|table| table.reselected(of_objects(objects))).collect()
    };
    let is_found = |name: &String| tables.iter().any(|table| table.has_object(name));
    // A list of names goes on working after an earlier stage has left one of them out.
    let is_excused = |name: &String| {
        let mut earlier = tables.iter().filter_map(|table| table.header.metadata());
        earlier.any(|metadata| metadata.left_out.contains_key(name)) && objects.iter().any(is_found)
    };
    let missing =
        Vec::from_iter(objects.iter().filter(|name| !is_found(name) && !is_excused(name)).cloned());
    if !missing.is_empty() {
        let whole = reselected(&[])?;
        let present = Vec::from_iter(whole.iter().flat_map(Index::objects));
        check_selection("object", &missing, &present).map_err(|error| error.at(files()))?;
    }
    if !sensors.iter().all(|name| tables.iter().any(|table| table.sensors.contains(name))) {
        let whole = reselected(objects)?;
        let present = Vec::from_iter(whole.iter().flat_map(|one| &one.sensors).map(String::as_str));
        check_selection("sensor", sensors, &present).map_err(|error| error.at(files()))?;
    }
    Ok(())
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
    if asked.is_empty() {
        return Ok(items.values().collect());
    }
    if !asked.iter().all(|name| items.contains_key(name)) {
        let present = Vec::from_iter(items.keys().map(String::as_str));
        check_selection(noun, asked, &present).map_err(|error| error.at(scenario.name()))?;
    }
    Ok(BTreeSet::from_iter(asked).into_iter().filter_map(|name| items.get(name)).collect())
}
