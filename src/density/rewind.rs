//! The time at which a cloud was most nearly a Gaussian in position and velocity.
//!
//! Two-body motion keeps volumes, so the likeliest such time is the one at which the cloud's
//! covariance is smallest. That depends on the phase of the orbit and, more slowly, on the turn.

use std::f64::consts::TAU;

use super::{coordinates::Coordinates, format1::MUS_KM3_S2, winding::Winding};
use crate::{
    astro::{State, kepler},
    belief::chart::Chart,
    math::{
        gaussian::Gaussian,
        random::{Stream, normal},
        weighted::Sample,
    },
};

/// Coordinates, and the [`Coordinates::log_volume`] of a cloud in them.
pub type Ranked = (Coordinates, f64);

/// Osculating or mean elements, if every orbit is closed, and the best rewound coordinates; the
/// better first.
pub fn ranked_coordinates(particles: &Sample, stream: &Stream) -> Vec<Ranked> {
    // Small differences show only among many particles, and matter only to a fit from many.
    let count = (particles.count().pow(2) / 20_000).clamp(256, 100_000);
    let mut fine = particles.thinned(count).into_owned();
    // A millimetre of blur gives a flat cloud a volume, and the same one in all coordinates.
    stream.for_each_column(&mut fine.points, |_, point, generator| {
        let state = State::from_slice(point);
        let sizes = [state.position_km.norm(), state.velocity_km_s.norm()];
        for (index, value) in point.iter_mut().enumerate() {
            *value += 1e-10 * sizes.get(index / 3).unwrap_or(&value.abs()) * normal(generator);
        }
    });
    let elements = Coordinates::from(Chart::equinoctial_for(&fine.points));
    let [osculating, mean] = [elements, Coordinates { is_mean: true, ..elements }]
        .map(|elements| Some((elements, elements.log_volume(&elements.encode(&fine)?))));
    // Across a small cloud the ripple is flat, and either is better only by chance.
    let is_better = |mean: &Ranked| osculating.is_some_and(|plain| mean.1 + 0.01 < plain.1);
    let in_elements = mean.filter(is_better).or(osculating);
    let best = search(&fine, elements);
    let rewound = (
        Coordinates { gravity: best.gravity, ..Coordinates::rewound(best.rewind_s) },
        best.log_volume,
    );
    let mut ranked: Vec<_> = in_elements.into_iter().chain([rewound]).collect();
    ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
    ranked
}

#[derive(Clone, Copy)]
struct Trial {
    rewind_s: f64,
    gravity: u8,
    log_volume: f64,
}

impl Trial {
    fn at(particles: &Sample, rewind_s: f64) -> Self {
        Self::under(0, particles, rewind_s)
    }

    fn under(gravity: u8, particles: &Sample, rewind_s: f64) -> Self {
        let coordinates = Coordinates { gravity, ..Coordinates::rewound(rewind_s) };
        let volume = coordinates.encode(particles).map(|encoded| coordinates.log_volume(&encoded));
        Self {
            rewind_s,
            gravity,
            log_volume: volume.filter(|volume| !volume.is_nan()).unwrap_or(f64::MAX),
        }
    }

    fn best(trials: impl IntoIterator<Item = Self>) -> Self {
        let best = trials.into_iter().min_by(|a, b| a.log_volume.total_cmp(&b.log_volume));
        best.expect("there is always a trial")
    }

    /// Walks downhill in steps that halve from `step_s` to `least_s`, until the ground is level.
    fn descend(mut self, particles: &Sample, mut step_s: f64, least_s: f64) -> Self {
        let level = 0.3 / particles.count() as f64;
        for _ in 0..100 {
            let sides = [-step_s, step_s]
                .map(|step_s| Self::under(self.gravity, particles, self.rewind_s + step_s));
            let is_level =
                sides.iter().all(|side| (side.log_volume - self.log_volume).abs() < level);
            let (lower, from_s) = (Self::best(sides), self.rewind_s);
            self = Self::best([self, lower]);
            if self.rewind_s == from_s || is_level {
                step_s /= 2.0;
            }
            if is_level || step_s < least_s {
                break;
            }
        }
        self
    }
}

