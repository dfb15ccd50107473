//! The residuals of a guess, and their derivatives.

use std::{collections::BTreeMap, ops::Range};

use nalgebra::{DMatrix, DVector};

use crate::{
    astro::epoch::Epoch,
    belief::chart::Chart,
    error::{Error, Result},
    filter::{differences::Differences, gaussian_orbit::GaussianOrbit, problem::Problem},
    math::{sample, square_root::triangularise},
};

/// In coordinates where the prior is a standard normal.
#[derive(Clone)]
pub struct Guess {
    /// The orbit, the parameters and the constant biases.
    pub lasting: DVector<f64>,
    /// A column of biases for each pass.
    pub passes: DMatrix<f64>,
}

impl Guess {
    pub fn shifted(&self, change: &DVector<f64>) -> Self {
        Self { lasting: &self.lasting + change, passes: self.passes.clone() }
    }

    /// Its squared distance from the prior.
    pub fn cost(&self) -> f64 {
        self.lasting.norm_squared() + self.passes.norm_squared()
    }
}

pub struct Model<'a> {
    pub problem: &'a Problem<'a>,
    /// The indices of the detections, outward in time from the one nearest the prior.
    pub order: Vec<usize>,
    /// At the first of those.
    prior: GaussianOrbit,
    /// From a guess's lasting coordinates to the prior's chart.
    basis: DMatrix<f64>,
    /// Only the columns of the basis from this one on move what is considered.
    pub estimated: usize,
    /// Of the last rows of a point.
    pass_sigmas: Vec<f64>,
}

/// One observable of one detection.
#[derive(Clone)]
pub struct Part {
    pub detection: usize,
    pub rows: Range<usize>,
    /// Numbers each sensor's observables.
    pub channel: usize,
    /// The length of its residual, in sigmas.
    pub distance: f64,
}

#[derive(Clone)]
pub struct Design {
    /// How many it covers, from the first in the model's order.
    pub detections: usize,
    pub parts: Vec<Part>,
    pub width: usize,
    /// For each scaled residual: its slopes by the pass's and the lasting coordinates, then itself.
    values: Vec<f64>,
}

impl Design {
    pub fn equation(&self, row: usize) -> &[f64] {
        &self.values[row * self.width..][..self.width]
    }

    pub fn residual(&self, row: usize) -> f64 {
        self.equation(row)[self.width - 1]
    }

    /// The same slopes, with the part of the `shifted` residuals that they fail to predict.
    pub fn unexplained(&self, shifted: &Self, shift: &DVector<f64>) -> Self {
        let mut rest = self.clone();
        for (row, equation) in rest.values.chunks_exact_mut(self.width).enumerate() {
            let linear: f64 =
                equation.iter().rev().skip(1).zip(shift.iter().rev()).map(|(a, b)| a * b).sum();
            equation[self.width - 1] = shifted.residual(row) - self.residual(row) - linear;
        }
        rest
    }
}

/// A guess at one detection's epoch, with the neighbours that give its derivatives.
pub struct Place<'a> {
    points: &'a DMatrix<f64>,
    differences: &'a Differences,
    basis: &'a DMatrix<f64>,
}

impl Place<'_> {
    /// Cartesian, with no pass's biases.
    pub fn mean(&self) -> DVector<f64> {
        self.points.column(0).into()
    }

    /// Of the mean, by the lasting coordinates.
    pub fn slope(&self) -> DMatrix<f64> {
        self.differences.jacobian(self.points).columns(0, self.basis.nrows()) * self.basis
    }
}

impl<'a> Model<'a> {
    /// The first `trusted` detections come first.
    pub fn new(problem: &'a Problem<'a>, trusted: usize) -> Result<Self> {
        // Over a longer arc, steps in elements stay straight for longer.
        const LONG_ARC_RAD: f64 = 1.0;
        let epoch = |index: usize| problem.detections[index].epoch;
        let gap = |index: usize, from: Epoch| epoch(index).tai_ns().abs_diff(from.tai_ns());
        let mut outward = Vec::from_iter(0..problem.detections.len());
        let nearest = outward.iter().copied().min_by_key(|&index| gap(index, problem.prior.epoch));
        let first = epoch(nearest.filter(|_| trusted == 0).unwrap_or(0));
        outward.sort_by_key(|&index| gap(index, first));
        let last = epoch(outward[outward.len() - 1]);
        let (propagator, noise) = (problem.propagator(), problem.settings.process_noise_km2_s3);
        let prior = GaussianOrbit::of(&problem.prior).predicted(first, &propagator, noise);
        let prior = prior.and_then(|prior| prior.charted_for(last, LONG_ARC_RAD, &propagator));
        let prior = prior.map_err(|error| problem.locate(first, error))?;
        let kept = problem.kept_rows;
        let (mut order, estimated): (Vec<_>, Vec<_>) =
            (0..kept).partition(|row| problem.considered.contains(row));
        order.extend(&estimated);
        let root = triangularise(&[&prior.gaussian.root.select_rows(&order)]);
        let mut basis = DMatrix::zeros(kept, kept);
        for (index, &row) in order.iter().enumerate() {
            basis
                .row_mut(row)
                .iter_mut()
                .zip(root.row(index).iter().rev())
                .for_each(|(to, from)| *to = *from);
        }
        let pass_sigmas = problem.slots.iter().filter_map(|slot| slot.pass_sigma).collect();
        Ok(Self { problem, order: outward, prior, basis, estimated: estimated.len(), pass_sigmas })
    }

