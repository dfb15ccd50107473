//! Tables as people save them. Each kind of file gives its rows as text, and [`Rows`] reads those.

pub mod arrow;
mod clock;
pub mod csv;
mod grid;
pub mod header;
pub mod json;
mod layout;
pub mod number;
mod states;
mod time;
mod values;
pub mod write;
pub mod xlsx;

use std::{borrow::Cow, sync::Arc};

use self::{
    clock::Clock,
    header::{NUMBERS, Role, VX, X},
    layout::{Column, Layout},
    number::Numbers,
    states::States,
    values::Values,
};
use super::{
    ccsds::omm,
    intake::{FIX_SENSOR, Intake, Record},
    options::DateOrder,
    remarks::Place,
    tle,
};
use crate::{
    astro::{State, epoch::Epoch, frames::Frame},
    error::{Error, Result, quote},
    sensor::observation::{Observable, Observation, Reading, SIGMA_TIME, check_sigma},
    table::states::check_speed,
};

const MOST_COLUMNS: usize = 1000;
/// So many rows may wait for a date that shows whether the day or the month comes first.
const MOST_WAITING: usize = 200_000;

struct Rows {
    headers: Vec<String>,
    /// The headers in capitals, if they are those of a catalogue of mean elements.
    keywords: Option<Vec<String>>,
    layout: Layout,
    clock: Clock,
    values: Values,
    states: States,
    date_order: Option<DateOrder>,
    waiting: Vec<(Place, Vec<String>)>,
}

/// The cells of a row that are not numbers or times.
#[derive(Default)]
struct Labels<'a> {
    object: Option<Cow<'a, str>>,
    sensor: Option<&'a str>,
    band: Option<&'a str>,
    frame: Option<&'a str>,
}

/// One gap makes pandas turn a column of integers into floats.
fn catalogue_name(cell: &str) -> Cow<'_, str> {
    let number = tle::catalogue_number(cell.strip_suffix(".0").unwrap_or(cell));
    number.map_or(cell.into(), |number| tle::object_name(number).into())
}

impl Rows {
    /// `delimiter` is that of a text file.
    fn new(headers: Vec<String>, delimiter: Option<u8>, intake: &mut Intake) -> Result<Self> {
        let (layout, options) = (Layout { columns: Vec::new(), is_states: false }, intake.options);
        let (clock, values) =
            (Clock::of(&layout, &[]), Values::new(Numbers::new(options.decimal_mark, delimiter)));
        let (keywords, states, waiting) = Default::default();
        let mut rows = Self {
            headers: Vec::new(),
            keywords,
            layout,
            clock,
            values,
            states,
            date_order: options.date_order,
            waiting,
        };
        rows.add_columns(headers, intake)?;
        Ok(rows)
    }

    fn add_columns(&mut self, headers: Vec<String>, intake: &mut Intake) -> Result<()> {
        self.states.pass_on(intake)?;
        let is_news = self.headers.is_empty()
            || !intake.options.column.is_empty()
            || headers.iter().any(|header| header::meaning(header).is_some());
        self.headers.extend(headers);
        if self.headers.len() > MOST_COLUMNS {
            return Err(Error::input(
                format!("it has more than the limit of {MOST_COLUMNS} columns"),
                "keep those that are to be read",
            ));
        }
        if layout::is_catalogue(&self.headers) {
            self.keywords = Some(self.headers.iter().map(|header| header.to_uppercase()).collect());
        } else if is_news {
            let earlier =
                std::mem::replace(&mut self.layout, Layout::of(&self.headers, intake.options)?);
            if let Some(lost) = earlier.columns.iter().find(|column| !self.reads(column.index)) {
                let cause = format!(
                    "a new key here would take the place of {}, which earlier records use",
                    quote(&lost.header)
                );
                return Err(Error::input(cause, "give every record the same keys"));
            }
            self.layout.check(&self.headers, intake.options)?;
            (self.clock, self.states) =
                (Clock::of(&self.layout, &self.headers), States::of(&self.layout));
        }
        Ok(())
    }

