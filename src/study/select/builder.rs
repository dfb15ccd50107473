//! Builds one object's filter for each model of the bank, and runs the bank on them.

use std::{cell::RefCell, collections::BTreeSet};

use typed_arena::Arena;

use crate::{
    bank::{Bank, Method, Selection, catalogue::Choice, refine::Refinement},
    belief::Belief,
    body::Parameter,
    dynamics::{Dynamics, model::Model},
    error::{Error, Result},
    filter::{Problem, detection::Detection, reuse},
    math::random::Stream,
    scenario::Scenario,
    sensor::observation::Observation,
    study::priors::Priors,
    table::Table,
    words::quote,
};

pub struct Settings {
    /// Weighs the models.
    pub rule: Method,
    /// Whether each filter considers the parameters and biases, as Schmidt's does.
    pub considers: bool,
    /// Whether to go on from the best models to continuous values.
    pub refine: bool,
    /// Whether the combined state at each epoch is needed.
    pub wants_states: bool,
}

/// What the bank made of one object.
pub struct Finding {
    pub object: String,
    pub selection: Selection,
    pub refinement: Option<Refinement>,
    /// That of the winner.
    pub model: Model,
    pub warnings: Vec<String>,
}

pub struct BankBuilder<'a> {
    pub settings: &'a Settings,
    pub scenario: &'a Scenario,
    pub priors: &'a Priors,
    pub object: &'a str,
    pub observations: &'a [Observation],
    pub stream: Stream,
}

impl BankBuilder<'_> {
    pub fn find(&self, progress: &dyn Fn(usize)) -> Result<Finding> {
        let catalogue = self.scenario.bank();
        if !self.scenario.objects().contains_key(self.object) {
            let cause = format!(
                "no [[object]] is named {}, so the bank has nothing to vary",
                quote(self.object)
            );
            return Err(Error::input(cause, "add one; with --prior, a name is enough")
                .at(self.scenario.name()));
        }
        let (worlds, lists, problems) = (Arena::new(), Arena::new(), Arena::new());
        let warnings = RefCell::new(BTreeSet::new());
        let build = |choice: &Choice| {
            let scenario = self.scenario.variant(self.object, &catalogue.models(choice))?;
            let recorded = self.priors.table.as_ref().and_then(Table::model);
            let model = scenario.model_or_two_body(recorded);
            let (scenario, dynamics) =
                &*worlds.alloc((scenario, Dynamics::new(model.for_object(self.object))));
            let mut detections =
                Detection::list(self.observations, |name| scenario.sensor(name), dynamics)?;
            let (prior, remarks) = self.prior(scenario, dynamics, &mut detections)?;
            warnings.borrow_mut().extend(remarks.into_iter().chain(scenario.warnings()));
            let mut problem = Problem::new(
                prior,
                lists.alloc_extend(detections),
                dynamics,
                scenario.filter(),
                &self.stream,
            );
            if self.settings.considers {
                problem.consider_by_default();
            }
            Ok(&*problems.alloc(problem))
        };
        let bank = Bank {
            catalogue,
            settings: self.scenario.select(),
            build: &build,
            wants_states: self.settings.wants_states,
            progress,
        };
        let mut selection = bank.select(self.settings.rule)?;
        let mut refinement =
            if self.settings.refine { bank.refine(&selection, &self.stream)? } else { None };
        let winner =
            build(refinement.as_ref().map_or(&selection.winner, |refined| &refined.choice))?;
        let last_states =
            refinement.iter_mut().map(|refined| &mut refined.states).chain([&mut selection.states]);
        last_states
            .filter_map(|states| states.last_mut())
            .for_each(|last| last.made_from = Some(reuse::stretches(winner.detections)));
        let (object, model) = (self.object.to_owned(), winner.dynamics.model.clone());
        Ok(Finding {
            object,
            selection,
            refinement,
            model,
            warnings: warnings.take().into_iter().collect(),
        })
    }

    /// With warnings. Drops the detections that the prior was made from.
    fn prior(
        &self,
        scenario: &Scenario,
        dynamics: &Dynamics,
        detections: &mut Vec<Detection>,
    ) -> Result<(Belief, Vec<String>)> {
        let (object, catalogue) = (&scenario.objects()[self.object], self.scenario.bank());
        let mut prior = match self.priors.table {
            Some(_) => self.priors.nearest(self.object, detections[0].epoch)?,
            None => object.start(&dynamics.almanac).map_err(|error| error.at(scenario.name()))?,
        };
        let own = object.parameters_at(prior.epoch);
        for parameter in Parameter::all() {
            let has_mass = object.body.as_ref().is_some_and(|body| body.mass_kg.is_some());
            let follows_shape = parameter == Parameter::AreaToMass && has_mass;
            let is_varied = catalogue.varies_parameter(parameter)
                || (follows_shape && catalogue.varies("shape"));
            if is_varied || (own.has(parameter) && prior.parameters.row(parameter).is_none()) {
                prior.forget(parameter);
            }
        }
        let reuse = reuse::count_once(&mut prior, detections);
        if detections.is_empty() {
            let cause = "the prior was made from all of these observations";
            return Err(
                Error::input(cause, "give newer ones, or an earlier prior").at(&self.priors.source)
            );
        }
        let mut warnings = scenario
            .complete_parameters(std::slice::from_mut(&mut prior), Some(&dynamics.model.forces));
        warnings.extend(reuse.warning.into_iter().chain(reuse.note));
        if prior.is_particles() {
            prior = prior.with_gaussian(prior.epoch, prior.moments());
        }
        let prior = scenario
            .with_uncertainty(prior, dynamics)
            .map_err(|error| error.at(&self.priors.source))?;
        Ok((prior, warnings))
    }
}
