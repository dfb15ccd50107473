//! The files that a scenario names: orbits, lists of sites, the forces' data and IERS tables.

use std::{collections::BTreeMap, path::Path, sync::Arc};

use serde_json::{Value, json};
use toml::{Spanned, de::DeTable};

use crate::{
    astro::{
        almanac::Almanac,
        epoch::Epoch,
        frames::Frame,
        orbit::{Orbit, Source},
    },
    belief::Belief,
    dynamics::{DataFile, model::Forces},
    error::{Error, Result},
    format::{
        self, iers,
        intake::{Intake, Ledger, Record},
        options::{As, Options},
        sites, source, text,
        toml_layers::Layers,
    },
    table::paths::display_name,
    words::{list, quote},
};

/// A path, with its place in the scenario.
pub type Named = Spanned<String>;

/// The value of a dotted key, which is still to be checked for its type.
fn named(table: &DeTable, keys: &[&str]) -> Option<Named> {
    let (last, outer) = keys.split_last()?;
    let value = outer
        .iter()
        .try_fold(table, |table, key| table.get(*key)?.get_ref().as_table())?
        .get(*last)?;
    Some(Spanned::new(value.span(), value.get_ref().as_str()?.to_owned()))
}

/// The keys of `[forces]` that name IERS files: the Earth's orientation, and the leap seconds.
const IERS_KEYS: [&str; 2] = ["earth_orientation", "leap_seconds"];

/// Whether a key that ends in this word names a file in `[forces]`.
pub fn is_force_file(word: &str) -> bool {
    IERS_KEYS.contains(&word) || Forces::data_files().any(|data| data.key.last() == Some(&word))
}

/// The files that `[forces]` names.
#[derive(Default)]
pub struct ForceFiles {
    data: Vec<(&'static DataFile, Named)>,
    iers: [Option<Named>; 2],
}

impl ForceFiles {
    pub fn named_in(scenario: &DeTable) -> Self {
        let find = |key: &[&str]| named(scenario, &[&["forces"], key].concat());
        Self {
            data: Forces::data_files().filter_map(|data| Some((data, find(data.key)?))).collect(),
            iers: IERS_KEYS.map(|key| find(&[key])),
        }
    }
}

pub struct Files<'a> {
    layers: &'a Layers,
    pub warnings: Vec<String>,
    /// By key, the hash of what each file says, by which stages know that it has changed.
    pub hashes: BTreeMap<&'static str, Value>,
}

/// An object's orbit as a file has it.
pub struct FileOrbit {
    pub orbit: Orbit,
    /// With its covariance and parameters.
    pub belief: Belief,
}

impl<'a> Files<'a> {
    pub fn new(layers: &'a Layers) -> Self {
        Self { layers, warnings: Vec::new(), hashes: BTreeMap::new() }
    }

    fn note(&mut self, key: &'static str, content: &str) {
        let hash = self.hashes.entry(key).or_default();
        *hash = json!(blake3::hash(format!("{hash}{content}").as_bytes()).to_string());
    }

    fn open<T>(&self, file: &Named, read: impl FnOnce(&Path, &str) -> Result<T>) -> Result<T> {
        let path = self.layers.named_file(file);
        let name = display_name(&path);
        read(&path, &name).map_err(|error| error.at(name))
    }

    /// An error names both files, and shows the scenario's line.
    fn parse<T>(
        &mut self,
        key: &'static str,
        file: &Named,
        parse: impl FnOnce(&str) -> Result<T>,
    ) -> Result<T> {
        let read = |path: &Path, name: &str| {
            text::read_data(path).and_then(|text| Ok((parse(&text.0)?, text, name.to_owned())))
        };
        let (value, (text, guess), name) =
            self.open(file, read).map_err(|error| self.layers.locate(file.span(), error))?;
        self.warnings.extend(guess.map(|guess| format!("{name}: {guess}")));
        self.note(key, &text);
        Ok(value)
    }

