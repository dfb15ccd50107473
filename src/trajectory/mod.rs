//! Where an object is at a time, whether a table, the integrator or SGP4 says so.

mod tabulated;

use std::{borrow::Cow, ops::RangeInclusive};

use self::tabulated::{Point, Tabulated};
use crate::{
    astro::{State, almanac::Almanac, epoch::Epoch, tle::Tle},
    belief::Belief,
    body::{Parameter, Parameters},
    dynamics::Dynamics,
    error::Result,
};

/// One object's motion, in GCRF.
pub struct Trajectory<'a> {
    object: Cow<'a, str>,
    motion: Motion<'a>,
}

enum Motion<'a> {
    Tabulated(Tabulated<'a>),
    Integrated(Box<Integrated<'a>>),
    Sgp4 { tle: &'a Tle, almanac: &'a Almanac, parameters: Parameters, last_alive: Epoch },
}

/// Each integration goes on from the last, so a walk through epochs in order costs one pass.
struct Integrated<'a> {
    start: Belief,
    latest: Belief,
    dynamics: &'a Dynamics,
    has_reentered: bool,
}

impl<'a> Trajectory<'a> {
    /// Through the means of one object's `rows`, which are in time order. Between them it is
    /// integrated under the `dynamics`, or else interpolated.
    pub fn tabulated(rows: &'a [Belief], dynamics: Option<&'a Dynamics>) -> Self {
        let motion = Motion::Tabulated(Tabulated { rows, dynamics });
        Self { object: Cow::Borrowed(&rows[0].object), motion }
    }

    /// From a belief that is one point.
    pub fn integrated(start: Belief, dynamics: &'a Dynamics) -> Self {
        let (object, latest) = (Cow::Owned(start.object.clone()), start.clone());
        let motion = Integrated { start, latest, dynamics, has_reentered: false };
        Self { object, motion: Motion::Integrated(Box::new(motion)) }
    }

    /// Integrated under the gravity of the `dynamics` alone, as a sensor's platform is.
    pub fn coasting(epoch: Epoch, state: State, dynamics: &'a Dynamics) -> Self {
        let mut parameters = Parameters::default();
        parameters.share(Parameter::AreaToMass, Some(0.0));
        Self::integrated(Belief::point("", epoch, state, parameters), dynamics)
    }

    /// The `parameters` go with every point, and have no effect on it.
    pub fn sgp4(
        object: &'a str,
        tle: &'a Tle,
        parameters: Parameters,
        almanac: &'a Almanac,
    ) -> Self {
        Self {
            object: Cow::Borrowed(object),
            motion: Motion::Sgp4 { tle, almanac, parameters, last_alive: tle.epoch },
        }
    }

    pub fn object(&self) -> &str {
        &self.object
    }

    /// The rows that it goes through, if it is tabulated.
    pub fn rows(&self) -> &'a [Belief] {
        match &self.motion {
            Motion::Tabulated(table) => table.rows,
            _ => &[],
        }
    }

    /// The times for which it may have a point. The object may re-enter sooner.
    pub fn span(&self) -> RangeInclusive<Epoch> {
        match &self.motion {
            Motion::Tabulated(table) => table.span(),
            _ => Epoch::from_tai_ns(i64::MIN)..=Epoch::from_tai_ns(i64::MAX),
        }
    }

    /// The times of its burns, in order. Nothing may be interpolated across one. The state at a
    /// burn's own epoch is the state after it.
    pub fn breaks(&self) -> Vec<Epoch> {
        let dynamics = match &self.motion {
            Motion::Tabulated(table) => table.dynamics,
            Motion::Integrated(motion) => Some(motion.dynamics),
            Motion::Sgp4 { .. } => None,
        };
        let burns = dynamics.and_then(|dynamics| dynamics.model.maneuvers.get(self.object()));
        burns.into_iter().flatten().map(|burn| burn.epoch).collect()
    }

    /// `None` outside its span, and once the object has re-entered.
    pub fn point_at(&mut self, epoch: Epoch) -> Result<Option<Point<'a>>> {
        match &mut self.motion {
            Motion::Tabulated(table) => table.point_at(epoch),
            Motion::Integrated(motion) => motion.advance(epoch),
            Motion::Sgp4 { tle, almanac, parameters, last_alive } => {
                // SGP4 fails as drag brings an object down, or takes its eccentricity out of range.
                let alive = tle.check_no_decay_before(*last_alive, epoch);
                let Ok(state) = alive.and_then(|()| tle.state(epoch, almanac)) else {
                    return Ok(None);
                };
                *last_alive = epoch;
                let point = Belief::point("", epoch, state, parameters.clone());
                Ok(Some((point.means, Cow::Owned(point.parameters))))
            }
        }
    }

    /// The position and velocity of [`Self::point_at`].
    pub fn state_at(&mut self, epoch: Epoch) -> Result<Option<State>> {
        Ok(self.point_at(epoch)?.map(|(point, _)| State::from_slice(point.as_slice())))
    }

    /// [`Self::point_at`] as a belief.
    pub fn belief_at(&mut self, epoch: Epoch) -> Result<Option<Belief>> {
        let point = self.point_at(epoch)?;
        Ok(point
            .map(|(point, layout)| Belief::new(&self.object, epoch, point, layout.into_owned())))
    }
}