    fn reads(&self, index: usize) -> bool {
        self.keywords.is_some() || self.layout.columns.iter().any(|column| column.index == index)
    }

    /// The cells are trimmed.
    fn push(&mut self, cells: &[&str], intake: &mut Intake) -> Result<()> {
        if let Some(keywords) = &self.keywords {
            let record = omm::record_of_row(keywords, cells, intake);
            return intake.offer(record.map(Some));
        }
        let epoch = self.clock.epoch(cells, &mut self.date_order, intake);
        if self.date_order.is_some() && !self.waiting.is_empty() {
            for (place, cells) in std::mem::take(&mut self.waiting) {
                intake.at_line(place.1, |intake| {
                    self.push(&Vec::from_iter(cells.iter().map(String::as_str)), intake)
                })?;
            }
        }
        match intake.check(epoch)? {
            Some(Some(epoch)) => self.push_at(epoch, cells, intake),
            Some(None) if self.waiting.len() == MOST_WAITING => self.check_waiting(),
            Some(None) => {
                self.waiting
                    .push((intake.place, cells.iter().map(|&cell| cell.to_owned()).collect()));
                Ok(())
            }
            None => Ok(()),
        }
    }

    fn check_waiting(&self) -> Result<()> {
        self.waiting.first().map_or(Ok(()), |(place, cells)| {
            let date = [Role::Date, Role::Time]
                .iter()
                .find_map(|role| cells.get(self.layout.find(role)?.index));
            let cause = format!(
                "the date {} is ambiguous: it may have its day or its month first",
                quote(date.map_or("", String::as_str))
            );
            Err(Error::input(
                cause,
                "give --date-order dmy or --date-order mdy, or write it as in ISO 8601",
            )
            .at(place))
        })
    }

    fn push_at(&mut self, epoch: Epoch, cells: &[&str], intake: &mut Intake) -> Result<()> {
        if !self.layout.is_states {
            let record = self.observation(epoch, cells, intake);
            return intake.offer(record.map(|observation| Some(Record::Observation(observation))));
        }
        let row = self
            .state(epoch, cells, intake)
            .and_then(|row| Ok((row, self.states.read(cells, &mut self.values, intake)?)));
        intake.check(row)?.map_or(Ok(()), |(row, further)| self.states.push(row, further, intake))
    }

