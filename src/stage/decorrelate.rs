//! `decorrelate`: states to sources.

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint, builder::RangedU64ValueParser};
use rayon::prelude::*;
use serde::Serialize;

use super::{Context, Kinds, SECOND_OUTPUTS, Stage, values};
use crate::{
    belief::Belief,
    compression::{self, Settings, Sources},
    density::{histogram::Coder, ica},
    error::{Error, Result, in_order},
    math::random::Stream,
    report::sources::sources_summary,
    table::{metadata::Kind, metrics},
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// States; each object and epoch is one PDF
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    input: PathBuf,
    #[command(flatten)]
    #[serde(flatten)]
    options: Options,
    /// Metrics: skewness and kurtosis in the VNB frame and of each source, the sources' rank
    /// correlations, and the NFA cost at each iteration
    #[arg(long, value_name = "FILE", value_parser = values::table_path(), help_heading = SECOND_OUTPUTS)]
    #[serde(skip)]
    diagnostics: Option<PathBuf>,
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
    const NAME: &str = "decorrelate";
    const READS: Kinds = &[("input", &[Kind::States])];
    const WRITES: Kinds = &[("output", &[Kind::Sources]), ("diagnostics", &[Kind::Metrics])];

    fn input(&self) -> &[PathBuf] {
        std::slice::from_ref(&self.input)
    }

    fn check(&self) -> Result<()> {
        self.options.settings(Coder::FREE).map(drop)
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let settings = self.options.settings(Coder::FREE)?;
        let table = context.read_selected(&self.input, &[Kind::States])?;
        let beliefs: Result<Vec<_>> =
            context.beliefs(&table)?.into_iter().map(compression::storable).collect();
        let name = table.name().to_owned();
        let beliefs = beliefs.map_err(|error| error.at(&name))?;
        context.model = table.model().cloned();
        context.keep_reentries(&table);
        drop(table);
        values::check_rows(
            beliefs.iter().filter(|belief| !belief.roots.is_empty()).count()
                * self.options.particles,
        )?;
        let bar = context.progress(beliefs.len());
        let find = |belief| {
            self.options.sources(belief, &settings, &context.stream).inspect(|_| bar.inc(1))
        };
        let sets = in_order(beliefs.into_par_iter().map(find)).map_err(|error| error.at(&name))?;
        drop(bar);
        let fallbacks = sets.iter().filter_map(|set| self.options.fallback(set));
        context.console.warn_briefly(fallbacks.collect(), "PDFs with open orbits");
        let poor = sets
            .iter()
            .filter_map(|set| set.fidelity()?.warning(&set.particles.place(), settings.is_free()));
        context.console.warn_briefly(poor.collect(), "poor copies");
        context.summarise(sources_summary(&sets));
        context.write_sources(&sets)?;
        context.write_to(self.diagnostics.as_deref(), Kind::Metrics, || {
            metrics::to_batch(Vec::from_par_iter(
                sets.par_iter().flat_map_iter(Sources::diagnostics),
            ))
        })
    }
}

impl Options {
    pub(super) fn settings(&self, coder: Coder) -> Result<Settings> {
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
        Ok(Settings {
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
        })
    }

    pub(super) fn sources(
        &self,
        mut belief: Belief,
        settings: &Settings,
        stream: &Stream,
    ) -> Result<Sources> {
        let (stream, place) = (belief.stream(stream), belief.place());
        if !belief.roots.is_empty() {
            belief = belief.draw(self.particles, &stream);
        }
        Sources::find(belief, settings, &stream.named("fit")).map_err(|error| error.at(place))
    }

    /// Whether any flag says how to find the sources.
    pub(super) fn is_given(&self) -> bool {
        self.method != Method::Auto
            || self.coordinates.is_some()
            || self.max_bytes.is_some()
            || self.contrast != Contrast::LogCosh
            || self.particles != USUAL_PARTICLES
    }

    /// A warning if a named method could not have its usual coordinates.
    pub(super) fn fallback(&self, set: &Sources) -> Option<String> {
        let is_cartesian = set.parts.iter().any(|part| !part.transform.coordinates.are_elements());
        (self.method != Method::Auto && self.coordinates.is_none() && is_cartesian).then(|| {
            format!(
                "{}: some orbits are open, so the coordinates are Cartesian",
                set.particles.place()
            )
        })
    }
}
