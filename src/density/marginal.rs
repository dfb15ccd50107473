//! The distribution of one source, in the fewest bytes that describe it.

use std::f64::consts::{PI, TAU};

use rand::RngExt;
use rand_distr::{Open01, StudentT};

use super::{
    format1,
    histogram::{Coder, Histogram},
    price::price_nats,
    series::Series,
};
use crate::math::{
    random::{Generator, normal},
    two_sample::Empirical,
};

#[derive(Debug, Clone, PartialEq)]
pub enum Marginal {
    /// With zero mean and unit variance.
    Gaussian,
    Student(Student),
    Histogram(Histogram),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Student {
    pub centre: f32,
    pub scale: f32,
    pub degrees_of_freedom: f32,
}

pub type Draw = Box<dyn Fn(&mut Generator) -> f64 + Sync>;

fn expectation(values: &Empirical, function: impl Fn(f64) -> f64) -> f64 {
    values.points().iter().map(|&(value, weight)| weight * function(value)).sum()
}

/// A heavier tail has no variance, and would throw particles absurdly far.
const HEAVIEST_TAIL: f64 = 0.45;

impl Student {
    /// The likeliest one, with its cross-entropy. `None` unless the tails are heavy.
    fn fit(values: &Empirical) -> Option<(Self, f64)> {
        let kurtosis = expectation(values, |x| x.powi(4)) / expectation(values, |x| x * x).powi(2);
        (kurtosis > 3.0 + 10.0 / values.effective_size().sqrt()).then_some(())?;
        let (mut centre, mut variance, mut best) = (0.0, 1.0, None::<(Self, f64)>);
        // From light tails to heavy, each fit starting from the last, until they get worse.
        let all_degrees = (0..).map(|step| 100.0 * 0.9f64.powi(step));
        for degrees in all_degrees.take_while(|degrees| degrees.recip() <= HEAVIEST_TAIL) {
            for _ in 0..3 {
                let pull = |x: f64| (degrees + (x - centre).powi(2) / variance).recip();
                let total = expectation(values, pull);
                (centre, variance) = (
                    expectation(values, |x| x * pull(x)) / total,
                    expectation(values, |x| (x - centre).powi(2) * pull(x)) / total,
                );
            }
            let peak = libm::lgamma(0.5 * (degrees + 1.0)) - libm::lgamma(0.5 * degrees);
            let decay =
                expectation(values, |x| ((x - centre).powi(2) / (degrees * variance)).ln_1p());
            let nats = 0.5 * ((degrees + 1.0) * decay + (PI * degrees * variance).ln()) - peak;
            if best.is_some_and(|best| nats > best.1) {
                break;
            }
            let [centre, scale, degrees_of_freedom] =
                [centre, variance.sqrt(), degrees].map(|x| x as f32);
            best = Some((Self { centre, scale, degrees_of_freedom }, nats));
        }
        best
    }
}

impl Marginal {
    /// With its cost: the cross-entropy of the `values`, and the price of its bytes.
    pub fn fit(values: &Empirical, coder: &Coder) -> (Self, f64) {
        let (histogram, nats) = Histogram::fit(values, coder, HEAVIEST_TAIL);
        let mut candidates = vec![(Self::Histogram(histogram), nats)];
        if coder.is_free() {
            candidates.push((Self::Gaussian, 0.5 * (TAU.ln() + expectation(values, |x| x * x))));
            candidates
                .extend(Student::fit(values).map(|(student, nats)| (Self::Student(student), nats)));
            candidates.retain(|(marginal, _)| marginal.is_valid());
        }
        let priced = candidates.into_iter().map(|(marginal, nats)| {
            let cost = nats + price_nats(&marginal.stored(), values.effective_size());
            (marginal, cost)
        });
        priced.min_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a candidate")
    }

    pub fn codec(&self) -> &'static str {
        match self {
            Self::Gaussian => "gaussian",
            Self::Student(_) => "student",
            Self::Histogram(Histogram { series: Series::Fourier(_), .. }) => "fft",
            Self::Histogram(_) => "wavelet",
        }
    }

    /// How many numbers describe it.
    pub fn terms(&self) -> usize {
        match self {
            Self::Gaussian => 0,
            Self::Student(_) => 3,
            Self::Histogram(histogram) => 8 + histogram.series.terms(),
        }
    }

    pub fn stored(&self) -> format1::Marginal {
        match *self {
            Self::Gaussian => format1::Marginal::Gaussian,
            Self::Student(Student { centre, scale, degrees_of_freedom }) => {
                format1::Marginal::Student { centre, scale, degrees_of_freedom }
            }
            Self::Histogram(ref histogram) => {
                format1::Marginal::Histogram { histogram: histogram.stored() }
            }
        }
    }

    pub fn from_stored(stored: format1::Marginal) -> Self {
        match stored {
            format1::Marginal::Gaussian => Self::Gaussian,
            format1::Marginal::Student { centre, scale, degrees_of_freedom } => {
                Self::Student(Student { centre, scale, degrees_of_freedom })
            }
            format1::Marginal::Histogram { histogram } => {
                Self::Histogram(Histogram::from_stored(histogram))
            }
        }
    }

    /// Whether decoded bytes make sense.
    pub fn is_valid(&self) -> bool {
        match self {
            Self::Gaussian => true,
            Self::Student(Student { centre, scale, degrees_of_freedom }) => {
                (centre + scale).is_finite()
                    && *scale > 0.0
                    && (1.0..1e6).contains(degrees_of_freedom)
            }
            Self::Histogram(histogram) => histogram.is_valid(),
        }
    }

    pub fn sampler(&self) -> Draw {
        match *self {
            Self::Gaussian => Box::new(normal),
            Self::Student(Student { centre, scale, degrees_of_freedom }) => {
                let standard = StudentT::new(f64::from(degrees_of_freedom)).expect("it is valid");
                Box::new(move |generator| {
                    f64::from(centre) + f64::from(scale) * generator.sample(standard)
                })
            }
            Self::Histogram(ref histogram) => {
                let quantile = histogram.quantiles();
                Box::new(move |generator| quantile(generator.sample(Open01)))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{random::Stream, sample::equal_weights};

    fn fit(draw: impl Fn(&mut Generator) -> f64) -> Marginal {
        let mut generator = Stream::new(0).generator();
        let values =
            Empirical::new((0..50_000).map(|_| draw(&mut generator)), &equal_weights(50_000));
        Marginal::fit(&values, &Coder::FREE).0
    }

    #[test]
    fn each_source_gets_the_simplest_law_that_fits_it() {
        assert_eq!(fit(normal), Marginal::Gaussian);
        assert!(matches!(
            fit(|generator| (0.2 * normal(generator)).exp() * 5.0 - 5.0),
            Marginal::Histogram(_)
        ));
        let five = StudentT::new(5.0).unwrap();
        let Marginal::Student(student) = fit(|generator| 0.8 * generator.sample(five)) else {
            panic!()
        };
        assert!(
            (student.degrees_of_freedom - 5.0).abs() < 0.6 && (student.scale - 0.8).abs() < 0.02
        );
    }
}
