//! `select`: observations to the weights of a bank of models.

mod workshop;

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint};
use serde::Serialize;

use self::workshop::Workshop;
use super::{
    Context, Kinds, SECOND_OUTPUTS, Selections, Stage, arcs::Tracking, priors::Priors, values,
};
use crate::{
    bank::{self, catalogue::Catalogue},
    dynamics::model::Model,
    error::{Error, Result},
    report::selection::Account,
    scenario::STATE_SPELLINGS,
    scenario::Scenario,
    table::{metadata::Kind, metrics, weights},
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

impl Stage for Args {
    const NAME: &str = "select";
    const READS: Kinds = &[("input", &[Kind::Observations]), ("prior", &[Kind::States])];
    const WRITES: Kinds =
        &[("output", &[Kind::Weights]), ("states", &[Kind::States]), ("verdict", &[Kind::Metrics])];
    const NEEDS_SCENARIO: Option<&str> = Some("the sensors and the forces");
    const SECTIONS: &[&str] =
        &["epoch", "forces", "object", "body", "sensor", "filter", "bank", "select"];

    fn input(&self) -> &[PathBuf] {
        std::slice::from_ref(&self.input)
    }

    fn check_scenario(&self, scenario: &Scenario, _: Selections) -> Result<()> {
        self.check_bank(Catalogue(&scenario.bank)).map_err(|error| error.at(&scenario.name))
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let mut tracking = Tracking::read(&self.input, context)?;
        let priors = Priors::read(self.prior.as_deref(), &mut tracking, context)?;
        let (scenario, stream, catalogue) =
            (context.scenario, context.stream, Catalogue(&context.scenario.bank));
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
            metrics::to_batch(accounts.iter().flat_map(Account::metrics))
        })?;
        let histories = findings.iter_mut().flat_map(|one| {
            std::mem::take(
                one.refinement
                    .as_mut()
                    .map_or(&mut one.selection.states, |refined| &mut refined.states),
            )
        });
        context.write_states_to(self.states.as_deref(), histories.collect())?;
        let selections = findings.iter().map(|one| (one.object.as_str(), &one.selection));
        context.write(Kind::Weights, weights::to_batch(selections, self.method == Method::Hme))
    }
}

impl Args {
    fn check_bank(&self, catalogue: Catalogue) -> Result<()> {
        if catalogue.0.is_empty() {
            let remedy =
                "add one, as in [[bank]] name = \"ratio\", grid.area_to_mass_m2_kg = [0.1, 1, 10]";
            return Err(Error::input("there is no [[bank]] of models to select from", remedy));
        }
        let of_state = [STATE_SPELLINGS, &[&["epoch", "frame"]]].concat().concat();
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
