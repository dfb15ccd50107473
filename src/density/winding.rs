//! How many turns each particle of a cloud has made, found from the cloud alone.
//!
//! After a time τ the longitude λ has grown by τ n. So τ is where exp(i(λ − τ n)) is most nearly
//! the same for all particles, and each then belongs in the turn that its mean motion n predicts.

use std::f64::consts::{PI, TAU};

use nalgebra::DMatrix;
use rustfft::num_complex::Complex;

use crate::{
    astro::{EARTH_J2, EARTH_MU_KM3_S2, EARTH_RADIUS_KM, State},
    math::{sample, weighted::Sample, wrap_angle},
};

const MOST_POINTS: usize = 512;

/// The predicted longitude is `centre_rad` + `age_s` · (n − `motion_rad_s`).
#[derive(Debug, Clone, Copy)]
pub struct Winding {
    pub age_s: f64,
    motion_rad_s: f64,
    centre_rad: f64,
    /// Whether n comes from the energy that J2 conserves. The osculating n then swings by so much
    /// around the orbit that it miscounts turns.
    oblate: bool,
}

fn mean_motion_rad_s(point: &[f64], oblate: bool) -> f64 {
    let state = State::from_slice(point);
    let radius_km = state.position_km.norm();
    let legendre = 1.5 * (point[2] / radius_km).powi(2) - 0.5;
    let bulge = EARTH_MU_KM3_S2 * EARTH_J2 * EARTH_RADIUS_KM.powi(2) / radius_km.powi(3) * legendre;
    crate::astro::mean_motion_rad_s(state.energy_km2_s2() + f64::from(oblate) * bulge)
}

/// One particle, with its mean motion counted from the cloud's.
struct Runner {
    longitude_rad: f64,
    motion_rad_s: f64,
    weight: f64,
}

impl Runner {
    fn phasor(&self, age_s: f64) -> Complex<f64> {
        Complex::from_polar(self.weight, self.longitude_rad - age_s * self.motion_rad_s)
    }
}

fn resultant(runners: &[Runner], age_s: f64) -> Complex<f64> {
    runners.iter().map(|runner| runner.phasor(age_s)).sum()
}

/// The age at which the phasors agree best, or 0 if at none they agree by more than chance.
fn scan(runners: &[Runner], spread_rad_s: f64) -> f64 {
    /// Each way. They reach clouds whose longitudes have a deviation of over 100 turns.
    const STEPS: usize = 1000;
    let step_s = 0.7 / spread_rad_s;
    let squares: f64 = runners.iter().map(|runner| runner.weight.powi(2)).sum();
    let mut best = (0.0, resultant(runners, 0.0).norm_sqr().max(14.0 * squares));
    for step_s in [step_s, -step_s] {
        let turn = |runner: &Runner| Complex::cis(-step_s * runner.motion_rad_s);
        let mut phasors: Vec<_> = runners.iter().map(|one| (one.phasor(0.0), turn(one))).collect();
        for step in 1..=STEPS {
            // Nothing is left to gain, and a farther peak could only be an alias.
            if best.1 > 0.96 {
                break;
            }
            let advanced = phasors.iter_mut().map(|(phasor, turn)| {
                *phasor *= *turn;
                *phasor
            });
            let agreement = advanced.sum::<Complex<f64>>().norm_sqr();
            if agreement > best.1 {
                best = (step as f64 * step_s, agreement);
            }
        }
    }
    best.0
}

impl Winding {
    /// `elements` are those of the `particles`.
    pub fn fit(particles: &Sample, elements: &Sample) -> Self {
        let (particles, elements) = (particles.thinned(MOST_POINTS), elements.thinned(MOST_POINTS));
        let (plain, agreement) = Self::fit_with(&particles, &elements, false);
        let oblate = (agreement < 0.99).then(|| Self::fit_with(&particles, &elements, true));
        oblate.filter(|oblate| oblate.1 > agreement).map_or(plain, |oblate| oblate.0)
    }

    /// With the length of the mean phasor that is left.
    fn fit_with(particles: &Sample, elements: &Sample, oblate: bool) -> (Self, f64) {
        let motions = particles.iter().map(|(point, w)| (mean_motion_rad_s(point, oblate), w));
        let mean: f64 = motions.clone().map(|(motion, weight)| motion * weight).sum();
        let runners = motions.zip(elements.row(0)).map(|((motion, weight), longitude_rad)| {
            Runner { longitude_rad, motion_rad_s: motion - mean, weight }
        });
        let runners: Vec<_> = runners.collect();
        let variance: f64 = runners.iter().map(|one| one.weight * one.motion_rad_s.powi(2)).sum();
        let mut age_s = 0.0;
        if variance.sqrt() > 1e-13 * mean {
            age_s = scan(&runners, variance.sqrt());
            for _ in 0..3 {
                let centre = resultant(&runners, age_s).conj();
                let slope = |one: &Runner| (one.phasor(age_s) * centre).arg() * one.motion_rad_s;
                age_s += runners.iter().map(|one| one.weight * slope(one)).sum::<f64>() / variance;
            }
        }
        // Turns are parted in the widest gap, where the cut does least harm.
        let mut angles: Vec<_> = runners.iter().map(|one| one.phasor(age_s).arg()).collect();
        angles.sort_unstable_by(f64::total_cmp);
        angles.push(angles[0] + TAU);
        let gaps = angles.windows(2).map(|pair| (pair[1] - pair[0], 0.5 * (pair[0] + pair[1])));
        let cut_rad = gaps.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |gap| gap.1);
        let winding =
            Self { age_s, motion_rad_s: mean, centre_rad: wrap_angle(cut_rad + PI), oblate };
        (winding, resultant(&runners, age_s).norm())
    }

    /// Moves the longitude of each of the `elements` of the `particles` into its own turn.
    pub fn unwind(&self, particles: &DMatrix<f64>, elements: &mut DMatrix<f64>) {
        for (particle, elements) in sample::points(particles).zip(sample::points_mut(elements)) {
            let lead_rad_s = mean_motion_rad_s(particle, self.oblate) - self.motion_rad_s;
            let predicted_rad = self.centre_rad + self.age_s * lead_rad_s;
            elements[0] += TAU * ((predicted_rad - elements[0]) / TAU).round();
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::{belief::chart::Chart, density::coordinates::Coordinates, testing::normals};

    #[test]
    fn longitudes_come_back_over_any_number_of_turns() {
        for age_s in [0.0, 3e5, -2e6, 5e7] {
            let mut elements = normals(0, 6, 3000);
            for mut point in elements.points.column_iter_mut() {
                point *= 1e-3;
                point[1] *= 4e-3;
                point[0] += 3.1 + age_s * point[1];
                point[1] += 1e-3;
            }
            let particles = Chart::Equinoctial.decode(elements.points.clone()).unwrap();
            let found =
                Coordinates::from(Chart::Equinoctial).encode(&elements.with_points(particles));
            let shifts = found.unwrap().points.row(0) - elements.points.row(0);
            assert!(shifts.max() - shifts.min() < 1e-9, "{age_s}");
        }
    }
}
