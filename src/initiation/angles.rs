//! Two-body orbits through three lines of sight.

use std::f64::consts::PI;

use nalgebra::{Matrix2, Vector2, Vector3};

use crate::{
    astro::{EARTH_MU_KM3_S2, EARTH_RADIUS_KM, State, kepler, lambert},
    math::bisect,
};

#[derive(Clone, Copy)]
pub struct Line {
    pub time_s: f64,
    pub station: State,
    /// A unit vector.
    pub direction: Vector3<f64>,
    pub sigma_rad: f64,
}

impl Line {
    pub fn at(&self, range_km: f64) -> Vector3<f64> {
        self.station.position_km + self.direction * range_km
    }

    /// The range at which it leaves a sphere about the Earth's centre. NaN if it misses.
    fn range_to(&self, radius_km: f64) -> f64 {
        let along_km = self.station.position_km.dot(&self.direction);
        (along_km.powi(2) + radius_km.powi(2) - self.station.position_km.norm_squared()).sqrt()
            - along_km
    }
}

/// Ranges on the first and the last line, and which of Lambert's orbits joins them.
#[derive(Clone, Copy)]
struct Join {
    ranges_km: Vector2<f64>,
    half_turns: usize,
    branch: usize,
}

impl Join {
    /// At the first line.
    fn state(&self, [first, _, last]: &[Line; 3]) -> Option<State> {
        (self.ranges_km.min() > 0.0).then_some(())?;
        let (position_km, end_km) = (first.at(self.ranges_km.x), last.at(self.ranges_km.y));
        let velocities =
            lambert::velocities(&position_km, &end_km, last.time_s - first.time_s, self.half_turns);
        Some(State { position_km, velocity_km_s: *velocities.get(self.branch)? })
    }
}

/// The positive roots of Gauss's polynomial, which holds while the arc is a small part of an orbit.
fn gauss_joins([first, middle, last]: &[Line; 3]) -> Vec<Join> {
    let (before_s, after_s) = (first.time_s - middle.time_s, last.time_s - middle.time_s);
    let span_s = after_s - before_s;
    let normals = [(middle, last), (last, first), (first, middle)]
        .map(|(a, b)| a.direction.cross(&b.direction));
    let volume = first.direction.dot(&normals[0]);
    // The middle position is a weighted sum of the others, with weights that depend on its radius.
    let ranges_km = |radius_km: f64| {
        let bend = EARTH_MU_KM3_S2 / (6.0 * radius_km.powi(3));
        let weight = |time_s: f64| {
            time_s.abs() / span_s * (1.0 + bend * (span_s * span_s - time_s * time_s))
        };
        let weights = [weight(after_s), -1.0, weight(before_s)];
        let sites: Vector3<f64> = [first, middle, last]
            .iter()
            .zip(weights)
            .map(|(line, weight)| line.station.position_km * weight)
            .sum();
        [0, 1, 2].map(|index| -sites.dot(&normals[index]) / (volume * weights[index]))
    };
    let is_outside = |radius_km: f64| middle.at(ranges_km(radius_km)[1]).norm() > radius_km;
    let radii_km = (0..600).map(|step| EARTH_RADIUS_KM * 1.008f64.powi(step));
    let crossings =
        radii_km.filter(|&radius_km| is_outside(radius_km) != is_outside(1.008 * radius_km));
    let roots = crossings
        .map(|low_km| bisect(low_km, 1.008 * low_km, |km| is_outside(km) != is_outside(low_km)));
    roots
        .map(ranges_km)
        .map(|[first_km, _, last_km]| Join {
            ranges_km: Vector2::new(first_km, last_km),
            half_turns: 0,
            branch: 0,
        })
        .collect()
}

/// Gauss's method. The states are at the first line.
pub fn gauss(lines: &[Line; 3]) -> Vec<State> {
    gauss_joins(lines).iter().filter_map(|join| join.state(lines)).collect()
}

