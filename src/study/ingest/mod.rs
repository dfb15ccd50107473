//! The records of outside files, gathered into one table of observations or of states.

mod collector;

use self::collector::Collector;
pub use self::collector::Output;
use super::{Study, subset::Selections};
use crate::{
    astro::almanac::Almanac,
    error::{Error, Result},
    format::{
        self,
        intake::{Intake, Ledger},
        options::{Format, Options},
        source::Source,
    },
    words::count,
};

/// The summary names so many files.
const FILES_SHOWN: usize = 20;
const NOTHING: &str = "no observation or state can be read from it";

pub struct Ingestion<'a> {
    options: &'a Options,
    almanac: Almanac,
    ledger: Ledger,
    collector: Collector<'a>,
    /// A line for each file that gave rows.
    summary: Vec<String>,
}

pub struct Ingested {
    pub output: Output,
    /// About the files. The `output` has more once its rows have been taken.
    pub warnings: Vec<String>,
    pub summary: Vec<String>,
}

impl<'a> Ingestion<'a> {
    pub fn new(options: &'a Options, selections: Selections<'a>, study: Study) -> Result<Self> {
        let (collector, almanac) = (Collector::new(options, selections)?, study.scenario.almanac());
        Ok(Self { options, almanac, ledger: Ledger::default(), collector, summary: Vec::new() })
    }

    /// Takes in one file, and returns its hash if it could be opened. A file that was not named,
    /// but found in a folder, may be of no format that we know.
    pub fn read(
        &mut self,
        name: &str,
        source: Result<Source>,
        is_named: bool,
    ) -> Result<Option<blake3::Hash>> {
        let mut intake =
            Intake::new(name, self.options, &self.almanac, &mut self.ledger, &mut self.collector);
        let mut hash = None;
        let outcome = source.and_then(|mut source| {
            let outcome = format::read(&mut source, &mut intake);
            hash = Some(source.hash());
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
                self.ledger.count_bad(error.at("the whole file").at(name))
            }
            Err(error) => return Err(error.at(name)),
        }
        let kept = self.collector.end_file()?;
        self.summary.extend(
            kept.map(|kept| format!("{name}: {}, {kept}", format.map_or("", Format::name))),
        );
        Ok(hash)
    }

    fn warnings(&self) -> Vec<String> {
        let Ledger { remarks, bad_records, bad_count, .. } = &self.ledger;
        let bad = bad_records.iter().map(|error| format!("skipped {}", error.to_placed_line()));
        let total =
            (*bad_count > 0).then(|| format!("skipped {} in all", count(*bad_count, "bad record")));
        remarks.lines().chain(bad).chain(total).chain(self.almanac.caveat()).collect()
    }

    /// `names` stands for all of the files in an error.
    pub fn finish(self, names: &str) -> Result<Ingested> {
        let (warnings, mut summary) = (self.warnings(), self.summary);
        let Some(output) = self.collector.finish().map_err(|error| error.at(names))? else {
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
        let (files, more) =
            (summary.len(), summary.split_off(FILES_SHOWN.min(summary.len())).len());
        summary.extend((more > 0).then(|| format!("and {more} more of {files} files")));
        Ok(Ingested { output, warnings, summary })
    }
}
