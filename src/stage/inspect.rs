//! `inspect`: what a table holds and where it came from.

use serde::Serialize;

use super::{
    context::Context,
    job::Stage,
    spec::{Port, Spec},
};
use crate::{error::Result, report::inspection::Inspection, table::metadata::Kind};

const INPUT: Port = Port::input(&Kind::ALL, "Any table");

pub const SPEC: Spec = Spec {
    name: "inspect",
    about: "Print what a table holds and where it came from",
    example: "archive.parquet",
    inputs: &[INPUT],
    outputs: &[Port::output(&[])],
    prints: true,
    serial: true,
    ..Spec::USUAL
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Stage for Args {
    fn text_extension(&self) -> Option<&'static str> {
        Some(if self.json { "json" } else { "txt" })
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let input = context.open_selected(&context.files.of(INPUT)[0])?;
        let inspection = Inspection::of(&input)?;
        let text = if self.json {
            format!("{:#}\n", serde_json::json!(inspection))
        } else {
            inspection.to_string()
        };
        context.write_text(|sink| Ok(sink.write_all(text.as_bytes())?)).map(drop)
    }
}