/// Gooding's (1997) method, which holds for any spacing, from round orbits of every usual size.
pub fn gooding(lines: &[Line; 3]) -> Vec<State> {
    const RADII_KM: [f64; 10] =
        [6800.0, 7200.0, 8e3, 1e4, 1.4e4, 2e4, 26_560.0, 34e3, 42_164.0, 7e4];
    let mut starts = Vec::new();
    for radius_km in RADII_KM {
        let ranges_km = Vector2::new(lines[0].range_to(radius_km), lines[2].range_to(radius_km));
        let angle_rad =
            (lines[2].time_s - lines[0].time_s) * (EARTH_MU_KM3_S2 / radius_km.powi(3)).sqrt();
        for half_turns in
            (0.7 * angle_rad / PI) as usize..=((1.3 * angle_rad / PI) as usize).min(12)
        {
            starts.extend((0..(half_turns / 2 + 1).min(2)).map(|branch| Join {
                ranges_km,
                half_turns,
                branch,
            }));
        }
    }
    let mut joins: Vec<Join> = Vec::new();
    for join in starts.into_iter().filter_map(|start| aim(start, lines)) {
        let is_same = |other: &Join| {
            (other.half_turns, other.branch) == (join.half_turns, join.branch)
                && (other.ranges_km - join.ranges_km).norm() < 1e-3 * join.ranges_km.norm()
        };
        if !joins.iter().any(is_same) {
            joins.push(join);
        }
    }
    joins.iter().filter_map(|join| join.state(lines)).collect()
}

/// Changes the ranges by Newton's method until the orbit meets the middle line.
fn aim(mut join: Join, lines: &[Line; 3]) -> Option<Join> {
    let middle = &lines[1];
    let across = middle.direction.cross(&lines[0].direction).try_normalize(1e-15)?;
    let miss_rad = |ranges_km: Vector2<f64>| {
        let start = Join { ranges_km, ..join }.state(lines)?;
        let seen = kepler::advance(&start, middle.time_s - lines[0].time_s)?.position_km
            - middle.station.position_km;
        let miss = Vector2::new(seen.dot(&across), seen.dot(&middle.direction.cross(&across)));
        (seen.dot(&middle.direction) > 0.0).then(|| miss / seen.norm())
    };
    let mut ranges_km = join.ranges_km;
    for _ in 0..50 {
        let (miss, step_km) = (miss_rad(ranges_km)?, 1e-6 * ranges_km.min());
        if miss.norm() < 0.01 * middle.sigma_rad {
            join.ranges_km = ranges_km;
            return Some(join);
        }
        let slope = |axis: Vector2<f64>| {
            Some(
                (miss_rad(ranges_km + axis * step_km)? - miss_rad(ranges_km - axis * step_km)?)
                    / (2.0 * step_km),
            )
        };
        let change = -Matrix2::from_columns(&[slope(Vector2::x())?, slope(Vector2::y())?])
            .try_inverse()?
            * miss;
        let change = change.cap_magnitude(0.3 * ranges_km.min());
        // The valley is curved, so only a step that finds no orbit is shortened.
        let mut trials = (0..8).map(|halvings| ranges_km + change / f64::from(1 << halvings));
        ranges_km = trials.find(|&trial| miss_rad(trial).is_some())?;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::{EARTH_SPIN_RAD_S, elements::from_equinoctial};

    fn sight(orbit: &State, times_s: [f64; 3]) -> [Line; 3] {
        times_s.map(|time_s| {
            let (sin, cos) = (EARTH_SPIN_RAD_S * time_s).sin_cos();
            let position_km = Vector3::new(0.8 * cos, 0.8 * sin, 0.6) * EARTH_RADIUS_KM;
            let direction =
                (kepler::advance(orbit, time_s).unwrap().position_km - position_km).normalize();
            Line {
                time_s,
                station: State { position_km, velocity_km_s: Vector3::zeros() },
                direction,
                sigma_rad: 1e-8,
            }
        })
    }

    fn least_miss_km(found: Vec<State>, orbit: &State) -> f64 {
        found
            .iter()
            .map(|state| (state.position_km - orbit.position_km).norm())
            .fold(f64::MAX, f64::min)
    }

    #[test]
    fn gauss_is_near_on_a_short_arc_and_gooding_exact_on_any() {
        let orbit = from_equinoctial([0.3, 1.4e-4, 0.05, 0.1, 0.3, 0.2]).unwrap();
        assert!(least_miss_km(gauss(&sight(&orbit, [0.0, 200.0, 500.0])), &orbit) < 30.0);
        for times_s in [[0.0, 200.0, 500.0], [0.0, 6000.0, 15_000.0], [0.0, 4000.0, 86_000.0]] {
            assert!(least_miss_km(gooding(&sight(&orbit, times_s)), &orbit) < 0.1, "{times_s:?}");
        }
    }
}
