//! Each object's last belief, carried to other epochs.

use serde::Serialize;

use super::{
    Study,
    arrivals::{Arrivals, Journey, in_groups, no_model, weight},
    limits::{self, Held},
};
use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    dynamics::Dynamics,
    error::Result,
    table::{
        index::{Grain, Index},
        pieces::PIECE_ROWS,
        pile::Pile,
    },
};

/// A time, or a signed span from each belief's own epoch.
#[derive(Debug, Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum When {
    Epoch(Epoch),
    AfterS(f64),
}

impl When {
    pub fn counted_from(self, start: Epoch) -> Result<Epoch> {
        match self {
            Self::Epoch(epoch) => Ok(epoch),
            Self::AfterS(seconds) => start.checked_add_s(seconds),
        }
    }
}

pub struct Settings {
    pub to: When,
    /// Between the epochs on the way, if those are wanted.
    pub step_s: Option<f64>,
    /// So many are drawn before the start.
    pub particles: Option<usize>,
}

impl Settings {
    pub fn propagate(&self, input: &Index, pile: Pile, study: Study) -> Result<Arrivals> {
        let (name, mut arrivals) = (input.header.name(), Arrivals::new(pile));
        let dynamics = study.scenario.model(input.header.model()).map(Dynamics::new);
        if let Some(particles) = self.particles {
            limits::check_rows(particles * input.objects().len())?;
            Held::Written.check(particles)?;
        }
        let pieces = input.pieces(Grain::Belief, PIECE_ROWS);
        let (count, mut unfinished, mut rows) = (pieces.len(), None, 0);
        study.in_pieces(pieces.enumerate(), |(number, piece), study| {
            let mut lasts =
                Vec::from_iter(unfinished.take().into_iter().chain(study.beliefs(&piece?)?));
            let dynamics = dynamics.as_ref().ok_or_else(|| no_model().at(name))?;
            lasts.reverse();
            lasts.dedup_by(|earlier, last| earlier.object == last.object);
            lasts.reverse();
            // The next piece may have later beliefs of the last object.
            unfinished = lasts.pop_if(|_| number + 1 < count);
            study.warn_all(
                study.scenario.complete_parameters(&mut lasts, Some(&dynamics.model.forces)),
            );
            let mut journeys = Vec::new();
            for belief in lasts {
                let Some(epochs) =
                    study.failures.or_leave_out(&belief.object, self.epochs(&belief))
                else {
                    continue;
                };
                let components = self.particles.unwrap_or(belief.components());
                rows += epochs.len() * components;
                limits::check_rows(rows)?;
                let size = epochs.len() * self.particles.unwrap_or(weight(&belief));
                journeys.push((belief, size));
            }
            study.in_pieces(in_groups(journeys, |&(_, size)| size), |group, study| {
                self.carry(group, dynamics, name, &mut arrivals, study)
            })
        })?;
        study.warn_all(dynamics.as_ref().and_then(|dynamics| dynamics.almanac.caveat()));
        arrivals.model = dynamics.map(|dynamics| dynamics.model);
        arrivals.survivors(input.objects().len(), study)
    }

    fn epochs(&self, belief: &Belief) -> Result<Vec<Epoch>> {
        let end = self.to.counted_from(belief.epoch)?;
        self.step_s.map_or(Ok(vec![end]), |step_s| belief.epoch.steps_to(end, step_s))
    }

    /// Each of the `group` comes with the weight of all that it will give.
    fn carry(
        &self,
        group: Vec<(Belief, usize)>,
        dynamics: &Dynamics,
        source: &str,
        arrivals: &mut Arrivals,
        study: Study,
    ) -> Result<()> {
        let is_far = group[0].1 > PIECE_ROWS;
        let copied = group.iter().filter_map(|(belief, _)| {
            let (wanted, have) = (self.particles?, belief.components());
            (belief.is_particles() && wanted > have).then(|| {
                let place = belief.place();
                format!(
                    "{place}: {wanted} particles drawn from {have} are copies, and add no detail"
                )
            })
        });
        study.warn_all(copied);
        let start = |(belief, _): (Belief, _)| -> Result<Journey> {
            let epochs = self.epochs(&belief)?;
            Ok((self.drawn(belief, dynamics, study).map_err(|error| error.at(source))?, epochs))
        };
        let mut journeys = study.each(group, |(belief, _)| &belief.object, start);
        if let Some(journey) = journeys.pop_if(|_| is_far) {
            return arrivals.carry_far(journey, dynamics, source, study);
        }
        let beliefs = arrivals.carry(journeys, dynamics, source, study);
        arrivals.add(beliefs, Some(&dynamics.model), study)
    }

    fn drawn(&self, mut belief: Belief, dynamics: &Dynamics, study: Study) -> Result<Belief> {
        if belief.is_point() && self.particles.is_none() {
            study.scenario.add_attitude(&mut belief, dynamics)?;
            return Ok(belief);
        }
        let belief = study.scenario.with_uncertainty(belief, dynamics)?;
        let Some(wanted) = self.particles else { return Ok(belief) };
        Ok(belief.draw(wanted, &belief.stream(&study.stream)))
    }
}
