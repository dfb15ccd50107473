//! One object to estimate: its prior over every unknown, and its detections.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    detection::Detection,
    settings::{Settings, Unknown},
};
use crate::{
    astro::{almanac::Cursor, epoch::Epoch},
    belief::{Belief, place},
    body::{Body, Parameter, material},
    dynamics::{Dynamics, Propagator},
    error::{Error, Result},
    math::{
        random::{Stream, normal},
        square_root::triangularise,
    },
    sensor::{
        bias::{self, Slot},
        measurement::Measurement,
        photometry::Subject,
    },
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
                if prior.parameters.named_row(&column).is_none() {
                    append(&mut prior, sensor.biases.known(key), sigma, stream);
                    prior.parameters.named.push(column.into());
                }
            }
            let keys = seen.iter().flat_map(|one| one.quantities()).map(|quantity| quantity.bias);
            for key in keys.chain([bias::CLOCK]) {
                let row = prior.parameters.named_row(&bias::column(name, key));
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
        let neglected = Vec::from_iter(
            problem.unknowns().filter(|one| settings.neglect.contains(&one.1)).map(|one| one.0),
        );
        for root in problem.prior.roots.iter_mut().filter(|_| !neglected.is_empty()) {
            neglected.iter().for_each(|&row| root.row_mut(row).fill(0.0));
            *root = triangularise(&[root]);
        }
        problem
            .slots
            .iter_mut()
            .filter(|slot| neglected.contains(&slot.row))
            .for_each(|slot| slot.pass_sigma = slot.pass_sigma.map(|_| 0.0));
        problem
    }

    /// From another Gaussian, in which these parameters are estimated whatever else is considered.
    pub fn with_prior(&self, prior: Belief, estimated: &[Parameter]) -> Self {
        let mut problem =
            Self::new(prior, self.detections, self.dynamics, self.settings, &Stream::new(0));
        if !self.considered.is_empty() {
            problem.consider_by_default();
        }
        let rows =
            Vec::from_iter(estimated.iter().filter_map(|&one| problem.prior.parameters.row(one)));
        problem.considered.retain(|row| !rows.contains(row));
        problem
    }

    /// Each row after the orbit's, with what it holds.
    fn unknowns(&self) -> impl Iterator<Item = (usize, Unknown)> {
        (6..self.prior.means.nrows()).map(|row| {
            let parameters = &self.prior.parameters;
            let name = row
                .checked_sub(parameters.object_rows())
                .and_then(|index| parameters.named.get(index));
            let kind = match (parameters.uncertain.get(row - 6), name) {
                (Some(&parameter), _) => parameter.into(),
                (_, Some(name)) if name.starts_with(material::COLUMN_PREFIX) => Unknown::Material,
                (_, Some(_)) => Unknown::Bias,
                (None, None) => Unknown::PassBias,
            };
            (row, kind)
        })
    }

    /// For the Schmidt filter: with no list in the settings, only orbit and attitude are corrected.
    pub fn consider_by_default(&mut self) {
        if self.settings.consider.is_none() {
            let others = self.unknowns().filter(|one| one.1 != Unknown::Attitude);
            self.considered = others.map(|(row, _)| row).collect();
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

    pub fn measurement<'b>(
        &'b self,
        detection: &Detection<'b>,
        almanac: &mut Cursor,
    ) -> Result<Measurement<'b>> {
        detection.measurement(
            almanac,
            &self.slots,
            Subject::new(self.body(), &self.prior.parameters),
        )
    }

    pub fn body(&self) -> Option<&'a Body> {
        self.dynamics.model.bodies.get(&self.prior.object)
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
