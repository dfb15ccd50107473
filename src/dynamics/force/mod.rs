//! The forces, one to a file. Each implements [`interface::ForceModel`], is a variant in [`list`],
//! and is switched on by [`keys`].

mod burns;
mod drag;
mod empirical;
pub mod gravity;
pub mod interface;
pub mod keys;
pub mod list;
#[cfg(test)]
pub mod pulse;
mod radiation_pressure;
mod third_bodies;
