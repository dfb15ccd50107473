//! What a user may choose about how a cloud is compressed.

use crate::density::{histogram::Coder, ica::Contrast};

#[derive(Clone, Copy)]
pub enum Method {
    Auto,
    Pca,
    Ica,
    Nfa { hidden: usize, iterations: usize },
}

pub struct Settings {
    pub method: Method,
    /// Whether to use elements, if that is not left to the method.
    pub elements: Option<bool>,
    /// How many sources to keep, if not all.
    pub components: Option<usize>,
    pub contrast: Contrast,
    pub coder: Coder,
    /// The most bytes that [`Method::Auto`] may spend, if that is not left to it.
    pub most_bytes: Option<usize>,
}

impl Settings {
    /// Whether every choice is left to the search.
    pub fn is_free(&self) -> bool {
        matches!(self.method, Method::Auto) && self.coder.is_free() && self.elements.is_none()
    }
}
