//! An object's `sigma`: the uncertainty that turns its state into a prior.

use nalgebra::{DMatrix, DVector, Matrix3, Vector3};
use serde::{Deserialize, Serialize};

use crate::{
    astro::frames::ric_to_gcrf,
    belief::Belief,
    body::Parameter,
    bounded::{NonNegative, PerAxis},
    math::{gaussian::Gaussian, square_root::triangularise},
};

#[derive(Clone, Serialize, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { position_km = 10, velocity_km_s = 0.001 }"
)]
pub struct Sigma {
    position_km: PerAxis,
    velocity_km_s: PerAxis,
    #[serde(default)]
    frame: SigmaFrame,
    area_to_mass_m2_kg: Option<NonNegative>,
    srp_coefficient: Option<NonNegative>,
    drag_coefficient: Option<NonNegative>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
enum SigmaFrame {
    #[default]
    Gcrf,
    /// Radial, in-track, cross-track.
    Ric,
}

impl Sigma {
    /// The Gaussian that is centred on a point.
    pub fn about(&self, point: &Belief) -> Belief {
        let state = point.mean_state();
        let mut prior = point.clone();
        let (mut mean, mut sigmas) = (state.to_array().to_vec(), vec![0.0; 6]);
        let given = [self.area_to_mass_m2_kg, self.srp_coefficient, self.drag_coefficient];
        prior.parameters.uncertain.clear();
        for (parameter, sigma) in Parameter::ALL.into_iter().zip(given) {
            if sigma.is_some() || point.parameters.uncertain.contains(&parameter) {
                mean.push(point.parameters.value(parameter, point.means.as_slice()));
                sigmas.push(sigma.unwrap_or_default().0);
                prior.parameters.share(parameter, None);
                prior.parameters.uncertain.push(parameter);
            }
        }
        let axes = match self.frame {
            SigmaFrame::Gcrf => Matrix3::identity(),
            SigmaFrame::Ric => ric_to_gcrf(&state),
        };
        let mut root = DMatrix::from_diagonal(&DVector::from_vec(sigmas));
        for (corner, sigma) in [(0, self.position_km), (3, self.velocity_km_s)] {
            let block = axes * Matrix3::from_diagonal(&Vector3::from(sigma.values()));
            root.view_mut((corner, corner), (3, 3)).copy_from(&block);
        }
        prior.with_gaussian(
            point.epoch,
            Gaussian { mean: DVector::from_vec(mean), root: triangularise(&[&root]) },
        )
    }
}
