//! Gaussian mixtures, grown one cut at a time and settled by expectation maximisation.
//!
//! A random start often settles badly. The best of a cut along each direction does not.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::{
    random::{Stream, pick},
    sample,
    two_sample::Empirical,
    weighted::Sample,
};

/// A component of fewer points would describe them, and not their distribution.
const FEWEST_POINTS: f64 = 12.0;

#[derive(Clone)]
struct Component {
    mean: DVector<f64>,
    /// The inverse of the covariance's lower factor.
    whitening: DMatrix<f64>,
    /// Of the weighted density at the mean, but for a constant.
    log_peak: f64,
}

impl Component {
    /// Of the points, with `shares` of their weights.
    fn fit(sample: &Sample, shares: &[f64]) -> Option<Self> {
        let mut weights: Vec<_> = sample.weights.iter().zip(shares).map(|(w, s)| w * s).collect();
        let total: f64 = weights.iter().sum();
        (sample::effective_size(&weights) >= FEWEST_POINTS).then_some(())?;
        sample::normalise(&mut weights);
        let (mean, covariance) = sample::covariance(sample.points.clone(), &weights);
        let size = sample.dimension();
        // The points are white as a whole, so this only keeps a flat component invertible.
        let ridge = DMatrix::identity(size, size) * 1e-12;
        let root = (covariance + ridge).cholesky()?.unpack();
        let whitening = root.solve_lower_triangular(&DMatrix::identity(size, size))?;
        Some(Self { mean, log_peak: (total * whitening.diagonal().product()).ln(), whitening })
    }

    fn log_densities(&self, points: &DMatrix<f64>) -> Vec<f64> {
        let (white, centre) = (&self.whitening * points, &self.whitening * &self.mean);
        let squared = |point: &[f64]| -> f64 {
            point.iter().zip(centre.as_slice()).map(|(x, centre)| (x - centre).powi(2)).sum()
        };
        sample::points(&white).map(|point| self.log_peak - 0.5 * squared(point)).collect()
    }
}

#[derive(Clone)]
pub struct Mixture {
    components: Vec<Component>,
    /// For each point of the sample that it was fitted to.
    log_likelihood: f64,
    /// The weight that is in doubt between components.
    pub overlap: f64,
}

impl Mixture {
    /// One component. `sample` is white, here and in every other method.
    pub fn single(sample: &Sample) -> Option<Self> {
        Self::settle(sample, vec![vec![1.0; sample.count()]], 1)
    }

    /// Each component's share of each point, and the logarithm of each point's density.
    fn shares(components: &[Component], points: &DMatrix<f64>) -> (Vec<Vec<f64>>, Vec<f64>) {
        let mut shares: Vec<_> = components.iter().map(|part| part.log_densities(points)).collect();
        let normalise = |point: usize| {
            let peak = shares.iter().fold(f64::MIN, |peak, shares| shares[point].max(peak));
            shares.iter_mut().for_each(|shares| shares[point] = (shares[point] - peak).exp());
            let total: f64 = shares.iter().map(|shares| shares[point]).sum();
            shares.iter_mut().for_each(|shares| shares[point] /= total);
            peak + total.ln()
        };
        let log_densities = (0..points.ncols()).map(normalise).collect();
        (shares, log_densities)
    }

    fn settle(sample: &Sample, mut shares: Vec<Vec<f64>>, iterations: usize) -> Option<Self> {
        let (mut components, mut log_likelihood) = (Vec::new(), f64::MIN);
        let tolerance = 0.3 / sample.count() as f64;
        for _ in 0..iterations {
            let fitted = shares.iter().map(|shares| Component::fit(sample, shares));
            components = fitted.collect::<Option<_>>()?;
            let (log_densities, before);
            (shares, log_densities) = Self::shares(&components, &sample.points);
            let now = log_densities.iter().zip(&sample.weights).map(|(d, w)| d * w).sum();
            (before, log_likelihood) = (log_likelihood, now);
            if now < before + tolerance {
                break;
            }
        }
        let doubt = |point: usize| 1.0 - shares.iter().fold(0.0, |most, s| s[point].max(most));
        let overlap = sample.weights.iter().enumerate().map(|(point, w)| w * doubt(point)).sum();
        Some(Self { components, log_likelihood, overlap })
    }