/// A particle from the middle of the cloud, which keeps time for the search.
struct Pacer {
    state: State,
    /// `None` on an open orbit.
    period_s: Option<f64>,
    /// The time since the cloud's longitudes were closest together.
    age_s: f64,
}

impl Pacer {
    fn of(particles: &Sample, elements: Coordinates) -> Self {
        let state_of = |index: usize| State::from_slice(particles.points.column(index).as_slice());
        let mut order: Vec<_> =
            (0..particles.count()).map(|i| (state_of(i).energy_km2_s2(), i)).collect();
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (energy, middle) = order[order.len() / 2];
        let closed: Vec<_> = order.iter().filter(|one| one.0 < 0.0).map(|one| one.1).collect();
        let closed = (energy < 0.0).then(|| particles.select(&closed));
        let winding = closed
            .and_then(|closed| Some(Winding::fit(&closed, &elements.encode_wrapped(&closed)?)));
        Self {
            state: state_of(middle),
            period_s: (energy < 0.0).then(|| TAU / crate::astro::mean_motion_rad_s(energy)),
            // A cloud of one period has any age, and a great one would cost digits.
            age_s: winding
                .map(|winding| winding.age_s)
                .filter(|age_s| age_s.abs() < 1e9)
                .unwrap_or(0.0),
        }
    }

    /// Half a radian of the orbit, as it was `rewind_s` ago.
    fn step_s(&self, rewind_s: f64) -> f64 {
        0.5 * kepler::advance(&self.state, -rewind_s).unwrap_or(self.state).radian_time_s()
    }

    /// Times around one turn, or along an open orbit, which are closer together near the perigee.
    fn phases_s(&self) -> Vec<f64> {
        let reach_s = self.period_s.map_or(1e9, |period_s| 0.5 * period_s);
        let walk = |sign: f64| {
            std::iter::successors(Some(self.age_s), move |&at_s| {
                Some(at_s + sign * self.step_s(at_s))
            })
            .take_while(move |at_s| (at_s - self.age_s).abs() < reach_s)
            .take(48)
        };
        walk(1.0).chain(walk(-1.0).skip(1)).collect()
    }

    /// `found`, or a trial near it under another μ if a thin cloud is much thinner there.
    fn with_best_gravity(&self, found: Trial, coarse: &Sample, fine: &Sample) -> Trial {
        let coordinates = Coordinates::rewound(found.rewind_s);
        let is_thin = coordinates.encode(coarse).is_some_and(|encoded| {
            let Gaussian { mean, root } = encoded.gaussian();
            root.diagonal().component_div(&coordinates.units(&mean)).rows(0, 6).amin() < 1e-6
        });
        let step_s = 0.1 * self.step_s(found.rewind_s);
        let settle = |gravity, particles, rewind_s| {
            Trial::under(gravity, particles, rewind_s).descend(particles, step_s, 1e-9 * step_s)
        };
        let gravities = 0..if is_thin { MUS_KM3_S2.len() as u8 } else { 0 };
        let trials: Vec<_> =
            gravities.map(|gravity| settle(gravity, coarse, found.rewind_s)).collect();
        let others = trials.iter().filter(|trial| trial.log_volume < trials[0].log_volume - 0.2);
        let other = others.min_by(|a, b| a.log_volume.total_cmp(&b.log_volume));
        Trial::best(
            other.map(|one| settle(one.gravity, fine, one.rewind_s)).into_iter().chain([found]),
        )
    }

