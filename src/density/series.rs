//! A histogram as Fourier or wavelet coefficients.

use rustfft::{Fft, FftDirection, algorithm::Radix4, num_complex::Complex};

use super::format1::{self, SERIES_QUANTUM};
use crate::math::wavelet;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Basis {
    Fourier,
    Wavelet,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Series {
    /// Real and imaginary parts of the lowest harmonics, from the first. The zeroth is always one.
    Fourier(Vec<[i16; 2]>),
    /// The largest db2 coefficients, each after its index.
    Wavelet(Vec<(u16, i16)>),
}

fn fourier(mut values: Vec<Complex<f64>>, direction: FftDirection) -> Vec<Complex<f64>> {
    Radix4::new(values.len(), direction).process(&mut values);
    values
}

fn quantised(coefficient: f64) -> i16 {
    (coefficient / SERIES_QUANTUM).round() as i16
}

impl Series {
    /// The whole series of probabilities that sum to one, in the order in which terms are kept.
    pub fn of(histogram: &[f64], basis: Basis) -> Self {
        match basis {
            Basis::Fourier => {
                let spectrum =
                    fourier(histogram.iter().map(Complex::from).collect(), FftDirection::Forward);
                let harmonics = spectrum[1..=histogram.len() / 2].iter();
                Self::Fourier(harmonics.map(|c| [c.re, c.im].map(quantised)).collect())
            }
            Basis::Wavelet => {
                let mut terms: Vec<_> =
                    (0..).zip(wavelet::forward(histogram).into_iter().map(quantised)).collect();
                terms.sort_by_key(|term| std::cmp::Reverse(term.1.unsigned_abs()));
                Self::Wavelet(terms)
            }
        }
    }

    /// With only the first `terms` numbers. A harmonic is two.
    pub fn cut(&self, terms: usize) -> Self {
        match self {
            Self::Fourier(harmonics) => {
                Self::Fourier(harmonics.iter().take(terms / 2).copied().collect())
            }
            Self::Wavelet(largest) => Self::Wavelet(largest.iter().take(terms).copied().collect()),
        }
    }

    pub fn stored(&self) -> format1::Series {
        match self.clone() {
            Self::Fourier(harmonics) => format1::Series::Fourier { harmonics },
            Self::Wavelet(coefficients) => format1::Series::Wavelet { coefficients },
        }
    }

    pub fn from_stored(stored: format1::Series) -> Self {
        match stored {
            format1::Series::Fourier { harmonics } => Self::Fourier(harmonics),
            format1::Series::Wavelet { coefficients } => Self::Wavelet(coefficients),
        }
    }

    pub fn terms(&self) -> usize {
        match self {
            Self::Fourier(harmonics) => 2 * harmonics.len(),
            Self::Wavelet(largest) => largest.len(),
        }
    }

    /// Whether it can be the series of this many bins.
    pub fn fits(&self, bins: usize) -> bool {
        match self {
            Self::Fourier(harmonics) => harmonics.len() <= bins / 2,
            Self::Wavelet(largest) => largest.iter().all(|term| usize::from(term.0) < bins),
        }
    }

    fn probabilities(&self, bins: usize) -> Vec<f64> {
        match self {
            Self::Fourier(harmonics) => {
                let mut spectrum = vec![Complex::from(0.0); bins];
                spectrum[0].re = 1.0;
                for (frequency, &[re, im]) in (1..).zip(harmonics) {
                    spectrum[frequency] =
                        Complex::new(f64::from(re), f64::from(im)) * SERIES_QUANTUM;
                    spectrum[bins - frequency] = spectrum[frequency].conj();
                }
                fourier(spectrum, FftDirection::Inverse)
                    .iter()
                    .map(|c| c.re / bins as f64)
                    .collect()
            }
            Self::Wavelet(largest) => {
                let mut coefficients = vec![0.0; bins];
                for &(index, value) in largest {
                    coefficients[usize::from(index)] = f64::from(value) * SERIES_QUANTUM;
                }
                wavelet::inverse(&coefficients)
            }
        }
    }

    /// The distribution function at every edge of a bin.
    ///
    /// A cut series has negative ripples. Clipping them would leave the positive ones as false
    /// probability, so the running sum is made monotone instead, which lets the two cancel.
    pub fn distribution(&self, bins: usize) -> Vec<f64> {
        let mut edges = running_sum(&self.probabilities(bins));
        let total = edges[bins];
        if total <= 1e-9 {
            return (0..=bins).map(|edge| edge as f64 / bins as f64).collect();
        }
        edges.iter_mut().for_each(|edge| *edge = (*edge / total).clamp(0.0, 1.0));
        let mut lowest_after = edges.clone();
        (0..bins)
            .rev()
            .for_each(|edge| lowest_after[edge] = lowest_after[edge].min(lowest_after[edge + 1]));
        (1..=bins).for_each(|edge| edges[edge] = edges[edge].max(edges[edge - 1]));
        edges
            .iter()
            .zip(lowest_after)
            .map(|(highest_before, lowest)| 0.5 * (highest_before + lowest))
            .collect()
    }
}

/// From zero.
pub fn running_sum(probabilities: &[f64]) -> Vec<f64> {
    let sums = probabilities.iter().scan(0.0, |sum, probability| {
        *sum += probability;
        Some(*sum)
    });
    std::iter::once(0.0).chain(sums).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_series_inverts_and_any_cut_of_it_is_a_distribution() {
        let spiked = (0..128).map(|bin| if bin == 40 { 0.365 } else { 0.005 });
        let histogram: Vec<_> = spiked.collect();
        for basis in [Basis::Fourier, Basis::Wavelet] {
            let whole = Series::of(&histogram, basis);
            let misses = whole.distribution(128).into_iter().zip(running_sum(&histogram));
            assert!(misses.into_iter().all(|(found, exact)| (found - exact).abs() < 2e-4));
            for terms in 0..12 {
                let edges = whole.cut(terms).distribution(128);
                assert!(edges.is_sorted() && edges[0] == 0.0 && edges[128] == 1.0);
            }
        }
    }
}
