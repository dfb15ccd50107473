//! Tables as one HTML page: a section for each, with plots chosen by its kind.

mod archives;
mod axis;
mod clouds;
mod html;
mod metrics;
mod plot;
mod states;
mod svg;
mod thin;
mod tracking;
mod units;
mod weights;

use std::{collections::HashMap, path::Path};

use self::{
    axis::Axis,
    plot::{Mark, Plot},
    units::{Clock, label_of},
};
use super::{Finding, Tone, inspection::Inspection};
use crate::{
    belief::Belief,
    error::{Result, count},
    math::random::Stream,
    score::ensemble::Row,
    table::{self, Table, archive::Entry, metadata::Kind},
};

/// Of each kind. The others count only by their concerns. If one folder has more, they are the cases
/// of a sweep, and the first stands for them.
const MOST_TABLES: usize = 6;
/// Of each table.
const MOST_OBJECTS: usize = 3;

/// A table that is to be shown.
pub struct Exhibit {
    name: String,
    /// Of its file.
    hash: String,
    table: Table,
    /// Each of these three is empty unless the table is of that kind. The rows are by object.
    beliefs: Vec<Belief>,
    entries: Vec<Entry>,
    rows: Vec<Vec<Row>>,
}

impl Exhibit {
    pub fn new(name: String, hash: String, table: Table) -> Result<Self> {
        let (mut beliefs, mut entries, mut rows) = Default::default();
        match table.kind().filter(|_| table.rows() > 0) {
            Some(Kind::States) if !table::states::is_relative(&table)? => {
                beliefs = table::states::read(&table)?
            }
            Some(Kind::Archive) => entries = table::archive::read(&table)?,
            Some(Kind::Metrics) => rows = super::metrics::by_object(table::metrics::read(&table)?),
            _ => {}
        }
        Ok(Self { name, hash, table, beliefs, entries, rows })
    }
}

#[derive(Default)]
struct Section {
    title: String,
    /// Beside the title.
    kind: &'static str,
    findings: Vec<Finding>,
    plots: Vec<Plot>,
    /// Numbers that no plot shows, under a row of headings.
    listing: Vec<Vec<String>>,
    /// What has been left out.
    notes: Vec<String>,
    provenance: Vec<(&'static str, String)>,
}

impl Section {
    /// The first few `objects`, with a note about the rest.
    fn first_objects<T>(&mut self, objects: impl IntoIterator<Item = T>) -> Vec<T> {
        let mut objects = Vec::from_iter(objects);
        let more = objects.split_off(MOST_OBJECTS.min(objects.len())).len();
        self.notes.extend(
            (more > 0)
                .then(|| format!("Not drawn: {}. --object chooses.", count(more, "more object"))),
        );
        objects
    }
}

pub struct Page {
    title: String,
    sections: Vec<Section>,
    /// Of the tables that have no section: how many, and their concerns, each after its table's name.
    undrawn: (usize, Vec<Finding>),
}

impl Page {
    pub fn new<'a>(title: &str, exhibits: &'a [Exhibit], stream: &Stream) -> Result<Self> {
        let (mut sections, mut undrawn, mut seen) =
            (Vec::new(), (0, Vec::new()), HashMap::<_, usize>::new());
        let family =
            |exhibit: &'a Exhibit| (exhibit.table.kind(), Path::new(exhibit.table.name()).parent());
        let mut families = HashMap::<_, Vec<_>>::new();
        exhibits
            .iter()
            .for_each(|exhibit| families.entry(family(exhibit)).or_default().push(&exhibit.name));
        for exhibit in exhibits {
            let mut section = Section { title: exhibit.name.clone(), ..Section::default() };
            fill(&mut section, exhibit, exhibits, stream)?;
            let number = seen.entry(exhibit.table.kind()).or_default();
            let members = &families[&family(exhibit)];
            if *number < MOST_TABLES
                && (members.len() <= MOST_TABLES || *members[0] == exhibit.name)
            {
                *number += 1;
                sections.push(section);
            } else {
                let concerns =
                    section.findings.into_iter().filter(|finding| finding.tone == Tone::Concern);
                undrawn
                    .1
                    .extend(concerns.map(|finding| finding.after(&format!("{}, ", exhibit.name))));
                undrawn.0 += 1;
            }
        }
        sections.extend(clouds::comparisons(exhibits, stream)?);
        sections.extend(archives::trade_off(exhibits));
        Ok(Self { title: title.into(), sections, undrawn })
    }

