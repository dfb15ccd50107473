//! A table as CSV or as a CCSDS message: what each format takes of it, and what it leaves out.

use std::io::Write;

use super::Study;
use crate::{
    astro::{State, epoch::Epoch, frames::Frame, transform::Converter},
    belief::{Belief, by_object, object_names},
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
    table::{Table, file::Fallible, metadata::Kind, observations, states},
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
pub type Text<'a> = &'a dyn Fn(&mut dyn Write) -> Fallible<()>;

pub struct Export<'a> {
    pub settings: Settings<'a>,
    pub table: &'a Table,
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
        Error::input(cause, remedy).at(self.table.name())
    }

    /// Of a message that has a place for these columns, once its names have been checked.
    fn header(&self, carried: &[&str]) -> Result<Header<'a>> {
        let names =
            ["object", "sensor", "band"].into_iter().map(|column| self.table.distinct(column));
        let mut names = names.collect::<Result<Vec<_>>>()?.concat();
        names
            .iter()
            .try_for_each(|name| check_name(name).map_err(|error| error.at(self.table.name())))?;
        check_name(self.settings.originator).map_err(|error| error.at("--originator"))?;
        names.retain(|name| name.ends_with(']') && !self.settings.is_xml);
        self.warn_if(
            !names.is_empty(),
            format!(
                "some readers take the brackets in {} for a unit; --xml avoids that",
                list(&names)
            ),
        );
        let mut lost = self.table.columns();
        lost.retain(|name| {
            !carried.contains(name) && !["object", "epoch", "leap_second"].contains(name)
        });
        self.warn_if(
            !lost.is_empty(),
            format!("the message has no place for {}; CSV keeps every column", list(&lost)),
        );
        let (_, last) = self.table.time_span()?.ok_or_else(|| self.table.no_rows())?;
        let creation_date = self.settings.creation_date.unwrap_or(last);
        Ok(Header {
            is_xml: self.settings.is_xml,
            originator: self.settings.originator,
            creation_date,
        })
    }

    fn observations(&mut self) -> Result<Vec<Observation>> {
        let mut rows = observations::read(self.table)?;
        for row in &mut rows {
            let rotation =
                self.converter.transform(self.settings.frame, row.epoch).inverse().rotation;
            row.readings.iter_mut().for_each(|reading| reading.rotate(&rotation));
        }
        Ok(rows)
    }

    /// The table in the chosen frame, which a column names.
    fn turned(&mut self) -> Result<Table> {
        let frame = self.settings.frame;
        let batch = if self.table.expect(&[Kind::States, Kind::Observations])? == Kind::States {
            let mut beliefs = self.study.beliefs(self.table)?;
            for belief in &mut beliefs {
                belief.transform(&self.converter.transform(frame, belief.epoch).inverse());
            }
            states::to_batch(&beliefs)
        } else {
            self.study.warn_all(observations::unknown_columns(self.table));
            observations::to_batch(&self.observations()?)
        };
        Ok(Table::unnamed(batch).with_column("frame", frame.name()))
    }

    pub fn csv(&mut self) -> Written {
        let turned = (self.settings.frame != Frame::Gcrf).then(|| self.turned()).transpose()?;
        let table = turned.as_ref().unwrap_or(self.table);
        (self.output)(&|sink| csv(sink, table))?;
        Ok(count(table.rows(), "row"))
    }

    pub fn tdm(&mut self) -> Written {
        let (mut rows, frame) = (self.observations()?, self.settings.frame);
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
        let header = self
            .header(&Vec::from_iter(quantities.map(|one| one.column).chain(["sensor", "band"])))?;
        self.warn_if(
            matches!(frame, Frame::Mod | Frame::Teme),
            format!("not every reader of a TDM knows the frame {}", frame.name()),
        );
        (self.output)(&|sink| Ok(tracking::tdm(sink, &header, frame, &rows)?))?;
        Ok(count(rows.len(), "observation"))
    }

    /// For a message that has a place for some `parameters` too.
    fn orbits<'b>(
        &mut self,
        beliefs: &'b [Belief],
        parameters: &[&str],
    ) -> Result<(Header<'a>, Frames, Vec<Entry<'b>>)> {
        let header = self.header(
            &[
                &State::NAMES[..],
                &states::TEXT_COLUMNS,
                &["weight", "frame"],
                &states::ORIGIN,
                parameters,
            ]
            .concat(),
        )?;
        self.warn_if(
            beliefs.iter().any(|belief| belief.components() > 1),
            "particles and mixtures are written as their mean and covariance, without their shape",
        );
        let frames = Frames {
            states: self.settings.frame,
            has_rtn_covariance: self.settings.has_rtn_covariance,
        };
        Ok((
            header,
            frames,
            beliefs.iter().map(|belief| Entry::new(belief, frames, &mut self.converter)).collect(),
        ))
    }

    pub fn opm(&mut self) -> Written {
        let beliefs = states::read(self.table)?;
        let (objects, earlier) = (object_names(&beliefs), beliefs.len() - 1);
        if objects.len() > 1 {
            let cause = format!("an OPM holds one object, and the table has {}", list(&objects));
            return Err(self.refusal(cause, "choose one with --object"));
        }
        let (header, frames, entries) =
            self.orbits(&beliefs[earlier..], &Parameter::SURFACE.map(Parameter::name))?;
        self.warn_if(
            earlier > 0,
            format!("an OPM holds one epoch: the last is written, and {earlier} before it are not"),
        );
        (self.output)(&|sink| Ok(orbit::opm(sink, &header, frames, &entries[0])?))?;
        Ok(count(1, "state"))
    }

    pub fn oem(&mut self) -> Written {
        let beliefs = states::read(self.table)?;
        let ((header, frames, entries), objects) =
            (self.orbits(&beliefs, &[])?, object_names(&beliefs).len());
        self.warn_if(
            objects > 1,
            format!("the OEM has segments of {objects} objects, and strict readers take one"),
        );
        // A reader must not interpolate across a burn.
        let dynamics = self.table.model().cloned().map(Dynamics::new);
        let tracks = entries.chunk_by(|a, b| a.belief.object == b.belief.object);
        let segments = tracks.zip(by_object(&beliefs)).flat_map(|(entries, rows)| {
            let breaks = Trajectory::tabulated(rows, dynamics.as_ref()).breaks();
            entries.chunk_by(move |a, b| {
                !breaks.iter().any(|&burn| a.belief.epoch < burn && burn <= b.belief.epoch)
            })
        });
        let segments = Vec::from_iter(segments);
        (self.output)(&|sink| Ok(orbit::oem(sink, &header, frames, &segments)?))?;
        Ok(count(entries.len(), "state"))
    }
}
