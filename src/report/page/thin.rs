//! Fewer points that look the same. The extremes always stay.

use std::collections::HashSet;

use super::plot::Point;

/// One of the dots in each cell of the finest grid that leaves at most `most`.
pub fn dots(mut points: Vec<Point>, most: usize) -> Vec<Point> {
    let mut cell = 1.0;
    while points.len() > most {
        let mut taken = HashSet::new();
        points.retain(|point| taken.insert(point.map(|place| (place / cell) as i32)));
        cell *= 1.3;
    }
    points
}

/// The lowest and the highest of each stretch, in their order, with both ends.
pub fn line(points: &[Point], most: usize) -> Vec<Point> {
    if points.len() <= most {
        return points.to_vec();
    }
    let extremes = points.chunks(points.len().div_ceil(most.div_ceil(2))).flat_map(|stretch| {
        let order = |a: &usize, b: &usize| stretch[*a][1].total_cmp(&stretch[*b][1]);
        let [a, b] = [(0..stretch.len()).min_by(order), (0..stretch.len()).max_by(order)]
            .map(|index| index.unwrap_or(0));
        [stretch[a.min(b)], stretch[a.max(b)]]
    });
    [points[0]].into_iter().chain(extremes).chain([points[points.len() - 1]]).collect()
}

/// The stretches between the gaps that are long beside the usual step, and wide enough to see.
pub fn stretches<const N: usize>(
    points: &[[f64; N]],
    visible: f64,
) -> impl Iterator<Item = &[[f64; N]]> {
    let steps = points.windows(2).map(|pair| pair[1][0] - pair[0][0]);
    let longest =
        super::axis::sizes(steps).map_or(f64::INFINITY, |(median, _)| (8.0 * median).max(visible));
    points.chunk_by(move |a, b| b[0] - a[0] <= longest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outlier_among_a_million_stays() {
        let mut points = Vec::from_iter(
            (0..1_000_000).map(|index| [f64::from(index) * 1e-3, f64::from(index % 97)]),
        );
        points[654_321][1] = 500.0;
        for kept in [dots(points.clone(), 1000), line(&points, 998)] {
            assert!((300..=1000).contains(&kept.len()) && kept.contains(&points[654_321]));
        }
    }
}
