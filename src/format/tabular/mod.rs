//! Tables as people save them. Each kind of file gives its rows as text, and [`Rows`] reads those.

pub mod arrow;
mod clock;
pub mod csv;
mod grid;
pub mod header;
pub mod json;
mod layout;
pub mod number;
mod record;
mod states;
mod time;
mod time_count;
mod values;
pub mod write;
pub mod xlsx;

use self::{
    clock::Clock, header::Role, layout::Layout, number::Numbers, states::States, values::Values,
};
use super::{
    ccsds::omm,
    intake::{Intake, Record},
    options::DateOrder,
    remarks::Place,
};
use crate::{
    astro::epoch::Epoch,
    error::{Error, Result},
    words::quote,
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
