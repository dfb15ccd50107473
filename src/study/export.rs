//! A table as CSV or as a CCSDS message: what each format takes of it, and what it leaves out.

use std::{
    collections::BTreeSet,
    io::{self, Write},
};

use super::Study;
use crate::{
    astro::{State, epoch::Epoch, frames::Frame, transform::Converter},
    belief::Belief,
    body::Parameter,
    dynamics::Dynamics,
    error::{Error, Result},
    format::{
        ccsds::write::{
            Header, check_name,
            orbit::{self, Entry, Frames},
            tracking,
        },
        tabular::write::csv,
    },
    sensor::observation::{Observable, Observation},
    table::{
        Table,
        file::Fallible,
        index::{Grain, Index},
        metadata::Kind,
        observations,
        pieces::PIECE_ROWS,
        pile::{Batches, Pile},
        states,
    },
    trajectory::Trajectory,
    words::{count, list},
};

pub struct Settings<'a> {
    pub frame: Frame,
    pub is_xml: bool,
    pub has_rtn_covariance: bool,
    pub originator: &'a str,
    /// Without one, a message takes its last epoch.
    pub creation_date: Option<Epoch>,
}

/// Writes the text of an output.
pub type Text<'a> = &'a mut dyn FnMut(&mut dyn Write) -> Fallible<()>;

pub struct Export<'a> {
    pub settings: Settings<'a>,
    pub input: &'a Index,
    pub converter: Converter<'a>,
    pub study: Study<'a>,
    /// Is given the text once the table has been checked.
    pub output: &'a mut dyn FnMut(Text) -> Result<()>,
}

/// How much was written, such as "12 states".
type Written = Result<String>;

impl<'a> Export<'a> {
    fn warn_if(&self, condition: bool, warning: impl Into<String>) {
        self.study.warn_all(condition.then(|| warning.into()));
    }

    fn refusal(&self, cause: impl Into<String>, remedy: &str) -> Error {
        Error::input(cause, remedy).at(self.input.header.name())
    }

