//! The Gaussian-mixture UKF: weighted unscented filters that are split, merged and pruned.
//!
//! Linear motion would give each component a known entropy. One that gains more is being bent, and
//! is split before it moves (DeMars, Bishop and Jah, 2013).

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::{
    fit::Ending,
    gate::{self, Verdict},
    gaussian_orbit::{GaussianOrbit, lost_count_warning},
    interface::Filter,
    problem::Problem,
    unscented::Unscented,
    update::Update,
};
use crate::{
    astro::epoch::Epoch,
    belief::{chart::Chart, forecast::bend},
    error::{Error, Result},
    math::{
        gaussian::{Gaussian, Regression},
        gaussian_sum::{self, clusters, merge, pieces_for},
        log_sum,
        square_root::triangularise,
        wrap_angle,
    },
    sensor::measurement::Measurement,
    words::count,
};

#[derive(Clone)]
pub struct Mixture<'a> {
    problem: &'a Problem<'a>,
    /// Never empty. The weights sum to one.
    components: Vec<(f64, Unscented<'a>)>,
    most_components: usize,
    /// The largest weight that one prediction lost.
    lost_weight: f64,
}

/// How a component should be split.
struct Split {
    /// Whitened.
    direction: DVector<f64>,
    pieces: usize,
}

impl<'a> Mixture<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let (prior, whole) = (&problem.prior, Unscented::new(problem));
        let component = |(weight, gaussian)| {
            (weight, whole.with_orbit(GaussianOrbit::in_cartesian(prior.epoch, gaussian)))
        };
        let components: Vec<_> = match prior.roots.is_empty() {
            true => vec![(1.0, whole)],
            false => {
                prior.gaussians().into_iter().filter(|one| one.0 > 0.0).map(component).collect()
            }
        };
        Self { problem, most_components: components.len(), components, lost_weight: 0.0 }
    }

    /// `None` if the way to `epoch` is linear enough, or cannot be followed.
    fn split_for(&self, orbit: &GaussianOrbit, epoch: Epoch) -> Option<Split> {
        let (centre, Regression { slope, curvature, .. }) =
            orbit.local_motion(epoch, &self.problem.propagator()).ok()?;
        let noise = self.problem.settings.process_noise_km2_s3;
        let noise = noise.root(&centre, epoch.seconds_since(orbit.epoch));
        let bend = bend(&Vec::from_iter(noise.iter().chain([&slope])), &curvature)?;
        let entropy =
            triangularise(&[&bend, &DMatrix::identity(6, 6)]).diagonal().product().abs().ln();
        let allowed = self.problem.settings.split_entropy.0;
        (entropy > allowed).then(|| {
            // The bend grows as the square of the length, so the longest direction is cut.
            let stretch = slope.rows(0, 3).tr_mul(&slope.rows(0, 3)).symmetric_eigen();
            let direction = stretch.eigenvectors.column(stretch.eigenvalues.imax()).into();
            Split {
                direction,
                pieces: pieces_for((allowed / bend.norm_squared()).powf(0.25).min(0.7)),
            }
        })
    }

    fn split(&mut self, epoch: Epoch) {
        const MOST_ROUNDS: usize = 3;
        let most = usize::from(self.problem.settings.max_components.get());
        let (mut suspects, mut settled) = (std::mem::take(&mut self.components), Vec::new());
        for _ in 0..MOST_ROUNDS {
            let mut room = most.saturating_sub(suspects.len() + settled.len());
            if room < 2 || suspects.is_empty() {
                break;
            }
            suspects.sort_by(|a, b| b.0.total_cmp(&a.0));
            let splits: Vec<_> =
                suspects.par_iter().map(|one| self.split_for(&one.1.orbit, epoch)).collect();
            let mut claims: f64 =
                suspects.iter().zip(&splits).filter(|one| one.1.is_some()).map(|one| one.0.0).sum();
            for ((weight, filter), split) in std::mem::take(&mut suspects).into_iter().zip(splits) {
                let Some(Split { direction, pieces }) = split.filter(|_| room >= 2) else {
                    settled.push((weight, filter));
                    continue;
                };
                let share = (room as f64 * weight / claims.max(weight)) as usize;
                let added = (pieces - 1).min(share / 2 * 2).max(2);
                (room, claims) = (room - added, claims - weight);
                let pieces = gaussian_sum::split(&filter.orbit.gaussian, &direction, added + 1);
                suspects.extend(
                    pieces
                        .into_iter()
                        .map(|(part, piece)| (weight * part, filter.with_gaussian(piece))),
                );
            }
        }
        self.components = settled.into_iter().chain(suspects).collect();
        self.most_components = self.most_components.max(self.components.len());
    }

    /// Multiplies each weight by the exponential of its outcome, and drops those that failed.
    fn reweigh(&mut self, outcomes: Vec<Result<f64>>) -> Result<()> {
        let logarithm = |(outcome, (weight, _)): (&Result<f64>, &(f64, _))| {
            outcome.as_ref().map_or(f64::NEG_INFINITY, |gain| gain + weight.ln())
        };
        let logarithms = Vec::from_iter(outcomes.iter().zip(&self.components).map(logarithm));
        let usable =
            |logarithm: f64| if logarithm.is_finite() { logarithm } else { f64::NEG_INFINITY };
        let logarithms = Vec::from_iter(logarithms.into_iter().map(usable));
        if !logarithms.iter().any(|logarithm| logarithm.is_finite()) {
            outcomes.into_iter().try_for_each(|outcome| outcome.map(drop))?;
            return Err(Error::input(
                "no orbit of the mixture explains the observations",
                "check the site, the times and the prior's sigmas",
            ));
        }
        let total = log_sum(logarithms.iter().copied());
        for (component, logarithm) in self.components.iter_mut().zip(logarithms) {
            component.0 = (logarithm - total).exp();
        }
        self.components.retain(|component| component.0 > 0.0);
        Ok(())
    }

    fn prune_and_merge(&mut self) {
        let heaviest = self.components.iter().fold(0.0, |most, one| one.0.max(most));
        let least = self.problem.settings.prune_below.0.min(heaviest);
        self.components.retain(|component| component.0 >= least);
        let total: f64 = self.components.iter().map(|component| component.0).sum();
        self.components.sort_by_key(|component| component.1.orbit.chart as u8);
        let mut merged = Vec::new();
        for alike in self.components.chunk_by_mut(|a, b| a.1.orbit.chart == b.1.orbit.chart) {
            if alike[0].1.orbit.chart != Chart::Cartesian {
                let centre = alike[0].1.orbit.gaussian.mean[0];
                let longitudes = alike.iter_mut().map(|one| &mut one.1.orbit.gaussian.mean[0]);
                longitudes
                    .for_each(|longitude| *longitude = centre + wrap_angle(*longitude - centre));
            }
            let parts = Vec::from_iter(alike.iter().map(|one| (one.0, &one.1.orbit.gaussian)));
            for cluster in clusters(&parts, self.problem.settings.merge_sigma.0) {
                let (leader, weight) =
                    (&alike[cluster[0]].1, cluster.iter().map(|&one| parts[one].0).sum::<f64>());
                let members = cluster.iter().map(|&one| (parts[one].0, parts[one].1.clone()));
                merged.push((
                    weight / total,
                    match cluster.len() {
                        1 => leader.clone(),
                        _ => leader.with_gaussian(merge(&Vec::from_iter(members))),
                    },
                ));
            }
        }
        self.components = merged;
    }

    /// Cartesian.
    pub fn gaussians(&self) -> Result<Vec<(f64, Gaussian)>> {
        self.components.iter().map(|(weight, filter)| Ok((*weight, filter.moments()?))).collect()
    }

    pub fn epoch(&self) -> Epoch {
        self.components[0].1.orbit.epoch
    }
}

