//! Batch least squares with a prior, by Gauss-Newton steps with Levenberg's damping.
//!
//! It takes in observations outward from the prior, as far as it can predict them, so that a rough
//! first guess finds the right revolution. Until it has them all, outliers are only weighted down;
//! then they are edited.

mod design;
mod editing;
mod solve;
mod widening;

use nalgebra::{DMatrix, DVector};

use self::{
    design::{Design, Guess, Model},
    editing::Editor,
    solve::Solution,
};
use super::{
    fit::{Ending, Fit, Recorder, Step},
    gate::{Outcome, Verdict},
    gaussian_orbit::{TRY_A_MIXTURE, lost_count_warning},
    problem::Problem,
};
use crate::{
    error::Result,
    math::{
        gaussian::Gaussian,
        random::{Stream, add_noise},
        square_root::triangularise,
    },
    words::count,
};

const MOST_ITERATIONS: usize = 40;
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
            warnings.push(
                "the fit did not converge, so do not trust the orbit; \
                start nearer, or check the forces"
                    .into(),
            );
        }
        if !problem.settings.process_noise_km2_s3.is_zero() {
            warnings.push(
                "a batch fit has no process noise between its observations; estimate \
                an acceleration, or use --smooth with a filter"
                    .into(),
            );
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