    fn labels<'a>(&self, cells: &[&'a str]) -> Labels<'a> {
        let mut labels = Labels::default();
        for column in &self.layout.columns {
            let cell =
                || Some(write::unguarded(column.cell(cells))).filter(|cell| !cell.is_empty());
            match column.meaning.role {
                Role::Object if column.meaning.is_catalogue_number => {
                    labels.object = cell().map(catalogue_name)
                }
                Role::Object => labels.object = cell().map(Cow::from),
                Role::Sensor => labels.sensor = cell(),
                Role::Band => labels.band = cell(),
                Role::Frame => labels.frame = cell(),
                _ => {}
            }
        }
        labels
    }

    /// Of some of `NUMBERS`.
    fn frame(
        &self,
        numbers: std::ops::Range<usize>,
        labels: &Labels,
        intake: &Intake,
    ) -> Result<Frame> {
        let named = |name: &str| {
            let frame = Frame::from_name(name)
                .or(["2000", "2000.0", "J2000.0"].contains(&name).then_some(Frame::Eme2000));
            frame.ok_or_else(|| {
                Error::input(format!("the frame {} is not supported", quote(name)), Frame::CHOICE)
            })
        };
        Ok(self
            .layout
            .frames(numbers)
            .next()
            .or(labels.frame.map(named).transpose()?)
            .or(intake.options.frame)
            .unwrap_or_default())
    }

    /// In the order of `NUMBERS`: the values, and their sigmas, which the time's follows.
    fn numbers(
        &mut self,
        cells: &[&str],
        intake: &mut Intake,
    ) -> Result<[[Option<f64>; NUMBERS.len()]; 2]> {
        let mut numbers = [[None; NUMBERS.len()]; 2];
        for column in &self.layout.columns {
            let slot = match column.meaning.role {
                Role::Value(index) => &mut numbers[0][index],
                Role::Sigma(index) => &mut numbers[1][index],
                Role::SigmaTime => &mut numbers[1][VX],
                _ => continue,
            };
            *slot = self.values.read(column, cells, intake)?;
        }
        Ok(numbers)
    }

    fn missing(column: Option<&Column>, name: &str, cells: &[&str]) -> Error {
        let (name, cell) = column.map_or((name, ""), |column| (&column.header, column.cell(cells)));
        let value = if cell.is_empty() { "empty".into() } else { cell.replace("nan", "NaN") };
        Error::input(format!("{} is {value}", quote(name)), "fill it in, or remove the row")
    }

    /// The values from `first` on, of which none may be missing.
    fn whole<const N: usize>(
        &self,
        values: &[Option<f64>],
        first: usize,
        cells: &[&str],
    ) -> Result<[f64; N]> {
        match values.iter().position(Option::is_none) {
            Some(gap) => Err(Self::missing(self.layout.find(&Role::Value(first + gap)), "", cells)),
            None => {
                Ok(std::array::from_fn(|index| values.get(index).copied().flatten().unwrap_or(0.0)))
            }
        }
    }

    fn observation(
        &mut self,
        epoch: Epoch,
        cells: &[&str],
        intake: &mut Intake,
    ) -> Result<Observation> {
        let ([values, sigmas], labels) = (self.numbers(cells, intake)?, self.labels(cells));

        let mut readings = Vec::with_capacity(1);
        for observable in Observable::ALL {
            let own = observable.numbers();
            if values[own.clone()].iter().any(Option::is_some) {
                let mut reading = Reading::checked(
                    observable,
                    &self.whole::<3>(&values[own.clone()], own.start, cells)?,
                    &sigmas[own],
                )?;
                let frame = self.frame(observable.numbers(), &labels, intake)?;
                if frame != Frame::Gcrf {
                    reading.rotate(&intake.converter.transform(frame, epoch).rotation);
                }
                readings.push(reading);
            }
        }
        let is_fix = match &readings[..] {
            [] => {
                return Err(Error::input("the row has no measurement", "fill it in, or remove it"));
            }
            readings => readings[0].observable == Observable::Position,
        };
        let sensor = labels
            .sensor
            .or(intake.options.sensor_name.as_deref())
            .or(is_fix.then_some(FIX_SENSOR));
        let sensor = intake.name(
            sensor
                .ok_or_else(|| Self::missing(self.layout.find(&Role::Sensor), "sensor", cells))?,
        );
        let [object, band] =
            [labels.object.as_deref(), labels.band].map(|name| name.map(|name| intake.name(name)));
        Ok(Observation {
            object,
            epoch,
            sensor,
            band,
            readings,
            sigma_time_s: check_sigma(SIGMA_TIME, sigmas[VX])?,
        })
    }

    fn state(&mut self, epoch: Epoch, cells: &[&str], intake: &mut Intake) -> Result<states::Row> {
        let ([values, _], labels) = (self.numbers(cells, intake)?, self.labels(cells));
        let state: [f64; 6] = self.whole(&values[X..], X, cells)?;
        (3..6).try_for_each(|axis| check_speed(State::NAMES[axis], state[axis]))?;
        let object = labels.object.as_deref().or(intake.options.name.as_deref());
        let object: Arc<str> = intake.name(
            object
                .ok_or_else(|| Self::missing(self.layout.find(&Role::Object), "object", cells))?,
        );
        Ok(states::Row {
            object,
            epoch,
            frame: self.frame(X..NUMBERS.len(), &labels, intake)?,
            state,
        })
    }

    fn finish(mut self, intake: &mut Intake) -> Result<()> {
        self.check_waiting()?;
        self.values.finish(&self.layout, intake)?;
        self.states.pass_on(intake)?;
        let unread =
            self.layout.unread(&self.headers, intake.options).filter(|_| self.keywords.is_none());
        intake.ledger.remarks.extend(unread);
        Ok(())
    }
}
