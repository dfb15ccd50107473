//! Batch least squares with a prior, by Gauss-Newton steps with Levenberg's damping.
//!
//! It takes in observations outward from the prior, as far as it can predict them, so that a rough
//! first guess finds the right revolution. Until it has them all, outliers are only weighted down; then they are edited.

mod design;
mod editing;
mod solve;

use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use self::{
    design::{Design, Guess, Model},
    editing::Editor,
    solve::Solution,
};
use super::{
    Problem,
    fit::{Ending, Fit, Recorder, Step},
    gate::{Outcome, Verdict},
    gaussian_orbit::{TRY_A_MIXTURE, lost_count_warning},
};
use crate::{
    error::{Result, count},
    math::{
        gaussian::Gaussian,
        random::{Stream, add_noise},
        square_root::triangularise,
    },
};

const MOST_ITERATIONS: usize = 40;
/// A prediction is linear enough while its sigma is under this fraction of its radius.
const PREDICTABLE: f64 = 0.01;
/// So many more of a pass come in with its first detection, to outvote an outlier.
const COMPANIONS: usize = 20;

/// The least gain in cost that is worth a step, and the least share of the cost.
const ROUGHLY: (f64, f64) = (0.25, 1e-3);
const FULLY: (f64, f64) = (1e-4, 1e-7);

struct Search<'a> {
    model: &'a Model<'a>,
    guess: Guess,
    /// A factor of the uncertainty of the guess, in its own coordinates.
    spread: DMatrix<f64>,
    iterations: usize,
    widest_longitude_rad: f64,
}

/// It starts with at least the first `trusted` detections.
pub fn fit(problem: &Problem, trusted: usize) -> Result<Fit> {
    let (model, all) = (Model::new(problem, trusted)?, problem.detections.len());
    let spread = DMatrix::identity(problem.kept_rows, problem.kept_rows);
    let mut search = Search {
        guess: model.first_guess(),
        model: &model,
        spread,
        iterations: 0,
        widest_longitude_rad: 0.0,
    };
    let gate_sigma = problem.settings.gate_sigma.0;
    let mut taken = if trusted > 0 { trusted } else { search.widen(0)? };
    let mut design = loop {
        let mut design = search.model.design(&search.guess, &search.spread, taken)?;
        search.descend(&mut design, |design| Editor::of(design, gate_sigma, false), ROUGHLY)?;
        if taken == all {
            break design;
        }
        taken = search.widen(taken)?;
    };
    // Limits that moved with the fit could chase it in a circle.
    let mut editor = Editor::of(&design, gate_sigma, true);
    let mut has_converged = search.descend(&mut design, |_| editor.clone(), FULLY)?;
    let least_cost =
        |editor: &Editor| Solution::least_cost(search.model, &design, editor, &search.guess);
    if let Some(better) = editor.by_snooping(&design, gate_sigma, least_cost) {
        editor = better;
        has_converged = search.descend(&mut design, |_| editor.clone(), FULLY)?;
    }
    search.allow_for_curvature(&design, &editor)?;
    search.record(&design, &editor, has_converged)
}

