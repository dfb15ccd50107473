//! The ways of fitting a transform to one mode.

use nalgebra::{DMatrix, DVector};

use super::{
    bend::Bend,
    coordinates::Coordinates,
    ica::{self, Contrast},
    linear::Linear,
    nfa::{self, Trained},
    transform::{Transform, Warp},
};
use crate::math::{random::Stream, sample, weighted::Sample};

/// The directions of the sources.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axes {
    /// Those of the Cholesky factor, which cost no bytes.
    Unturned,
    /// The same, but scaled by the bulk of the points, which heavy tails would distort.
    Robust,
    Principal,
    Independent(Contrast),
}

/// Which components a bend takes as causes, and so puts first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    WidestFirst,
    /// For the ripple that J2 leaves along the orbit.
    LongitudeFirst,
    /// The longitude may be the widest only because it has piled up the bend of the mean motion.
    LongitudeLast,
}

/// Fits transforms to one mode's `points`, which are in `coordinates`.
pub struct Fitter<'a> {
    coordinates: Coordinates,
    points: &'a Sample,
    units: DVector<f64>,
    white: Linear,
}

impl<'a> Fitter<'a> {
    /// `None` if the points are all one.
    pub fn new(coordinates: Coordinates, points: &'a Sample) -> Option<Self> {
        let gaussian = points.gaussian();
        let units = coordinates.units(&gaussian.mean);
        Some(Self { coordinates, points, white: Linear::of(gaussian, &units)?, units })
    }

    /// The number of directions in which the points are not flat.
    pub fn rank(&self) -> usize {
        self.white.sources()
    }

    fn principal(&self) -> Linear {
        self.white.clone().principal(&self.units)
    }

    /// The points with only their widest principal `components`.
    pub fn reduced(&self, components: usize) -> Sample {
        let principal = self.principal();
        let mut sources = principal.invert(&self.points.points);
        sources.rows_range_mut(components.min(self.rank())..).fill(0.0);
        self.points.with_points(principal.apply(&sources))
    }

    pub fn straight(&self, axes: Axes) -> Transform {
        let linear = match axes {
            Axes::Unturned => self.white.clone(),
            Axes::Robust => self.robust().unwrap_or_else(|| self.white.clone()),
            Axes::Principal => self.principal(),
            Axes::Independent(contrast) => independent(self.principal(), self.points, contrast),
        };
        Transform { coordinates: self.coordinates, linear, warp: None }
    }

    /// Tyler's (1987) shape, at the size that gives the sources unit variance on average.
    fn robust(&self) -> Option<Linear> {
        let squares = |linear: &Linear| -> Vec<f64> {
            linear.invert(&self.points.points).column_iter().map(|s| s.norm_squared()).collect()
        };
        let mut linear = self.white.clone();
        for _ in 0..5 {
            let squares = squares(&linear);
            let pairs = || squares.iter().zip(&self.points.weights);
            let typical = pairs().map(|(square, w)| w * square.max(1e-12).ln()).sum::<f64>().exp();
            let mut weights: Vec<_> =
                pairs().map(|(square, w)| w / (square + 0.2 * typical)).collect();
            sample::normalise(&mut weights);
            let mut gaussian = sample::fit_gaussian(&self.points.points, &weights);
            let size = |root: &DMatrix<f64>| (linear.unmixing() * root).norm_squared();
            let variance: f64 = pairs().map(|(square, w)| square * w).sum();
            gaussian.root *= (variance / size(&gaussian.root)).sqrt();
            linear = Linear::of(gaussian, &self.units)?;
        }
        (linear.sources() == self.rank()).then_some(linear)
    }

