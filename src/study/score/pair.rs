//! One result against its reference.

use std::borrow::Cow;

use super::frames;
use crate::{
    belief::{Belief, nearest, of_object},
    body::Parameter,
    bounded::LARGEST,
    dynamics::Dynamics,
    error::{Error, Result},
    math::random::Stream,
    report,
    score::{self, Metric, distances::distances},
    study::{Study, limits::Held},
    table::{
        Table,
        archive::{self, Entry},
        index::{Index, joint_groups, of_objects},
        metadata::Kind,
        states,
    },
    trajectory::Trajectory,
    words::{count, list},
};

/// How many beliefs the result has, and how many of those the reference does not cover.
#[derive(Default)]
struct Tally {
    beliefs: usize,
    unmatched: usize,
}

/// `particles` stand for a Gaussian, a mixture or a stored PDF.
pub fn compare(
    result: &Index,
    against: &Index,
    particles: usize,
    keep: &mut dyn FnMut(Vec<Metric>) -> Result<()>,
    study: Study,
) -> Result<()> {
    let (groups, mut tally) = (joint_groups(&[result, against]), Tally::default());
    study.in_pieces(
        result.pieces_of(&groups).zip(against.pieces_of(&groups)),
        |(ours, theirs), study| keep(compare_piece(ours?, theirs?, particles, &mut tally, study)?),
    )?;
    let (Tally { beliefs, unmatched }, name) = (tally, against.header.name());
    if unmatched == beliefs {
        study.failures.check_none()?;
        let whole = against.reselected(of_objects(&[]))?;
        whole.expect(&Kind::ALL)?;
        let [ours, theirs] = [result, &whole].map(contents);
        return Err(Error::input(
            format!("it has nothing to compare with {name}: {ours}, against {theirs}"),
            "use the same names, and `propagate --to` one of them to the other's epoch; or give \
             --cutoff-km to compare states as sets",
        )
        .at(result.header.name()));
    }
    if unmatched > 0 {
        let skipped = count(unmatched, "belief");
        study.warn(format!(
            "skipped {skipped} of {beliefs} whose object or epoch {name} does not cover"
        ));
    }
    Ok(())
}

fn compare_piece(
    table: Table,
    against: Table,
    particles: usize,
    tally: &mut Tally,
    study: Study,
) -> Result<Vec<Metric>> {
    let (results, references, dynamics) = match [&table, &against].map(Table::kind) {
        [Some(Kind::States), _] if against.rows() == 0 => {
            (Some(states::read_as_stated(&table)?), Some(Vec::new()), None)
        }
        _ if against.rows() == 0 => (None, Some(Vec::new()), None),
        [Some(Kind::States), Some(Kind::States)] => {
            let ([ours, theirs], dynamics) = frames::read_both(&table, &against, study)?;
            (Some(ours), Some(theirs), dynamics)
        }
        _ => (None, None, study.scenario.ephemeris_dynamics(against.model())),
    };
    let results = Side::of(table, results, "result", particles, study)?;
    let references = Side::of(against, references, "reference", particles, study)?;

    if let Some((ours, theirs)) = results.most_particles().zip(references.most_particles()) {
        Held::Scored.check(ours.max(theirs))?;
    }
    let progress = study.progress(results.beliefs.len());
    let mut outcomes = study.each(
        &results.beliefs,
        |result| &result.object,
        |result| {
            let metrics = results.score(result, &references, dynamics.as_ref());
            progress(1);
            Ok((
                result,
                usable(metrics?)
                    .map_err(|error| error.at(result.place()).at(results.header.name()))?,
            ))
        },
    );
    drop(progress);
    let is_sound = |belief: &Belief| study.failures.of(&belief.object).is_none();
    outcomes.retain(|(result, _)| is_sound(result));
    let sizes = results.entries.iter().filter(|entry| is_sound(&entry.mean)).flat_map(|entry| {
        let bytes = entry.record.to_bytes().len() as f64;
        let ratio =
            entry.original_bytes().map(|original| (score::COMPRESSION_RATIO, original / bytes));
        [(score::BYTES, bytes)]
            .into_iter()
            .chain(ratio)
            .map(|(name, value)| Metric::of(&entry.mean, name, value))
    });
    let mut scores = Vec::from_iter(sizes);
    tally.beliefs += outcomes.len();
    tally.unmatched += outcomes.iter().filter(|(_, metrics)| metrics.is_empty()).count();
    let lacks_nees = |(result, metrics): &(&Belief, Vec<Metric>)| {
        !result.is_point() && metrics.last().is_some_and(|last| last.name == score::VELOCITY_ERROR)
    };
    if outcomes.iter().any(lacks_nees) {
        study.warn("NEES is left out where the covariance has no inverse");
    }
    let compared = outcomes
        .iter()
        .filter(|(_, metrics)| metrics.first().is_some_and(|first| first.name == score::KS));
    let unscored =
        compared.filter_map(|(result, _)| unscored_parameters(result, &references.beliefs));
    study.warn_briefly(unscored.collect(), "PDFs whose parameters differ");
    scores.extend(outcomes.into_iter().flat_map(|(_, metrics)| metrics));
    scores.sort_by(|a, b| (&a.object, a.epoch).cmp(&(&b.object, b.epoch)));
    Ok(scores)
}