    /// Of a message that has a place for these columns, once its names and `bands` have been checked.
    fn header(&self, carried: &[&str], bands: &[String]) -> Result<Header<'a>> {
        self.input.check_keys()?;
        let others = self.input.sensors.iter().chain(bands).map(String::as_str);
        let mut names = Vec::from_iter(self.input.objects().chain(others));
        names.iter().try_for_each(|name| {
            check_name(name).map_err(|error| error.at(self.input.header.name()))
        })?;
        check_name(self.settings.originator).map_err(|error| error.at("--originator"))?;
        names.retain(|name| name.ends_with(']') && !self.settings.is_xml);
        self.warn_if(
            !names.is_empty(),
            format!(
                "some readers take the brackets in {} for a unit; --xml avoids that",
                list(&names)
            ),
        );
        let mut lost = self.input.header.columns();
        lost.retain(|name| {
            !carried.contains(name) && !["object", "epoch", "leap_second"].contains(name)
        });
        self.warn_if(
            !lost.is_empty(),
            format!("the message has no place for {}; CSV keeps every column", list(&lost)),
        );
        let (_, last) = self.input.time_span.ok_or_else(|| self.input.header.no_rows())?;
        let creation_date = self.settings.creation_date.unwrap_or(last);
        Ok(Header {
            is_xml: self.settings.is_xml,
            originator: self.settings.originator,
            creation_date,
        })
    }

    fn observations(&mut self, table: &Table) -> Result<Vec<Observation>> {
        let mut rows = observations::read(table)?;
        for row in &mut rows {
            let rotation =
                self.converter.transform(self.settings.frame, row.epoch).inverse().rotation;
            row.readings.iter_mut().for_each(|reading| reading.rotate(&rotation));
        }
        Ok(rows)
    }

    /// The pieces of the table in the chosen frame. States wait on the `pile`.
    fn turned(&mut self, mut pile: Pile) -> Result<Batches> {
        let (input, frame) = (self.input, self.settings.frame);
        if input.expect(&[Kind::States, Kind::Observations])? == Kind::Observations {
            self.study.warn_all(observations::unknown_columns(&input.header));
            let batch = observations::to_batch(&self.observations(&input.whole()?)?);
            return Ok(Box::new(std::iter::once(Ok(batch))));
        }
        self.study.in_pieces(input.pieces(Grain::Belief, PIECE_ROWS), |piece, study| {
            let mut beliefs = study.beliefs(&piece?)?;
            for belief in &mut beliefs {
                belief.transform(&self.converter.transform(frame, belief.epoch).inverse());
            }
            pile.push(states::to_batch(&beliefs))
        })?;
        Ok(pile.into_batches(BTreeSet::new())?.1)
    }

    pub fn csv(&mut self, pile: Pile) -> Written {
        let (frame, mut rows) = (self.settings.frame, 0);
        let mut pieces: Box<dyn Iterator<Item = Fallible<Table>>> = match frame {
            Frame::Gcrf => Box::new(self.input.in_file_order().map(|piece| Ok(piece?))),
            _ => Box::new(
                self.turned(pile)?
                    .map(|batch| Ok(Table::unnamed(batch?).with_column("frame", frame.name()))),
            ),
        };
        (self.output)(&mut |sink| csv(sink, &mut pieces).map(|written| rows = written))?;
        Ok(count(rows, "row"))
    }

    pub fn tdm(&mut self) -> Written {
        let table = self.input.whole()?;
        let (mut rows, frame) = (self.observations(&table)?, self.settings.frame);
        let is_carried = |observable: &Observable| !tracking::keywords(*observable).is_empty();
        rows.retain(|row| row.measured().any(|observable| is_carried(&observable)));
        if rows.is_empty() {
            return Err(self.refusal(
                "it holds only position fixes or stereo angles, which a TDM has no place for",
                "export CSV",
            ));
        }
        let quantities =
            Observable::ALL.into_iter().filter(is_carried).flat_map(Observable::quantities);
        let header = self.header(
            &Vec::from_iter(quantities.map(|one| one.column).chain(["sensor", "band"])),
            &table.distinct("band")?,
        )?;
        self.warn_if(
            matches!(frame, Frame::Mod | Frame::Teme),
            format!("not every reader of a TDM knows the frame {}", frame.name()),
        );
        (self.output)(&mut |sink| Ok(tracking::tdm(sink, &header, frame, &rows)?))?;
        Ok(count(rows.len(), "observation"))
    }

    /// For a message that has a place for some `parameters` too.
    fn orbit_header(&self, parameters: &[&str]) -> Result<(Header<'a>, Frames)> {
        let columns = [
            &State::NAMES[..],
            &states::TEXT_COLUMNS,
            &["weight", "frame"],
            &states::ORIGIN,
            parameters,
        ];
        let Settings { frame, has_rtn_covariance, .. } = self.settings;
        Ok((self.header(&columns.concat(), &[])?, Frames { states: frame, has_rtn_covariance }))
    }

    /// Each belief of a table of states in turn, in the order of objects and epochs.
    fn beliefs(&self) -> Result<impl Iterator<Item = Result<Belief>> + use<>> {
        self.input.expect(&[Kind::States])?;
        self.input.header.expect_columns(&["object", "epoch"])?;
        let pieces = self.input.pieces(Grain::Belief, PIECE_ROWS);
        Ok(pieces.flat_map(|piece| match piece.and_then(|piece| states::read(&piece)) {
            Ok(beliefs) => beliefs.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        }))
    }

    pub fn opm(&mut self) -> Written {
        let (beliefs, objects) = (self.beliefs()?, Vec::from_iter(self.input.objects()));
        if objects.len() > 1 {
            let cause = format!("an OPM holds one object, and the table has {}", list(&objects));
            return Err(self.refusal(cause, "choose one with --object"));
        }
        let (earlier, last) = (beliefs.enumerate())
            .try_fold(None, |_, (earlier, belief)| belief.map(|last| Some((earlier, last))))?
            .ok_or_else(|| self.input.header.no_rows())?;
        let (header, frames) = self.orbit_header(&Parameter::SURFACE.map(Parameter::name))?;
        self.warn_if(last.components() > 1, SHAPE_IS_LOST);
        self.warn_if(
            earlier > 0,
            format!("an OPM holds one epoch: the last is written, and {earlier} before it are not"),
        );
        let entry = Entry::new(&last, frames, &mut self.converter);
        (self.output)(&mut |sink| Ok(orbit::opm(sink, &header, frames, &entry)?))?;
        Ok(count(1, "state"))
    }

    pub fn oem(&mut self) -> Written {
        let (beliefs, (header, frames)) = (self.beliefs()?, self.orbit_header(&[])?);
        let dynamics = self.input.header.model().cloned().map(Dynamics::new);
        let (mut states, mut has_shapes) = (0, false);
        let entry = |belief: Belief| {
            (states, has_shapes) = (states + 1, has_shapes || belief.components() > 1);
            Entry::new(&belief, frames, &mut self.converter)
        };
        let mut segments = segments(beliefs, entry, dynamics.as_ref());
        (self.output)(&mut |sink| Ok(orbit::oem(sink, &header, frames, &mut segments)?))?;
        drop(segments);
        let objects = self.input.objects().len();
        self.warn_if(has_shapes, SHAPE_IS_LOST);
        self.warn_if(
            objects > 1,
            format!("the OEM has segments of {objects} objects, and strict readers take one"),
        );
        Ok(count(states, "state"))
    }
}

const SHAPE_IS_LOST: &str =
    "particles and mixtures are written as their mean and covariance, without their shape";

/// An OEM's segments. One ends with its object, and at a burn, across which a reader must not
/// interpolate.
fn segments(
    beliefs: impl Iterator<Item = Result<Belief>>,
    mut entry: impl FnMut(Belief) -> Entry,
    dynamics: Option<&Dynamics>,
) -> impl Iterator<Item = io::Result<Vec<Entry>>> {
    let mut entries = beliefs.map(move |belief| belief.map(&mut entry)).peekable();
    std::iter::from_fn(move || {
        let first = match entries.next()? {
            Ok(first) => first,
            Err(error) => return Some(Err(io::Error::other(error))),
        };
        let (object, start) = (first.mean.object.clone(), first.mean.epoch);
        let burns = Trajectory::tabulated(std::slice::from_ref(&first.mean), dynamics).breaks();
        let end = burns.into_iter().find(|&burn| burn > start);
        let belongs = |next: &Result<Entry>| {
            let next = next.as_ref().map(|next| &next.mean);
            next.is_ok_and(|next| next.object == object && end.is_none_or(|end| next.epoch < end))
        };
        let rest = std::iter::from_fn(|| entries.next_if(belongs)?.ok());
        Some(Ok(std::iter::once(first).chain(rest).collect()))
    })
}
