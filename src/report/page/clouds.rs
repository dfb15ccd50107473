//! PDFs at one epoch, alone or beside their copies: scatter, marginals and tails.

use std::borrow::Cow;

use nalgebra::Vector3;

use super::{
    Exhibit, MOST_OBJECTS, Section,
    axis::Axis,
    plot::{Mark, Plot, Point},
    units::unit_of_length,
};
use crate::{
    astro::frames::ric_to_gcrf,
    belief::{Belief, by_object},
    error::Result,
    math::{
        random::Stream,
        sample,
        two_sample::{Empirical, Side},
        weighted::Sample,
    },
    report::{Tone, metrics::object_findings},
    score::{self, distances::distances, ensemble::Row},
};

/// Stand for a Gaussian, a mixture or a stored PDF.
pub const PARTICLES: usize = 50_000;
const DOTS: usize = 2000;
const AXES: [&str; 3] = ["radial", "in-track", "cross-track"];

/// Positions from a reference's mean, along its axes.
struct Cloud<'a> {
    name: &'a str,
    offsets_km: Sample,
    marginals: [Empirical; 3],
}

impl<'a> Cloud<'a> {
    fn new(name: &'a str, particles: &Belief, reference: &Belief) -> Self {
        let centre = reference.mean_state();
        let mut points = particles.means.rows(0, 3).into_owned();
        let axes = ric_to_gcrf(&centre);
        for point in sample::points_mut(&mut points) {
            let offset = axes.tr_mul(&(Vector3::from_column_slice(point) - centre.position_km));
            point.copy_from_slice(offset.as_slice());
        }
        let offsets_km = Sample { points, weights: particles.weights() };
        let marginals =
            [0, 1, 2].map(|axis| Empirical::new(offsets_km.row(axis), &offsets_km.weights));
        Self { name, offsets_km, marginals }
    }

    /// A little more than all but a thousandth at each end, so that a sharp edge shows.
    fn extent_km(&self, axis: usize) -> [f64; 2] {
        let [low, high] = Side::BOTH.map(|side| self.marginals[axis].quantile(side, 1e-3));
        [low - 0.05 * (high - low), high + 0.05 * (high - low)]
    }
}

/// A histogram between two ends, as probability for each unit of the values times `factor`.
pub fn density(values: &Empirical, [low, high]: [f64; 2], factor: f64) -> Vec<Point> {
    let bins = (values.effective_size().sqrt() as usize / 2).clamp(8, 60);
    let (width, mut sums) = ((high - low) / bins as f64, vec![0.0; bins]);
    for &(value, weight) in values.points().iter().filter(|point| (low..high).contains(&point.0)) {
        sums[(((value - low) / width) as usize).min(bins - 1)] += weight;
    }
    let points = sums
        .iter()
        .enumerate()
        .map(|(bin, sum)| [factor * (low + (bin as f64 + 0.5) * width), sum / (factor * width)]);
    points.collect()
}

/// The probability beyond each value, on its own side of the median.
fn tails(values: &Empirical, factor: f64) -> Vec<Point> {
    let [below, above] = Side::BOTH.map(|side| {
        let (mut beyond, mut next, mut points) = (0.0, 0.0, Vec::new());
        for (value, weight) in values.inward(side) {
            beyond += weight;
            if beyond > next && beyond <= 0.5 + weight && beyond > 1e-7 {
                points.push([factor * value, beyond.min(0.5)]);
                next = 1.1 * beyond;
            }
        }
        points
    });
    below.into_iter().chain(above.into_iter().rev()).collect()
}

/// The first cloud sets the units and the ranges.
fn plots(clouds: &[Cloud], place: &str) -> Vec<Plot> {
    let units = [0, 1, 2].map(|axis| {
        unit_of_length(clouds[0].extent_km(axis).map(f64::abs).into_iter().fold(0.0, f64::max))
    });
    let along = |axis: usize| Axis::linear(format!("{} ({})", AXES[axis], units[axis].0));
    let overlay = |title: String, x, y, mark: &dyn Fn(&Cloud) -> Mark| {
        let plot = Plot::new(format!("{place}: {title}"), x, y);
        plot.with_groups(clouds.iter().map(|cloud| (cloud.name.to_owned(), cloud)), mark)
    };
    let scatter = |axis: usize| {
        overlay("particles about the mean".into(), along(1), along(axis), &|cloud| {
            let some = cloud.offsets_km.thinned(DOTS);
            Mark::Dots(
                some.iter()
                    .map(|(point, _)| [1, axis].map(|axis| point[axis] * units[axis].1))
                    .collect(),
            )
        })
    };
    let marginal = |axis: usize| {
        let y = Axis::linear(format!("density (1/{})", units[axis].0));
        overlay(format!("{} marginal", AXES[axis]), along(axis), y, &|cloud| {
            Mark::Line(density(&cloud.marginals[axis], clouds[0].extent_km(axis), units[axis].1))
        })
    };
    let tail = |axis: usize| {
        let y = Axis::log("probability farther out");
        overlay(format!("{} tails", AXES[axis]), along(axis), y, &|cloud| {
            Mark::Line(tails(&cloud.marginals[axis], units[axis].1))
        })
    };
    let mut plots = vec![scatter(0), scatter(2), marginal(1), tail(1)];
    plots.extend(
        (clouds.len() > 1)
            .then(|| [marginal(0), tail(0), marginal(2), tail(2)])
            .into_iter()
            .flatten(),
    );
    plots
}

