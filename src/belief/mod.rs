//! What is known about an object at one epoch.

pub mod chart;
pub mod forecast;

use std::{borrow::Cow, sync::Arc};

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::{
    astro::{State, epoch::Epoch, hill::Hill, transform::Transform},
    body::{Parameter, Parameters},
    dynamics::{Dynamics, Propagator, relative},
    math::{
        gaussian::{Gaussian, Regression},
        gaussian_sum,
        random::{Stream, add_noise, resample},
        sample,
        square_root::triangularise,
        weighted::Sample,
    },
    words::quote,
};

/// Weighted components with optional covariances: a point, a Gaussian, a mixture or particles.
#[derive(Debug, Clone, PartialEq)]
pub struct Belief {
    pub object: String,
    pub epoch: Epoch,
    pub parameters: Parameters,
    /// A column per component: position and velocity, in GCRF unless the context says otherwise,
    /// then the rows that `parameters` lists.
    pub means: DMatrix<f64>,
    /// They sum to one. `None` if all are equal.
    pub weights: Option<Vec<f64>>,
    /// A lower-triangular factor of each component's covariance, or empty if none has one.
    pub roots: Vec<DMatrix<f64>>,
    /// The observations that it was last fitted to, which must not count again.
    pub made_from: Option<Arc<Vec<Stretch>>>,
}

/// One sensor's observations between two time tags, and at both.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Stretch {
    pub sensor: String,
    pub first: Epoch,
    pub last: Epoch,
    pub count: usize,
}

impl Belief {
    /// Equally weighted points.
    pub fn new(object: &str, epoch: Epoch, means: DMatrix<f64>, parameters: Parameters) -> Self {
        let (object, roots) = (object.into(), Vec::new());
        Self { object, epoch, parameters, means, weights: None, roots, made_from: None }
    }

    pub fn point(object: &str, epoch: Epoch, state: State, parameters: Parameters) -> Self {
        Self::new(object, epoch, DMatrix::from_column_slice(6, 1, &state.to_array()), parameters)
    }

    /// The same object, as equally weighted points.
    pub fn with_points(&self, epoch: Epoch, means: DMatrix<f64>) -> Self {
        let parameters = self.parameters.after(epoch.seconds_since(self.epoch));
        let made_from = self.made_from.clone();
        Self { made_from, ..Self::new(&self.object, epoch, means, parameters) }
    }

    /// For when its points have been moved to `epoch`.
    pub fn set_epoch(&mut self, epoch: Epoch) {
        self.parameters = self.parameters.after(epoch.seconds_since(self.epoch));
        self.epoch = epoch;
    }

    /// Into another frame. An attitude stays relative to GCRF.
    pub fn transform(&mut self, transform: &Transform) {
        let matrix = transform.matrix();
        for values in self.roots.iter_mut().chain([&mut self.means]) {
            let turned = matrix * values.fixed_rows::<6>(0);
            values.rows_mut(0, 6).copy_from(&turned);
        }
        self.roots.iter_mut().for_each(|root| *root = triangularise(&[root]));
    }

    /// From GCRF into a Hill frame.
    pub fn make_relative(&mut self, frame: &Hill) {
        self.shift(&frame.origin, -1.0);
        self.transform(&frame.axes.inverse());
    }

    pub fn make_inertial(&mut self, frame: &Hill) {
        self.transform(&frame.axes);
        self.shift(&frame.origin, 1.0);
    }

    fn shift(&mut self, by: &State, sign: f64) {
        for point in sample::points_mut(&mut self.means) {
            point.iter_mut().zip(by.to_array()).for_each(|(value, by)| *value += sign * by);
        }
    }

    pub fn propagator<'a>(&'a self, dynamics: &'a Dynamics) -> Propagator<'a> {
        dynamics.propagator(&self.object, &self.parameters, self.epoch)
    }

    /// From weighted Gaussians in a Hill frame, or in its plane.
    pub fn relative(object: &str, epoch: Epoch, components: Vec<(f64, Gaussian)>) -> Self {
        let lifted = components.into_iter().map(|(weight, Gaussian { mean, root })| {
            let mean = DVector::from_row_slice(&relative::lifted(mean.as_slice()).to_array());
            (weight, Gaussian { mean, root: triangularise(&[&relative::all_lifted(&root)]) })
        });
        let empty = Self::new(object, epoch, DMatrix::zeros(6, 0), Parameters::default());
        empty.with_mixture(epoch, lifted.collect())
    }

    /// The same object, as weighted Gaussians.
    pub fn with_mixture(&self, epoch: Epoch, components: Vec<(f64, Gaussian)>) -> Self {
        let means = Vec::from_iter(components.iter().map(|(_, gaussian)| gaussian.mean.column(0)));
        let points = self.with_points(epoch, DMatrix::from_columns(&means));
        let (weights, roots): (Vec<_>, _) =
            components.into_iter().map(|(weight, gaussian)| (weight, gaussian.root)).unzip();
        Self { weights: (weights.len() > 1).then_some(weights), roots, ..points }
    }

