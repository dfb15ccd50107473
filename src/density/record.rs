//! A stored PDF.

use nalgebra::DMatrix;
use rand::RngExt;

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
        const MOST_TRIES: usize = 100;
        let Transform { chart, mean, root, rotation, .. } = &self.transform;
        let mixing = root * rotation;
        let quantiles: Vec<_> = self.marginals.iter().map(Marginal::quantiles).collect();
        let mut points = DMatrix::zeros(mean.len(), count);
        stream.for_each_column(&mut points, |_, point, generator| {
            for _ in 0..MOST_TRIES {
                point.copy_from_slice(mean.as_slice());
                for (direction, quantile) in sample::points(&mixing).zip(&quantiles) {
                    let source = quantile(generator.random());
                    point
                        .iter_mut()
                        .zip(direction)
                        .for_each(|(value, step)| *value += source * step);
                }
                if chart.decode_point(point) {
                    return;
                }
            }
            point.fill(f64::NAN);
        });
        match points.as_slice().iter().all(|value| value.is_finite()) {
            true => Ok(points),
            false => Err(Error::failure(
                "the stored PDF gives almost no closed orbits",
                "compress it with --coordinates cartesian",
            )),
        }
    }
}
