//! The one loop that feeds observations to a filter.
//!
//! A gate cannot tell an outlier from the truth while the belief is wide, and a filter that has
//! believed one rejects all that follows. So the loop keeps its last steps open, and when the
//! residuals turn bad it takes them again without each measurement that it took on trust.

use std::collections::VecDeque;

use super::{
    detection::Detection,
    fit::Step,
    gate::{Outcome, Verdict},
    interface::Filter,
    problem::Problem,
};
use crate::{astro::almanac::Cursor, error::Result, sensor::measurement::Measurement};

/// Between copies of the filter. Up to twice as many steps are open.
const STRIDE_STEPS: usize = 16;
/// This many rejections in a row of one sensor's observable are no accident.
const LOCKED_OUT: usize = 3;
/// How far beyond a lock-out each other course is followed.
const TRIAL_STEPS: usize = 6;
const MOST_SUSPECTS: usize = 9;
/// A single surprise casts doubt on this many detections before it.
const DOUBTED: usize = 4;

/// The index of a detection, and of an observable within it.
type Part = (usize, usize);

/// A filter, and how far it has come.
#[derive(Clone)]
struct Course<F> {
    filter: F,
    next: usize,
}

pub struct Sequence<'a, F> {
    problem: &'a Problem<'a>,
    almanac: Cursor<'a>,
    course: Course<F>,
    /// The first is where the open steps begin.
    copies: VecDeque<Course<F>>,
    open: VecDeque<Step>,
    barred: Vec<Part>,
    /// Detections before these have been tried after a lock-out, and after a surprise.
    first_suspect: usize,
    first_doubted: usize,
    /// How many more steps surprises may cost. Each step earns one, which keeps the work linear.
    spare_steps: isize,
}

impl<'a, F: Filter> Sequence<'a, F> {
    pub fn new(filter: F, problem: &'a Problem<'a>) -> Self {
        let course = Course { filter, next: 0 };
        Self {
            problem,
            almanac: problem.dynamics.almanac.cursor(),
            copies: VecDeque::from([course.clone()]),
            course,
            open: VecDeque::new(),
            barred: Vec::new(),
            first_suspect: 0,
            first_doubted: 0,
            spare_steps: 1000,
        }
    }

    /// `is_enough` sees the filter and the detections that are left, after each step.
    pub fn run(
        mut self,
        is_enough: &dyn Fn(&F, &[Detection]) -> bool,
        sink: &mut dyn FnMut(Step) -> Result<()>,
    ) -> Result<F> {
        let problem = self.problem;
        while self.course.next < problem.detections.len() {
            let step = self.course.step(problem, &self.barred, &mut self.almanac);
            let outcome = step.map(|step| self.open.push_back(step));
            self.spare_steps += 1;
            let culprits = match outcome.is_err() || self.is_locked_out() {
                true => self.explain_lock_out(),
                false => self.explain_surprise(),
            };
            if let Some(culprits) = culprits {
                self.barred.extend(culprits);
                self.copies.truncate(1);
                self.course = self.copies[0].clone();
                self.open.clear();
                continue;
            }
            outcome?;
            if is_enough(&self.course.filter, &problem.detections[self.course.next..]) {
                break;
            }
            if self.open.len() == 2 * STRIDE_STEPS {
                self.open.drain(..STRIDE_STEPS).try_for_each(&mut *sink)?;
                self.copies.pop_front();
                self.barred.retain(|part| part.0 >= self.copies[0].next);
            }
            if self.open.len() == STRIDE_STEPS {
                self.copies.push_back(self.course.clone());
            }
        }
        self.open.into_iter().try_for_each(sink)?;
        Ok(self.course.filter)
    }

    /// Of the open steps, from the latest back.
    fn outcomes(&self) -> impl Iterator<Item = (Part, Outcome)> {
        let verdicts = self.open.iter().flat_map(|step| step.detections().zip(&step.verdicts));
        verdicts.rev().flat_map(|(index, verdict)| {
            verdict
                .outcomes
                .iter()
                .enumerate()
                .map(move |(part, &outcome)| ((index, part), outcome))
        })
    }

    fn is_locked_out(&self) -> bool {
        let channel = |(index, part): Part| {
            let observation = self.problem.detections[index].observation;
            (&observation.sensor, observation.measured().nth(part))
        };
        let latest = self.open.back().map_or(0, |step| step.first);
        let mut just_now = self.outcomes().take_while(|(part, _)| part.0 >= latest);
        just_now.any(|(part, outcome)| {
            let same = self.outcomes().filter(|other| channel(other.0) == channel(part));
            outcome == Outcome::Rejected
                && same.take_while(|other| other.1 == Outcome::Rejected).count() >= LOCKED_OUT
        })
    }

    fn latest(&self, outcome: Outcome, from: usize) -> impl Iterator<Item = Part> {
        let recent = self.outcomes().take_while(move |(part, _)| part.0 >= from);
        recent.filter(move |one| one.1 == outcome && !self.barred.contains(&one.0)).map(|one| one.0)
    }

