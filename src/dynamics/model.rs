//! What moves the objects: the settings of `[forces]`, their bodies and planned burns. Tables
//! record it.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize};

pub use super::force::keys::Forces;
use super::maneuver::Maneuver;
use crate::body::Body;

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
