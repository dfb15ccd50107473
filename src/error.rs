//! The one error type: where, why, and what to do about it.

use std::fmt;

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

/// The candidate that `word` most likely misspells.
pub(crate) fn nearest<'a>(word: &str, candidates: &[&'a str]) -> Option<&'a str> {
    let word = word.to_lowercase();
    candidates
        .iter()
        .map(|&candidate| (strsim::jaro_winkler(&word, &candidate.to_lowercase()), candidate))
        .filter(|&(similarity, _)| similarity > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, candidate)| candidate)
}

/// A remedy for a name that is not among `candidates`: the nearest one, or else the list.
pub(crate) fn suggest(word: &str, candidates: &[&str]) -> String {
    match nearest(word, candidates) {
        Some(candidate) => format!("did you mean {}?", quote(candidate)),
        None if candidates.is_empty() => "there are none to choose from".into(),
        None => format!("choose from {}", list(candidates)),
    }
}

/// Names in backticks, cut short when there are many.
pub(crate) fn list(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 16;
    let shown: Vec<_> = names.iter().take(SHOWN).map(|name| quote(name.as_ref())).collect();
    match names.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// A user's text in backticks, made short and safe to print on a terminal.
pub(crate) fn quote(text: &str) -> String {
    const LONGEST: usize = 80;
    let shown: String = text.chars().take(LONGEST).collect();
    let ellipsis = if shown.len() < text.len() { "…" } else { "" };
    format!("`{}{ellipsis}`", printable(&shown))
}

/// Replaces control characters, which a terminal would obey.
pub(crate) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

/// "1 row" or "2 rows".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Another library's message, without its own "Something error:" labels.
pub(crate) fn gist(message: &dyn fmt::Display) -> String {
    message.to_string().rsplit("rror: ").next().unwrap_or_default().to_owned()
}
