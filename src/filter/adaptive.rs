//! The unscented filter as one of a bank, where its model is probably wrong.
//!
//! A gate would lock a wrong model out, and then nothing would say how wrong it is. So only a lone
//! surprise is taken for an outlier. And a model that is nearly right would lose its attitude as
//! surely as a bad one, since photometry is so exact. So each filter learns how large its own errors
//! are, and is judged with them: the nearest model then predicts best.

use std::collections::BTreeSet;

use super::{
    gate, gaussian_orbit::GaussianOrbit, interface::Filter, problem::Problem, sequence::take_epoch,
    unscented::Unscented,
};
use crate::{
    astro::{almanac::Cursor, epoch::Epoch},
    belief::Belief,
    error::{Error, Result},
    math::chi_square_quantile,
    sensor::{
        measurement::Measurement,
        observation::{Observable, Observation},
    },
};

/// What a model is taken to be off by, until the data say.
const FIRST_ERROR_MAG: f64 = 0.1;
/// Less than a lone filter's, since the model's error is a caution too.
const INFLATION: f64 = 18.0;

/// How one epoch's measurements were predicted.
#[derive(Clone, Copy, Default)]
pub struct Score {
    /// Up to a constant that all models share.
    pub log_likelihood: f64,
    pub outliers: usize,
    pub agreement: Agreement,
}

/// By observable: the squared distances of the innovations under the stated noise, and their rows.
#[derive(Clone, Copy, Default)]
pub struct Agreement([(f32, f32); Observable::ALL.len()]);

impl Agreement {
    pub fn total(all: impl Iterator<Item = Self>) -> Self {
        all.fold(Self::default(), |sum, one| {
            Self(std::array::from_fn(|index| {
                (sum.0[index].0 + one.0[index].0, sum.0[index].1 + one.0[index].1)
            }))
        })
    }

    /// Of each observable: the mean square, and its rows.
    fn ratios(&self) -> impl Iterator<Item = (f64, f64)> {
        let used = self.0.iter().filter(|(_, rows)| *rows > 0.0);
        used.map(|&(squares, rows)| (f64::from(squares / rows), f64::from(rows)))
    }

    /// How many times as large as expected the residuals of the worst observable are.
    pub fn excess(&self) -> f64 {
        self.ratios().map(|(ratio, _)| ratio.sqrt()).fold(0.0, f64::max)
    }

    /// A right model fails once in ten thousand, and a sigma that is a fifth too small passes.
    pub fn is_good(&self) -> bool {
        self.ratios()
            .all(|(ratio, rows)| ratio <= (chi_square_quantile(rows, 3.72) / rows).max(1.6))
    }
}

#[derive(Clone)]
pub struct Adaptive<'a> {
    pub problem: &'a Problem<'a>,
    filter: Unscented<'a>,
    /// The index of the next detection.
    next: usize,
    /// The variance of the model's own error in magnitude. `None` if it is taken to have none.
    model_error_mag2: Option<f64>,
    /// The channels whose last measurement was beyond the gate.
    surprised: BTreeSet<(&'a str, Observable, Option<&'a str>)>,
    /// One for each epoch so far.
    pub scores: Vec<Score>,
}

impl<'a> Adaptive<'a> {
    pub fn new(problem: &'a Problem<'a>, adapts: bool) -> Self {
        let mut filter = Unscented::new(problem);
        if adapts && problem.settings.magnitude_inflation.is_none() {
            filter.inflation = INFLATION;
        }
        Self {
            problem,
            filter,
            next: 0,
            model_error_mag2: adapts.then_some(FIRST_ERROR_MAG.powi(2)),
            surprised: BTreeSet::new(),
            scores: Vec::new(),
        }
    }

    pub fn is_done(&self) -> bool {
        self.next == self.problem.detections.len()
    }

    pub fn log_likelihood(&self) -> f64 {
        self.scores.iter().map(|score| score.log_likelihood).sum()
    }

    pub fn agreement(&self) -> Agreement {
        Agreement::total(self.scores.iter().map(|score| score.agreement))
    }

    pub fn epoch(&self) -> Epoch {
        self.filter.orbit.epoch
    }

    /// Over all of the problem's rows.
    pub fn belief(&self) -> Result<Belief> {
        Ok(self.problem.prior.with_gaussian(self.epoch(), self.filter.moments()?))
    }

