//! A result measured against the truth or against another PDF, and the summary of many such runs.

mod frames;
mod pair;
mod sets;

use std::sync::Arc;

use super::Study;
use crate::{
    error::{Error, Result},
    score::{Metric, ensemble::Row},
    table::{
        Table,
        index::{Index, of_objects},
        metadata::Kind,
        metrics,
        reader::Reader,
    },
};

/// The kinds of table that can be compared.
pub const PDFS: [Kind; 2] = [Kind::States, Kind::Archive];

pub struct Settings {
    /// So many stand for a Gaussian, a mixture or a stored PDF.
    pub particles: usize,
    /// With this, tables are compared as sets, whatever their names.
    pub cutoff_km: Option<f64>,
    /// The power of the distances between sets.
    pub order: f64,
}

impl Settings {
    /// If the table is to be compared as a set, as the output of a tracker always is.
    pub fn cutoff_km(&self, table: &Table) -> Option<f64> {
        self.cutoff_km.or(sets::is_from_track(table).then_some(0.01))
    }

    /// Gives the metrics to `keep`, some objects at a time and in their order. Only the result's
    /// objects are read of the reference, unless the two are compared as sets.
    pub fn compare(
        &self,
        result: &Index,
        reference: Arc<Reader>,
        keep: &mut dyn FnMut(Vec<Row>) -> Result<()>,
        study: Study,
    ) -> Result<()> {
        let mut keep = |metrics: Vec<Metric>| keep(metrics.into_iter().map(Row::from).collect());
        match self.cutoff_km(&result.header) {
            Some(cutoff_km) => {
                let against = Index::of(reference, of_objects(&[]))?;
                against.expect(&PDFS)?;
                keep(sets::compare(
                    &result.whole()?,
                    &against.whole()?,
                    cutoff_km,
                    self.order,
                    study,
                )?)
            }
            None if self.order != 1.0 => Err(Error::input(
                "--order is for sets, and these tables are compared object by object",
                "leave it out, or give --cutoff-km",
            )),
            None => {
                result.expect(&PDFS)?;
                let objects = Vec::from_iter(result.objects().map(str::to_owned));
                let against = Index::of(reference, of_objects(&objects))?;
                against.header.expect_kind(&PDFS)?;
                against.header.expect_columns(&["object"])?;
                pair::compare(result, &against, self.particles, &mut keep, study)
            }
        }
    }
}

/// The metrics of one run of a Monte Carlo set.
pub fn metrics_of_a_run(table: &Table) -> Result<Vec<Row>> {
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
