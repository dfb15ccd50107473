//! One mode's particles in each of the coordinates that may suit them, and the fits to those.

use std::{
    f64::consts::{E, TAU},
    sync::OnceLock,
};

use rayon::prelude::*;

use super::{part::Part, settings::Settings};
use crate::{
    belief::chart::Chart,
    density::{
        coordinates::Coordinates,
        law::Law,
        recipe::{Axes, Fitter, Order},
        record::Mode,
        rewind::ranked_coordinates,
        transform::Transform,
    },
    math::{random::Stream, weighted::Sample},
};

/// Shapes are compared on this many particles, and the best is fitted to more.
const TO_COMPARE: usize = 16_000;
const TO_FIT: usize = 150_000;

pub struct Charted {
    pub coordinates: Coordinates,
    pub log_volume: f64,
    pub all: Sample,
    /// Those that a fit may see.
    pub kept: Sample,
}

pub struct Site {
    members: Vec<usize>,
    weight: f32,
    /// The one in which the particles are most nearly Gaussian is first.
    pub charts: Vec<Charted>,
    straight: OnceLock<Option<(f64, Fit)>>,
}

/// A mode, and the index of the chart that it is in.
#[derive(Clone)]
pub struct Fit {
    pub chart: usize,
    pub mode: Mode,
}

#[derive(Clone, Copy)]
enum Shape {
    Straight(Axes),
    /// With at most so many terms for each component.
    Bent(Order, usize),
}

impl Site {
    /// `None` if it has too few particles, or none of the coordinates that the settings allow.
    pub fn new(
        particles: &Sample,
        members: Vec<usize>,
        is_kept: &[bool],
        settings: &Settings,
        stream: &Stream,
    ) -> Option<Self> {
        let kept: Vec<_> = (0..members.len()).filter(|&place| is_kept[members[place]]).collect();
        let own = (kept.len() > 1).then(|| particles.select(&members))?;
        let ranked = match settings.elements {
            None => ranked_coordinates(&own, stream),
            Some(true) => vec![(Chart::equinoctial_for(&own.points).into(), 0.0)],
            Some(false) => vec![(Chart::Cartesian.into(), 0.0)],
        };
        let charts = ranked.into_iter().filter_map(|(coordinates, log_volume)| {
            let all = coordinates.encode(&own)?;
            Some(Charted {
                coordinates,
                log_volume,
                kept: all.select(&kept).thinned(TO_FIT).into_owned(),
                all,
            })
        });
        let weight = members.iter().map(|&member| particles.weights[member]).sum::<f64>() as f32;
        let site = Self { charts: charts.collect(), members, weight, straight: OnceLock::new() };
        (!site.charts.is_empty()).then_some(site)
    }

    fn fit(&self, chart: usize, transform: Transform, law: Law) -> Fit {
        Fit { chart, mode: Mode { weight: self.weight, transform, law } }
    }

    pub fn gaussian(&self, chart: usize) -> Option<Fit> {
        let Charted { coordinates, kept, .. } = &self.charts[chart];
        let fitter = Fitter::new(*coordinates, kept)?;
        Some(self.fit(chart, fitter.straight(Axes::Unturned), Law::gaussian(fitter.rank())))
    }

    /// The likeliest linear map, with a law for its sources.
    pub fn straight(&self, settings: &Settings) -> Option<&(f64, Fit)> {
        let shapes = [Axes::Independent(settings.contrast), Axes::Robust].map(Shape::Straight);
        self.straight.get_or_init(|| self.best(&shapes, settings, f64::MAX)).as_ref()
    }

    /// The same, or a bent one if that is worth its bytes.
    pub fn bent(&self, most_terms: usize, settings: &Settings) -> Option<Fit> {
        let orders = [Order::WidestFirst, Order::LongitudeFirst, Order::LongitudeLast];
        let straight = self.straight(settings)?;
        let bent =
            self.best(&orders.map(|order| Shape::Bent(order, most_terms)), settings, straight.0);
        Some(bent.map_or_else(|| straight.1.clone(), |bent| bent.1))
    }

    /// The cheapest of the `shapes` in any chart, with its cost, if that is under `limit`.
    fn best(&self, shapes: &[Shape], settings: &Settings, limit: f64) -> Option<(f64, Fit)> {
        let pairs = (0..self.charts.len())
            .flat_map(|chart| shapes.iter().map(move |&shape| (chart, shape)));
        let costed = Vec::from_iter(pairs).into_par_iter().filter_map(|(chart, shape)| {
            Some((self.costed(chart, shape, TO_COMPARE, settings)?, shape))
        });
        let cheapest =
            Vec::from_par_iter(costed).into_iter().min_by(|a, b| a.0.0.total_cmp(&b.0.0));
        let ((cost, fit), shape) = cheapest.filter(|cheapest| cheapest.0.0 < limit)?;
        let has_more = self.charts[fit.chart].kept.count() > TO_COMPARE;
        let refitted = has_more.then(|| self.costed(fit.chart, shape, TO_FIT, settings)).flatten();
        Some((cost, refitted.map_or(fit, |refitted| refitted.1)))
    }

    /// The cost is the cross-entropy of the particles in GCRF, but for a constant, and the price of
    /// the bytes.
    fn costed(
        &self,
        chart: usize,
        shape: Shape,
        most: usize,
        settings: &Settings,
    ) -> Option<(f64, Fit)> {
        let Charted { coordinates, log_volume, kept, .. } = &self.charts[chart];
        let points = kept.thinned(most);
        let fitter = Fitter::new(*coordinates, &points)?;
        let transform = match shape {
            Shape::Straight(axes) => fitter.straight(axes),
            Shape::Bent(order, _) if order != Order::WidestFirst && !coordinates.are_elements() => {
                return None;
            }
            Shape::Bent(order, most_terms) => fitter.bent(order, most_terms, settings.contrast)?,
        };
        let sources = points.with_points(transform.invert(&points.points));
        let (law, nats) = Law::fit(&sources, &settings.coder.freed());
        let plain = fitter.straight(Axes::Unturned);
        let gaussian_nats = plain.log_volume() + 0.5 * fitter.rank() as f64 * (TAU * E).ln();
        let price = transform.bytes() as f64 * (0.3 / points.effective_size()).max(1e-5);
        let cost = log_volume + transform.log_volume() + nats - gaussian_nats + price;
        let fit = if law.is_gaussian() && transform.warp.is_none() {
            self.gaussian(chart)?
        } else {
            self.fit(chart, transform, law)
        };
        cost.is_finite().then_some((cost, fit))
    }

    /// The sources of every particle. A Gaussian cannot be fitted amiss, so it is fitted again to all.
    pub fn part(&self, fit: &Fit) -> Part {
        let Charted { coordinates, all, .. } = &self.charts[fit.chart];
        let refitted = fit.mode.is_gaussian().then(|| Fitter::new(*coordinates, all)).flatten();
        let transform = refitted
            .map_or_else(|| fit.mode.transform.clone(), |fitter| fitter.straight(Axes::Unturned));
        Part { sources: transform.invert(&all.points), transform, members: self.members.clone() }
    }
}
