//! The joint distribution of a mode's sources.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::{
    format1,
    histogram::{Coder, Histogram},
    marginal::Marginal,
    price::price_nats,
};
use crate::math::{
    random::{Generator, normal},
    two_sample::Empirical,
    weighted::Sample,
};

#[derive(Debug, Clone, PartialEq)]
pub enum Law {
    /// One for each source.
    Independent(Vec<Marginal>),
    /// Every direction is as likely, and this is the law of the logarithm of the distance. Errors
    /// that share an uncertain scale are like this, and so are the fragments of a breakup.
    Radial(Marginal),
}

pub type Draw = Box<dyn Fn(&mut [f64], &mut Generator) + Sync>;

impl Law {
    pub fn gaussian(sources: usize) -> Self {
        Self::Independent(vec![Marginal::Gaussian; sources])
    }

    pub fn is_gaussian(&self) -> bool {
        self.marginals().iter().all(|marginal| *marginal == Marginal::Gaussian)
    }

    /// With its cost: the cross-entropy of the `sources`, and the price of its bytes.
    pub fn fit(sources: &Sample, coder: &Coder) -> (Self, f64) {
        let fit = |row| Marginal::fit(&Empirical::new(sources.row(row), &sources.weights), coder);
        let (marginals, costs): (_, Vec<_>) =
            (0..sources.dimension()).into_par_iter().map(fit).unzip();
        let independent = (Self::Independent(marginals), costs.iter().sum());
        let radial =
            (coder.is_free() && sources.dimension() > 1).then(|| Self::radial(sources, coder));
        radial.filter(|radial| radial.1 < independent.1).unwrap_or(independent)
    }

    fn radial(sources: &Sample, coder: &Coder) -> (Self, f64) {
        let logs = sources.points.column_iter().map(|point| point.norm().max(1e-9).ln());
        let logs = Empirical::new(logs, &sources.weights);
        // An exponential tail of the logarithm is already a power of the distance.
        let (histogram, nats) = Histogram::fit(&logs, coder, 0.0);
        let half = 0.5 * sources.dimension() as f64;
        let mean_log: f64 = logs.points().iter().map(|(log, weight)| log * weight).sum();
        let log_area = 2f64.ln() + half * PI.ln() - libm::lgamma(half) + 2.0 * half * mean_log;
        let price = price_nats(&histogram.stored(), logs.effective_size());
        (Self::Radial(Marginal::Histogram(histogram)), nats + log_area + price)
    }

    pub fn marginals(&self) -> &[Marginal] {
        match self {
            Self::Independent(marginals) => marginals,
            Self::Radial(marginal) => std::slice::from_ref(marginal),
        }
    }

    pub fn stored(&self) -> format1::Law {
        match self {
            Self::Independent(marginals) => format1::Law::Independent {
                marginals: marginals.iter().map(Marginal::stored).collect(),
            },
            Self::Radial(marginal) => format1::Law::Radial { log_distance: marginal.stored() },
        }
    }

    pub fn from_stored(stored: format1::Law) -> Self {
        match stored {
            format1::Law::Independent { marginals } => {
                Self::Independent(marginals.into_iter().map(Marginal::from_stored).collect())
            }
            format1::Law::Radial { log_distance } => {
                Self::Radial(Marginal::from_stored(log_distance))
            }
        }
    }

    /// Whether decoded bytes make sense for this many sources.
    pub fn is_valid(&self, sources: usize) -> bool {
        (matches!(self, Self::Radial(_)) || self.marginals().len() == sources)
            && self.marginals().iter().all(Marginal::is_valid)
    }

    /// Fills a point with sources.
    pub fn sampler(&self) -> Draw {
        let draws: Vec<_> = self.marginals().iter().map(Marginal::sampler).collect();
        match self {
            Self::Independent(_) => Box::new(move |point, generator| {
                point.iter_mut().zip(&draws).for_each(|(source, draw)| *source = draw(generator));
            }),
            Self::Radial(_) => Box::new(move |point, generator| {
                point.fill_with(|| normal(generator));
                let scale =
                    draws[0](generator).exp() / point.iter().map(|x| x * x).sum::<f64>().sqrt();
                point.iter_mut().for_each(|source| *source *= scale);
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::normals;

    #[test]
    fn a_shared_scale_makes_the_law_radial_and_a_gaussian_has_its_entropy_either_way() {
        let mut sources = normals(0, 4, 50_000);
        let entropy = 2.0 * (2.0 * PI * std::f64::consts::E).ln();
        let (law, nats) = Law::fit(&sources, &Coder::FREE);
        assert!(law.is_gaussian() && (nats - entropy).abs() < 0.02);
        assert!((Law::radial(&sources, &Coder::FREE).1 - entropy).abs() < 0.02);
        for (mut point, log) in sources.points.column_iter_mut().zip(normals(1, 1, 50_000).row(0)) {
            point *= (0.4 * log - 0.16).exp();
        }
        assert!(matches!(Law::fit(&sources, &Coder::FREE).0, Law::Radial(_)));
    }
}
