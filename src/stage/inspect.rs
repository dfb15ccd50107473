//! `inspect`: what a table holds and where it came from.

use std::path::PathBuf;

use clap::ValueHint;
use serde::Serialize;

use super::{Context, Kinds, Stage};
use crate::{error::Result, report::inspection::Inspection, table::metadata::Kind};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// Any table
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    input: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Stage for Args {
    const NAME: &str = "inspect";
    const READS: Kinds = &[("input", &Kind::ALL)];
    const PRINTS: bool = true;

    fn text_extension(&self) -> Option<&'static str> {
        Some(if self.json { "json" } else { "txt" })
    }

    fn input(&self) -> &[PathBuf] {
        std::slice::from_ref(&self.input)
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let table = context.read_any(&self.input).and_then(|table| context.selected(table))?;
        let inspection = Inspection::of(&table)?;
        let text = if self.json {
            format!("{:#}\n", serde_json::json!(inspection))
        } else {
            inspection.to_string()
        };
        context.write_text(|sink| Ok(sink.write_all(text.as_bytes())?)).map(drop)
    }
}
