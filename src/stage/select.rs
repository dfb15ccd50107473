//! `select`: observations to the weights of a bank of models.

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint};
use serde::Serialize;
use typed_arena::Arena;

use super::{Context, SECOND_OUTPUTS, Stage, priors::Priors, tracking::Tracking, values};
use crate::{
    bank::{
        self, Bank, Selection,
        catalogue::{Catalogue, Choice},
        refine::Refinement,
    },
    belief::Belief,
    body::Parameter,
    dynamics::{Dynamics, model::Model},
    error::{Error, Result, quote},
    filter::{Problem, detection::Detection, reuse},
    math::random::Stream,
    report::selection::Account,
    scenario::Scenario,
    sensor::observation::Observation,
    table::{Table, metadata::Kind, metrics, states, weights},
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// The observations
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    input: PathBuf,
    /// The rule that weighs the models
    #[arg(long, default_value = "mmae")]
    method: Method,
    /// The filter that each model runs
    #[arg(long, default_value = "ukf")]
    filter: Filter,
    /// States to start from; the models replace what they vary [default: the scenario's objects]
    #[arg(long, value_name = "STATES", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    prior: Option<PathBuf>,
    /// Go on from the best models to continuous sizes or an area-to-mass ratio, with their sigmas
    #[arg(long)]
    refine: bool,
    /// The combined state at each epoch, or with --refine the refined one
    #[arg(long, value_name = "FILE", value_parser = values::table_path(), help_heading = SECOND_OUTPUTS)]
    #[serde(skip)]
    states: Option<PathBuf>,
    /// The verdict as numbers: the winner, each model's likelihood and misfit, and what was refined
    #[arg(long, value_name = "FILE", value_parser = values::table_path(), help_heading = SECOND_OUTPUTS)]
    #[serde(skip)]
    verdict: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Method {
    /// Multiple-model adaptive estimation: Bayes's rule over all of the data
    Mmae,
    /// The adaptive likelihood mixture, which forgets, and so follows a change
    Alm,
    /// The mixture of experts
    Me,
    /// The hierarchical mixture of experts, which searches one group at a time
    Hme,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Filter {
    /// The square-root unscented Kalman filter
    Ukf,
    /// The UKF, considering every parameter and bias unless the scenario lists which
    Schmidt,
}

/// What the bank made of one object.
struct Finding {
    object: String,
    selection: Selection,
    refinement: Option<Refinement>,
    /// That of the winner.
    model: Model,
    warnings: Vec<String>,
}

impl Stage for Args {
    const NAME: &str = "select";
    const SECTIONS: &[&str] =
        &["epoch", "forces", "object", "body", "sensor", "filter", "bank", "select"];

    fn run(&self, context: &mut Context) -> Result<()> {
        let mut tracking = Tracking::read(&self.input, context)?;
        let priors = Priors::read(self.prior.as_deref(), &mut tracking, context)?;
        let (scenario, stream, catalogue) =
            (context.scenario, context.stream, Catalogue(&context.scenario.bank));
        self.check(catalogue).map_err(|error| error.at(&scenario.name))?;
        tracking.keep_magnitudes(|object| {
            catalogue.varies("shape") || priors.tells_brightness(object, context)
        });
        let (mut findings, _) =
            tracking.each(&priors.dynamics, context, |object, observations, progress| {
                let workshop = Workshop {
                    args: self,
                    scenario,
                    priors: &priors,
                    object,
                    observations,
                    stream: stream.named(object),
                };
                workshop.find(progress)
            })?;

        let accounts = Vec::from_iter(findings.iter().map(|one| Account {
            object: &one.object,
            catalogue,
            selection: &one.selection,
            refinement: one.refinement.as_ref(),
            was_refined: self.refine,
        }));
        let remarks = findings.iter().flat_map(|one| one.warnings.clone());
        context.console.warn_briefly(
            remarks.chain(accounts.iter().flat_map(Account::warnings)).collect(),
            "warnings about the bank",
        );
        context.summarise(Account::summary(&accounts));
        let mut model = Model { forces: findings[0].model.forces.clone(), ..Model::default() };
        if findings.iter().any(|one| one.model.forces != model.forces) {
            context.console.warn("the winners have different forces, so the outputs record none");
        } else {
            findings.iter().for_each(|one| model.add_objects(one.model.clone()));
            context.model = Some(model);
        }
        context.write_to(self.verdict.as_deref(), Kind::Metrics, || {
            metrics::to_batch(&Vec::from_iter(accounts.iter().flat_map(Account::metrics)))
        })?;
        let histories = findings.iter_mut().flat_map(|one| {
            std::mem::take(
                one.refinement
                    .as_mut()
                    .map_or(&mut one.selection.states, |refined| &mut refined.states),
            )
        });
        context.write_to(self.states.as_deref(), Kind::States, || {
            states::to_batch(&Vec::from_iter(histories))
        })?;
        let selections = findings.iter().map(|one| (one.object.as_str(), &one.selection));
        context.write(Kind::Weights, weights::to_batch(selections, self.method == Method::Hme))
    }
}

impl Args {
    fn check(&self, catalogue: Catalogue) -> Result<()> {
        if catalogue.0.is_empty() {
            let remedy =
                "add one, as in [[bank]] name = \"ratio\", grid.area_to_mass_m2_kg = [0.1, 1, 10]";
            return Err(Error::input("there is no [[bank]] of models to select from", remedy));
        }
        let of_state = ["epoch", "position_km", "velocity_km_s", "elements", "tle", "frame"];
        let unheard = of_state.into_iter().filter(|_| self.prior.is_some()).chain(["name"]);
        unheard.into_iter().find(|key| catalogue.varies(key)).map_or(Ok(()), |key| {
            let cause = format!("the bank varies `{key}`, which the inputs decide");
            Err(Error::input(cause, "remove it from the bank, or leave out --prior"))
        })
    }

    fn method(&self) -> bank::Method {
        match self.method {
            Method::Mmae => bank::Method::Bayes,
            Method::Alm => bank::Method::LikelihoodMixture,
            Method::Me => bank::Method::Experts,
            Method::Hme => bank::Method::Hierarchy,
        }
    }
}

/// Turns the models of the bank into one object's problems.
struct Workshop<'a> {
    args: &'a Args,
    scenario: &'a Scenario,
    priors: &'a Priors,
    object: &'a str,
    observations: &'a [Observation],
    stream: Stream,
}

impl Workshop<'_> {
    fn find(&self, progress: &dyn Fn(usize)) -> Result<Finding> {
        let catalogue = Catalogue(&self.scenario.bank);
        if !self.scenario.objects.contains_key(self.object) {
            let cause = format!(
                "no [[object]] is named {}, so the bank has nothing to vary",
                quote(self.object)
            );
            return Err(Error::input(cause, "add one; with --prior, a name is enough")
                .at(&self.scenario.name));
        }
        let (worlds, lists, problems) = (Arena::new(), Arena::new(), Arena::new());
        let warnings = std::cell::RefCell::new(std::collections::BTreeSet::new());
        let build = |choice: &Choice| {
            let scenario = self.scenario.variant(self.object, &catalogue.models(choice))?;
            let recorded = self.priors.table.as_ref().and_then(Table::model);
            let model = scenario
                .model(recorded)
                .unwrap_or_else(|| scenario.model_with(Default::default(), None));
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
                &scenario.filter,
                &self.stream,
            );
            if self.args.filter == Filter::Schmidt {
                problem.consider_by_default();
            }
            Ok(&*problems.alloc(problem))
        };
        let wants_states = self.args.states.is_some();
        let bank = Bank {
            catalogue,
            settings: &self.scenario.select,
            build: &build,
            wants_states,
            progress,
        };
        let mut selection = bank.select(self.args.method())?;
        let mut refinement =
            if self.args.refine { bank.refine(&selection, &self.stream)? } else { None };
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
        let (object, catalogue) = (&scenario.objects[self.object], Catalogue(&self.scenario.bank));
        let mut prior = match self.priors.table {
            Some(_) => self.priors.nearest(self.object, detections[0].epoch)?,
            None => object.start(&dynamics.almanac).map_err(|error| error.at(&scenario.name))?,
        };
        let own = object.parameters_at(prior.epoch);
        for parameter in Parameter::all() {
            let is_varied = match parameter {
                Parameter::Attitude(_) => catalogue.varies("attitude"),
                Parameter::LogSize(_) => catalogue.varies("shape"),
                _ => catalogue.varies(parameter.name()),
            };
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
