//! From a belief to a record that has been checked, by way of its sources.

mod check;
pub mod diagnostics;
mod modes;
mod part;
mod refusals;
mod search;
mod settings;
mod site;

use nalgebra::DMatrix;

use self::{
    check::Check,
    refusals::{no_sources, open_orbits, single_point},
};
pub use self::{
    check::Fidelity,
    part::Part,
    settings::{Method, Settings},
};
use crate::{
    belief::{Belief, chart::Chart},
    density::{
        bend::MOST_COMPONENTS,
        coordinates::Coordinates,
        histogram::Coder,
        law::Law,
        linear::Linear,
        nfa::{self, Trained},
        recipe::{Axes, Fitter},
        record::{Mode, Record},
        transform::Transform,
    },
    error::{Error, Result},
    math::{gaussian::Gaussian, random::Stream, weighted::Sample},
};

/// A cloud as sources.
pub struct Sources {
    pub particles: Belief,
    pub parts: Vec<Part>,
    pub training: Option<Trained>,
    /// How the record that the search chose did, and whether all its sources were Gaussian.
    chosen: Option<(Fidelity, bool)>,
}

/// A belief as it is, if that is small. Otherwise what `fit` gives, unless that fails its check or
/// saves too little over the belief as it is.
pub fn exact_or(
    belief: &Belief,
    settings: &Settings,
    fit: impl FnOnce() -> Result<(Record, Fidelity)>,
) -> Result<(Record, Fidelity)> {
    let Some(exact) = exact(belief, settings) else { return fit() };
    let bytes = exact.to_bytes().len();
    if settings.most_bytes.is_some_and(|most| bytes > most) {
        return fit();
    }
    if bytes > search::USUAL_BYTES {
        let (record, fidelity) = fit()?;
        if fidelity.faults.is_empty() && record.to_bytes().len() < bytes / 4 {
            return Ok((record, fidelity));
        }
    }
    Ok((exact, Fidelity::EXACT))
}

/// The PDF of the object alone, without its sensors' biases.
pub fn storable(mut belief: Belief) -> Result<Belief> {
    const MOST_PARAMETERS: usize = MOST_COMPONENTS - 6;
    let uncertain = belief.parameters.uncertain.len();
    if uncertain > MOST_PARAMETERS {
        let cause = format!(
            "{uncertain} parameters are uncertain, and a stored PDF holds at most {MOST_PARAMETERS}"
        );
        let remedy = "make fewer uncertain; an attitude counts as six, and \
            accelerations are fewest in one frame";
        return Err(Error::input(cause, remedy).at(belief.place()));
    }
    belief.truncate(belief.parameters.object_rows());
    belief.made_from = None;
    Ok(belief)
}

/// `None` for particles, and if the settings ask for a method or a codec.
fn exact(belief: &Belief, settings: &Settings) -> Option<Record> {
    (settings.is_free() && !belief.roots.is_empty()).then_some(())?;
    let coordinates = Coordinates::from(Chart::Cartesian);
    let components = belief.means.column_iter().zip(&belief.roots).zip(belief.weights());
    let modes = components.map(|((mean, root), weight)| {
        let units = coordinates.units(&mean.into());
        let map = |root| Linear::of(Gaussian { mean: mean.into(), root }, &units);
        // A mode cannot be a point, so a point in a mixture is widened by micrometres.
        let speck =
            || map(DMatrix::from_diagonal(&(1e-12 * &units))).filter(|_| belief.components() > 1);
        let linear = map(root.clone()).or_else(speck)?;
        let law = Law::gaussian(linear.sources());
        Some(Mode {
            weight: weight as f32,
            transform: Transform { coordinates, linear, warp: None },
            law,
        })
    });
    let (uncertain, modes) = (belief.parameters.uncertain.clone(), modes.collect::<Option<_>>()?);
    Some(Record { uncertain, non_negative: Vec::new(), modes })
}

impl Sources {
    pub fn new(particles: Belief, parts: Vec<Part>) -> Self {
        Self { particles, parts, training: None, chosen: None }
    }

