//! States that are carried to other epochs, and put aside a piece at a time.

use std::collections::BTreeMap;

use super::{Study, frame};
use crate::{
    astro::epoch::Epoch,
    belief::{
        Belief,
        forecast::{Forecast, forecast, forecast_draining},
    },
    dynamics::{Dynamics, model::Model},
    error::{Error, Result, without_panic},
    table::{pieces::PIECE_ROWS, pile::Pile},
    words::{count, quote},
};

/// A belief, and the epochs at which it is wanted.
pub type Journey = (Belief, Vec<Epoch>);

pub struct Arrivals {
    pub pile: Pile,
    /// The forces that moved them.
    pub model: Option<Model>,
    /// By object, the particles that re-entered and are not in the pile.
    pub reentered: BTreeMap<String, usize>,
}

pub fn no_model() -> Error {
    Error::input("it records no force model", "give -c with a scenario that has a [forces] section")
}

/// The memory that a belief takes, counted in particles.
pub fn weight(belief: &Belief) -> usize {
    const OF_ITS_OWN: usize = 2;
    const OF_A_GAUSSIAN: usize = 5;
    OF_ITS_OWN + belief.components() + OF_A_GAUSSIAN * belief.roots.len()
}

/// Groups of `items` that follow each other. Each weighs at most a piece, or has one item.
pub fn in_groups<T>(items: Vec<T>, weigh: impl Fn(&T) -> usize) -> std::vec::IntoIter<Vec<T>> {
    let (mut groups, mut total) = (Vec::<Vec<T>>::new(), 0);
    for item in items {
        let own = weigh(&item);
        match groups.last_mut().filter(|_| total + own <= PIECE_ROWS) {
            Some(group) => group.push(item),
            None => {
                groups.push(vec![item]);
                total = 0;
            }
        }
        total += own;
    }
    groups.into_iter()
}

fn steps((belief, epochs): &Journey) -> usize {
    belief.components() * belief.points_per_component() * epochs.len()
}

/// Who set out, for the warnings.
struct Traveller {
    object: String,
    components: String,
}

impl Traveller {
    fn of(belief: &Belief) -> Self {
        let noun = if belief.roots.is_empty() { "particle" } else { "Gaussian" };
        Self { object: belief.object.clone(), components: count(belief.components(), noun) }
    }
}

impl Arrivals {
    pub fn new(pile: Pile) -> Self {
        Self { pile, model: None, reentered: BTreeMap::new() }
    }

    /// Puts aside `beliefs` that a `model` has moved.
    pub fn add(
        &mut self,
        mut beliefs: Vec<Belief>,
        model: Option<&Model>,
        study: Study,
    ) -> Result<()> {
        beliefs.sort_by(|a, b| a.key().cmp(&b.key()));
        self.pile.push(frame::batch(beliefs, model, study)?)
    }

    /// Moves each belief to its epochs, and reports what re-entered. They come from a `source`.
    pub fn carry(
        &mut self,
        journeys: Vec<Journey>,
        dynamics: &Dynamics,
        source: &str,
        study: Study,
    ) -> Vec<Belief> {
        let progress = study.progress(journeys.iter().map(steps).sum());
        let forecasts = study.each(
            journeys,
            |journey| &journey.0.object,
            |(belief, epochs)| {
                let (traveller, parameters) = (Traveller::of(&belief), belief.parameters.clone());
                let propagator = dynamics.propagator(&traveller.object, &parameters, belief.epoch);
                let forecast = forecast(belief, &propagator.reporting(&*progress), &epochs);
                Ok((traveller, forecast.map_err(|error| error.at(source))?))
            },
        );
        drop(progress);
        let arrive = |(traveller, forecast): (Traveller, Forecast)| {
            if forecast.beliefs.is_empty() {
                study.failures.lose(&traveller.object);
            }
            self.arrive(traveller, forecast, dynamics, study)
        };
        forecasts.into_iter().flat_map(arrive).collect()
    }

    /// The same for one journey that is longer than a piece, and is put aside as it goes.
    pub fn carry_far(
        &mut self,
        journey: Journey,
        dynamics: &Dynamics,
        source: &str,
        study: Study,
    ) -> Result<()> {
        let (progress, (belief, epochs)) = (study.progress(steps(&journey)), journey);
        let (traveller, parameters) = (Traveller::of(&belief), belief.parameters.clone());
        let propagator = dynamics.propagator(&traveller.object, &parameters, belief.epoch);
        // A full disk is no fault of the object.
        let (mut stored, epochs_per_piece) = (Ok(()), PIECE_ROWS / weight(&belief));
        let mut has_drained = false;
        let mut drain = |beliefs: &mut Vec<Belief>| {
            if beliefs.len() >= epochs_per_piece {
                has_drained = true;
                stored = self.add(std::mem::take(beliefs), Some(&dynamics.model), study);
            }
            stored.clone()
        };
        let forecast = without_panic(|| {
            forecast_draining(belief, &propagator.reporting(&*progress), &epochs, &mut drain)
        });
        stored?;
        let forecast = forecast.map_err(|error| error.at(source));
        let Some(forecast) = study.failures.or_leave_out(&traveller.object, forecast) else {
            return Ok(());
        };
        if forecast.beliefs.is_empty() && !has_drained {
            study.failures.lose(&traveller.object);
        }
        let rest = self.arrive(traveller, forecast, dynamics, study);
        self.add(rest, Some(&dynamics.model), study)
    }

    fn arrive(
        &mut self,
        Traveller { object, components }: Traveller,
        forecast: Forecast,
        dynamics: &Dynamics,
        study: Study,
    ) -> Vec<Belief> {
        let warn = |text: &str| study.warn(format!("object {}: {text}", quote(&object)));
        if forecast.bent {
            warn(
                "the orbit has bent the uncertainty too far for a covariance to describe it; draw \
                 particles with -n",
            );
        }
        if forecast.reentered > 0 {
            let height_km = dynamics.model.forces.reentry_altitude_km.0;
            warn(&format!(
                "{} of {components} re-entered (went below {height_km} km) and left the output",
                forecast.reentered
            ));
            self.reentered.insert(object, forecast.reentered);
        }
        forecast.beliefs
    }

    /// Refuses if none of so many `objects` is left.
    pub fn survivors(self, objects: usize, study: Study) -> Result<Self> {
        if self.pile.is_empty() || study.failures.objects().len() == objects {
            study.failures.check_none()?;
            let remedy = "choose a nearer epoch, or use --step-s to see how far it gets; a Gaussian is \
                          lost as soon as its edge re-enters, so draw particles with -n";
            return Err(Error::failure(
                "everything re-entered, so there is nothing to write",
                remedy,
            ));
        }
        Ok(self)
    }
}
