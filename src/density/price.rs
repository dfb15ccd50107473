//! What it costs to store a part of a record.

use bincode::{Encode, config};

pub fn stored_bytes(item: &impl Encode) -> usize {
    bincode::encode_to_vec(item, config::standard()).map_or(0, |bytes| bytes.len())
}

/// What storing `item` must gain in the log likelihood of each of `size` particles. A number takes
/// about three bytes and gains half a nat by chance, so this is a little stricter than Akaike (1974).
pub fn price_nats(item: &impl Encode, size: f64) -> f64 {
    stored_bytes(item) as f64 * (0.5 / size).max(2e-6)
}
