//! `compress`: sources or states to an archive.

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint};
use rayon::prelude::*;
use serde::Serialize;

use super::{Context, Stage, decorrelate, selection::select};
use crate::{
    belief::Belief,
    density::{
        marginal::{BINS, Basis},
        record::Record,
        transform::Sources,
    },
    dynamics::model::Model,
    error::{Error, Result},
    math::random::Stream,
    report, score,
    table::{
        Table,
        archive::{self, Entry, Fidelity},
        metadata::Kind,
        sources,
    },
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// Sources, or states, which are decorrelated first
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath, required = true)]
    #[serde(skip)]
    input: Vec<PathBuf>,
    /// The series that stands for each source's histogram
    #[arg(long, default_value = "auto")]
    codec: Codec,
    /// The number of bins of each histogram, a power of two
    #[arg(long, default_value_t = 128, value_parser = bins)]
    bins: usize,
    /// Numbers to keep for each source: a count, or up to 1 a fraction of the bins [default: the
    /// fewest that follow the histogram to within its own noise]
    #[arg(long, value_parser = keep)]
    keep: Option<f64>,
    #[command(flatten)]
    #[serde(flatten)]
    decorrelation: decorrelate::Options,
}

#[derive(Clone, Copy, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Codec {
    /// Whichever suits each source
    Auto,
    /// The lowest harmonics
    Fft,
    /// The largest db2 coefficients
    Wavelet,
}

fn bins(text: &str) -> std::result::Result<usize, String> {
    let bins =
        text.parse().ok().filter(|bins: &usize| bins.is_power_of_two() && BINS.contains(bins));
    bins.ok_or_else(|| format!("use a power of two from {} to {}", BINS.start(), BINS.end()))
}

fn keep(text: &str) -> std::result::Result<f64, &'static str> {
    let keep =
        text.parse().ok().filter(|&keep: &f64| keep > 0.0 && (keep < 1.0 || keep.fract() == 0.0));
    keep.ok_or("use a whole number, or a fraction above 0 and up to 1")
}

impl Stage for Args {
    const NAME: &str = "compress";
    const SECTIONS: &[&str] = &["epoch", "forces", "object"];

    fn run(&self, context: &mut Context) -> Result<()> {
        let tables =
            self.input.iter().map(|path| context.read(path, &[Kind::Sources, Kind::States]));
        let tables = tables.collect::<Result<_>>()?;
        let mut rows = Vec::new();
        for table in select(tables, &context.selections())? {
            let sets = match table.kind() {
                Some(Kind::Sources) => sources::read(&table)?,
                _ => self.decorrelation.decorrelate(&table, context)?,
            };
            let model = context.scenario.model(table.model());
            if model.is_none() {
                context.console.warn(format!(
                    "{} records no force model, so `reconstruct --at` will need one; give -c to \
                     store it now",
                    table.name()
                ));
            }
            let bar = context.progress(sets.len());
            let store =
                |set| self.store(set, model.as_ref(), &context.stream).inspect(|_| bar.inc(1));
            for row in sets.par_iter().map(store).collect::<Vec<_>>() {
                let (entry, mut fidelity) = row.map_err(|error| error.at(table.name()))?;
                fidelity.particles.take_if(|_| table.has("covariance"));
                rows.push((entry, fidelity));
            }
        }
        rows.sort_by(|(a, _), (b, _)| a.mean.key().cmp(&b.mean.key()));
        if let Some(pair) =
            rows.windows(2).find(|pair| pair[0].0.mean.key() == pair[1].0.mean.key())
        {
            return Err(Error::input("two inputs hold this PDF", "leave one out")
                .at(pair[0].0.mean.place()));
        }
        for (entry, fidelity) in &mut rows {
            let mean = std::slice::from_mut(&mut entry.mean);
            context.console.warn_all(context.scenario.complete_parameters(mean, None));
            context.console.warn_all(poor_fit(&entry.mean, fidelity));
        }
        let batch = archive::to_batch(&rows);
        context.summarise(report::archive_summary(&Table::new(
            String::new(),
            batch.clone(),
            None,
        ))?);
        context.write(Kind::Archive, batch)
    }
}

impl Args {
    fn store(
        &self,
        sources: &Sources,
        model: Option<&Model>,
        stream: &Stream,
    ) -> Result<(Entry, Fidelity)> {
        let bases: &[_] = match self.codec {
            Codec::Auto => &[Basis::Fourier, Basis::Wavelet],
            Codec::Fft => &[Basis::Fourier],
            Codec::Wavelet => &[Basis::Wavelet],
        };
        let terms = self
            .keep
            .map(|keep| if keep <= 1.0 { (keep * self.bins as f64).ceil() } else { keep } as usize);
        let original = sources.restore().map_err(|error| error.at(sources.cloud.place()))?;
        let entry = Entry {
            mean: Belief::point(
                &original.object,
                original.epoch,
                original.mean_state(),
                original.parameters.clone(),
            ),
            model: model.map(|model| model.for_object(&original.object)),
            record: Record::fit(sources, self.bins, bases, terms),
        };
        let copy =
            entry.draw(original.components().clamp(2000, 100_000), &stream.named("check"))?;
        let distances = score::distances(&copy, &original);
        let worst = |name| {
            score::worst(&distances, name)
                .map_or((0.0, None), |metric| (metric.value, metric.noise_floor))
        };
        let ((ks, floor), (kl, _)) = (worst(score::KS), worst(score::KL));
        Ok((
            entry,
            Fidelity {
                particles: Some(original.components()),
                ks,
                ks_noise_floor: floor.unwrap_or_default(),
                kl,
            },
        ))
    }
}

fn poor_fit(mean: &Belief, fidelity: &Fidelity) -> Option<String> {
    const FEWEST_PARTICLES: usize = 100;
    let Fidelity { particles, ks, ks_noise_floor, .. } = fidelity;
    let fault = if *ks > ks_noise_floor + 0.01 {
        format!(
            "the stored PDF is a poor copy (K-S {ks:.3}, where noise explains {ks_noise_floor:.3}); try \
             equinoctial coordinates, more --bins or --keep, or an earlier epoch"
        )
    } else if let Some(particles @ ..FEWEST_PARTICLES) = particles {
        format!("{particles} particles are too few to describe a PDF, or to check the copy")
    } else {
        return None;
    };
    Some(format!("{}: {fault}", mean.place()))
}
