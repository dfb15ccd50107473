//! `ingest`: outside files to observations or states.

use std::path::{Path, PathBuf};

use clap::{ValueEnum, ValueHint};
use serde::Serialize;

use super::{Context, Stage, selection::select};
use crate::{
    error::{Error, Result, count, list, quote},
    format::{
        Remarks, csv,
        tdm::{self, TwoWay},
        text,
    },
    sensor::observation,
    table::{
        Table,
        file::{Container, display_name},
        metadata::Kind,
        observations, states,
    },
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// Tracking Data Messages (KVN) or CSV files
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath, required = true)]
    #[serde(skip)]
    input: Vec<PathBuf>,
    /// The files' format [default: detected from their content]
    #[arg(long)]
    format: Option<Format>,
    /// What the rows become [default: states if they have velocities, else observations]
    #[arg(long = "as", value_name = "KIND")]
    #[serde(rename = "as")]
    kind: Option<As>,
    /// Set or replace the object's name
    #[arg(long)]
    name: Option<String>,
    /// Set or replace the sensor's name
    #[arg(long, value_name = "NAME")]
    sensor_name: Option<String>,
    /// What a TDM's two-way ranges and range rates measure [default: half if in km, whole if in s]
    #[arg(long, value_name = "PART")]
    two_way: Option<TwoWay>,
}

#[derive(Clone, Copy, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Format {
    Tdm,
    Csv,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum As {
    Observations,
    States,
}

impl Stage for Args {
    const NAME: &str = "ingest";

    fn run(&self, context: &mut Context) -> Result<()> {
        let tables =
            self.input.iter().map(|path| self.read(path, context)).collect::<Result<_>>()?;
        let mut tables = select(tables, &context.selections())?;
        for (column, name) in [("object", &self.name), ("sensor", &self.sensor_name)] {
            let Some(name) = name else { continue };
            for table in &tables {
                let replaced = table.distinct(column)?;
                if replaced.len() > 1 {
                    context.console.warn(format!(
                        "{}: {} all become the {column} {}",
                        table.name(),
                        list(&replaced),
                        quote(name)
                    ));
                }
            }
            tables = tables.into_iter().map(|table| table.fill(column, name)).collect();
        }
        match self.kind.unwrap_or(if tables[0].kind() == Some(Kind::States) {
            As::States
        } else {
            As::Observations
        }) {
            As::States => write_states(&tables, context),
            As::Observations => self.write_observations(tables, context),
        }
    }
}

impl Args {
    fn read(&self, path: &Path, context: &mut Context) -> Result<Table> {
        let (name, bytes) = (display_name(path), context.read_bytes(path)?);
        let refuse = |cause, remedy| Err(Error::input(cause, remedy).at(&name));
        if Container::of(&bytes).is_some() {
            return refuse(
                "this is already a Parquet or Arrow table",
                "give it to the next stage as it is",
            );
        }
        let text = text::decode(&bytes).map_err(|error| error.at(&name))?;
        let mut remarks = Remarks::default();
        let table =
            match self.format.unwrap_or(if tdm::is_tdm(&text) { Format::Tdm } else { Format::Csv })
            {
                _ if text.trim().is_empty() => {
                    return refuse("the file is empty", "check the step that made it");
                }
                _ if text.trim_start().starts_with('<') => {
                    return refuse(
                        "XML is not supported",
                        "give a TDM in its keyword = value form",
                    );
                }
                Format::Csv => csv::read(&name, &text, &mut remarks)?,
                Format::Tdm => {
                    let found = tdm::read(&text, self.two_way, &mut remarks)
                        .map_err(|error| error.at(&name))?;
                    if found.is_empty() {
                        let skipped: String =
                            remarks.lines().map(|line| format!("; {line}")).collect();
                        let remedy =
                            "give a TDM with angles, range, instantaneous Doppler or magnitudes";
                        return Err(Error::input(
                            format!("no observation can be read from it{skipped}"),
                            remedy,
                        )
                        .at(&name));
                    }
                    Table::new(name.clone(), observations::to_batch(&found), None)
                }
            };
        context.console.warn_all(remarks.lines().map(|line| format!("{name}: {line}")));
        Ok(table)
    }

    fn write_observations(&self, tables: Vec<Table>, context: &mut Context) -> Result<()> {
        let mut all = Vec::new();
        for table in tables {
            // States become position fixes only on request.
            if self.kind.is_none() {
                table.expect(&[Kind::Observations])?;
            }
            require_name(&table, "sensor", "--sensor-name")?;
            let found = observations::read(&table)?;
            context.console.warn_all(observations::unknown_columns(&table));
            let objects = table.distinct("object")?;
            let objects =
                if objects.is_empty() { "no named object".into() } else { list(&objects) };
            let (rows, sensors) =
                (count(found.len(), "observation"), list(&table.distinct("sensor")?));
            context.summarise([format!("{}: {rows} of {objects} by {sensors}", table.name())]);
            all.extend(found);
        }
        observation::sort(&mut all);
        context.console.warn_all(observation::repeats(&all));
        context.write(Kind::Observations, observations::to_batch(&all))
    }
}

fn require_name(table: &Table, column: &str, flag: &str) -> Result<()> {
    match table.has(column) || table.rows() == 0 {
        true => Ok(()),
        false => Err(Error::input(
            format!("there is no column `{column}`"),
            format!("add one, or give {flag}"),
        )
        .at(table.name())),
    }
}

fn write_states(tables: &[Table], context: &mut Context) -> Result<()> {
    let mut all = Vec::new();
    for table in tables {
        table.expect(&[Kind::States])?;
        require_name(table, "object", "--name")?;
        all.extend(context.beliefs(table)?);
    }
    // Where two files meet, the later one's state is the one that goes on.
    all.reverse();
    all.sort_by(|a, b| a.key().cmp(&b.key()));
    let before = all.len();
    all.dedup_by(|a, b| a.key() == b.key());
    if all.len() < before {
        context.console.warn(format!(
            "kept the later file's state at {} that files share",
            count(before - all.len(), "epoch")
        ));
    }
    context.write(Kind::States, states::to_batch(&all))
}
