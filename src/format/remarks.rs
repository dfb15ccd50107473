//! What the readers skipped or assumed, counted.

use std::{collections::BTreeMap, fmt};

use crate::words::count;

/// A line, a row of a sheet or a JSON record, by its number from 1.
#[derive(Debug, Clone, Copy)]
pub struct Place(pub &'static str, pub u64);

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.0, self.1)
    }
}

struct Tally {
    /// The file and the place where it first applied. A remark on a whole file has no place.
    first: (String, Option<Place>),
    times: usize,
    files: usize,
    last_file: usize,
}

#[derive(Default)]
pub struct Remarks {
    tallies: BTreeMap<String, Tally>,
    /// The name and the number of the file that is being read.
    file: (String, usize),
}

impl Remarks {
    pub fn start_file(&mut self, name: &str) {
        self.file = (name.to_owned(), self.file.1 + 1);
    }

    pub fn add(&mut self, remark: &str, place: Option<Place>) {
        // Remarks quote the file, so a wild one could make any number of them.
        const MOST: usize = 100;
        let is_room = self.tallies.len() < MOST || self.tallies.contains_key(remark);
        let remark = if is_room { remark } else { "skipped or assumed still more" };
        let (name, file) = (&self.file.0, self.file.1);
        if let Some(tally) = self.tallies.get_mut(remark) {
            tally.times += 1;
            tally.files += usize::from(std::mem::replace(&mut tally.last_file, file) != file);
        } else {
            let tally = Tally { first: (name.clone(), place), times: 1, files: 1, last_file: file };
            self.tallies.insert(remark.to_owned(), tally);
        }
    }

    /// Of the file as a whole.
    pub fn extend(&mut self, remarks: impl IntoIterator<Item = String>) {
        remarks.into_iter().for_each(|remark| self.add(&remark, None));
    }

    /// Each with where it first applied, and how often.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.tallies.iter().map(|(remark, Tally { first: (file, place), times, files, .. })| {
            let in_files = if *files > 1 { format!(" in {files} files") } else { String::new() };
            match place {
                Some(place) => {
                    format!("{file}, {place}: {remark} ({}{in_files})", count(*times, place.0))
                }
                None if *files > 1 => format!("{file}: {remark} (and so{in_files})"),
                None => format!("{file}: {remark}"),
            }
        })
    }
}
