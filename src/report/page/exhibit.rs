//! A table that is to be shown, and how it stands to the others.

use std::ptr;

use crate::{
    belief::{Belief, by_object, of_object},
    error::Result,
    report::{archive::archive_sizes, inspection, metrics},
    score::ensemble::Row,
    table::{self, Table, archive::Entry, index::Index, metadata::Kind},
};

pub struct Exhibit {
    pub(super) name: String,
    /// Of its file.
    pub(super) hash: String,
    pub(super) index: Index,
    /// With no rows if it is read in pieces.
    pub(super) table: Table,
    /// As states in GCRF are, which may be far too many to hold.
    pub(super) is_read_in_pieces: bool,
    /// Those of the present piece.
    pub(super) beliefs: Vec<Belief>,
    /// Each of these two is empty unless the table is of that kind. The rows are by object.
    pub(super) entries: Vec<Entry>,
    pub(super) rows: Vec<Vec<Row>>,
}

impl Exhibit {
    pub fn new(name: String, hash: String, index: Index) -> Result<Self> {
        let kind = index.header.kind().filter(|_| index.rows() > 0);
        let is_read_in_pieces = kind == Some(Kind::States) && !inspection::is_relative(&index)?;
        let table = if is_read_in_pieces { index.header.without_rows() } else { index.whole()? };
        let (beliefs, mut entries, mut rows) = Default::default();
        match kind {
            Some(Kind::Archive) => entries = table::archive::read(&table)?,
            Some(Kind::Metrics) => rows = metrics::by_object(table::metrics::read(&table)?),
            _ => {}
        }
        Ok(Self { name, hash, index, table, is_read_in_pieces, beliefs, entries, rows })
    }

    /// As `inspect` has it, without what the checks will say again.
    pub(super) fn summary(&self) -> Result<Vec<String>> {
        Ok(match self.table.kind() {
            _ if self.is_read_in_pieces => Vec::new(),
            Some(Kind::Archive) if !self.entries.is_empty() => {
                [archive_sizes(&self.entries), inspection::stored_forces(&self.entries)].concat()
            }
            Some(Kind::States) => inspection::summary(&self.index)?,
            _ => inspection::summary_of_whole(&self.table)?,
        })
    }

    /// That which wrote it, unless another tool did.
    pub(super) fn command(&self) -> Option<&str> {
        Some(&self.table.metadata()?.provenance.command)
    }

    pub(super) fn is_copy(&self) -> bool {
        !self.entries.is_empty() || self.command() == Some("reconstruct")
    }

    pub(super) fn is_made_from(&self, other: &Self) -> bool {
        self.table
            .metadata()
            .is_some_and(|metadata| metadata.provenance.input_hashes.contains(&other.hash))
    }

    /// Its clouds, but not the Gaussians of a filter's history.
    pub(super) fn pdfs(&self) -> impl Iterator<Item = &Belief> {
        by_object(&self.beliefs)
            .flat_map(|track| track.iter().filter(|belief| is_pdf(belief, track)))
    }

    /// Its own of that object and epoch, as a record or as a belief.
    pub(super) fn pdf_like(&self, other: &Belief) -> Option<Pdf<'_>> {
        let stored = self.entries.binary_search_by(|entry| entry.mean.key().cmp(&other.key()));
        let track = of_object(&self.beliefs, &other.object);
        let own = || track.iter().find(|own| own.epoch == other.epoch && is_pdf(own, track));
        stored.ok().map(|index| Pdf::Stored(&self.entries[index])).or_else(|| own().map(Pdf::Whole))
    }

    /// Those of `all` that may hold the truth of one of its objects: points, and of those the ones
    /// that `truth` wrote if there are any. Of two other tables of points, the later is the reference.
    pub(super) fn truths<'a>(&self, object: &str, all: &'a [Self]) -> Vec<&'a Self> {
        let has_points = |exhibit: &Self| {
            let track = of_object(&exhibit.beliefs, object);
            !track.is_empty() && track.iter().all(Belief::is_point)
        };
        let is_simulated = |exhibit: &&Self| exhibit.command() == Some("truth");
        let (own, is_points) = (all.iter().position(|one| ptr::eq(one, self)), has_points(self));
        let others = all.iter().enumerate().filter(|&(place, other)| {
            has_points(other)
                && (!is_points
                    || !is_simulated(&self) && (is_simulated(&other) || Some(place) > own))
        });
        let (simulated, real): (Vec<_>, Vec<_>) =
            others.map(|(_, other)| other).partition(is_simulated);
        if simulated.is_empty() { real } else { simulated }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Pdf<'a> {
    Stored(&'a Entry),
    Whole(&'a Belief),
}

fn is_pdf(belief: &Belief, track: &[Belief]) -> bool {
    belief.components() > 1 || track.len() == 1 && !belief.is_point()
}
