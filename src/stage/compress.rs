//! `compress`: states, sources and other archives to one archive.

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint};
use indicatif::ProgressBar;
use rayon::prelude::*;
use serde::Serialize;

use super::{Context, Kinds, Stage, decorrelate};
use crate::{
    belief::Belief,
    compression::{self, Fidelity, Settings, Sources},
    density::{
        histogram::{BINS, Coder},
        record::Record,
        series::Basis,
    },
    error::Result,
    report,
    table::{
        Table,
        archive::{self, Entry, Scores},
        metadata::Kind,
        sources, states,
    },
};

const KINDS: &[Kind] = &[Kind::States, Kind::Sources, Kind::Archive];

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// States, sources, or archives to merge. Of two PDFs of one object and epoch, the later is kept
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath, required = true)]
    #[serde(skip)]
    input: Vec<PathBuf>,
    /// What stands for each source's distribution
    #[arg(long, default_value = "auto")]
    codec: Codec,
    /// The number of bins of each histogram, a power of two
    #[arg(long, default_value_t = Coder::FREE.bins, value_parser = bins)]
    bins: usize,
    /// Coefficients to keep for each source: a count, or up to 1 a fraction of the bins [default: as
    /// many as are worth their bytes]
    #[arg(long, value_parser = keep)]
    keep: Option<f64>,
    #[command(flatten)]
    #[serde(flatten)]
    decorrelation: decorrelate::Options,
}

#[derive(Clone, Copy, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Codec {
    /// Whichever suits each source: nothing if it is Gaussian, a Student-t, or either series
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
    const READS: Kinds = &[("input", KINDS)];
    const WRITES: Kinds = &[("output", &[Kind::Archive])];
    const SECTIONS: &[&str] = &["epoch", "forces", "object", "body"];

    fn input(&self) -> &[PathBuf] {
        &self.input
    }

    fn check(&self) -> Result<()> {
        self.decorrelation.settings(self.coder()).map(drop)
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let settings = self.decorrelation.settings(self.coder())?;
        let inputs = self.input.iter().map(|path| context.open(path, KINDS));
        let inputs: Vec<_> = inputs.collect::<Result<_>>()?;
        for (path, (reader, header)) in self.input.iter().zip(&inputs) {
            context.record_input(reader.hash()?);
            introduce(path, header, context);
            context.keep_reentries(header);
        }
        let has = |kind| inputs.iter().any(|input| input.1.kind() == Some(kind));
        let has_states = inputs
            .iter()
            .any(|input| !matches!(input.1.kind(), Some(Kind::Sources | Kind::Archive)));
        if !has_states
            && (self.decorrelation.is_given() || !(has(Kind::Sources) || settings.is_free()))
        {
            context.console.warn(
                "some flags are not used: sources keep their transforms, and archives their PDFs",
            );
        }
        let indices = context.index(&inputs, true)?;
        let bar = context.progress(indices.iter().map(|index| index.beliefs()).sum());
        // Enough to keep every thread busy, in some hundreds of megabytes at most.
        let piece_rows = (rayon::current_num_threads() << 17).min(1 << 21);
        let (mut entries, mut warnings) = (Vec::new(), Vec::new());
        for index in &indices {
            for piece in index.pieces(piece_rows)? {
                for (entry, doubts) in self.store(&piece?, &settings, &bar, context)? {
                    entries.push(entry);
                    warnings.extend(doubts);
                }
            }
        }
        drop(bar);
        context.console.warn_briefly(warnings, "warnings; `passed` is false for every poor copy");
        context.console.warn_briefly(keep_later(&mut entries), "repeated PDFs");
        context.summarise(report::archive_summary(&entries));
        context.write(Kind::Archive, archive::to_batch(&entries))
    }
}

/// Says what will not be taken from an input. An archive that loses nothing may be added to in place.
fn introduce(path: &std::path::Path, header: &Table, context: &mut Context) {
    let unread = match header.kind() {
        Some(Kind::Archive) => archive::unknown_columns(header),
        Some(Kind::Sources) => sources::unknown_columns(header),
        _ => states::unknown_columns(header),
    };
    if header.kind() == Some(Kind::Archive) {
        if unread.is_none() && context.selections()[0].1.is_empty() {
            context.allow_replacing(path);
        }
    } else if context.scenario.model(header.model()).is_none() {
        context.console.warn(format!(
            "{} records no force model, so `reconstruct --at` will need one; give -c to store it now",
            header.name()
        ));
    }
    context.console.warn_all(unread);
}

