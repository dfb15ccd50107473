//! An object's `sigma`: the uncertainty that turns its state into a prior.

use nalgebra::{DMatrix, Matrix3, Vector3};
use serde::{Deserialize, Serialize};

use crate::{
    astro::frames::ric_to_gcrf,
    belief::Belief,
    body::{Axis, Parameter},
    bounded::{NonNegative, PerAxis},
    error::{Error, Result},
    math::square_root::triangularise,
};

#[derive(Serialize, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { position_km = 10, velocity_km_s = 0.001 }"
)]
pub struct SigmaKeys {
    position_km: Option<PerAxis>,
    velocity_km_s: Option<PerAxis>,
    #[serde(default)]
    frame: Axes,
    area_to_mass_m2_kg: Option<NonNegative>,
    srp_coefficient: Option<NonNegative>,
    drag_coefficient: Option<NonNegative>,
    acceleration_m_s2: Option<PerAxis>,
    acceleration_rate_m_s3: Option<PerAxis>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Axes {
    #[default]
    Gcrf,
    /// Radial, in-track, cross-track.
    Ric,
}

impl Axes {
    pub fn each(self) -> [Axis; 3] {
        match self {
            Self::Gcrf => [Axis::X, Axis::Y, Axis::Z],
            Self::Ric => [Axis::Radial, Axis::InTrack, Axis::CrossTrack],
        }
    }
}

pub struct Sigma {
    /// Of position and of velocity.
    orbit: Option<[PerAxis; 2]>,
    frame: Axes,
    parameters: Vec<(Parameter, f64)>,
}

impl SigmaKeys {
    pub fn resolve(&self, acceleration_axes: Axes) -> Result<Sigma> {
        if self.position_km.is_some() != self.velocity_km_s.is_some() {
            let cause = "`sigma` has only one of `position_km` and `velocity_km_s`";
            return Err(Error::input(cause, "give both"));
        }
        let surface = [self.area_to_mass_m2_kg, self.srp_coefficient, self.drag_coefficient];
        let surface = Parameter::SURFACE.into_iter().zip(surface);
        let mut parameters: Vec<_> =
            surface.filter_map(|(parameter, sigma)| Some((parameter, sigma?.0))).collect();
        for (index, axis) in acceleration_axes.each().into_iter().enumerate() {
            let [size, rate] = [self.acceleration_m_s2, self.acceleration_rate_m_s3]
                .map(|sigma| sigma.map_or(0.0, |sigma| sigma.values()[index]));
            // An uncertain rate soon makes the acceleration uncertain.
            parameters.extend((size + rate > 0.0).then_some((Parameter::Acceleration(axis), size)));
            parameters.extend((rate > 0.0).then_some((Parameter::AccelerationRate(axis), rate)));
        }
        let orbit = self.position_km.zip(self.velocity_km_s).map(<[_; 2]>::from);
        Ok(Sigma { orbit, frame: self.frame, parameters })
    }
}

impl Sigma {
    /// The Gaussian that is centred on a point, if the orbit has a sigma.
    pub fn about(&self, point: &Belief) -> Option<Belief> {
        let axes = match self.frame {
            Axes::Gcrf => Matrix3::identity(),
            Axes::Ric => ric_to_gcrf(&point.mean_state()),
        };
        let mut root = DMatrix::zeros(point.means.nrows(), 6);
        for (corner, sigma) in [0, 3].into_iter().zip(self.orbit?) {
            let block = axes * Matrix3::from_diagonal(&Vector3::from(sigma.values()));
            root.view_mut((corner, corner), (3, 3)).copy_from(&block);
        }
        let mut prior = Belief { roots: vec![triangularise(&[&root])], ..point.clone() };
        self.widen(&mut prior);
        Some(prior)
    }

    /// The parameters that have a sigma here, and that the belief holds fixed.
    pub fn new_parameters(&self, belief: &Belief) -> Vec<(Parameter, f64)> {
        let is_new =
            |(parameter, _): &(Parameter, f64)| belief.parameters.row(*parameter).is_none();
        self.parameters.iter().copied().filter(is_new).collect()
    }

    /// Makes those parameters uncertain in a Gaussian or a mixture.
    pub fn widen(&self, belief: &mut Belief) {
        for (parameter, sigma) in self.new_parameters(belief) {
            let value = belief.parameters.shared(parameter).unwrap_or(parameter.default_value());
            let row = belief.parameters.make_uncertain(parameter);
            belief.insert_row(row, value, sigma);
        }
    }
}
