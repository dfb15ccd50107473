//! The one error type: where, why, and what to do about it.

use std::{
    fmt,
    panic::{AssertUnwindSafe, catch_unwind},
};

use rayon::iter::ParallelIterator;

/// The result of anything that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure with its place, its cause and its remedy, all of which `Display` prints.
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone)]
struct Details {
    bad_input: bool,
    /// From the outside in: file, line, and so on.
    places: Vec<String>,
    cause: String,
    excerpt: Option<String>,
    remedy: String,
}

impl Error {
    /// The user's files or settings are wrong.
    pub(crate) fn input(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self(Box::new(Details {
            bad_input: true,
            places: Vec::new(),
            cause: cause.into(),
            excerpt: None,
            remedy: remedy.into(),
        }))
    }

    /// The input was valid, but the work could not be done.
    pub(crate) fn failure(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        let mut error = Self::input(cause, remedy);
        error.0.bad_input = false;
        error
    }

    /// The program itself is wrong.
    pub(crate) fn internal(cause: impl fmt::Display) -> Self {
        let remedy = "please report this, with the command and its inputs";
        Self::failure(format!("internal fault: {cause}"), remedy)
    }

    /// Adds a place that encloses those already named, unless it has no name.
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.places.splice(..0, Some(place.to_string()).filter(|place| !place.is_empty()));
        self
    }

    /// Adds a place if it has none.
    pub(crate) fn or_at(self, place: impl fmt::Display) -> Self {
        if self.0.places.is_empty() { self.at(place) } else { self }
    }

    /// Place, cause and remedy on one line, for a warning.
    pub(crate) fn to_placed_line(&self) -> String {
        format!("{}: {}", self.0.places.join(", "), self.to_line())
    }

    /// For the fault of one record among many.
    pub(crate) fn skippable(mut self) -> Self {
        self.0.remedy += "; --skip-bad goes on without it";
        self
    }

    pub(crate) fn with_remedy(mut self, remedy: &str) -> Self {
        remedy.clone_into(&mut self.0.remedy);
        self
    }

    /// Adds lines after the remedy.
    pub(crate) fn followed_by(mut self, lines: impl IntoIterator<Item = String>) -> Self {
        lines.into_iter().for_each(|line| self.0.remedy += &format!("\n{line}"));
        self
    }

    pub(crate) fn with_excerpt(mut self, excerpt: String) -> Self {
        self.0.excerpt = Some(excerpt);
        self
    }

    /// Cause and remedy on one line, to travel through another library's error type.
    pub(crate) fn to_line(&self) -> String {
        format!("{}; {}", self.0.cause, self.0.remedy)
    }

    pub(crate) fn is_bad_input(&self) -> bool {
        self.0.bad_input
    }

    /// The command line's exit status: 2 for wrong usage or bad input, 1 for any other failure.
    pub fn exit_status(&self) -> u8 {
        if self.0.bad_input { 2 } else { 1 }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.0.places.is_empty() {
            write!(f, "{}: ", self.0.places.join(", "))?;
        }
        f.write_str(&self.0.cause)?;
        if let Some(excerpt) = &self.0.excerpt {
            write!(f, "\n{excerpt}")?;
        }
        write!(f, "\n  help: {}", self.0.remedy)
    }
}

impl std::error::Error for Error {}

/// The error is that of the first item to have one, however the threads share the items.
pub(crate) fn in_order<T: Send>(
    outcomes: impl ParallelIterator<Item = Result<T>>,
) -> Result<Vec<T>> {
    outcomes.collect::<Vec<_>>().into_iter().collect()
}

/// Turns a panic into an error.
pub(crate) fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str);
        Err(Error::internal(message.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic")))
    })
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;

    #[test]
    fn a_panic_on_any_thread_comes_back_as_an_error() {
        let error = without_panic(|| {
            (0..64).into_par_iter().for_each(|item| assert!(item != 40, "item {item} is wrong"));
            Ok(())
        });
        let error = error.unwrap_err();
        assert_eq!(error.exit_status(), 1);
        assert!(error.to_string().starts_with("internal fault: item 40 is wrong"), "{error}");
    }
}
