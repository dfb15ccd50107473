//! An axis: its scale, and where its ticks go.

#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    Linear,
    Log,
    /// Linear within this size, and logarithmic beyond it on both sides.
    Signed(f64),
    /// Linear, but for its `gaps`.
    Time,
}

#[derive(Clone)]
pub struct Axis {
    pub label: String,
    pub scale: Scale,
    /// As magnitudes are.
    pub is_reversed: bool,
    /// If there are any, the values 0, 1 and on stand for them.
    pub names: Vec<String>,
    /// The ends of each stretch of time that is squeezed, and the length that is left of it.
    pub gaps: Vec<([f64; 2], f64)>,
}

/// The median and the largest size of those `values` that are not zero.
pub fn sizes(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let mut sizes =
        Vec::from_iter(values.map(f64::abs).filter(|&size| size > 0.0 && size.is_finite()));
    sizes.sort_unstable_by(f64::total_cmp);
    Some((*sizes.get(sizes.len() / 2)?, *sizes.last()?))
}

impl Axis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            scale: Scale::Linear,
            is_reversed: false,
            names: Vec::new(),
            gaps: Vec::new(),
        }
    }

    pub fn log(label: impl Into<String>) -> Self {
        Self { scale: Scale::Log, ..Self::linear(label) }
    }

    pub fn of_names(names: Vec<String>) -> Self {
        Self { names, is_reversed: true, ..Self::linear("") }
    }

    /// Linear, unless a few of the `values` would then flatten the rest, as a filter's first errors
    /// do.
    pub fn fitting(label: impl Into<String>, values: impl Iterator<Item = f64> + Clone) -> Self {
        let scale = match sizes(values.clone()) {
            Some((median, largest)) if largest > 20.0 * median => {
                match values.clone().all(|value| value > 0.0) {
                    true => Scale::Log,
                    false => Scale::Signed(10f64.powf(median.log10().round())),
                }
            }
            _ => Scale::Linear,
        };
        Self { scale, ..Self::linear(label) }
    }

    /// With the long silences among these `times` squeezed, if they would take much of the room.
    pub fn without_silences(&self, times: impl Iterator<Item = f64>) -> Self {
        const MOST_GAPS: usize = 5;
        let mut times = Vec::from_iter(times.filter(|_| self.scale == Scale::Time));
        times.sort_unstable_by(f64::total_cmp);
        let (steps, length) =
            (times.windows(2).map(|pair| [pair[0], pair[1]]), |gap: &[f64; 2]| gap[1] - gap[0]);
        let (span, usual) = (
            steps.clone().map(|step| length(&step)).sum::<f64>(),
            sizes(steps.clone().map(|step| length(&step))),
        );
        let least = usual.map_or(f64::INFINITY, |(median, _)| (8.0 * median).max(0.05 * span));
        let gaps = Vec::from_iter(steps.filter(|step| length(step) > least));
        let kept = span - gaps.iter().map(length).sum::<f64>();
        let gaps = gaps
            .iter()
            .filter(|_| gaps.len() <= MOST_GAPS && kept < 0.6 * span)
            .map(|gap| (*gap, 0.04 * kept));
        Self { gaps: gaps.collect(), ..self.clone() }
    }

    /// What a reader must be told of its scale.
    pub fn caveat(&self) -> Option<String> {
        match self.scale {
            Scale::Signed(knee) => Some(format!("logarithmic beyond ±{}", number(knee, knee))),
            _ => (!self.gaps.is_empty()).then(|| "grey strips skip time".into()),
        }
    }

    /// In a space where equal steps look equal. Not finite if the scale has no place for it.
    pub fn place(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Linear => value,
            Scale::Time => {
                let removed = |&([start, end], left): &([f64; 2], f64)| {
                    (value.clamp(start, end) - start) * (1.0 - left / (end - start))
                };
                value - self.gaps.iter().map(removed).sum::<f64>()
            }
            Scale::Log => value.log10(),
            Scale::Signed(knee) => (value / knee).asinh(),
        }
    }

    /// The places of its ends, with a margin about those of the data.
    pub fn ends(&self, low: f64, high: f64) -> [f64; 2] {
        let margin = match self.scale {
            _ if !self.names.is_empty() => return [-0.7, self.names.len() as f64 - 0.3],
            Scale::Log if high - low < 1e-9 => 0.2,
            // Closer than this, numbers differ only by their rounding.
            _ if high - low <= 1e-11 * high.abs() => {
                if high == 0.0 {
                    1.0
                } else {
                    0.05 * high.abs()
                }
            }
            _ => 0.04 * (high - low),
        };
        [low - margin, high + margin]
    }

    /// At most `most` places between the `ends`, each with its text.
    pub fn ticks(&self, ends: [f64; 2], most: usize) -> Vec<(f64, String)> {
        let within = |values: Vec<f64>| {
            Vec::from_iter(
                values
                    .into_iter()
                    .filter(|&value| (ends[0]..=ends[1]).contains(&self.place(value))),
            )
        };
        let powers =
            |first: i32, step: usize| (first..40).step_by(step).map(|power| 10f64.powi(power));
        let fewest = |choices: &mut dyn Iterator<Item = Vec<f64>>| {
            choices.map(within).find(|values| values.len() <= most).unwrap_or_default()
        };
        let values = match self.scale {
            _ if !self.names.is_empty() => {
                return (0..).map(f64::from).zip(self.names.iter().cloned()).collect();
            }
            Scale::Time if !self.gaps.is_empty() => return self.ticks_between_gaps(ends, most),
            Scale::Linear | Scale::Time => return even_ticks(ends, most),
            Scale::Log if ends[1] - ends[0] < 0.8 => {
                let ticks = even_ticks(ends.map(|place| 10f64.powf(place)), most).into_iter();
                return spaced(ticks.map(|(value, text)| (self.place(value), text)), ends, most);
            }
            Scale::Log => {
                let finer = [&[1.0, 2.0, 5.0][..], &[1.0, 3.0]].map(|leads| {
                    powers(-30, 1)
                        .flat_map(|power| leads.iter().map(move |lead| lead * power))
                        .collect()
                });
                fewest(
                    &mut finer.into_iter().chain((1..40).map(|step| powers(-30, step).collect())),
                )
            }
            Scale::Signed(knee) => fewest(&mut (1..40).map(|step| {
                let first = knee.log10().round() as i32 + step as i32 / 2;
                powers(first.max(-300), step)
                    .flat_map(|power| [-power, power])
                    .filter(|&value| {
                        1.7 * most as f64 * self.place(value).abs() > ends[1] - ends[0]
                    })
                    .chain([0.0])
                    .collect()
            })),
        };
        values.into_iter().map(|value| (self.place(value), number(value, value.abs()))).collect()
    }

    fn ticks_between_gaps(&self, ends: [f64; 2], most: usize) -> Vec<(f64, String)> {
        let last_gap_end = self.gaps[self.gaps.len() - 1].0[1];
        let last = last_gap_end + ends[1] - self.place(last_gap_end);
        let limits = Vec::from_iter(
            [ends[0]].into_iter().chain(self.gaps.iter().flat_map(|gap| gap.0)).chain([last]),
        );
        let ticks =
            limits.chunks(2).filter(|stretch| stretch[1] > stretch[0]).flat_map(|stretch| {
                let share = most as f64 * (stretch[1] - stretch[0]) / (ends[1] - ends[0]);
                even_ticks([stretch[0], stretch[1]], (share as usize).max(3))
            });
        spaced(ticks.map(|(value, text)| (self.place(value), text)), ends, most)
    }
}

