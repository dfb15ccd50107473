//! Particles drawn from stored PDFs, at their own epochs or carried to another.

use super::{
    Study,
    arrivals::{Arrivals, in_groups, no_model},
    limits::{self, Held},
};
use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    dynamics::{Dynamics, model::Model},
    error::{Error, Result},
    scenario::Scenario,
    table::{
        archive::{self, Entry},
        index::{Grain, Index},
        pieces::PIECE_ROWS,
        pile::Pile,
    },
};

pub struct Settings {
    /// For each PDF.
    pub particles: usize,
    /// With this, each object's nearest PDF is carried there.
    pub at: Option<Epoch>,
}

/// The scenario's forces, or else the record's own. Refuses if a copy of the archive has lost a part
/// of those that the scenario does not make up for.
pub(super) fn model_of_entry(entry: &Entry, scenario: &Scenario) -> Result<Option<Model>> {
    let object = &entry.mean.object;
    let Some(partial) = &entry.partial_model else {
        return Ok(scenario.model_of(object, entry.model.as_ref()));
    };
    let model = scenario.model_of(object, Some(&partial.model));
    let body = model.as_ref().and_then(|model| model.bodies.get(object));
    let (part, section) = if partial.has_lost_field && !scenario.has_forces() {
        ("gravity field", "[forces]")
    } else if partial.has_lost_shape && body.is_none_or(|body| body.shape.is_none()) {
        ("shape", "[[object]]")
    } else {
        return Ok(model);
    };
    let cause = format!("its {part} was in the archive's metadata, which this copy has lost");
    let remedy = format!("give -c with its {section}, or make the copy with `compress --object`");
    Err(Error::input(cause, remedy).at(entry.mean.place()))
}

fn are_alike(a: &Option<Model>, b: &Option<Model>) -> bool {
    a.as_ref().map(|model| &model.forces) == b.as_ref().map(|model| &model.forces)
}

/// Things that have the same forces, with the model of all of their objects.
struct ByForces<T>(Vec<(Option<Model>, Vec<T>)>);

impl<T> ByForces<T> {
    fn add(&mut self, model: Option<Model>, item: T) {
        match self.0.iter_mut().find(|(known, _)| are_alike(known, &model)) {
            Some((shared, items)) => {
                shared.iter_mut().zip(model).for_each(|(shared, own)| shared.add_objects(own));
                items.push(item);
            }
            None => self.0.push((model, vec![item])),
        }
    }

    /// The model of all, if there is only one.
    fn only_model(&self) -> Option<Option<&Model>> {
        (self.0.len() == 1).then(|| self.0[0].0.as_ref())
    }
}

impl Settings {
    pub fn reconstruct(&self, input: &Index, pile: Pile, study: Study) -> Result<Arrivals> {
        let (objects, grain) =
            (input.objects().len(), self.at.map_or(Grain::Belief, |_| Grain::Object));
        limits::check_rows(self.at.map_or(input.rows(), |_| objects) * self.particles)?;
        Held::Written.check(self.particles)?;
        let (mut arrivals, mut models) = (Arrivals::new(pile), ByForces(Vec::new()));
        let source = input.header.name();
        study.in_pieces(input.pieces(grain, PIECE_ROWS), |piece, study| {
            let entries = archive::read(&piece?)?;
            let entries = self.chosen(&entries);
            study.warn_briefly(
                entries.iter().flat_map(|entry| doubts(entry)).collect(),
                "doubtful PDFs",
            );
            study.in_pieces(in_groups(entries, |_| self.particles), |group, study| {
                self.draw(group, source, &mut arrivals, &mut models, study)
            })
        })?;
        let mut arrivals = arrivals.survivors(objects, study)?;
        match models.only_model() {
            Some(model) => arrivals.model = model.cloned(),
            None => study.warn("the PDFs have different force models, so the output records none"),
        }
        Ok(arrivals)
    }

    /// Adds the clouds of a `group` of records to the `arrivals`, and their forces to the `models`.
    fn draw(
        &self,
        group: Vec<&Entry>,
        source: &str,
        arrivals: &mut Arrivals,
        models: &mut ByForces<()>,
        study: Study,
    ) -> Result<()> {
        let draw = |entry: &Entry| {
            let model = match model_of_entry(entry, study.scenario) {
                // A PDF at its own epoch needs none.
                Err(_) if self.at.is_none_or(|at| at == entry.mean.epoch) => Ok(None),
                outcome => outcome,
            };
            let drawn =
                model.and_then(|model| Ok((model, entry.draw(self.particles, &study.stream)?)));
            drawn.map_err(|error| error.at(source))
        };
        let mut drawn = study.each(group, |entry| &entry.mean.object, draw).into_iter().peekable();
        // A Hill frame moves under each object's own forces, whatever the others have.
        while let Some((first, cloud)) = drawn.next() {
            let (mut clouds, mut arrived) =
                (ByForces(vec![(first.clone(), vec![cloud])]), Vec::new());
            let joins = |(model, _): &(Option<Model>, _)| {
                study.scenario.hill().is_none() || are_alike(model, &first)
            };
            while let Some((model, cloud)) = drawn.next_if(joins) {
                clouds.add(model, cloud);
            }
            for (model, clouds) in clouds.0 {
                arrived.extend(self.carry(clouds, model.as_ref(), source, arrivals, study));
                models.add(model, ());
            }
            arrivals.add(arrived, first.as_ref(), study)?;
        }
        Ok(())
    }

    /// All, or each object's nearest to the epoch that is asked for.
    fn chosen<'e>(&self, entries: &'e [Entry]) -> Vec<&'e Entry> {
        let Some(epoch) = self.at else { return entries.iter().collect() };
        let distance = |entry: &&Entry| entry.mean.epoch.tai_ns().abs_diff(epoch.tai_ns());
        let tracks = entries.chunk_by(|a, b| a.mean.object == b.mean.object);
        tracks.filter_map(|track| track.iter().min_by_key(distance)).collect()
    }

    /// Moves `clouds` that share a `model` to the epoch that is asked for, if any is.
    fn carry(
        &self,
        mut clouds: Vec<Belief>,
        model: Option<&Model>,
        source: &str,
        arrivals: &mut Arrivals,
        study: Study,
    ) -> Vec<Belief> {
        let Some(epoch) = self.at.filter(|&at| clouds.iter().any(|cloud| cloud.epoch != at)) else {
            return clouds;
        };
        let Some(dynamics) = model.cloned().map(Dynamics::new) else {
            let stays = |cloud: Belief| match cloud.epoch == epoch {
                true => Ok(cloud),
                false => Err(no_model().at(cloud.place()).at(source)),
            };
            return study.each(clouds, |cloud| &cloud.object, stays);
        };
        study.warn_all(
            study.scenario.complete_parameters(&mut clouds, Some(&dynamics.model.forces)),
        );
        let journeys = clouds.into_iter().map(|cloud| (cloud, vec![epoch])).collect();
        let arrived = arrivals.carry(journeys, &dynamics, source, study);
        study.warn_all(dynamics.almanac.caveat());
        arrived
    }
}

fn doubts(entry: &Entry) -> impl Iterator<Item = String> {
    let poor = (entry.scores.passed == Some(false))
        .then(|| format!("{}: this PDF was a poor copy when it was stored", entry.mean.place()));
    poor.into_iter().chain(entry.edit_warning())
}
