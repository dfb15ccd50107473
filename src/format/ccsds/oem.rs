//! Orbit Ephemeris Messages (502.0-B), with their covariances.

use std::{collections::BTreeMap, ops::RangeInclusive};

use nalgebra::DMatrix;

use super::{
    fields::{Fields, skip_keyword},
    message::{IN_BAD_SEGMENT, Item, Message, cut_short, outside_metadata},
    orbit::{self, AXES, METADATA, Setting},
};
use crate::{
    astro::{State, epoch::Epoch},
    belief::Belief,
    body::Parameters,
    bounded::number,
    error::{Error, Result},
    format::intake::{Intake, Record},
    words::{count, quote},
};

const SPANS: [&str; 6] = [
    "START_TIME",
    "STOP_TIME",
    "USEABLE_START_TIME",
    "USEABLE_STOP_TIME",
    "INTERPOLATION",
    "INTERPOLATION_DEGREE",
];

struct Segment {
    line: u64,
    object: String,
    setting: Setting,
    /// Rows outside it serve only to interpolate, and may lie across a manoeuvre.
    useable: RangeInclusive<Epoch>,
    stop: Option<Epoch>,
    /// In GCRF.
    states: BTreeMap<Epoch, State>,
    roots: BTreeMap<Epoch, DMatrix<f64>>,
}

/// A covariance in KVN, as far as it has been read.
struct Matrix {
    fields: Fields,
    triangle: Vec<f64>,
    rows: usize,
}

impl Matrix {
    fn unfinished(&self, found: &Item) -> Error {
        found.misplaced(&format!("row {} of the covariance", self.rows + 1))
    }
}

#[derive(Default)]
enum Section {
    #[default]
    Header,
    Metadata(Fields),
    /// The last segment's.
    States,
    Covariances(Option<Matrix>),
    /// Of a segment whose metadata was bad.
    Skipped,
}

#[derive(Default)]
pub struct Reader {
    section: Section,
    segments: Vec<Segment>,
}

impl Segment {
    fn new(fields: &Fields, intake: &mut Intake) -> Result<Self> {
        let setting = Setting::of(fields)?;
        let bound = |keyword, or_ns| {
            Ok::<_, Error>(
                fields.epoch(keyword, setting.scale)?.unwrap_or(Epoch::from_tai_ns(or_ns)),
            )
        };
        Ok(Self {
            line: fields.place.1,
            object: orbit::object(fields, intake)?,
            useable: bound("USEABLE_START_TIME", i64::MIN)?..=bound("USEABLE_STOP_TIME", i64::MAX)?,
            stop: fields.epoch("STOP_TIME", setting.scale)?,
            setting,
            states: BTreeMap::new(),
            roots: BTreeMap::new(),
        })
    }

    fn add_state(&mut self, epoch: Epoch, state: State, intake: &mut Intake) -> Result<()> {
        if self.states.insert(epoch, self.setting.to_gcrf(state, epoch, intake)?).is_some() {
            intake.remark("kept the later of two states at one epoch");
        }
        Ok(())
    }

    fn read_line(&mut self, line: &str, intake: &mut Intake) -> Result<()> {
        let words = Vec::from_iter(line.split_whitespace());
        if words.len() != 7 && words.len() != 10 {
            return Err(Error::input(
                format!("{} is not a state", quote(line)),
                "write a time and 6 numbers, or 9 with the acceleration",
            ));
        }
        let names = AXES.into_iter().chain(["X_DDOT", "Y_DDOT", "Z_DDOT"]);
        let values = names
            .zip(&words[1..])
            .map(|(name, word)| number(name, word))
            .collect::<Result<Vec<_>>>()?;
        self.add_state(
            Epoch::parse(words[0], self.setting.scale)?,
            State::from_slice(&values),
            intake,
        )
    }

    fn add_covariance(
        &mut self,
        fields: &Fields,
        triangle: &[f64],
        intake: &mut Intake,
    ) -> Result<()> {
        let epoch = self.setting.epoch(fields)?;
        intake.at_line(fields.place.1, |intake| match self.states.get(&epoch) {
            Some(state) => {
                let root =
                    self.setting.root(triangle, fields.text("COV_REF_FRAME"), epoch, state, intake);
                self.roots.extend(root.map(|root| (epoch, root)));
            }
            None => intake.remark("skipped a covariance at an epoch that has no state"),
        });
        Ok(())
    }

    fn read_group(&mut self, group: &Fields, intake: &mut Intake) -> Result<()> {
        match orbit::triangle(group)? {
            Some(triangle) => self.add_covariance(group, &triangle, intake),
            None => self.add_state(self.setting.epoch(group)?, orbit::state(group)?, intake),
        }
    }

