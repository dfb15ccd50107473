//! Tables as one HTML page: a section for each, with plots chosen by its kind.

mod archives;
mod axis;
mod clouds;
mod copies;
mod exhibit;
mod html;
mod metrics;
mod observations;
mod plot;
mod residuals;
mod section;
mod states;
mod svg;
mod thin;
mod units;
mod weights;

use std::{collections::HashMap, path::Path};

use serde_json::Value;

pub use self::exhibit::Exhibit;
use self::{
    axis::Axis,
    copies::Comparisons,
    plot::{Mark, Plot},
    section::{MOST_DRAWN, Section},
    states::Survey,
    units::{Clock, label_of},
};
use super::{
    findings::{Finding, Tone},
    inspection::{Inspection, left_out_lines},
};
use crate::{
    error::Result,
    math::random::Stream,
    table::{Table, index::joint_groups, metadata::Kind},
    words::count,
};

/// Of each kind. The others count only by their concerns. If one command wrote more into one
/// folder, they are the cases of a sweep, and the first stands for them.
const MOST_TABLES: usize = 8;

pub struct Page {
    title: String,
    sections: Vec<Section>,
    /// How many more there would be, and their findings that are not good news, each after its
    /// title.
    undrawn: (usize, Vec<Finding>),
}

impl Page {
    pub fn new(title: &str, exhibits: &mut [Exhibit], stream: &Stream) -> Result<Self> {
        let mut page = Self { title: title.into(), sections: Vec::new(), undrawn: (0, Vec::new()) };
        let drawn = which_are_drawn(exhibits);
        let (surveys, comparisons) = survey(exhibits, &drawn, stream)?;
        for ((exhibit, survey), is_drawn) in exhibits.iter().zip(surveys).zip(drawn) {
            let mut section =
                Section { title: exhibit.name.clone(), is_hidden: !is_drawn, ..Section::default() };
            fill(&mut section, exhibit, survey, stream)?;
            page.add(section);
        }
        for (number, section) in comparisons.into_sections().into_iter().enumerate() {
            page.add(Section { is_hidden: number >= MOST_DRAWN, ..section });
        }
        page.sections.extend(archives::trade_off(exhibits));
        Ok(page)
    }

    fn add(&mut self, section: Section) {
        if !section.is_hidden {
            return self.sections.push(section);
        }
        let news = section.findings.into_iter().filter(|finding| finding.tone < Tone::Good);
        self.undrawn.1.extend(news.map(|finding| finding.after(&format!("{}, ", section.title))));
        self.undrawn.0 += 1;
    }

    fn verdict(&self) -> Finding {
        let findings =
            || self.sections.iter().flat_map(|section| &section.findings).chain(&self.undrawn.1);
        let tally = |tone| findings().filter(|finding| finding.tone == tone).count();
        let (text, tone) = match [Tone::Concern, Tone::Unchecked, Tone::Good].map(tally) {
            [0, 0, 0] => (
                "Nothing here is checked: no figure of these tables has a limit to pass.".into(),
                Tone::Plain,
            ),
            [0, 0, _] => ("Every check passes.".into(), Tone::Good),
            [0, ..] => ("No check fails, but some could not be made.".into(), Tone::Unchecked),
            [1, ..] => ("1 check fails.".into(), Tone::Concern),
            [concerns, ..] => (format!("{concerns} checks fail."), Tone::Concern),
        };
        Finding { text, tone }
    }

    pub fn headline(&self) -> String {
        self.verdict().text
    }
}

fn which_are_drawn<'a>(exhibits: &'a [Exhibit]) -> Vec<bool> {
    let family =
        |one: &'a Exhibit| (one.table.kind(), one.command(), Path::new(one.table.name()).parent());
    let (mut families, mut drawn) = (HashMap::<_, Vec<_>>::new(), HashMap::<_, usize>::new());
    exhibits
        .iter()
        .for_each(|exhibit| families.entry(family(exhibit)).or_default().push(&exhibit.name));
    let is_drawn = |exhibit: &'a Exhibit| {
        let (number, members) =
            (drawn.entry(exhibit.table.kind()).or_default(), &families[&family(exhibit)]);
        let is_drawn =
            *number < MOST_TABLES && (members.len() <= MOST_TABLES || *members[0] == exhibit.name);
        *number += usize::from(is_drawn);
        is_drawn
    };
    exhibits.iter().map(is_drawn).collect()
}

