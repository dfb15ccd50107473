//! A result measured against the truth or against another PDF, and the summary of many such runs.

mod frames;
mod pair;
mod sets;

use super::Study;
use crate::{
    error::{Error, Result},
    score::ensemble::Row,
    table::{Table, metadata::Kind, metrics},
};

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

    pub fn compare(&self, table: &Table, against: &Table, study: Study) -> Result<Vec<Row>> {
        let metrics = match self.cutoff_km(table) {
            Some(cutoff_km) => sets::compare(table, against, cutoff_km, self.order, study),
            None if self.order != 1.0 => Err(Error::input(
                "--order is for sets, and these tables are compared object by object",
                "leave it out, or give --cutoff-km",
            )),
            None => pair::compare(table, against, self.particles, study),
        };
        Ok(metrics?.into_iter().map(Row::from).collect())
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
