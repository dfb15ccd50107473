//! The scenario's `[filter]` section.

use std::num::NonZeroU16;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    body::Parameter,
    bounded::{Fraction, NonNegative, Positive},
    dynamics::process_noise::ProcessNoise,
};

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub process_noise_km2_s3: ProcessNoise,
    /// The spectral density of white angular acceleration about each body axis.
    pub attitude_noise_deg2_s3: NonNegative,
    /// A magnitude's variance grows by this many times the part of its spread that is not linear.
    /// Left out, the filter chooses.
    pub magnitude_inflation: Option<NonNegative>,
    /// A measurement is rejected beyond this Mahalanobis distance from its prediction.
    pub gate_sigma: Positive,
    /// What widens the orbit's uncertainty, and is never corrected.
    pub consider: Option<Vec<Unknown>>,
    /// What is taken as exact, whatever its sigma.
    pub neglect: Vec<Unknown>,
    /// Particles are resampled when their effective number falls below this fraction.
    pub resample_below: Fraction,
    /// A mixture's component is split if a prediction adds this many nats to its linear entropy.
    pub split_entropy: Positive,
    /// Components are merged within this Mahalanobis distance of each other.
    pub merge_sigma: NonNegative,
    /// Components are dropped below this weight.
    pub prune_below: Fraction,
    /// No split goes beyond this number, and no track of `track` keeps more.
    pub max_components: NonZeroU16,
    /// A stereo pair's first range is covered by Gaussians that are at most this wide.
    pub range_sigma_m: Positive,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            process_noise_km2_s3: ProcessNoise::default(),
            gate_sigma: Positive(5.0),
            consider: None,
            neglect: Vec::new(),
            attitude_noise_deg2_s3: NonNegative(0.0),
            magnitude_inflation: None,
            resample_below: Fraction(0.5),
            split_entropy: Positive(0.05),
            merge_sigma: NonNegative(1.0),
            prune_below: Fraction(1e-7),
            max_components: const { NonZeroU16::new(100).unwrap() },
            range_sigma_m: Positive(1.0),
        }
    }
}

/// A kind of uncertain quantity.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Unknown {
    AreaToMassM2Kg,
    SrpCoefficient,
    DragCoefficient,
    AccelerationMS2,
    AccelerationRateMS3,
    Size,
    Attitude,
    Material,
    Bias,
    PassBias,
}

impl From<Parameter> for Unknown {
    fn from(parameter: Parameter) -> Self {
        match parameter {
            Parameter::AreaToMass => Self::AreaToMassM2Kg,
            Parameter::SrpCoefficient => Self::SrpCoefficient,
            Parameter::DragCoefficient => Self::DragCoefficient,
            Parameter::Acceleration(_) => Self::AccelerationMS2,
            Parameter::AccelerationRate(_) => Self::AccelerationRateMS3,
            Parameter::LogSize(_) => Self::Size,
            Parameter::Attitude(_) => Self::Attitude,
        }
    }
}
