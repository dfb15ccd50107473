//! The numbers of an object beyond its orbit, and where a set of points keeps them.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::attitude;
use crate::math::gaussian::Gaussian;

/// A number that the motion depends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Parameter {
    AreaToMass,
    SrpCoefficient,
    DragCoefficient,
    /// An acceleration that no force explains, at the belief's own epoch.
    Acceleration(Axis),
    AccelerationRate(Axis),
    /// The logarithm of the shape's extent along a body axis, from 0 to 2.
    LogSize(u8),
    /// One of the rows of an [`Attitude`](super::attitude::Attitude). They come together, and each
    /// point has its own.
    Attitude(u8),
}

/// Three that follow the orbit, and those of GCRF.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Axis {
    Radial,
    InTrack,
    CrossTrack,
    X,
    Y,
    Z,
}

impl Axis {
    pub const ALL: [Self; 6] =
        [Self::Radial, Self::InTrack, Self::CrossTrack, Self::X, Self::Y, Self::Z];
}

const ACCELERATION_NAMES: [[&str; 2]; 6] = [
    ["acceleration_radial_m_s2", "acceleration_rate_radial_m_s3"],
    ["acceleration_in_track_m_s2", "acceleration_rate_in_track_m_s3"],
    ["acceleration_cross_track_m_s2", "acceleration_rate_cross_track_m_s3"],
    ["acceleration_x_m_s2", "acceleration_rate_x_m_s3"],
    ["acceleration_y_m_s2", "acceleration_rate_y_m_s3"],
    ["acceleration_z_m_s2", "acceleration_rate_z_m_s3"],
];

/// As `covariance_names` has them, where the first three are error angles about the body axes.
const ATTITUDE_NAMES: [&str; 6] =
    ["attitude_x_deg", "attitude_y_deg", "attitude_z_deg", "wx_deg_s", "wy_deg_s", "wz_deg_s"];

impl Parameter {
    pub const SURFACE: [Self; 3] = [Self::AreaToMass, Self::SrpCoefficient, Self::DragCoefficient];

    pub const SIZE: [Self; 3] = [Self::LogSize(0), Self::LogSize(1), Self::LogSize(2)];

    pub const ATTITUDE: [Self; 6] = [
        Self::Attitude(0),
        Self::Attitude(1),
        Self::Attitude(2),
        Self::Attitude(3),
        Self::Attitude(4),
        Self::Attitude(5),
    ];

    /// Those that are a column of the states table as they stand: all but the attitude.
    pub const COLUMNS: [Self; 18] = [
        Self::AreaToMass,
        Self::SrpCoefficient,
        Self::DragCoefficient,
        Self::Acceleration(Axis::Radial),
        Self::Acceleration(Axis::InTrack),
        Self::Acceleration(Axis::CrossTrack),
        Self::Acceleration(Axis::X),
        Self::Acceleration(Axis::Y),
        Self::Acceleration(Axis::Z),
        Self::AccelerationRate(Axis::Radial),
        Self::AccelerationRate(Axis::InTrack),
        Self::AccelerationRate(Axis::CrossTrack),
        Self::AccelerationRate(Axis::X),
        Self::AccelerationRate(Axis::Y),
        Self::AccelerationRate(Axis::Z),
        Self::LogSize(0),
        Self::LogSize(1),
        Self::LogSize(2),
    ];

    /// In ascending order. Archives keep their rows in this order, so a new one goes last.
    pub fn all() -> impl Iterator<Item = Self> {
        Self::COLUMNS.into_iter().chain(Self::ATTITUDE)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::AreaToMass => "area_to_mass_m2_kg",
            Self::SrpCoefficient => "srp_coefficient",
            Self::DragCoefficient => "drag_coefficient",
            Self::Acceleration(axis) => ACCELERATION_NAMES[axis as usize][0],
            Self::AccelerationRate(axis) => ACCELERATION_NAMES[axis as usize][1],
            Self::LogSize(axis) => ["ln_size_x_m", "ln_size_y_m", "ln_size_z_m"][usize::from(axis)],
            Self::Attitude(row) => ATTITUDE_NAMES[usize::from(row)],
        }
    }

    pub fn default_value(self) -> f64 {
        match self {
            Self::AreaToMass => 0.02,
            Self::SrpCoefficient => 1.0,
            Self::DragCoefficient => 2.2,
            _ => 0.0,
        }
    }

    pub fn is_acceleration(self) -> bool {
        matches!(self, Self::Acceleration(_) | Self::AccelerationRate(_))
    }
}

