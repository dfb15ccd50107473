//! `reconstruct`: an archive to particles.

use std::path::PathBuf;

use clap::ValueHint;
use rayon::prelude::*;
use serde::Serialize;

use super::{
    Context, Kinds, Stage,
    propagate::{carry, no_model, write_survivors},
    values,
};
use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    dynamics::{Dynamics, model::Model},
    error::Result,
    table::{
        Table,
        archive::{self, Entry},
        metadata::Kind,
    },
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// The archive
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    input: PathBuf,
    /// How many particles to draw from each PDF
    #[arg(short = 'n', long, value_name = "N", default_value_t = 10_000, value_parser = values::particle_count(1))]
    particles: usize,
    /// Draw from each object's nearest PDF, and propagate to this time [default: every PDF, at its
    /// own epoch]
    #[arg(long, value_name = "EPOCH", value_parser = values::epoch)]
    at: Option<Epoch>,
}

impl Stage for Args {
    const NAME: &str = "reconstruct";
    const READS: Kinds = &[("input", &[Kind::Archive])];
    const WRITES: Kinds = &[("output", &[Kind::States])];
    const SECTIONS: &[&str] = &["epoch", "forces", "object", "body"];

    fn input(&self) -> &[PathBuf] {
        std::slice::from_ref(&self.input)
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let table = self.look_up(context)?;
        let entries = archive::read(&table)?;
        let entries: Vec<&Entry> = match self.at {
            None => entries.iter().collect(),
            Some(epoch) => (entries.chunk_by(|a, b| a.mean.object == b.mean.object))
                .filter_map(|track| {
                    track
                        .iter()
                        .min_by_key(|entry| entry.mean.epoch.tai_ns().abs_diff(epoch.tai_ns()))
                })
                .collect(),
        };
        values::check_rows(entries.len() * self.particles)?;
        let doubts = entries.iter().flat_map(|entry| {
            let poor = (entry.scores.passed == Some(false)).then(|| {
                format!("{}: this PDF was a poor copy when it was stored", entry.mean.place())
            });
            poor.into_iter().chain(entry.edit_warning())
        });
        context.console.warn_briefly(doubts.collect(), "doubtful PDFs");
        let clouds: Vec<_> =
            entries.par_iter().map(|entry| entry.draw(self.particles, &context.stream)).collect();

        let mut groups: Vec<(Option<Model>, Vec<Belief>)> = Vec::new();
        for (entry, cloud) in entries.iter().zip(clouds) {
            let cloud = cloud.map_err(|error| error.at(table.name()))?;
            let model = context.scenario.model(entry.model.as_ref());
            let forces = model.as_ref().map(|model| &model.forces);
            match groups
                .iter_mut()
                .find(|(other, _)| other.as_ref().map(|other| &other.forces) == forces)
            {
                Some((shared, clouds)) => {
                    shared.iter_mut().zip(model).for_each(|(shared, own)| shared.add_objects(own));
                    clouds.push(cloud);
                }
                None => groups.push((model, vec![cloud])),
            }
        }
        match &groups[..] {
            [(model, _)] => context.model = model.clone(),
            _ => context
                .console
                .warn("the PDFs have different force models, so the output records none"),
        }
        let mut arrived = Vec::new();
        for (model, clouds) in groups {
            arrived.extend(
                self.moved(clouds, model, context).map_err(|error| error.at(table.name()))?,
            );
        }
        write_survivors(arrived, context)
    }
}

impl Args {
    /// With `--object`, it neither reads nor hashes the other objects' records.
    fn look_up(&self, context: &mut Context) -> Result<Table> {
        if context.selections()[0].1.is_empty() {
            return context.read_selected(&self.input, &[Kind::Archive]);
        }
        let input = [context.open(&self.input, &[Kind::Archive])?];
        let found = context.index(&input, false)?[0].pieces(usize::MAX)?.next();
        let table = found.ok_or_else(|| input[0].1.no_rows())??;
        context.record_input(archive::payloads_hash(&table)?);
        Ok(table)
    }

    fn moved(
        &self,
        mut clouds: Vec<Belief>,
        model: Option<Model>,
        context: &mut Context,
    ) -> Result<Vec<Belief>> {
        let Some((epoch, away)) = self
            .at
            .and_then(|epoch| Some((epoch, clouds.iter().find(|cloud| cloud.epoch != epoch)?)))
        else {
            return Ok(clouds);
        };
        let dynamics = Dynamics::new(model.ok_or_else(|| no_model().at(away.place()))?);
        context.console.warn_all(
            context.scenario.complete_parameters(&mut clouds, Some(&dynamics.model.forces)),
        );
        carry(clouds.into_iter().map(|cloud| (cloud, vec![epoch])).collect(), &dynamics, context)
    }
}
