//! The tables that a report shows.

use std::{collections::HashSet, sync::Arc};

use super::{
    Study,
    subset::{Selections, check_found},
};
use crate::{
    error::Result,
    report::page::Exhibit,
    table::{index::Index, reader::Reader},
    words::count,
};

/// The selected rows of each table, in the order given. Each table comes with its name on the page
/// and its hash. One that is given twice is shown once.
pub fn exhibits(
    inputs: Vec<(Arc<Reader>, String, String)>,
    selections: Selections,
    study: Study,
) -> Result<Vec<Exhibit>> {
    let (mut tables, mut seen) = (Vec::new(), HashSet::new());
    for (reader, name, hash) in inputs {
        let header = reader.header()?;
        if seen.insert(header.name().to_owned()) {
            // A table that has no sensors is shown whole.
            let own = selections
                .map(|(column, asked)| (column, if header.has(column) { asked } else { &[] }));
            let is_selected = own.iter().any(|(_, asked)| !asked.is_empty());
            tables.push((Index::of(reader, own)?, is_selected, name, hash));
        }
    }
    check_found(&Vec::from_iter(tables.iter().map(|table| &table.0)), selections)?;
    let empty =
        tables.extract_if(.., |(index, is_selected, ..)| *is_selected && index.rows() == 0).count();
    if empty > 0 {
        study.warn(format!("left out {} with none of the rows asked for", count(empty, "table")));
    }
    tables.into_iter().map(|(index, _, name, hash)| Exhibit::new(name, hash, index)).collect()
}