/// Where the parameters of a set of points are: shared by all, or in each after its six values.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Parameters {
    /// Ascending.
    shared: Vec<(Parameter, f64)>,
    /// Ascending, which is the order of the points' extra values. An acceleration is here whenever
    /// its rate is.
    pub uncertain: Vec<Parameter>,
    /// The column names of sensors' biases and reflectance proxies, whose values come last. Only
    /// measurements depend on them.
    pub named: Vec<Arc<str>>,
}

impl Parameters {
    pub fn shared(&self, parameter: Parameter) -> Option<f64> {
        self.shared.iter().find(|(listed, _)| *listed == parameter).map(|&(_, value)| value)
    }

    pub fn share(&mut self, parameter: Parameter, value: Option<f64>) {
        self.shared.retain(|(listed, _)| *listed != parameter);
        if let Some(value) = value {
            let index = self.shared.partition_point(|&(other, _)| other < parameter);
            self.shared.insert(index, (parameter, value));
        }
    }

    /// Returns the row of the points where its values belong.
    pub fn make_uncertain(&mut self, parameter: Parameter) -> usize {
        let index = self.uncertain.partition_point(|&other| other < parameter);
        self.uncertain.insert(index, parameter);
        self.share(parameter, None);
        6 + index
    }

    pub fn has(&self, parameter: Parameter) -> bool {
        self.shared(parameter).is_some() || self.uncertain.contains(&parameter)
    }

    pub fn has_acceleration(&self) -> bool {
        let shared = self.shared.iter().map(|(parameter, _)| parameter);
        shared.chain(&self.uncertain).any(|parameter| parameter.is_acceleration())
    }

    /// The row of the points that holds an uncertain parameter.
    pub fn row(&self, parameter: Parameter) -> Option<usize> {
        self.uncertain.iter().position(|&uncertain| uncertain == parameter).map(|index| 6 + index)
    }

    /// The first of the attitude's rows.
    pub fn attitude_row(&self) -> Option<usize> {
        self.row(Parameter::Attitude(0))
    }

    /// See [`attitude::align`].
    pub fn align(&self, points: &mut DMatrix<f64>, each: usize) {
        if let Some(row) = self.attitude_row() {
            attitude::align(points, row, each);
        }
    }

    /// See [`attitude::align_gaussian`].
    pub fn align_gaussian(&self, gaussian: &mut Gaussian, anchor: &[f64]) {
        if let Some(row) = self.attitude_row() {
            attitude::align_gaussian(gaussian, row, anchor);
        }
    }

    /// The rows that hold the orbit and the object's own parameters.
    pub fn object_rows(&self) -> usize {
        6 + self.uncertain.len()
    }

    pub fn named_row(&self, column: &str) -> Option<usize> {
        let index = self.named.iter().position(|name| **name == *column)?;
        Some(self.object_rows() + index)
    }

    /// The column name of each row after the sixth.
    pub fn row_names(&self) -> impl Iterator<Item = &str> {
        let own = self.uncertain.iter().map(|parameter| parameter.name());
        own.chain(self.named.iter().map(|name| &**name))
    }

    /// The value for one point, if any was given.
    pub fn given(&self, parameter: Parameter, point: &[f64]) -> Option<f64> {
        self.row(parameter).map(|row| point[row]).or(self.shared(parameter))
    }

    pub fn value(&self, parameter: Parameter, point: &[f64]) -> f64 {
        self.given(parameter, point).unwrap_or(parameter.default_value())
    }

    /// With each shared acceleration grown at its rate.
    pub fn after(&self, time_s: f64) -> Self {
        let mut later = self.clone();
        for &(parameter, rate) in &self.shared {
            let Parameter::AccelerationRate(axis) = parameter else { continue };
            let acceleration = Parameter::Acceleration(axis);
            if self.row(acceleration).is_none() {
                let now = self.shared(acceleration).unwrap_or(0.0);
                later.share(acceleration, Some(now + rate * time_s));
            }
        }
        later
    }
}
