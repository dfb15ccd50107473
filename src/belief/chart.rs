//! The coordinates that a cloud is described in.
//!
//! Orbital motion bends a cloud in Cartesian coordinates, but only shears it in equinoctial ones,
//! where it stays nearly Gaussian for weeks.

use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::{
    astro::{
        State,
        elements::{from_equinoctial, to_equinoctial},
    },
    math::{sample, wrap_angle},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Chart {
    Cartesian,
    Equinoctial,
    /// Equinoctial elements after half a turn about x, which moves their singularity away.
    Retrograde,
}

impl Chart {
    /// The equinoctial chart that suits a Cartesian cloud.
    pub fn equinoctial_for(cloud: &DMatrix<f64>) -> Self {
        let northward = |point| State::from_slice(point).angular_momentum_km2_s().z;
        if sample::points(cloud).map(northward).sum::<f64>() < 0.0 {
            Self::Retrograde
        } else {
            Self::Equinoctial
        }
    }

    fn turned(self, mut state: State) -> State {
        if self == Self::Retrograde {
            for vector in [&mut state.position_km, &mut state.velocity_km_s] {
                (vector.y, vector.z) = (-vector.y, -vector.z);
            }
        }
        state
    }

    /// From Cartesian, in place. `false` if the orbit is open.
    pub fn encode_point(self, point: &mut [f64]) -> bool {
        self == Self::Cartesian
            || to_equinoctial(&self.turned(State::from_slice(point)))
                .map(|elements| point[..6].copy_from_slice(&elements))
                .is_some()
    }

    /// To Cartesian, in place. `false` if the elements are not those of an ellipse.
    pub fn decode_point(self, point: &mut [f64]) -> bool {
        self == Self::Cartesian
            || from_equinoctial(std::array::from_fn(|index| point[index]))
                .map(|state| point[..6].copy_from_slice(&self.turned(state).to_array()))
                .is_some()
    }

    /// From Cartesian, with longitudes within half a turn of their circular mean.
    pub fn encode(self, cloud: &DMatrix<f64>) -> Option<DMatrix<f64>> {
        let mut encoded = cloud.clone();
        if self == Self::Cartesian {
            return Some(encoded);
        }
        sample::par_points_mut(&mut encoded).all(|point| self.encode_point(point)).then_some(())?;
        let (sin, cos) = sample::points(&encoded)
            .map(|point| point[0].sin_cos())
            .fold((0.0, 0.0), |sum, (sin, cos)| (sum.0 + sin, sum.1 + cos));
        let centre = f64::atan2(sin, cos);
        sample::points_mut(&mut encoded)
            .for_each(|point| point[0] = centre + wrap_angle(point[0] - centre));
        Some(encoded)
    }

    pub fn decode(self, mut cloud: DMatrix<f64>) -> Option<DMatrix<f64>> {
        let valid = self == Self::Cartesian
            || sample::par_points_mut(&mut cloud).all(|point| self.decode_point(point));
        valid.then_some(cloud)
    }
}
