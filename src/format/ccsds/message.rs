//! What the readers of all kinds of CCSDS message share: their input, and their errors.

use super::fields::Fields;
use crate::{
    error::{Error, Result},
    format::intake::Intake,
    words::quote,
};

/// A piece of a message, in either form.
pub enum Item<'a> {
    /// Such as `META_START`, or the element that stands for it.
    Mark(&'a str),
    /// The keyword is in capitals.
    Pair(&'a str, &'a str),
    /// A line of numbers.
    Values(&'a str),
    /// An XML element that holds one state, covariance or observation.
    Group(&'a Fields),
}

impl Item<'_> {
    pub fn misplaced(&self, expected: &str) -> Error {
        let text = match self {
            Self::Mark(text) | Self::Values(text) => quote(text),
            Self::Pair(keyword, value) => quote(&format!("{keyword} = {value}")),
            Self::Group(_) => "this element".into(),
        };
        Error::input(format!("{text} does not belong here"), format!("this should be {expected}"))
    }
}

/// A reader of one kind of message, which is given its items in order.
pub trait Message {
    fn read(&mut self, item: Item, intake: &mut Intake) -> Result<()>;

    fn finish(&mut self, intake: &mut Intake) -> Result<()>;
}

pub const IN_BAD_SEGMENT: &str = "skipped a line of a segment whose metadata is bad";

pub fn outside_metadata(keyword: &str) -> Error {
    let cause = format!("{keyword} is outside the metadata, and would change the data's meaning");
    Error::input(cause, "put it between META_START and META_STOP")
}

pub fn cut_short(before: &str) -> Error {
    Error::input(format!("the message ends before {before}"), "it is cut short; copy it again")
}
