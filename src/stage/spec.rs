//! What a stage says of itself. Its flags for files, its keys in a manifest, the checks of a plan
//! and the reasons to run it again all follow from this.

use std::{collections::BTreeMap, path::PathBuf};

use crate::{scenario::Section, table::metadata::Kind};

/// The key of the main input, whose files have no flag.
pub const MAIN_INPUT: &str = "input";
/// The key of the main output.
pub const MAIN_OUTPUT: &str = "output";

pub struct Spec {
    pub name: &'static str,
    /// One line for `--help`.
    pub about: &'static str,
    /// The arguments of an example, after the stage's name.
    pub example: &'static str,
    pub inputs: &'static [Port],
    /// The main one comes first.
    pub outputs: &'static [Port],
    /// What it reads of a scenario. To read any other section is an error.
    pub sections: &'static [Section],
    /// What a scenario must have, if the stage cannot do without one.
    pub needs_scenario: Option<&'static str>,
    /// Whether it has something to show when no output is named.
    pub prints: bool,
    /// Whether one object keeps only one thread busy, so that a cluster need give it no more.
    pub serial: bool,
    /// Whether it works on all objects together, so that its rows' names do not say which matter.
    pub joint: bool,
}

impl Spec {
    /// The values that most stages have.
    pub const USUAL: Self = Self {
        name: "",
        about: "",
        example: "",
        inputs: &[],
        outputs: &[],
        sections: &[],
        needs_scenario: None,
        prints: false,
        serial: false,
        joint: false,
    };

    pub fn main_output(&self) -> &'static Port {
        &self.outputs[0]
    }

    pub fn second_outputs(&self) -> &'static [Port] {
        &self.outputs[1..]
    }

    pub fn input(&self, key: &str) -> Option<&'static Port> {
        self.inputs.iter().find(|port| port.key == key)
    }

    pub fn output(&self, key: &str) -> Option<&'static Port> {
        self.outputs.iter().find(|port| port.key == key)
    }
}

/// An input or an output of a stage.
#[derive(Clone, Copy)]
pub struct Port {
    /// Its key in a manifest, and the name of its flag.
    pub key: &'static str,
    /// The kinds of table that it may be. Empty for text, or for a file of an outside format.
    pub kinds: &'static [Kind],
    pub help: &'static str,
    /// Stands for the file in `--help`.
    pub value_name: &'static str,
    pub takes_many: bool,
    /// Whether a manifest writes this second output without being asked to.
    pub is_always_written: bool,
    /// Whether a run of a manifest ends by summing up this output.
    pub is_finding: bool,
}

impl Port {
    /// An optional file, which has a flag.
    pub const fn flag(key: &'static str, kinds: &'static [Kind], help: &'static str) -> Self {
        let (takes_many, is_always_written, is_finding) = (false, false, false);
        Self { key, kinds, help, value_name: "FILE", takes_many, is_always_written, is_finding }
    }

    /// The main input, which must be given.
    pub const fn input(kinds: &'static [Kind], help: &'static str) -> Self {
        Self::flag(MAIN_INPUT, kinds, help).shown_as("IN")
    }

    /// The main output, which `-o` names.
    pub const fn output(kinds: &'static [Kind]) -> Self {
        Self::flag(MAIN_OUTPUT, kinds, "")
    }

    pub const fn shown_as(self, value_name: &'static str) -> Self {
        Self { value_name, ..self }
    }

    pub const fn many(self) -> Self {
        Self { takes_many: true, ..self }
    }

    /// For a second output that costs nothing and cannot fail.
    pub const fn always_written(self) -> Self {
        Self { is_always_written: true, ..self }
    }

    pub const fn finding(self) -> Self {
        Self { is_finding: true, ..self }
    }
}

/// The names that one command gives to its ports.
#[derive(Default, Clone)]
pub struct Files(BTreeMap<&'static str, Vec<PathBuf>>);

impl Files {
    pub fn set(&mut self, key: &'static str, names: Vec<PathBuf>) {
        self.0.insert(key, names);
    }

    pub fn named(&self, key: &str) -> &[PathBuf] {
        self.0.get(key).map_or(&[], Vec::as_slice)
    }

    pub fn of(&self, port: Port) -> &[PathBuf] {
        self.named(port.key)
    }

    pub fn has(&self, port: Port) -> bool {
        !self.of(port).is_empty()
    }
}