impl Search<'_> {
    /// How many detections to fit next, when `taken` have been. The guess is made ready for them.
    fn widen(&mut self, taken: usize) -> Result<usize> {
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

    /// Improves the guess, and its `design` with it. Returns whether it has converged.
    fn descend(
        &mut self,
        design: &mut Design,
        editor_of: impl Fn(&Design) -> Editor,
        (least_gain, least_share): (f64, f64),
    ) -> Result<bool> {
        let mut radius = f64::INFINITY;
        for _ in 0..MOST_ITERATIONS {
            let editor = editor_of(design);
            let solution = Solution::of(self.model, design, &editor, &self.guess)?;
            let cost = editor.cost(design) + self.guess.cost();
            self.spread = solution.spread();
            if solution.gain() < least_gain + least_share * cost {
                return Ok(true);
            }
            self.iterations += 1;
            loop {
                let (guess, length) = solution.step(&self.guess, radius);
                let trial = self.model.design(&guess, &self.spread, design.detections).ok();
                if let Some(trial) = trial.filter(|trial| editor.cost(trial) + guess.cost() < cost)
                {
                    (self.guess, *design, radius) = (guess, trial, radius.max(4.0 * length));
                    break;
                }
                // What is left to gain is lost in the integrator's noise.
                if solution.gain() < 0.25 + 1e-5 * cost {
                    return Ok(true);
                }
                radius = 0.3 * length;
                if radius < 1e-12 {
                    return Ok(false);
                }
            }
        }
        Ok(false)
    }

    /// A short arc can leave the orbits that fit on a curved shell, which is thicker than the linear
    /// covariance says. So draws are put back on the shell, and their moves are added to it.
    fn allow_for_curvature(&mut self, design: &Design, editor: &Editor) -> Result<()> {
        const SHORT_ARC_PARTS: usize = 300;
        const DRAWS: usize = 32;
        /// In squared sigmas.
        const NEGLIGIBLE: f64 = 0.01;
        if !self.model.is_cartesian() || design.parts.len() > SHORT_ARC_PARTS {
            return Ok(());
        }
        let (origin, mut generator) = (self.model.first_guess(), Stream::new(0).generator());
        let (mut moves, mut largest) = (Vec::new(), 0.0f64);
        for draw in 0..DRAWS {
            if draw == 3 && largest < NEGLIGIBLE {
                return Ok(());
            }
            let mut shift = origin.lasting.clone();
            add_noise(shift.as_mut_slice(), &self.spread, &mut generator);
            let guess = self.guess.shifted(&shift);
            let Ok(shifted) = self.model.design(&guess, &self.spread, design.detections) else {
                continue;
            };
            let solution =
                Solution::of(self.model, &design.unexplained(&shifted, &shift), editor, &origin)?;
            largest = largest.max(solution.gain());
            moves.push(solution.step(&origin, f64::INFINITY).0.lasting);
        }
        if !moves.is_empty() {
            self.spread = triangularise(&[
                &self.spread,
                &(DMatrix::from_columns(&moves) / (moves.len() as f64).sqrt()),
            ]);
        }
        Ok(())
    }

    fn record(&self, design: &Design, editor: &Editor, has_converged: bool) -> Result<Fit> {
        let (problem, mut recorder) = (self.model.problem, Recorder::new(self.model.problem));
        let mut verdicts = self.verdicts(design, editor).into_iter();
        let (mut places, mut first, mut last) = (vec![None; design.detections], 0, None);
        self.model.follow(&self.guess, &self.spread, design.detections, |index, place| {
            let next = problem.detections.get(index + 1);
            let ends_epoch = next.is_none_or(|next| next.epoch != problem.detections[index].epoch);
            let root = || triangularise(&[&(place.slope() * &self.spread)]);
            places[index] = ends_epoch.then(|| Gaussian { mean: place.mean(), root: root() });
            Ok(true)
        })?;
        let mut pass_biases = DVector::zeros(problem.prior.means.nrows());
        for (index, place) in places.into_iter().enumerate() {
            self.model.set_pass_biases(&self.guess, index, pass_biases.as_mut_slice());
            let Some(mut gaussian) = place else { continue };
            gaussian.mean += &pass_biases;
            last = (index + 1 == design.detections).then(|| {
                problem.prior.with_gaussian(problem.detections[index].epoch, gaussian.clone())
            });
            let verdicts = verdicts.by_ref().take(index + 1 - first).collect();
            recorder.record(Step { first, verdicts, gaussian, size: 1.0 })?;
            first = index + 1;
        }
        let mut warnings =
            Vec::from_iter(lost_count_warning(self.widest_longitude_rad, TRY_A_MIXTURE));
        if !has_converged {
            warnings.push("the fit did not converge, so do not trust the orbit; start nearer, or check the forces".into());
        }
        if !problem.settings.process_noise_km2_s3.is_zero() {
            warnings.push("a batch fit has no process noise between its observations; estimate an acceleration, or use --smooth with a filter".into());
        }
        let belief = last.expect("there is a detection");
        let note = Some(format!("fitted in {}", count(self.iterations, "iteration")));
        let mut fit = recorder.finish(Ending { belief, warnings, note });
        fit.misfit.sum = Solution::least_cost(self.model, design, editor, &self.guess);
        fit.is_correlated = false;
        Ok(fit)
    }

    /// One for each detection. What came before the fit is the first guess.
    fn verdicts(&self, design: &Design, editor: &Editor) -> Vec<Verdict> {
        let before =
            self.model.design(&self.model.first_guess(), &self.spread, design.detections).ok();
        let verdict = |parts: &[design::Part]| {
            let rows = parts[0].rows.start..parts[parts.len() - 1].rows.end;
            let prefit = rows
                .clone()
                .map(|row| before.as_ref().map_or(f64::NAN, |before| before.residual(row)));
            let used = parts.iter().filter(|part| editor.admits(part));
            let outcome =
                |part| if editor.admits(part) { Outcome::Fitted } else { Outcome::Rejected };
            Verdict {
                innovation: DVector::from_iterator(rows.len(), prefit),
                postfit: None,
                used_rows: used
                    .clone()
                    .flat_map(|part| part.rows.clone())
                    .map(|row| row - rows.start)
                    .collect(),
                distance_squared: used.map(|part| part.distance.powi(2)).sum(),
                outcomes: parts.iter().map(outcome).collect(),
            }
        };
        let mut by_detection =
            Vec::from_iter(design.parts.chunk_by(|a, b| a.detection == b.detection));
        by_detection.sort_by_key(|parts| parts[0].detection);
        by_detection.into_iter().map(verdict).collect()
    }
}
