//! The chain of maps from a mode's sources to its orbits, and back.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::{
    bend::Bend,
    coordinates::{Coordinates, is_valid},
    linear::Linear,
    nfa::Network,
};
use crate::math::{
    random::{Generator, normal},
    sample,
};

/// Sources pass through `warp` if there is one, then `linear`, and are then in `coordinates`.
#[derive(Debug, Clone, PartialEq)]
pub struct Transform {
    pub coordinates: Coordinates,
    pub linear: Linear,
    /// A linear map, and the nonlinear one that follows it.
    pub warp: Option<(Linear, Warp)>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Warp {
    Bend(Bend),
    Network(Network),
}

impl Warp {
    fn invert(&self, mut components: DMatrix<f64>) -> DMatrix<f64> {
        match self {
            Self::Bend(bend) => bend.remove(&mut components),
            Self::Network(network) => components = network.invert(&components),
        }
        components
    }
}

impl Transform {
    /// The map that the sources meet first.
    pub fn innermost(&self) -> &Linear {
        self.warp.as_ref().map_or(&self.linear, |(inner, _)| inner)
    }

    pub fn sources(&self) -> usize {
        self.innermost().sources()
    }

    /// Of the linear maps; a bend keeps volumes.
    pub fn log_volume(&self) -> f64 {
        self.linear.log_volume() + self.warp.as_ref().map_or(0.0, |(inner, _)| inner.log_volume())
    }

    /// The points of these sources, in the coordinates. A network adds its noise.
    pub fn apply(&self, sources: &DMatrix<f64>, generator: &mut Generator) -> DMatrix<f64> {
        let Some((inner, warp)) = &self.warp else { return self.linear.apply(sources) };
        let mut components = inner.apply(sources);
        match warp {
            Warp::Bend(bend) => bend.apply(&mut components),
            Warp::Network(network) => {
                components = network.apply(&components);
                for (value, sigma) in components.iter_mut().zip(network.noise.iter().cycle()) {
                    *value += sigma * normal(generator);
                }
            }
        }
        self.linear.apply(&components)
    }

    /// The sources of points that are in the coordinates.
    pub fn invert(&self, points: &DMatrix<f64>) -> DMatrix<f64> {
        let components = self.linear.invert(points);
        match &self.warp {
            Some((inner, warp)) => inner.invert(&warp.invert(components)),
            None => components,
        }
    }

    /// The sources of any GCRF particles. Each is taken to be in its likeliest turn, and one that has
    /// no such coordinates is put far away.
    pub fn sources_of(&self, particles: &DMatrix<f64>) -> DMatrix<f64> {
        let (mut points, unmixing) = (particles.clone(), self.linear.unmixing());
        // How the likeliest longitude depends on the other coordinates.
        let slopes = unmixing.tr_mul(&unmixing.column(0)) / unmixing.column(0).norm_squared();
        let far_away = &self.linear.mean + 100.0 * self.linear.root.column_sum();
        self.coordinates.encode_in_place(&mut points);
        sample::par_points_mut(&mut points).for_each(|point| {
            if !is_valid(point) {
                point.copy_from_slice(far_away.as_slice());
            } else if self.coordinates.are_elements() && slopes[0].is_finite() {
                let offsets = point.iter().zip(&self.linear.mean).map(|(x, mean)| x - mean);
                let excess_rad: f64 = offsets.zip(&slopes).map(|(x, slope)| x * slope).sum();
                point[0] -= TAU * (excess_rad / TAU).round();
            }
        });
        self.invert(&points)
    }
}
