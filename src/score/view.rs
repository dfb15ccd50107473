//! The quantities through which one cloud is compared with a reference.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::{
    astro::State,
    belief::chart::Chart,
    body::Parameter,
    density::{coordinates::Coordinates, linear::Linear, winding::Winding},
    math::{
        gaussian::Gaussian,
        random::{Stream, normal},
        sample,
        square_root::triangularise,
        two_sample::Empirical,
        weighted::Sample,
    },
};

/// The six axes say nothing of how they depend on each other; these do.
const DERIVED: [&str; 3] = ["energy_km2_s2", "angular_momentum_km2_s", "radius_km"];
const PRINCIPAL: [&str; 6] =
    ["principal_1", "principal_2", "principal_3", "principal_4", "principal_5", "principal_6"];

pub struct Quantity {
    pub name: &'static str,
    /// Differences under this are rounding.
    pub resolution: f64,
}

impl Quantity {
    /// The tails that matter most: height, period, perigee, and place along the orbit.
    pub fn has_scored_tails(&self) -> bool {
        DERIVED.contains(&self.name) || self.name == PRINCIPAL[0]
    }
}

/// Whitens the reference. Where that is flat, every cloud is first blurred by a trace, so that a
/// thickness shows and rounding does not.
struct Frame {
    linear: Linear,
    blur: Option<DVector<f64>>,
}

impl Frame {
    fn of(points: &Sample, coordinates: Coordinates, principal: bool) -> Self {
        let Gaussian { mean, root } = points.gaussian();
        let units = coordinates.units(&mean);
        let blur =
            DVector::from_fn(mean.len(), |row, _| 1e-9 * units[row] + 1e-6 * root.row(row).norm());
        let is_thin =
            root.diagonal().iter().zip(&blur).any(|(sigma, blur)| sigma.abs() < 10.0 * blur);
        let root = triangularise(&[&root, &DMatrix::from_diagonal(&blur)]);
        let linear = Linear::of(Gaussian { mean, root }, &units).expect("the blur is not flat");
        Self {
            linear: if principal { linear.principal(&units) } else { linear },
            blur: is_thin.then_some(blur),
        }
    }

    fn whiten(&self, mut points: DMatrix<f64>, stream: &Stream) -> DMatrix<f64> {
        if let Some(blur) = &self.blur {
            stream.for_each_column(&mut points, |_, point, generator| {
                point.iter_mut().zip(blur).for_each(|(x, blur)| *x += blur * normal(generator));
            });
        }
        self.linear.invert(&points)
    }
}

pub struct View {
    pub quantities: Vec<Quantity>,
    principal: Frame,
    /// `None` if the reference has open orbits.
    elements: Option<(Coordinates, Winding)>,
    joint: Frame,
}

/// A cloud through a [`View`].
pub struct Seen {
    /// A row for each of the view's quantities.
    pub quantities: Sample,
    /// The first six are the orbit's elements, or else its state, whitened.
    pub features: Sample,
}

impl Seen {
    pub fn distributions(&self) -> Vec<Empirical> {
        distributions(&self.quantities)
    }
}

/// Of each coordinate.
pub fn distributions(sample: &Sample) -> Vec<Empirical> {
    let rows = (0..sample.dimension()).into_par_iter();
    rows.map(|row| Empirical::new(sample.row(row), &sample.weights)).collect()
}

impl View {
    /// The `reference` has these `uncertain` parameters after its orbits.
    pub fn of(reference: &Sample, uncertain: &[Parameter]) -> Self {
        /// The axes need only be near the reference's own.
        const MOST_POINTS: usize = 200_000;
        let reference = reference.thinned(MOST_POINTS);
        let state = State::from_slice(reference.points.as_slice());
        let (r, v) = (state.position_km.amax(), state.velocity_km_s.amax());
        let names = State::NAMES.into_iter().chain(DERIVED).chain(PRINCIPAL);
        let sizes = [r, r, r, v, v, v, v * v, r * v, r].into_iter().chain(std::iter::repeat(0.0));
        let quantities = names.chain(uncertain.iter().map(|parameter| parameter.name())).zip(sizes);

        let coordinates = Coordinates::from(Chart::equinoctial_for(&reference.points));
        let (elements, joint) = match coordinates.encode_wrapped(&reference) {
            Some(mut elements) => {
                let winding = Winding::fit(&reference, &elements);
                winding.unwind(&reference.points, &mut elements.points);
                (Some((coordinates, winding)), Frame::of(&elements, coordinates, false))
            }
            None => (None, Frame::of(&reference, Chart::Cartesian.into(), false)),
        };
        Self {
            quantities: quantities
                .map(|(name, size)| Quantity { name, resolution: 1e-11 * size })
                .collect(),
            principal: Frame::of(&reference.rows(0..6), Chart::Cartesian.into(), true),
            elements,
            joint,
        }
    }

    fn joint_coordinates(&self, particles: &DMatrix<f64>) -> DMatrix<f64> {
        let mut points = particles.clone();
        if let Some((coordinates, winding)) = &self.elements {
            sample::par_points_mut(&mut points).for_each(|point| {
                // Left as it is, an open orbit lies far from all elements, as it should.
                coordinates.chart.encode_point(point);
            });
            winding.unwind(particles, &mut points);
        }
        points
    }

    pub fn see(&self, cloud: &Sample, stream: &Stream) -> Seen {
        let principal =
            self.principal.whiten(cloud.points.rows(0, 6).into(), &stream.named("principal"));
        let joint =
            self.joint.whiten(self.joint_coordinates(&cloud.points), &stream.named("joint"));
        let [mut quantities, mut features] = [self.quantities.len(), joint.nrows() + 8]
            .map(|rows| Vec::with_capacity(rows * cloud.count()));
        let points = sample::points(&cloud.points).zip(sample::points(&principal));
        for ((point, principal), joint) in points.zip(sample::points(&joint)) {
            let state = State::from_slice(point);
            let derived = [
                state.energy_km2_s2(),
                state.angular_momentum_km2_s().norm(),
                state.position_km.norm(),
            ];
            for values in
                [&point[..6], &derived.map(|value| value.max(-1e30)), principal, &point[6..]]
            {
                quantities.extend_from_slice(values);
            }
            let squares = [joint, principal].map(|white| white.iter().map(|x| x * x).sum());
            [joint, principal, &squares]
                .into_iter()
                .for_each(|values| features.extend_from_slice(values));
        }
        let [quantities, features] = [quantities, features].map(|values| {
            cloud.with_points(DMatrix::from_vec(
                values.len() / cloud.count(),
                cloud.count(),
                values,
            ))
        });
        Seen { quantities, features }
    }
}
