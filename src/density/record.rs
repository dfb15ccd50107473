//! A stored PDF.

use nalgebra::DMatrix;
use rand::RngExt;
use rayon::prelude::*;

use super::{
    marginal::{Basis, Marginal, Series},
    transform::{Sources, Transform},
};
use crate::{
    error::{Error, Result},
    math::{random::Stream, sample},
};

#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    pub transform: Transform,
    /// One for each source. The sources are drawn independently.
    pub marginals: Vec<Marginal>,
}

impl Record {
    /// The settings are those of [`Marginal::fit`].
    pub fn fit(sources: &Sources, bins: usize, bases: &[Basis], terms: Option<usize>) -> Self {
        let weights = sources.cloud.weights();
        let marginals = sources.cloud.means.row_iter().map(|values| {
            Marginal::fit(values.transpose().as_slice(), &weights, bins, bases, terms)
        });
        Self { transform: sources.transform.clone(), marginals: marginals.collect() }
    }

    pub fn codec(&self) -> &'static str {
        let is_fourier = |marginal: &&Marginal| matches!(marginal.series, Series::Fourier(_));
        match self.marginals.iter().filter(is_fourier).count() {
            0 => "wavelet",
            all if all == self.marginals.len() => "fft",
            _ => "fft+wavelet",
        }
    }

    /// Cartesian particles, a column each. A draw that is no ellipse is drawn again, since every
    /// particle that went into elements was one.
    pub fn draw(&self, count: usize, stream: &Stream) -> Result<DMatrix<f64>> {
        const MOST_ROUNDS: i64 = 100;
        let quantiles: Vec<_> = self.marginals.iter().map(Marginal::quantiles).collect();
        let dimension = self.transform.linear.mean.len();
        let mut values = Vec::with_capacity(dimension * count);
        for round in 0..MOST_ROUNDS {
            let mut sources = DMatrix::zeros(quantiles.len(), count - values.len() / dimension);
            stream.numbered(round).for_each_column(&mut sources, |_, point, generator| {
                point
                    .iter_mut()
                    .zip(&quantiles)
                    .for_each(|(source, quantile)| *source = quantile(generator.random()));
            });
            let mut points = self.transform.apply(&sources);
            let decode = |point: &mut [f64]| {
                self.transform.chart.decode_point(point)
                    && point.iter().all(|value| value.abs() < 1e30)
            };
            let valid: Vec<_> = sample::par_points_mut(&mut points).map(decode).collect();
            values.extend(
                sample::points(&points)
                    .zip(valid)
                    .filter(|(_, valid)| *valid)
                    .flat_map(|(point, _)| point),
            );
            if values.len() == dimension * count {
                return Ok(DMatrix::from_vec(dimension, count, values));
            }
        }
        Err(Error::failure(
            "the stored PDF gives almost no closed orbits",
            "compress it with --coordinates cartesian",
        ))
    }
}