    /// One component of a Gaussian or a mixture.
    pub fn gaussian(&self, index: usize) -> Gaussian {
        Gaussian { mean: self.means.column(index).into(), root: self.roots[index].clone() }
    }

    /// All of them, with their weights. Empty for points and particles.
    pub fn gaussians(&self) -> Vec<(f64, Gaussian)> {
        self.weights()
            .into_iter()
            .zip((0..self.roots.len()).map(|index| self.gaussian(index)))
            .collect()
    }

    /// Adds an independent quantity. Points and particles get only its `value`.
    pub fn insert_row(&mut self, row: usize, value: f64, sigma: f64) {
        self.means = self.means.clone().insert_row(row, value);
        for root in &mut self.roots {
            *root = root.clone().insert_row(row, 0.0).insert_column(row, 0.0);
            root[(row, row)] = sigma;
        }
    }

    /// Gives a parameter a row of its own, and returns that.
    pub fn make_uncertain(&mut self, parameter: Parameter, value: f64, sigma: f64) -> usize {
        let row = self.parameters.make_uncertain(parameter);
        self.insert_row(row, value, sigma);
        row
    }

    /// Leaves no value of a parameter, and the marginal of the rest.
    pub fn forget(&mut self, parameter: Parameter) {
        self.parameters.share(parameter, None);
        let Some(row) = self.parameters.row(parameter) else { return };
        self.parameters.uncertain.remove(row - 6);
        self.means = self.means.clone().remove_row(row);
        self.roots
            .iter_mut()
            .for_each(|root| *root = triangularise(&[&root.clone().remove_row(row)]));
    }

    /// Leaves the marginal of the first `rows`.
    pub fn truncate(&mut self, rows: usize) {
        self.parameters.named.truncate(rows.saturating_sub(self.parameters.object_rows()));
        self.parameters.uncertain.truncate(rows - 6);
        if rows < self.means.nrows() {
            self.means.resize_vertically_mut(rows, 0.0);
            self.roots.iter_mut().for_each(|root| root.resize_mut(rows, rows, 0.0));
        }
    }

    /// The same object, as one Gaussian.
    pub fn with_gaussian(&self, epoch: Epoch, Gaussian { mean, root }: Gaussian) -> Self {
        let means = DMatrix::from_column_slice(mean.len(), 1, mean.as_slice());
        Self { roots: vec![root], ..self.with_points(epoch, means) }
    }

    pub fn components(&self) -> usize {
        self.means.ncols()
    }

    /// Whether it states no uncertainty at all.
    pub fn is_point(&self) -> bool {
        self.components() == 1 && self.roots.is_empty()
    }

    pub fn is_particles(&self) -> bool {
        self.components() > 1 && self.roots.is_empty()
    }

    /// What tables are sorted by.
    pub fn key(&self) -> (&str, Epoch) {
        (&self.object, self.epoch)
    }

    /// Names it in messages.
    pub fn place(&self) -> String {
        place(&self.object, self.epoch)
    }

    pub fn weights(&self) -> Vec<f64> {
        self.weights.clone().unwrap_or_else(|| sample::equal_weights(self.components()))
    }

    /// The centres of its components.
    pub fn sample(&self) -> Sample {
        Sample { points: self.means.clone(), weights: self.weights() }
    }

    /// The same with no copy, which leaves it with no components.
    pub fn take_sample(&mut self) -> Sample {
        Sample { weights: self.weights(), points: std::mem::take(&mut self.means) }
    }

    /// The same object and epoch, as these particles.
    pub fn with_sample(&self, Sample { points, weights }: Sample) -> Self {
        let is_even = weights.iter().all(|&weight| weight == weights[0]);
        Self { weights: (!is_even).then_some(weights), ..self.with_points(self.epoch, points) }
    }

    pub fn mean(&self) -> DVector<f64> {
        sample::mean(&self.means, &self.weights())
    }

    pub fn mean_state(&self) -> State {
        State::from_slice(self.mean().as_slice())
    }

    /// The Gaussian with the same mean and covariance.
    pub fn moments(&self) -> Gaussian {
        gaussian_sum::moments(&self.means, self.roots.iter(), &self.weights())
    }

    /// A point or a particle moves as itself, and a Gaussian as its sigma points.
    pub fn points_per_component(&self) -> usize {
        if self.roots.is_empty() { 1 } else { 2 * self.means.nrows() + 1 }
    }

    /// Each Gaussian's sigma points in turn. Empty for points and particles.
    pub fn sigma_points(&self) -> DMatrix<f64> {
        let each = self.points_per_component();
        let mut points = DMatrix::zeros(self.means.nrows(), each * self.roots.len());
        for index in 0..self.roots.len() {
            points.columns_mut(index * each, each).copy_from(&self.gaussian(index).sigma_points());
        }
        points
    }