    /// Reads the `files` into the forces. Returns the day to which the leap seconds are valid, if a
    /// file lists them.
    pub fn complete(&mut self, forces: &mut Forces, files: &ForceFiles) -> Result<Option<Epoch>> {
        for (data, file) in &files.data {
            // No stage depends on the hash of a file whose content is in the recorded keys.
            let section = if data.is_recorded { "recorded_files" } else { "force_files" };
            let warnings = self.parse(section, file, |text| (data.load)(forces, text))?;
            self.warnings.extend(
                warnings.into_iter().map(|warning| format!("{}: {warning}", file.get_ref())),
            );
        }
        let [orientation, leap_seconds] = &files.iers;
        let series =
            orientation.as_ref().map(|file| self.parse("iers", file, iers::parse_orientation));
        forces.orientation = series.transpose()?.map(Arc::new);
        leap_seconds
            .as_ref()
            .map(|file| self.parse("iers", file, iers::parse_leap_seconds))
            .transpose()
    }

    /// Latitude, longitude and height by name, or `None` for a site in space. A later list wins.
    pub fn sites(&mut self, files: &[Named]) -> Result<BTreeMap<String, Option<[f64; 3]>>> {
        let mut all = BTreeMap::new();
        for file in files {
            all.extend(self.parse("sites", file, |text| {
                let mut own = BTreeMap::new();
                for sites::Entry { line, name, place } in sites::parse(text)? {
                    if own.insert(name.clone(), place).is_some_and(|earlier| earlier != place) {
                        let error = Error::input(
                            format!("the site {} is listed twice", quote(&name)),
                            "remove one",
                        );
                        return Err(text::at_line(line, error));
                    }
                }
                Ok(own)
            })?);
        }
        Ok(all)
    }

    /// Of the file's only object, or else the one of this name: the state nearest to `epoch`, or
    /// the last.
    pub fn orbit(
        &mut self,
        file: &Named,
        object: &str,
        epoch: Option<Epoch>,
        almanac: &Almanac,
    ) -> Result<FileOrbit> {
        let options =
            Options { kind: Some(As::States), name: Some(object.to_owned()), ..Options::default() };
        let (mut ledger, mut records) = (Ledger::default(), Vec::new());
        let (found, hash) = self.open(file, |path, name| {
            let mut source = source::Source::open(path)?;
            let outcome = format::read(
                &mut source,
                &mut Intake::new(name, &options, almanac, &mut ledger, &mut records),
            );
            outcome.map_err(|error| {
                error.with_remedy(
                    "correct it, or pass it through `orbitpipe ingest`, whose flags settle more",
                )
            })?;
            Ok((choose(records, object, epoch)?, source.hash()))
        })?;
        self.warnings
            .extend(ledger.remarks.lines().filter(|line| !line.contains(format::tle::OTHER_TEXT)));
        self.note("orbits", &hash.to_string());
        Ok(found)
    }
}

fn choose(records: Vec<Record>, object: &str, epoch: Option<Epoch>) -> Result<FileOrbit> {
    let mut found = Vec::from_iter(records.into_iter().filter_map(|record| match record {
        Record::State(belief) | Record::Components(belief) => Some((belief, None)),
        Record::Elements(belief, tle) => Some((belief, Some(tle))),
        Record::Observation(_) => None,
    }));
    let names = Vec::from_iter(std::collections::BTreeSet::from_iter(
        found.iter().map(|(belief, _)| belief.object.clone()),
    ));
    found.retain(|(belief, _)| names.len() == 1 || belief.object == object);
    let distance = |belief: &Belief| {
        epoch.map_or(-belief.epoch.tai_ns(), |epoch| (belief.epoch.tai_ns() - epoch.tai_ns()).abs())
    };
    let (belief, tle) =
        found.into_iter().rev().min_by_key(|(belief, _)| distance(belief)).ok_or_else(|| {
            match names.is_empty() {
                true => Error::input(
                    "it holds no orbit",
                    "name an OPM, an OEM, an OMM, a TLE, an SP3 file or a table of states",
                ),
                false => Error::input(
                    format!("it holds {}, and no {}", list(&names), quote(object)),
                    "give the object one of those names",
                ),
            }
        })?;
    if belief.components() > 1 {
        return Err(Error::input(
            "it holds particles or a mixture",
            "give it to the stage itself, as --prior or as its input",
        ));
    }
    let orbit = match tle {
        Some(tle) => Orbit { epoch: epoch.unwrap_or(tle.epoch), source: Source::Tle(tle) },
        None => {
            Orbit { epoch: belief.epoch, source: Source::State(belief.mean_state(), Frame::Gcrf) }
        }
    };
    Ok(FileOrbit { orbit, belief })
}
