//! One source's histogram, as a few Fourier or wavelet coefficients.

use rustfft::{Fft, FftDirection, algorithm::Radix4, num_complex::Complex};

use crate::math::{sample::effective_size, wavelet};

/// The allowed numbers of bins are the powers of two in this range.
pub const BINS: std::ops::RangeInclusive<usize> = 8..=4096;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Basis {
    Fourier,
    Wavelet,
}

#[derive(Debug, Clone, PartialEq, bincode::Encode, bincode::Decode)]
pub struct Marginal {
    /// The outer edges of the histogram.
    pub range: [f32; 2],
    pub bins: u16,
    pub series: Series,
}

#[derive(Debug, Clone, PartialEq, bincode::Encode, bincode::Decode)]
pub enum Series {
    /// Real and imaginary parts of the lowest harmonics, from the first. The zeroth is always one.
    Fourier(Vec<[f32; 2]>),
    /// The largest db2 coefficients, each after its index.
    Wavelet(Vec<(u16, f32)>),
}

fn fourier(
    values: impl Iterator<Item = Complex<f64>>,
    direction: FftDirection,
) -> Vec<Complex<f64>> {
    let mut values: Vec<_> = values.collect();
    Radix4::new(values.len(), direction).process(&mut values);
    values
}

fn running_sum(probabilities: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let sums = probabilities.into_iter().scan(0.0, |sum, probability| {
        *sum += probability;
        Some(*sum)
    });
    std::iter::once(0.0).chain(sums).collect()
}

impl Marginal {
    /// Keeps `terms` numbers, in whichever basis then fits best. Without `terms`, it keeps the
    /// fewest bytes that follow the histogram to within the sample's own noise.
    pub fn fit(
        values: &[f64],
        weights: &[f64],
        bins: usize,
        bases: &[Basis],
        terms: Option<usize>,
    ) -> Self {
        // Resampling leaves particles of negligible weight far out, which would waste the bins.
        let negligible = 1e-6 / weights.len() as f64;
        let counted = || values.iter().zip(weights).filter(|(_, weight)| **weight > negligible);
        let (low, high) =
            counted().fold((f64::MAX, f64::MIN), |(low, high), (x, _)| (x.min(low), x.max(high)));
        let range = [(low as f32).next_down(), (high as f32).next_up()];
        let mut histogram = vec![0.0; bins];
        for (value, weight) in counted() {
            let position =
                (value - f64::from(range[0])) / (f64::from(range[1]) - f64::from(range[0]));
            histogram[((position * bins as f64) as usize).min(bins - 1)] += weight;
        }
        let wanted = running_sum(histogram.iter().copied());
        let misfit = |marginal: &Self| {
            marginal
                .distribution()
                .iter()
                .zip(&wanted)
                .fold(0.0, |gap, (a, b)| (a - b).abs().max(gap))
        };
        // About half of a sample's usual K-S distance from its own distribution.
        let tolerance = 0.5 / effective_size(weights).sqrt();
        let candidates = bases.iter().map(|&basis| {
            let whole = Self { range, bins: bins as u16, series: Series::of(&histogram, basis) };
            let shortest =
                || (1..bins).map(|terms| whole.cut(terms)).find(|cut| misfit(cut) <= tolerance);
            terms.map(|terms| whole.cut(terms)).or_else(shortest).unwrap_or_else(|| whole.clone())
        });
        let cost = |marginal: &Self| {
            if terms.is_some() { misfit(marginal) } else { marginal.bytes() as f64 }
        };
        candidates.min_by(|a, b| cost(a).total_cmp(&cost(b))).expect("there is at least one basis")
    }

    fn cut(&self, terms: usize) -> Self {
        let series = match &self.series {
            Series::Fourier(harmonics) => {
                Series::Fourier(harmonics.iter().take(terms / 2).copied().collect())
            }
            Series::Wavelet(largest) => {
                Series::Wavelet(largest.iter().take(terms).copied().collect())
            }
        };
        Self { series, ..*self }
    }

    fn bytes(&self) -> usize {
        match &self.series {
            Series::Fourier(harmonics) => 8 * harmonics.len(),
            Series::Wavelet(largest) => 5 * largest.len(),
        }
    }