/// Reads the tables of states side by side, a few objects at a time.
fn survey(
    exhibits: &mut [Exhibit],
    drawn: &[bool],
    stream: &Stream,
) -> Result<(Vec<Survey>, Comparisons)> {
    let indices = exhibits.iter().map(|one| one.is_read_in_pieces.then_some(&one.index));
    let groups = joint_groups(&Vec::from_iter(indices.clone().flatten()));
    let mut readers = Vec::from_iter(indices.map(|index| Some(index?.pieces_of(&groups))));
    let mut surveys = Vec::from_iter(exhibits.iter().map(|_| Survey::default()));
    let mut comparisons = Comparisons::default();
    for _ in &groups {
        for (exhibit, pieces) in exhibits.iter_mut().zip(&mut readers) {
            exhibit.beliefs = Vec::new();
            let piece = pieces.as_mut().and_then(Iterator::next).transpose()?;
            if let Some(piece) = piece.filter(|piece| piece.rows() > 0) {
                exhibit.beliefs = crate::table::states::read(&piece)?;
            }
        }
        for ((survey, own), &is_drawn) in surveys.iter_mut().zip(&*exhibits).zip(drawn) {
            survey.add(own, exhibits, is_drawn, stream);
        }
        comparisons.add(exhibits, stream)?;
    }
    Ok((surveys, comparisons))
}

fn fill(section: &mut Section, exhibit: &Exhibit, survey: Survey, stream: &Stream) -> Result<()> {
    let table = &exhibit.table;
    section.kind = table.kind().map_or("", Kind::name);
    section.provenance = Inspection::with_summary(&exhibit.index, Vec::new())?.fields();
    section.provenance.push(("file", format!("BLAKE3 {}", exhibit.hash)));
    let scenario =
        table.metadata().and_then(|metadata| as_toml(&metadata.provenance.settings["scenario"]));
    section.provenance.extend(scenario.map(|text| ("scenario", svg::shortened(&text, 10_000))));
    section.findings.extend(exhibit.summary()?.into_iter().map(Finding::plain));
    let missing = table.metadata().map(|metadata| left_out_lines(&metadata.left_out));
    section.findings.extend(missing.into_iter().flatten().map(|line| Finding::test(line, false)));
    match table.kind() {
        _ if exhibit.is_read_in_pieces => survey.fill(section, exhibit),
        _ if table.rows() == 0 => {
            section.findings.push(Finding::test("the table has no rows".into(), false))
        }
        Some(Kind::States) => states::relative_tracks(section, table)?,
        Some(Kind::Observations) => observations::fill(section, table)?,
        Some(Kind::Residuals) => residuals::fill(section, table)?,
        Some(Kind::Weights) => weights::fill(section, table)?,
        Some(Kind::Sources) => archives::sources(section, table)?,
        Some(Kind::Archive) => archives::fill(section, &exhibit.entries, stream)?,
        Some(Kind::Metrics) => metrics::fill(section, &exhibit.rows),
        None => any_columns(section, table)?,
    }
    Ok(())
}

/// The settings that have a value, as a person would write them.
fn as_toml(settings: &Value) -> Option<String> {
    let (parts, [open, close]): (Vec<_>, _) = match settings {
        Value::Null => return None,
        Value::Array(items) => (items.iter().filter_map(as_toml).collect(), ["[", "]"]),
        Value::Object(keys) => (
            keys.iter()
                .filter_map(|(key, value)| Some(format!("{key} = {}", as_toml(value)?)))
                .collect(),
            ["{ ", " }"],
        ),
        other => return Some(other.to_string()),
    };
    (!parts.is_empty()).then(|| format!("{open}{}{close}", parts.join(", ")))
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
