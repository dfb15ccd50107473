//! What it costs to store a part of a record.

use bincode::Encode;

use super::format1;

/// What storing `item`, a part of [`format1`], must gain in the log likelihood of each of `size`
/// particles. A number takes about three bytes and gains half a nat by chance, so this is a little
/// stricter than Akaike (1974).
pub fn price_nats(item: &impl Encode, size: f64) -> f64 {
    format1::encode(item).len() as f64 * (0.5 / size).max(2e-6)
}
