//! Motion near a circular orbit in closed form: Clohessy and Wiltshire's (1960), and its second
//! order (LeGrand, 2015, equation 2.16).
//!
//! Lengths are in the orbit's radius and time is the angle ψ that it turns by.

use nalgebra::Vector3;

use crate::{
    astro::{EARTH_MU_KM3_S2, State},
    math::quadrics::Quadric,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    First,
    Second,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Circle {
    pub radius_km: f64,
    pub rate_rad_s: f64,
}

impl Circle {
    /// With the period of this orbit.
    pub fn like(orbit: &State) -> Self {
        let radius_km = orbit.semi_major_axis_km();
        Self { radius_km, rate_rad_s: (EARTH_MU_KM3_S2 / radius_km.powi(3)).sqrt() }
    }

    pub fn speed_km_s(self) -> f64 {
        self.radius_km * self.rate_rad_s
    }
}

const X: usize = 0;
const Y: usize = 1;
const Z: usize = 2;
const VX: usize = 3;
const VY: usize = 4;
const VZ: usize = 5;
const ONE: usize = 6;

/// The axis, the two starting values that are multiplied, a factor, and the multiples of
/// 1, cos ψ, sin ψ, cos 2ψ, sin 2ψ, ψ, ψ cos ψ, ψ sin ψ and ψ².
#[rustfmt::skip]
const TERMS: [(usize, [usize; 2], f64, [i8; 9]); 39] = [
    (X, [X, ONE],  1.0,  [ 4,  -3,  0,  0,  0,   0,   0,  0,   0]),
    (X, [VX, ONE], 1.0,  [ 0,   0,  1,  0,  0,   0,   0,  0,   0]),
    (X, [VY, ONE], 2.0,  [ 1,  -1,  0,  0,  0,   0,   0,  0,   0]),
    (Y, [X, ONE],  6.0,  [ 0,   0,  1,  0,  0,  -1,   0,  0,   0]),
    (Y, [Y, ONE],  1.0,  [ 1,   0,  0,  0,  0,   0,   0,  0,   0]),
    (Y, [VX, ONE], 2.0,  [-1,   1,  0,  0,  0,   0,   0,  0,   0]),
    (Y, [VY, ONE], 1.0,  [ 0,   0,  4,  0,  0,  -3,   0,  0,   0]),
    (Z, [Z, ONE],  1.0,  [ 0,   1,  0,  0,  0,   0,   0,  0,   0]),
    (Z, [VZ, ONE], 1.0,  [ 0,   0,  1,  0,  0,   0,   0,  0,   0]),
    (X, [X, X],    1.5,  [ 7, -10,  0,  3,  0,   0,   0, 12, -12]),
    (X, [Y, Y],    1.5,  [ 1,  -1,  0,  0,  0,   0,   0,  0,   0]),
    (X, [Z, Z],    0.25, [ 3,  -2,  0, -1,  0,   0,   0,  0,   0]),
    (X, [VX, VX],  0.5,  [-3,   4,  0, -1,  0,   0,   0,  0,   0]),
    (X, [VY, VY],  0.5,  [ 6, -10,  0,  4,  0,   0,   0, 12,  -9]),
    (X, [VZ, VZ],  0.25, [ 3,  -4,  0,  1,  0,   0,   0,  0,   0]),
    (X, [X, Y],    6.0,  [ 0,   0, -1,  0,  0,   1,   0,  0,   0]),
    (X, [X, VX],   3.0,  [ 0,   0,  4,  0, -1,  -4,   2,  0,   0]),
    (X, [X, VY],   3.0,  [ 4,  -6,  0,  2,  0,   0,   0,  7,  -6]),
    (X, [Y, VY],   3.0,  [ 0,   0, -1,  0,  0,   1,   0,  0,   0]),
    (X, [Z, VZ],   0.5,  [ 0,   0,  2,  0, -1,   0,   0,  0,   0]),
    (X, [VX, VY],  1.0,  [ 0,   0,  7,  0, -2,  -6,   3,  0,   0]),
    (Y, [X, X],    0.75, [ 0,   0, 40,  0,  3, -22, -24,  0,   0]),
    (Y, [Y, Y],    3.0,  [ 0,   0,  1,  0,  0,  -1,   0,  0,   0]),
    (Y, [Z, Z],    0.25, [ 0,   0,  4,  0,  1,  -6,   0,  0,   0]),
    (Y, [VX, VX],  0.25, [ 0,   0,  8,  0, -1,  -6,   0,  0,   0]),
    (Y, [VY, VY],  1.0,  [ 0,   0, 10,  0,  1,  -6,  -6,  0,   0]),
    (Y, [VZ, VZ],  0.25, [ 0,   0,  8,  0, -1,  -6,   0,  0,   0]),
    (Y, [X, Y],    3.0,  [ 1,  -1,  0,  0,  0,   0,   0,  0,   0]),
    (Y, [X, VX],   1.5,  [-5,   4,  0,  1,  0,   0,   0,  4,   0]),
    (Y, [X, VY],   3.0,  [ 0,   0, 12,  0,  1,  -7,  -7,  0,   0]),
    (Y, [Y, VX],   3.0,  [ 0,   0, -1,  0,  0,   1,   0,  0,   0]),
    (Y, [Z, VZ],   0.5,  [-3,   4,  0, -1,  0,   0,   0,  0,   0]),
    (Y, [VX, VY],  1.0,  [-3,   2,  0,  1,  0,   0,   0,  3,   0]),
    (Z, [X, Z],    1.5,  [-3,   2,  0,  1,  0,   0,   0,  4,   0]),
    (Z, [X, VZ],   1.5,  [ 0,   0,  2,  0,  1,   0,  -4,  0,   0]),
    (Z, [Z, VX],   0.5,  [ 0,   0,  2,  0, -1,   0,   0,  0,   0]),
    (Z, [Z, VY],   1.0,  [-3,   2,  0,  1,  0,   0,   0,  3,   0]),
    (Z, [VX, VZ],  0.5,  [ 3,  -4,  0,  1,  0,   0,   0,  0,   0]),
    (Z, [VY, VZ],  1.0,  [ 0,   0,  1,  0,  1,   0,  -3,  0,   0]),
];

struct Term {
    axis: usize,
    factors: [usize; 2],
    value: f64,
    rate: f64,
}

/// The motion over one span of time.
pub struct Series {
    circle: Circle,
    terms: Vec<Term>,
}

impl Series {
    pub fn new(order: Order, circle: Circle, time_s: f64) -> Self {
        let psi = circle.rate_rad_s * time_s;
        let ((sin, cos), (sin2, cos2)) = (psi.sin_cos(), (2.0 * psi).sin_cos());
        let values = [1.0, cos, sin, cos2, sin2, psi, psi * cos, psi * sin, psi * psi];
        #[rustfmt::skip]
        let rates = [0.0, -sin, cos, -2.0 * sin2, 2.0 * cos2, 1.0, cos - psi * sin, sin + psi * cos, 2.0 * psi];
        let kept = TERMS.into_iter().filter(|term| order == Order::Second || term.1[1] == ONE);
        let terms = kept.map(|(axis, factors, scale, multiples)| {
            let [value, rate] = [values, rates].map(|basis| {
                scale * basis.iter().zip(multiples).map(|(a, b)| a * f64::from(b)).sum::<f64>()
            });
            Term { axis, factors, value, rate }
        });
        Self { circle, terms: terms.collect() }
    }

    /// Of a state in the Hill frame.
    pub fn advance(&self, start: State) -> State {
        let (radius_km, speed_km_s) = (self.circle.radius_km, self.circle.speed_km_s());
        let (r, v) = (start.position_km / radius_km, start.velocity_km_s / speed_km_s);
        let (start, mut end) = ([r.x, r.y, r.z, v.x, v.y, v.z, 1.0], State::from_slice(&[0.0; 6]));
        for Term { axis, factors: [first, second], value, rate } in &self.terms {
            let product = start[*first] * start[*second];
            end.position_km[*axis] += radius_km * value * product;
            end.velocity_km_s[*axis] += speed_km_s * rate * product;
        }
        end
    }

    /// The miss along each axis, as a function of the starting velocity (equation 3.5).
    pub(super) fn misses(&self, from_km: &Vector3<f64>, to_km: &Vector3<f64>) -> [Quadric; 3] {
        let (from, to) = (from_km / self.circle.radius_km, to_km / self.circle.radius_km);
        let mut quadrics = [Quadric::zeros(); 3];
        for Term { axis, factors, value, .. } in &self.terms {
            let [(row, first), (column, second)] = factors.map(|factor| match factor {
                X..=Z => (3, from[factor]),
                _ => (factor - VX, 1.0),
            });
            for place in [(row, column), (column, row)] {
                quadrics[*axis][place] += 0.5 * value * first * second;
            }
        }
        quadrics.iter_mut().zip(&to).for_each(|(quadric, to)| quadric.m44 -= to);
        quadrics
    }
}