/// Leaves out each tick that is nearer to the last than `most` even ones would be.
fn spaced(
    ticks: impl Iterator<Item = (f64, String)>,
    ends: [f64; 2],
    most: usize,
) -> Vec<(f64, String)> {
    let mut ticks = Vec::from_iter(ticks);
    ticks.dedup_by(|next, last| next.0 - last.0 < (ends[1] - ends[0]) / most as f64);
    ticks
}

fn even_ticks([low, high]: [f64; 2], most: usize) -> Vec<(f64, String)> {
    let least = (high - low) / most as f64;
    let power = 10f64.powf(least.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .into_iter()
        .map(|lead| lead * power)
        .find(|&step| step >= least)
        .unwrap_or(10.0 * power);
    let values = (0..=most)
        .map(|index| ((low / step).ceil() + index as f64) * step)
        .take_while(|&value| value <= high);
    values.map(|value| (value, number(value, step))).collect()
}

/// With the digits that tell it from one that is a `step` away.
fn number(value: f64, step: f64) -> String {
    let order = |size: f64| (size.abs().log10() + 1e-9).floor();
    let text = match value.abs() {
        size if size <= 1e-6 * step => "0".into(),
        size if size >= 1e7 || size < 1e-3 && step < 1e-4 => {
            format!("{value:.*e}", (order(value) - order(step)).max(0.0) as usize)
        }
        _ => format!("{value:.*}", (-order(step)).max(0.0) as usize),
    };
    text.replace('-', "−")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn every_tick_says_where_it_is(power in -12.0..12.0f64, width in -9.0..3.0f64, sign in -1..2, kind in 0..3) {
            let (size, span) = (10f64.powf(power), 10f64.powf(power + width));
            let (scale, low, high) = match kind {
                0 => (Scale::Linear, f64::from(sign) * size, f64::from(sign) * size + span),
                1 => (Scale::Log, size, size + span),
                _ => (Scale::Signed(10f64.powf(power.floor())), -30.0 * size, 30.0 * size + 1e3 * span),
            };
            let axis = Axis { scale, ..Axis::linear("") };
            let ends = axis.ends(axis.place(low), axis.place(high));
            let ticks = axis.ticks(ends, 7);
            prop_assert!((1..=8).contains(&ticks.len()));
            for (place, text) in ticks {
                let stated = axis.place(text.replace('−', "-").parse().unwrap());
                prop_assert!((stated - place).abs() < 1e-3 * (ends[1] - ends[0]), "{text} at {place}");
            }
        }
    }
}