impl Integrated<'_> {
    fn advance(&mut self, epoch: Epoch) -> Result<Option<Point<'static>>> {
        let Self { start, latest, dynamics, has_reentered } = self;
        if std::mem::replace(has_reentered, true) {
            // The last integration left no usable point to go on from.
            latest.clone_from(start);
        }
        let lost = start.propagator(dynamics).advance(&mut latest.means, latest.epoch, epoch)?;
        *has_reentered = !lost.is_empty();
        latest.set_epoch(epoch);
        Ok(lost.is_empty().then(|| (latest.means.clone(), Cow::Owned(latest.parameters.clone()))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{astro::elements::from_equinoctial, dynamics::model::Model};

    #[test]
    fn states_between_rows_follow_kepler() {
        let start: Epoch = "2024-01-01".parse().unwrap();
        let exact =
            |time_s: f64| from_equinoctial([1e-3 * time_s, 1e-3, 0.01, 0.0, 0.3, 0.1]).unwrap();
        let rows = |step_s: f64| -> Vec<_> {
            let row = |time_s| {
                Belief::point("sat", start.add_s(time_s), exact(time_s), Parameters::default())
            };
            (0..6).map(|index| row(f64::from(index) * step_s)).collect()
        };
        let (close, sparse, two_body) =
            (rows(120.0), rows(1000.0), Dynamics::new(Model::default()));
        let gapped = [&close[..], &sparse[4..]].concat();
        for (track, dynamics) in [(&close, None), (&gapped, None), (&sparse, Some(&two_body))] {
            let mut ephemeris = Trajectory::tabulated(track, dynamics);
            for time_s in [0.0, 17.0, 300.0, 599.0] {
                let found = ephemeris.point_at(start.add_s(time_s)).unwrap().unwrap();
                let found = State::from_slice(found.0.as_slice());
                assert!((found.position_km - exact(time_s).position_km).norm() < 1e-6);
                assert!((found.velocity_km_s - exact(time_s).velocity_km_s).norm() < 1e-8);
            }
            assert_eq!(ephemeris.point_at(start.add_s(-1.0)).unwrap(), None);
        }
        for (track, time_s) in [(&sparse, 17.0), (&gapped, 601.0)] {
            assert!(Trajectory::tabulated(track, None).point_at(start.add_s(time_s)).is_err());
        }
    }

    #[test]
    fn an_integrated_orbit_follows_kepler_in_any_order_and_outlives_a_reentry() {
        let start: Epoch = "2024-01-01".parse().unwrap();
        // From apogee; perigee is inside the Earth, half a period (3,491 s) later.
        let exact = |time_s: f64| {
            let longitude_rad = std::f64::consts::PI + 9e-4 * time_s;
            from_equinoctial([longitude_rad, 9e-4, 0.0, 0.3, 0.3, 0.1]).unwrap()
        };
        let two_body = Dynamics::new(Model::default());
        let mut orbit = Trajectory::coasting(start, exact(0.0), &two_body);
        for time_s in [300.0, -500.0, 3491.0, 100.0] {
            let found = orbit.state_at(start.add_s(time_s)).unwrap();
            assert_eq!(found.is_none(), time_s == 3491.0);
            let miss = found.map(|state| state.position_km - exact(time_s).position_km);
            assert!(miss.is_none_or(|miss_km| miss_km.norm() < 1e-6), "{time_s}");
        }
    }
}
