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
    table::metadata::Kind,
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
        let (inputs, [(_, objects), _]) = (context.open_unhashed(INPUT)?, context.selections());
        for (name, input) in context.files.of(INPUT).iter().zip(&inputs) {
            input.header.expect_columns(&["object", "epoch"])?;
            context.record_hash(name, &input.reader)?;
            if introduce(&input.header, study) && objects.is_empty() {
                context.allow_replacing(name);
            }
            context.keep_reentries(&input.header);
        }
        let kinds = || inputs.iter().map(|input| input.header.kind());
        let has = |kind| kinds().any(|own| own == Some(kind));
        let has_states = kinds().any(|own| !matches!(own, Some(Kind::Sources | Kind::Archive)));
        if !has_states
            && (self.decorrelation.is_given()
                || !(has(Kind::Sources) || decorrelator.settings.is_free()))
        {
            study.warn(
                "some flags are not used: sources keep their transforms, and archives their PDFs",
            );
        }
        let entries = compress(&inputs, &decorrelator, study)?;
        context.summarise(report::archive_summary(&entries));
        context.write_archive(OUTPUT, &entries)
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
