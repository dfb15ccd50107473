//! A first orbit for each object, from its observations alone.

use super::{
    States, Study,
    limits::{Held, check_rows},
    tracking::Tracking,
};
use crate::{
    belief::Belief,
    dynamics::Dynamics,
    error::Result,
    initiation::{Initiator, Limits, Method},
    report,
    words::count,
};

pub struct Settings {
    /// `None` tries all that suit the data.
    pub method: Option<Method>,
    pub max_a_km: Option<f64>,
    pub max_e: Option<f64>,
    /// Multiplies the sigmas.
    pub margin: f64,
    /// The time between the two stereo detections that are linked.
    pub link_s: Option<f64>,
    /// So many are drawn from each Gaussian or mixture.
    pub particles: Option<usize>,
}

impl Settings {
    /// The orbits, and the lines that sum them up.
    pub fn initiate(&self, mut tracking: Tracking, study: Study) -> Result<(States, Vec<String>)> {
        let (dynamics, objects) = (tracking.dynamics(None, study), study.scenario.objects());
        let name = objects.keys().next().filter(|_| objects.len() == 1);
        tracking.name_the_unnamed(&[name.map_or("unnamed", String::as_str)])?;
        tracking.keep_magnitudes(|_| false);
        let (orbits, summary) = match self.method.is_none() && tracking.is_stereo() {
            true => self.linked(tracking, &dynamics, study)?,
            false => self.fitted(tracking, &dynamics, study)?,
        };
        let particles = orbits.len() * self.particles.unwrap_or(0);
        check_rows(particles).and_then(|()| Held::Written.check(particles))?;
        let orbits = orbits.into_iter().map(|orbit| match self.particles {
            Some(count) => orbit.draw(count, &orbit.stream(&study.stream)),
            None => orbit,
        });
        let (beliefs, model) = (orbits.collect(), Some(dynamics.model));
        Ok((States { beliefs, model, ..States::default() }, summary))
    }

    fn linked(
        &self,
        tracking: Tracking,
        dynamics: &Dynamics,
        study: Study,
    ) -> Result<(Vec<Belief>, Vec<String>)> {
        if self.max_a_km.is_some() || self.max_e.is_some() {
            study.warn("--max-a-km and --max-e are not used in linking stereo angles");
        }
        let link_s = self.link_s.unwrap_or(600.0);
        let linkages = tracking.link_each(dynamics, link_s, self.margin, study)?;
        let summary = Vec::from_iter(report::fit::linkages(&linkages));
        let orbits = linkages.into_iter().map(|(object, linkage)| linkage.into_belief(&object));
        Ok((orbits.collect(), summary))
    }

    fn fitted(
        &self,
        tracking: Tracking,
        dynamics: &Dynamics,
        study: Study,
    ) -> Result<(Vec<Belief>, Vec<String>)> {
        if self.link_s.is_some() {
            study.warn("--link-s is not used, since it is for linking stereo angles");
        }
        let (scenario, forces) = (study.scenario, &dynamics.model.forces);
        let limits = Limits {
            semi_major_axis_km: self.max_a_km.unwrap_or(1e5),
            eccentricity: self.max_e.unwrap_or(0.95),
            perigee_height_km: forces.reentry_altitude_km.0,
        };
        let (fits, summary) =
            tracking.fit_each(dynamics, study, |object, detections, progress| {
                let remarks = std::sync::OnceLock::new();
                let complete = |belief: &mut Belief| {
                    let found =
                        scenario.complete_parameters(std::slice::from_mut(belief), Some(forces));
                    remarks.get_or_init(|| found);
                };
                let (method, settings) = (self.method, scenario.filter());
                let initiator = Initiator {
                    object,
                    dynamics,
                    settings,
                    limits: &limits,
                    margin: self.margin,
                    method,
                    progress,
                    complete: &complete,
                };
                let (method, mut fit) = initiator.first_orbit(&detections)?;
                let shape = count(fit.posterior.components(), "Gaussian");
                let (used, all) = (fit.observations(), count(detections.len(), "observation"));
                fit.notes = vec![format!("{shape} from {used} of {all}, by {}", method.name())];
                fit.warnings.extend(remarks.into_inner().unwrap_or_default());
                progress(detections.len() - used);
                Ok(fit)
            })?;
        Ok((fits.into_iter().map(|fit| fit.posterior).collect(), summary))
    }
}