    /// `None` if the points are straight.
    pub fn bent(&self, order: Order, most_terms: usize, contrast: Contrast) -> Option<Transform> {
        /// Enough to find any bend that matters.
        const MOST_POINTS: usize = 20_000;
        /// Harmonics of this phase can follow most smooth curves over the width of a cloud.
        const PLAIN_PHASE_RAD: f64 = 0.5;
        let (mut units, mut phase_rad) = (self.units.clone(), PLAIN_PHASE_RAD);
        match order {
            Order::WidestFirst => {}
            Order::LongitudeLast => units[0] *= 1e6,
            Order::LongitudeFirst => {
                units[0] *= 1e-4;
                phase_rad = phase_rad.max(self.white.root[(0, 0)].abs());
            }
        }
        let outer = self.white.clone().principal(&units);
        let some = self.points.thinned(MOST_POINTS);
        let bend =
            Bend::fit(&some.with_points(outer.invert(&some.points)), phase_rad as f32, most_terms)?;
        let mut inputs = outer.invert(&self.points.points);
        bend.remove(&mut inputs);
        let bent = self.warped(outer, Warp::Bend(bend), &inputs, contrast)?;
        (bent.sources() == self.rank()).then_some(bent)
    }

    /// Nonlinear factor analysis, with every point's sources and the record of its training. `None`
    /// if it finds no source.
    pub fn network(
        &self,
        settings: &nfa::Settings,
        contrast: Contrast,
        stream: &Stream,
    ) -> Option<(Transform, DMatrix<f64>, Trained)> {
        /// Each has a posterior of its own, and more add little to what a small network can learn.
        const MOST_POINTS: usize = 4000;
        let outer = self.principal();
        let settings = nfa::Settings { sources: settings.sources.min(self.rank()), ..*settings };
        let trained =
            nfa::train(&outer.invert(&self.points.unweighted(MOST_POINTS)), &settings, stream);
        let inputs =
            trained.draw_sources(&outer.invert(&self.points.points), &stream.named("sources"));
        let transform =
            self.warped(outer, Warp::Network(trained.network.clone()), &inputs, contrast)?;
        let sources = transform.innermost().invert(&inputs);
        Some((transform, sources, trained))
    }

    /// With independent sources behind the `inputs` of the `warp`.
    fn warped(
        &self,
        linear: Linear,
        warp: Warp,
        inputs: &DMatrix<f64>,
        contrast: Contrast,
    ) -> Option<Transform> {
        let inputs = self.points.with_points(inputs.clone());
        let white = Linear::of(inputs.gaussian(), &DVector::repeat(inputs.dimension(), 1.0))?;
        // What little a bend leaves of a component is mostly the bend's own error, which depends on
        // the others. FastICA would take its spikes for a source, and mix it into them.
        let is_free =
            |&row: &usize| matches!(warp, Warp::Network(_)) || white.root[(row, row)].abs() > 0.1;
        let free: Vec<_> = (0..white.sources()).filter(is_free).collect();
        let whitening = white.unmixing().select_rows(&free);
        let axes = ica::independent_axes_after(&inputs, &white.mean, &whitening, contrast);
        let mut turn = DMatrix::identity(white.sources(), white.sources());
        for (index, &entry) in axes.iter().enumerate() {
            turn[(free[index % free.len()], free[index / free.len()])] = entry;
        }
        let inner = white.turned(&turn);
        Some(Transform { coordinates: self.coordinates, linear, warp: Some((inner, warp)) })
    }
}

