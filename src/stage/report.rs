//! `report`: any tables on one HTML page.

use std::{
    collections::{HashMap, HashSet},
    path::{Path, PathBuf},
};

use clap::ValueHint;
use serde::{Serialize, Serializer};

use super::{Context, Kinds, Stage, subset::select};
use crate::{
    error::{Error, Result},
    report::page::{Exhibit, Page},
    table::{
        Table,
        file::Container,
        metadata::Kind,
        paths::{display_name, identity, is_pipe},
    },
    words::count,
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// Any tables. An estimate beside its truth, or a cloud beside its archive or copy, is compared
    /// with it
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath, required = true)]
    #[serde(rename = "names", serialize_with = "serialize_names")]
    input: Vec<PathBuf>,
    /// The page's heading
    #[arg(long, value_name = "TEXT", default_value = "orbitpipe report")]
    title: String,
}

/// The page shows them, so a manifest must count them as a setting.
fn serialize_names<S: Serializer>(
    paths: &[PathBuf],
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    names(paths).serialize(serializer)
}

/// The shortest end of each path that tells it from the others, so that the page does not depend on
/// the folder.
fn names(paths: &[PathBuf]) -> Vec<String> {
    let whole = |path: &PathBuf| match is_pipe(path) {
        true => display_name(path).into(),
        false => std::path::absolute(path).unwrap_or_else(|_| identity(path)),
    };
    let paths = Vec::from_iter(paths.iter().map(whole));
    fn ends(path: &Path) -> impl Iterator<Item = &Path> {
        path.ancestors().skip(1).filter_map(|folder| path.strip_prefix(folder).ok())
    }
    let mut sharers = HashMap::<_, usize>::new();
    for path in HashSet::<_>::from_iter(&paths) {
        ends(path).for_each(|end| *sharers.entry(end).or_default() += 1);
    }
    let name = |path: &PathBuf| {
        ends(path).find(|end| sharers[end] == 1).unwrap_or(path).display().to_string()
    };
    paths.iter().map(name).collect()
}

impl Stage for Args {
    const NAME: &str = "report";
    const READS: Kinds = &[("input", &Kind::ALL)];

    fn text_extension(&self) -> Option<&'static str> {
        Some("html")
    }

    fn input(&self) -> &[PathBuf] {
        &self.input
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        if let Some(path) =
            context.output().filter(|path| !is_pipe(path) && Container::for_output(path).is_ok())
        {
            return Err(Error::input("a report is a page, not a table", "end its name with .html")
                .at(path.display()));
        }
        let (mut tables, mut labels) = (Vec::new(), HashMap::new());
        for (path, name) in self.input.iter().zip(names(&self.input)) {
            let (table, hash) = (context.read_any(path)?, context.last_input_hash().to_owned());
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
        for selection in context.selections() {
            // A table that has no sensors is shown whole.
            let is_known = selected.iter().any(|table| table.has(selection.0));
            let (mut others, own): (Vec<_>, _) =
                selected.into_iter().partition(|table| is_known && !table.has(selection.0));
            others.extend(select(own, &[selection])?);
            selected = others;
        }
        selected.sort_by_cached_key(|table| order.iter().position(|name| name == table.name()));
        if selected.len() < labels.len() {
            context.console.warn(format!(
                "left out {} with none of the rows asked for",
                count(labels.len() - selected.len(), "table")
            ));
        }
        let exhibits = selected.into_iter().map(exhibit).collect::<Result<Vec<_>>>()?;
        let page = Page::new(&self.title, &exhibits, &context.stream)?;
        let output = context.write_text(|sink| Ok(sink.write_all(page.html().as_bytes())?))?;
        context.summarise([
            page.headline(),
            format!("wrote a report of {} to {output}", count(exhibits.len(), "table")),
        ]);
        Ok(())
    }
}
