//! A stage's inputs: which rows are read, and what is recorded of them.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
    sync::Arc,
};

use super::Context;
use crate::{
    error::Result,
    stage::spec::{MAIN_INPUT, Port},
    study::subset::{Selections, check_found},
    table::{
        Table,
        index::{Index, of_objects},
        metadata::Kind,
        reader::Reader,
    },
    words::{count, list, quote},
};

impl Context<'_> {
    /// Keeps an input from being written over.
    pub fn protect(&mut self, name: &Path) {
        self.outputs.protect(name);
    }

    /// Lets the output take the place of an input whose rows all go into it.
    pub fn allow_replacing(&mut self, name: &Path) {
        if let Some(output) = self.output() {
            self.outputs.release(output, name);
        }
    }

    fn reader(&mut self, name: &Path) -> Result<Arc<Reader>> {
        self.protect(name);
        self.store.open(name).map(Arc::new)
    }

    /// A table of any kind, whose hash is recorded.
    pub fn open_any(&mut self, name: &Path) -> Result<Arc<Reader>> {
        let reader = self.reader(name)?;
        self.record_hash(name, &reader)?;
        Ok(reader)
    }

    /// The rows that `--object` and `--sensor` select of a table of any kind, even if it has none.
    pub fn open_selected(&mut self, name: &Path) -> Result<Index> {
        let index = Index::of(self.open_any(name)?, self.selections())?;
        self.check_found(&[&index], self.selections()).map(|()| index)
    }

    /// Refuses a name that none of the `inputs` has, and warns if an earlier stage left it out.
    fn check_found(&self, inputs: &[&Index], selections: Selections) -> Result<()> {
        check_found(inputs, selections)?;
        let is_absent = |name: &&String| !inputs.iter().any(|input| input.has_object(name));
        let absent = Vec::from_iter(selections[0].1.iter().filter(is_absent));
        self.study.warn_all(
            (!absent.is_empty()).then(|| format!("an earlier stage left out {}", list(&absent))),
        );
        Ok(())
    }

    /// All of a table of any kind, even with no rows.
    pub fn read_any(&mut self, name: &Path) -> Result<Table> {
        Index::of(self.open_any(name)?, of_objects(&[]))?.whole()
    }

    /// The table at a port, if one is given. It has rows, and is of a kind that the port declares.
    /// Only the rows of the objects in focus are read, if it has them all.
    pub fn read_optional(&mut self, port: Port) -> Result<Option<Table>> {
        let Some(name) = self.files.of(port).first() else { return Ok(None) };
        let objects = self.study.scenario.names_in_focus();
        let mut index = Index::of(self.open_any(name)?, of_objects(&objects))?;
        if index.objects().len() < objects.len() {
            index = index.reselected(of_objects(&[]))?;
        }
        index.expect(port.kinds)?;
        index.whole().map(Some)
    }

    /// The main input, with only the rows that `--object` and `--sensor` select.
    pub fn read(&mut self, port: Port) -> Result<Table> {
        self.open(port)?.whole()
    }

    /// The same, to be read in pieces.
    pub fn open(&mut self, port: Port) -> Result<Index> {
        self.open_by(port, self.selections())
    }

    /// The same under other `selections`.
    pub fn open_by(&mut self, port: Port, selections: Selections) -> Result<Index> {
        let index = self.open_all(port, selections)?.remove(0);
        self.record_hash(&self.files.of(port)[0], &index.reader)?;
        Ok(index)
    }

    /// All of the inputs at a port, whose hashes are still to be recorded.
    pub fn open_unhashed(&mut self, port: Port) -> Result<Vec<Index>> {
        self.open_all(port, self.selections())
    }

    fn open_all(&mut self, port: Port, selections: Selections) -> Result<Vec<Index>> {
        let (names, mut indices) = (self.files.of(port), BTreeMap::new());
        let output = self.output().filter(|_| self.spec.main_output().kinds == [Kind::Archive]);
        let added_to = |name| output.filter(|output| self.outputs.replaces(output, name));
        // An archive that is added to comes last, so that no command waits while a pipe fills.
        let mut order = Vec::from_iter(names.iter().map(|name| added_to(name)).zip(0..));
        order.sort();
        for (archive, place) in order {
            archive
                .filter(|path| path.exists())
                .map(|path| self.outputs.take_turn(path))
                .transpose()?;
            let index = Index::of(self.reader(&names[place])?, selections)?;
            index.header.expect_kind(port.kinds)?;
            if selections.iter().all(|(_, asked)| asked.is_empty()) {
                index.expect(port.kinds)?;
            }
            indices.insert(place, index);
        }
        let all = Vec::from_iter(indices.values());
        self.check_found(&all, selections)?;
        if port.key == MAIN_INPUT {
            self.focus_on(&all);
        }
        Ok(indices.into_values().collect())
    }

    /// Keeps the scenario to the objects of the main `inputs`, and passes on those that were left out.
    pub fn focus_on(&mut self, inputs: &[&Index]) {
        let objects = BTreeSet::from_iter(inputs.iter().flat_map(|input| input.objects()));
        inputs.iter().for_each(|input| self.keep_left_out(&input.header));
        self.left_out.retain(|object, _| !objects.contains(object.as_str()));
        if !self.spec.joint && !inputs.iter().any(|input| input.has_unnamed_rows()) {
            self.study.scenario.focus_on(objects);
        }
    }

    /// Passes on the names of the objects that earlier stages left out of an input.
    pub fn keep_left_out(&mut self, input: &Table) {
        let asked =
            BTreeSet::from_iter(self.common.object.iter().filter(|_| self.common.shard.is_none()));
        let earlier = input.metadata().into_iter().flat_map(|metadata| metadata.left_out.clone());
        self.left_out
            .extend(earlier.filter(|(object, _)| asked.is_empty() || asked.contains(object)));
    }

    /// Records the hash of the input that is open in the `reader`.
    pub fn record_hash(&mut self, name: &Path, reader: &Reader) -> Result<()> {
        self.store.hash(name, reader).map(|hash| self.record_input(hash))
    }

    /// Records the hash of something that was read.
    pub fn record_input(&mut self, hash: blake3::Hash) {
        self.provenance.input_hashes.push(hash.to_string());
    }

    pub fn last_input_hash(&self) -> &str {
        self.provenance.input_hashes.last().map_or("", String::as_str)
    }

    /// Whether this same stage made the table, from the first input that it has read now.
    pub fn has_made(&self, table: &Table) -> bool {
        let made = table.metadata().map(|metadata| &metadata.provenance);
        made.is_some_and(|made| {
            made.command == self.spec.name
                && made.input_hashes.first() == self.provenance.input_hashes.first()
        })
    }

    /// Passes on an input's count of the particles that it has lost, and says what that means.
    pub fn keep_reentries(&mut self, table: &Table) {
        let lost = table.metadata().into_iter().flat_map(|metadata| metadata.reentered.clone());
        let objects = BTreeSet::from_iter(&self.common.object);
        let lost: Vec<_> =
            lost.filter(|one| objects.is_empty() || objects.contains(&one.0)).collect();
        let warnings = lost.iter().map(|(object, lost)| {
            let (object, lost) = (quote(object), count(*lost, "particle"));
            format!("object {object}: {lost} had re-entered, so its PDF is that of the survivors")
        });
        self.study.warn_briefly(warnings.collect(), "objects that re-entered in part");
        self.reentered.extend(lost);
    }
}