/// Sorts the entries, and leaves the last of each object and epoch. Returns warnings.
fn keep_later(entries: &mut Vec<Entry>) -> Vec<String> {
    let mut warnings = Vec::new();
    entries.sort_by(|a, b| a.mean.key().cmp(&b.mean.key()));
    entries.dedup_by(|later, earlier| {
        let is_repeat = later.mean.key() == earlier.mean.key();
        if is_repeat {
            let is_same = (&later.record, &later.model, &later.mean)
                == (&earlier.record, &earlier.model, &earlier.mean);
            let outcome = if is_same {
                "they are the same, so one is kept"
            } else {
                "the later replaces the earlier"
            };
            warnings.push(format!("{}: a duplicate PDF; {outcome}", later.mean.place()));
            std::mem::swap(later, earlier);
        }
        is_repeat
    });
    warnings
}

impl Args {
    fn coder(&self) -> Coder {
        let basis = match self.codec {
            Codec::Auto => None,
            Codec::Fft => Some(Basis::Fourier),
            Codec::Wavelet => Some(Basis::Wavelet),
        };
        let terms =
            |keep: f64| if keep <= 1.0 { (keep * self.bins as f64).ceil() } else { keep } as usize;
        Coder { basis, bins: self.bins, terms: self.keep.map(terms) }
    }

    /// The PDFs of one piece of an input, each with its warnings.
    fn store(
        &self,
        piece: &Table,
        settings: &Settings,
        bar: &ProgressBar,
        context: &Context,
    ) -> Result<Vec<(Entry, Vec<String>)>> {
        let model = context.scenario.model(piece.model());
        let model_of =
            |belief: &Belief| model.as_ref().map(|model| model.for_object(&belief.object));
        let compress = |set: &Sources| {
            let stream = set.particles.stream(&context.stream).named("check");
            set.compress(&settings.coder, &stream).map_err(|error| error.at(set.particles.place()))
        };
        let entry = |original: &Belief, (record, fidelity): (Record, Fidelity), was_free: bool| {
            let (parameters, place) = (original.parameters.clone(), original.place());
            let mut mean = [Belief::point(
                &original.object,
                original.epoch,
                original.mean_state(),
                parameters,
            )];
            let mut warnings = context.scenario.complete_parameters(&mut mean, None);
            warnings.extend(fidelity.warning(&place, was_free));
            warnings.extend(settings.most_bytes.and_then(|most| {
                let bytes = Some(record.to_bytes().len()).filter(|&bytes| bytes > most)?;
                Some(format!("{place}: the PDF takes {bytes} bytes, which is more than {most}"))
            }));
            let scores =
                Scores::of(&fidelity, original.roots.is_empty().then(|| original.components()));
            let (model, [mean]) = (model_of(original), mean);
            bar.inc(1);
            (Entry { mean, model, record, scores }, warnings)
        };
        let from_states = |belief: &Belief| {
            let mut fallback = None;
            let chosen = compression::exact_or(belief, settings, || {
                let set = self.decorrelation.sources(belief.clone(), settings, &context.stream)?;
                fallback = self.decorrelation.fallback(&set);
                compress(&set)
            })?;
            let (entry, mut warnings) = entry(belief, chosen, settings.is_free());
            warnings.extend(fallback);
            Ok((entry, warnings))
        };
        let outcomes: Vec<Result<_>> = match piece.kind() {
            Some(Kind::Archive) => {
                let entries = archive::read_with_repeats(piece)?;
                bar.inc(entries.len() as u64);
                let copied = entries.into_iter().map(|mut entry| {
                    entry.model = entry.model.take().or_else(|| model_of(&entry.mean));
                    let warnings = Vec::from_iter(entry.edit_warning());
                    Ok((entry, warnings))
                });
                copied.collect()
            }
            Some(Kind::Sources) => sources::read(piece)?
                .par_iter()
                .map(|set| Ok(entry(&set.particles, compress(set)?, false)))
                .collect(),
            _ => states::read(piece)?
                .into_par_iter()
                .map(|belief| from_states(&compression::storable(belief)?))
                .collect(),
        };
        outcomes.into_iter().collect::<Result<_>>().map_err(|error| error.at(piece.name()))
    }
}
