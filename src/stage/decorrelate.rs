//! `decorrelate`: states to sources.

use clap::{ValueEnum, builder::RangedU64ValueParser};
use rayon::prelude::*;
use serde::Serialize;

use super::{
    context::Context,
    job::Stage,
    spec::{Files, Port, Spec},
    values,
};
use crate::{
    compression::{self, Settings, Sources},
    density::{histogram::Coder, ica},
    error::{Error, Result},
    report::sources::sources_summary,
    study::decorrelate::Decorrelator,
    table::{metadata::Kind, metrics},
};

const INPUT: Port = Port::input(&[Kind::States], "States; each object and epoch is one PDF");
const OUTPUT: Port = Port::output(&[Kind::Sources]);
const DIAGNOSTICS: Port = Port::flag(
    "diagnostics",
    &[Kind::Metrics],
    "Metrics: skewness and kurtosis in the VNB frame and of each source, the sources' rank \
     correlations, and the NFA cost at each iteration",
);

pub const SPEC: Spec = Spec {
    name: "decorrelate",
    about: "Turn clouds of states into nearly independent sources",
    example: "cloud.parquet --method ica -o sources.parquet",
    inputs: &[INPUT],
    outputs: &[OUTPUT, DIAGNOSTICS],
    ..Spec::USUAL
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    #[command(flatten)]
    #[serde(flatten)]
    options: Options,
}

const USUAL_PARTICLES: usize = 20_000;

/// Shared with `compress`, which decorrelates states first.
#[derive(clap::Args, Serialize)]
pub(super) struct Options {
    /// How to find the sources
    #[arg(long, default_value = "auto")]
    method: Method,
    /// The coordinates to find them in [default: those that suit each mode; for a named method,
    /// equinoctial, or Cartesian if an orbit is open]
    #[arg(long)]
    coordinates: Option<Coordinates>,
    /// Keep only this many sources, with pca, ica or nfa
    #[arg(long, value_name = "K", value_parser = within(1, 9))]
    components: Option<usize>,
    /// FastICA's measure of distance from a Gaussian
    #[arg(long, default_value = "log-cosh")]
    contrast: Contrast,
    /// The hidden units of NFA's network [default: 20]
    #[arg(long, value_name = "N", value_parser = within(1, 100))]
    hidden: Option<usize>,
    /// The most iterations of NFA's training [default: 200]
    #[arg(long, value_name = "N", value_parser = within(1, 100_000))]
    iterations: Option<usize>,
    /// The largest record that auto may choose [default: 1200, or up to 5000 if K-S needs it]
    #[arg(long, value_name = "N", value_parser = within(400, 20_000))]
    max_bytes: Option<usize>,
    /// How many particles stand for a Gaussian or a mixture
    #[arg(short = 'n', long, value_name = "N", default_value_t = USUAL_PARTICLES, value_parser = values::particle_count(100))]
    particles: usize,
}

fn within(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    (least..=most).into()
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Method {
    /// The smallest record that passes joint checks on held-back particles
    Auto,
    /// Principal components: uncorrelated, widest first
    Pca,
    /// FastICA: as independent as a linear map can make them, least Gaussian first
    Ica,
    /// Nonlinear factor analysis, a tanh network trained by variational Bayes, and then FastICA
    Nfa,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Coordinates {
    Equinoctial,
    Cartesian,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Contrast {
    /// Less swayed by outliers
    #[value(alias = "logcosh")]
    LogCosh,
    /// As in Mashiku (2013)
    Kurtosis,
}

impl Stage for Args {
    fn check(&self, _: &Files) -> Result<()> {
        self.options.decorrelator(Coder::FREE).map(drop)
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let (decorrelator, table) = (self.options.decorrelator(Coder::FREE)?, context.read(INPUT)?);
        context.model = table.model().map(|model| context.study.scenario.narrowed(model));
        context.keep_reentries(&table);
        let sets = decorrelator.decorrelate(table, context.study)?;
        context.summarise(sources_summary(&sets));
        context.write_sources(&sets)?;
        context.write(DIAGNOSTICS, || {
            let diagnostics = sets.par_iter().flat_map_iter(Sources::diagnostics);
            metrics::to_batch(Vec::from_par_iter(diagnostics))
        })
    }
}

impl Options {
    pub(super) fn decorrelator(&self, coder: Coder) -> Result<Decorrelator> {
        let (is_auto, is_nfa) = (self.method == Method::Auto, self.method == Method::Nfa);
        for (flag, is_given, applies, methods) in [
            ("components", self.components.is_some(), !is_auto, "pca, ica or nfa"),
            (
                "contrast",
                self.contrast != Contrast::LogCosh,
                self.method != Method::Pca,
                "auto, ica or nfa",
            ),
            ("hidden", self.hidden.is_some(), is_nfa, "nfa"),
            ("iterations", self.iterations.is_some(), is_nfa, "nfa"),
            ("max-bytes", self.max_bytes.is_some(), is_auto, "auto"),
        ] {
            if is_given && !applies {
                let cause = format!("--{flag} has no meaning for this method");
                return Err(Error::input(
                    cause,
                    format!("leave it out, or use --method {methods}"),
                ));
            }
        }
        let settings = Settings {
            method: match self.method {
                Method::Auto => compression::Method::Auto,
                Method::Pca => compression::Method::Pca,
                Method::Ica => compression::Method::Ica,
                Method::Nfa => compression::Method::Nfa {
                    hidden: self.hidden.unwrap_or(20),
                    iterations: self.iterations.unwrap_or(200),
                },
            },
            elements: self.coordinates.map(|coordinates| coordinates == Coordinates::Equinoctial),
            components: self.components,
            contrast: match self.contrast {
                Contrast::LogCosh => ica::Contrast::LogCosh,
                Contrast::Kurtosis => ica::Contrast::Kurtosis,
            },
            coder,
            most_bytes: self.max_bytes,
        };
        Ok(Decorrelator { settings, particles: self.particles })
    }

    /// Whether any flag says how to find the sources.
    pub(super) fn is_given(&self) -> bool {
        self.method != Method::Auto
            || self.coordinates.is_some()
            || self.max_bytes.is_some()
            || self.contrast != Contrast::LogCosh
            || self.particles != USUAL_PARTICLES
    }
}
