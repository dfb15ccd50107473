//! Moves an object's points from one epoch to another, in parallel blocks and from jump to jump.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::{
    block::Block,
    extrapolation::Extrapolator,
    force::interface::{Jump, Object, Points},
    prepared::Dynamics,
};
use crate::{
    astro::epoch::Epoch,
    body::{Body, Parameter, Parameters},
    error::Result,
};

impl Dynamics {
    /// A propagator for the named object, whose shared `parameters` hold at `epoch`.
    pub fn propagator<'a>(
        &'a self,
        object: &str,
        parameters: &'a Parameters,
        epoch: Epoch,
    ) -> Propagator<'a> {
        let maneuvers = self.model.maneuvers.get(object).map_or(&[][..], Vec::as_slice);
        let body = self.model.bodies.get(object);
        let object = Object { parameters, maneuvers };
        Propagator { dynamics: self, object, epoch, body, progress: &|_| () }
    }

    /// The number of points in a block. They take their steps together, and so share the work that
    /// depends on time alone, which matters where the forces are cheap.
    fn block_points(&self, points: usize) -> usize {
        if points >= 8192 && self.forces.zonal_field_alone().is_some() { 512 } else { 128 }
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
    object: Object<'a>,
    /// The epoch at which the object's shared parameters hold.
    epoch: Epoch,
    body: Option<&'a Body>,
    progress: &'a (dyn Fn(usize) + Sync),
}

impl<'a> Propagator<'a> {
    /// Calls `progress` with the number of points in each block that arrives.
    pub fn reporting(self, progress: &'a (dyn Fn(usize) + Sync)) -> Self {
        Self { progress, ..self }
    }

    /// Moves every column (position, velocity, then uncertain parameters) forward or backward.
    ///
    /// Returns the columns that re-entered on the way, ascending. Their values mean nothing.
    pub fn advance(&self, points: &mut DMatrix<f64>, from: Epoch, to: Epoch) -> Result<Vec<usize>> {
        if let Some(series) = &self.dynamics.model.forces.relative {
            let is_plain = self.dynamics.forces.is_gravity_alone(&self.object)
                && self.object.parameters.attitude_row().is_none();
            series.advance(points, from, to, is_plain)?;
            (self.progress)(points.ncols());
            return Ok(Vec::new());
        }
        let (dimension, block_points) =
            (points.nrows(), self.dynamics.block_points(points.ncols()));
        let jumps = self.dynamics.forces.jumps(&self.object, from, to);
        let blocks = points.as_mut_slice().par_chunks_mut(dimension * block_points);
        let advance = |extrapolator: &mut _, values| {
            self.advance_block(values, dimension, (from, to), &jumps, extrapolator)
        };
        let outcomes: Vec<_> =
            blocks.map_init(|| Extrapolator::new(self.dynamics.level), advance).collect();
        let mut reentered = Vec::new();
        for (index, outcome) in outcomes.into_iter().enumerate() {
            reentered.extend(outcome?.into_iter().map(|lane| index * block_points + lane));
        }
        self.object.parameters.align(points, usize::MAX);
        Ok(reentered)
    }

    fn advance_block(
        &self,
        values: &mut [f64],
        dimension: usize,
        (from, to): (Epoch, Epoch),
        jumps: &[Jump],
        extrapolator: &mut Extrapolator,
    ) -> Result<Vec<usize>> {
        let parameters = self.object.parameters.after(from.seconds_since(self.epoch));
        let object = Object { parameters: &parameters, ..self.object };
        let points = Points { epoch: from, object, values, dimension };
        let mut block = Block::new(self.dynamics, self.body, &points);
        for jump in jumps {
            block.integrate_to(jump.epoch, extrapolator)?;
            if let Some(burn) = jump.maneuver {
                block.cross_burn(burn, from <= to)?;
            }
        }
        block.integrate_to(to, extrapolator)?;
        (self.progress)(values.len() / dimension);
        Ok(block.finish(values, &parameters, to.seconds_since(from)))
    }
}
