//! `ingest`: outside files to observations or states.

use serde::Serialize;

use super::{
    context::Context,
    job::Stage,
    spec::{Files, Port, Spec},
};
use crate::{
    error::Result,
    format::{
        self,
        options::{As, Options},
    },
    scenario::Section,
    study::ingest::{Ingested, Ingestion},
    table::{
        metadata::Kind,
        paths::{display_name, identity},
    },
};

const INPUT: Port =
    Port::input(&[], "Files of observations or orbits, which may be gzipped, or folders of them")
        .shown_as("FILE")
        .many();
const OUTPUT: Port = Port::output(&[Kind::Observations, Kind::States]);

pub const SPEC: Spec = Spec {
    name: "ingest",
    about: "Read tracking files, orbit files and spreadsheets into a table",
    example: "night.tdm -o night.parquet",
    inputs: &[INPUT],
    outputs: &[OUTPUT],
    sections: &[Section::Iers],
    serial: true,
    ..Spec::USUAL
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    #[command(flatten)]
    #[serde(flatten)]
    options: Options,
}

impl Stage for Args {
    fn kinds(&self, port: &Port, files: &Files) -> &'static [Kind] {
        if port.key != OUTPUT.key {
            return port.kinds;
        }
        match self.options.kind.or_else(|| format::holds(&files.of(INPUT)[0], &self.options)) {
            Some(As::Observations) => &[Kind::Observations],
            Some(As::States) => &[Kind::States],
            None => port.kinds,
        }
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let (inputs, store) = (context.files.of(INPUT), context.store);
        let output = context.output_file().map(identity);
        let mut ingestion = Ingestion::new(&self.options, context.selections(), context.study)?;
        for input in inputs {
            let mut paths = store.inputs_at(input)?;
            // An earlier run may have left its output in the folder.
            paths.retain(|path| path == input || Some(identity(path)) != output);
            for path in &paths {
                context.protect(path);
                let hash =
                    ingestion.read(&display_name(path), store.source(path), path == input)?;
                hash.into_iter().for_each(|hash| context.record_input(hash));
            }
        }
        let names = Vec::from_iter(inputs.iter().map(|path| display_name(path))).join(", ");
        let Ingested { mut output, warnings, summary } = ingestion.finish(&names)?;
        context.write_merged(output.kind, &mut output.rows)?;
        context.study.warn_all(warnings.into_iter().chain(output.warnings()));
        context.summarise(summary);
        Ok(())
    }
}
