//! PDFs at one epoch, alone or in pairs: scatter, marginals and tails.

use nalgebra::Vector3;

use super::{
    axis::Axis,
    plot::{Mark, Plot, Point},
    units::unit_of_length,
};
use crate::{
    astro::frames::ric_to_gcrf,
    belief::Belief,
    math::{
        random::Stream,
        sample,
        two_sample::{Empirical, Side},
        weighted::Sample,
    },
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

/// Each of the particles comes with its name. The axes are those of the first.
pub fn of_two(both: [(&str, &Belief); 2]) -> Vec<Plot> {
    plots(&both.map(|(name, particles)| Cloud::new(name, particles, both[0].1)), &both[0].1.object)
}
