//! A distribution of any shape: a short series for the histogram of its body, and two tails.

use super::{
    format1,
    price::price_nats,
    series::{Basis, Series, running_sum},
    tail::Tail,
};
use crate::math::two_sample::{Empirical, Side};

/// The allowed numbers of bins are the powers of two in this range.
pub const BINS: std::ops::RangeInclusive<usize> = 8..=4096;

/// How histograms are made and cut.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Coder {
    /// `None` for whichever suits each source.
    pub basis: Option<Basis>,
    pub bins: usize,
    /// `None` for as many as are worth their bytes.
    pub terms: Option<usize>,
}

impl Coder {
    pub const FREE: Self = Self { basis: None, bins: 128, terms: None };

    /// Whether it leaves a source free to be stored without a histogram.
    pub fn is_free(&self) -> bool {
        self.basis.is_none() && self.terms.is_none()
    }

    pub fn freed(self) -> Self {
        Self { basis: None, terms: None, ..self }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Histogram {
    /// The outer edges of the bins.
    pub range: [f32; 2],
    pub bins: u16,
    pub series: Series,
    /// Of each tail.
    pub tail_probability: f32,
    pub tails: [Tail; 2],
}

impl Histogram {
    /// With the cross-entropy of the `values` under it.
    pub fn fit(values: &Empirical, coder: &Coder, heaviest_tail: f64) -> (Self, f64) {
        let size = values.effective_size();
        // A narrower tail is closer to its limiting form, but has fewer particles to show it.
        let tail_probability = (2.0 / size.sqrt()).min(0.2);
        let [low, high] = Side::BOTH.map(|side| values.quantile(side, tail_probability) as f32);
        let range = [low, high.max(low.next_up())];
        let mut nats = 0.0;
        let tails = [(Side::Below, range[0]), (Side::Above, range[1])].map(|(side, end)| {
            let excesses =
                values.inward(side).map(|(x, w)| (side.sign() * (x - f64::from(end)), w));
            let excesses: Vec<_> = excesses.take_while(|excess| excess.0 > 0.0).collect();
            let tail = Tail::fit(&excesses, heaviest_tail);
            let log_density = |excess| tail_probability.ln() + tail.log_density(excess);
            nats -= excesses.iter().map(|&(excess, w)| w * log_density(excess)).sum::<f64>();
            tail
        });

        let [low, high] = range.map(f64::from);
        let (mut counts, width) = (vec![0.0; coder.bins], (high - low) / coder.bins as f64);
        for &(value, weight) in
            values.points().iter().filter(|point| (low..=high).contains(&point.0))
        {
            counts[(((value - low) / width) as usize).min(coder.bins - 1)] += weight;
        }
        let body = counts.iter().sum::<f64>().max(1e-300);
        counts.iter_mut().for_each(|count| *count /= body);
        let (series, body_nats) = best_series(&counts, coder, size);
        nats += body * (body_nats + (width / (1.0 - 2.0 * tail_probability)).ln());
        let (bins, tail_probability) = (coder.bins as u16, tail_probability as f32);
        (Self { range, bins, series, tail_probability, tails }, nats)
    }

    pub fn stored(&self) -> format1::Histogram {
        let Self { range, bins, ref series, tail_probability, tails } = *self;
        let tails = tails.map(|Tail { scale, shape }| format1::Tail { scale, shape });
        format1::Histogram { range, bins, series: series.stored(), tail_probability, tails }
    }

    pub fn from_stored(stored: format1::Histogram) -> Self {
        let format1::Histogram { range, bins, series, tail_probability, tails } = stored;
        let tails = tails.map(|format1::Tail { scale, shape }| Tail { scale, shape });
        Self { range, bins, series: Series::from_stored(series), tail_probability, tails }
    }

    /// Whether decoded bytes make sense.
    pub fn is_valid(&self) -> bool {
        let bins = usize::from(self.bins);
        bins.is_power_of_two()
            && BINS.contains(&bins)
            && self.series.fits(bins)
            && self.range[0] < self.range[1]
            && (self.range[1] - self.range[0]).is_finite()
            && (0.0..0.5).contains(&self.tail_probability)
            && self.tails.iter().all(|tail| tail.is_valid())
    }

    /// The quantile function, for probabilities strictly between 0 and 1. It is uniform within a bin.
    pub fn quantiles(&self) -> impl Fn(f64) -> f64 + use<> {
        let (edges, tails) = (self.series.distribution(self.bins.into()), self.tails);
        let ([low, high], tail) = (self.range.map(f64::from), f64::from(self.tail_probability));
        let width = (high - low) / f64::from(self.bins);
        move |probability| match (probability - tail) / (1.0 - 2.0 * tail) {
            ..0.0 => low - tails[0].excess(probability / tail),
            1.0.. => high + tails[1].excess((1.0 - probability) / tail),
            inside => {
                let bin = edges.partition_point(|&edge| edge <= inside) - 1;
                low + width * (bin as f64 + (inside - edges[bin]) / (edges[bin + 1] - edges[bin]))
            }
        }
    }
}

/// The series for a `histogram` of `size` particles, and the cross-entropy of its bins.
fn best_series(histogram: &[f64], coder: &Coder, size: f64) -> (Series, f64) {
    let (bins, wanted) = (histogram.len(), running_sum(histogram));
    let lengths: Vec<_> = match coder.terms {
        Some(terms) => vec![terms],
        None => std::iter::successors(Some(0), |&terms| {
            (terms < bins).then_some(terms + 2 + terms / 8 * 2)
        })
        .collect(),
    };
    let bases = [Basis::Fourier, Basis::Wavelet].into_iter();
    let bases = bases.filter(|&basis| coder.basis.is_none_or(|only| only == basis));
    let cuts = bases.flat_map(|basis| {
        let whole = Series::of(histogram, basis);
        lengths.iter().map(move |&terms| whole.cut(terms))
    });
    let judged = cuts.map(|series| {
        let edges = series.distribution(bins);
        let gap = edges.iter().zip(&wanted).fold(0.0, |gap, (a, b)| (a - b).abs().max(gap));
        // The floor keeps one particle in an empty bin from outweighing all the others.
        let log_probabilities =
            edges.windows(2).map(|edge| (edge[1] - edge[0]).max(1e-3 / bins as f64).ln());
        let nats: f64 = log_probabilities.zip(histogram).map(|(log, count)| -log * count).sum();
        // Likelihood alone would bear a gap that K-S can see, so any beyond the noise costs more.
        let excess_gap = (gap - 0.7 / size.sqrt()).max(0.0);
        (nats + price_nats(&series.stored(), size) + excess_gap, series, nats)
    });
    let (_, series, nats) = judged.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there is a basis");
    (series, nats)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::sample::equal_weights;

    #[test]
    fn both_bases_follow_a_logistic_distribution_beyond_its_last_particle() {
        const COUNT: usize = 100_000;
        let exact = (0..COUNT).map(|index| (index as f64 + 0.5) / COUNT as f64);
        let values = Empirical::new(exact.map(|p| (p / (1.0 - p)).ln()), &equal_weights(COUNT));
        for basis in [Basis::Fourier, Basis::Wavelet] {
            let coder = Coder { basis: Some(basis), bins: 128, terms: None };
            let (histogram, nats) = Histogram::fit(&values, &coder, 0.5);
            assert!(
                histogram.series.terms() <= 32 && (nats - 2.0).abs() < 0.002,
                "{nats} {histogram:?}"
            );
            let quantile = histogram.quantiles();
            let probability = |p: f64| 1.0 / (1.0 + (-quantile(p)).exp());
            assert!(
                (1..1000).map(|i| f64::from(i) / 1e3).all(|p| (probability(p) - p).abs() < 0.003)
            );
            assert!((probability(1e-6) / 1e-6).ln().abs() < 0.3);
            assert!(((1.0 - probability(1.0 - 1e-6)) / 1e-6).ln().abs() < 0.3);
        }
    }
}
