//! Least squares as the judge of what the classical methods suggest.

use nalgebra::DVector;
use rayon::prelude::*;

use super::{Initiator, arc::FirstArc, method::Method};
use crate::{
    astro::State,
    belief::Belief,
    filter::{Problem, Settings, batch, detection::Detection, fit::Fit},
    math::{gaussian::Gaussian, random::Stream, sample, square_root::mahalanobis_squared},
};

/// One of the orbits that fit the first arc.
struct Candidate {
    method: Method,
    fit: Fit,
    /// Twice the negative logarithm of its likelihood.
    cost: f64,
}

/// Whether a Gaussian from angles alone is narrow enough for its linearisation to hold.
fn is_sharp(belief: &Belief) -> bool {
    let (state, root) = (belief.mean_state(), &belief.roots[0]);
    root.rows(0, 3).norm() < 0.02 * state.position_km.norm()
        && root.rows(3, 3).norm() < 0.03 * state.velocity_km_s.norm()
}

impl Initiator<'_> {
    /// Least squares from a state at the first detection, under a prior too wide to matter.
    fn fit(
        &self,
        method: Method,
        start: &State,
        detections: &[Detection],
        trusted: usize,
    ) -> Option<Candidate> {
        let wide =
            Gaussian { mean: DVector::from_row_slice(&start.to_array()), root: start.sizes() };
        let prior = self.belief(detections[0].epoch, vec![(1.0, wide)]);
        let settings = Settings {
            process_noise_km2_s3: Default::default(),
            consider: None,
            ..self.settings.clone()
        };
        let fit = batch::fit(
            &Problem::new(prior, detections, self.dynamics, &settings, &Stream::new(0)),
            trusted,
        )
        .ok()?;
        let cost = fit.misfit.sum + fit.rejected() as f64 * self.settings.gate_sigma.0.powi(2);
        // Sigmas may be understated, but not by this much.
        const NO_FIT_SIGMAS: f64 = 30.0;
        (fit.misfit.ratio()? < NO_FIT_SIGMAS.powi(2)).then_some(Candidate { method, fit, cost })
    }

    /// The distinct candidates that fit about as well as the best, which is first.
    fn survivors(&self, mut candidates: Vec<Candidate>) -> Vec<Candidate> {
        const BEATEN: f64 = 30.0;
        let best = candidates.iter().fold(f64::INFINITY, |best, one| one.cost.min(best));
        candidates.retain(|one| {
            one.cost <= best + BEATEN * (best / one.fit.misfit.expected as f64).max(1.0)
        });
        let is_admissible = |one: &Candidate| self.limits.admit(&one.fit.posterior.mean_state());
        if candidates.iter().any(is_admissible) {
            candidates.retain(is_admissible);
        }
        let mut distinct: Vec<Candidate> = Vec::new();
        for candidate in candidates {
            let Gaussian { mean, root } = candidate.fit.posterior.gaussian(0);
            let is_same = |other: &Candidate| {
                let offset = (other.fit.posterior.mean() - &mean).rows(0, 6).into();
                mahalanobis_squared(&root.view((0, 0), (6, 6)).into(), &offset)
                    .is_some_and(|squared| squared < 4.0)
            };
            if !distinct.iter().any(is_same) {
                distinct.push(candidate);
            }
        }
        distinct.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        distinct
    }

    /// The fit of the first arc, as a mixture of its solutions. `None` if there is no definite one.
    pub(super) fn decide(&self, arc: &FirstArc, detections: &[Detection]) -> Option<(Method, Fit)> {
        const TO_SCREEN: usize = 40;
        let methods = match self.method {
            Some(method) => vec![method],
            None if arc.fixes.len() >= 2 => vec![Method::HerrickGibbs, Method::Lambert],
            None => vec![Method::Gauss, Method::Gooding],
        };
        let suggest = |&method: &Method| {
            arc.suggestions(method).into_iter().map(move |state| (method, state))
        };
        let suggestions = Vec::from_iter(methods.iter().flat_map(suggest));
        let count = arc.detections.len();
        let picks = (0..count.min(TO_SCREEN))
            .map(|pick| pick * (count - 1) / (count.min(TO_SCREEN) - 1).max(1));
        let few = Vec::from_iter(picks.map(|index| detections[index].clone()));
        let screened = suggestions
            .par_iter()
            .filter_map(|(method, state)| self.fit(*method, state, &few, few.len()));
        // A bias of a pass must not count once in each part of it.
        let whole = &detections[..count
            + detections[count..].iter().take_while(|one| one.shares_pass_biases()).count()];
        let refit =
            |one: &Candidate| self.fit(one.method, &one.fit.history[0].mean_state(), whole, count);
        let found = self
            .survivors(self.survivors(screened.collect()).par_iter().filter_map(refit).collect());
        let is_ranged = arc.fixes.len() >= 2;
        if found.is_empty() || !(is_ranged || found.iter().all(|one| is_sharp(&one.fit.posterior)))
        {
            return None;
        }
        let mut weights = Vec::from_iter(
            found.iter().map(|one| (0.5 * (found[0].cost - one.cost)).exp().max(1e-7)),
        );
        sample::normalise(&mut weights);
        let components = weights
            .into_iter()
            .zip(found.iter().map(|one| one.fit.posterior.gaussian(0)))
            .collect();
        found.into_iter().next().map(|Candidate { method, mut fit, .. }| {
            fit.posterior = fit.posterior.with_mixture(fit.posterior.epoch, components);
            (method, fit)
        })
    }
}
