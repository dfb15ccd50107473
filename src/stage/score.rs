//! `score`: a result against the truth, or against another PDF.

use std::path::PathBuf;

use clap::ValueHint;
use rayon::prelude::*;
use serde::Serialize;

use super::{Context, Stage, values};
use crate::{
    belief::{Belief, ephemeris::Ephemeris, nearest, object_names, of_object},
    dynamics::Dynamics,
    error::{Error, Result, count, list},
    math::random::Stream,
    report,
    score::{self, Metric},
    table::{Table, archive, metadata::Kind, metrics},
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// The result: states or an archive
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    input: PathBuf,
    /// The reference: true states for errors and NEES, or a PDF for K-S and KL
    #[arg(long, value_name = "REF", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    against: PathBuf,
    /// How many particles stand for a Gaussian, a mixture or a stored PDF
    #[arg(short = 'n', long, value_name = "N", default_value_t = 100_000, value_parser = values::particle_count(100))]
    particles: usize,
}

impl Stage for Args {
    const NAME: &str = "score";
    const PRINTS: bool = true;

    fn run(&self, context: &mut Context) -> Result<()> {
        let kinds = [Kind::States, Kind::Archive];
        let (table, against) =
            (context.read_selected(&self.input, &kinds)?, context.read(&self.against, &kinds)?);
        let streams = ["result", "reference"].map(|side| context.stream.named(side));
        let (results, mut scores) = self.beliefs(&table, &streams[0], context)?;
        let (references, _) = self.beliefs(&against, &streams[1], context)?;
        let dynamics = against.model().cloned().map(Dynamics::new);

        let bar = context.progress(results.len());
        let score = |result: &Belief| {
            let reference = Ephemeris {
                track: of_object(&references, &result.object),
                dynamics: dynamics.as_ref(),
            };
            self.score(result, &reference, &streams).inspect(|_| bar.inc(1))
        };
        let outcomes: Vec<_> = results.par_iter().map(score).collect();
        drop(bar);
        let outcomes: Vec<_> = outcomes
            .into_iter()
            .collect::<Result<_>>()
            .map_err(|error| error.at(against.name()))?;

        let unmatched = outcomes.iter().filter(|metrics| metrics.is_empty()).count();
        if unmatched == results.len() {
            let cause = format!(
                "it has nothing to compare with {}: {}, against {}",
                against.name(),
                contents(&results),
                contents(&references)
            );
            return Err(Error::input(
                cause,
                "use the same names, and `propagate --to` one of them to the other's epoch",
            )
            .at(table.name()));
        }
        if unmatched > 0 {
            let (skipped, name) = (count(unmatched, "belief"), against.name());
            context.console.warn(format!(
                "skipped {skipped} of {} whose object or epoch {name} does not cover",
                results.len()
            ));
        }
        let lacks_nees = |(result, metrics): (&Belief, &Vec<Metric>)| {
            !result.is_point()
                && metrics.last().is_some_and(|last| last.name == score::VELOCITY_ERROR)
        };
        if results.iter().zip(&outcomes).any(lacks_nees) {
            context.console.warn("NEES is left out where the covariance has no inverse");
        }
        scores.extend(outcomes.into_iter().flatten());
        scores.sort_by(|a, b| (&a.object, a.epoch).cmp(&(&b.object, b.epoch)));
        let batch = metrics::to_batch(&scores);
        context.summarise(report::metrics_summary(&Table::new(
            String::new(),
            batch.clone(),
            None,
        ))?);
        context.write(Kind::Metrics, batch)
    }
}

impl Args {
    /// With the size of each PDF, if the table is an archive.
    fn beliefs(
        &self,
        table: &Table,
        stream: &Stream,
        context: &Context,
    ) -> Result<(Vec<Belief>, Vec<Metric>)> {
        if table.kind() != Some(Kind::Archive) {
            return Ok((context.beliefs(table)?, Vec::new()));
        }
        let entries = archive::read(table)?;
        values::check_rows(entries.len() * self.particles)?;
        let sizes = entries.iter().map(|entry| {
            Metric::of(&entry.mean, score::BYTES, entry.record.to_bytes().len() as f64)
        });
        let clouds: Result<_> =
            entries.iter().map(|entry| entry.draw(self.particles, stream)).collect();
        Ok((clouds.map_err(|error| error.at(table.name()))?, sizes.collect()))
    }

    /// Empty if the reference does not cover this object and epoch.
    fn score(
        &self,
        result: &Belief,
        reference: &Ephemeris,
        streams: &[Stream; 2],
    ) -> Result<Vec<Metric>> {
        if reference.track.is_empty() {
            return Ok(Vec::new());
        }
        let row = &reference.track[nearest(reference.track, result.epoch)];
        if row.is_point() || result.is_point() {
            let truth = reference.at(result.epoch)?;
            return Ok(truth.map(|truth| score::errors(result, &truth)).unwrap_or_default());
        }
        if row.epoch != result.epoch {
            return Ok(Vec::new());
        }
        let particles = |belief, side: usize| {
            Belief::as_particles(belief, self.particles, &result.stream(&streams[side]))
        };
        Ok(score::distances(&particles(result, 0), &particles(row, 1)))
    }
}

fn contents(beliefs: &[Belief]) -> String {
    let epochs = beliefs.iter().map(|belief| belief.epoch);
    let span = epochs.clone().min().zip(epochs.max()).map(report::span);
    format!("{} {}", list(&object_names(beliefs)), span.unwrap_or_default())
}
