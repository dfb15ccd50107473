//! `initiate`: observations to a first orbit, with no prior.

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint};
use serde::Serialize;

use super::{Context, Kinds, Stage, arcs::Tracking, values};
use crate::{
    belief::Belief,
    bounded::{Eccentricity, Margin, OrbitSize, Positive},
    dynamics::Dynamics,
    error::Result,
    initiation::{self, Initiator, Limits},
    report,
    table::metadata::Kind,
    words::count,
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// The observations
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    input: PathBuf,
    /// How the first arc becomes an orbit
    #[arg(long, default_value = "auto")]
    method: Method,
    /// The largest semi-major axis that is thought possible [default: 100000]
    #[arg(long, value_name = "KM")]
    max_a_km: Option<OrbitSize>,
    /// The largest eccentricity that is thought possible [default: 0.95]
    #[arg(long, value_name = "E")]
    max_e: Option<Eccentricity>,
    /// Multiply the sigmas by this, for a sensor's drifts, which one arc cannot tell from motion
    #[arg(long, value_name = "FACTOR", default_value = "2")]
    margin: Margin,
    /// Of a stereo pair, link the first detection with the one nearest to this much later
    /// [default: 600]
    #[arg(long, value_name = "SECONDS")]
    link_s: Option<Positive>,
    /// Write this many particles, in place of a Gaussian or a mixture
    #[arg(short = 'n', long, value_name = "N", value_parser = values::particle_count(100))]
    particles: Option<usize>,
}

#[derive(Clone, Copy, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Method {
    /// All that suit the data, and the admissible region if none decides; for stereo angles,
    /// linkage
    Auto,
    /// From three pairs of angles in one pass
    Gauss,
    /// From three pairs of angles at any times
    Gooding,
    /// From three places close together
    HerrickGibbs,
    /// From two places
    Lambert,
    /// Every range and range rate that the angles allow
    Region,
}

impl Stage for Args {
    const NAME: &str = "initiate";
    const READS: Kinds = &[("input", &[Kind::Observations])];
    const WRITES: Kinds = &[("output", &[Kind::States])];
    const NEEDS_SCENARIO: Option<&str> = Some("the sensors and the forces");
    const SECTIONS: &[&str] = &["epoch", "forces", "object", "body", "sensor", "filter"];

    fn input(&self) -> &[PathBuf] {
        std::slice::from_ref(&self.input)
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let mut tracking = Tracking::read(&self.input, context)?;
        let (dynamics, scenario) = (tracking.dynamics(None, context), context.scenario);
        let name = scenario.objects.keys().next().filter(|_| scenario.objects.len() == 1);
        tracking.name_the_unnamed(&[name.map_or("unnamed", String::as_str)])?;
        tracking.keep_magnitudes(|_| false);
        let orbits = match self.method().is_none() && tracking.is_stereo() {
            true => self.linked(tracking, &dynamics, context)?,
            false => self.fitted(tracking, &dynamics, context)?,
        };
        values::check_rows(orbits.len() * self.particles.unwrap_or(0))?;
        let orbits = orbits.into_iter().map(|orbit| match self.particles {
            Some(count) => orbit.draw(count, &orbit.stream(&context.stream)),
            None => orbit,
        });
        context.write_states(orbits.collect())
    }
}

impl Args {
    fn linked(
        &self,
        tracking: Tracking,
        dynamics: &Dynamics,
        context: &mut Context,
    ) -> Result<Vec<Belief>> {
        if self.max_a_km.is_some() || self.max_e.is_some() {
            context.console.warn("--max-a-km and --max-e are not used in linking stereo angles");
        }
        let link_s = self.link_s.map_or(600.0, |link_s| link_s.0);
        let linkages = tracking.link_each(dynamics, link_s, self.margin.0, context)?;
        context.summarise(report::fit::linkages(&linkages));
        context.model = Some(dynamics.model.clone());
        Ok(linkages.into_iter().map(|(object, linkage)| linkage.into_belief(&object)).collect())
    }

    fn fitted(
        &self,
        tracking: Tracking,
        dynamics: &Dynamics,
        context: &mut Context,
    ) -> Result<Vec<Belief>> {
        if self.link_s.is_some() {
            context.console.warn("--link-s is not used, since it is for linking stereo angles");
        }
        let (scenario, forces) = (context.scenario, &dynamics.model.forces);
        let limits = Limits {
            semi_major_axis_km: self.max_a_km.map_or(1e5, |size_km| size_km.0),
            eccentricity: self.max_e.map_or(0.95, |most| most.0),
            perigee_height_km: forces.reentry_altitude_km.0,
        };
        let fits = tracking.fit_each(dynamics, context, |object, detections, progress| {
            let remarks = std::sync::OnceLock::new();
            let complete = |belief: &mut Belief| {
                let found =
                    scenario.complete_parameters(std::slice::from_mut(belief), Some(forces));
                remarks.get_or_init(|| found);
            };
            let (method, settings) = (self.method(), &scenario.filter);
            let initiator = Initiator {
                object,
                dynamics,
                settings,
                limits: &limits,
                margin: self.margin.0,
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
        Ok(fits.into_iter().map(|fit| fit.posterior).collect())
    }

    fn method(&self) -> Option<initiation::Method> {
        Some(match self.method {
            Method::Auto => return None,
            Method::Gauss => initiation::Method::Gauss,
            Method::Gooding => initiation::Method::Gooding,
            Method::HerrickGibbs => initiation::Method::HerrickGibbs,
            Method::Lambert => initiation::Method::Lambert,
            Method::Region => initiation::Method::Region,
        })
    }
}
