//! A first orbit from observations alone.
//!
//! The classical methods suggest orbits for the first arc, and least squares tests them. An arc too
//! short to decide starts from the admissible region. The mixture filter then goes on until one
//! Gaussian can cross the next gap.

mod angles;
mod arc;
mod candidates;
mod limits;
mod method;
mod outlook;
mod positions;
mod region;
pub mod stereo;

use std::num::NonZeroU16;

use nalgebra::DMatrix;

use self::arc::FirstArc;
pub use self::{limits::Limits, method::Method};
use crate::{
    astro::epoch::Epoch,
    belief::Belief,
    body::Parameters,
    dynamics::Dynamics,
    error::{Error, Result},
    filter::{
        Filter, Problem, Settings,
        detection::Detection,
        fit::{Fit, Recorder},
        mixture::Mixture,
        reuse,
        sequence::Sequence,
    },
    math::{gaussian::Gaussian, random::Stream},
};

/// Fewer can hide an outlier, or fit a wrong orbit.
const ENOUGH_OBSERVATIONS: usize = 6;

pub struct Initiator<'a> {
    pub object: &'a str,
    pub dynamics: &'a Dynamics,
    pub settings: &'a Settings,
    pub limits: &'a Limits,
    /// What the sigmas are multiplied by, for errors that a fit absorbs and so cannot show.
    pub margin: f64,
    /// `None` tries those that suit the data.
    pub method: Option<Method>,
    /// Hears how many detections are done, as they are.
    pub progress: &'a (dyn Fn(usize) + Sync),
    /// Adds the object's parameters to a belief.
    pub complete: &'a (dyn Fn(&mut Belief) + Sync),
}