    fn tally(&self, tone: Tone) -> usize {
        let findings =
            self.sections.iter().flat_map(|section| &section.findings).chain(&self.undrawn.1);
        findings.filter(|finding| finding.tone == tone).count()
    }

    fn verdict(&self) -> Finding {
        match (self.tally(Tone::Concern), self.tally(Tone::Good)) {
            (0, 0) => Finding::plain(
                "Nothing here is checked: these tables hold no residuals, scores or copies.".into(),
            ),
            (0, _) => Finding::test("Every check passes.".into(), true),
            (1, _) => Finding::test("1 check fails.".into(), false),
            (concerns, _) => Finding::test(format!("{concerns} checks fail."), false),
        }
    }

    pub fn headline(&self) -> String {
        self.verdict().text
    }
}

fn fill(section: &mut Section, exhibit: &Exhibit, all: &[Exhibit], stream: &Stream) -> Result<()> {
    let (table, inspection) = (&exhibit.table, Inspection::of(&exhibit.table)?);
    section.kind = table.kind().map_or("", Kind::name);
    section.provenance =
        inspection.fields().into_iter().filter(|field| field.0 != "summary").collect();
    section.provenance.push(("file", format!("BLAKE3 {}", exhibit.hash)));
    let scenario = table.metadata().map(|metadata| &metadata.provenance.settings["scenario"]);
    let scenario =
        scenario.filter(|sections| sections.as_object().is_some_and(|all| !all.is_empty()));
    section.provenance.extend(
        scenario.map(|sections| ("scenario", svg::shortened(&sections.to_string(), 10_000))),
    );
    if table.kind() != Some(Kind::Metrics) {
        section.findings.extend(inspection.summary.iter().cloned().map(Finding::plain));
    }
    match table.kind() {
        _ if table.rows() == 0 => {
            section.findings.push(Finding::test("the table has no rows".into(), false))
        }
        Some(Kind::States) if exhibit.beliefs.is_empty() => {
            states::relative_tracks(section, table)?
        }
        Some(Kind::States) => states::fill(section, &exhibit.beliefs, all, stream)?,
        Some(Kind::Observations) => tracking::observations(section, table)?,
        Some(Kind::Residuals) => tracking::residuals(section, table)?,
        Some(Kind::Weights) => weights::fill(section, table)?,
        Some(Kind::Sources) => archives::sources(section, table)?,
        Some(Kind::Archive) => archives::fill(section, &exhibit.entries, stream)?,
        Some(Kind::Metrics) => metrics::fill(section, &exhibit.rows),
        None => any_columns(section, table)?,
    }
    Ok(())
}

/// Of a table of no known kind, each column of numbers against time, or else against its row.
fn any_columns(section: &mut Section, table: &Table) -> Result<()> {
    section
        .findings
        .push(Finding::plain(format!("{} of no known kind", count(table.rows(), "row"))));
    let epochs = table.optional("epoch", |table, _| table.epochs())?.unwrap_or_default();
    let clock = Clock::spanning(epochs.iter().copied());
    let numeric =
        table.columns().into_iter().enumerate().filter(|(index, _)| table.is_numeric(*index));
    for (_, column) in numeric.take(6) {
        let place = |row: usize| clock.map_or((row + 1) as f64, |clock| clock.read(epochs[row]));
        let values = table.number_column(column)?;
        let points =
            values.iter().enumerate().filter_map(|(row, value)| Some([place(row), value?]));
        let plot = Plot::new(
            column,
            clock.map_or(Axis::linear("row"), Clock::axis),
            Axis::linear(label_of(column)),
        );
        section.plots.push(plot.with("", 0, Mark::Dots(points.collect())));
    }
    Ok(())
}
