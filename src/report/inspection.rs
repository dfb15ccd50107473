//! Any table at a glance.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use serde::Serialize;

use super::{
    archive::archive_summary,
    findings::{MOST_OBJECTS, first_of},
    grouping::grouped,
    metrics::metrics_summary_of,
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
        index::{Grain, Index},
        metadata::{Kind, Provenance, is_set},
        observations,
        pieces::PIECE_ROWS,
        sources, states,
    },
    words::{count, list, printable, quote},
};

/// The fields are the keys of `inspect --json`.
#[derive(Serialize)]
pub struct Inspection<'a> {
    kind: Option<Kind>,
    format_version: Option<u64>,
    rows: usize,
    columns: Vec<&'a str>,
    objects: Vec<&'a str>,
    sensors: Vec<&'a str>,
    first_epoch: Option<Epoch>,
    last_epoch: Option<Epoch>,
    model: Option<&'a Model>,
    reentered: BTreeMap<String, usize>,
    left_out: BTreeMap<String, String>,
    provenance: Option<&'a Provenance>,
    summary: Vec<String>,
}

impl<'a> Inspection<'a> {
    /// It reads the table as a stage would, so it also finds what a stage would refuse.
    pub fn of(index: &'a Index) -> Result<Self> {
        Self::with_summary(index, summary(index)?)
    }

    pub(super) fn with_summary(index: &'a Index, summary: Vec<String>) -> Result<Self> {
        index.check_keys()?;
        let (table, (first_epoch, last_epoch)) = (&index.header, index.time_span.unzip());
        let metadata = table.metadata();
        Ok(Self {
            kind: table.kind(),
            format_version: metadata.map(|metadata| metadata.format_version),
            rows: index.rows(),
            columns: table.columns(),
            objects: index.objects().collect(),
            sensors: index.sensors.iter().map(String::as_str).collect(),
            first_epoch,
            last_epoch,
            model: table.model(),
            reentered: metadata.map(|metadata| metadata.reentered.clone()).unwrap_or_default(),
            left_out: metadata.map(|metadata| metadata.left_out.clone()).unwrap_or_default(),
            provenance: metadata.map(|metadata| &metadata.provenance),
            summary,
        })
    }
}

/// Whether a table of states is in the Hill frame, by its first rows.
pub(super) fn is_relative(index: &Index) -> Result<bool> {
    let first = index.header.has("frame").then(|| index.in_file_order().next()).flatten();
    first.map_or(Ok(false), |piece| states::is_relative(&piece?))
}

pub(super) fn summary(index: &Index) -> Result<Vec<String>> {
    Ok(match index.header.kind().filter(|_| index.rows() > 0) {
        Some(Kind::States) if is_relative(index)? => {
            vec![format!("{} in the Hill frame", count(index.objects().len(), "track"))]
        }
        Some(Kind::States) => {
            let mut orbits = LastOrbits::default();
            for piece in index.pieces(Grain::Belief, PIECE_ROWS) {
                orbits.add(&states::read(&piece?)?);
            }
            orbits.lines(index)
        }
        Some(Kind::Metrics) => metrics_summary_of(index)?,
        Some(Kind::Residuals) | None => Vec::new(),
        Some(_) => summary_of_whole(&index.whole()?)?,
    })
}

/// For the kinds of table that are not read in pieces.
pub(super) fn summary_of_whole(table: &Table) -> Result<Vec<String>> {
    Ok(match table.kind().filter(|_| table.rows() > 0) {
        Some(Kind::Observations) => observations::read(table).map(|_| Vec::new())?,
        Some(Kind::Archive) => {
            let entries = archive::read(table)?;
            [archive_summary(&entries), stored_forces(&entries)].concat()
        }
        Some(Kind::Sources) => sources_summary(&sources::read(table)?),
        Some(Kind::Weights) => super::selection::leaders(table)?,
        Some(Kind::States | Kind::Metrics | Kind::Residuals) | None => Vec::new(),
    })
}

pub(super) fn stored_forces(entries: &[Entry]) -> Vec<String> {
    let models = entries.iter().filter_map(|entry| entry.model.as_ref());
    let forces: BTreeSet<_> = models.map(|model| format!("forces: {}", model.forces)).collect();
    forces.into_iter().take(MOST_OBJECTS).collect()
}

/// The lines about the last belief of each of a table's first few objects.
#[derive(Default)]
pub(super) struct LastOrbits(BTreeMap<String, Vec<String>>);

impl LastOrbits {
    /// The `beliefs` follow those that came before.
    pub fn add(&mut self, beliefs: &[Belief]) {
        for last in by_object(beliefs).filter_map(<[Belief]>::last) {
            if self.0.len() < MOST_OBJECTS || self.0.contains_key(&last.object) {
                self.0.insert(last.object.clone(), orbit_lines(last));
            }
        }
    }

    pub fn lines(self, index: &Index) -> Vec<String> {
        first_of(index.objects().len(), self.0.into_values())
    }
}

/// The objects that are missing from a table, by the command that left them out.
pub(super) fn left_out_lines(left_out: &BTreeMap<String, String>) -> Vec<String> {
    let by_command = grouped(left_out.iter().map(|(object, command)| (command, object)));
    let line = |(command, objects): (&String, Vec<&String>)| {
        let names = Vec::from_iter(objects.iter().map(|object| quote(object))).join(", ");
        format!("{} left out {}: {names}", quote(command), count(objects.len(), "object"))
    };
    by_command.into_iter().map(line).collect()
}

fn orbit_lines(belief: &Belief) -> Vec<String> {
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
    let orbit = Keplerian::from_state(&crate::astro::State::from_slice(belief.means.as_slice()));
    let orbit = format!(
        "{} ends as {form}{}, near a = {:.1} km, e = {}, i = {:.2}°",
        belief.object,
        spread.unwrap_or_default(),
        orbit.semi_major_axis_km,
        rounded(orbit.eccentricity),
        orbit.inclination_rad.to_degrees(),
    );
    [orbit].into_iter().chain(vnb_shape(belief)).collect()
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
            (
                "re-entered",
                reentered
                    .map(|lost| {
                        format!("{lost} of {}", list(&Vec::from_iter(self.reentered.keys())))
                    })
                    .unwrap_or_default(),
            ),
            ("left out", left_out_lines(&self.left_out).join("\n")),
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
