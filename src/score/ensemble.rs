//! The metrics of many runs, as their mean and spread.

use std::collections::BTreeMap;

use super::{
    ATTITUDE_ERROR, ATTITUDE_NEES, Metric, NEES, POSITION_ERROR, RATE_ERROR, VELOCITY_ERROR,
};
use crate::astro::epoch::Epoch;

/// Before the name of a metric of each run's last epoch, wherever that is.
pub const FINAL: &str = "final_";
const HAVE_FINALS: [&str; 6] =
    [POSITION_ERROR, VELOCITY_ERROR, NEES, ATTITUDE_ERROR, RATE_ERROR, ATTITUDE_NEES];

/// A row of any table of metrics. A text that it lacks is empty.
#[derive(Clone)]
pub struct Row {
    pub object: String,
    pub epoch: Option<Epoch>,
    pub metric: String,
    pub quantity: String,
    /// Of several runs, the mean.
    pub value: f64,
    pub noise_floor: Option<f64>,
    pub spread: Option<Spread>,
}

#[derive(Clone, Copy)]
pub struct Spread {
    pub runs: usize,
    /// Of the sample, so one run has none.
    pub deviation: Option<f64>,
    pub rms: f64,
    /// At [`QUANTILES`].
    pub quantiles: [f64; 5],
}

/// With the names of their columns.
pub const QUANTILES: [(&str, f64); 5] =
    [("min", 0.0), ("p05", 0.05), ("median", 0.5), ("p95", 0.95), ("max", 1.0)];

impl From<Metric> for Row {
    fn from(Metric { object, epoch, name, quantity, value, noise_floor }: Metric) -> Self {
        let (metric, quantity) = (name.into(), quantity.unwrap_or_default());
        Self { object, epoch: Some(epoch), metric, quantity, value, noise_floor, spread: None }
    }
}

#[derive(Default)]
struct Values {
    values: Vec<f64>,
    noise_floors: Vec<f64>,
}

impl Values {
    fn push(&mut self, row: &Row) {
        self.values.push(row.value);
        self.noise_floors.extend(row.noise_floor);
    }
}

type Key = (String, Option<Epoch>, String, String);

#[derive(Default)]
pub struct Ensemble {
    by_epoch: BTreeMap<Key, Values>,
    /// By object and metric, with the latest of the runs' last epochs.
    finals: BTreeMap<(String, String), (Option<Epoch>, Values)>,
}

impl Ensemble {
    pub fn add_run(&mut self, rows: Vec<Row>) {
        let mut lasts = BTreeMap::new();
        for row in rows.iter().filter(|row| HAVE_FINALS.contains(&row.metric.as_str())) {
            let last = lasts.entry((&row.object, &row.metric)).or_insert(row);
            *last = std::cmp::max_by_key(*last, row, |one| one.epoch);
        }
        for row in lasts.into_values() {
            let (epoch, values) = self
                .finals
                .entry((row.object.clone(), format!("{FINAL}{}", row.metric)))
                .or_default();
            *epoch = row.epoch.max(*epoch);
            values.push(row);
        }
        for row in rows {
            let key = (row.object.clone(), row.epoch, row.metric.clone(), row.quantity.clone());
            self.by_epoch.entry(key).or_default().push(&row);
        }
    }

    /// A row for each object, epoch, metric and quantity, over the runs that have it.
    pub fn summary(mut self) -> Vec<Row> {
        let finals = self.finals.into_iter();
        self.by_epoch.extend(finals.map(|((object, metric), (epoch, values))| {
            ((object, epoch, metric, String::new()), values)
        }));
        let row = |((object, epoch, metric, quantity), Values { mut values, noise_floors }): (
            Key,
            Values,
        )| {
            values.sort_by(f64::total_cmp);
            let (value, runs) = (mean(values.iter().copied()), values.len());
            let squares: f64 = values.iter().map(|one| (one - value).powi(2)).sum();
            let spread = Spread {
                runs,
                deviation: (runs > 1).then(|| (squares / (runs - 1) as f64).sqrt()),
                rms: mean(values.iter().map(|one| one * one)).sqrt(),
                quantiles: QUANTILES
                    .map(|(_, probability)| crate::math::quantile(&values, probability)),
            };
            let noise_floor = (!noise_floors.is_empty()).then(|| mean(noise_floors.into_iter()));
            Row { object, epoch, metric, quantity, value, noise_floor, spread: Some(spread) }
        };
        self.by_epoch.into_iter().map(row).collect()
    }
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}
