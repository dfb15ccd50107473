//! From a cloud of orbits to sources that are as nearly independent as may be, and back.

use nalgebra::{DMatrix, DVector};

use super::{
    bend::{self, Term},
    linear::{Axes, Fitted, Linear},
};
use crate::{
    astro::{EARTH_MU_KM3_S2, EARTH_RADIUS_KM},
    belief::{Belief, chart::Chart},
    body::Parameter,
    error::{Error, Result},
    math::{sample, two_sample::Empirical},
};

/// Sources pass through `bend` if there is one, then `linear`, and are then a point in `chart`.
#[derive(Debug, Clone, PartialEq)]
pub struct Transform {
    pub chart: Chart,
    /// The coordinates that follow the orbit's six.
    pub uncertain: Vec<Parameter>,
    pub linear: Linear,
    /// A map to straightened principal components, and the terms that bend them again.
    pub bend: Option<(Linear, Vec<Term>)>,
}

impl Transform {
    pub fn sources(&self) -> usize {
        self.bend.as_ref().map_or(&self.linear, |(inner, _)| inner).sources()
    }

    /// The points of these sources, in the chart.
    pub fn apply(&self, sources: &DMatrix<f64>) -> DMatrix<f64> {
        let Some((inner, terms)) = &self.bend else { return self.linear.apply(sources) };
        let mut components = inner.apply(sources);
        sample::points_mut(&mut components).for_each(|point| bend::apply(terms, point));
        self.linear.apply(&components)
    }
}

/// A cloud as sources.
pub struct Sources {
    pub transform: Transform,
    /// Its `means` hold the sources, a column per particle.
    pub cloud: Belief,
}

impl Sources {
    /// `points` are the belief's particles in `chart`. Cartesian ones get a linear map and no more.
    pub fn fit(belief: &Belief, chart: Chart, points: DMatrix<f64>, axes: Axes) -> Result<Self> {
        let weights = belief.weights();
        let units = canonical_units(chart, &sample::mean(&points, &weights));
        let principal = Fitted::principal(points, &weights, &units).ok_or_else(|| {
            Error::input(
                "it is a single point, not a PDF",
                "give it a covariance, or several different particles",
            )
        })?;
        let plain = principal.turned(axes, &weights);
        let bent = (chart != Chart::Cartesian)
            .then(|| best_bend(principal, units, &plain, &weights, axes));
        let (linear, bend, sources) = match bent.flatten() {
            Some(Bent { outer, terms, inner }) => (outer, Some((inner.map, terms)), inner.sources),
            None => (plain.map, None, plain.sources),
        };
        Ok(Self {
            transform: Transform {
                chart,
                uncertain: belief.parameters.uncertain.clone(),
                linear,
                bend,
            },
            cloud: Belief {
                weights: belief.weights.clone(),
                ..belief.with_points(belief.epoch, sources)
            },
        })
    }

    /// The Cartesian particles again.
    pub fn restore(&self) -> Result<Belief> {
        let points =
            self.transform.chart.decode(self.transform.apply(&self.cloud.means)).ok_or_else(
                || {
                    Error::input(
                        "the sources do not fit their transform",
                        "make the table again with `decorrelate`",
                    )
                },
            )?;
        Ok(Belief {
            weights: self.cloud.weights.clone(),
            ..self.cloud.with_points(self.cloud.epoch, points)
        })
    }
}

/// Principal components, the bend in them, and the sources that are left without it.
struct Bent {
    outer: Linear,
    terms: Vec<Term>,
    inner: Fitted,
}

impl Bent {
    /// `None` if the components are straight.
    fn fit(principal: Fitted, weights: &[f64], axes: Axes) -> Option<Self> {
        let Fitted { map: outer, sources: mut components } = principal;
        let terms = Some(bend::fit(&components, weights)).filter(|terms| !terms.is_empty())?;
        sample::points_mut(&mut components).for_each(|point| bend::remove(&terms, point));
        let inner = Fitted::principal(components, weights, &DVector::repeat(outer.sources(), 1.0))?;
        (inner.map.sources() == outer.sources()).then(|| Self {
            outer,
            terms,
            inner: inner.turned(axes, weights),
        })
    }

    /// The entropy of its model of the white cloud, plus what chance would gain from as many terms
    /// (Schwarz, 1978). A bend keeps volumes; only the second whitening changes them.
    fn cost_nats(&self, weights: &[f64]) -> f64 {
        let size = sample::effective_size(weights);
        let volume = self.inner.map.root.diagonal().product().abs();
        entropy_nats(&self.inner, weights)
            + volume.ln()
            + self.terms.len() as f64 * size.ln() / size
    }
}

/// Of the sources, taken as independent.
fn entropy_nats(fitted: &Fitted, weights: &[f64]) -> f64 {
    fitted
        .sources
        .row_iter()
        .map(|source| Empirical::new(source.iter().copied(), weights).entropy_nats())
        .sum()
}

