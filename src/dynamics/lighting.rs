//! Sunlight during one step, in a form that a high-order integrator can take.
//!
//! The edge of the shadow is a kink, and every point of a cloud meets it at another time. Rather
//! than cut the step at each, the sunlit fraction is replaced by the cubic with the same first four
//! moments. The cubic is smooth, and gives the same impulse and displacement to high order.

use nalgebra::Vector3;

use crate::astro::{
    EARTH_RADIUS_KM, State,
    shadow::{Clearance, Shadow},
};

pub const DEGREES: usize = 4;
/// Over this much of an orbit, [`Arc`] finds the shadow's edge to a few millionths of the radius.
pub const LONGEST_ARC_RAD: f64 = 0.6;

/// P₀ to P₃.
pub fn legendre(x: f64) -> [f64; DEGREES] {
    [1.0, x, 1.5 * x * x - 0.5, x * (2.5 * x * x - 1.5)]
}

/// ∫ (n + ½) Pₙ from −1 to x.
fn legendre_integrals(x: f64) -> [f64; DEGREES] {
    let [_, p1, p2, p3] = legendre(x);
    let p4 = (7.0 * x * p3 - 3.0 * p2) / 4.0;
    [x + 1.0, p2 - 1.0, p3 - p1, p4 - p2].map(|integral| 0.5 * integral)
}

/// A point's path through one step, with time scaled to run from −1 to 1.
pub struct Arc {
    /// The quintic with the right position, velocity and acceleration at both ends.
    path_km: [Vector3<f64>; 6],
    sun_km: [Vector3<f64>; 2],
    /// A bound on the second derivative of the distance to the shadow.
    bend_km: f64,
}

impl Arc {
    pub fn new(ends: [State; 2], sun_km: [Vector3<f64>; 2], step_s: f64) -> Self {
        let half_s = 0.5 * step_s;
        let halves = |[a, b]: [Vector3<f64>; 2]| (0.5 * (b + a), 0.5 * (b - a));
        let (r_even, r_odd) = halves(ends.map(|end| end.position_km));
        let (v_odd, v_even) = halves(ends.map(|end| end.velocity_km_s * half_s));
        let (a_even, a_odd) =
            halves(ends.map(|end| end.two_body_acceleration_km_s2() * half_s * half_s));
        let quartic = (a_even - v_even) / 8.0;
        let quadratic = 0.5 * v_even - 2.0 * quartic;
        let quintic = (a_odd - 3.0 * (v_odd - r_odd)) / 8.0;
        let cubic = 0.5 * (v_odd - r_odd) - 2.0 * quintic;
        // The path's own acceleration, and the turn of the shadow's surface under it.
        let [first, last] = ends.map(|end| {
            end.two_body_acceleration_km_s2().norm()
                + end.velocity_km_s.norm_squared() / EARTH_RADIUS_KM
        });
        Self {
            path_km: [
                r_even - quadratic - quartic,
                r_odd - cubic - quintic,
                quadratic,
                cubic,
                quartic,
                quintic,
            ],
            sun_km,
            // The margin covers a perigee between the ends.
            bend_km: 1.5 * first.max(last) * half_s * half_s,
        }
    }

    fn at(&self, time: f64) -> (Shadow, Vector3<f64>) {
        let position_km =
            self.path_km.iter().rev().fold(Vector3::zeros(), |sum, term| sum * time + term);
        (Shadow::new(self.sun_km[0].lerp(&self.sun_km[1], 0.5 * (time + 1.0))), position_km)
    }

    fn node(&self, time: f64) -> (f64, Clearance) {
        let (shadow, position_km) = self.at(time);
        (time, shadow.clearance(&position_km))
    }

    /// The Legendre series of the sunlit fraction.
    pub fn sunlight(&self) -> [f64; DEGREES] {
        let mut series = [0.0; DEGREES];
        self.add_sunlight(self.node(-1.0), self.node(1.0), &mut series);
        series
    }

    /// Halves an interval until the light is constant on it, or it is a slice of the penumbra.
    /// Bounds on the distance decide, so not even a graze of the shadow is missed.
    fn add_sunlight(
        &self,
        (start, a): (f64, Clearance),
        (end, b): (f64, Clearance),
        series: &mut [f64; DEGREES],
    ) {
        const PENUMBRA_SLICES: f64 = 4.0;
        let (middle, radius) = (0.5 * (start + end), 0.5 * (end - start));
        let sag_km = 0.5 * self.bend_km * radius * radius;
        let lowest_km = a.outside_km.min(b.outside_km) - sag_km;
        let highest_km = a.outside_km.max(b.outside_km) + sag_km;
        let width_km = a.penumbra_width_km.max(b.penumbra_width_km).max(1.0);
        if lowest_km > 0.0 {
            let (low, high) = (legendre_integrals(start), legendre_integrals(end));
            (0..DEGREES).for_each(|degree| series[degree] += high[degree] - low[degree]);
        } else if highest_km < -width_km {
            // The umbra adds nothing.
        } else if PENUMBRA_SLICES * (highest_km - lowest_km) > width_km {
            let halfway = self.node(middle);
            self.add_sunlight((start, a), halfway, series);
            self.add_sunlight(halfway, (end, b), series);
        } else {
            // Gauss's two-point rule.
            for time in [-1.0, 1.0].map(|side| middle + side * radius / 3f64.sqrt()) {
                let (shadow, position_km) = self.at(time);
                let weight = radius * shadow.sunlit_fraction(&position_km);
                for (degree, polynomial) in legendre(time).into_iter().enumerate() {
                    series[degree] += (degree as f64 + 0.5) * weight * polynomial;
                }
            }
        }
    }
}
