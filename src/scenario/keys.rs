//! The top-level keys of a scenario file.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::{bank, files::Named, hill, object::ObjectKeys, sensor::SensorKeys};
use crate::{
    astro::epoch::Epoch,
    bank as models,
    bounded::{Finite, Positive},
    dynamics::model::Forces,
    filter, track,
};

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "orbitpipe scenario")]
pub struct Keys {
    /// Files that this one is laid over.
    #[serde(default, skip_serializing, rename = "include")]
    _include: Vec<String>,
    /// Where `truth` starts, and the epoch of a state that has none.
    pub(super) epoch: Option<Epoch>,
    /// For `truth`. Negative runs backward.
    #[serde(default)]
    pub(super) duration_s: Finite,
    /// Between the rows of `truth`.
    pub(super) step_s: Option<Positive>,
    /// A force that is not listed is off.
    pub(super) forces: Option<Forces>,
    /// The spacecraft that relative states and stereo cameras follow. Stages write states in its
    /// frame.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<hill::HillKeys>")]
    pub(super) hill: Option<Spanned<hill::HillKeys>>,
    /// Files that list sites.
    #[serde(default, skip_serializing)]
    #[schemars(with = "Vec<String>")]
    pub(super) sites: Vec<Named>,
    #[serde(default)]
    #[schemars(with = "Sections<ObjectKeys>")]
    pub(super) object: Vec<Spanned<ObjectKeys>>,
    #[serde(default)]
    #[schemars(with = "Sections<SensorKeys>")]
    pub(super) sensor: Vec<Spanned<SensorKeys>>,
    /// For `initiate`, `estimate`, `select` and `track`.
    #[serde(default)]
    pub(super) filter: filter::Settings,
    /// How `track` counts objects, and finds new ones.
    #[serde(default)]
    pub(super) track: track::Settings,
    /// How `select` weighs the bank.
    #[serde(default)]
    pub(super) select: models::Settings,
    #[serde(default)]
    #[schemars(with = "Sections<bank::GroupKeys>")]
    pub(super) bank: Vec<Spanned<bank::GroupKeys>>,
}

/// Sections with a `name` each, or a table that reaches into those of an included file by name.
#[derive(JsonSchema)]
#[schemars(untagged, inline)]
#[expect(dead_code, reason = "it only describes the file to editors")]
enum Sections<T> {
    List(Vec<T>),
    ByName(BTreeMap<String, serde_json::Map<String, serde_json::Value>>),
}
