//! The scenario's `[track]` section.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::bounded::{Fraction, PerScan, Portion, Positive};

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// That an object still exists one scan later, in view or not.
    pub survival_probability: Portion,
    /// The least and the most objects at the start, all equally likely. Left out, it is the prior's
    /// number.
    pub initial_count: Option<Counts>,
    /// What the births of `--births` add to the number of objects.
    pub birth_count: BirthCount,
    /// The mean number of new objects that come into view in a scan. With 0, none is looked for.
    pub births_per_scan: PerScan,
    /// The sigma of a new object's velocity along each axis of the Hill frame.
    pub birth_speed_m_s: Positive,
    /// Unexplained detections become a track when they are this likely to be of an object.
    pub confirm_above: Fraction,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            // With 1, the CPHD could never take back an object that it was sure of.
            survival_probability: Portion(0.999_999),
            initial_count: None,
            birth_count: BirthCount::Exact,
            births_per_scan: PerScan(0.1),
            birth_speed_m_s: Positive(0.1),
            confirm_above: Fraction(0.999),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum BirthCount {
    /// One each.
    Exact,
    /// A Poisson number with that mean.
    Poisson,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "[usize; 2]")]
pub struct Counts(pub usize, pub usize);

impl TryFrom<[usize; 2]> for Counts {
    type Error = &'static str;

    fn try_from([least, most]: [usize; 2]) -> Result<Self, Self::Error> {
        match least <= most && (1..=2000).contains(&most) {
            true => Ok(Self(least, most)),
            false => Err("write the least number and then the most, which is from 1 to 2000"),
        }
    }
}
