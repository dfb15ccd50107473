//! Clohessy-Wiltshire motion and its second-order form, as a stand-in for two-body motion.

use nalgebra::DMatrix;

use super::series::{Circle, Order, Series};
use crate::{
    astro::{State, epoch::Epoch, hill::Hill, kepler},
    error::{Error, Result},
    math::sample,
};

/// A series about a circular orbit, in place of the integrator.
#[derive(Debug, Clone, PartialEq)]
pub struct Approximation {
    pub order: Order,
    pub epoch: Epoch,
    pub origin: State,
}

impl Approximation {
    /// Moves inertial points. They are `plain` if they have no burn, acceleration or attitude.
    pub fn advance(
        &self,
        points: &mut DMatrix<f64>,
        from: Epoch,
        to: Epoch,
        is_plain: bool,
    ) -> Result<()> {
        /// Of the radius. The second order is then wrong by a kilometre in each revolution.
        const FARTHEST: f64 = 0.02;
        let refusal = |cause| Error::input(cause, "use motion = \"exact\" in [hill]");
        if !is_plain {
            return Err(refusal("Clohessy-Wiltshire motion has no burn, acceleration or attitude"));
        }
        let [start, end] = [from, to].map(|epoch| {
            let origin = kepler::advance(&self.origin, epoch.seconds_since(self.epoch));
            Hill::about(origin.expect("a circular orbit has a state at any epoch"))
        });
        let circle = Circle::like(&self.origin);
        let series = Series::new(self.order, circle, to.seconds_since(from));
        for point in sample::points_mut(points) {
            let moved = series.advance(start.relative(State::from_slice(point)));
            if moved.position_km.norm() > FARTHEST * circle.radius_km {
                return Err(refusal("it is too far from the origin for Clohessy-Wiltshire motion"));
            }
            point[..6].copy_from_slice(&end.inertial(moved).to_array());
        }
        Ok(())
    }
}
