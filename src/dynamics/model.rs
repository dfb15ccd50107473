//! What moves the objects: the settings of `[forces]`, their bodies and planned burns. Tables record it.

use std::{collections::BTreeMap, fmt};

use serde::{Deserialize, Serialize};

use super::{gravity::MAX_DEGREE, maneuver::Maneuver};
use crate::{
    astro::almanac::EarthModel,
    body::Body,
    bounded::{NonNegative, Tolerance},
};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Model {
    pub forces: Forces,
    /// By object, each list in time order.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub maneuvers: BTreeMap<String, Vec<Maneuver>>,
    /// By object.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub bodies: BTreeMap<String, Body>,
}

impl Model {
    /// The part that concerns one object.
    pub fn for_object(&self, object: &str) -> Self {
        let own = self.maneuvers.get(object).map(|burns| (object.to_owned(), burns.clone()));
        let body = self.bodies.get(object).map(|body| (object.to_owned(), body.clone()));
        Self {
            forces: self.forces.clone(),
            maneuvers: own.into_iter().collect(),
            bodies: body.into_iter().collect(),
        }
    }

    /// Takes what another says of its objects.
    pub fn add_objects(&mut self, other: Self) {
        self.maneuvers.extend(other.maneuvers);
        self.bodies.extend(other.bodies);
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Forces {
    pub gravity: GravitySize,
    pub third_bodies: Vec<ThirdBody>,
    pub srp: bool,
    pub drag: bool,
    pub earth: EarthModel,
    pub reentry_altitude_km: NonNegative,
    /// The largest estimated error of one step, relative to position and velocity.
    pub tolerance: Tolerance,
}

impl Default for Forces {
    fn default() -> Self {
        Self {
            gravity: GravitySize::default(),
            third_bodies: Vec::new(),
            srp: false,
            drag: false,
            earth: EarthModel::default(),
            reentry_altitude_km: NonNegative(100.0),
            tolerance: Tolerance(1e-12),
        }
    }
}

impl Forces {
    pub fn needs_area_to_mass(&self) -> bool {
        self.srp || self.drag
    }

    pub fn is_two_body(&self) -> bool {
        self.gravity.degree < 2 && self.third_bodies.is_empty() && !self.needs_area_to_mass()
    }
}

impl fmt::Display for Forces {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.gravity {
            GravitySize { degree: 0 | 1, .. } => f.write_str("two-body gravity")?,
            GravitySize { degree, order } => write!(f, "{degree}x{order} gravity")?,
        }
        let others = [
            (self.third_bodies.contains(&ThirdBody::Sun), "Sun"),
            (self.third_bodies.contains(&ThirdBody::Moon), "Moon"),
            (self.srp, "radiation pressure"),
            (self.drag, "drag"),
            (self.earth == EarthModel::Uniform, "uniform Earth rotation"),
        ];
        others.iter().filter(|(on, _)| *on).try_for_each(|(_, name)| write!(f, ", {name}"))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ThirdBody {
    Sun,
    Moon,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "GravityKeys")]
pub struct GravitySize {
    pub degree: usize,
    pub order: usize,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { degree = 8, order = 8 }")]
struct GravityKeys {
    degree: usize,
    order: Option<usize>,
}

impl TryFrom<GravityKeys> for GravitySize {
    type Error = String;

    fn try_from(GravityKeys { degree, order }: GravityKeys) -> Result<Self, String> {
        match order.unwrap_or(degree) {
            _ if degree > MAX_DEGREE => Err(format!(
                "degree {degree} is beyond the gravity field; use at most {MAX_DEGREE}"
            )),
            order if order > degree => {
                Err(format!("order {order} exceeds the degree; use at most {degree}"))
            }
            order => Ok(Self { degree, order }),
        }
    }
}
