//! The ids of tracks.

use std::collections::BTreeMap;

#[derive(Default)]
pub struct Names {
    by_label: BTreeMap<usize, String>,
    numbered: usize,
}

impl Names {
    pub fn give(&mut self, label: usize, name: &str) {
        self.by_label.insert(label, name.into());
    }

    /// A track that has no name gets the next number, when it is first asked for.
    pub fn of(&mut self, label: usize) -> &str {
        while !self.by_label.contains_key(&label) {
            self.numbered += 1;
            let name = format!("track-{:03}", self.numbered);
            if self.by_label.values().all(|taken| *taken != name) {
                self.give(label, &name);
            }
        }
        &self.by_label[&label]
    }
}