    /// How the record that the search chose did.
    pub fn fidelity(&self) -> Option<&Fidelity> {
        self.chosen.as_ref().map(|chosen| &chosen.0)
    }

    /// `cloud` is particles. Repeated ones are merged, so that none is both learnt and held back.
    pub fn find(mut cloud: Belief, settings: &Settings, stream: &Stream) -> Result<Self> {
        let sample = cloud.take_sample().distinct();
        if sample.count() == 1 {
            return Err(single_point());
        }
        let axes = match settings.method {
            Method::Auto => {
                let (parts, chosen) =
                    search::choose(&sample, &cloud.parameters.uncertain, settings, stream)?;
                return Ok(Self {
                    chosen: Some(chosen),
                    ..Self::new(cloud.with_sample(sample), parts)
                });
            }
            Method::Pca => Axes::Principal,
            Method::Ica | Method::Nfa { .. } => Axes::Independent(settings.contrast),
        };
        let in_elements = || {
            let elements = Coordinates::from(Chart::equinoctial_for(&sample.points));
            Some((elements, elements.encode(&sample)?))
        };
        let encoded = (settings.elements != Some(false)).then(in_elements).flatten();
        let (coordinates, points) = match &encoded {
            Some((elements, points)) => (*elements, points),
            None if settings.elements == Some(true) => return Err(open_orbits()),
            None => (Chart::Cartesian.into(), &sample),
        };
        let fitter = Fitter::new(coordinates, points).ok_or_else(single_point)?;
        let (transform, sources, training) =
            if let Method::Nfa { hidden, iterations } = settings.method {
                let sources = settings.components.unwrap_or(usize::MAX);
                let network = nfa::Settings { sources, hidden, iterations };
                let (transform, sources, trained) =
                    fitter.network(&network, settings.contrast, stream).ok_or_else(no_sources)?;
                (transform, sources, Some(trained))
            } else {
                let reduced = settings.components.map(|components| fitter.reduced(components));
                let fitter = match &reduced {
                    Some(points) => Fitter::new(coordinates, points).ok_or_else(single_point)?,
                    None => fitter,
                };
                let transform = fitter.straight(axes);
                let sources = transform.invert(&reduced.as_ref().unwrap_or(points).points);
                (transform, sources, None)
            };
        let part = Part { transform, sources, members: (0..sample.count()).collect() };
        Ok(Self { training, ..Self::new(cloud.with_sample(sample), vec![part]) })
    }

    /// With the laws of the sources of the particles for which `is_wanted`.
    fn record(&self, law: impl Fn(&Sample) -> Law, is_wanted: impl Fn(usize) -> bool) -> Record {
        let weights = self.particles.weights();
        let modes = self.parts.iter().filter_map(|part| {
            let weight = part.members.iter().map(|&member| weights[member]).sum::<f64>() as f32;
            let (mut sources, total) = part.weighted(&weights, &is_wanted);
            if total == 0.0 {
                sources = part.weighted(&weights, |_| true).0;
            }
            (weight > 0.0).then(|| Mode {
                weight,
                transform: part.transform.clone(),
                law: law(&sources),
            })
        });
        Record::new(&self.particles.parameters.uncertain, &self.particles.means, modes.collect())
    }

    /// The laws are checked on particles that are held back, and then fitted to all.
    pub fn compress(&self, coder: &Coder, stream: &Stream) -> Result<(Record, Fidelity)> {
        let fit = |sources: &Sample| Law::fit(sources, coder).0;
        let fidelity = match self.chosen.clone().filter(|_| coder.is_free()) {
            Some((fidelity, true)) => {
                return Ok((
                    self.record(|sources| Law::gaussian(sources.dimension()), |_| true),
                    fidelity,
                ));
            }
            Some((fidelity, false)) => fidelity,
            None => {
                let check = Check::new(
                    &self.particles.sample(),
                    &self.particles.parameters.uncertain,
                    stream,
                );
                check.run(&self.record(fit, |index| check.is_kept[index]))?
            }
        };
        Ok((self.record(fit, |_| true), fidelity))
    }
}
