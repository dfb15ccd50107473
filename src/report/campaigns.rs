//! What became of a simulation's looks, in words.

use crate::{
    sensor::simulate::{Campaign, Loss},
    words::count,
};

pub fn campaigns(campaigns: &[Campaign]) -> String {
    let causes = [
        (Loss::TooLow, "below the elevation mask or behind the Earth"),
        (Loss::Daylight, "to daylight"),
        (Loss::Eclipse, "to eclipse"),
        (Loss::TooFaint, "that were too faint"),
        (Loss::Blinded, "to the Sun in the cameras"),
        (Loss::OutOfView, "out of view or range"),
        (Loss::Missed, "as missed detections"),
    ];
    let lost = Vec::from_iter(causes.into_iter().filter_map(|(loss, words)| {
        let total: usize = campaigns.iter().filter_map(|one| one.losses.get(&loss)).sum();
        (total > 0).then(|| format!("{total} {words}"))
    }));
    let looks = count(campaigns.iter().map(|one| one.looks).sum(), "scheduled look");
    format!("of {looks}, lost {}", if lost.is_empty() { "none".into() } else { lost.join(", ") })
}
