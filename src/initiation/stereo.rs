//! A first relative orbit from two detections of a stereo pair (LeGrand, 2015, section 5.3).
//!
//! Each gives a mixture of places. Every pair of their components is linked by the unscented
//! transform of a relative Lambert solver.

use std::sync::Arc;

use nalgebra::DMatrix;

use crate::{
    astro::hill::Hill,
    belief::{Belief, Stretch},
    dynamics::{Dynamics, relative::Moment},
    error::{Error, Result},
    filter::{Settings, detection::Detection},
    math::{
        gaussian::{Gaussian, regress_all},
        sample,
    },
    sensor::sight::Sight,
};

pub struct Linker<'a> {
    pub dynamics: &'a Dynamics,
    pub settings: &'a Settings,
    /// The time between the two detections that is aimed at.
    pub interval_s: f64,
    /// What the sigmas of the angles are multiplied by.
    pub margin: f64,
}

/// A detection whose range is bounded.
struct End<'a> {
    detection: &'a Detection<'a>,
    moment: Moment,
    sight: Sight,
    places: Vec<Gaussian>,
}

pub struct Linkage {
    /// Of the earlier detection.
    pub start: Moment,
    pub end: Moment,
    /// Equally likely, in the Hill frame or its plane at the start.
    pub components: Vec<Gaussian>,
    pub made_from: Vec<Stretch>,
    /// The first detection that was passed over, and why.
    pub warning: Option<String>,
}

