//! Visiting a plan's steps in parallel, each after those that it needs.

use std::{
    collections::BTreeSet,
    sync::{Mutex, OnceLock, PoisonError},
};

use super::{plan::Plan, step::Step};
use crate::{
    error::{Error, Result},
    words::count,
};

/// By step, what its visit gave. One that has not been visited has nothing.
pub struct Outcomes<T>(Vec<OnceLock<Result<T>>>);

impl<T> Outcomes<T> {
    pub fn success(&self, step: usize) -> Option<&T> {
        self.0[step].get()?.as_ref().ok()
    }

    pub fn successes(&self) -> impl Iterator<Item = &T> {
        (0..self.0.len()).filter_map(|step| self.success(step))
    }

    /// One error for all the steps that failed, which says how many more were `left_out` for that.
    pub fn verdict(&self, plan: &Plan, left_out: &str) -> Result<()> {
        const MOST_SHOWN: usize = 10;
        let failures = plan.steps.iter().zip(&self.0).filter_map(|(step, outcome)| {
            Some(outcome.get()?.as_ref().err()?.clone().at(format!("stage {}", step.name)))
        });
        let mut failures = Vec::from_iter(failures);
        let unvisited = plan.wanted.iter().filter(|&&step| self.0[step].get().is_none()).count();
        let Some(first) = (!failures.is_empty()).then(|| failures.remove(0)) else { return Ok(()) };
        let total = format!(
            "{} of {} failed, and {unvisited} more {} {left_out}",
            failures.len() + 1,
            count(plan.wanted.len(), "stage"),
            if unvisited == 1 { "was" } else { "were" },
        );
        let others = failures.iter().take(MOST_SHOWN - 1).map(Error::to_string);
        Err(first.followed_by(others.chain([total])))
    }
}

struct Queue {
    /// By step, how many of its inputs are still to come.
    awaited: Vec<usize>,
    /// The earliest in the manifest goes first.
    ready: BTreeSet<usize>,
    free_jobs: usize,
    is_stopped: bool,
}

struct Scheduler<'a, T, V> {
    plan: &'a Plan,
    readers: Vec<Vec<usize>>,
    queue: Mutex<Queue>,
    keep_going: bool,
    visit: V,
    outcomes: Outcomes<T>,
}

/// At most `jobs` steps are visited at once, on the threads of the present pool, which they share
/// with their own work. After a failure no more are started, or with `keep_going` none that need it.
pub fn visit_all<T: Send + Sync>(
    plan: &Plan,
    jobs: usize,
    keep_going: bool,
    visit: impl Fn(&Step, &Outcomes<T>) -> Result<T> + Sync,
) -> Outcomes<T> {
    let mut awaited = vec![usize::MAX; plan.steps.len()];
    plan.wanted.iter().for_each(|&step| awaited[step] = plan.steps[step].needs().count());
    let ready = plan.wanted.iter().copied().filter(|&step| awaited[step] == 0).collect();
    let scheduler = Scheduler {
        plan,
        readers: plan.readers(),
        queue: Mutex::new(Queue { awaited, ready, free_jobs: jobs, is_stopped: false }),
        keep_going,
        visit,
        outcomes: Outcomes(plan.steps.iter().map(|_| OnceLock::new()).collect()),
    };
    rayon::scope(|scope| scheduler.start_ready(scope, None));
    scheduler.outcomes
}

impl<T: Send + Sync, V: Fn(&Step, &Outcomes<T>) -> Result<T> + Sync> Scheduler<'_, T, V> {
    /// Starts what may run, now that a step has `finished`.
    fn start_ready<'s>(&'s self, scope: &rayon::Scope<'s>, finished: Option<usize>) {
        let queue = &mut *self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(step) = finished {
            queue.free_jobs += 1;
            let has_succeeded = self.outcomes.success(step).is_some();
            queue.is_stopped |= !has_succeeded && !self.keep_going;
            for &reader in self.readers[step].iter().filter(|_| has_succeeded) {
                queue.awaited[reader] -= 1;
                queue.ready.extend((queue.awaited[reader] == 0).then_some(reader));
            }
        }
        while queue.free_jobs > 0
            && !queue.is_stopped
            && let Some(step) = queue.ready.pop_first()
        {
            queue.free_jobs -= 1;
            scope.spawn(move |scope| {
                let outcome = (self.visit)(&self.plan.steps[step], &self.outcomes);
                self.outcomes.0[step].get_or_init(|| outcome);
                self.start_ready(scope, Some(step));
            });
        }
    }
}
