//! What every reader hands its records to. It knows the place in the file, and what to do with a
//! bad one.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use nalgebra::Vector3;

use super::{
    options::{As, Format, Options},
    remarks::{Place, Remarks},
    text::Text,
};
use crate::{
    astro::{State, almanac::Almanac, epoch::Epoch, tle::Tle, transform::Converter},
    belief::Belief,
    body::Parameters,
    error::{Error, Result},
    math::sample,
    sensor::observation::{Observable, Observation, Reading},
};

/// The sensor of positions that name none.
pub const FIX_SENSOR: &str = "fix";

/// All are in GCRF.
pub enum Record {
    Observation(Observation),
    /// A later one of the same object and epoch replaces it.
    State(Belief),
    /// The same, for the state of a TLE at its own epoch.
    Elements(Belief, Box<Tle>),
    /// Rows of a table, where all that share object and epoch are one belief.
    Components(Belief),
}

impl Record {
    pub fn fix(
        object: Arc<str>,
        epoch: Epoch,
        sensor: Arc<str>,
        position_km: Vector3<f64>,
    ) -> Self {
        let reading = Reading {
            observable: Observable::Position,
            values: position_km.into(),
            sigmas: [None; 3],
        };
        Self::Observation(Observation::new(Some(object), epoch, sensor, vec![reading]))
    }
}

/// A change of frame can take a wild value beyond what a table may hold.
fn check_size(record: &Record) -> Result<()> {
    const FARTHEST_KM: f64 = 1e9;
    let is_sound = match record {
        Record::Observation(row) => row
            .reading(Observable::Position)
            .is_none_or(|fix| fix.values.iter().all(|km| km.abs() < FARTHEST_KM)),
        Record::State(belief) | Record::Elements(belief, _) | Record::Components(belief) => {
            sample::points(&belief.means)
                .map(State::from_slice)
                .all(|state| state.is_plausible() && state.position_km.amax() < FARTHEST_KM)
                && belief.roots.iter().flatten().all(|sigma| sigma.abs() < 1e12)
        }
    };
    let wild = || {
        Error::input(
            "a position, a velocity or a covariance is far beyond any orbit's",
            "check the values, their units and their frame",
        )
    };
    is_sound.then_some(()).ok_or_else(wild)
}

pub trait Sink {
    fn take(&mut self, record: Record) -> Result<()>;
}

impl Sink for Vec<Record> {
    fn take(&mut self, record: Record) -> Result<()> {
        self.push(record);
        Ok(())
    }
}

/// What has been met in all files so far.
#[derive(Default)]
pub struct Ledger {
    pub remarks: Remarks,
    /// The first few, with their files.
    pub bad_records: Vec<Error>,
    pub bad_count: usize,
    /// The first identifier that was seen with each object's name.
    identifiers: HashMap<String, String>,
}

impl Ledger {
    pub fn count_bad(&mut self, error: Error) {
        const SHOWN: usize = 10;
        self.bad_count += 1;
        self.bad_records.extend((self.bad_count <= SHOWN).then_some(error));
    }
}

/// For one file.
pub struct Intake<'a> {
    file: &'a str,
    pub options: &'a Options,
    pub converter: Converter<'a>,
    pub ledger: &'a mut Ledger,
    sink: &'a mut dyn Sink,
    /// Once it is known.
    pub format: Option<Format>,
    pub place: Place,
    /// The sheet of a workbook that is being read.
    pub sheet: Option<String>,
    /// How many have gone to the sink.
    pub records: usize,
    names: HashSet<Arc<str>>,
}

impl<'a> Intake<'a> {
    pub fn new(
        file: &'a str,
        options: &'a Options,
        almanac: &'a Almanac,
        ledger: &'a mut Ledger,
        sink: &'a mut dyn Sink,
    ) -> Self {
        ledger.remarks.start_file(file);
        let (converter, place, names) = (Converter::new(almanac), Place("line", 1), HashSet::new());
        Self {
            file,
            options,
            converter,
            ledger,
            sink,
            format: None,
            place,
            sheet: None,
            records: 0,
            names,
        }
    }

    pub fn wants(&self, kind: As) -> bool {
        self.options.kind == Some(kind)
    }

    /// One copy of each name serves all rows.
    pub fn name(&mut self, name: &str) -> Arc<str> {
        if let Some(known) = self.names.get(name) {
            return known.clone();
        }
        if name.contains('\u{a0}') {
            self.remark("a no-break space in a name is taken as a space");
            return self.name(&name.replace('\u{a0}', " "));
        }
        let name = Arc::<str>::from(name);
        self.names.insert(name.clone());
        name
    }

    /// Pieces of debris share a name, so all but the first of them take their identifier too.
    pub fn distinct_name(&mut self, name: &str, identifier: &str) -> String {
        if self.ledger.identifiers.entry(name.to_owned()).or_insert_with(|| identifier.to_owned())
            == identifier
        {
            return name.to_owned();
        }
        self.remark(
            "objects share a name and differ in OBJECT_ID, so the later ones are named `NAME (ID)`",
        );
        format!("{name} ({identifier})")
    }

    /// On the present place.
    pub fn remark(&mut self, remark: &str) {
        self.ledger.remarks.add(remark, Some(self.place));
    }

    pub fn remark_on_file(&mut self, remark: &str) {
        self.ledger.remarks.add(remark, None);
    }

    /// Does some `work` as at another line.
    pub fn at_line<T>(&mut self, line: u64, work: impl FnOnce(&mut Self) -> T) -> T {
        let present = std::mem::replace(&mut self.place.1, line);
        let outcome = work(self);
        self.place.1 = present;
        outcome
    }

    /// Gives an error the present place, if it has none.
    pub fn locate(&self, error: Error) -> Error {
        error.or_at(self.place)
    }

    /// The error of a bad record stops the reading, unless such records are to be skipped.
    pub fn check<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        match outcome.map_err(|error| self.locate(error)) {
            Err(error) if self.options.skip_bad => {
                self.ledger.count_bad(self.sheet.iter().fold(error, Error::at).at(self.file));
                Ok(None)
            }
            outcome => outcome.map(Some).map_err(Error::skippable),
        }
    }

    pub fn take(&mut self, record: Record) -> Result<()> {
        if self.check(check_size(&record))?.is_none() {
            return Ok(());
        }
        self.records += 1;
        self.sink.take(record)
    }

    /// Takes a record if it is good and there is one.
    pub fn offer(&mut self, record: Result<Option<Record>>) -> Result<()> {
        self.check(record)?.flatten().map_or(Ok(()), |record| self.take(record))
    }

    pub fn elements(&self, object: &str, tle: Tle) -> Result<Record> {
        let state = tle.state(tle.epoch, self.converter.almanac)?;
        Ok(Record::Elements(
            Belief::point(object, tle.epoch, state, Parameters::default()),
            Box::new(tle),
        ))
    }

    /// Gives `read` each line that is not blank. Its errors stop the reading.
    pub fn each_line(
        &mut self,
        text: &mut Text,
        mut read: impl FnMut(&mut Self, &str) -> Result<()>,
    ) -> Result<()> {
        while let Some((number, line)) = text.next_line()? {
            self.place = Place("line", number);
            if !line.trim_start().is_empty() {
                read(self, line).map_err(|error| self.locate(error))?;
            }
        }
        Ok(())
    }
}
