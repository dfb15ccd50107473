//! The Kullback-Leibler divergence of two joint distributions, from distances to the k-th nearest
//! neighbour (Wang, Kulkarni and Verdú, 2009).

use rayon::prelude::*;

use super::{kd_tree::KdTree, sample, two_sample::Distance, weighted::Sample};

const DIMENSION: usize = 6;
const NEIGHBOURS: usize = 4;
const MOST_POINTS: usize = 20_000;

/// D(a ‖ b) in nats, over the first six coordinates, in which the points must be distinct and about
/// equally spread. `None` if there are too few.
pub fn kullback_leibler(a: &Sample, b: &Sample) -> Option<Distance> {
    let [mut a, mut b] = [a, b].map(|sample| sample.unweighted(MOST_POINTS));
    // The estimate's bias cancels only between samples of one size.
    let count = a.ncols().min(b.ncols());
    (count > 4 * NEIGHBOURS).then_some(())?;
    for points in [&mut a, &mut b] {
        let indices: Vec<_> = (0..count).map(|index| index * points.ncols() / count).collect();
        *points = sample::columns(points, indices.into_iter());
    }
    let [a, b] = [a, b].map(|points| -> Vec<[f64; DIMENSION]> {
        sample::points(&points).map(|point| std::array::from_fn(|axis| point[axis])).collect()
    });
    let (own, other) = (KdTree::new(&a), KdTree::new(&b));
    let log_ratio = |point: &[f64; DIMENSION]| {
        // Passing over the nearest leaves out the point itself, and its twin if `b` has one.
        let [own, other] = [&own, &other].map(|tree| {
            let squares = tree.nearest_squared::<{ NEIGHBOURS + 1 }>(point);
            squares[NEIGHBOURS - usize::from(squares[0] > 0.0)].max(1e-300).ln()
        });
        0.5 * DIMENSION as f64 * (other - own)
    };
    let ratios: Vec<_> = a.par_iter().map(log_ratio).collect();
    let count = count as f64;
    Some(Distance {
        value: ratios.iter().sum::<f64>() / count + (count / (count - 1.0)).ln(),
        // Between equal distributions the estimate's deviation is about 1.1 / √count.
        noise_floor: 1.6449 * 1.1 / count.sqrt(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::normals;

    #[test]
    fn a_shifted_normal_has_the_divergence_of_theory_with_or_without_weights() {
        let (a, mut b) = (normals(0, 6, 20_000), normals(1, 6, 20_000));
        b.points.row_mut(3).add_scalar_mut(1.0);
        // The estimate converges from below.
        assert!((0.38..0.53).contains(&kullback_leibler(&a, &b).unwrap().value));
        // Importance weights that undo the shift, cut where they would leave too few points.
        let mut b = normals(2, 6, 100_000);
        b.points.row_mut(3).add_scalar_mut(0.5);
        b.weights = b.row(3).map(|x| (-0.5 * x.max(-3.0)).exp()).collect();
        sample::normalise(&mut b.weights);
        let found = kullback_leibler(&a, &b).unwrap();
        assert!(found.value.abs() < 2.0 * found.noise_floor, "{found:?}");
    }

    #[test]
    fn the_noise_floor_is_passed_one_time_in_twenty() {
        let outcomes = (0..400).filter_map(|seed| {
            kullback_leibler(&normals(seed, 6, 500), &normals(seed + 400, 6, 800))
        });
        let passed = outcomes.filter(|outcome| outcome.value > outcome.noise_floor).count();
        assert!((7..=35).contains(&passed), "{passed}");
    }
}