    /// With one more component, if that explains more than chance would. `directions` gives, as
    /// rows, the projections along which a component's points may be cut.
    pub fn grown(
        &self,
        sample: &Sample,
        directions: impl Fn(&Sample) -> DMatrix<f64>,
    ) -> Option<Self> {
        let mut shares = Self::shares(&self.components, &sample.points).0;
        let halves_of = |(index, shares): (usize, &Vec<f64>)| {
            let members: Vec<_> = (0..sample.count()).filter(|&i| shares[i] > 0.5).collect();
            let weight: f64 = members.iter().map(|&member| sample.weights[member]).sum();
            let members = (members.len() > 1).then(|| sample.select(&members))?;
            let halves = Self::best_cut(&members, &directions(&members))?;
            let gain = weight * (halves.log_likelihood - Self::single(&members)?.log_likelihood);
            Some((gain, index, halves))
        };
        let cuts = shares.iter().enumerate().filter_map(halves_of);
        let (_, index, halves) = cuts.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let whole = shares.remove(index);
        for half in Self::shares(&halves.components, &sample.points).0 {
            shares.push(half.iter().zip(&whole).map(|(half, whole)| half * whole).collect());
        }
        let grown = Self::settle(sample, shares, 40)?;
        // Chance gains about half a nat for each new number, and more since the cut was chosen.
        let numbers = (sample.dimension() + 1) * (sample.dimension() + 2) / 2;
        let least_gain = (1.5 * numbers as f64 + 5.0) / sample.effective_size();
        (grown.log_likelihood > self.log_likelihood + least_gain).then_some(grown)
    }

    fn best_cut(sample: &Sample, projections: &DMatrix<f64>) -> Option<Self> {
        let along = |row: usize| {
            let values = projections.row(row);
            let cut = Empirical::new(values.iter().copied(), &sample.weights).best_cut()?;
            let side = |above| values.iter().map(|&x| f64::from((x > cut) == above)).collect();
            Self::settle(sample, vec![side(false), side(true)], 2)
        };
        let cuts: Vec<_> = (0..projections.nrows()).into_par_iter().filter_map(along).collect();
        cuts.into_iter().max_by(|a, b| a.log_likelihood.total_cmp(&b.log_likelihood))
    }

    /// A component for each point, drawn by its share. Unlike the likeliest component, this leaves
    /// no cut edges where components overlap.
    pub fn assign(&self, points: &DMatrix<f64>, stream: &Stream) -> Vec<usize> {
        let (shares, mut generator) =
            (Self::shares(&self.components, points).0, stream.generator());
        let draw = |point| pick(shares.iter().map(|shares| shares[point]), 1.0, &mut generator);
        (0..points.ncols()).map(draw).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::normals;

    #[test]
    fn growth_finds_each_mode_and_stops() {
        let mut sample = normals(0, 3, 10_000);
        let mode_of = |index: usize| [0, 0, 0, 0, 0, 0, 1, 1, 1, 2][index % 10];
        for (index, mut point) in sample.points.column_iter_mut().enumerate() {
            point *= [0.1, 0.01, 0.2][mode_of(index)];
            point[mode_of(index)] += 2.0;
        }
        let grow = |mixture: &Mixture| mixture.grown(&sample, |members| members.points.clone());
        let last = std::iter::successors(Mixture::single(&sample), grow).last().unwrap();
        assert!(last.components.len() == 3 && last.overlap < 1e-6);
        let labels = last.assign(&sample.points, &Stream::new(0));
        assert!((0..10_000).all(|index| labels[index] == labels[[0, 6, 9][mode_of(index)]]));
    }
}
