//! What a bank of models found, in words and as numbers.

use std::collections::BTreeMap;

use super::{
    findings::abridged,
    numbers::{duration, natural, rounded, rounded_like},
};
use crate::{
    bank::{
        Selection,
        catalogue::{Catalogue, Choice},
        refine::Refinement,
    },
    error::Result,
    score::{self, Metric},
    table::Table,
    words::{count, list, printable, quote},
};

pub struct Account<'a> {
    pub object: &'a str,
    pub catalogue: Catalogue<'a>,
    pub selection: &'a Selection,
    pub refinement: Option<&'a Refinement>,
    /// Whether a refinement was asked for.
    pub was_refined: bool,
}

impl Account<'_> {
    fn name(&self, choice: &Choice) -> String {
        self.catalogue.node(choice).model
    }

    /// With its settings.
    fn description(&self, choice: &Choice) -> String {
        let changes =
            self.catalogue.models(choice).into_iter().flat_map(|(_, model)| &model.changes);
        let settings = Vec::from_iter(changes.map(|(key, value)| format!("{key} = {value}")));
        let settings = if settings.is_empty() {
            String::new()
        } else {
            format!(" ({})", printable(&settings.join(", ")))
        };
        quote(&self.name(choice)) + &settings
    }

    fn elapsed_s(&self, frame: usize) -> f64 {
        self.selection.frames[frame].epoch.seconds_since(self.selection.frames[0].epoch)
    }

    fn when(&self, frame: usize) -> String {
        let epoch = self.selection.frames[frame].epoch;
        format!(
            "at {epoch}, after {} and {}",
            duration(self.elapsed_s(frame)),
            count(frame + 1, "epoch")
        )
    }

    /// Each refined quantity's name, value and sigma.
    fn refined(&self) -> Vec<(&'static str, f64, f64)> {
        let Some((refinement, last)) =
            self.refinement.and_then(|one| Some((one, one.states.last()?)))
        else {
            return Vec::new();
        };
        let each = refinement.parameters.iter().filter_map(|&parameter| {
            let row = last.parameters.row(parameter)?;
            Some(natural(parameter, last.means[row], last.roots[0].row(row).norm()))
        });
        each.collect()
    }

    fn lines(&self) -> Vec<String> {
        const MOST_CHANGES: usize = 6;
        let Selection { winner, won_at, weight, ties, agreement, changes, .. } = self.selection;
        let (winner, mut lines) = (self.description(winner), Vec::new());
        let has_won = won_at.is_some() || (weight.is_none() && ties.is_empty());
        let weight = weight
            .map(|weight| format!(", with a weight of {}", rounded(weight)))
            .unwrap_or_default();
        lines.push(match (agreement.is_good(), has_won) {
            (false, _) => format!("no model fits; the best is {winner}{weight}"),
            (true, true) => format!("the winner is {winner}{weight}"),
            (true, false) => format!("the best is {winner}{weight}, and it has not won outright"),
        });
        lines.extend(won_at.map(|frame| format!("it took the lead {}", self.when(frame))));
        if !ties.is_empty() {
            let names = Vec::from_iter(ties.iter().map(|choice| self.name(choice)));
            lines.push(format!(
                "it is a tie with {}, which the data do not tell from it",
                list(&names)
            ));
        }
        let earlier = changes.len().saturating_sub(usize::from(won_at.is_some()));
        for (frame, choice) in &changes[earlier.saturating_sub(MOST_CHANGES)..earlier] {
            lines.push(format!(
                "before it, {} took the lead {}",
                quote(&self.name(choice)),
                self.when(*frame)
            ));
        }
        if let Some(refinement) = self.refinement {
            let values = self.refined().into_iter().map(|(name, value, sigma)| {
                format!("{name} = {} ± {}", rounded_like(value, sigma), rounded(sigma))
            });
            let verdict =
                if refinement.agreement.is_good() { "fits" } else { "does not fit either" };
            let (values, filters) =
                (Vec::from_iter(values).join(", "), count(refinement.filters, "more filter"));
            lines.push(format!("refined by {filters} to {values}, which {verdict}"));
        }
        lines.iter().map(|line| format!("{}: {line}", printable(self.object))).collect()
    }

    pub fn summary(accounts: &[Self]) -> Vec<String> {
        abridged(accounts.iter().map(Self::lines))
    }

    pub fn warnings(&self) -> Vec<String> {
        let Selection { agreement, failures, outliers, .. } = self.selection;
        let dropped = failures.iter().map(|(choice, error)| {
            format!(
                "the filter of model {} failed, and is dropped: {}",
                quote(&self.name(choice)),
                error.to_line()
            )
        });
        let mut warnings = Vec::from_iter(dropped);
        let too_large =
            |excess: f64| format!("residuals {} times as large as expected", rounded(excess));
        if !agreement.is_good() {
            let remedy = if self.was_refined {
                ""
            } else {
                "; use --refine, widen the bank, or check the sigmas and the forces"
            };
            warnings.push(format!(
                "no model fits: the best leaves {}, so its weight shows \
                    only that the others are worse{remedy}",
                too_large(agreement.excess())
            ));
        } else if *outliers > 0 {
            warnings.push(format!("the winner skipped {}", count(*outliers, "outlier")));
        }
        if !self.selection.twins.is_empty() {
            let names = Vec::from_iter(self.selection.twins.iter().map(|choice| self.name(choice)));
            warnings.push(format!(
                "the winner predicts exactly what {} does; check that what \
                they differ in has an effect here",
                list(&names)
            ));
        }
        match self.refinement {
            Some(Refinement { agreement, .. }) if !agreement.is_good() => warnings.push(format!(
                "the refined model leaves {}, so do not trust its values or their sigmas; check \
                 what the bank does not vary",
                too_large(agreement.excess())
            )),
            Some(Refinement { undetermined, .. }) if !undetermined.is_empty() => {
                let names = undetermined.iter().map(|&one| natural(one, 0.0, 0.0).0);
                warnings.push(format!(
                    "the data do not determine {}, so the refined value and its sigma are largely \
                     the guess that the search began with; observe for longer",
                    list(&Vec::from_iter(names))
                ))
            }
            None if self.was_refined => warnings.push(
                "nothing was refined; that needs a bank over `shape`, `mass_kg`, \
                 `area_to_mass_m2_kg` or a coefficient, and a filter that survives"
                    .into(),
            ),
            _ => {}
        }
        warnings.iter().map(|warning| format!("object {}: {warning}", quote(self.object))).collect()
    }

    pub fn metrics(&self) -> Vec<Metric> {
        let selection = self.selection;
        let epoch = selection.frames[selection.frames.len() - 1].epoch;
        let metric = |name, quantity: String, value| Metric {
            object: self.object.into(),
            epoch,
            name,
            quantity: Some(quantity),
            value,
            noise_floor: None,
        };
        let winner = || self.name(&selection.winner);
        let mut metrics =
            vec![metric(score::WINNER_FITS, winner(), selection.agreement.is_good().into())];
        metrics.extend(
            selection.won_at.map(|frame| metric(score::WON_AFTER, winner(), self.elapsed_s(frame))),
        );
        metrics
            .extend(selection.ties.iter().map(|choice| metric(score::TIE, self.name(choice), 1.0)));
        for standing in &selection.standings {
            let behind = standing.log_likelihood - selection.standings[0].log_likelihood;
            metrics.push(metric(score::LOG_LIKELIHOOD_RATIO, self.name(&standing.choice), behind));
            metrics.push(metric(
                score::RESIDUAL_RATIO,
                self.name(&standing.choice),
                standing.agreement.excess(),
            ));
        }
        metrics.extend(self.refinement.map(|one| {
            metric(score::REFINED_FITS, self.name(&one.choice), one.agreement.is_good().into())
        }));
        for (name, value, sigma) in self.refined() {
            metrics.extend([
                metric(score::REFINED, name.into(), value),
                metric(score::REFINED_SIGMA, name.into(), sigma),
            ]);
        }
        metrics
    }
}