    /// Whether decoded bytes make sense.
    pub fn is_valid(&self) -> bool {
        let bins = usize::from(self.bins);
        let series_fits = match &self.series {
            Series::Fourier(harmonics) => {
                harmonics.len() <= bins / 2
                    && harmonics.as_flattened().iter().all(|part| part.is_finite())
            }
            Series::Wavelet(largest) => {
                largest.iter().all(|&(index, value)| index < self.bins && value.is_finite())
            }
        };
        let ordered = self.range[0] < self.range[1] && (self.range[1] - self.range[0]).is_finite();
        series_fits && ordered && bins.is_power_of_two() && BINS.contains(&bins)
    }

    /// The distribution function at every edge of a bin.
    ///
    /// A cut series has negative ripples. Clipping them would leave the positive ones as false
    /// tails, so the running sum is made monotone instead, which lets the two cancel.
    pub fn distribution(&self) -> Vec<f64> {
        let bins = usize::from(self.bins);
        let mut edges = running_sum(self.series.probabilities(bins));
        let total = edges[bins];
        if total.is_nan() || total <= 1e-9 {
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

    /// The quantile function, for probabilities in [0, 1). It is uniform within a bin.
    pub fn quantiles(&self) -> impl Fn(f64) -> f64 + use<> {
        let edges = self.distribution();
        let [low, high] = self.range.map(f64::from);
        let width = (high - low) / f64::from(self.bins);
        move |probability| {
            let bin = edges.partition_point(|&edge| edge <= probability) - 1;
            low + width * (bin as f64 + (probability - edges[bin]) / (edges[bin + 1] - edges[bin]))
        }
    }
}

impl Series {
    /// The whole series, in the order in which terms are kept.
    fn of(histogram: &[f64], basis: Basis) -> Self {
        match basis {
            Basis::Fourier => {
                let spectrum = fourier(histogram.iter().map(Complex::from), FftDirection::Forward);
                Self::Fourier(
                    spectrum[1..=histogram.len() / 2]
                        .iter()
                        .map(|c| [c.re as f32, c.im as f32])
                        .collect(),
                )
            }
            Basis::Wavelet => {
                let mut terms: Vec<_> =
                    (0..).zip(wavelet::forward(histogram).iter().map(|&c| c as f32)).collect();
                terms.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
                Self::Wavelet(terms)
            }
        }
    }

    fn probabilities(&self, bins: usize) -> Vec<f64> {
        match self {
            Self::Fourier(harmonics) => {
                let mut spectrum = vec![Complex::from(0.0); bins];
                spectrum[0].re = 1.0;
                for (frequency, &[re, im]) in (1..).zip(harmonics) {
                    spectrum[frequency] = Complex::new(re.into(), im.into());
                    spectrum[bins - frequency] = spectrum[frequency].conj();
                }
                fourier(spectrum.into_iter(), FftDirection::Inverse)
                    .iter()
                    .map(|c| c.re / bins as f64)
                    .collect()
            }
            Self::Wavelet(largest) => {
                let mut coefficients = vec![0.0; bins];
                largest
                    .iter()
                    .for_each(|&(index, value)| coefficients[usize::from(index)] = value.into());
                wavelet::inverse(&coefficients)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::sample::equal_weights;

    const COUNT: usize = 100_000;

    /// The exact quantiles of a logistic distribution stand in for a sample.
    fn logistic(basis: Basis, terms: Option<usize>) -> Marginal {
        let quantile = |index| (index as f64 + 0.5) / COUNT as f64;
        let values: Vec<_> = (0..COUNT).map(quantile).map(|p| (p / (1.0 - p)).ln()).collect();
        Marginal::fit(&values, &equal_weights(COUNT), 128, &[basis], terms)
    }

    fn distance_from_logistic(marginal: &Marginal) -> f64 {
        let quantile = marginal.quantiles();
        let gap = |p: f64| (1.0 / (1.0 + (-quantile(p)).exp()) - p).abs();
        (0..1000).map(|index| gap(f64::from(index) / 1000.0)).fold(0.0, f64::max)
    }

    #[test]
    fn both_bases_follow_a_distribution_with_a_fraction_of_the_terms() {
        for basis in [Basis::Fourier, Basis::Wavelet] {
            assert!(distance_from_logistic(&logistic(basis, Some(128))) < 5e-4);
            let short = logistic(basis, None);
            assert!(distance_from_logistic(&short) < 0.002 && short.bytes() < 160, "{short:?}");
        }
    }

    #[test]
    fn a_series_cut_to_almost_nothing_is_still_a_distribution() {
        for basis in [Basis::Fourier, Basis::Wavelet] {
            for terms in 0..8 {
                let edges = logistic(basis, Some(terms)).distribution();
                assert!(edges.is_sorted() && edges[0] == 0.0 && edges[128] == 1.0);
            }
        }
    }
}