    /// What a function is given to learn its moments: the particles, or else the sigma points.
    pub fn probes(&self) -> Cow<'_, DMatrix<f64>> {
        match self.roots.is_empty() {
            true => Cow::Borrowed(&self.means),
            false => Cow::Owned(self.sigma_points()),
        }
    }

    /// The mean and covariance of a function, from its `images` of the probes.
    pub fn moments_of(&self, images: &DMatrix<f64>) -> Gaussian {
        if self.roots.is_empty() {
            return sample::fit_gaussian(images, &self.weights());
        }
        let parts = Regression::of_each(images, self.points_per_component());
        let gaussians = parts.map(|part| part.gaussian());
        gaussian_sum::merge(&Vec::from_iter(self.weights().into_iter().zip(gaussians)))
    }

    /// `count` equally weighted particles.
    pub fn draw(&self, count: usize, stream: &Stream) -> Self {
        let parents = resample(&self.weights(), count, &mut stream.named("components").generator());
        let mut means = sample::columns(&self.means, parents.iter().copied());
        if !self.roots.is_empty() {
            stream.for_each_column(&mut means, |index, point, generator| {
                add_noise(point, &self.roots[parents[index]], generator);
            });
        }
        self.with_points(self.epoch, means)
    }

    /// Its own particles, or `count` drawn from its Gaussians.
    pub fn as_particles(&self, count: usize, stream: &Stream) -> Cow<'_, Self> {
        match self.roots.is_empty() {
            true => Cow::Borrowed(self),
            false => Cow::Owned(self.draw(count, stream)),
        }
    }

    /// Drops the components with these ascending indices. `false` if no weight is left.
    pub fn remove(&mut self, components: &[usize]) -> bool {
        if components.is_empty() {
            return true;
        }
        let kept: Vec<_> =
            (0..self.components()).filter(|i| components.binary_search(i).is_err()).collect();
        self.means = sample::columns(&self.means, kept.iter().copied());
        self.roots = kept.iter().filter_map(|&index| self.roots.get(index).cloned()).collect();
        let Some(weights) = &mut self.weights else { return !kept.is_empty() };
        *weights = kept.iter().map(|&index| weights[index]).collect();
        let any_left = weights.iter().any(|&weight| weight > 0.0);
        sample::normalise(weights);
        any_left
    }

    /// A stream of its own, whatever other objects and epochs share the table.
    pub fn stream(&self, parent: &Stream) -> Stream {
        parent.named(&self.object).numbered(self.epoch.tai_ns())
    }
}

/// Names an object and an epoch in messages.
pub fn place(object: &str, epoch: Epoch) -> String {
    format!("object {} at {epoch}", quote(object))
}

/// Each object's beliefs, from a list that is sorted by object and epoch.
pub fn by_object(beliefs: &[Belief]) -> impl Iterator<Item = &[Belief]> {
    beliefs.chunk_by(|a, b| a.object == b.object)
}

/// One object's beliefs, from a list that is sorted by object and epoch.
pub fn of_object<'a>(beliefs: &'a [Belief], object: &str) -> &'a [Belief] {
    let start = beliefs.partition_point(|belief| belief.object.as_str() < object);
    &beliefs[start..beliefs.partition_point(|belief| belief.object.as_str() <= object)]
}

pub fn object_names(beliefs: &[Belief]) -> Vec<&str> {
    by_object(beliefs).map(|track| track[0].object.as_str()).collect()
}

/// The index of the belief nearest in time, in one object's list, which is not empty.
pub fn nearest(track: &[Belief], epoch: Epoch) -> usize {
    let after = track.partition_point(|belief| belief.epoch < epoch).min(track.len() - 1);
    let gap_s = |index: usize| track[index].epoch.seconds_since(epoch).abs();
    if gap_s(after.saturating_sub(1)) < gap_s(after) { after - 1 } else { after }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mixture_and_its_draws_have_the_moments_of_theory() {
        let epoch = "2024-01-01".parse().unwrap();
        let mut mixture =
            Belief::point("sat", epoch, State::from_slice(&[0.0; 6]), Parameters::default());
        mixture.means = DMatrix::from_fn(6, 2, |_, component| component as f64);
        mixture.weights = Some(vec![0.75, 0.25]);
        mixture.roots = vec![DMatrix::identity(6, 6), DMatrix::identity(6, 6) * 2f64.sqrt()];
        let drawn = mixture.draw(200_000, &Stream::new(0));
        for (moments, tolerance) in [(mixture.moments(), 1e-12), (drawn.moments(), 0.02)] {
            assert!((moments.mean[2] - 0.25).abs() < tolerance);
            assert!((moments.covariance()[(2, 2)] - 1.4375).abs() < tolerance);
            assert!((moments.covariance()[(0, 5)] - 0.1875).abs() < tolerance);
        }
    }
}
