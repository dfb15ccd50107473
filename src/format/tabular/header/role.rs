//! The roles that a column can have, and what else its header can say.

use crate::{
    astro::{epoch::TimeScale, frames::Frame},
    format::tabular::time_count::Count,
};

pub const PARTS: [&str; 7] = ["year", "month", "day", "doy", "hour", "minute", "second"];

pub const HOUR: usize = 4;

#[derive(Debug, Clone, PartialEq)]
pub enum Role {
    Time,
    Date,
    /// In `PARTS`.
    Part(usize),
    TimeScale,
    LeapSecond,
    Object,
    Sensor,
    Band,
    Frame,
    /// In `NUMBERS`.
    Value(usize),
    Sigma(usize),
    SigmaTime,
    /// A further column of a states table, by its name.
    Further(String),
}

impl Role {
    /// Whether one value may hold for a whole table.
    pub fn is_label(&self) -> bool {
        matches!(self, Self::Object | Self::Sensor | Self::Band | Self::Frame | Self::TimeScale)
    }
}

#[derive(Debug, Clone)]
pub struct Meaning {
    pub role: Role,
    /// Of two columns with one role, the lower rank is read.
    pub rank: usize,
    /// The size of its unit in ours, if the header states one.
    pub unit: Option<f64>,
    /// What a time counts and in which scale, and the frame of a position or a direction.
    pub count: Option<Count>,
    pub scale: Option<TimeScale>,
    pub frame: Option<Frame>,
    pub is_catalogue_number: bool,
}

impl Meaning {
    pub(super) fn new(role: Role, rank: usize) -> Self {
        Self {
            role,
            rank,
            unit: None,
            count: None,
            scale: None,
            frame: None,
            is_catalogue_number: false,
        }
    }
}
