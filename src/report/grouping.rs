//! Ways to pick and group the rows that a report describes.

use std::collections::BTreeMap;

use crate::score::ensemble::Row;

/// The values of each key, in their order.
pub fn grouped<K: Ord, T>(pairs: impl IntoIterator<Item = (K, T)>) -> BTreeMap<K, Vec<T>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    pairs.into_iter().for_each(|(key, value)| groups.entry(key).or_default().push(value));
    groups
}

/// The rows of one metric.
pub fn named<'a>(rows: &'a [Row], metric: &'a str) -> impl Iterator<Item = &'a Row> + Clone {
    rows.iter().filter(move |row| row.metric == metric)
}
