//! Sunlight during one step, in a form that a high-order integrator can take.
//!
//! The edge of the shadow is a kink, and every point of a cloud meets it at another time. Rather
//! than cut the step at each, the sunlit fraction is replaced by the cubic with the same first four
//! moments. The cubic is smooth, and gives the same impulse and displacement to high order.

use nalgebra::Vector3;

use crate::astro::{State, shadow::Shadow};

pub const DEGREES: usize = 4;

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
    /// The most that the point moves against the shadow in a unit of time.
    reach_km: f64,
}

impl Arc {
    pub fn new(ends: [State; 2], sun_km: [Vector3<f64>; 2], step_s: f64) -> Self {
        const SUN_RATE_RAD_S: f64 = 2.1e-7;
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
        let [first, last] =
            ends.map(|end| end.velocity_km_s.norm() + SUN_RATE_RAD_S * end.position_km.norm());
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
            reach_km: 1.25 * first.max(last) * half_s.abs(),
        }
    }

    /// The Legendre series of the sunlit fraction.
    pub fn sunlight(&self) -> [f64; DEGREES] {
        let mut series = [0.0; DEGREES];
        self.add_sunlight(0.0, 1.0, &mut series);
        series
    }

    /// Halves an interval until the light is constant on it, or it is a thin slice of penumbra.
    /// Distance bounds decide, so not even a graze of the shadow is missed.
    fn add_sunlight(&self, middle: f64, radius: f64, series: &mut [f64; DEGREES]) {
        const PENUMBRA_SLICES: f64 = 8.0;
        let position_km =
            self.path_km.iter().rev().fold(Vector3::zeros(), |sum, term| sum * middle + term);
        let shadow = Shadow::new(self.sun_km[0].lerp(&self.sun_km[1], 0.5 * (middle + 1.0)));
        let clearance = shadow.clearance(&position_km);
        let reach_km = self.reach_km * radius;
        let sunlit = if clearance.distance_km > reach_km {
            f64::from(clearance.in_sunlight)
        } else if 2.0 * PENUMBRA_SLICES * reach_km > clearance.penumbra_width_km.max(10.0) {
            self.add_sunlight(middle - 0.5 * radius, 0.5 * radius, series);
            return self.add_sunlight(middle + 0.5 * radius, 0.5 * radius, series);
        } else {
            shadow.sunlit_fraction(&position_km)
        };
        let (low, high) =
            (legendre_integrals(middle - radius), legendre_integrals(middle + radius));
        for degree in 0..DEGREES {
            series[degree] += sunlit * (high[degree] - low[degree]);
        }
    }
}
