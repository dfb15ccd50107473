//! Rows of states, gathered into a table of ours, whose reader knows weights and covariances.

use std::{collections::BTreeSet, sync::Arc};

use arrow_array::{
    Float64Array, StringArray,
    builder::{Float64Builder, ListBuilder, StringBuilder},
};

use super::{
    header::Role,
    layout::{Column, Layout},
    values::Values,
};
use crate::{
    astro::{State, epoch::Epoch, frames::Frame, hill},
    error::{Error, Result},
    format::intake::{Intake, Record},
    table::{Table, builder::Builder, states},
    words::quote,
};

const CHUNK_ROWS: usize = 1 << 16;

pub struct Row {
    pub object: Arc<str>,
    pub epoch: Epoch,
    /// `None` is a Hill frame, whose origin is among the further cells.
    pub frame: Option<Frame>,
    pub state: [f64; 6],
}

enum Cell {
    Number(Option<f64>),
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

#[derive(Default)]
pub struct States {
    /// The further columns, with their names.
    columns: Vec<(String, Column)>,
    /// All in one frame, each with its place's number and its further cells.
    rows: Vec<(Row, u64, Vec<Cell>)>,
    /// The beliefs whose weights have been shared out.
    weighed: BTreeSet<(Arc<str>, Epoch)>,
}

/// The items of `[a, b]`, as JSON, Python and databases write it.
fn items(cell: &str) -> Vec<String> {
    serde_json::from_str(cell).unwrap_or_else(|_| {
        let items = cell.split(|c: char| c.is_whitespace() || "[]{},;'\"".contains(c));
        items.filter(|item| !item.is_empty()).map(str::to_owned).collect()
    })
}

impl States {
    pub fn of(layout: &Layout) -> Self {
        let further = |column: &Column| match &column.meaning.role {
            Role::Further(name) => Some((name.clone(), column.clone())),
            _ => None,
        };
        Self { columns: layout.columns.iter().filter_map(further).collect(), ..Self::default() }
    }

    /// Its error is that of a bad record.
    pub fn read(
        &self,
        cells: &[&str],
        values: &mut Values,
        intake: &mut Intake,
    ) -> Result<Further> {
        let read = |(name, column): &(String, Column)| {
            let cell = column.cell(cells);
            Ok(match name.as_str() {
                "covariance" => {
                    let wrong = |item: &str| {
                        Error::input(
                            format!("`covariance` has {}", quote(item)),
                            "list its numbers, as in [1, 0, ...]",
                        )
                    };
                    Cell::Numbers(
                        items(cell)
                            .iter()
                            .map(|item| item.parse().map_err(|_| wrong(item)))
                            .collect::<Result<_>>()?,
                    )
                }
                "covariance_names" => Cell::Texts(items(cell)),
                name if states::TEXT_COLUMNS.contains(&name) => {
                    Cell::Texts(Vec::from_iter((!cell.is_empty()).then(|| cell.to_owned())))
                }
                _ => Cell::Number(values.plain(column, cells, intake)?),
            })
        };
        let cells: Vec<_> = self.columns.iter().map(read).collect::<Result<_>>()?;
        self.check(&cells).map(|()| Further(cells))
    }

    /// Finds what is wrong with one row alone, while that row can still be skipped.
    fn check(&self, cells: &[Cell]) -> Result<()> {
        let cell = |name| self.columns.iter().position(|one| one.0 == name).map(|at| &cells[at]);
        if let Some(&Cell::Number(Some(weight))) = cell("weight") {
            states::check_weight(weight)?;
        }
        match (cell("covariance"), cell("covariance_names")) {
            (Some(Cell::Numbers(values)), names) if !values.is_empty() => {
                let extra = if let Some(Cell::Texts(names)) = names { names.len() } else { 0 };
                states::check_covariance_length(values.len(), 6 + extra)
            }
            _ => Ok(()),
        }
    }

    pub fn push(&mut self, row: Row, Further(cells): Further, intake: &mut Intake) -> Result<()> {
        // Weights are shared out within a belief, whose rows may be anywhere in the file.
        let is_full = self.rows.len() >= CHUNK_ROWS && !self.has_weights();
        if is_full || self.rows.last().is_some_and(|last| last.0.frame != row.frame) {
            self.pass_on(intake)?;
        }
        if self.weighed.contains(&(row.object.clone(), row.epoch)) {
            let cause =
                "this object and epoch have weighted rows before a change of frame, and after";
            return Err(
                intake.locate(Error::input(cause, "give them one frame, and keep them together"))
            );
        }
        self.rows.push((row, intake.place.1, cells));
        Ok(())
    }

    fn has_weights(&self) -> bool {
        self.columns.iter().any(|column| column.0 == "weight")
    }

    fn add_further(&self, index: usize, builder: &mut Builder) {
        let (mut numbers, mut lists, mut names) = (
            Vec::new(),
            ListBuilder::new(Float64Builder::new()),
            ListBuilder::new(StringBuilder::new()),
        );
        let mut texts = Vec::new();
        for (.., cells) in &self.rows {
            match &cells[index] {
                Cell::Number(number) => numbers.push(*number),
                Cell::Numbers(own) => {
                    lists.append_option((!own.is_empty()).then(|| own.iter().copied().map(Some)))
                }
                Cell::Texts(own) => {
                    names.append_option((!own.is_empty()).then(|| own.iter().map(Some)));
                    texts.push(own.first());
                }
            }
        }
        match self.columns[index].0.as_str() {
            name @ "covariance" => builder.column(name, lists.finish()),
            name @ "covariance_names" => builder.column(name, names.finish()),
            name if numbers.is_empty() => builder.column(name, StringArray::from_iter(texts)),
            name => builder.column(name, Float64Array::from(numbers)),
        };
    }

    pub fn pass_on(&mut self, intake: &mut Intake) -> Result<()> {
        let Some(frame) = self.rows.first().map(|row| row.0.frame) else { return Ok(()) };
        let (mut builder, rows) = (Builder::default(), self.rows.iter().map(|row| &row.0));
        builder
            .texts("object", rows.clone().map(|row| &*row.object))
            .epochs(rows.clone().map(|row| row.epoch));
        for (axis, name) in State::NAMES.into_iter().enumerate() {
            builder.numbers(name, rows.clone().map(|row| row.state[axis]));
        }
        if frame.is_none() {
            builder.texts("frame", rows.map(|_| hill::NAME));
        }
        (0..self.columns.len()).for_each(|index| self.add_further(index, &mut builder));
        if self.has_weights() {
            self.weighed.extend(self.rows.iter().map(|(row, ..)| (row.object.clone(), row.epoch)));
        }
        let numbers = self.rows.drain(..).map(|row| row.1).collect();
        for mut belief in states::read(&Table::from_records(
            String::new(),
            builder.finish(),
            intake.place.0,
            numbers,
        ))? {
            if let Some(frame) = frame.filter(|&frame| frame != Frame::Gcrf) {
                belief.transform(&intake.converter.transform(frame, belief.epoch));
            }
            intake.take(Record::Components(belief))?;
        }
        Ok(())
    }
}

/// The further cells of one row.
pub struct Further(Vec<Cell>);