fn independent(white: Linear, points: &Sample, contrast: Contrast) -> Linear {
    let turn = ica::independent_axes_after(points, &white.mean, &white.unmixing(), contrast);
    white.turned(&turn)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        belief::chart::Chart,
        testing::{normals, peer_columns},
    };
    use nalgebra::dmatrix;

    /// A uniform, an exponential and a Gaussian source.
    fn sources() -> DMatrix<f64> {
        let mut sources = normals(0, 3, 50_000).points;
        for mut point in sources.column_iter_mut() {
            point[0] = 3f64.sqrt() * libm::erf(point[0] / 2f64.sqrt());
            point[1] = -crate::math::normal_below(-point[1]).ln() - 1.0;
        }
        sources
    }

    /// As positions; the velocity is flat.
    fn cloud(positions: DMatrix<f64>) -> Sample {
        Sample::equal(positions.resize_vertically(6, 0.0).add_scalar(7000.0))
    }

    fn fitter(cloud: &Sample) -> Fitter<'_> {
        Fitter::new(Chart::Cartesian.into(), cloud).unwrap()
    }

    /// Each source's best correlation with one that was found. The transform must also invert.
    fn recovered(transform: &Transform, cloud: &Sample) -> Vec<f64> {
        let found = transform.invert(&cloud.points);
        let restored = transform.apply(&found, &mut Stream::new(0).generator());
        assert!((restored - &cloud.points).amax() < 1e-5);
        let correlation = sources() * found.transpose() / cloud.count() as f64;
        correlation.row_iter().map(|row| row.amax()).collect()
    }

    #[test]
    fn both_contrasts_find_the_sources_that_were_mixed() {
        let cloud = cloud(dmatrix![1.0, 2.0, 1.0; -1.0, 1.0, 0.5; 0.3, -0.4, 2.0] * sources());
        for contrast in [Contrast::Kurtosis, Contrast::LogCosh] {
            let found = recovered(&fitter(&cloud).straight(Axes::Independent(contrast)), &cloud);
            assert!(found.iter().all(|&correlation| correlation > 0.98), "{found:?}");
        }
    }

    #[test]
    fn a_cloud_too_large_to_search_whole_gives_the_same_axes() {
        let few = cloud(dmatrix![1.0, 2.0, 1.0; -1.0, 1.0, 0.5; 0.3, -0.4, 2.0] * sources());
        let [first, second] = [&few, &few.joined(&few.joined(&few, 0.5), 0.5)]
            .map(|cloud| fitter(cloud).straight(Axes::Independent(Contrast::LogCosh)).linear);
        let turn = first.unmixing() * second.mixing();
        assert!((turn.abs() - DMatrix::identity(3, 3)).amax() < 1e-3, "{turn}");
    }

    #[test]
    fn both_contrasts_find_what_scikit_learn_does() {
        let cloud = cloud(peer_columns("points"));
        for (contrast, key) in [(Contrast::Kurtosis, "cube"), (Contrast::LogCosh, "logcosh")] {
            let mixing = fitter(&cloud).straight(Axes::Independent(contrast)).linear.mixing();
            // Its unmixing undoes our mixing, but for the order and the signs of the sources.
            let product = peer_columns(key).tr_mul(&mixing.rows(0, 3)).abs();
            let permutation = product.map(f64::round);
            assert_eq!(permutation.tr_mul(&permutation), DMatrix::identity(3, 3));
            assert!((&product - permutation).amax() < 0.005, "{product}");
        }
    }

    #[test]
    fn principal_components_lie_along_the_widest_axes_and_reduction_drops_the_thinnest() {
        let cloud = cloud(dmatrix![0.6, -8.0, 0.0; 0.8, 6.0, 0.0; 0.0, 0.0, 0.1] * sources());
        let axes = fitter(&cloud).straight(Axes::Principal).linear.mixing().rows(0, 3).abs();
        assert!((axes - dmatrix![8.0, 0.6, 0.0; 6.0, 0.8, 0.0; 0.0, 0.0, 0.1]).amax() < 0.15);
        let reduced = fitter(&cloud).reduced(2);
        assert_eq!(fitter(&reduced).rank(), 2);
        let lost = (&reduced.points - &cloud.points).norm() / (cloud.count() as f64).sqrt();
        assert!((lost - 0.1).abs() < 0.002);
    }

    #[test]
    fn a_parabola_is_straightened() {
        let mut parabola = sources();
        for mut point in parabola.column_iter_mut() {
            (point[0], point[1]) = (1e-3 * point[0] + 0.05 * point[2] * point[2], 0.0);
        }
        let cloud = cloud(parabola);
        let bent = fitter(&cloud).bent(Order::WidestFirst, 12, Contrast::LogCosh).unwrap();
        let found = recovered(&bent, &cloud);
        assert!(found[0] > 0.98 && found[2] > 0.98, "{found:?}");
    }
}
