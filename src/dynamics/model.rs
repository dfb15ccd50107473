//! What moves the objects: the settings of `[forces]`, their bodies and planned burns. Tables
//! record it.

use std::{collections::BTreeMap, fmt, sync::Arc};

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use super::{
    gravity::{MAX_DEGREE, REFERENCE_RADIUS_KM},
    maneuver::Maneuver,
    relative::Approximation,
};
use crate::{
    astro::{almanac::EarthModel, earth_orientation::Series},
    body::Body,
    bounded::{EarthMu, NonNegative, Tolerance},
};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Model {
    pub forces: Forces,
    /// By object, each list in time order.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub maneuvers: BTreeMap<String, Vec<Maneuver>>,
    /// By object.
    #[serde(
        default,
        skip_serializing_if = "BTreeMap::is_empty",
        deserialize_with = "whole_bodies"
    )]
    pub bodies: BTreeMap<String, Body>,
}

fn whole_bodies<'de, D: Deserializer<'de>>(source: D) -> Result<BTreeMap<String, Body>, D::Error> {
    let bodies = BTreeMap::<String, Body>::deserialize(source)?;
    match bodies.values().all(Body::is_whole) {
        true => Ok(bodies),
        false => Err(serde::de::Error::custom("a part of a body has no coating")),
    }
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

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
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
    /// The names of IERS files, which the scenario reads. Tables do not record them: they place
    /// sites, and hardly bear on the motion.
    #[serde(skip_serializing)]
    pub earth_orientation: Option<String>,
    #[serde(skip_serializing)]
    pub leap_seconds: Option<String>,
    #[serde(skip)]
    pub orientation: Option<Arc<Series>>,
    /// What stands in for two-body motion near one orbit. Tables do not record it, since it fails
    /// as objects drift apart.
    #[serde(skip)]
    pub relative: Option<Approximation>,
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
            earth_orientation: None,
            leap_seconds: None,
            orientation: None,
            relative: None,
        }
    }
}

impl Forces {
    pub fn needs_area_to_mass(&self) -> bool {
        self.srp || self.drag
    }

    pub fn is_two_body(&self) -> bool {
        self.gravity.degree < 2
            && self.gravity.field.is_none()
            && self.third_bodies.is_empty()
            && !self.needs_area_to_mass()
    }
}

impl fmt::Display for Forces {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.gravity {
            GravitySize { degree: 0 | 1, .. } => f.write_str("two-body gravity")?,
            GravitySize { degree, order, .. } => write!(f, "{degree}x{order} gravity")?,
        }
        if let Some(field) = &self.gravity.field {
            write!(f, " of {}", field.name)?;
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

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ThirdBody {
    Sun,
    Moon,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "GravityKeys")]
pub struct GravitySize {
    pub degree: usize,
    pub order: usize,
    /// `None` for EGM2008. Tables record it, so that later stages need no file.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(skip)]
    pub field: Option<Arc<Field>>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Field {
    pub name: String,
    pub mu_km3_s2: EarthMu,
    /// Normalised C and S at EGM2008's radius, from degree 2 and order 0, the order running
    /// fastest.
    pub coefficients: Vec<[f64; 2]>,
}

impl Field {
    pub const RADIUS_KM: f64 = REFERENCE_RADIUS_KM;
    pub const MAX_DEGREE: usize = 180;

    /// The number of coefficients below this degree.
    pub fn start_of(degree: usize) -> usize {
        (degree * (degree + 1) / 2).saturating_sub(3)
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table such as { degree = 8, order = 8 }")]
struct GravityKeys {
    degree: usize,
    order: Option<usize>,
    /// An ICGEM file, in place of EGM2008.
    file: Option<String>,
    #[schemars(skip)]
    field: Option<Field>,
}

impl TryFrom<GravityKeys> for GravitySize {
    type Error = String;

    fn try_from(GravityKeys { degree, order, file, field }: GravityKeys) -> Result<Self, String> {
        let most = if file.is_some() || field.is_some() { Field::MAX_DEGREE } else { MAX_DEGREE };
        let is_short = |field: &Field| field.coefficients.len() < Field::start_of(degree + 1);
        match order.unwrap_or(degree) {
            _ if degree > most => {
                Err(format!("degree {degree} is beyond the gravity field; use at most {most}"))
            }
            order if order > degree => {
                Err(format!("order {order} exceeds the degree; use at most {degree}"))
            }
            _ if field.as_ref().is_some_and(is_short) => {
                Err("`field` lacks coefficients; name an ICGEM file with `file`".into())
            }
            order => Ok(Self { degree, order, field: field.map(Arc::new) }),
        }
    }
}
