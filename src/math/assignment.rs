//! The cheapest pairing of rows with columns, exactly, by shortest augmenting paths (Jonker and
//! Volgenant, 1987).

use nalgebra::DMatrix;

/// Pairs of row and column, as many as the shorter side has. The costs are finite.
pub fn cheapest(costs: &DMatrix<f64>) -> Vec<(usize, usize)> {
    let (rows, columns) = costs.shape();
    if rows > columns {
        return cheapest(&costs.transpose()).into_iter().map(|(a, b)| (b, a)).collect();
    }
    let (mut row_prices, mut column_prices) = (vec![0.0; rows], vec![0.0; columns]);
    let mut owners = vec![None::<usize>; columns];
    for start in 0..rows {
        // For each column: how far it is, and the column through which it is reached.
        let mut paths = vec![(f64::INFINITY, None); columns];
        let (mut open, mut closed) = (Vec::from_iter(0..columns), Vec::new());
        let (mut row, mut through, mut distance) = (start, None, 0.0);
        let free = loop {
            for &column in &open {
                let reduced = costs[(row, column)] - row_prices[row] - column_prices[column];
                if distance + reduced < paths[column].0 {
                    paths[column] = (distance + reduced, through);
                }
            }
            // Among equals a free column ends the search, and costs that are cut off have many.
            let rank = |place: usize| (paths[open[place]].0, owners[open[place]].is_some());
            let nearest = (1..open.len())
                .fold(0, |best, place| if rank(place) < rank(best) { place } else { best });
            let column = open.swap_remove(nearest);
            distance = paths[column].0;
            let Some(owner) = owners[column] else { break column };
            closed.push((owner, column));
            (row, through) = (owner, Some(column));
        };
        row_prices[start] += distance;
        for (owner, column) in closed {
            row_prices[owner] += distance - paths[column].0;
            column_prices[column] -= distance - paths[column].0;
        }
        let mut column = free;
        while let Some(before) = paths[column].1 {
            (owners[column], column) = (owners[before], before);
        }
        owners[column] = Some(start);
    }
    owners.into_iter().enumerate().filter_map(|(column, row)| Some((row?, column))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use std::collections::BTreeSet;

    fn by_enumeration(costs: &DMatrix<f64>) -> f64 {
        match costs.shape() {
            (0, _) => 0.0,
            (rows, columns) if rows > columns => by_enumeration(&costs.transpose()),
            (_, columns) => (0..columns)
                .map(|j| {
                    costs[(0, j)] + by_enumeration(&costs.clone().remove_row(0).remove_column(j))
                })
                .fold(f64::INFINITY, f64::min),
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn no_pairing_is_cheaper(
            entries in prop::collection::vec(-1.0..2.0f64, 36), rows in 0..=6usize, columns in 0..=6usize,
        ) {
            let costs = DMatrix::from_fn(rows, columns, |i, j| entries[6 * i + j].min(1.0));
            let pairs = cheapest(&costs);
            let (own_rows, own_columns): (BTreeSet<_>, BTreeSet<_>) = pairs.iter().copied().unzip();
            prop_assert_eq!([own_rows.len(), own_columns.len()], [rows.min(columns); 2]);
            let total: f64 = pairs.iter().map(|&pair| costs[pair]).sum();
            prop_assert!((total - by_enumeration(&costs)).abs() < 1e-12);
        }
    }
}
