//! `decorrelate`: states to sources.

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint};
use rayon::prelude::*;
use serde::Serialize;

use super::{Context, Stage, values};
use crate::{
    belief::{Belief, chart::Chart},
    density::{linear::Axes, transform::Sources},
    error::{Error, Result},
    table::{Table, metadata::Kind, sources},
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// States; each object and epoch is one PDF
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    input: PathBuf,
    #[command(flatten)]
    #[serde(flatten)]
    options: Options,
}

/// Shared with `compress`, which decorrelates states first.
#[derive(clap::Args, Serialize)]
pub(super) struct Options {
    /// How to find the sources
    #[arg(long, default_value = "auto")]
    method: Method,
    /// The coordinates to find them in [default: equinoctial, or Cartesian if an orbit is open]
    #[arg(long)]
    coordinates: Option<Coordinates>,
    /// How many particles stand for a Gaussian or a mixture
    #[arg(short = 'n', long, value_name = "N", default_value_t = 20_000, value_parser = values::particle_count(100))]
    particles: usize,
}

#[derive(Clone, Copy, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Method {
    /// The best method there is, at present ICA
    Auto,
    /// Principal components: uncorrelated, widest first
    Pca,
    /// FastICA: as independent as a linear map can make them, least Gaussian first
    Ica,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Coordinates {
    Equinoctial,
    Cartesian,
}

impl Stage for Args {
    const NAME: &str = "decorrelate";

    fn run(&self, context: &mut Context) -> Result<()> {
        let table = context.read_selected(&self.input, &[Kind::States])?;
        let sets = self.options.decorrelate(&table, context)?;
        context.model = table.model().cloned();
        context.write(Kind::Sources, sources::to_batch(&sets))
    }
}

impl Options {
    pub(super) fn decorrelate(&self, table: &Table, context: &Context) -> Result<Vec<Sources>> {
        let beliefs = context.beliefs(table)?;
        values::check_rows(
            beliefs.iter().filter(|belief| !belief.roots.is_empty()).count() * self.particles,
        )?;
        let bar = context.progress(beliefs.len());
        let fit = |belief: &Belief| {
            let sources =
                self.fit(&belief.as_particles(self.particles, &belief.stream(&context.stream)));
            bar.inc(1);
            sources.map_err(|error| error.at(belief.place()).at(table.name()))
        };
        let sets: Vec<_> = beliefs.par_iter().map(fit).collect();
        drop(bar);
        let sets: Vec<_> = sets.into_iter().collect::<Result<_>>()?;
        for set in sets
            .iter()
            .filter(|set| self.coordinates.is_none() && set.transform.chart == Chart::Cartesian)
        {
            context.console.warn(format!(
                "{}: some orbits are open, so the coordinates are Cartesian",
                set.cloud.place()
            ));
        }
        Ok(sets)
    }

    fn fit(&self, cloud: &Belief) -> Result<Sources> {
        let chart = match self.coordinates {
            Some(Coordinates::Cartesian) => Chart::Cartesian,
            _ => Chart::equinoctial_for(&cloud.means),
        };
        let (chart, points) = match chart.encode(&cloud.means) {
            Some(points) => (chart, points),
            None if self.coordinates.is_none() => (Chart::Cartesian, cloud.means.clone()),
            None => {
                return Err(Error::input(
                    "some orbits are open, and have no equinoctial elements",
                    "use --coordinates cartesian",
                ));
            }
        };
        let axes = match self.method {
            Method::Pca => Axes::Principal,
            Method::Auto | Method::Ica => Axes::Independent,
        };
        Sources::fit(cloud, chart, points, axes)
    }
}
