//! A regularised particle filter with progressive correction (Musso, Oudjane and Le Gland, 2001).
//!
//! A sharp likelihood is applied in powers, each as large as the particles can bear. Between them
//! the particles are resampled and jittered by a kernel that keeps their mean and covariance (Liu
//! and West, 2001).

use std::borrow::Cow;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::{
    fit::Ending,
    gate::{Verdict, innovation_root},
    interface::Filter,
    likelihood::Likelihood,
    problem::Problem,
};
use crate::{
    astro::{State, elements::equinoctial_volume, epoch::Epoch},
    belief::{Belief, chart::Chart},
    error::{Error, Result},
    math::{
        gaussian::Gaussian,
        random::{Stream, add_noise, add_scaled, normal, resample},
        sample,
    },
    sensor::measurement::Measurement,
    words::count,
};

#[derive(Clone)]
pub struct Particle<'a> {
    problem: &'a Problem<'a>,
    cloud: Belief,
    count: usize,
    stream: Stream,
    draws: i64,
    /// The mean and the covariance that the considered rows keep.
    considered: Option<(DVector<f64>, DMatrix<f64>)>,
    reentered: usize,
    resamplings: usize,
    /// Updates that needed more stages than are allowed.
    collapses: usize,
}

impl<'a> Particle<'a> {
    pub fn new(problem: &'a Problem<'a>, count: usize, stream: Stream) -> Self {
        let mut filter = Self {
            problem,
            cloud: problem.prior.as_particles(count, &stream).into_owned(),
            count,
            stream,
            draws: 0,
            considered: None,
            reentered: 0,
            resamplings: 0,
            collapses: 0,
        };
        if filter.cloud.components() != count {
            filter.regularise();
        }
        filter.considered = filter.considered_moments();
        filter
    }

    fn weights(&self) -> Cow<'_, [f64]> {
        self.cloud.weights.as_deref().map_or_else(|| self.cloud.weights().into(), Cow::from)
    }

    fn considered_moments(&self) -> Option<(DVector<f64>, DMatrix<f64>)> {
        let rows = Some(&self.problem.considered).filter(|rows| !rows.is_empty())?;
        Some(sample::covariance(self.cloud.means.select_rows(rows), &self.weights()))
    }

    /// Gives the considered rows back the mean and the spread that an update took, as the Schmidt
    /// filter does. Their covariance with the rest stays.
    fn forget_considered(&mut self) {
        let Some((wanted, found)) = self.considered.as_ref().zip(self.considered_moments()) else {
            return;
        };
        let (shift, sigmas) =
            (&wanted.0 - found.0, wanted.1.diagonal().map(|one| one.sqrt().max(1e-100)));
        let lost =
            (&wanted.1 - found.1).component_div(&(&sigmas * sigmas.transpose())).symmetric_eigen();
        let lengths = lost.eigenvalues.map(|value| value.max(0.0).sqrt());
        let root =
            DMatrix::from_diagonal(&sigmas) * lost.eigenvectors * DMatrix::from_diagonal(&lengths);
        let rows = &self.problem.considered;
        self.next_stream().for_each_column(&mut self.cloud.means, |_, point, generator| {
            let mut change = shift.clone();
            add_noise(change.as_mut_slice(), &root, generator);
            rows.iter().zip(&change).for_each(|(&row, change)| point[row] += change);
        });
    }

    /// A cloud of residuals can be a thin curve, which its covariance does not describe. So an
    /// observable also passes if it lies within one sigma of that covariance from any particle's.
    fn gate(&self, measurement: &Measurement, residuals: &DMatrix<f64>) -> Verdict {
        let predicted = sample::fit_gaussian(residuals, &self.weights());
        let is_near_a_particle = |rows: &[usize]| {
            let whitened = innovation_root(&predicted, rows)
                .solve_lower_triangular(&residuals.select_rows(rows));
            whitened.is_some_and(|all| all.column_iter().any(|residual| residual.norm() <= 1.0))
        };
        Verdict::by(measurement, &predicted, |rows, distance_squared| {
            distance_squared <= self.problem.settings.gate_sigma.0.powi(2)
                || is_near_a_particle(rows)
        })
    }

    fn next_stream(&mut self) -> Stream {
        self.draws += 1;
        self.stream.numbered(self.draws)
    }

    /// The particles in the chart where a Gaussian wraps them most tightly.
    fn tightest_chart(&self, parents: &[usize]) -> (Chart, Cow<'_, DMatrix<f64>>) {
        const JUDGED_POINTS: usize = 4096;
        /// Elements are slow to find, so they must be tighter by this factor.
        const LEAST_GAIN: f64 = 1.001;
        let some = parents.iter().copied().step_by(parents.len().div_ceil(JUDGED_POINTS));
        let some = sample::columns(&self.cloud.means, some);
        let fit = |points: &DMatrix<f64>| {
            sample::fit_gaussian(points, &sample::equal_weights(points.ncols()))
        };
        let chart = Chart::equinoctial_for(&some);
        let is_tighter = chart.encode(&some).as_ref().map(fit).is_some_and(|elements| {
            let unit = equinoctial_volume(std::array::from_fn(|row| elements.mean[row]));
            LEAST_GAIN * elements.volume() * unit <= fit(&some).volume()
        });
        match is_tighter.then(|| chart.encode(&self.cloud.means)).flatten() {
            Some(elements) => (chart, Cow::Owned(elements)),
            None => (Chart::Cartesian, Cow::Borrowed(&self.cloud.means)),
        }
    }

    fn regularise(&mut self) {
        let (choices, jitter, weights) = (self.next_stream(), self.next_stream(), self.weights());
        let parents = resample(&weights, self.count, &mut choices.generator());
        let (chart, points) = self.tightest_chart(&parents);
        let mut fit = sample::fit_gaussian(&points, &weights);
        // Silverman's (1986) bandwidth.
        let dimension = points.nrows() as f64;
        let size = sample::effective_size(&weights);
        let bandwidth = (4.0 / (size * (dimension + 2.0))).powf(1.0 / (dimension + 4.0));
        let (kernel, shrink) = (&fit.root * bandwidth, (1.0 - bandwidth * bandwidth).sqrt());
        let mut children = sample::columns(&points, parents.iter().copied());
        jitter.with_normals(&mut children, points.nrows(), |child, normals| {
            child
                .iter_mut()
                .zip(fit.mean.as_slice())
                .for_each(|(value, mean)| *value = mean + shrink * (*value - mean));
            add_scaled(child, &kernel, normals.iter().copied());
        });
        // Moments from so many points are off by enough to raise the NEES this much, each time.
        let allowance = (dimension + 3.0) / size;
        if allowance * (self.resamplings + 1) as f64 <= 1.0 {
            fit.root *= (1.0 + allowance).sqrt();
        }
        sample::match_moments(&mut children, &fit);
        sample::par_points_mut(&mut children).zip(&parents).for_each(|(child, &parent)| {
            if !chart.decode_point(child) {
                child.copy_from_slice(self.cloud.means.column(parent).as_slice());
            }
        });
        self.cloud = self.cloud.with_points(self.cloud.epoch, children);
        self.resamplings += 1;
    }
}

