//! Clouds of states, turned into nearly independent sources.

use rayon::prelude::*;

use super::{Study, limits};
use crate::{
    belief::Belief,
    compression::{self, Method, Settings, Sources},
    error::{Result, in_order},
    math::random::Stream,
    table::Table,
};

pub struct Decorrelator {
    pub settings: Settings,
    /// So many stand for a Gaussian or a mixture.
    pub particles: usize,
}

impl Decorrelator {
    /// The sources of each object and epoch in a table of states.
    pub fn decorrelate(&self, table: Table, study: Study) -> Result<Vec<Sources>> {
        let beliefs: Result<Vec<_>> =
            study.beliefs(&table)?.into_iter().map(compression::storable).collect();
        let name = table.name().to_owned();
        let beliefs = beliefs.map_err(|error| error.at(&name))?;
        drop(table);
        limits::check_rows(
            beliefs.iter().filter(|belief| !belief.roots.is_empty()).count() * self.particles,
        )?;
        let progress = study.progress(beliefs.len());
        let find = |belief| self.sources(belief, &study.stream).inspect(|_| progress(1));
        let sets = in_order(beliefs.into_par_iter().map(find)).map_err(|error| error.at(&name))?;
        drop(progress);
        let fallbacks = sets.iter().filter_map(|set| self.fallback(set));
        study.warn_briefly(fallbacks.collect(), "PDFs with open orbits");
        let poor = sets.iter().filter_map(|set| {
            set.fidelity()?.warning(&set.particles.place(), self.settings.is_free())
        });
        study.warn_briefly(poor.collect(), "poor copies");
        Ok(sets)
    }

    pub(super) fn sources(&self, mut belief: Belief, stream: &Stream) -> Result<Sources> {
        let (stream, place) = (belief.stream(stream), belief.place());
        if !belief.roots.is_empty() {
            belief = belief.draw(self.particles, &stream);
        }
        Sources::find(belief, &self.settings, &stream.named("fit")).map_err(|error| error.at(place))
    }

    /// A warning if a named method could not have its usual coordinates.
    pub(super) fn fallback(&self, set: &Sources) -> Option<String> {
        let is_cartesian = set.parts.iter().any(|part| !part.transform.coordinates.are_elements());
        (!matches!(self.settings.method, Method::Auto)
            && self.settings.elements.is_none()
            && is_cartesian)
            .then(|| {
                format!(
                    "{}: some orbits are open, so the coordinates are Cartesian",
                    set.particles.place()
                )
            })
    }
}
