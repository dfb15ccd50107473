//! A first orbit from observations alone.
//!
//! The classical methods suggest orbits for the first arc, and least squares tests them. An arc too
//! short to decide starts from the admissible region. The mixture filter then goes on until one
//! Gaussian can cross the next gap.

mod angles;
mod arc;
mod positions;
mod region;
pub mod reuse;

use std::{collections::BTreeMap, num::NonZeroU16, sync::Arc};

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use self::arc::FirstArc;
use crate::{
    astro::{EARTH_MU_KM3_S2, EARTH_RADIUS_KM, State, epoch::Epoch, kepler},
    belief::{Belief, Stretch},
    body::Parameters,
    dynamics::Dynamics,
    error::{Error, Result},
    filter::{
        Filter, Problem, ProcessNoise, Settings, batch,
        detection::Detection,
        fit::{Fit, Recorder},
        mixture::Mixture,
        sequence::Sequence,
    },
    math::{
        gaussian::{Gaussian, spread},
        random::Stream,
        sample,
        square_root::mahalanobis_squared,
    },
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Gauss,
    Gooding,
    HerrickGibbs,
    Lambert,
    Region,
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gauss => "Gauss's method",
            Self::Gooding => "Gooding's method",
            Self::HerrickGibbs => "the Herrick-Gibbs method",
            Self::Lambert => "Lambert's method",
            Self::Region => "the admissible region",
        }
    }
}

/// Fewer can hide an outlier, or fit a wrong orbit.
const ENOUGH_OBSERVATIONS: usize = 6;

/// The orbits that are thought possible.
pub struct Limits {
    pub semi_major_axis_km: f64,
    pub eccentricity: f64,
    pub perigee_height_km: f64,
}

impl Limits {
    fn admit(&self, state: &State) -> bool {
        let axis_km = -0.5 * EARTH_MU_KM3_S2 / state.energy_km2_s2();
        (0.0..=self.semi_major_axis_km).contains(&axis_km) && {
            let eccentricity = state.eccentricity_vector().norm();
            eccentricity <= self.eccentricity
                && axis_km * (1.0 - eccentricity) >= EARTH_RADIUS_KM + self.perigee_height_km
        }
    }
}

pub struct Initiator<'a> {
    pub object: &'a str,
    pub dynamics: &'a Dynamics,
    pub settings: &'a Settings,
    pub limits: &'a Limits,
    /// What the sigmas are multiplied by, for errors that a fit absorbs and so cannot show.
    pub margin: f64,
    /// `None` tries those that suit the data.
    pub method: Option<Method>,
    /// Adds the object's parameters to a belief.
    pub complete: &'a (dyn Fn(&mut Belief) + Sync),
}

/// One of the orbits that fit the first arc.
struct Candidate {
    method: Method,
    fit: Fit,
    /// Twice the negative logarithm of its likelihood.
    cost: f64,
}

/// Whether a Gaussian from angles alone is narrow enough for its linearisation to hold.
fn is_sharp(belief: &Belief) -> bool {
    let (state, root) = (belief.mean_state(), &belief.roots[0]);
    root.rows(0, 3).norm() < 0.02 * state.position_km.norm()
        && root.rows(3, 3).norm() < 0.03 * state.velocity_km_s.norm()
}

