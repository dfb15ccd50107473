//! When a sensor looks.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    astro::epoch::Epoch,
    bounded::Positive,
    error::{Error, Result},
    trajectory::Trajectory,
};

/// With nothing set, the sensor looks at every epoch of the truth.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table such as { step_s = 60 }")]
pub struct Schedule {
    /// The time between looks, from the start of each window.
    step_s: Option<Positive>,
    /// Pairs of start and end. The default is the whole truth.
    windows: Option<Vec<Window>>,
    /// Splits each window into passes.
    passes: Option<Passes>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "(Epoch, Epoch)")]
struct Window(Epoch, Epoch);

impl TryFrom<(Epoch, Epoch)> for Window {
    type Error = &'static str;

    fn try_from((start, end): (Epoch, Epoch)) -> std::result::Result<Self, Self::Error> {
        if start <= end {
            Ok(Self(start, end))
        } else {
            Err("the window ends before it starts; swap the times")
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table such as { every_s = 86400, duration_s = 600 }")]
struct Passes {
    every_s: Positive,
    duration_s: Positive,
}

impl Schedule {
    /// The looks that fall within the truth, in order.
    pub fn epochs(&self, truth: &Trajectory) -> Result<Vec<Epoch>> {
        let span = truth.span();
        let whole = [Window(*span.start(), *span.end())];
        let mut epochs = Vec::new();
        for &Window(start, end) in self.windows.as_deref().unwrap_or(&whole) {
            let end = end.min(*span.end());
            let Some(Passes { every_s, duration_s }) = self.passes else {
                epochs.extend(self.looks(start, end, truth)?);
                continue;
            };
            let earliest = span.start().add_s(-duration_s.0.min(1e9));
            for start in grid(start, earliest, end, every_s.0)? {
                epochs.extend(self.looks(start, start.add_s(duration_s.0).min(end), truth)?);
                if epochs.len() > Epoch::MOST_STEPS {
                    return Err(Error::input(
                        "the passes have more than 20 million looks",
                        "use a longer `step_s`, or fewer or shorter passes",
                    ));
                }
            }
        }
        epochs.retain(|epoch| span.contains(epoch));
        epochs.sort_unstable();
        epochs.dedup();
        Ok(epochs)
    }

    fn looks(&self, start: Epoch, end: Epoch, truth: &Trajectory) -> Result<Vec<Epoch>> {
        if let Some(step_s) = self.step_s {
            return grid(start, *truth.span().start(), end, step_s.0);
        }
        let first = truth.rows().partition_point(|row| row.epoch < start);
        Ok(truth.rows()[first..]
            .iter()
            .map(|row| row.epoch)
            .take_while(|&epoch| epoch <= end)
            .collect())
    }
}

/// Whole steps from `start` up to `end`, but for those a step or more before `earliest`.
fn grid(start: Epoch, earliest: Epoch, end: Epoch, step_s: f64) -> Result<Vec<Epoch>> {
    let start = start.add_s((earliest.seconds_since(start) / step_s).floor().max(0.0) * step_s);
    if end < start {
        return Ok(Vec::new());
    }
    let mut epochs = start.steps_to(end, step_s)?;
    if start.add_s((epochs.len() - 1) as f64 * step_s) != end {
        epochs.pop();
    }
    Ok(epochs)
}