pub fn of_one(belief: &Belief, stream: &Stream) -> Vec<Plot> {
    let particles = belief.as_particles(PARTICLES, &belief.stream(stream));
    plots(&[Cloud::new("", &particles, belief)], &belief.object)
}

impl Exhibit {
    fn is_copy(&self) -> bool {
        !self.entries.is_empty()
            || self
                .table
                .metadata()
                .is_some_and(|metadata| metadata.provenance.command == "reconstruct")
    }

    pub(super) fn is_made_from(&self, other: &Self) -> bool {
        self.table
            .metadata()
            .is_some_and(|metadata| metadata.provenance.input_hashes.contains(&other.hash))
    }

    /// Its clouds, but not the Gaussians of a filter's history.
    fn pdfs(&self) -> impl Iterator<Item = &Belief> {
        let tracks = by_object(&self.beliefs);
        tracks.flat_map(|track| {
            track
                .iter()
                .filter(|belief| belief.components() > 1 || track.len() == 1 && !belief.is_point())
        })
    }

    fn has_pdf_like(&self, original: &Belief) -> bool {
        let stored = self.entries.iter().map(|entry| &entry.mean);
        stored.chain(self.pdfs()).any(|own| own.key() == original.key())
    }
}

/// A section for each of the first few PDFs that two tables have: a copy with what it was made from,
/// or with the only table that it can have been made from, or else the only two that have it.
pub fn comparisons(all: &[Exhibit], stream: &Stream) -> Result<Vec<Section>> {
    let (copies, originals): (Vec<_>, Vec<_>) = all.iter().partition(|exhibit| exhibit.is_copy());
    let pairs = originals
        .iter()
        .flat_map(|&first| first.pdfs().map(move |belief| (first, belief)))
        .flat_map(|(first, belief)| {
            let rivals = Vec::from_iter(
                originals.iter().copied().filter(|other| other.has_pdf_like(belief)),
            );
            let mut seconds =
                Vec::from_iter(copies.iter().copied().filter(|copy| copy.has_pdf_like(belief)));
            match rivals[..] {
                [a, b] if seconds.is_empty() && std::ptr::eq(a, first) => seconds.push(b),
                [_] => {}
                _ => seconds.retain(|copy| copy.is_made_from(first)),
            }
            seconds.into_iter().map(move |second| (first, belief, second))
        });
    let mut pairs = pairs.peekable();
    let shown = Vec::from_iter(pairs.by_ref().take(MOST_OBJECTS));
    let mut sections = shown
        .into_iter()
        .map(|(first, belief, second)| compare(first, belief, second, stream))
        .collect::<Result<Vec<_>>>()?;
    if let (Some(last), Some(_)) = (sections.last_mut(), pairs.peek()) {
        last.notes.push(
            "Further pairs of PDFs are not compared here. `score` \
            compares all, and --object chooses."
                .into(),
        );
    }
    Ok(sections)
}

fn compare(first: &Exhibit, belief: &Belief, second: &Exhibit, stream: &Stream) -> Result<Section> {
    let [one, other] = ["original", "copy"].map(|side| belief.stream(&stream.named(side)));
    let original = belief.as_particles(PARTICLES, &one);
    let entry = second.entries.iter().find(|entry| entry.mean.key() == belief.key());
    let copy = match (entry, second.pdfs().find(|own| own.key() == belief.key())) {
        (Some(entry), _) => Cow::Owned(
            entry.draw(PARTICLES, &other).map_err(|error| error.at(second.table.name()))?,
        ),
        (None, own) => own.unwrap_or(belief).as_particles(PARTICLES, &other),
    };
    let metrics: Vec<score::Metric> =
        distances(&copy, &original, entry.map(|entry| &entry.record), &other);
    let mut findings = object_findings(&Vec::from_iter(metrics.into_iter().map(Row::from)));
    // Two estimates may well differ. Only a copy has to agree.
    findings
        .iter_mut()
        .filter(|_| !second.is_copy())
        .for_each(|finding| finding.tone = Tone::Plain);
    let clouds =
        [Cloud::new(&first.name, &original, belief), Cloud::new(&second.name, &copy, belief)];
    Ok(Section {
        title: format!("{} against {}", first.name, second.name),
        kind: if second.is_copy() { "original and copy" } else { "two PDFs" },
        findings,
        plots: plots(&clouds, &belief.object),
        notes: vec![format!("At {}, on the axes of the first one's mean.", belief.epoch)],
        ..Section::default()
    })
}