    /// `matrix` is left `None` by its last row, and by an error.
    fn read_covariance(
        &mut self,
        matrix: &mut Option<Matrix>,
        item: Item,
        intake: &mut Intake,
    ) -> Result<()> {
        let fresh = || Matrix { fields: Fields::new(intake.place), triangle: Vec::new(), rows: 0 };
        let mut own = matrix.take().unwrap_or_else(fresh);
        match item {
            Item::Pair(keyword @ ("EPOCH" | "COV_REF_FRAME"), value) if own.rows == 0 => {
                own.fields.insert(keyword, value, intake.place)?
            }
            Item::Values(line) => {
                own.rows += 1;
                let row = line
                    .split_whitespace()
                    .map(|word| number("a covariance's term", word))
                    .collect::<Result<Vec<_>>>()?;
                if row.len() != own.rows {
                    let cause = format!(
                        "row {} of the covariance has {}",
                        own.rows,
                        count(row.len(), "number")
                    );
                    return Err(Error::input(
                        cause,
                        "write its lower triangle, with 1 to 6 numbers in the rows",
                    ));
                }
                own.triangle.extend(row);
            }
            Item::Pair(keyword, _) if own.rows == 0 => {
                skip_keyword(keyword, &["EPOCH", "COV_REF_FRAME"], intake)
            }
            item => return Err(own.unfinished(&item)),
        }
        if own.rows == 6 {
            return self.add_covariance(&own.fields, &own.triangle, intake);
        }
        *matrix = Some(own);
        Ok(())
    }
}

impl Message for Reader {
    fn read(&mut self, item: Item, intake: &mut Intake) -> Result<()> {
        let mut outcome = Ok(());
        match (&mut self.section, item, self.segments.last_mut()) {
            (Section::Header | Section::States | Section::Skipped, Item::Mark("META_START"), _) => {
                self.section = Section::Metadata(Fields::new(intake.place))
            }
            (Section::Metadata(fields), Item::Pair(keyword, value), _)
                if METADATA.contains(&keyword) || SPANS.contains(&keyword) =>
            {
                fields.insert(keyword, value, intake.place)?
            }
            (Section::Metadata(fields), Item::Mark("META_STOP"), _) => {
                outcome = Segment::new(fields, intake).map(|segment| self.segments.push(segment));
                self.section = if outcome.is_ok() { Section::States } else { Section::Skipped };
            }
            (Section::Header | Section::States, Item::Pair(keyword, _), _)
                if METADATA.contains(&keyword) =>
            {
                return Err(outside_metadata(keyword));
            }
            (
                Section::Header | Section::Metadata(_) | Section::States,
                Item::Pair(keyword, _),
                _,
            ) => skip_keyword(keyword, &METADATA, intake),
            (Section::Skipped, ..) => intake.remark(IN_BAD_SEGMENT),
            (Section::States, Item::Mark("DATA_START" | "DATA_STOP"), _) => {}
            (Section::States, Item::Mark("COVARIANCE_START"), _) => {
                self.section = Section::Covariances(None)
            }
            (Section::States, Item::Values(line), Some(segment)) => {
                outcome = segment.read_line(line, intake)
            }
            (Section::States, Item::Group(group), Some(segment)) => {
                outcome = segment.read_group(group, intake)
            }
            (Section::Covariances(matrix), item @ Item::Mark("COVARIANCE_STOP"), _) => {
                outcome = matrix.as_ref().map_or(Ok(()), |matrix| Err(matrix.unfinished(&item)));
                self.section = Section::States;
            }
            (
                Section::Covariances(matrix),
                item @ (Item::Pair(..) | Item::Values(_)),
                Some(segment),
            ) => outcome = segment.read_covariance(matrix, item, intake),
            (section, item, _) => {
                return Err(item.misplaced(match section {
                    Section::Metadata(_) => "KEYWORD = value, or META_STOP",
                    Section::Covariances(_) => "a covariance, or COVARIANCE_STOP",
                    _ => "META_START, or a state after META_STOP",
                }));
            }
        }
        intake.check(outcome).map(drop)
    }

    fn finish(&mut self, intake: &mut Intake) -> Result<()> {
        match self.section {
            Section::Metadata(_) => intake.offer(Err(cut_short("META_STOP")))?,
            Section::Covariances(_) => intake.offer(Err(cut_short("COVARIANCE_STOP")))?,
            _ => {}
        }
        let span = |segment: &Segment| {
            let (first, last) =
                (segment.states.first_key_value()?.0, segment.states.last_key_value()?.0);
            Some((
                segment.object.clone(),
                *first.max(segment.useable.start())..=*last.min(segment.useable.end()),
            ))
        };
        let spans = Vec::from_iter(self.segments.iter().filter_map(span));
        for Segment { line, object, useable, stop, states, mut roots, .. } in
            self.segments.drain(..)
        {
            if states
                .last_key_value()
                .zip(stop)
                .is_some_and(|(last, stop)| stop.seconds_since(*last.0) > 1.0)
            {
                intake.at_line(line, |intake| {
                    intake.remark(
                        "a segment's states end before its STOP_TIME, so it may be cut short",
                    )
                });
            }
            for (epoch, state) in states {
                if !useable.contains(&epoch)
                    && spans.iter().any(|span| span.1.contains(&epoch) && span.0 == object)
                {
                    intake.at_line(line, |intake| {
                        intake.remark(
                            "skipped a state outside its useable span, where another segment holds",
                        )
                    });
                    continue;
                }
                let point = Belief::point(&object, epoch, state, Parameters::default());
                intake.take(Record::State(Belief {
                    roots: Vec::from_iter(roots.remove(&epoch)),
                    ..point
                }))?;
            }
        }
        Ok(())
    }
}
