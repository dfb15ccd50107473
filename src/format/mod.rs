//! Files that people and other programs write, one module per format.

pub mod csv;
pub mod obj;
pub mod tdm;
pub mod text;
pub mod toml_file;
pub mod toml_layers;

use std::collections::BTreeMap;

/// What a reader skipped or assumed: each remark, with how many lines it applied to.
#[derive(Default)]
pub struct Remarks(BTreeMap<String, usize>);

impl Remarks {
    pub fn add(&mut self, remark: impl Into<String>) {
        *self.0.entry(remark.into()).or_default() += 1;
    }

    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.0
            .iter()
            .map(|(remark, &lines)| format!("{remark} ({})", crate::error::count(lines, "line")))
    }
}
