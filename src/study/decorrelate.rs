//! Clouds of states, turned into nearly independent sources.

use rayon::prelude::*;

use super::{
    Study,
    limits::{self, Held},
};
use crate::{
    belief::Belief,
    compression::{self, Method, Settings, Sources},
    error::{Result, without_panic},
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
        let (beliefs, name) = (study.beliefs(&table)?, table.name().to_owned());
        drop(table);
        let drawn =
            beliefs.iter().filter(|belief| !belief.roots.is_empty()).count() * self.particles;
        limits::check_rows(drawn)?;
        Held::Compressed.check(drawn)?;
        let find = |belief| self.sources(compression::storable(belief)?, &study.stream);
        let sets =
            study.failures.require(each_pdf(beliefs, |belief| belief, find, &name, study))?;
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

/// Works on the `items` of a `source` in parallel. One whose work fails is left out, while the other
/// PDFs of its object stay.
pub(super) fn each_pdf<I: Send, T: Send>(
    items: Vec<I>,
    pdf: impl Fn(&I) -> &Belief + Sync,
    work: impl Fn(I) -> Result<T> + Sync,
    source: &str,
    study: Study,
) -> Vec<T> {
    let progress = study.progress(items.len());
    let attempt = |item| {
        let (object, epoch) = (pdf(&item).object.clone(), pdf(&item).epoch);
        let outcome = without_panic(|| work(item)).map_err(|error| error.at(source));
        progress(1);
        study.failures.or_leave_out_pdf((&object, epoch), outcome)
    };
    items.into_par_iter().filter_map(attempt).collect()
}
