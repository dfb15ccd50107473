//! `score`: a result against the truth or against another PDF, or the summary of many.

use std::collections::HashSet;

use serde::Serialize;

use super::{
    context::Context,
    job::Stage,
    spec::{Files, Port, Spec},
    values,
};
use crate::{
    bounded::{Positive, Power},
    error::{Error, Result},
    scenario::Section,
    score::ensemble::Ensemble,
    study::score::{Settings, metrics_of_a_run},
    table::{metadata::Kind, metrics},
    words::count,
};

const INPUT: Port = Port::input(
    &[Kind::States, Kind::Archive, Kind::Metrics],
    "The result: states or an archive. Several are the runs of a Monte Carlo set, and so are \
     tables of metrics with no --against",
)
.many();
const AGAINST: Port = Port::flag(
    "against",
    &[Kind::States, Kind::Archive],
    "The reference: true states for errors and NEES, or a PDF for K-S, KL, a classifier and \
     tails. Give it once, or once for each result",
)
.shown_as("REF")
.many();
const OUTPUT: Port = Port::output(&[Kind::Metrics]).finding();

pub const SPEC: Spec = Spec {
    name: "score",
    about: "Measure a result against the truth or another PDF, or summarise a Monte Carlo set",
    example: "copy.parquet --against cloud.parquet -o scores.parquet",
    inputs: &[INPUT, AGAINST],
    outputs: &[OUTPUT],
    sections: &[Section::Forces, Section::Bodies],
    prints: true,
    ..Spec::USUAL
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// How many particles stand for a Gaussian, a mixture or a stored PDF
    #[arg(short = 'n', long, value_name = "N", default_value_t = 100_000, value_parser = values::particle_count(100))]
    particles: usize,
    /// Compare as sets, whatever the names, as is done for the output of `track`. A track that is
    /// farther from an object is not of it [default: 0.01]
    #[arg(long, value_name = "KM", requires = "against")]
    cutoff_km: Option<Positive>,
    /// The power of the distances in OSPA and GOSPA
    #[arg(long, value_name = "P", default_value = "1")]
    order: Power,
}

impl Stage for Args {
    fn kinds(&self, port: &Port, files: &Files) -> &'static [Kind] {
        match port.key == INPUT.key {
            true if files.has(AGAINST) => AGAINST.kinds,
            true => OUTPUT.kinds,
            false => port.kinds,
        }
    }

    fn check(&self, files: &Files) -> Result<()> {
        let (results, references) = (files.of(INPUT).len(), files.of(AGAINST).len());
        if references <= 1 || references == results {
            return Ok(());
        }
        let cause =
            format!("it has {} for {}", count(references, "reference"), count(results, "result"));
        Err(Error::input(
            cause,
            "give one for all, or one for each; in a manifest, list their variable in `foreach`",
        ))
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let cutoff_km = self.cutoff_km.map(|cutoff_km| cutoff_km.0);
        let settings = Settings { particles: self.particles, cutoff_km, order: self.order.0 };
        let (results, references) = (context.files.of(INPUT), context.files.of(AGAINST));
        let (mut ensemble, mut reference, mut single) = (Ensemble::default(), None, None);
        let mut hashes = HashSet::new();
        for (run, path) in results.iter().enumerate() {
            let table = context.read_any(path)?;
            // A tracker that found nothing has a score too.
            if references.is_empty() || settings.cutoff_km(&table).is_none() {
                table.expect(if references.is_empty() { &Kind::ALL } else { AGAINST.kinds })?;
            }
            let table = context.selected(table)?;
            hashes.insert(context.last_input_hash().to_owned());
            let rows = if references.is_empty() {
                metrics_of_a_run(&table)?
            } else {
                let against = match reference.take().filter(|_| references.len() == 1) {
                    Some(shared) => reference.insert(shared),
                    None => reference.insert(context.read_as(&references[run], AGAINST.kinds)?),
                };
                settings.compare(&table, against, context.study)?
            };
            match (results.len(), references.len()) {
                (1, 1) => single = Some(rows),
                _ => ensemble.add_run(rows),
            }
        }
        if hashes.len() < results.len() {
            context.study.warn(format!(
                "the {} runs have only {} among them, so their spread \
                    means little; give each its own `seed`",
                results.len(),
                count(hashes.len(), "different result")
            ));
        }
        let batch = metrics::to_batch(single.unwrap_or_else(|| ensemble.summary()));
        context.summarise_metrics(&batch)?;
        context.write(OUTPUT, || batch)
    }
}
