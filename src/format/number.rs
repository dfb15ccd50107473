//! A number in a file that a program wrote.

use crate::{
    bounded::LARGEST,
    error::{Error, Result},
    words::quote,
};

/// Reads a finite number that is small enough to square. An error calls it by its `name`.
pub fn parse(name: &str, text: &str) -> Result<f64> {
    text.trim().parse().ok().filter(|value: &f64| value.abs() < LARGEST).ok_or_else(|| {
        let cause = format!("{name} is {}, which is not a usable number", quote(text.trim()));
        Error::input(cause, "correct or remove the line")
    })
}
