//! The weights of a bank of models, for each object.

mod builder;

use arrow_array::RecordBatch;

pub use self::builder::Settings;
use self::builder::{BankBuilder, Finding};
use super::{Study, priors::Priors, tracking::Tracking};
use crate::{
    bank::{Method, catalogue::Catalogue},
    belief::Belief,
    dynamics::model::Model,
    error::{Error, Result},
    report::selection::Account,
    scenario::STATE_SPELLINGS,
    score::Metric,
    table::{Table, states, weights},
};

pub struct Verdict {
    pub weights: RecordBatch,
    /// The winner, each model's likelihood and misfit, and what was refined.
    pub metrics: Vec<Metric>,
    /// The combined or refined state at each epoch.
    pub states: Vec<Belief>,
    /// That of the winners, if they share their forces.
    pub model: Option<Model>,
    pub summary: Vec<String>,
}

/// With no `prior`, it starts from the scenario's objects.
pub fn select(
    settings: &Settings,
    mut tracking: Tracking,
    prior: Option<Table>,
    study: Study,
) -> Result<Verdict> {
    let priors = Priors::new(prior, &mut tracking, study)?;
    let (scenario, catalogue) = (study.scenario, study.scenario.bank());
    tracking.keep_magnitudes(|object| {
        catalogue.varies("shape") || priors.tells_brightness(object, study)
    });
    let (mut findings, _) =
        tracking.each(&priors.dynamics, study, |object, observations, progress| {
            let (priors, stream) = (&priors, study.stream.named(object));
            let builder = BankBuilder { settings, scenario, priors, object, observations, stream };
            let finding = builder.find(progress)?;
            let refined = finding.refinement.as_ref().map(|refined| &refined.states);
            refined
                .unwrap_or(&finding.selection.states)
                .iter()
                .try_for_each(states::check_writable)?;
            Ok(finding)
        })?;

    let accounts = Vec::from_iter(findings.iter().map(|one| Account {
        object: &one.object,
        catalogue,
        selection: &one.selection,
        refinement: one.refinement.as_ref(),
        was_refined: settings.refine,
    }));
    let remarks = findings.iter().flat_map(|one| one.warnings.clone());
    study.warn_briefly(
        remarks.chain(accounts.iter().flat_map(Account::warnings)).collect(),
        "warnings about the bank",
    );
    let summary = Vec::from_iter(Account::summary(&accounts));
    let metrics = accounts.iter().flat_map(Account::metrics).collect();
    let histories = findings.iter_mut().flat_map(|one| {
        std::mem::take(
            one.refinement
                .as_mut()
                .map_or(&mut one.selection.states, |refined| &mut refined.states),
        )
    });
    let states = histories.collect();
    let selections = findings.iter().map(|one| (one.object.as_str(), &one.selection));
    let weights = weights::to_batch(selections, matches!(settings.rule, Method::Hierarchy));
    Ok(Verdict { weights, metrics, states, model: shared_model(findings, study), summary })
}

fn shared_model(findings: Vec<Finding>, study: Study) -> Option<Model> {
    let mut model = Model { forces: findings[0].model.forces.clone(), ..Model::default() };
    if findings.iter().any(|one| one.model.forces != model.forces) {
        study.warn("the winners have different forces, so the outputs record none");
        return None;
    }
    findings.into_iter().for_each(|one| model.add_objects(one.model));
    Some(model)
}

/// Refuses a bank that is empty, or that varies what the inputs decide.
pub fn check_bank(catalogue: Catalogue, has_prior: bool) -> Result<()> {
    if catalogue.0.is_empty() {
        let remedy =
            "add one, as in [[bank]] name = \"ratio\", grid.area_to_mass_m2_kg = [0.1, 1, 10]";
        return Err(Error::input("there is no [[bank]] of models to select from", remedy));
    }
    let of_state = [STATE_SPELLINGS, &[&["epoch", "frame"]]].concat().concat();
    let unheard = of_state.into_iter().filter(|_| has_prior).chain(["name"]);
    unheard.into_iter().find(|key| catalogue.varies(key)).map_or(Ok(()), |key| {
        let cause = format!("the bank varies `{key}`, which the inputs decide");
        Err(Error::input(cause, "remove it from the bank, or leave out --prior"))
    })
}