    /// The column of a guess that holds a detection's biases.
    pub fn pass(&self, detection: usize) -> usize {
        if self.pass_sigmas.is_empty() { 0 } else { self.problem.detections[detection].pass }
    }

    pub fn first_guess(&self) -> Guess {
        let passes = (0..self.problem.detections.len()).map(|index| self.pass(index) + 1).max();
        Guess {
            lasting: DVector::zeros(self.basis.ncols()),
            passes: DMatrix::zeros(self.pass_sigmas.len(), passes.unwrap_or(0)),
        }
    }

    pub fn is_cartesian(&self) -> bool {
        self.prior.chart == Chart::Cartesian
    }

    pub fn considers_passes(&self) -> bool {
        self.problem.considered.contains(&self.problem.kept_rows)
    }

    /// Sets the rows of a point that hold the biases of this detection's pass.
    pub fn set_pass_biases(&self, guess: &Guess, detection: usize, point: &mut [f64]) {
        let sensor = &self.problem.detections[detection].observation.sensor;
        for slot in self.problem.slots.iter().filter(|slot| slot.sensor == *sensor) {
            if let Some(sigma) = slot.pass_sigma {
                point[slot.row] =
                    sigma * guess.passes[(slot.row - self.problem.kept_rows, self.pass(detection))];
            }
        }
    }

    /// Visits the first `detections` of its order, by their indices, until `visit` returns false.
    pub fn follow(
        &self,
        guess: &Guess,
        spread: &DMatrix<f64>,
        detections: usize,
        mut visit: impl FnMut(usize, Place) -> Result<bool>,
    ) -> Result<()> {
        let (problem, size, kept) =
            (self.problem, self.prior.gaussian.mean.len(), self.problem.kept_rows);
        let centre = (self.prior.gaussian.mean.rows(0, kept) + &self.basis * &guess.lasting)
            .resize_vertically(size, 0.0);
        let mut root = (&self.basis * spread).resize_vertically(size, 0.0);
        (kept..).zip(&self.pass_sigmas).for_each(|(row, &sigma)| root[(row, 0)] = sigma);
        let differences = Differences::about(&centre, self.prior.chart, &root);
        let lost = |cause| Error::failure(cause, "start from a better orbit, as `initiate` gives");
        let points = Chart::decode(self.prior.chart, differences.points.clone())
            .ok_or_else(|| lost("the fitted orbit escapes"))?;
        let (propagator, start) = (problem.propagator(), self.prior.epoch);
        let mut sides = [(start, points.clone()), (start, points)];
        for &index in &self.order[..detections] {
            let detection = &problem.detections[index];
            let (epoch, points) = &mut sides[usize::from(detection.epoch < start)];
            let mut step = || {
                let from = std::mem::replace(epoch, detection.epoch);
                if from != *epoch && !propagator.advance(points, from, *epoch)?.is_empty() {
                    return Err(lost("the fitted orbit re-enters"));
                }
                visit(index, Place { points, differences: &differences, basis: &self.basis })
            };
            if !step().map_err(|error| problem.locate(detection.epoch, error))? {
                break;
            }
        }
        Ok(())
    }

    pub fn design(
        &self,
        guess: &Guess,
        spread: &DMatrix<f64>,
        detections: usize,
    ) -> Result<Design> {
        let (problem, kept, size) =
            (self.problem, self.problem.kept_rows, self.prior.gaussian.mean.len());
        let mut design =
            Design { detections, parts: Vec::new(), width: size + 1, values: Vec::new() };
        let (mut almanac, mut channels) = (problem.dynamics.almanac.cursor(), BTreeMap::new());
        self.follow(guess, spread, detections, |index, place| {
            let detection = &problem.detections[index];
            let measurement = problem.measurement(detection, &mut almanac)?;
            let (mut points, mut biases) = (place.points.clone(), vec![0.0; size]);
            self.set_pass_biases(guess, index, &mut biases);
            for point in sample::points_mut(&mut points) {
                point.iter_mut().zip(&biases).skip(kept).for_each(|(value, bias)| *value += bias);
            }
            let residuals = measurement.scaled_residuals(&points);
            let jacobian = place.differences.jacobian(&residuals);
            let (lasting, first) =
                (jacobian.columns(0, kept) * &self.basis, design.values.len() / design.width);
            for row in 0..residuals.nrows() {
                let own = (kept..)
                    .zip(&self.pass_sigmas)
                    .map(|(axis, sigma)| jacobian[(row, axis)] * sigma);
                design.values.extend(
                    own.chain(lasting.row(row).iter().copied()).chain([residuals[(row, 0)]]),
                );
            }
            for group in &measurement.groups {
                let next = channels.len();
                design.parts.push(Part {
                    detection: index,
                    rows: first + group.rows.start..first + group.rows.end,
                    channel: *channels
                        .entry((&detection.observation.sensor, group.observable))
                        .or_insert(next),
                    distance: residuals.view_range(group.rows.clone(), 0..1).norm(),
                });
            }
            Ok(true)
        })?;
        Ok(design)
    }
}
