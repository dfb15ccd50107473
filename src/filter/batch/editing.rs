//! What a batch fit makes of large residuals.

use super::design::{Design, Part};
use crate::math::chi_square_quantile;

#[derive(Clone)]
pub struct Editor {
    /// By channel, in sigmas.
    limits: Vec<f64>,
    /// Whether a residual beyond its limit is left out, or only weighted down as Huber (1964) does.
    edits: bool,
    /// The first rows of the parts that are left out whatever their residuals.
    barred: Vec<usize>,
}

/// How many times as large as expected the typical residual is.
fn scale(mut ratios: Vec<f64>) -> f64 {
    let middle = ratios.len() / 2;
    ratios.select_nth_unstable_by(middle, f64::total_cmp).1.max(1.0)
}

impl Editor {
    /// The limits widen with each channel's median, so that a poor guess or sigma loses no data.
    pub fn of(design: &Design, gate_sigma: f64, edits: bool) -> Self {
        /// The median length of one, two or three standard normals.
        const MEDIANS: [f64; 3] = [0.6745, 1.1774, 1.5382];
        const ENOUGH_FOR_A_MEDIAN: usize = 8;
        let mut ratios: Vec<Vec<f64>> = Vec::new();
        for part in &design.parts {
            ratios.resize(ratios.len().max(part.channel + 1), Vec::new());
            ratios[part.channel].push(part.distance / MEDIANS[part.rows.len() - 1]);
        }
        let (pooled, sigmas) =
            (scale(ratios.concat()), if edits { gate_sigma } else { 0.5 * gate_sigma });
        let limit = |own: Vec<f64>| {
            sigmas * if own.len() < ENOUGH_FOR_A_MEDIAN { pooled } else { scale(own) }
        };
        Self { limits: ratios.into_iter().map(limit).collect(), edits, barred: Vec::new() }
    }

    /// Among few observations, a fit can bend to an outlier and away from the rest. So this leaves
    /// out one at a time, whichever lowers the `least_cost` most (Baarda, 1968). `None` if that is
    /// no better.
    pub fn by_snooping(
        &self,
        design: &Design,
        gate_sigma: f64,
        least_cost: impl Fn(&Self) -> f64,
    ) -> Option<Self> {
        const FEW_PARTS: usize = 60;
        (design.parts.len() <= FEW_PARTS).then_some(())?;
        let price = gate_sigma * gate_sigma;
        let rejected = design.parts.iter().filter(|part| !self.admits(part)).count();
        let to_beat = least_cost(self) + price * rejected as f64;
        let mut editor = Self {
            limits: vec![f64::INFINITY; self.limits.len()],
            edits: true,
            barred: Vec::new(),
        };
        let mut cost = least_cost(&editor);
        while 3 * editor.barred.len() < design.parts.len() && cost > price {
            let without = |part: &Part| {
                let trial = Self {
                    barred: [&editor.barred[..], &[part.rows.start]].concat(),
                    ..editor.clone()
                };
                (least_cost(&trial), trial)
            };
            let best = design.parts.iter().map(without).min_by(|a, b| a.0.total_cmp(&b.0))?;
            if best.0 > cost - price {
                break;
            }
            (cost, editor) = best;
        }
        // If the rest do not agree either, the fault is not in a few observations.
        let rows: usize = design
            .parts
            .iter()
            .filter(|part| editor.admits(part))
            .map(|part| part.rows.len())
            .sum();
        let is_sound = cost < chi_square_quantile(rows as f64, 3.0);
        (is_sound && cost + price * (editor.barred.len() as f64) < to_beat - 1.0).then_some(editor)
    }

    pub fn admits(&self, part: &Part) -> bool {
        part.distance <= self.limits[part.channel] && !self.barred.contains(&part.rows.start)
    }

    /// What its equations are multiplied by.
    pub fn weight(&self, part: &Part) -> f64 {
        match self.admits(part) {
            true => 1.0,
            false if self.edits => 0.0,
            false => (self.limits[part.channel] / part.distance).sqrt(),
        }
    }

    pub fn cost(&self, design: &Design) -> f64 {
        let cost = |part: &Part| match (self.admits(part), self.limits[part.channel]) {
            (true, _) => part.distance.powi(2),
            (false, f64::INFINITY) => 0.0,
            (false, limit) if self.edits => limit * limit,
            (false, limit) => limit * (2.0 * part.distance - limit),
        };
        design.parts.iter().map(cost).sum()
    }
}
