//! A PDF in few bytes (Mashiku, 2013): a transform to nearly independent sources, then a short
//! series for the histogram of each.

mod bend;
mod ica;
pub mod linear;
pub mod marginal;
mod payload;
pub mod record;
pub mod transform;
