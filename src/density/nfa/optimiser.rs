//! Limited-memory BFGS (Nocedal, 1980) on the shared unknowns, preconditioned by `Curvature`.

use std::collections::VecDeque;

use nalgebra::DVector;

use super::{cost::Data, curvature::Curvature, posterior::Posterior, priors::Cost};
use crate::math::random::Generator;

/// Steps that the sources of a point may take to follow a change in the shared unknowns.
const SOURCE_STEPS: usize = 5;
/// Iterations between estimates of the curvature.
const REFRESH: usize = 20;
/// Taken in turn. Heavy damping suits the curved valleys in which A trades against B, and light
/// damping the straight ones among similar units.
const DAMPINGS: [f64; 3] = [1e-3, 3e-5, 1e-6];
/// Steps remembered.
const MEMORY: usize = 20;

/// A step, and the change in the gradient over it.
struct Secant {
    step: DVector<f64>,
    change: DVector<f64>,
}

/// Lowers the cost, and returns it in nats at the start and after each iteration.
pub fn minimise(
    posterior: &mut Posterior,
    data: &Data,
    iterations: usize,
    generator: &mut Generator,
) -> Vec<f64> {
    let mut cost = data.cost(posterior, SOURCE_STEPS);
    let mut history = vec![cost.nats];
    let (mut secants, mut curvature) = (VecDeque::new(), None);
    for iteration in 0..iterations {
        if iteration % REFRESH == 0 || secants.is_empty() {
            let damping = DAMPINGS[iteration / REFRESH % DAMPINGS.len()];
            curvature = Curvature::new(posterior, data.count, damping, generator).or(curvature);
        }
        let Some(curvature) = &curvature else { break };
        let direction = -newton_step(&cost.gradient, &secants, curvature);
        match search(posterior, data, &cost, &direction) {
            Some((moved, lower)) => {
                let step = &moved.shared - &posterior.shared;
                let change = &lower.gradient - &cost.gradient;
                if step.dot(&change) > 0.0 {
                    secants.push_front(Secant { step, change });
                    secants.truncate(MEMORY);
                }
                (*posterior, cost) = (moved, lower);
            }
            None if secants.is_empty() => break,
            None => secants.clear(),
        }
        history.push(cost.nats);
    }
    history.resize(iterations + 1, cost.nats);
    history
}

/// The inverse Hessian times the gradient, by the two-loop recursion. Secants are newest first.
fn newton_step(
    gradient: &DVector<f64>,
    secants: &VecDeque<Secant>,
    curvature: &Curvature,
) -> DVector<f64> {
    let (mut rest, mut shares) = (gradient.clone(), Vec::new());
    for Secant { step, change } in secants {
        let share = step.dot(&rest) / step.dot(change);
        rest.axpy(-share, change, 1.0);
        shares.push(share);
    }
    let mut result = curvature.solve(rest);
    if let Some(Secant { step, change }) = secants.front() {
        result *= step.dot(change) / change.dot(&curvature.solve(change.clone()));
    }
    for (Secant { step, change }, share) in secants.iter().zip(shares).rev() {
        result.axpy(share - change.dot(&result) / step.dot(change), step, 1.0);
    }
    result
}

/// The first of ever shorter steps that lowers the cost enough (Armijo, 1966).
fn search(
    posterior: &Posterior,
    data: &Data,
    cost: &Cost,
    direction: &DVector<f64>,
) -> Option<(Posterior, Cost)> {
    const TRIES: usize = 12;
    /// Half the unknowns are logarithms, over which no quadratic model holds for long.
    const LONGEST_MOVE: f64 = 1.0;
    let slope = cost.gradient.dot(direction).min(0.0);
    let mut length = (LONGEST_MOVE / direction.amax()).min(1.0);
    for _ in 0..TRIES {
        let mut trial = posterior.clone();
        trial.shared.axpy(length, direction, 1.0);
        let reached = data.cost(&mut trial, SOURCE_STEPS);
        if reached.nats < cost.nats + 1e-4 * length * slope && reached.gradient.sum().is_finite() {
            return Some((trial, reached));
        }
        length *= 0.3;
    }
    None
}