impl Filter for Particle<'_> {
    fn predict(&mut self, epoch: Epoch) -> Result<()> {
        let noise = self.problem.settings.process_noise_km2_s3;
        while self.cloud.epoch != epoch {
            let start = self.cloud.epoch;
            let end = noise.leg_end(&State::from_slice(self.cloud.means.as_slice()), start, epoch);
            let lost = self.problem.propagator().advance(&mut self.cloud.means, start, end)?;
            self.reentered += lost.len();
            if !self.cloud.remove(&lost) {
                return Err(Error::failure(
                    "every particle has re-entered",
                    "check the prior and the forces",
                ));
            }
            if !noise.is_zero() {
                let stream = self.next_stream();
                noise.perturb(&mut self.cloud.means, end.seconds_since(start), &stream);
            }
            self.cloud.set_epoch(end);
        }
        if self.cloud.parameters.has_acceleration() {
            // It grows at its rate.
            self.considered = self.considered_moments();
        }
        Ok(())
    }

    fn renew(&mut self, row: usize, sigma: f64) {
        self.next_stream().for_each_column(&mut self.cloud.means, |_, point, generator| {
            point[row] = sigma * normal(generator);
        });
    }

    fn update(&mut self, measurement: &Measurement) -> Result<Verdict> {
        const MOST_STAGES: usize = 200;
        let mut residuals = measurement.scaled_residuals(&self.cloud.means);
        let verdict = self.gate(measurement, &residuals);
        let mut remaining = if verdict.used_rows.is_empty() { 0.0 } else { 1.0 };
        for stage in 1..=MOST_STAGES {
            let likelihood = Likelihood::new(self.weights(), &residuals, &verdict.used_rows);
            let least_size = self.problem.settings.resample_below.0 * self.count as f64;
            let (mut power, (mut weights, size)) = (remaining, likelihood.weights(remaining));
            if power > 0.0 && size < least_size {
                if stage == MOST_STAGES {
                    self.collapses += 1;
                } else {
                    power = likelihood.largest_power(remaining, least_size);
                    weights = likelihood.weights(power).0;
                }
            }
            self.cloud.weights = Some(weights);
            remaining -= power;
            if remaining == 0.0 {
                break;
            }
            self.regularise();
            residuals = measurement.scaled_residuals(&self.cloud.means);
        }
        self.forget_considered();
        Ok(verdict)
    }

    fn moments(&self) -> Result<Gaussian> {
        Ok(sample::fit_gaussian(&self.cloud.means, &self.weights()))
    }

    fn expected_residuals(&self, measurement: &Measurement) -> Result<DVector<f64>> {
        Ok(sample::mean(&measurement.scaled_residuals(&self.cloud.means), &self.weights()))
    }

    fn size(&self) -> f64 {
        sample::effective_size(&self.weights())
    }

    fn finish(self) -> Result<Ending> {
        let mut warnings = Vec::new();
        if self.reentered > 0 {
            warnings.push(format!(
                "{} re-entered and left the filter",
                count(self.reentered, "particle")
            ));
        }
        if self.collapses > 0 {
            warnings.push(format!(
                "the particles collapsed in {}, so the uncertainty is too small; use more with -n",
                count(self.collapses, "update")
            ));
        }
        let (size, resampled) = (self.size(), count(self.resamplings, "time"));
        // Beyond this, the sampling errors of the moments add up to more than can be allowed for.
        let least_size = self.problem.settings.resample_below.0 * self.count as f64;
        let needed = (self.resamplings * (self.cloud.means.nrows() + 3)) as f64;
        if self.collapses == 0 && least_size < needed {
            let enough = (self.count as f64 * needed / least_size / 500.0).ceil() * 1000.0;
            warnings.push(format!(
                "{} are too few to be resampled {resampled}, so they may \
                have collapsed; use -n {enough} or more",
                count(self.count, "particle")
            ));
        }
        let note = format!(
            "effective size {size:.0} of {} at the end; resampled {resampled}",
            count(self.count, "particle")
        );
        Ok(Ending { belief: self.cloud, warnings, note: Some(note) })
    }
}