/// The bend that makes the particles likeliest, if any beats the `plain` sources. A linear mixture
/// of sources that are not Gaussian also looks bent, and this tells it apart.
fn best_bend(
    principal: Fitted,
    mut units: DVector<f64>,
    plain: &Fitted,
    weights: &[f64],
    axes: Axes,
) -> Option<Bent> {
    const WORTH_THE_BYTES_NATS: f64 = 0.005;
    // The longitude may be the widest only because it has piled up the bend of the mean motion.
    // Then it is an effect and not a cause, so it is also tried last.
    units[0] *= 1e6;
    let candidates = [principal.reordered(&units), principal]
        .into_iter()
        .filter_map(|order| Bent::fit(order, weights, axes));
    let (cost, best) = candidates
        .map(|bent| (bent.cost_nats(weights), bent))
        .min_by(|a, b| a.0.total_cmp(&b.0))?;
    (cost + WORTH_THE_BYTES_NATS < entropy_nats(plain, weights)).then_some(best)
}

/// The size of one in each coordinate: the Earth's radius, and the time in which μ is one.
fn canonical_units(chart: Chart, mean: &DVector<f64>) -> DVector<f64> {
    let rate_rad_s = (EARTH_MU_KM3_S2 / EARTH_RADIUS_KM.powi(3)).sqrt();
    DVector::from_fn(mean.len(), |row, _| match (chart, row) {
        (_, 6..) => mean[row].abs().max(1e-6),
        (Chart::Cartesian, 0..3) => EARTH_RADIUS_KM,
        (Chart::Cartesian, _) => EARTH_RADIUS_KM * rate_rad_s,
        (_, 1) => rate_rad_s,
        _ => 1.0,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        astro::State,
        body::Parameters,
        math::random::{Stream, normal},
    };
    use nalgebra::dmatrix;
    use rand::RngExt;

    /// A uniform, an exponential and a Gaussian source, mixed into the position; the velocity is flat.
    fn mixed(mixing: &DMatrix<f64>) -> (DMatrix<f64>, Belief) {
        let mut sources = DMatrix::zeros(3, 50_000);
        Stream::new(0).for_each_column(&mut sources, |_, point, generator| {
            point[0] = 12f64.sqrt() * (generator.random::<f64>() - 0.5);
            point[1] = -generator.random::<f64>().ln() - 1.0;
            point[2] = normal(generator);
        });
        let centre = [7000.0, 0.0, 0.0, 0.0, 7.5, 0.0];
        let mut points = (mixing * &sources).resize_vertically(6, 0.0);
        points.column_iter_mut().for_each(|mut point| point += DVector::from_row_slice(&centre));
        let epoch = "2024-01-01".parse().unwrap();
        let belief = Belief::point("sat", epoch, State::from_slice(&centre), Parameters::default());
        (sources, belief.with_points(epoch, points))
    }

    fn fit(belief: &Belief, axes: Axes) -> Sources {
        Sources::fit(belief, Chart::Cartesian, belief.means.clone(), axes).unwrap()
    }

    #[test]
    fn ica_finds_the_sources_that_were_mixed_and_inverts() {
        let (sources, belief) = mixed(&dmatrix![1.0, 2.0, 1.0; -1.0, 1.0, 0.5; 0.3, -0.4, 2.0]);
        let found = fit(&belief, Axes::Independent);
        assert_eq!(found.cloud.means.nrows(), 3);
        let correlation = &sources * found.cloud.means.transpose() / sources.ncols() as f64;
        assert!(correlation.row_iter().all(|row| row.amax() > 0.98), "{correlation}");
        assert!((found.restore().unwrap().means - &belief.means).amax() < 1e-5);
    }

    #[test]
    fn pca_gives_white_sources_along_the_widest_axes() {
        let (_, belief) = mixed(&dmatrix![0.6, -8.0, 0.0; 0.8, 6.0, 0.0; 0.0, 0.0, 0.1]);
        let Sources { transform, cloud } = fit(&belief, Axes::Principal);
        assert!((cloud.moments().covariance() - DMatrix::identity(3, 3)).amax() < 1e-5);
        let axes = (transform.linear.root * transform.linear.rotation).rows(0, 3).abs();
        assert!((axes - dmatrix![8.0, 0.6, 0.0; 6.0, 0.8, 0.0; 0.0, 0.0, 0.1]).amax() < 0.15);
    }

    #[test]
    fn a_parabola_is_straightened_and_a_linear_mixture_is_not() {
        let (mixture, belief) = mixed(&DMatrix::identity(3, 3));
        let elements = |points: DMatrix<f64>| {
            let mut elements = (points * 1e-3).insert_rows(0, 2, 1e-3).insert_row(5, 0.0);
            elements.row_mut(0).fill(1.0);
            Sources::fit(&belief, Chart::Equinoctial, elements, Axes::Independent).unwrap()
        };
        let linear = elements(dmatrix![1.0, 2.0, 1.0; -1.0, 1.0, 0.5; 0.3, -0.4, 2.0] * &mixture);
        assert!(linear.transform.bend.is_none());
        let mut parabola = mixture.clone();
        for mut point in parabola.column_iter_mut() {
            (point[0], point[1]) = (1e-3 * point[0] + 0.05 * point[2] * point[2], 0.0);
        }
        let found = elements(parabola.clone());
        let correlation = &mixture * found.cloud.means.transpose() / mixture.ncols() as f64;
        assert!(
            correlation.row(0).amax() > 0.98 && correlation.row(2).amax() > 0.98,
            "{correlation}"
        );
        let restored = found.transform.apply(&found.cloud.means);
        assert!((restored.rows(2, 3) * 1e3 - parabola).amax() < 1e-5);
    }
}
