//! The Hill frame: centred on a spacecraft, with x radial, y in-track and z along its orbit's
//! normal.

use super::{State, transform::Transform};

/// Its name in a table's `frame`.
pub const NAME: &str = "Hill";

/// At one instant.
#[derive(Clone, Copy)]
pub struct Hill {
    pub origin: State,
    /// Of the axes alone.
    pub axes: Transform,
}

impl Hill {
    pub fn about(origin: State) -> Self {
        Self { origin, axes: Transform::from_hill(&origin) }
    }

    pub fn inertial(&self, relative: State) -> State {
        self.origin + self.axes.apply(relative)
    }

    pub fn relative(&self, inertial: State) -> State {
        self.axes.inverse().apply(inertial - self.origin)
    }
}