    /// The bottom of the valley that a trial is in, over phases and over up to `turns` turns at a
    /// time.
    fn settle(&self, particles: &Sample, rewind_s: f64, step: f64, turns: f64) -> Trial {
        let step_s = step * self.step_s(rewind_s);
        let mut trial = Trial::at(particles, rewind_s).descend(particles, step_s, 1e-9 * step_s);
        let Some(period_s) = self.period_s else { return trial };
        for _ in 0..3 {
            let turned = trial.descend(particles, turns * period_s, 0.9 * period_s);
            if turned.rewind_s == trial.rewind_s {
                break;
            }
            trial = turned.descend(particles, 0.25 * step_s, 1e-9 * step_s);
        }
        trial
    }
}

fn search(fine: &Sample, elements: Coordinates) -> Trial {
    let [coarse, medium] =
        [(32, 48), (8, 96)].map(|(part, least)| fine.thinned((fine.count() / part).max(least)));
    let pacer = Pacer::of(&fine.thinned(256), elements);
    let phases_s = pacer.phases_s();
    let best_phase =
        |shift_s: f64| Trial::best(phases_s.iter().map(|at_s| Trial::at(&coarse, at_s + shift_s)));
    let mut starts = vec![(best_phase(0.0), 1.0)];
    for period_s in pacer.period_s.into_iter().flat_map(|period_s| [period_s, -period_s]) {
        let mut lowest = starts[0].0.log_volume;
        for turns in
            (0..12).map(|power| 4f64.powi(power)).take_while(|turns| (turns * period_s).abs() < 1e9)
        {
            let trial = best_phase(turns * period_s);
            // Farther still, the cloud is only more bent.
            if trial.log_volume > lowest + 0.5 {
                break;
            }
            lowest = lowest.min(trial.log_volume);
            starts.push((trial, turns));
        }
    }
    starts.sort_by(|a, b| a.0.log_volume.total_cmp(&b.0.log_volume));
    let settled = starts
        .iter()
        .take(3)
        .map(|(start, turns)| pacer.settle(&medium, start.rewind_s, 0.5, *turns));
    let found = pacer.settle(fine, Trial::best(settled).rewind_s, 0.25, 1.0);
    let found = pacer.with_best_gravity(found, &coarse, fine);
    let now = Trial::at(fine, 0.0);
    // A time that was searched for gains a little by chance.
    if found.log_volume + 3.0 / (fine.count() as f64) < now.log_volume { found } else { now }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{math::sample, testing::normals};

    #[test]
    fn a_flat_cloud_is_rewound_with_the_gravity_that_moved_it() {
        let mut particles = normals(0, 6, 2000);
        for point in sample::points_mut(&mut particles.points) {
            point.copy_from_slice(&[
                7e3,
                0.0,
                0.0,
                0.0,
                7.6 + 0.01 * point[0],
                0.1 + 1e-3 * point[1],
            ]);
        }
        Coordinates { gravity: 1, ..Coordinates::rewound(1e6) }
            .decode_in_place(&mut particles.points);
        assert_eq!(ranked_coordinates(&particles, &Stream::new(0))[0].0.gravity, 1);
    }

    #[test]
    fn the_start_of_a_closed_or_open_cloud_is_found() {
        for (speed_km_s, age_s) in [(7.6, 1.2e6), (10.2, -4e5), (10.67, 9e4), (12.0, 5e4)] {
            let mut particles = normals(0, 6, 4000);
            for point in sample::points_mut(&mut particles.points) {
                let (start, sigma) = ([7e3, 0.0, 0.0, 0.0, speed_km_s, 0.1], [0.1, 0.01]);
                (0..6).for_each(|axis| point[axis] = start[axis] + sigma[axis / 3] * point[axis]);
            }
            Coordinates::rewound(age_s).decode_in_place(&mut particles.points);
            let (best, _) = ranked_coordinates(&particles, &Stream::new(0))[0];
            // A quarter of a radian; nearer times are as good, but for chance.
            assert!((best.rewind_s - age_s).abs() < 230.0, "{speed_km_s}: {best:?}");
            let [found, exact] = [best.rewind_s, age_s].map(|at_s| Trial::at(&particles, at_s));
            let excess = found.log_volume - exact.log_volume;
            assert!(excess < 0.01, "{speed_km_s}: {excess}");
        }
    }
}
