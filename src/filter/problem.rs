//! One object to estimate: its prior over every unknown, and its detections.

use std::collections::{BTreeMap, BTreeSet};

use super::{Settings, detection::Detection, settings::Unknown};
use crate::{
    astro::epoch::Epoch,
    belief::{Belief, place},
    dynamics::{Dynamics, Propagator},
    error::Error,
    math::random::{Stream, normal},
    sensor::bias::{self, Slot},
};

pub struct Problem<'a> {
    /// Its points end with the biases of the passes under way, which no table keeps.
    pub prior: Belief,
    /// The rows before those.
    pub kept_rows: usize,
    pub slots: Vec<Slot>,
    /// The rows that are never corrected, ascending.
    pub considered: Vec<usize>,
    /// In time order, and not empty.
    pub detections: &'a [Detection<'a>],
    pub dynamics: &'a Dynamics,
    pub settings: &'a Settings,
}

impl<'a> Problem<'a> {
    /// Adds the biases that the prior lacks. `stream` draws them if it is made of particles.
    pub fn new(
        mut prior: Belief,
        detections: &'a [Detection<'a>],
        dynamics: &'a Dynamics,
        settings: &'a Settings,
        stream: &Stream,
    ) -> Self {
        prior.made_from = None;
        let mut measured = BTreeMap::new();
        for Detection { observation, sensor, .. } in detections {
            let (_, seen) =
                measured.entry(&observation.sensor).or_insert((*sensor, BTreeSet::new()));
            seen.extend(observation.measured());
        }
        let (mut slots, mut per_pass) = (Vec::new(), Vec::new());
        for (name, (sensor, seen)) in measured {
            let seen = Vec::from_iter(seen);
            for (key, sigma) in sensor.biases.constant.of(&seen) {
                let column = bias::column(name, key);
                if prior.parameters.bias_row(&column).is_none() {
                    append(&mut prior, sensor.biases.known(key), sigma, stream);
                    prior.parameters.biases.push(column.into());
                }
            }
            let keys = seen.iter().flat_map(|one| one.quantities()).map(|quantity| quantity.bias);
            for key in keys.chain([bias::CLOCK]) {
                let row = prior.parameters.bias_row(&bias::column(name, key));
                slots.extend(row.map(|row| Slot {
                    sensor: name.clone(),
                    key,
                    row,
                    pass_sigma: None,
                }));
            }
            per_pass.extend(sensor.biases.per_pass.of(&seen).into_iter().map(|bias| (name, bias)));
        }
        let kept_rows = prior.means.nrows();
        for (name, (key, sigma)) in per_pass {
            let row = append(&mut prior, 0.0, sigma, stream);
            slots.push(Slot { sensor: name.clone(), key, row, pass_sigma: Some(sigma) });
        }
        let mut problem = Self {
            prior,
            kept_rows,
            slots,
            considered: Vec::new(),
            detections,
            dynamics,
            settings,
        };
        let is_listed = |kind| settings.consider.iter().flatten().any(|&listed| listed == kind);
        problem.considered =
            problem.unknowns().filter(|one| is_listed(one.1)).map(|one| one.0).collect();
        problem
    }

    /// Each row after the orbit's, with what it holds.
    fn unknowns(&self) -> impl Iterator<Item = (usize, Unknown)> {
        (6..self.prior.means.nrows()).map(|row| {
            match self.prior.parameters.uncertain.get(row - 6) {
                Some(&parameter) => (row, parameter.into()),
                None if row < self.kept_rows => (row, Unknown::Bias),
                None => (row, Unknown::PassBias),
            }
        })
    }

    /// For the Schmidt filter: with no list in the settings, only the orbit is corrected.
    pub fn consider_by_default(&mut self) {
        if self.settings.consider.is_none() {
            self.considered = self.unknowns().map(|(row, _)| row).collect();
        }
    }

    /// A warning if the settings consider something that is not uncertain.
    pub fn idle_considerations(&self) -> Option<String> {
        let listed = self.settings.consider.iter().flatten();
        let idle =
            Vec::from_iter(listed.filter(|&&kind| !self.unknowns().any(|one| one.1 == kind)));
        (!idle.is_empty()).then(|| {
            format!("`consider` lists {} in vain; give each a sigma", serde_json::json!(idle))
        })
    }

    pub fn propagator(&self) -> Propagator<'_> {
        self.prior.propagator(self.dynamics)
    }

    pub fn locate(&self, epoch: Epoch, error: Error) -> Error {
        error.at(place(&self.prior.object, epoch))
    }
}

/// Returns the new row.
fn append(prior: &mut Belief, value: f64, sigma: f64, stream: &Stream) -> usize {
    let row = prior.means.nrows();
    prior.insert_row(row, value, sigma);
    if prior.roots.is_empty() {
        let stream = stream.named("bias").numbered(row as i64);
        stream.for_each_column(&mut prior.means, |_, point, generator| {
            point[row] += sigma * normal(generator)
        });
    }
    row
}
