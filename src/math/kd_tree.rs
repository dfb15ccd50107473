//! A k-d tree (Friedman, Bentley and Finkel, 1977), for the distances to a point's nearest
//! neighbours.

/// A leaf's distances are computed together, which the compiler vectorises.
const LEAF_POINTS: usize = 32;

enum Node<const D: usize> {
    /// The coordinates by axis, padded with points at infinity.
    Leaf(Box<[[f64; LEAF_POINTS]; D]>),
    /// The first half has no coordinate above `at` on this axis, and the second none below.
    Split { axis: usize, at: f64, halves: Box<[Self; 2]> },
}

/// Points in `D` dimensions.
pub struct KdTree<const D: usize>(Node<D>);

impl<const D: usize> KdTree<D> {
    pub fn new(points: &[[f64; D]]) -> Self {
        Self(Node::new(&mut points.to_vec()))
    }

    /// The `K` least squared distances from `point`, ascending. They are exactly those of a search
    /// of all points, and infinite where the tree has too few.
    pub fn nearest_squared<const K: usize>(&self, point: &[f64; D]) -> [f64; K] {
        let mut nearest = [f64::INFINITY; K];
        self.0.search(point, &mut [0.0; D], &mut nearest);
        nearest
    }
}

impl<const D: usize> Node<D> {
    fn new(points: &mut [[f64; D]]) -> Self {
        if points.len() <= LEAF_POINTS {
            let coordinate =
                |axis, index| points.get(index).map_or(f64::INFINITY, |p: &[f64; D]| p[axis]);
            let along = |axis| std::array::from_fn(|index| coordinate(axis, index));
            return Self::Leaf(Box::new(std::array::from_fn(along)));
        }
        let extents: [f64; D] = std::array::from_fn(|axis| {
            let coordinates = || points.iter().map(|point| point[axis]);
            coordinates().fold(f64::MIN, f64::max) - coordinates().fold(f64::MAX, f64::min)
        });
        let axis = (0..D).max_by(|&a, &b| extents[a].total_cmp(&extents[b])).unwrap_or(0);
        // Splitting at a whole number of leaves fills all of them but the last.
        let middle = points.len().div_ceil(LEAF_POINTS) / 2 * LEAF_POINTS;
        let at = points.select_nth_unstable_by(middle, |a, b| a[axis].total_cmp(&b[axis])).1[axis];
        let (below, above) = points.split_at_mut(middle);
        Self::Split { axis, at, halves: Box::new([Self::new(below), Self::new(above)]) }
    }

    /// `gaps` has the squared distance along each axis from `point` to this node's box.
    fn search<const K: usize>(
        &self,
        point: &[f64; D],
        gaps: &mut [f64; D],
        nearest: &mut [f64; K],
    ) {
        match self {
            Self::Leaf(axes) => {
                let mut squares = [0.0; LEAF_POINTS];
                for (coordinates, own) in axes.iter().zip(point) {
                    for (square, other) in squares.iter_mut().zip(coordinates) {
                        *square += (other - own) * (other - own);
                    }
                }
                for mut square in squares {
                    if square < nearest[K - 1] {
                        for kept in nearest.iter_mut() {
                            (*kept, square) = (kept.min(square), kept.max(square));
                        }
                    }
                }
            }
            Self::Split { axis, at, halves } => {
                let offset = point[*axis] - at;
                let near = usize::from(offset >= 0.0);
                halves[near].search(point, gaps, nearest);
                let gap = std::mem::replace(&mut gaps[*axis], offset * offset);
                // The sum is in a leaf's order, so rounding cannot lift it above a point's.
                if gaps.iter().sum::<f64>() < nearest[K - 1] {
                    halves[1 - near].search(point, gaps, nearest);
                }
                gaps[*axis] = gap;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{math::sample, testing::normals};

    #[test]
    fn the_distances_are_those_of_a_search_of_all_points() {
        // Rounding to whole numbers makes ties and repeated points.
        for (count, round) in [(3, false), (32, false), (33, true), (700, false), (700, true)] {
            let drawn = normals(count as u64, 3, count).points;
            let coordinate = |x: f64| if round { x.round() } else { x };
            let points: Vec<[f64; 3]> = sample::points(&drawn)
                .map(|point| std::array::from_fn(|axis| coordinate(point[axis])))
                .collect();
            let tree = KdTree::new(&points);
            for point in points.iter().chain(&[[9.0, -0.5, 0.0]]) {
                let square = |other: &[f64; 3]| (0..3).map(|i| (other[i] - point[i]).powi(2)).sum();
                let mut all: Vec<f64> = points.iter().map(square).collect();
                all.sort_by(f64::total_cmp);
                all.resize(5, f64::INFINITY);
                assert_eq!(tree.nearest_squared::<5>(point), all[..]);
            }
        }
    }
}
