//! `report`: any tables on one HTML page.

use std::{
    collections::{HashMap, HashSet},
    path::{Path, PathBuf},
};

use serde::Serialize;
use serde_json::{Value, json};

use super::{
    context::Context,
    job::Stage,
    spec::{Files, Port, Spec},
};
use crate::{
    error::{Error, Result},
    report::page::Page,
    study::report::exhibits,
    table::{
        file::Container,
        metadata::Kind,
        paths::{display_name, identity, is_pipe},
    },
    words::count,
};

const INPUT: Port = Port::input(
    &Kind::ALL,
    "Any tables. An estimate beside its truth, or a cloud beside its archive or copy, is compared \
     with it",
)
.many();

pub const SPEC: Spec = Spec {
    name: "report",
    about: "Draw any tables on one HTML page, with the verdict first",
    example: "fit.parquet truth.parquet cloud.parquet archive.parquet -o report.html",
    inputs: &[INPUT],
    outputs: &[Port::output(&[]).finding()],
    ..Spec::USUAL
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// The page's heading
    #[arg(long, value_name = "TEXT", default_value = "orbitpipe report")]
    title: String,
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
    fn text_extension(&self) -> Option<&'static str> {
        Some("html")
    }

    /// The page shows the names, so a manifest must count them as a setting.
    fn settings_of_names(&self, files: &Files) -> Value {
        json!({ "names": names(files.of(INPUT)) })
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        if let Some(path) = context.output_file().filter(|path| Container::for_output(path).is_ok())
        {
            return Err(Error::input("a report is a page, not a table", "end its name with .html")
                .at(path.display()));
        }
        let paths = context.files.of(INPUT);
        let read = |(path, name): (&PathBuf, String)| {
            Ok((context.open_any(path)?, name, context.last_input_hash().to_owned()))
        };
        let tables = paths.iter().zip(names(paths)).map(read).collect::<Result<_>>()?;
        let mut exhibits = exhibits(tables, context.selections(), context.study)?;
        let page = Page::new(&self.title, &mut exhibits, &context.study.stream)?;
        let output = context.write_text(|sink| Ok(sink.write_all(page.html().as_bytes())?))?;
        context.summarise([
            page.headline(),
            format!("wrote a report of {} to {output}", count(exhibits.len(), "table")),
        ]);
        Ok(())
    }
}
