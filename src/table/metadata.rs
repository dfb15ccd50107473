//! What a table says about itself. Nothing here depends on the clock, the folder or the threads.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{
    astro::epoch::Epoch,
    dynamics::model::Model,
    error::{Error, Result},
    words::list,
};

/// The metadata is JSON under this key.
pub const KEY: &str = "orbitpipe";
/// Format 2 is format 1 with [`Metadata::shared`], and only a table that has that says so.
pub const FORMAT_VERSION: u64 = 2;

pub type Shared = BTreeMap<String, serde_json::Value>;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    States,
    Observations,
    Residuals,
    Weights,
    Sources,
    Archive,
    Metrics,
}

impl Kind {
    pub const ALL: [Self; 7] = [
        Self::States,
        Self::Observations,
        Self::Residuals,
        Self::Weights,
        Self::Sources,
        Self::Archive,
        Self::Metrics,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::States => "states",
            Self::Observations => "observations",
            Self::Residuals => "residuals",
            Self::Weights => "weights",
            Self::Sources => "sources",
            Self::Archive => "archive",
            Self::Metrics => "metrics",
        }
    }

    /// Refuses a table that is one of the kinds `found`, unless that may be one of those `wanted`.
    pub fn check(found: &[Self], wanted: &[Self]) -> Result<()> {
        if found.iter().any(|kind| wanted.contains(kind)) {
            return Ok(());
        }
        let [ours, theirs] = [found, wanted]
            .map(|kinds| Vec::from_iter(kinds.iter().map(|kind| kind.name())).join(" or "));
        Err(Error::input(
            format!("this table's kind is {ours}, and it must be {theirs}"),
            format!("give the output of {}", list(wanted[0].writers())),
        ))
    }

    /// The commands that write it.
    fn writers(self) -> &'static [&'static str] {
        match self {
            Self::States => {
                &["truth", "ingest", "initiate", "estimate", "track", "propagate", "reconstruct"]
            }
            Self::Observations => &["ingest", "observe"],
            Self::Residuals => &["estimate --residuals"],
            Self::Weights => &["select"],
            Self::Sources => &["decorrelate"],
            Self::Archive => &["compress"],
            Self::Metrics => &["score"],
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Metadata {
    pub kind: Kind,
    pub format_version: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<Model>,
    /// By object, the particles that re-entered and are not in the table.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub reentered: BTreeMap<String, usize>,
    /// The objects that failed, each with the command that left it out.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub left_out: BTreeMap<String, String>,
    /// By hash, the gravity fields and shapes that several rows of an archive refer to.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub shared: Shared,
    /// The epochs at which `track` found no object, and so wrote no row.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub vacant: Vec<Epoch>,
    /// Of an archive's `object` column, by which a lookup passes over rows that it never checks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub names_hash: Option<String>,
    pub provenance: Provenance,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Provenance {
    pub version: String,
    pub command: String,
    pub seed: u64,
    /// The flags, and the sections of the scenario that the command reads, with their defaults.
    pub settings: serde_json::Value,
    /// BLAKE3 of each input file, in the order in which they were read.
    pub input_hashes: Vec<String>,
}

/// Whether a flag has a value.
pub fn is_set(value: &serde_json::Value) -> bool {
    !value.is_null() && value.as_array().is_none_or(|list| !list.is_empty())
}

impl Metadata {
    pub fn parse(text: &str) -> Result<Self> {
        let damaged = |error: serde_json::Error| {
            Error::input(
                format!("the table's metadata is damaged: {error}"),
                "make the table again",
            )
        };
        let value: serde_json::Value = serde_json::from_str(text).map_err(damaged)?;
        match value["format_version"].as_u64() {
            Some(version) if version > FORMAT_VERSION => Err(Error::input(
                format!(
                    "the table has format {version}, and this program reads format {FORMAT_VERSION}"
                ),
                "use a newer orbitpipe",
            )),
            _ => serde_json::from_value(value).map_err(damaged),
        }
    }
}