impl Linker<'_> {
    /// Links the first of one object's detections that bounds its range.
    pub fn link(&self, detections: &[Detection]) -> Result<Linkage> {
        /// Enough to get past a singular time at several detections a second.
        const MOST_TRIES: usize = 1000;
        let scan = |one: &Detection| (one.epoch, one.observation.sensor.clone());
        if let Some(pair) = detections.windows(2).find(|pair| scan(&pair[0]) == scan(&pair[1])) {
            let cause =
                format!("the scan at {} has several detections of it", pair[0].observation.epoch);
            return Err(Error::input(cause, "name each object's rows, or use `track`"));
        }
        let mut failure = None;
        let mut note = |detection: &Detection, error: Error| {
            failure.get_or_insert(
                error.at(format!("the detection at {}", detection.observation.epoch)),
            );
        };
        let first = detections
            .iter()
            .find_map(|one| self.end(one).map_err(|error| note(one, error)).ok()?);
        let linked = first.and_then(|first| {
            let gap_s = |one: &Detection| one.epoch.seconds_since(first.moment.epoch);
            let mut later = Vec::from_iter(detections.iter().filter(|one| gap_s(one) > 0.0));
            later.sort_by(|a, b| {
                (gap_s(a) - self.interval_s).abs().total_cmp(&(gap_s(b) - self.interval_s).abs())
            });
            later.into_iter().take(MOST_TRIES).find_map(|one| {
                let second = self.end(one).transpose()?;
                second
                    .and_then(|second| self.join(&first, &second))
                    .map_err(|error| note(one, error))
                    .ok()
            })
        });
        match (linked, failure) {
            (Some(linkage), failure) => {
                let warning =
                    failure.map(|error| format!("passed over {}", error.to_placed_line()));
                Ok(Linkage { warning, ..linkage })
            }
            (None, Some(error)) => Err(error),
            (None, None) => Err(Error::input(
                "it has no two stereo detections at different times",
                "a first relative orbit needs two",
            )),
        }
    }

    /// `None` if it is no stereo detection.
    fn end<'a>(&self, detection: &'a Detection<'a>) -> Result<Option<End<'a>>> {
        let found = Sight::of(detection.observation, detection.sensor)?.zip(detection.in_orbit);
        let Some((mut sight, origin)) = found else { return Ok(None) };
        sight.sigmas_rad.iter_mut().for_each(|sigma| *sigma *= self.margin);
        let places = sight.places(self.settings.range_sigma_m.0 / 1e3)?;
        let moment = Moment { epoch: detection.epoch, frame: Hill::about(origin) };
        Ok(Some(End { detection, moment, sight, places }))
    }

    fn join(&self, first: &End, second: &End) -> Result<Linkage> {
        let axes = first.sight.axes();
        if second.sight.axes() != axes {
            let cause = "only one of the two detections has elevations";
            return Err(Error::input(
                cause,
                "give them for all, or for none if the motion is planar",
            ));
        }
        let pairs =
            first.places.iter().flat_map(|one| second.places.iter().map(|other| one.beside(other)));
        let solved = regress_all(Vec::from_iter(pairs).iter(), |mut points| {
            for point in sample::points_mut(&mut points) {
                let (before, after) = point.split_at_mut(axes);
                first.sight.make_cartesian(before);
                second.sight.make_cartesian(after);
            }
            self.shoot(points, &first.moment, &second.moment)
        })?;
        let stretch = |End { detection: Detection { sensor, observation, .. }, .. }: &End| {
            let (first, last) = (observation.epoch, observation.epoch);
            Stretch { sensor: sensor.name.clone(), first, last, count: 1 }
        };
        Ok(Linkage {
            start: first.moment,
            end: second.moment,
            components: solved.iter().map(|one| one.gaussian()).collect(),
            made_from: [first, second].map(stretch).into(),
            warning: None,
        })
    }

    /// Each column holds two places. The second becomes the velocity that leads to it, under
    /// whatever motion the scenario has. The first step gives the linear solution, and the rest the
    /// nearest root.
    fn shoot(
        &self,
        mut points: DMatrix<f64>,
        start: &Moment,
        end: &Moment,
    ) -> Result<DMatrix<f64>> {
        const NEAR_ENOUGH_KM: f64 = 1e-7;
        let axes = points.nrows() / 2;
        let goals = points.rows(axes, axes).into_owned();
        points.rows_mut(axes, axes).fill(0.0);
        let singular = || {
            let flight_s = end.epoch.seconds_since(start.epoch);
            let cause = format!(
                "two places {flight_s:.0} s apart do not tell the velocity, since that is near a \
                 multiple of half the period, or another singular time"
            );
            Error::input(cause, "link detections that are closer together, with --link-s")
        };
        let inverse =
            self.inverse_slopes(points.columns(0, 1).into(), start, end)?.ok_or_else(singular)?;
        for _ in 0..20 {
            let misses = &goals - start.carry(&points, end, self.dynamics)?.rows(0, axes);
            let mut velocities = points.rows_mut(axes, axes);
            velocities += &inverse * &misses;
            if misses.amax() < NEAR_ENOUGH_KM {
                return Ok(points);
            }
        }
        Err(singular())
    }

    /// Of the last place by the first velocity, unless some velocity hardly moves that place.
    fn inverse_slopes(
        &self,
        centre: DMatrix<f64>,
        start: &Moment,
        end: &Moment,
    ) -> Result<Option<DMatrix<f64>>> {
        const STEP_KM_S: f64 = 1e-6;
        /// Of how far a velocity leads in the flight, or in a radian of orbit if that is shorter.
        const LEAST_EFFECT: f64 = 0.05;
        let axes = centre.nrows() / 2;
        let probes = DMatrix::from_fn(2 * axes, axes + 1, |row, probe| {
            centre[row] + if row == axes + probe { STEP_KM_S } else { 0.0 }
        });
        let ends = start.carry(&probes, end, self.dynamics)?;
        let slopes = DMatrix::from_fn(axes, axes, |row, probe| {
            (ends[(row, probe)] - ends[(row, axes)]) / STEP_KM_S
        });
        let usual_s = end.epoch.seconds_since(start.epoch).min(start.frame.origin.radian_time_s());
        let is_regular =
            slopes.tr_mul(&slopes).symmetric_eigenvalues().min() > (LEAST_EFFECT * usual_s).powi(2);
        Ok(slopes.try_inverse().filter(|_| is_regular))
    }
}

impl Linkage {
    /// In GCRF.
    pub fn into_belief(self, object: &str) -> Belief {
        let weights = sample::equal_weights(self.components.len());
        let mut belief = Belief::relative(
            object,
            self.start.epoch,
            weights.into_iter().zip(self.components).collect(),
        );
        belief.make_inertial(&self.start.frame);
        Belief { made_from: Some(Arc::new(self.made_from)), ..belief }
    }
}
