//! The frames of the pointing laws.

use fearless_simd::{Level, dispatch, prelude::*};
use nalgebra::{Matrix3, Rotation3, UnitQuaternion, Vector3};

use crate::{
    astro::{
        State,
        almanac::{Cursor, Sky},
        epoch::Epoch,
    },
    body::attitude::{Attitude, Law, Target},
    math::lanes::Vectors,
};

/// The frame's axes in GCRF. z points at the target. x is as near as it can be to the velocity; for
/// the Sun, which the velocity may point at, y is as near as it can be to the south.
#[inline(always)]
pub fn axes<S: Simd>(
    target: Target,
    position: Vectors<S>,
    velocity: Vectors<S>,
    sky: &Sky,
) -> [Vectors<S>; 3] {
    let simd = position.x.simd;
    let place_km = match target {
        Target::Nadir => Vector3::zeros(),
        Target::Sun => sky.sun_km,
        Target::Ground { itrf_km } => sky.gcrf_to_itrf.tr_mul(&itrf_km.into()),
    };
    let z = Vectors::splat(simd, &place_km) - position;
    let z = z * z.inverse_norm();
    let ahead = match target {
        Target::Sun => z.cross(Vectors::splat(simd, &Vector3::z())),
        _ => velocity,
    };
    let y = z.cross(ahead);
    let y = y * y.inverse_norm();
    [y.cross(z), y, z]
}

fn orientation(target: Target, state: &State, sky: &Sky) -> UnitQuaternion<f64> {
    let axes = dispatch!(Level::baseline(), simd => {
        let (position, velocity) =
            (Vectors::splat(simd, &state.position_km), Vectors::splat(simd, &state.velocity_km_s));
        axes(target, position, velocity, sky).map(|axis| Vector3::new(axis.x[0], axis.y[0], axis.z[0]))
    });
    Rotation3::from_matrix_unchecked(Matrix3::from_columns(&axes)).into()
}

/// A law at one epoch.
pub struct Pointing {
    target: Target,
    /// Shortly before, then, and shortly after.
    skies: [Sky; 3],
}

const STEP_S: f64 = 0.5;

impl Pointing {
    /// `None` for a body that turns freely.
    pub fn of(law: Law, epoch: Epoch, almanac: &mut Cursor) -> Option<Self> {
        let Law::Pointing(target) = law else { return None };
        let skies = [-STEP_S, 0.0, STEP_S].map(|time_s| almanac.at(epoch.add_s(time_s)));
        Some(Self { target, skies })
    }

    /// The turn from the law's frame to the body.
    pub fn offset(&self, state: &State, attitude: &Attitude) -> UnitQuaternion<f64> {
        orientation(self.target, state, &self.skies[1]).inverse() * attitude.orientation
    }

    pub fn attitude(&self, state: &State, offset: UnitQuaternion<f64>) -> Attitude {
        let [before, now, after] = std::array::from_fn(|index| {
            let state = state.later((index as f64 - 1.0) * STEP_S);
            orientation(self.target, &state, &self.skies[index]) * offset
        });
        let rate_rad_s = (before.inverse() * after).scaled_axis() / (2.0 * STEP_S);
        Attitude { orientation: now, rate_rad_s }
    }
}