impl Initiator<'_> {
    /// The fit's posterior is the first orbit. It covers as many detections as that took.
    pub fn first_orbit(&self, detections: &[Detection]) -> Result<(Method, Fit)> {
        let arc = FirstArc::of(detections, &self.dynamics.almanac)?;
        let (first, rest) = (detections[0].epoch, &detections[arc.detections.start..]);
        self.check_method(&arc)?;
        let has_region = matches!(self.method, None | Some(Method::Region)) && arc.has_rate();
        let by_region = || -> Result<_> {
            Ok((Method::Region, self.refine(self.region(&arc, rest[0].epoch)?, first, rest)?))
        };
        let (method, mut fit) = match self.decide(&arc, rest) {
            Some((method, start)) => {
                let (prior, left) = (&start.posterior, &rest[start.observations()..]);
                let is_done = self.is_over(
                    &prior.gaussians(),
                    prior.epoch,
                    first,
                    left,
                    start.observations(),
                );
                match (!is_done).then(|| self.refine(prior.clone(), first, left)) {
                    Some(Ok(later)) => (method, Fit::joined([later, start])),
                    // The arc's own orbit may dive into the Earth, which none of the region's do.
                    Some(Err(_)) if has_region => by_region().unwrap_or((method, start)),
                    _ => (method, start),
                }
            }
            None if has_region => by_region()?,
            None => return Err(self.no_orbit(&arc)),
        };
        let (used, moments) = (fit.observations(), fit.posterior.moments());
        let left = &rest[used..];
        if !left.is_empty()
            && !outlook::is_decided(
                &fit.posterior.gaussians(),
                self.margin,
                fit.posterior.epoch,
                first,
                left,
            )
        {
            fit.warnings.push(format!(
                "the observations from {} on are too far off to be linked, so the first orbit cannot \
                 predict them; give passes that are closer together, or a prior",
                left[0].epoch
            ));
        }
        if arc.is_sparse && used < ENOUGH_OBSERVATIONS {
            fit.warnings.push(
                "the observations are few and far apart, so other orbits may fit them too".into(),
            );
        }
        if reuse::widening(&moments).is_some() {
            fit.posterior = fit.posterior.with_gaussian(fit.posterior.epoch, moments);
        }
        fit.posterior.roots.iter_mut().for_each(|root| *root *= self.margin);
        fit.posterior.made_from = Some(reuse::stretches(&rest[..used]));
        Ok((method, fit))
    }

    fn check_method(&self, arc: &FirstArc) -> Result<()> {
        let Some(method) = self.method else { return Ok(()) };
        let (is_enough, need) = match method {
            Method::Gauss | Method::Gooding => (arc.lines.len() >= 3, "three pairs of angles"),
            Method::HerrickGibbs => {
                (arc.fixes.len() >= 3, "three positions, or ranges with angles")
            }
            Method::Lambert => (arc.fixes.len() >= 2, "two positions, or ranges with angles"),
            Method::Region => (arc.has_rate(), "two pairs of angles in one pass"),
        };
        is_enough.then_some(()).ok_or_else(|| {
            Error::input(format!("{} needs {need}", method.name()), "leave out --method")
        })
    }

    fn no_orbit(&self, arc: &FirstArc) -> Error {
        let remedy = match self.method {
            Some(_) => "leave out --method",
            None if arc.is_sparse => {
                "lone observations are linked over six revolutions at most, so give two in one pass"
            }
            None => "check the site, the times, the units and the sigmas",
        };
        Error::input("no definite orbit fits the first observations", remedy)
    }

    /// `start` is the epoch of the arc's first detection.
    fn region(&self, arc: &FirstArc, start: Epoch) -> Result<Belief> {
        let components = region::mixture(&arc.own_lines, self.limits);
        if components.is_empty() {
            let remedy =
                "check the site, the times and the angles, or widen --max-a-km and --max-e";
            return Err(Error::input(
                "no Earth orbit moves across the sky as the first arc does",
                remedy,
            ));
        }
        Ok(self.belief(start.add_s(arc.own_lines[0].time_s), components))
    }

    fn belief(&self, epoch: Epoch, components: Vec<(f64, Gaussian)>) -> Belief {
        let nothing = Belief::new(self.object, epoch, DMatrix::zeros(6, 0), Parameters::default());
        let mut belief = nothing.with_mixture(epoch, components);
        (self.complete)(&mut belief);
        belief
    }

    /// Whether to stop, with `used` detections taken and these `left`.
    fn is_over(
        &self,
        components: &[(f64, Gaussian)],
        epoch: Epoch,
        first: Epoch,
        left: &[Detection],
        used: usize,
    ) -> bool {
        left.first().is_none_or(|next| {
            outlook::is_hopeless(components, epoch, next)
                || (used >= ENOUGH_OBSERVATIONS
                    && outlook::is_decided(components, self.margin, epoch, first, left))
        })
    }

    /// Filters until that is so. `first` is the epoch of the object's first detection.
    fn refine(&self, prior: Belief, first: Epoch, detections: &[Detection]) -> Result<Fit> {
        const ENOUGH_COMPONENTS: NonZeroU16 = NonZeroU16::new(1000).unwrap();
        const CHECK_EVERY: usize = 200;
        let max_components = self.settings.max_components.max(ENOUGH_COMPONENTS);
        let settings = Settings { max_components, consider: None, ..self.settings.clone() };
        let problem = Problem::new(prior, detections, self.dynamics, &settings, &Stream::new(0));
        let is_enough = |filter: &Mixture, left: &[Detection]| {
            let used = detections.len() - left.len();
            (self.progress)(1);
            left.first().is_some_and(|next| next.starts_pass || used.is_multiple_of(CHECK_EVERY))
                && filter.gaussians().is_ok_and(|components| {
                    self.is_over(&components, filter.epoch(), first, left, used)
                })
        };
        let mut recorder = Recorder::new(&problem);
        let filter = Sequence::new(Mixture::new(&problem), &problem)
            .run(&is_enough, &mut |step| recorder.record(step));
        let ending = filter.and_then(Filter::finish).map_err(|error| {
            error.with_remedy(
                "check the site, the times and the sigmas, and that all are of one object",
            )
        })?;
        Ok(recorder.finish(ending))
    }
}
