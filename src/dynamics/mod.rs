//! Forces, process noise, and the one integrator that moves every point.

mod atmosphere;
mod block;
mod extrapolation;
mod force;
mod lighting;
pub mod maneuver;
pub mod model;
mod motion;
pub mod pointing;
mod prepared;
pub mod process_noise;
mod propagator;
pub mod relative;
mod rotation;
#[cfg(test)]
mod tests;

pub use self::{
    force::{
        gravity::{field::GravitySize, icgem},
        interface::DataFile,
    },
    prepared::Dynamics,
    propagator::Propagator,
};
