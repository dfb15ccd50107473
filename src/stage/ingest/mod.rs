//! `ingest`: outside files to observations or states.

mod collector;

use std::path::{Path, PathBuf};

use clap::ValueHint;
use serde::Serialize;

use self::collector::Collector;
use super::{Context, Stage};
use crate::{
    astro::almanac::Almanac,
    error::{Error, Result},
    format::{
        self,
        intake::{Intake, Ledger},
        options::{As, Format, Options},
        source::Source,
    },
    table::{
        metadata::Kind,
        paths::{display_name, files_at, identity},
    },
    words::count,
};

/// The summary names so many files.
const FILES_SHOWN: usize = 20;
const NOTHING: &str = "no observation or state can be read from it";

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// Files of observations or orbits, which may be gzipped, or folders of them
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath, required = true)]
    #[serde(skip)]
    input: Vec<PathBuf>,
    #[command(flatten)]
    #[serde(flatten)]
    options: Options,
}

struct Reading<'a> {
    options: &'a Options,
    almanac: Almanac,
    ledger: Ledger,
    collector: Collector<'a>,
    /// A line for each file that gave rows.
    summary: Vec<String>,
}

impl Reading<'_> {
    /// A file that was not named, but found in a folder, may be of no format that we know.
    fn read(&mut self, path: &Path, is_named: bool, context: &mut Context) -> Result<()> {
        let name = display_name(path);
        context.protect(path);
        let mut intake =
            Intake::new(&name, self.options, &self.almanac, &mut self.ledger, &mut self.collector);
        let outcome = Source::open(path).and_then(|mut source| {
            let outcome = format::read(&mut source, &mut intake);
            context.record_input(source.hash());
            outcome
        });
        let (format, records) = (intake.format, intake.records);
        match outcome {
            Ok(()) if records == 0 => self.ledger.remarks.add(NOTHING, None),
            Ok(()) => {}
            // Rows that have gone on may be as wrong as the file.
            Err(error) if records > 0 || error.exit_status() != 2 => return Err(error.at(name)),
            Err(error) if !is_named && format.is_none() => {
                self.ledger.remarks.add(&format!("skipped the file: {}", error.to_line()), None)
            }
            Err(error) if self.options.skip_bad => {
                self.ledger.count_bad(error.at("the whole file").at(&name))
            }
            Err(error) => return Err(error.at(name)),
        }
        let kept = self.collector.end_file()?;
        self.summary.extend(
            kept.map(|kept| format!("{name}: {}, {kept}", format.map_or("", Format::name))),
        );
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        let Ledger { remarks, bad_records, bad_count, .. } = &self.ledger;
        let bad = bad_records.iter().map(|error| format!("skipped {}", error.to_placed_line()));
        let total =
            (*bad_count > 0).then(|| format!("skipped {} in all", count(*bad_count, "bad record")));
        remarks.lines().chain(bad).chain(total).chain(self.almanac.caveat()).collect()
    }
}

impl Stage for Args {
    const NAME: &str = "ingest";
    const SECTIONS: &[&str] = &["iers"];

    fn input(&self) -> &[PathBuf] {
        &self.input
    }

    fn writes(&self, _: &str) -> &'static [Kind] {
        match self.options.kind.or_else(|| format::holds(&self.input[0], &self.options)) {
            Some(As::Observations) => &[Kind::Observations],
            Some(As::States) => &[Kind::States],
            None => &[Kind::Observations, Kind::States],
        }
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let (options, output) = (&self.options, context.output().map(identity));
        let collector = Collector::new(options, context.selections())?;
        let mut reading = Reading {
            options,
            almanac: context.scenario.almanac(),
            ledger: Ledger::default(),
            collector,
            summary: Vec::new(),
        };
        for input in &self.input {
            // An earlier run may have left its output in the folder.
            for path in files_at(input)?
                .iter()
                .filter(|path| *path == input || Some(identity(path)) != output)
            {
                reading.read(path, path == input, context)?;
            }
        }
        let (names, warnings) = (
            Vec::from_iter(self.input.iter().map(|path| display_name(path))).join(", "),
            reading.warnings(),
        );
        let Some(mut output) = reading.collector.finish().map_err(|error| error.at(&names))? else {
            let reasons = warnings
                .iter()
                .filter(|line| !line.ends_with(NOTHING))
                .map(|line| format!("  {line}"));
            let remedy =
                "give angles, ranges, range rates, magnitudes, positions or orbits about the Earth";
            let (error, reasons) =
                (Error::input(NOTHING, remedy), Vec::from_iter(reasons).join("\n"));
            return Err(
                if reasons.is_empty() { error } else { error.with_excerpt(reasons) }.at(names)
            );
        };
        context.write_merged(output.kind, &mut output.rows)?;
        context.console.warn_all(warnings.into_iter().chain(output.warnings()));
        let (files, more) = (
            reading.summary.len(),
            reading.summary.split_off(FILES_SHOWN.min(reading.summary.len())).len(),
        );
        context.summarise(
            reading
                .summary
                .into_iter()
                .chain((more > 0).then(|| format!("and {more} more of {files} files"))),
        );
        Ok(())
    }
}