/// Refuses metrics that no table may hold.
fn usable(metrics: Vec<Metric>) -> Result<Vec<Metric>> {
    let is_usable = |metric: &&Metric| {
        metric.noise_floor.iter().chain([&metric.value]).all(|value| value.abs() < LARGEST)
    };
    let Some(metric) = metrics.iter().find(|metric| !is_usable(metric)) else { return Ok(metrics) };
    let cause =
        format!("its `{}` is {:e}, which is not a usable number", metric.name, metric.value);
    Err(Error::input(cause, "check that both states are orbits, and the sigmas"))
}

/// The result or the reference.
struct Side {
    /// The table without its rows, whose memory the scoring needs.
    header: Table,
    is_relative: bool,
    /// Of an archive, the means; a PDF is drawn only while it is scored.
    beliefs: Vec<Belief>,
    entries: Vec<Entry>,
    particles: usize,
    stream: Stream,
}

impl Side {
    /// Its states are given if they have been `read`.
    fn of(
        table: Table,
        read: Option<Vec<Belief>>,
        role: &str,
        particles: usize,
        study: Study,
    ) -> Result<Self> {
        let (beliefs, entries) = match table.kind() {
            Some(Kind::Archive) if table.rows() > 0 => {
                let entries = archive::read(&table)?;
                let edits = entries.iter().filter_map(Entry::edit_warning);
                study.warn_briefly(edits.collect(), "edited rows");
                (entries.iter().map(|entry| entry.mean.clone()).collect(), entries)
            }
            _ => (read.map_or_else(|| study.beliefs(&table), Ok)?, Vec::new()),
        };
        Ok(Self {
            header: table.without_rows(),
            is_relative: states::is_relative(&table)?,
            beliefs,
            entries,
            particles,
            stream: study.stream.named(role),
        })
    }

    /// A stored PDF is no point, although its mean is.
    fn is_point(&self, belief: &Belief) -> bool {
        self.entries.is_empty() && belief.is_point()
    }

    /// Of its largest PDF, unless it has only points.
    fn most_particles(&self) -> Option<usize> {
        let pdfs = self.beliefs.iter().filter(|belief| !self.is_point(belief));
        pdfs.map(|pdf| if pdf.is_particles() { pdf.components() } else { self.particles }).max()
    }

    fn entry(&self, belief: &Belief) -> Option<&Entry> {
        let found = self.entries.binary_search_by(|entry| entry.mean.key().cmp(&belief.key()));
        found.ok().map(|index| &self.entries[index])
    }

    /// One of `beliefs`, with its uncertainty.
    fn whole<'b>(&self, belief: &'b Belief) -> Result<Cow<'b, Belief>> {
        match self.entry(belief) {
            Some(entry) => entry
                .draw(self.particles, &self.stream)
                .map(Cow::Owned)
                .map_err(|error| error.at(self.header.name())),
            None => Ok(Cow::Borrowed(belief)),
        }
    }

    /// Empty if the reference does not cover this object and epoch.
    fn score(
        &self,
        result: &Belief,
        against: &Self,
        dynamics: Option<&Dynamics>,
    ) -> Result<Vec<Metric>> {
        let track = of_object(&against.beliefs, &result.object);
        if track.is_empty() {
            return Ok(Vec::new());
        }
        let reference = &track[nearest(track, result.epoch)];
        if self.is_point(result) || against.is_point(reference) {
            let mut ephemeris = Trajectory::tabulated(track, dynamics);
            let truth = ephemeris
                .point_at(result.epoch)
                .map_err(|error| error.at(against.header.name()))?;
            let Some((truth, layout)) = truth else { return Ok(Vec::new()) };
            let body = self.header.model().and_then(|model| model.bodies.get(&result.object));
            let truth = (truth.as_slice(), &*layout);
            return Ok(score::all_errors(&*self.whole(result)?, truth, body, self.is_relative));
        }
        if reference.epoch != result.epoch {
            return Ok(Vec::new());
        }
        let (result, reference) = (self.whole(result)?, against.whole(reference)?);
        let [ours, theirs] = [(&result, self), (&reference, against)].map(|(belief, side)| {
            belief.as_particles(side.particles, &belief.stream(&side.stream))
        });
        let record = self.entry(&result).or(against.entry(&reference)).map(|entry| &entry.record);
        Ok(distances(&ours, &theirs, record, &result.stream(&self.stream.named("blur"))))
    }
}

/// A warning about the parameters that differ between the two sides, and are not uncertain in both.
fn unscored_parameters(result: &Belief, references: &[Belief]) -> Option<String> {
    let track = of_object(references, &result.object);
    let (ours, theirs) = (&result.parameters, &track[nearest(track, result.epoch)].parameters);
    let differs = |parameter: &Parameter| {
        ours.uncertain.contains(parameter) != theirs.uncertain.contains(parameter)
            || ours.shared(*parameter).zip(theirs.shared(*parameter)).is_some_and(|(a, b)| a != b)
    };
    let names: Vec<_> = Parameter::all().filter(differs).map(Parameter::name).collect();
    (!names.is_empty()).then(|| {
        format!("{}: the two sides differ in {}, which is not scored", result.place(), list(&names))
    })
}

fn contents(index: &Index) -> String {
    let span = index.time_span.map(report::span).unwrap_or_default();
    format!("{} {span}", list(&Vec::from_iter(index.objects())))
}
