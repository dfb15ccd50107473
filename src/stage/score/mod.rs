//! `score`: a result against the truth or against another PDF, or the summary of many.

mod frames;
mod pair;
mod sets;

use std::{collections::HashSet, path::PathBuf};

use clap::ValueHint;
use serde::Serialize;

use super::{Context, Kinds, Stage, values};
use crate::{
    bounded::{Positive, Power},
    error::{Error, Result},
    report,
    score::{
        Metric,
        ensemble::{Ensemble, Row},
    },
    table::{Table, metadata::Kind, metrics},
    words::count,
};

const RESULTS: &[Kind] = &[Kind::States, Kind::Archive];

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// The result: states or an archive. Several are the runs of a Monte Carlo set, and so are
    /// tables of metrics with no --against
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath, required = true)]
    #[serde(skip)]
    input: Vec<PathBuf>,
    /// The reference: true states for errors and NEES, or a PDF for K-S, KL, a classifier and
    /// tails. Give it once, or once for each result
    #[arg(long, value_name = "REF", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    against: Vec<PathBuf>,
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
    const NAME: &str = "score";
    const WRITES: Kinds = &[("output", &[Kind::Metrics])];
    const SECTIONS: &[&str] = &["forces"];
    const PRINTS: bool = true;

    fn reads(&self, _: &str) -> &'static [Kind] {
        if self.against.is_empty() { &[Kind::Metrics] } else { RESULTS }
    }

    fn check(&self) -> Result<()> {
        let (results, references) = (self.input.len(), self.against.len());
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

    fn input(&self) -> &[PathBuf] {
        &self.input
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let (mut ensemble, mut reference, mut single) = (Ensemble::default(), None, None);
        let mut hashes = HashSet::new();
        for (run, path) in self.input.iter().enumerate() {
            let table = context.read_any(path)?;
            // A tracker that found nothing has a score too.
            if self.cutoff_km(&table).is_none() {
                table.expect(if self.against.is_empty() { &Kind::ALL } else { RESULTS })?;
            }
            let table = context.selected(table)?;
            hashes.insert(context.last_input_hash().to_owned());
            let rows = if self.against.is_empty() {
                metrics_of_a_run(&table)?
            } else {
                let against = match reference.take().filter(|_| self.against.len() == 1) {
                    Some(shared) => reference.insert(shared),
                    None => reference.insert(context.read(&self.against[run], RESULTS)?),
                };
                self.compare(&table, against, context)?.into_iter().map(Row::from).collect()
            };
            match (self.input.len(), self.against.len()) {
                (1, 1) => single = Some(rows),
                _ => ensemble.add_run(rows),
            }
        }
        if hashes.len() < self.input.len() {
            context.console.warn(format!(
                "the {} runs have only {} among them, so their spread \
                    means little; give each its own `seed`",
                self.input.len(),
                count(hashes.len(), "different result")
            ));
        }
        let batch = metrics::to_batch(single.unwrap_or_else(|| ensemble.summary()));
        context.summarise(report::metrics_summary(&Table::new(
            String::new(),
            batch.clone(),
            None,
        ))?);
        context.write(Kind::Metrics, batch)
    }
}

impl Args {
    /// If the table is to be compared as a set.
    fn cutoff_km(&self, table: &Table) -> Option<f64> {
        let usual = (sets::is_from_track(table) && !self.against.is_empty()).then_some(0.01);
        self.cutoff_km.map(|cutoff| cutoff.0).or(usual)
    }

    fn compare(&self, table: &Table, against: &Table, context: &Context) -> Result<Vec<Metric>> {
        match self.cutoff_km(table) {
            Some(cutoff_km) => sets::compare(table, against, cutoff_km, self.order.0, context),
            None if self.order.0 != 1.0 => Err(Error::input(
                "--order is for sets, and these tables are compared object by object",
                "leave it out, or give --cutoff-km",
            )),
            None => pair::compare(table, against, self.particles, context),
        }
    }
}

fn metrics_of_a_run(table: &Table) -> Result<Vec<Row>> {
    let remedy =
        "give --against REF to score a result, or the metrics of several runs to summarise";
    table.expect(&[Kind::Metrics]).map_err(|error| error.with_remedy(remedy))?;
    table.expect_columns(&["epoch"])?;
    if table.has("runs") {
        return Err(Error::input(
            "it is a summary already",
            "give the metrics of the runs themselves",
        )
        .at(table.name()));
    }
    metrics::read(table)
}