impl Initiator<'_> {
    /// The fit's posterior is the first orbit. It covers as many detections as that took.
    pub fn first_orbit(&self, detections: &[Detection]) -> Result<(Method, Fit)> {
        let arc = FirstArc::of(detections, &self.dynamics.almanac)?;
        let rest = &detections[arc.detections.start..];
        let (method, mut fit) = match self.decide(&arc, rest)? {
            Some((method, start)) => {
                let (used, prior) = (start.observations(), start.posterior.clone());
                let is_done = used == rest.len()
                    || (used >= ENOUGH_OBSERVATIONS
                        && self.can_go_on(prior.moments(), prior.epoch, &rest[used..]));
                (
                    method,
                    if is_done {
                        start
                    } else {
                        start.followed_by(self.refine(prior, &rest[used..])?)
                    },
                )
            }
            None => {
                let components = region::mixture(&arc.own_lines, self.limits);
                if components.is_empty() {
                    let remedy =
                        "check the site, the times and the angles, or widen --max-a-km and --max-e";
                    return Err(Error::input(
                        "no Earth orbit moves across the sky as the first arc does",
                        remedy,
                    ));
                }
                let epoch = rest[0].epoch.add_s(arc.own_lines[0].time_s);
                (Method::Region, self.refine(self.belief(epoch, components), rest)?)
            }
        };
        if reuse::widening(&fit.posterior.moments()).is_some() {
            fit.posterior =
                fit.posterior.with_gaussian(fit.posterior.epoch, fit.posterior.moments());
        }
        fit.posterior.roots.iter_mut().for_each(|root| *root *= self.margin);
        fit.posterior.initiated_from = Some(Arc::new(stretches(&rest[..fit.observations()])));
        if arc.is_sparse && fit.observations() < ENOUGH_OBSERVATIONS {
            fit.warnings.push(
                "the observations are few and far apart, so other orbits may fit them too".into(),
            );
        }
        Ok((method, fit))
    }

    fn belief(&self, epoch: Epoch, components: Vec<(f64, Gaussian)>) -> Belief {
        let nothing = Belief::new(self.object, epoch, DMatrix::zeros(6, 0), Parameters::default());
        let mut belief = nothing.with_mixture(epoch, components);
        (self.complete)(&mut belief);
        belief
    }

    /// Least squares from a state at the first detection, under a prior too wide to matter.
    fn fit(
        &self,
        method: Method,
        start: &State,
        detections: &[Detection],
        trusted: usize,
    ) -> Option<Candidate> {
        let sizes = [start.position_km.norm(), start.velocity_km_s.norm()];
        let root = DMatrix::from_diagonal(&DVector::from_fn(6, |row, _| sizes[row / 3]));
        let wide = Gaussian { mean: DVector::from_row_slice(&start.to_array()), root };
        let prior = self.belief(detections[0].epoch, vec![(1.0, wide)]);
        let settings = Settings {
            process_noise_km2_s3: ProcessNoise::default(),
            consider: None,
            ..*self.settings
        };
        let fit = batch::fit(
            &Problem::new(prior, detections, self.dynamics, &settings, &Stream::new(0)),
            trusted,
        )
        .ok()?;
        let cost = fit.misfit.sum + fit.rejected() as f64 * self.settings.gate_sigma.0.powi(2);
        Some(Candidate { method, fit, cost })
    }

    /// The distinct candidates that fit about as well as the best, which is first.
    fn survivors(&self, mut candidates: Vec<Candidate>) -> Vec<Candidate> {
        const BEATEN: f64 = 30.0;
        let best = candidates.iter().fold(f64::INFINITY, |best, one| one.cost.min(best));
        candidates.retain(|one| {
            one.cost <= best + BEATEN * (best / one.fit.misfit.expected as f64).max(1.0)
        });
        let is_admissible = |one: &Candidate| self.limits.admit(&one.fit.posterior.mean_state());
        if candidates.iter().any(is_admissible) {
            candidates.retain(is_admissible);
        }
        let mut distinct: Vec<Candidate> = Vec::new();
        for candidate in candidates {
            let Gaussian { mean, root } = candidate.fit.posterior.gaussian(0);
            let is_same = |other: &Candidate| {
                let offset = (other.fit.posterior.mean() - &mean).rows(0, 6).into();
                mahalanobis_squared(&root.view((0, 0), (6, 6)).into(), &offset)
                    .is_some_and(|squared| squared < 4.0)
            };
            if !distinct.iter().any(is_same) {
                distinct.push(candidate);
            }
        }
        distinct.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        distinct
    }

    /// The fit of the first arc, as a mixture of its solutions. `None` if it needs the region.
    fn decide(&self, arc: &FirstArc, detections: &[Detection]) -> Result<Option<(Method, Fit)>> {
        const TO_SCREEN: usize = 40;
        let methods = match self.method {
            Some(method) => vec![method],
            None if arc.fixes.len() >= 2 => vec![Method::HerrickGibbs, Method::Lambert],
            None => vec![Method::Gauss, Method::Gooding],
        };
        let suggest = |&method: &Method| {
            arc.suggestions(method).into_iter().map(move |state| (method, state))
        };
        let suggestions = Vec::from_iter(methods.iter().flat_map(suggest));
        let count = arc.detections.len();
        let picks = (0..count.min(TO_SCREEN))
            .map(|pick| pick * (count - 1) / (count.min(TO_SCREEN) - 1).max(1));
        let few = Vec::from_iter(picks.map(|index| detections[index].clone()));
        let screened = suggestions
            .par_iter()
            .filter_map(|(method, state)| self.fit(*method, state, &few, few.len()));
        // A bias of a pass must not count once in each part of it.
        let whole = &detections[..count
            + detections[count..].iter().take_while(|one| one.shares_pass_biases()).count()];
        let refit =
            |one: &Candidate| self.fit(one.method, &one.fit.history[0].mean_state(), whole, count);
        let found = self
            .survivors(self.survivors(screened.collect()).par_iter().filter_map(refit).collect());
        let is_ranged = arc.fixes.len() >= 2;
        if found.is_empty() || !(is_ranged || found.iter().all(|one| is_sharp(&one.fit.posterior)))
        {
            return match self.method {
                None | Some(Method::Region) if !arc.is_sparse && arc.own_lines.len() >= 2 => {
                    Ok(None)
                }
                _ => Err(Error::input(
                    format!(
                        "{} finds no definite orbit in the first arc",
                        methods[methods.len() - 1].name()
                    ),
                    "check the site, the times and the units; leave out --method, or give more observations in one pass",
                )),
            };
        }
        let mut weights = Vec::from_iter(
            found.iter().map(|one| (0.5 * (found[0].cost - one.cost)).exp().max(1e-7)),
        );
        sample::normalise(&mut weights);
        let components = weights
            .into_iter()
            .zip(found.iter().map(|one| one.fit.posterior.gaussian(0)))
            .collect();
        Ok(found.into_iter().next().map(|Candidate { method, mut fit, .. }| {
            fit.posterior = fit.posterior.with_mixture(fit.posterior.epoch, components);
            (method, fit)
        }))
    }

    /// Filters until the orbit is decided, or the detections end.
    fn refine(&self, prior: Belief, detections: &[Detection]) -> Result<Fit> {
        const ENOUGH_COMPONENTS: NonZeroU16 = NonZeroU16::new(1000).unwrap();
        const CHECK_EVERY: usize = 200;
        let max_components = self.settings.max_components.max(ENOUGH_COMPONENTS);
        let settings = Settings { max_components, consider: None, ..*self.settings };
        let problem = Problem::new(prior, detections, self.dynamics, &settings, &Stream::new(0));
        let is_enough = |filter: &Mixture, left: &[Detection]| {
            let is_pause = left.first().is_some_and(|next| {
                next.starts_pass || (detections.len() - left.len()).is_multiple_of(CHECK_EVERY)
            });
            is_pause
                && filter
                    .moments()
                    .is_ok_and(|moments| self.can_go_on(moments, filter.epoch(), left))
        };
        let mut recorder = Recorder::new(&problem);
        let filter = Sequence::new(Mixture::new(&problem), &problem)
            .run(&is_enough, &mut |step| recorder.record(step))?;
        Ok(recorder.finish(filter.finish()?))
    }

    /// Whether any filter could take the detections that are `left` from this Gaussian, once widened.
    fn can_go_on(&self, mut gaussian: Gaussian, epoch: Epoch, left: &[Detection]) -> bool {
        const SURE_RAD: f64 = 0.01;
        gaussian.root *= self.margin;
        let next = left.iter().find(|one| one.starts_pass).unwrap_or(&left[0]);
        let points = gaussian.sigma_points();
        let ahead = |point| {
            Some(
                kepler::advance(&State::from_slice(point), next.epoch.seconds_since(epoch))?
                    .position_km,
            )
        };
        let places: Option<Vec<_>> = sample::points(&points).map(ahead).collect();
        let reach_rad = SURE_RAD * spread(gaussian.mean.len());
        reuse::widening(&gaussian).is_some()
            && places.is_some_and(|places| {
                places.iter().all(|place| place.angle(&places[0]) < reach_rad)
            })
    }
}

fn stretches(detections: &[Detection]) -> Vec<Stretch> {
    let mut stretches = BTreeMap::new();
    for Detection { observation, sensor, .. } in detections {
        let first = || Stretch {
            sensor: sensor.name.clone(),
            first: observation.epoch,
            last: observation.epoch,
        };
        stretches.entry(&sensor.name).or_insert_with(first).last = observation.epoch;
    }
    stretches.into_values().collect()
}
