//! Forces, and the one integrator that moves every point through them.

mod atmosphere;
mod block;
mod empirical;
mod extrapolation;
mod gravity;
mod lighting;
pub mod maneuver;
pub mod model;
mod motion;
pub mod pointing;
pub mod relative;
mod rotation;
#[cfg(test)]
mod tests;

use fearless_simd::Level;
use nalgebra::DMatrix;
use rayon::prelude::*;

use self::{
    atmosphere::Atmosphere, block::Block, extrapolation::Extrapolator, gravity::Gravity,
    maneuver::Maneuver, model::Model,
};
use crate::{
    astro::{almanac::Almanac, epoch::Epoch},
    body::{Body, Parameter, Parameters},
    error::Result,
    math::simd::chosen_level,
};

/// A model with its tables built, ready to share between objects and threads.
pub struct Dynamics {
    pub model: Model,
    pub almanac: Almanac,
    gravity: Gravity,
    atmosphere: Option<Atmosphere>,
    level: Level,
}

impl Dynamics {
    pub fn new(model: Model) -> Self {
        let forces = &model.forces;
        Self {
            almanac: Almanac::with_series(forces.earth, forces.orientation.clone()),
            gravity: Gravity::new(&forces.gravity),
            atmosphere: forces.drag.then(Atmosphere::new),
            level: chosen_level(),
            model,
        }
    }

    /// The shared `parameters` hold at `epoch`.
    pub fn propagator<'a>(
        &'a self,
        object: &str,
        parameters: &'a Parameters,
        epoch: Epoch,
    ) -> Propagator<'a> {
        let maneuvers = self.model.maneuvers.get(object).map_or(&[][..], Vec::as_slice);
        let body = self.model.bodies.get(object);
        Propagator { dynamics: self, parameters, epoch, maneuvers, body, progress: &|_| () }
    }

    /// μ and J₂, J₃, ..., if the model has no other force.
    fn zonal_field_alone(&self) -> Option<(f64, &[f64])> {
        let forces = &self.model.forces;
        let is_alone = forces.third_bodies.is_empty() && !forces.needs_area_to_mass();
        self.gravity.as_zonal().filter(|_| is_alone)
    }

    /// How many of so many `points` take their steps together, and so share the work that depends
    /// on time alone. That work matters where the forces are cheap.
    fn block_points(&self, points: usize) -> usize {
        if points >= 8192 && self.zonal_field_alone().is_some() { 512 } else { 128 }
    }

    /// Moves points that feel gravity alone. `false` if one re-enters.
    pub fn coast(&self, points: &mut DMatrix<f64>, from: Epoch, to: Epoch) -> Result<bool> {
        let mut parameters = Parameters::default();
        parameters.share(Parameter::AreaToMass, Some(0.0));
        Ok(self.propagator("", &parameters, from).advance(points, from, to)?.is_empty())
    }
}

/// Moves the points of one object.
#[derive(Clone, Copy)]
pub struct Propagator<'a> {
    dynamics: &'a Dynamics,
    parameters: &'a Parameters,
    epoch: Epoch,
    maneuvers: &'a [Maneuver],
    body: Option<&'a Body>,
    progress: &'a (dyn Fn(usize) + Sync),
}

impl<'a> Propagator<'a> {
    /// `progress` hears how many points have arrived, as they do.
    pub fn reporting(self, progress: &'a (dyn Fn(usize) + Sync)) -> Self {
        Self { progress, ..self }
    }

    /// Moves every column (position, velocity, then uncertain parameters) forward or backward.
    ///
    /// Returns the columns that re-entered on the way, ascending. Their values mean nothing.
    pub fn advance(&self, points: &mut DMatrix<f64>, from: Epoch, to: Epoch) -> Result<Vec<usize>> {
        if let Some(series) = &self.dynamics.model.forces.relative {
            let is_plain = self.maneuvers.is_empty()
                && !self.parameters.has_acceleration()
                && self.parameters.attitude_row().is_none();
            series.advance(points, from, to, is_plain)?;
            (self.progress)(points.ncols());
            return Ok(Vec::new());
        }
        let (dimension, block_points) =
            (points.nrows(), self.dynamics.block_points(points.ncols()));
        let blocks = points.as_mut_slice().par_chunks_mut(dimension * block_points);
        let advance = |extrapolator: &mut _, values| {
            self.advance_block(values, dimension, (from, to), extrapolator)
        };
        let outcomes: Vec<_> =
            blocks.map_init(|| Extrapolator::new(self.dynamics.level), advance).collect();
        let mut reentered = Vec::new();
        for (index, outcome) in outcomes.into_iter().enumerate() {
            reentered.extend(outcome?.into_iter().map(|lane| index * block_points + lane));
        }
        self.parameters.align(points, usize::MAX);
        Ok(reentered)
    }

    fn advance_block(
        &self,
        values: &mut [f64],
        dimension: usize,
        (from, to): (Epoch, Epoch),
        extrapolator: &mut Extrapolator,
    ) -> Result<Vec<usize>> {
        let parameters = self.parameters.after(from.seconds_since(self.epoch));
        let mut block =
            Block::new(self.dynamics, &parameters, self.body, (values, dimension), from);
        let done = self.maneuvers.iter().filter(|burn| burn.epoch <= from);
        done.filter_map(|burn| burn.area_to_mass_factor)
            .for_each(|factor| block.scale_area(factor));
        // A state at a burn's own epoch is the state after it.
        let passed = |burn: &&Maneuver| from.min(to) < burn.epoch && burn.epoch <= from.max(to);
        if from <= to {
            for burn in self.maneuvers.iter().filter(passed) {
                block.integrate_to(burn.epoch, extrapolator)?;
                block.change_states(|state| Ok(burn.apply(state)))?;
                block.scale_area(burn.area_to_mass_factor.unwrap_or(1.0));
            }
        } else {
            for burn in self.maneuvers.iter().rev().filter(passed) {
                block.integrate_to(burn.epoch, extrapolator)?;
                block.change_states(|state| burn.undo(state))?;
                block.scale_area(burn.area_to_mass_factor.map_or(1.0, f64::recip));
            }
        }
        block.integrate_to(to, extrapolator)?;
        (self.progress)(values.len() / dimension);
        for point in values.chunks_mut(dimension).take_while(|_| dimension > 6) {
            empirical::grow(&parameters, point, to.seconds_since(from));
        }
        Ok(block.finish(values))
    }
}
