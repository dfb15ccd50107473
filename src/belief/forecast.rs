//! A belief of any kind, carried to other epochs.

use nalgebra::{DMatrix, DVector};

use super::Belief;
use crate::{
    astro::epoch::Epoch,
    dynamics::Propagator,
    error::Result,
    math::{gaussian::Regression, square_root::triangularise},
};

#[derive(Default)]
pub struct Forecast {
    /// In the order asked for. It ends early if every component re-enters.
    pub beliefs: Vec<Belief>,
    /// How many components re-entered.
    pub reentered: usize,
    /// Whether the orbit has bent a Gaussian too far for a covariance to describe it.
    pub bent: bool,
}

/// Points move as they are, and Gaussians as their sigma points, all in one batch.
pub fn forecast(belief: Belief, propagator: &Propagator, epochs: &[Epoch]) -> Result<Forecast> {
    forecast_draining(belief, propagator, epochs, &mut |_| Ok(()))
}

/// The same, where `drain` may take away the beliefs so far after each epoch but the last.
pub fn forecast_draining(
    mut belief: Belief,
    propagator: &Propagator,
    epochs: &[Epoch],
    drain: &mut dyn FnMut(&mut Vec<Belief>) -> Result<()>,
) -> Result<Forecast> {
    let each = belief.points_per_component();
    let mut sigma_points = belief.sigma_points();
    let mut forecast = Forecast::default();
    for (index, &epoch) in epochs.iter().enumerate() {
        let points = if each == 1 { &mut belief.means } else { &mut sigma_points };
        let lost = propagator
            .advance(points, belief.epoch, epoch)
            .map_err(|error| error.at(belief.place()))?;
        belief.parameters.align(&mut sigma_points, each);
        let mut lost: Vec<_> = lost.into_iter().map(|point| point / each).collect();
        lost.dedup();
        forecast.reentered += lost.len();
        if !belief.remove(&lost) {
            break;
        }
        if each > 1 && !lost.is_empty() {
            let columns: Vec<_> =
                lost.iter().flat_map(|index| index * each..(index + 1) * each).collect();
            sigma_points = sigma_points.remove_columns_at(&columns);
        }
        for (component, fit) in Regression::of_each(&sigma_points, each).enumerate() {
            forecast.bent |= is_bent(&fit);
            belief.means.set_column(component, &fit.mean);
            belief.roots[component] = fit.gaussian().root;
        }
        belief.set_epoch(epoch);
        if index + 1 == epochs.len() {
            forecast.beliefs.push(belief);
            break;
        }
        forecast.beliefs.push(belief.clone());
        drain(&mut forecast.beliefs)?;
    }
    Ok(forecast)
}

/// The curvature of a position, or of a position and a velocity, in sigmas of the `linear` factors
/// of their spread.
pub fn bend(linear: &[&DMatrix<f64>], curvature: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    // A millimetre of spread keeps a flat belief from counting its rounding as curvature.
    let floor = DVector::from_fn(curvature.nrows(), |row, _| if row < 3 { 1e-6 } else { 1e-9 });
    triangularise(&[linear, &[&DMatrix::from_diagonal(&floor)]].concat())
        .solve_lower_triangular(curvature)
}

/// Whether the position's curvature is larger than its linear spread in some direction.
fn is_bent(fit: &Regression) -> bool {
    bend(&[&fit.slope.rows(0, 3).into()], &fit.curvature.rows(0, 3).into())
        .is_some_and(|ratio| ratio.norm() > 1.0)
}