impl Filter for Mixture<'_> {
    fn predict(&mut self, epoch: Epoch) -> Result<()> {
        if epoch == self.epoch() {
            return Ok(());
        }
        self.split(epoch);
        let outcomes: Vec<_> =
            self.components.par_iter_mut().map(|one| one.1.predict(epoch).map(|()| 0.0)).collect();
        let lost = self.components.iter().zip(&outcomes).filter(|one| one.1.is_err());
        self.lost_weight = self.lost_weight.max(lost.map(|one| one.0.0).sum());
        self.reweigh(outcomes)?;
        let (parameters, anchor) =
            (&self.problem.prior.parameters, self.components[0].1.orbit.gaussian.mean.clone());
        for (_, filter) in &mut self.components {
            parameters.align_gaussian(&mut filter.orbit.gaussian, anchor.as_slice());
        }
        Ok(())
    }

    fn renew(&mut self, row: usize, sigma: f64) {
        self.components.iter_mut().for_each(|component| component.1.renew(row, sigma));
    }

    fn update(&mut self, measurement: &Measurement) -> Result<Verdict> {
        // A component this far behind the best, in the logarithm, is not worth iterating.
        const HOPELESS: f64 = 60.0;
        let regress = |(_, filter): &(f64, Unscented)| filter.regress(measurement, &filter.orbit);
        let linear = self.components.par_iter().map(regress).collect::<Vec<_>>();
        let linear = linear.into_iter().collect::<Result<Vec<_>>>()?;
        let predicted = Vec::from_iter(
            self.components.iter().zip(&linear).map(|(one, linear)| (one.0, linear.gaussian())),
        );
        let heaviest = predicted.iter().fold(0.0, |most, one| one.0.max(most));
        let mut verdict = Verdict::by(measurement, &merge(&predicted), |rows, _| {
            predicted.iter().any(|(weight, own)| {
                gate::distance_squared(own, rows) - 2.0 * (weight / heaviest).ln()
                    <= self.problem.settings.gate_sigma.0.powi(2)
            })
        });
        let rows = &verdict.used_rows;
        if rows.is_empty() {
            return Ok(verdict);
        }
        let first_look = |linear| {
            Update::of(linear, None, rows).map_or(f64::NEG_INFINITY, |one| one.log_likelihood)
        };
        let hopes: Vec<_> = linear.par_iter().map(first_look).collect();
        let best = hopes.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let each = self.components.par_iter_mut().zip(&linear).zip(hopes);
        let outcomes = each.map(|((one, linear), hope)| match hope < best - HOPELESS {
            true => Ok((f64::NEG_INFINITY, 0.0)),
            false => one
                .1
                .absorb(measurement, linear, rows)
                .map(|update| (update.log_likelihood, update.distance_squared)),
        });
        let outcomes: Vec<_> = outcomes.collect();
        // The moments of a curved mixture overstate how far a measurement is from it.
        let each = outcomes
            .iter()
            .zip(&self.components)
            .filter_map(|(outcome, one)| Some((outcome.as_ref().ok()?, one.0)));
        let nearest = each
            .filter(|(outcome, _)| outcome.0.is_finite())
            .map(|(outcome, weight)| outcome.1 - 2.0 * (weight / heaviest).ln());
        verdict.distance_squared = nearest.fold(verdict.distance_squared, f64::min);
        self.reweigh(
            outcomes.into_iter().map(|outcome| outcome.map(|outcome| outcome.0)).collect(),
        )?;
        self.prune_and_merge();
        Ok(verdict)
    }

    fn moments(&self) -> Result<Gaussian> {
        Ok(merge(&self.gaussians()?))
    }

    fn expected_residuals(&self, measurement: &Measurement) -> Result<DVector<f64>> {
        let mut sum = DVector::zeros(measurement.rows.len());
        for (weight, filter) in &self.components {
            sum += filter.expected_residuals(measurement)? * *weight;
        }
        Ok(sum)
    }

    fn size(&self) -> f64 {
        self.components.len() as f64
    }

    fn finish(self) -> Result<Ending> {
        let widest_rad = self.components.iter().map(|one| one.0 * one.1.widest_longitude_rad).sum();
        let lost = (self.lost_weight > 0.5).then(|| {
            format!(
                "components with {:.0}% of the weight re-entered, and left the filter",
                100.0 * self.lost_weight
            )
        });
        let (last, most) = (count(self.components.len(), "component"), self.most_components);
        Ok(Ending {
            belief: self.problem.prior.with_mixture(self.epoch(), self.gaussians()?),
            warnings: lost
                .into_iter()
                .chain(lost_count_warning(widest_rad, "raise `max_components` in [filter]"))
                .collect(),
            note: Some(format!("{last} at the end, and at most {most}")),
        })
    }
}
