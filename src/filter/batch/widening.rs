//! Taking in more observations, and finding the revolution that they belong to.

use std::ops::Range;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::{ROUGHLY, Search, design::Guess, editing::Editor};
use crate::error::Result;

/// A prediction is linear enough while its sigma is under this fraction of its radius.
const PREDICTABLE: f64 = 0.01;
/// So many more of a pass come in with its first detection, to outvote an outlier.
const COMPANIONS: usize = 20;

impl Search<'_> {
    /// How many detections to fit next, when `taken` have been. The guess is made ready for them.
    pub(super) fn widen(&mut self, taken: usize) -> Result<usize> {
        let (all, mut horizon, mut visited) = (self.model.order.len(), None, 0);
        self.model.follow(&self.guess, &self.spread, all, |_, place| {
            let spread_rad =
                place.slope().rows(0, 3) * &self.spread / place.mean().rows(0, 3).norm();
            horizon = (visited >= taken && spread_rad.norm() > PREDICTABLE)
                .then_some((visited, spread_rad));
            visited += 1;
            Ok(horizon.is_none())
        })?;
        let Some((first, spread_rad)) = horizon else { return Ok(all) };
        let pass = |position: usize| self.model.problem.detections[self.model.order[position]].pass;
        let starts_pass = (0..first).all(|earlier| pass(earlier) != pass(first));
        // Growing by a fraction keeps the work linear.
        let least = if taken > 10 * COMPANIONS { (taken + taken / 8).min(all) } else { 0 };
        if first > taken && starts_pass {
            return Ok(first.max(least));
        }
        let companions =
            (first + 1..all).take(COMPANIONS).take_while(|&next| pass(next) == pass(first));
        let end = first + 1 + companions.count();
        if starts_pass {
            self.widest_longitude_rad = self.widest_longitude_rad.max(spread_rad.norm());
            self.scan(&spread_rad, first..end);
        }
        Ok(end.max(least))
    }

    /// After a gap, slides the guess along its longest direction to where the `new` detections are.
    fn scan(&mut self, spread_rad: &DMatrix<f64>, new: Range<usize>) {
        const STEP_RAD: f64 = 0.05;
        const REACH_SIGMAS: f64 = 4.0;
        const MOST_DIPS: usize = 4;
        let longest = (spread_rad * spread_rad.transpose()).symmetric_eigen();
        let (index, sigma_rad) = (longest.eigenvalues.imax(), longest.eigenvalues.max().sqrt());
        let mut direction =
            &self.spread * spread_rad.tr_mul(&longest.eigenvectors.column(index)) / sigma_rad;
        direction.rows_range_mut(self.model.estimated..).fill(0.0);
        let each_side = (REACH_SIGMAS * sigma_rad / STEP_RAD).min(40.0) as i32;
        let trial = |step: i32| {
            let sigmas = REACH_SIGMAS * f64::from(step) / f64::from(each_side.max(1));
            let guess = self.guess.shifted(&(&direction * sigmas));
            let parts = self.model.design(&guess, &self.spread, new.end).ok()?.parts;
            let misses =
                parts.iter().filter(|part| self.model.order[new.clone()].contains(&part.detection));
            Some((
                sigmas * sigmas + misses.map(|part| part.distance.powi(2).ln_1p()).sum::<f64>(),
                guess,
            ))
        };
        let trials: Vec<_> = (-each_side..=each_side).into_par_iter().filter_map(trial).collect();
        let is_dip = |index: &usize| {
            trials[index.saturating_sub(1)..trials.len().min(index + 2)]
                .iter()
                .all(|near| near.0 >= trials[*index].0)
        };
        let mut dips = Vec::from_iter((0..trials.len()).filter(is_dip).map(|index| &trials[index]));
        dips.sort_by(|a, b| a.0.total_cmp(&b.0));
        dips.truncate(if REACH_SIGMAS * sigma_rad > std::f64::consts::PI { MOST_DIPS } else { 1 });
        // Which revolution's step lands nearest is luck, so each is fitted before they are compared.
        let fitted = dips
            .par_iter()
            .filter(|_| dips.len() > 1)
            .filter_map(|dip| self.fitted(&dip.1, new.end));
        let best = Vec::from_par_iter(fitted).into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, guess)) = best.or(dips.first().copied().cloned()) {
            self.guess = guess;
        }
    }

    /// A guess after a rough fit to so many `detections`, with a cost that outliers hardly sway.
    fn fitted(&self, guess: &Guess, detections: usize) -> Option<(f64, Guess)> {
        let mut search = Search { guess: guess.clone(), spread: self.spread.clone(), ..*self };
        let mut design = self.model.design(guess, &self.spread, detections).ok()?;
        let gate_sigma = self.model.problem.settings.gate_sigma.0;
        search
            .descend(&mut design, |design| Editor::of(design, gate_sigma, false), ROUGHLY)
            .ok()?;
        let misses: f64 = design.parts.iter().map(|part| part.distance.powi(2).ln_1p()).sum();
        Some((search.guess.cost() + 2.0 * misses, search.guess))
    }
}
