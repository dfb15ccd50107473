//! The relative Lambert problem: the velocity that joins two places of the Hill frame in a given
//! time (LeGrand, 2015, chapter 3).

use std::f64::consts::PI;

use nalgebra::{Matrix3, Vector3};

use super::series::{Circle, Order, Series};
use crate::{
    astro::{State, hill::Hill, kepler, lambert},
    math::quadrics,
};

const ARRIVED_KM: f64 = 1e-7;

pub struct Transfer {
    pub from_km: Vector3<f64>,
    pub to_km: Vector3<f64>,
    pub time_s: f64,
}

impl Transfer {
    /// Equation 3.3. At a singular time most places cannot be reached, and the others can in many
    /// ways, of which this is the slowest.
    pub fn linear(&self, circle: Circle) -> Option<Vector3<f64>> {
        const ROUNDING: f64 = 1e-7;
        let misses =
            Series::new(Order::First, circle, self.time_s).misses(&self.from_km, &self.to_km);
        let slopes = Matrix3::from_rows(&misses.map(|miss| 2.0 * miss.column(3).xyz().transpose()));
        let wanted = -Vector3::from(misses.map(|miss| miss.m44));
        let squares = slopes.tr_mul(&slopes).symmetric_eigen();
        let least = ROUNDING.powi(2) * squares.eigenvalues.max();
        let velocity = match squares.eigenvalues.min() > least {
            true => slopes.lu().solve(&wanted)?,
            false => {
                let inverses =
                    squares.eigenvalues.map(|one| if one > least { one.recip() } else { 0.0 });
                let along = squares.eigenvectors.tr_mul(&slopes.tr_mul(&wanted));
                squares.eigenvectors * along.component_mul(&inverses)
            }
        };
        let size = (self.from_km.norm() + self.to_km.norm()) / circle.radius_km;
        ((slopes * velocity - wanted).norm() <= 100.0 * ROUNDING * size)
            .then(|| velocity * circle.speed_km_s())
    }

    /// Every real root, from the nearest to the linear solution, or else from the slowest.
    pub fn second_order(&self, circle: Circle) -> Vec<Vector3<f64>> {
        let misses =
            Series::new(Order::Second, circle, self.time_s).misses(&self.from_km, &self.to_km);
        let mut roots = quadrics::real_roots(&misses);
        roots.iter_mut().for_each(|root| *root *= circle.speed_km_s());
        let linear = self.linear(circle).unwrap_or_default();
        roots.sort_by(|a, b| (a - linear).norm().total_cmp(&(b - linear).norm()));
        roots
    }

    /// By two-body motion in inertial space: the slowest that makes as many turns as the origin.
    pub fn classical(&self, origin: &State) -> Option<Vector3<f64>> {
        let (start, end) = self.frames(origin)?;
        let [from_km, to_km] = [(start, self.from_km), (end, self.to_km)]
            .map(|(frame, position_km)| frame.inertial(at_rest(position_km)).position_km);
        let half_turns = (Circle::like(origin).rate_rad_s * self.time_s / PI) as usize;
        let velocities = (half_turns.saturating_sub(1)..=half_turns + 1)
            .flat_map(|half_turns| lambert::velocities(&from_km, &to_km, self.time_s, half_turns));
        let relative =
            |velocity_km_s| start.relative(State { position_km: from_km, velocity_km_s });
        let relative = velocities.map(|velocity| relative(velocity).velocity_km_s);
        let slowest = relative.min_by(|a, b| a.norm().total_cmp(&b.norm()));
        // Near a multiple of half a turn it loses its digits, or takes the wrong way round.
        let is_right =
            |&velocity: &_| self.miss_km(origin, velocity).is_some_and(|miss| miss < ARRIVED_KM);
        let mut guesses = [self.linear(Circle::like(origin)), slowest].into_iter().flatten();
        slowest.filter(is_right).or_else(|| guesses.find_map(|guess| self.shot(origin, guess)))
    }

    /// By Newton's method.
    fn shot(&self, origin: &State, mut velocity_km_s: Vector3<f64>) -> Option<Vector3<f64>> {
        const STEP_KM_S: f64 = 1e-6;
        for _ in 0..20 {
            let miss_km = self.offset_km(origin, velocity_km_s)?;
            if miss_km.norm() < ARRIVED_KM {
                return Some(velocity_km_s);
            }
            let mut slopes = Matrix3::identity() * STEP_KM_S;
            for mut step in slopes.column_iter_mut() {
                let slope = (self.offset_km(origin, velocity_km_s + &step)? - miss_km) / STEP_KM_S;
                step.copy_from(&slope);
            }
            velocity_km_s -= slopes.lu().solve(&miss_km)?;
        }
        None
    }

    /// Under two-body motion.
    pub fn miss_km(&self, origin: &State, velocity_km_s: Vector3<f64>) -> Option<f64> {
        Some(self.offset_km(origin, velocity_km_s)?.norm())
    }

    fn offset_km(&self, origin: &State, velocity_km_s: Vector3<f64>) -> Option<Vector3<f64>> {
        let (start, end) = self.frames(origin)?;
        let departure = start.inertial(State { position_km: self.from_km, velocity_km_s });
        Some(end.relative(kepler::advance(&departure, self.time_s)?).position_km - self.to_km)
    }

    fn frames(&self, origin: &State) -> Option<(Hill, Hill)> {
        Some((Hill::about(*origin), Hill::about(kepler::advance(origin, self.time_s)?)))
    }
}

fn at_rest(position_km: Vector3<f64>) -> State {
    State { position_km, velocity_km_s: Vector3::zeros() }
}
