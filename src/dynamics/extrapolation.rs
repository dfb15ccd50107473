//! The integrator: extrapolation of a symmetric method, with control of both step and order
//! (Hairer, Nørsett and Wanner, 1993, sections II.9 and II.14).
//!
//! A step is crossed with 1, 2, 3, ... substeps. The errors of those crossings are a series in the
//! squared substep, so a weighted sum of k of them has order 2k, and the sum of the last k − 1
//! gives the error estimate. It needs no history, which suits filters and burns, and a short step
//! stops after two or three crossings.

use std::sync::LazyLock;

use fearless_simd::{Level, dispatch, prelude::*};

use crate::math::lanes::{Lanes, Row};

const MOST_CROSSINGS: usize = 9;

/// Equations of motion whose state is rows of lanes.
pub trait System {
    /// Crosses a step, in equal substeps of a method that is symmetric in time.
    fn cross(&mut self, from: &[Row], to: &mut [Row], start_s: f64, step_s: f64, substeps: usize);

    /// The largest of `errors` as a multiple of what is allowed, or NaN if any is not a number.
    fn measure(&self, errors: &[Row], rows: &[Row]) -> f64;
}

/// For each k, the weights of the first k − 1 crossings as offsets from crossing k: in the
/// solution, and in its error.
static WEIGHTS: LazyLock<Vec<Vec<[f64; 2]>>> = LazyLock::new(|| {
    // Lagrange's polynomial through crossings `first..=last`, at a substep of zero.
    let weight = |crossing: usize, first: usize, last: usize| -> f64 {
        let square = |n: usize| (n * n) as f64;
        let others = (first..=last).filter(|&other| other != crossing);
        let product: f64 =
            others.map(|n| square(crossing) / (square(crossing) - square(n))).product();
        if crossing < first { 0.0 } else { product }
    };
    let both = |n, k| [weight(n, 1, k), weight(n, 1, k) - weight(n, 2, k)];
    let weights = |k| (1..k).map(|crossing| both(crossing, k)).collect();
    (0..=MOST_CROSSINGS).map(weights).collect()
});

pub struct Extrapolator {
    level: Level,
    crossings: Vec<Vec<Row>>,
    errors: Vec<Row>,
    /// The end of the last step, if that succeeded.
    pub result: Vec<Row>,
    /// The length to try next.
    pub next_step_s: f64,
    /// How many crossings that step should need.
    expected: usize,
}

impl Extrapolator {
    pub fn new(level: Level) -> Self {
        Self {
            level,
            crossings: Vec::new(),
            errors: Vec::new(),
            result: Vec::new(),
            next_step_s: 0.0,
            expected: 0,
        }
    }

    /// Forgets its plan, and keeps only its memory.
    pub fn restart(&mut self, first_step_s: f64) {
        (self.next_step_s, self.expected) = (first_step_s, 0);
    }

    /// Whether the step met the tolerance. Either way, `next_step_s` is set anew.
    pub fn try_step(
        &mut self,
        system: &mut impl System,
        rows: &[Row],
        start_s: f64,
        step_s: f64,
    ) -> bool {
        // A step of the planned length will not converge early, so those checks are skipped.
        let planned = step_s.abs() >= self.next_step_s;
        // Two crossings are enough only for a step that is a tiny part of that.
        let fewest = if step_s.abs() < 1e-3 * self.next_step_s { 2 } else { 3 };
        let first_check = if planned { self.expected.saturating_sub(1).max(2) } else { fewest };
        let mut growth_before = 0.0;
        for k in 1..=MOST_CROSSINGS {
            if self.crossings.len() < k {
                self.crossings.push(Vec::new());
            }
            self.crossings[k - 1].resize(rows.len(), Row::default());
            system.cross(rows, &mut self.crossings[k - 1], start_s, step_s, k);
            if k < first_check {
                continue;
            }
            self.combine(&WEIGHTS[k]);
            let error = system.measure(&self.errors, rows);
            let growth = (0.94 * (0.5 / error).powf(1.0 / (2 * k - 1) as f64)).min(4.0);
            if error <= 1.0 {
                self.plan(step_s.abs(), k, growth, growth_before);
                return true;
            }
            growth_before = if error.is_nan() { 0.0 } else { growth };
        }
        self.next_step_s = step_s.abs() * (0.7 * growth_before).max(0.05);
        false
    }

    /// Picks the order with the least work per second, and the step that it allows.
    fn plan(&mut self, step_s: f64, k: usize, growth: f64, growth_before: f64) {
        let work = |k: usize| (k * (k + 1) / 2 + k) as f64;
        let (cost, cost_before) = (work(k) / growth, work(k - 1) / growth_before);
        (self.expected, self.next_step_s) = if cost_before < 0.8 * cost {
            (k - 1, step_s * growth_before)
        } else if k == MOST_CROSSINGS {
            // The last crossing is kept in reserve, so that steps are seldom lost.
            (k - 1, step_s * growth_before.max(0.7))
        } else if k + 1 < MOST_CROSSINGS && cost < 0.9 * cost_before {
            (k + 1, step_s * growth * work(k + 1) / work(k))
        } else {
            (k, step_s * growth)
        };
    }

    /// Sets `result` and `errors`.
    fn combine(&mut self, weights: &[[f64; 2]]) {
        let last = &self.crossings[weights.len()];
        self.result.resize(last.len(), Row::default());
        self.errors.resize(last.len(), Row::default());
        let outputs = self.result.iter_mut().zip(&mut self.errors);
        dispatch!(self.level, simd => {
            for (index, ((result, error), last)) in outputs.zip(last).enumerate() {
                let (last, mut sums) = (last.load(simd), [Lanes::splat(simd, 0.0); 2]);
                for (crossing, weights) in self.crossings.iter().zip(weights) {
                    let offset = crossing[index].load(simd) - last;
                    sums = [offset.mul_add(weights[0], sums[0]), offset.mul_add(weights[1], sums[1])];
                }
                result.store(last + sums[0]);
                error.store(sums[1]);
            }
        });
    }
}
