//! The tables that a report shows.

use std::collections::HashMap;

use super::{
    Study,
    subset::{Selections, select},
};
use crate::{error::Result, report::page::Exhibit, table::Table, words::count};

/// The selected rows of each table, in the order given. Each table comes with its name on the page
/// and its hash. One that is given twice is shown once.
pub fn exhibits(
    inputs: Vec<(Table, String, String)>,
    selections: Selections,
    study: Study,
) -> Result<Vec<Exhibit>> {
    let (mut tables, mut labels) = (Vec::new(), HashMap::new());
    for (table, name, hash) in inputs {
        if labels.insert(table.name().to_owned(), (name, hash)).is_none() {
            tables.push(table);
        }
    }
    let exhibit = |table: Table| {
        let (name, hash) = labels[table.name()].clone();
        Exhibit::new(name, hash, table)
    };
    let order = Vec::from_iter(tables.iter().map(|table| table.name().to_owned()));
    let mut selected = tables;
    for selection in selections {
        // A table that has no sensors is shown whole.
        let is_known = selected.iter().any(|table| table.has(selection.0));
        let (mut others, own): (Vec<_>, _) =
            selected.into_iter().partition(|table| is_known && !table.has(selection.0));
        others.extend(select(own, &[selection])?);
        selected = others;
    }
    selected.sort_by_cached_key(|table| order.iter().position(|name| name == table.name()));
    if selected.len() < labels.len() {
        study.warn(format!(
            "left out {} with none of the rows asked for",
            count(labels.len() - selected.len(), "table")
        ));
    }
    selected.into_iter().map(exhibit).collect()
}
