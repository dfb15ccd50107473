//! Any table at a glance.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use serde::Serialize;

use super::{
    archive::archive_summary,
    findings::{MOST_OBJECTS, abridged},
    metrics::metrics_summary,
    numbers::{length, rounded, span},
    sources::{sources_summary, vnb_shape},
};
use crate::{
    astro::{elements::Keplerian, epoch::Epoch},
    belief::{Belief, by_object},
    dynamics::model::Model,
    error::Result,
    table::{
        Table,
        archive::{self, Entry},
        metadata::{Kind, Provenance, is_set},
        observations, sources, states,
    },
    words::{count, list, printable},
};

/// The fields are the keys of `inspect --json`.
#[derive(Serialize)]
pub struct Inspection<'a> {
    kind: Option<Kind>,
    format_version: Option<u64>,
    rows: usize,
    columns: Vec<&'a str>,
    objects: Vec<String>,
    sensors: Vec<String>,
    first_epoch: Option<Epoch>,
    last_epoch: Option<Epoch>,
    model: Option<&'a Model>,
    reentered: BTreeMap<String, usize>,
    provenance: Option<&'a Provenance>,
    summary: Vec<String>,
}

impl<'a> Inspection<'a> {
    /// It reads the table as a stage would, so it also finds what a stage would refuse.
    pub fn of(table: &'a Table) -> Result<Self> {
        Self::with_summary(table, summary(table)?)
    }

    pub(super) fn with_summary(table: &'a Table, summary: Vec<String>) -> Result<Self> {
        let ((first_epoch, last_epoch), metadata) = (table.time_span()?.unzip(), table.metadata());
        Ok(Self {
            kind: table.kind(),
            format_version: metadata.map(|metadata| metadata.format_version),
            rows: table.rows(),
            columns: table.columns(),
            objects: table.distinct("object")?,
            sensors: table.distinct("sensor")?,
            first_epoch,
            last_epoch,
            model: table.model(),
            reentered: metadata.map(|metadata| metadata.reentered.clone()).unwrap_or_default(),
            provenance: metadata.map(|metadata| &metadata.provenance),
            summary,
        })
    }
}

pub(super) fn summary(table: &Table) -> Result<Vec<String>> {
    Ok(match table.kind().filter(|_| table.rows() > 0) {
        Some(Kind::States) if states::is_relative(table)? => {
            vec![format!("{} in the Hill frame", count(table.distinct("object")?.len(), "track"))]
        }
        Some(Kind::States) => last_orbits(&states::read(table)?),
        Some(Kind::Observations) => observations::read(table).map(|_| Vec::new())?,
        Some(Kind::Archive) => {
            let entries = archive::read(table)?;
            [archive_summary(&entries), stored_forces(&entries)].concat()
        }
        Some(Kind::Sources) => sources_summary(&sources::read(table)?),
        Some(Kind::Metrics) => metrics_summary(table)?,
        Some(Kind::Weights) => super::selection::leaders(table)?,
        Some(Kind::Residuals) | None => Vec::new(),
    })
}

pub(super) fn stored_forces(entries: &[Entry]) -> Vec<String> {
    let models = entries.iter().filter_map(|entry| entry.model.as_ref());
    let forces: BTreeSet<_> = models.map(|model| format!("forces: {}", model.forces)).collect();
    forces.into_iter().take(MOST_OBJECTS).collect()
}

pub(super) fn last_orbits(beliefs: &[Belief]) -> Vec<String> {
    let lasts: Vec<_> = by_object(beliefs).filter_map(<[Belief]>::last).collect();
    abridged(lasts.into_iter().map(|belief| {
        let form = match (belief.components(), belief.roots.len()) {
            (1, 0) => "a point".into(),
            (1, _) => "a Gaussian".into(),
            (components, 0) => count(components, "particle"),
            (components, _) => format!("a mixture of {components} Gaussians"),
        };
        let spread = (!belief.is_point()).then(|| {
            format!(", spread over {} (rms)", length(belief.moments().root.rows(0, 3).norm()))
        });
        // The mean of a bent cloud is on no orbit near it, so a member stands for it.
        let orbit =
            Keplerian::from_state(&crate::astro::State::from_slice(belief.means.as_slice()));
        let orbit = format!(
            "{} ends as {form}{}, near a = {:.1} km, e = {}, i = {:.2}°",
            belief.object,
            spread.unwrap_or_default(),
            orbit.semi_major_axis_km,
            rounded(orbit.eccentricity),
            orbit.inclination_rad.to_degrees(),
        );
        [orbit].into_iter().chain(vnb_shape(belief)).collect()
    }))
}

impl Inspection<'_> {
    /// Each with its label.
    pub(super) fn fields(&self) -> Vec<(&'static str, String)> {
        let reentered = Some(self.reentered.values().sum::<usize>()).filter(|&lost| lost > 0);
        let mut fields = vec![
            ("kind", self.kind.map_or("unknown", Kind::name).into()),
            ("rows", self.rows.to_string()),
            ("columns", self.columns.join(", ")),
            ("objects", list(&self.objects)),
            ("sensors", list(&self.sensors)),
            ("epochs", self.first_epoch.zip(self.last_epoch).map(span).unwrap_or_default()),
            ("forces", self.model.map(|model| model.forces.to_string()).unwrap_or_default()),
            ("re-entered", reentered.map(|lost| lost.to_string()).unwrap_or_default()),
            ("summary", self.summary.join("\n")),
        ];
        match self.provenance {
            None => fields.push(("made by", "another tool".into())),
            Some(Provenance { version, command, seed, settings, input_hashes }) => {
                let flags = settings
                    .as_object()
                    .into_iter()
                    .flatten()
                    .filter(|(key, value)| *key != "scenario" && is_set(value));
                fields.extend([
                    ("made by", format!("orbitpipe {version} {command}, seed {seed}")),
                    (
                        "settings",
                        Vec::from_iter(flags.map(|(key, value)| format!("{key} = {value}")))
                            .join(", "),
                    ),
                    (
                        "inputs",
                        Vec::from_iter(input_hashes.iter().map(|hash| format!("BLAKE3 {hash}")))
                            .join("\n"),
                    ),
                ]);
            }
        }
        fields.retain(|(_, value)| !value.is_empty());
        fields
    }
}

impl fmt::Display for Inspection<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = self.fields().into_iter();
        fields.try_for_each(|(label, value)| {
            writeln!(f, "{label:<11}{}", printable(&value).replace('\n', "\n           "))
        })
    }
}
