//! `score`: a result against the truth or against another PDF, or the summary of many.

use std::{collections::HashSet, path::Path};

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
    report::MetricsSummary,
    scenario::Section,
    score::ensemble::Ensemble,
    study::score::{PDFS, Settings, metrics_of_a_run},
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
    &PDFS,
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
        if let ([result], [reference]) = (results, references) {
            return score_one(&settings, result, reference, context);
        }
        let (mut ensemble, mut shared, mut hashes) = (Ensemble::default(), None, HashSet::new());
        for (run, name) in results.iter().enumerate() {
            let (result, mut rows) = (context.open_selected(name)?, Vec::new());
            context.keep_left_out(&result.header);
            hashes.insert(context.last_input_hash().to_owned());
            if references.is_empty() {
                rows = metrics_of_a_run(&result.whole()?)?;
            } else {
                let reference = match shared.take().filter(|_| references.len() == 1) {
                    Some(reference) => reference,
                    None => context.open_any(&references[run])?,
                };
                let mut keep = |more| {
                    rows.extend(more);
                    Ok(())
                };
                settings.compare(
                    &result,
                    shared.insert(reference).clone(),
                    &mut keep,
                    context.study,
                )?;
            }
            ensemble.add_run(rows);
        }
        if hashes.len() < results.len() {
            context.study.warn(format!(
                "the {} runs have only {} among them, so their spread \
                    means little; give each its own `seed`",
                results.len(),
                count(hashes.len(), "different result")
            ));
        }
        let batch = metrics::to_batch(ensemble.summary());
        context.summarise_metrics(&batch)?;
        context.write(OUTPUT, || batch)
    }
}

/// One result against one reference, which may be a whole catalogue.
fn score_one(
    settings: &Settings,
    result: &Path,
    reference: &Path,
    context: &mut Context,
) -> Result<()> {
    let result = context.open_selected(result)?;
    if settings.cutoff_km(&result.header).is_none() {
        context.focus_on(&[&result]);
    }
    let reference = context.open_any(reference)?;
    let (mut pile, mut summary) = (context.pile(), MetricsSummary::default());
    let mut keep = |rows: Vec<_>| {
        summary.add(&rows);
        pile.push(metrics::to_batch(rows))
    };
    settings.compare(&result, reference, &mut keep, context.study)?;
    context.summarise(summary.lines());
    context.write_pile(OUTPUT, pile)
}
