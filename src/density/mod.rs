//! A PDF in few bytes (Mashiku, 2013). For each mode: a transform to simple sources, and their law.

pub mod bend;
pub mod coordinates;
mod format1;
pub mod histogram;
pub mod ica;
pub mod law;
pub mod linear;
mod marginal;
pub mod nfa;
pub mod payload;
mod price;
pub mod recipe;
pub mod record;
pub mod rewind;
mod rotation;
pub mod series;
mod stored;
mod tail;
pub mod transform;
pub mod winding;
