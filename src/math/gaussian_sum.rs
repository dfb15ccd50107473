//! Splitting and merging weighted Gaussians. Both keep the mean and the covariance.

use nalgebra::{DMatrix, DVector};

use super::{gaussian::Gaussian, sample, square_root::triangularise};

/// Between the pieces of a split, in their own sigmas. Their sum then ripples by 3e-4.
const SPACING: f64 = 1.5;
/// The pieces reach this many of the original's sigmas each way.
const REACH: f64 = 4.2;

/// How many pieces it takes to make each `narrowing` times as wide as the whole. It is odd.
pub fn pieces_for(narrowing: f64) -> usize {
    let each_side = REACH * (1.0 - narrowing * narrowing).sqrt() / (SPACING * narrowing);
    2 * each_side.clamp(1.0, 1e6).round() as usize + 1
}

/// An odd `count` of evenly spaced pieces, along a unit `direction` of the whitened coordinates.
pub fn split(whole: &Gaussian, direction: &DVector<f64>, count: usize) -> Vec<(f64, Gaussian)> {
    let each_side = (count / 2) as f64;
    // Few pieces reach less far; for three, this is the Gauss-Hermite rule.
    let step = (REACH / each_side).min(3f64.sqrt());
    let places = Vec::from_iter((0..count).map(|index| step * (index as f64 - each_side)));
    let mut weights = Vec::from_iter(places.iter().map(|place| (-0.5 * place * place).exp()));
    sample::normalise(&mut weights);
    let variance: f64 =
        places.iter().zip(&weights).map(|(place, weight)| weight * place * place).sum();
    let narrowing = step / (step * step + SPACING * SPACING * variance).sqrt();
    let axis = &whole.root * direction;
    let root = whole.scaled_along(direction, narrowing).root;
    let scale = ((1.0 - narrowing * narrowing) / variance).sqrt();
    let piece =
        |place: &f64| Gaussian { mean: &whole.mean + &axis * (place * scale), root: root.clone() };
    weights.into_iter().zip(places.iter().map(piece)).collect()
}

/// The one Gaussian with their moments. The weights may have any sum.
pub fn merge(parts: &[(f64, Gaussian)]) -> Gaussian {
    let mut weights = Vec::from_iter(parts.iter().map(|part| part.0));
    sample::normalise(&mut weights);
    let means =
        DMatrix::from_columns(&Vec::from_iter(parts.iter().map(|part| part.1.mean.column(0))));
    moments(&means, parts.iter().map(|part| &part.1.root), &weights)
}

/// The same for columns of `means`, whose `roots` may be absent, and weights that sum to one.
pub fn moments<'a>(
    means: &DMatrix<f64>,
    roots: impl Iterator<Item = &'a DMatrix<f64>>,
    weights: &[f64],
) -> Gaussian {
    let spread = sample::fit_gaussian(means, weights);
    let own: Vec<_> = roots.zip(weights).map(|(root, weight)| root * weight.sqrt()).collect();
    let blocks: Vec<_> = own.iter().chain([&spread.root]).collect();
    Gaussian { root: triangularise(&blocks), mean: spread.mean }
}

/// Groups of indices: the heaviest that is left, then all within `distance` of it by both
/// covariances (after Salmond, 1990).
pub fn clusters(parts: &[(f64, &Gaussian)], distance: f64) -> Vec<Vec<usize>> {
    let mut left = Vec::from_iter(0..parts.len());
    left.sort_by(|&a, &b| parts[a].0.total_cmp(&parts[b].0));
    let mut clusters = Vec::new();
    while let Some(leader) = left.pop() {
        let centre = parts[leader].1;
        let reach = Vec::from_iter(centre.root.row_iter().map(|row| distance * row.norm()));
        let is_near = |&mut index: &mut usize| {
            let other = parts[index].1;
            // Most pairs differ too much in one coordinate alone, which is quicker to see.
            other
                .mean
                .iter()
                .zip(&centre.mean)
                .zip(&reach)
                .all(|((a, b), reach)| (a - b).abs() <= *reach)
                && centre.distance_squared(&other.mean) <= distance * distance
                && other.distance_squared(&centre.mean) <= distance * distance
        };
        clusters.push([leader].into_iter().chain(left.extract_if(.., is_near)).collect());
    }
    clusters
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{dmatrix, dvector};

    #[test]
    fn a_merge_weighs_the_covariances_too() {
        // LeGrand's (2015) algorithm 3 is printed without those weights, and would give 4.53125.
        let part = |mean: f64, variance: f64| Gaussian {
            mean: dvector![mean],
            root: dmatrix![variance.sqrt()],
        };
        let merged = merge(&[(0.6, part(0.0, 1.0)), (0.2, part(1.0, 2.0))]);
        assert!(
            (merged.mean[0] - 0.25).abs() < 1e-15
                && (merged.covariance()[0] - 1.4375).abs() < 1e-15
        );
    }

    #[test]
    fn a_split_keeps_the_moments_and_the_density() {
        let whole = Gaussian { mean: dvector![1.0, -2.0], root: dmatrix![2.0, 0.0; 0.5, 0.3] };
        let density = |one: &Gaussian, at: &DVector<f64>| {
            (-0.5 * one.distance_squared(at)).exp() / one.volume()
        };
        for (count, tolerance) in [(3, 0.06), (9, 0.01), (pieces_for(0.1), 0.01)] {
            let pieces = split(&whole, &dvector![0.6, 0.8], count);
            let merged = merge(&pieces);
            assert!((&merged.mean - &whole.mean).amax() < 1e-12);
            assert!((merged.covariance() - whole.covariance()).amax() < 1e-12);
            for sigmas in [0.0, 0.3, 1.0, 2.0] {
                let at = &whole.mean + &whole.root * dvector![0.6, 0.8] * sigmas;
                let sum: f64 =
                    pieces.iter().map(|(weight, piece)| weight * density(piece, &at)).sum();
                assert!((sum / density(&whole, &at) - 1.0).abs() < tolerance, "{count} {sigmas}");
            }
            let parts = Vec::from_iter(pieces.iter().map(|(weight, piece)| (*weight, piece)));
            assert_eq!(clusters(&parts, 1.0).len(), count);
            assert_eq!(clusters(&parts, 100.0).len(), 1);
        }
        let narrowed =
            split(&whole, &dvector![0.6, 0.8], pieces_for(0.1))[0].1.volume() / whole.volume();
        assert!((narrowed - 0.1).abs() < 0.005);
    }
}
