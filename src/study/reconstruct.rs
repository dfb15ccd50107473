//! Particles drawn from stored PDFs, at their own epochs or carried to another.

use rayon::prelude::*;

use super::{
    States, Study, limits,
    propagate::{carry, no_model, survivors},
};
use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    dynamics::{Dynamics, model::Model},
    error::Result,
    table::{
        Table,
        archive::{self, Entry},
    },
};

pub struct Settings {
    /// For each PDF.
    pub particles: usize,
    /// With this, each object's nearest PDF is carried there.
    pub at: Option<Epoch>,
}

impl Settings {
    pub fn reconstruct(&self, table: &Table, study: Study) -> Result<States> {
        let entries = archive::read(table)?;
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
        limits::check_rows(entries.len() * self.particles)?;
        let doubts = entries.iter().flat_map(|entry| {
            let poor = (entry.scores.passed == Some(false)).then(|| {
                format!("{}: this PDF was a poor copy when it was stored", entry.mean.place())
            });
            poor.into_iter().chain(entry.edit_warning())
        });
        study.warn_briefly(doubts.collect(), "doubtful PDFs");
        let clouds: Vec<_> =
            entries.par_iter().map(|entry| entry.draw(self.particles, &study.stream)).collect();

        let mut groups: Vec<(Option<Model>, Vec<Belief>)> = Vec::new();
        for (entry, cloud) in entries.iter().zip(clouds) {
            let cloud = cloud.map_err(|error| error.at(table.name()))?;
            let model = study.scenario.model(entry.model.as_ref());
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
        let mut arrived = States::default();
        match &groups[..] {
            [(model, _)] => arrived.model = model.clone(),
            _ => study.warn("the PDFs have different force models, so the output records none"),
        }
        for (model, clouds) in groups {
            self.carry(clouds, model, &mut arrived, study)
                .map_err(|error| error.at(table.name()))?;
        }
        survivors(arrived)
    }

    /// Adds `clouds` that share a `model` to those that have `arrived`.
    fn carry(
        &self,
        mut clouds: Vec<Belief>,
        model: Option<Model>,
        arrived: &mut States,
        study: Study,
    ) -> Result<()> {
        let Some((epoch, away)) = self
            .at
            .and_then(|epoch| Some((epoch, clouds.iter().find(|cloud| cloud.epoch != epoch)?)))
        else {
            arrived.beliefs.extend(clouds);
            return Ok(());
        };
        let dynamics = Dynamics::new(model.ok_or_else(|| no_model().at(away.place()))?);
        study.warn_all(
            study.scenario.complete_parameters(&mut clouds, Some(&dynamics.model.forces)),
        );
        carry(
            clouds.into_iter().map(|cloud| (cloud, vec![epoch])).collect(),
            &dynamics,
            arrived,
            study,
        )
    }
}
