//! An object's `sigma`: the uncertainty that turns its state into a prior.

use std::collections::{BTreeMap, BTreeSet};

use nalgebra::{DMatrix, Matrix3, Matrix6, Vector6};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    astro::{frames::ric_to_gcrf, transform::Transform},
    belief::Belief,
    body::{Axis, Body, Parameter, attitude, material::Proxy, shape::Shape},
    bounded::{NonNegative, PerAxis},
    error::{Error, Result},
    math::{sample, square_root::triangularise},
};

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { position_km = 10, velocity_km_s = 0.001 }"
)]
pub struct SigmaKeys {
    position_km: Option<PerAxis>,
    velocity_km_s: Option<PerAxis>,
    /// The default is GCRF, or the Hill frame if the state is given in that.
    frame: Option<Axes>,
    area_to_mass_m2_kg: Option<NonNegative>,
    srp_coefficient: Option<NonNegative>,
    drag_coefficient: Option<NonNegative>,
    acceleration_m_s2: Option<PerAxis>,
    acceleration_rate_m_s3: Option<PerAxis>,
    attitude_deg: Option<PerAxis>,
    rate_deg_s: Option<PerAxis>,
    size_fraction: Option<PerAxis>,
    reflectance: Option<NonNegative>,
    diffuse_fraction: Option<NonNegative>,
    roughness_fraction: Option<NonNegative>,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "UPPERCASE")]
pub enum Axes {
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
    /// `None` is the Hill frame.
    frame: Option<Axes>,
    parameters: Vec<(Parameter, f64)>,
    /// Of the error angles, then of the rates.
    attitude: [f64; attitude::ROWS],
    /// The logarithms of the shape's size.
    sizes: Vec<(Parameter, f64)>,
    /// By column.
    proxies: Vec<(String, f64)>,
}

impl SigmaKeys {
    pub fn resolve(
        &self,
        acceleration_axes: Axes,
        is_relative: bool,
        body: Option<&Body>,
    ) -> Result<Sigma> {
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
        let [angles, rates, fractions] = [self.attitude_deg, self.rate_deg_s, self.size_fraction]
            .map(|sigma| sigma.map_or([0.0; 3], PerAxis::values));
        let rates = if body.is_some_and(Body::is_pointed) { [0.0; 3] } else { rates };
        let shape = body.and_then(|body| body.shape.as_ref());
        let of_surface = self.reflectance.or(self.diffuse_fraction).or(self.roughness_fraction);
        if shape.is_none() && (self.size_fraction.is_some() || of_surface.is_some()) {
            let cause = "`sigma` has a size or a reflectance, and the object has no `shape`";
            return Err(Error::input(cause, "add its `shape` and `material`"));
        }
        let sizes = shape.map(Shape::log_sizes).unwrap_or_default();
        parameters.extend(Parameter::SIZE.into_iter().zip(fractions).filter(|(axis, fraction)| {
            *fraction > 0.0 && sizes.iter().any(|size| size.0 == *axis)
        }));
        let attitude = std::array::from_fn(|row| [angles, rates][row / 3][row % 3]);
        let proxies = body.map(|body| self.proxies(body)).unwrap_or_default();
        let frame = self.frame.or((!is_relative).then_some(Axes::Gcrf));
        Ok(Sigma { orbit, frame, parameters, attitude, sizes, proxies })
    }

    /// One for each band that the material lists. The sigmas are those of its first part.
    fn proxies(&self, body: &Body) -> Vec<(String, f64)> {
        let coatings = &body.material.coatings;
        let mut bands = BTreeSet::from_iter(
            coatings
                .iter()
                .flat_map(|coating| coating.bands.keys())
                .map(|band| Some(band.as_str())),
        );
        bands.extend(bands.is_empty().then_some(None));
        let mut proxies = BTreeMap::new();
        for (proxy, sigma) in Proxy::ALL.into_iter().zip([
            self.reflectance,
            self.diffuse_fraction,
            self.roughness_fraction,
        ]) {
            let Some(sigma) = sigma.filter(|sigma| sigma.0 > 0.0) else { continue };
            for &band in &bands {
                // A fraction of 0 or 1 has no proxy, and stays as it is.
                let slope = proxy.slope(&coatings[0].finish_in(band));
                proxies.extend((slope > 0.0).then(|| (proxy.column(band), sigma.0 / slope)));
            }
        }
        proxies.into_iter().collect()
    }
}

impl Sigma {
    /// The Gaussian that is centred on a point, if the orbit has a sigma.
    pub fn about(&self, point: &Belief) -> Option<Belief> {
        let axes = match self.frame {
            Some(Axes::Gcrf) => Transform::fixed(Matrix3::identity()),
            Some(Axes::Ric) => Transform::fixed(ric_to_gcrf(&point.mean_state())),
            None => Transform::from_hill(&point.mean_state()),
        };
        let sigmas = Vector6::from_iterator(self.orbit?.into_iter().flat_map(PerAxis::values));
        let mut root = DMatrix::zeros(point.means.nrows(), 6);
        root.rows_mut(0, 6).copy_from(&(axes.matrix() * Matrix6::from_diagonal(&sigmas)));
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
            let size = self.sizes.iter().find(|size| size.0 == parameter).map(|size| size.1);
            let value =
                belief.parameters.shared(parameter).or(size).unwrap_or(parameter.default_value());
            belief.make_uncertain(parameter, value, sigma);
        }
        for (column, sigma) in &self.proxies {
            if belief.parameters.named_row(column).is_none() {
                belief.insert_row(belief.means.nrows(), 0.0, *sigma);
                belief.parameters.named.push(column.as_str().into());
            }
        }
    }

    pub fn has_attitude(&self) -> bool {
        self.attitude != [0.0; attitude::ROWS]
    }

    /// Adds to the uncertainty of the attitude, whose first row is `row`, in a Gaussian or a
    /// mixture.
    pub fn widen_attitude(&self, belief: &mut Belief, row: usize) {
        for (root, mean) in belief.roots.iter_mut().zip(sample::points(&belief.means)) {
            let mut own = DMatrix::zeros(root.nrows(), attitude::ROWS);
            own.rows_mut(row, attitude::ROWS).set_partial_diagonal(self.attitude.into_iter());
            attitude::from_error_angles(&mut own, row, mean);
            *root = triangularise(&[root, &own]);
        }
    }
}
