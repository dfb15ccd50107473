//! An object's `sigma`: the uncertainty that turns its state into a prior.

use nalgebra::{DMatrix, Matrix3, Vector3};
use serde::{Deserialize, Serialize};

use crate::{
    astro::frames::ric_to_gcrf,
    belief::Belief,
    body::Parameter,
    bounded::{NonNegative, PerAxis},
    math::square_root::triangularise,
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
        let axes = match self.frame {
            SigmaFrame::Gcrf => Matrix3::identity(),
            SigmaFrame::Ric => ric_to_gcrf(&point.mean_state()),
        };
        let mut root = DMatrix::zeros(point.means.nrows(), 6);
        for (corner, sigma) in [(0, self.position_km), (3, self.velocity_km_s)] {
            let block = axes * Matrix3::from_diagonal(&Vector3::from(sigma.values()));
            root.view_mut((corner, corner), (3, 3)).copy_from(&block);
        }
        let mut prior = Belief { roots: vec![triangularise(&[&root])], ..point.clone() };
        self.widen(&mut prior);
        prior
    }

    /// The parameters that have a sigma here, and that the belief holds fixed.
    pub fn new_parameters(&self, belief: &Belief) -> Vec<(Parameter, f64)> {
        let given = [self.area_to_mass_m2_kg, self.srp_coefficient, self.drag_coefficient];
        let sigmas = Parameter::ALL
            .into_iter()
            .zip(given)
            .filter_map(|(parameter, sigma)| Some((parameter, sigma?.0)));
        sigmas.filter(|(parameter, _)| !belief.parameters.uncertain.contains(parameter)).collect()
    }

    /// Makes those parameters uncertain in a Gaussian or a mixture.
    pub fn widen(&self, belief: &mut Belief) {
        for (parameter, sigma) in self.new_parameters(belief) {
            let value = belief.parameters.shared(parameter).unwrap_or(parameter.default_value());
            let row = belief.parameters.make_uncertain(parameter);
            belief.means = belief.means.clone().insert_row(row, value);
            for root in &mut belief.roots {
                *root = root.clone().insert_row(row, 0.0).insert_column(row, 0.0);
                root[(row, row)] = sigma;
            }
        }
    }
}