    /// One measurement or two whose absence saves the others.
    fn explain_lock_out(&mut self) -> Option<Vec<Part>> {
        let mut suspects =
            Vec::from_iter(self.latest(Outcome::Trusted, self.first_suspect).take(MOST_SUSPECTS));
        suspects.first()?;
        let mut best = self.best_without_one(&suspects);
        if best.rejections >= LOCKED_OUT {
            // The first to be rejected may be an outlier too, and take the culprit's place.
            let trusted = suspects.len();
            suspects.extend(self.latest(Outcome::Rejected, self.first_suspect).take(LOCKED_OUT));
            let pairs = (0..trusted)
                .flat_map(|first| (first + 1..suspects.len()).map(move |second| [first, second]));
            best = pairs.fold(best, |best, pair| {
                best.or(self.trial(pair.map(|index| suspects[index]).to_vec()))
            });
        }
        if best.barred.is_empty() {
            self.first_suspect = self.course.next;
        }
        Some(best.barred).filter(|barred| !barred.is_empty())
    }

    /// The measurement just before, if a large residual is better explained without it.
    fn explain_surprise(&mut self) -> Option<Vec<Part>> {
        let (step, gate_sigma) = (self.open.back()?, self.problem.settings.gate_sigma.0);
        let is_surprise = step
            .verdicts
            .iter()
            .any(|verdict| verdict.cost(gate_sigma) > (0.8 * gate_sigma).powi(2));
        (is_surprise && self.spare_steps > 0).then_some(())?;
        let from = self.first_doubted.max(step.first.saturating_sub(DOUBTED));
        let suspects = Vec::from_iter(self.latest(Outcome::Trusted, from));
        suspects.first()?;
        self.first_doubted = self.course.next;
        self.spare_steps -= ((suspects.len() + 1) * (self.open.len() + TRIAL_STEPS)) as isize;
        Some(self.best_without_one(&suspects).barred).filter(|barred| !barred.is_empty())
    }

    /// The present course, unless one without a suspect is better.
    fn best_without_one(&self, suspects: &[Part]) -> Trial {
        suspects.iter().fold(self.trial(Vec::new()), |best, &part| best.or(self.trial(vec![part])))
    }

    /// Takes the open steps again and a few more, without these parts too.
    fn trial(&self, barred: Vec<Part>) -> Trial {
        let (problem, gate_sigma) = (self.problem, self.problem.settings.gate_sigma.0);
        let (mut course, mut almanac) = (self.copies[0].clone(), problem.dynamics.almanac.cursor());
        let all_barred = [&self.barred[..], &barred].concat();
        // Barring must be clearly better than what the gate did.
        let mut trial =
            Trial { cost: 0.3 * gate_sigma.powi(2) * barred.len() as f64, rejections: 0, barred };
        for _ in 0..self.open.len() + TRIAL_STEPS {
            if course.next == problem.detections.len() {
                break;
            }
            let Ok(step) = course.step(problem, &all_barred, &mut almanac) else {
                return Trial { cost: f64::INFINITY, rejections: usize::MAX, ..trial };
            };
            trial.cost += step.verdicts.iter().map(|one| one.cost(gate_sigma)).sum::<f64>();
            trial.rejections += step.verdicts.iter().map(Verdict::rejections).sum::<usize>();
        }
        trial
    }
}

struct Trial {
    barred: Vec<Part>,
    cost: f64,
    rejections: usize,
}

impl Trial {
    /// The better of the two.
    fn or(self, other: Self) -> Self {
        if other.cost < self.cost { other } else { self }
    }
}

impl<F: Filter> Course<F> {
    /// Takes the detections of the next epoch.
    fn step(&mut self, problem: &Problem, barred: &[Part], almanac: &mut Cursor) -> Result<Step> {
        let (first, mut verdicts) = (self.next, Vec::new());
        let update = |Course { filter, .. }: &mut Self, index, mut measurement: Measurement| {
            for (part, group) in measurement.groups.iter_mut().enumerate() {
                group.is_barred = barred.contains(&(index, part));
            }
            let mut verdict = filter.update(&measurement)?;
            if verdict.is_on_trust() {
                verdict.postfit = Some(filter.expected_residuals(&measurement)?);
            }
            verdicts.push(verdict);
            Ok(())
        };
        self.next = take_epoch(self, |own| &mut own.filter, (problem, first), almanac, update)?;
        let at_epoch = |error| problem.locate(problem.detections[first].epoch, error);
        let gaussian = self.filter.moments().map_err(at_epoch)?;
        Ok(Step { first, verdicts, gaussian, size: self.filter.size() })
    }
}

/// Brings the `filter` of an `owner` to the epoch of the `first` detection, and has `update` apply
/// each detection of that epoch, by its index. Returns the index after theirs.
pub fn take_epoch<'a, O, F: Filter>(
    owner: &mut O,
    filter: fn(&mut O) -> &mut F,
    (problem, first): (&'a Problem, usize),
    almanac: &mut Cursor,
    mut update: impl FnMut(&mut O, usize, Measurement<'a>) -> Result<()>,
) -> Result<usize> {
    let (epoch, mut next) = (problem.detections[first].epoch, first);
    let at_epoch = |error| problem.locate(epoch, error);
    filter(owner).predict(epoch).map_err(at_epoch)?;
    for detection in problem.detections[first..].iter().take_while(|one| one.epoch == epoch) {
        let measurement = problem.measurement(detection, almanac).map_err(at_epoch)?;
        detection.renewals(&problem.slots).for_each(|(row, sigma)| filter(owner).renew(row, sigma));
        update(owner, next, measurement).map_err(at_epoch)?;
        next += 1;
    }
    Ok(next)
}
