//! What a scan may do to one component: miss it, or give it one of its detections.

use std::f64::consts::TAU;

use nalgebra::DVector;
use rayon::prelude::*;

use super::{intensity::Component, scan::Scan};
use crate::{
    filter::update::{Gain, Update},
    math::{
        gaussian::{Gaussian, Regression},
        normal_below, normal_density, sample,
    },
};

/// In sigmas. A normal density is then 1e-14 of its peak.
const FAR: f64 = 8.0;

/// What may have become of one component in a scan.
pub struct Outcomes {
    pub missed: Component,
    /// With the index of the detection. The weight is the density there over that of the clutter.
    pub detected: Vec<(usize, Component)>,
}

impl Outcomes {
    /// Detections that give less than the `least` weight are left out.
    pub fn of_all(components: Vec<Component>, scan: &impl Scan, least: f64) -> Vec<Self> {
        components.into_par_iter().with_min_len(64).map(|one| Self::of(one, scan, least)).collect()
    }

    fn of(prior: Component, scan: &impl Scan, least: f64) -> Self {
        let (inside, inward) = scan.nearest_edge(&prior.gaussian);
        let chance = scan.detection_probability();
        if inside < -FAR || chance == 0.0 {
            return Self { missed: prior, detected: Vec::new() };
        }
        let mut detected = detections(&prior, scan, least);
        for (_, posterior) in &mut detected {
            posterior.weight *=
                chance * if inside < FAR { scan.in_view(&posterior.gaussian) } else { 1.0 };
        }
        Self { missed: missed(prior, chance, inside, &inward), detected }
    }

    /// The components, with their weights multiplied by what `factor` gives for a detection or a
    /// miss.
    pub fn weighed(self, factor: impl Fn(Option<usize>) -> f64) -> impl Iterator<Item = Component> {
        let detected = self.detected.into_iter().map(|(index, one)| (Some(index), one));
        let all = [(None, self.missed)].into_iter().chain(detected);
        all.map(move |(index, one)| Component { weight: one.weight * factor(index), ..one })
    }
}

/// For each of so many detections, the sum of the weights that it gives.
pub fn ratios(outcomes: &[Outcomes], detections: usize) -> Vec<f64> {
    let mut sums = vec![0.0; detections];
    outcomes
        .iter()
        .flat_map(|one| &one.detected)
        .for_each(|(index, one)| sums[*index] += one.weight);
    sums
}

/// Equations 6.26 to 6.33 of LeGrand (2015), in the unscented square-root form.
fn detections(prior: &Component, scan: &impl Scan, least: f64) -> Vec<(usize, Component)> {
    /// In sigmas of the noise.
    const STRAIGHT: f64 = 0.5;
    /// Of the belief, for its slope at the centre.
    const SMALL: f64 = 0.01;
    const MOST_ITERATED: usize = 12;
    if scan.detections().is_empty() {
        return Vec::new();
    }
    let mut linear = Regression::of(&scan.measure(&prior.gaussian.sigma_points()));
    let is_curved = linear.curvature.norm() > STRAIGHT;
    if is_curved {
        // Its sigma points may be behind the cameras.
        linear = Regression::of(&scan.measure(&prior.gaussian.scaled(SMALL).sigma_points()));
        linear.slope /= SMALL;
    }
    let Gain { innovation, gain, posterior } = Gain::of(&linear.slope, &linear.curvature);
    let (mut surprise, mut near) = (linear.mean.clone(), Vec::new());
    let weight = |index, log_likelihood: f64| {
        prior.weight * log_likelihood.exp()
            / (TAU.sqrt().powi(innovation.nrows() as i32) * scan.clutter(index))
    };
    let log_volume = innovation.diagonal().product().ln();
    for (index, seen) in sample::points(scan.detections()).enumerate() {
        if (seen[0] - linear.mean[0]).abs() > FAR * innovation[0] {
            continue;
        }
        surprise.copy_from_slice(seen);
        surprise -= &linear.mean;
        innovation.solve_lower_triangular_mut(&mut surprise);
        let weight = weight(index, -0.5 * surprise.norm_squared() - log_volume);
        if surprise.norm() < FAR && weight > least {
            near.push((index, weight, &gain * &surprise));
        }
    }
    if is_curved {
        near.sort_by(|a, b| b.1.total_cmp(&a.1));
        near.truncate(MOST_ITERATED);
    }
    let updated = near.into_iter().filter_map(|(index, mut own, mean)| {
        let mut whitened = Gaussian { mean, root: posterior.clone() };
        if is_curved {
            let update = iterated(&prior.gaussian, whitened, scan, index)?;
            (own, whitened) = (weight(index, update.log_likelihood), update.posterior);
        }
        Some((
            index,
            Component {
                weight: own,
                label: prior.label,
                gaussian: prior.gaussian.narrowed(&whitened),
            },
        ))
    });
    updated.collect()
}

/// Linearises again `about` the posterior, as the UKF does.
fn iterated(
    prior: &Gaussian,
    about: Gaussian,
    scan: &impl Scan,
    detection: usize,
) -> Option<Update> {
    let (seen, rows) =
        (scan.detections().column(detection), Vec::from_iter(0..scan.detections().nrows()));
    let regress = |about: &Gaussian| {
        let mut residuals = -scan.measure(&prior.narrowed(about).sigma_points());
        residuals.column_iter_mut().for_each(|mut residual| residual += seen);
        Ok(Regression::of(&residuals))
    };
    Update::iterated(about, &rows, regress).ok()
}

/// A miss takes away the part that is in view, so what is left moves outward. Otherwise an object
/// at the edge would lose the same share of its weight in every scan.
fn missed(mut prior: Component, chance: f64, inside: f64, inward: &DVector<f64>) -> Component {
    let left = 1.0 - chance * normal_below(inside);
    prior.weight *= left;
    if inside < FAR {
        let shift = -chance * normal_density(inside) / left;
        let narrowing = (1.0 - inside * shift - shift * shift).max(0.0).sqrt();
        prior.gaussian.mean += &prior.gaussian.root * inward * shift;
        prior.gaussian = prior.gaussian.scaled_along(inward, narrowing);
    }
    prior
}
