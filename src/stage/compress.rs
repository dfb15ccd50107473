//! `compress`: states, sources and other archives to one archive.

use clap::ValueEnum;
use serde::Serialize;

use super::{
    context::Context,
    decorrelate,
    job::Stage,
    spec::{Files, Port, Spec},
};
use crate::{
    density::{
        histogram::{BINS, Coder},
        series::Basis,
    },
    error::Result,
    report,
    scenario::Section,
    study::compress::{compress, introduce},
    table::{archive, index::Index, metadata::Kind},
};

const INPUT: Port = Port::input(
    &[Kind::States, Kind::Sources, Kind::Archive],
    "States, sources, or archives to merge. Of two PDFs of one object and epoch, the later is kept",
)
.many();
const OUTPUT: Port = Port::output(&[Kind::Archive]).finding();

pub const SPEC: Spec = Spec {
    name: "compress",
    about: "Store PDFs in a small archive",
    example: "cloud.parquet -o archive.parquet",
    inputs: &[INPUT],
    outputs: &[OUTPUT],
    sections: &[Section::Epoch, Section::Forces, Section::Objects, Section::Bodies],
    ..Spec::USUAL
};

#[derive(clap::Args, Serialize)]
pub struct Args {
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
    fn check(&self, _: &Files) -> Result<()> {
        self.decorrelation.decorrelator(self.coder()).map(drop)
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let (decorrelator, study) = (self.decorrelation.decorrelator(self.coder())?, context.study);
        let (inputs, [(_, objects), _]) = (context.open(INPUT)?, context.selections());
        for (name, (reader, header)) in context.files.of(INPUT).iter().zip(&inputs) {
            context.record_input(reader.hash()?);
            if introduce(header, study) && objects.is_empty() {
                context.allow_replacing(name);
            }
            context.keep_reentries(header);
        }
        let has = |kind| inputs.iter().any(|input| input.1.kind() == Some(kind));
        let has_states = inputs
            .iter()
            .any(|input| !matches!(input.1.kind(), Some(Kind::Sources | Kind::Archive)));
        if !has_states
            && (self.decorrelation.is_given()
                || !(has(Kind::Sources) || decorrelator.settings.is_free()))
        {
            study.warn(
                "some flags are not used: sources keep their transforms, and archives their PDFs",
            );
        }
        let indices = context.index(&inputs, true)?;
        // Enough to keep every thread busy, in some hundreds of megabytes at most.
        let piece_rows = (rayon::current_num_threads() << 17).min(1 << 21);
        let pieces = indices.iter().flat_map(|index| index.pieces(piece_rows));
        let entries =
            compress(pieces, indices.iter().map(Index::beliefs).sum(), &decorrelator, study)?;
        context.summarise(report::archive_summary(&entries));
        context.write(OUTPUT, || archive::to_batch(&entries))
    }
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
}
