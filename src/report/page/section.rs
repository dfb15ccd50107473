//! The part of a page that shows one table, or one comparison.

use super::plot::Plot;
use crate::{report::findings::Finding, words::count};

/// At most this many objects of a table are drawn.
pub const MOST_DRAWN: usize = 3;

#[derive(Default)]
pub struct Section {
    pub title: String,
    /// Beside the title.
    pub kind: &'static str,
    /// If so, only its findings are wanted.
    pub is_hidden: bool,
    pub findings: Vec<Finding>,
    pub plots: Vec<Plot>,
    /// Numbers that no plot shows, under a row of headings.
    pub listing: Vec<Vec<String>>,
    /// What has not been drawn.
    pub notes: Vec<String>,
    pub provenance: Vec<(&'static str, String)>,
}

impl Section {
    /// The first few `objects`, with a note about the rest.
    pub fn first_objects<T>(&mut self, objects: impl IntoIterator<Item = T>) -> Vec<T> {
        let mut objects = Vec::from_iter(objects.into_iter().take_while(|_| !self.is_hidden));
        let more = objects.split_off(MOST_DRAWN.min(objects.len())).len();
        self.notes.extend(
            (more > 0)
                .then(|| format!("Not drawn: {}. --object chooses.", count(more, "more object"))),
        );
        objects
    }
}