    /// Goes on from another Gaussian over the same rows.
    pub fn reset_to(&mut self, belief: &Belief) {
        self.filter = self.filter.with_orbit(GaussianOrbit::of(belief));
    }

    /// Goes on from where a filter of another model is.
    pub fn take_over(&mut self, other: &Self) -> Result<()> {
        *self = Self { problem: self.problem, filter: self.filter.clone(), ..other.clone() };
        self.reset_to(&other.belief()?);
        Ok(())
    }

    /// Takes the detections of the next epoch.
    pub fn step(&mut self, almanac: &mut Cursor) -> Result<()> {
        let (problem, first, mut score) = (self.problem, self.next, Score::default());
        let update = |own: &mut Self, index: usize, mut measurement| {
            own.update(&mut measurement, problem.detections[index].observation, &mut score)
        };
        self.next = take_epoch(self, |own| &mut own.filter, (problem, first), almanac, update)?;
        if !score.log_likelihood.is_finite() {
            let error = Error::failure("the filter diverged", "narrow the prior");
            return Err(problem.locate(self.epoch(), error));
        }
        self.scores.push(score);
        Ok(())
    }

    fn update(
        &mut self,
        measurement: &mut Measurement,
        observation: &'a Observation,
        score: &mut Score,
    ) -> Result<()> {
        const WORST_SQUARE: f64 = 100.0;
        let gate_squared = self.problem.settings.gate_sigma.0.powi(2);
        // The share of the magnitude's noise that is the sensor's.
        let mut share = 1.0;
        if let Some((row, error_mag2)) = measurement.magnitude_row().zip(self.model_error_mag2) {
            let sigma = &mut measurement.rows[row].sigma;
            share = *sigma * *sigma / (*sigma * *sigma + error_mag2);
            *sigma /= share.sqrt();
        }
        let linear = self.filter.regress(measurement, &self.filter.orbit)?;
        let (predicted, mut used) = (linear.gaussian(), Vec::new());
        for group in &measurement.groups {
            let (rows, band) = (Vec::from_iter(group.rows.clone()), observation.band.as_deref());
            let channel = (&*observation.sensor, group.observable, band);
            let mut squared = gate::distance_squared(&predicted, &rows);
            if squared <= gate_squared {
                self.surprised.remove(&channel);
            }
            let is_outlier = squared > gate_squared && self.surprised.insert(channel);
            score.log_likelihood -=
                rows.iter().map(|&row| measurement.rows[row].sigma.ln()).sum::<f64>();
            if group.observable == Observable::Magnitude {
                let (row, spread) = (rows[0], predicted.root.row(rows[0]).norm_squared());
                self.learn(measurement.rows[row].sigma.powi(2), share, spread, squared);
                squared *= (spread + 1.0) / (spread + share);
            }
            if is_outlier {
                score.outliers += 1;
                let width = gate::innovation_root(&predicted, &rows).diagonal().product().abs();
                score.log_likelihood -= 0.5 * gate_squared + width.ln();
                continue;
            }
            let sums = &mut score.agreement.0[group.observable as usize];
            *sums = (sums.0 + squared.min(WORST_SQUARE) as f32, sums.1 + rows.len() as f32);
            used.extend(rows);
        }
        if !used.is_empty() {
            score.log_likelihood += self.filter.absorb(measurement, &linear, &used)?.log_likelihood;
        }
        Ok(())
    }

    /// A step up the likelihood of Student's law, in the logarithm of the `noise` (Harvey and
    /// Chakravarty, 2008). The `spread` of the prediction is in units of that noise.
    fn learn(&mut self, noise_mag2: f64, share: f64, spread: f64, squared: f64) {
        const FREEDOM: f64 = 4.0;
        const RATE: f64 = 0.3;
        let Some(error_mag2) = &mut self.model_error_mag2 else { return };
        let surprise = (FREEDOM + 1.0) * squared / (FREEDOM + squared) - 1.0;
        // A wide prediction says little of the noise.
        let growth = (RATE * surprise / (1.0 + spread).powf(0.25)).exp();
        *error_mag2 = (noise_mag2 * (growth - share)).clamp(0.0, 25.0);
    }
}