/// The heaviest model at each object's last epoch, or those that a hierarchy has promoted, in a
/// table of weights.
pub fn leaders(table: &Table) -> Result<Vec<String>> {
    let (objects, models, weights, epochs) =
        (table.texts("object")?, table.texts("model")?, table.numbers("weight")?, table.epochs()?);
    let promoted = table.optional("promoted", Table::flags)?.unwrap_or_default();
    let mut best = BTreeMap::new();
    for (row, object) in objects.iter().enumerate() {
        let leader = best.entry(object.as_deref().unwrap_or_default()).or_insert(row);
        if (epochs[row], weights[row]) > (epochs[*leader], weights[*leader]) {
            *leader = row;
        }
    }
    Ok(abridged(best.into_iter().map(|(object, row)| {
        let (model, weight) = (
            quote(models[row].as_deref().unwrap_or_default()),
            rounded(weights[row].unwrap_or_default()),
        );
        let is_chosen = |other: &usize| {
            promoted[*other] && (&objects[*other], epochs[*other]) == (&objects[row], epochs[row])
        };
        let chosen = Vec::from_iter(
            (0..promoted.len()).filter(is_chosen).filter_map(|row| models[row].as_deref()),
        );
        vec![match chosen.is_empty() {
            true => format!("{} ends on {model}, with a weight of {weight}", printable(object)),
            false => format!("{} ends with {} promoted", printable(object), list(&chosen)),
        }]
    })))
}
