//! The time of a row, from one column or from several.

use std::borrow::Cow;

use super::{
    header::Role,
    layout::{Column, Layout},
    time::{self, Count},
};
use crate::{
    astro::epoch::{Epoch, TimeScale},
    error::{Error, Result, quote},
    format::{fixed_width::are_digits, intake::Intake, options::DateOrder},
};

pub struct Clock {
    time: Option<Column>,
    date: Option<Column>,
    /// Year, month, day, day of the year, hour, minute and second.
    parts: [Option<Column>; 7],
    scale: Option<Column>,
    leap_second: Option<Column>,
}

impl Clock {
    pub fn of(layout: &Layout) -> Self {
        let [time, date, scale, leap_second] =
            [Role::Time, Role::Date, Role::TimeScale, Role::LeapSecond]
                .map(|role| layout.find(&role).cloned());
        Self {
            time,
            date,
            parts: std::array::from_fn(|part| layout.find(&Role::Part(part)).cloned()),
            scale,
            leap_second,
        }
    }

    fn date<'a>(&self, cells: &[&'a str]) -> Option<Cow<'a, str>> {
        let [year, month, day, of_year, hour, minute, second] =
            self.parts.each_ref().map(|part| Some(part.as_ref()?.cell(cells)));
        let date = match (year, month.zip(day), of_year) {
            _ if let Some(date) = &self.date => return Some(date.cell(cells).into()),
            (Some(year), Some((month, day)), _) => format!("{year}-{month}-{day}"),
            (Some(year), None, Some(day)) => format!(
                "{year}-{}{day}",
                "0".repeat(3usize.saturating_sub(day.find(['.', ',']).unwrap_or(day.len())))
            ),
            (year, ..) => return year.map(Cow::from),
        };
        let time = Vec::from_iter([hour, minute, second].into_iter().flatten()).join(":");
        Some(format!("{date} {time}").into())
    }

    /// The text that holds the time, and its column.
    fn text<'a>(&self, cells: &[&'a str]) -> Option<(Cow<'a, str>, &Column)> {
        let Some(column) = &self.time else {
            return self.date(cells).zip(self.date.as_ref().or(self.parts[0].as_ref()));
        };
        let time = column.cell(cells);
        if self.date.is_none() && self.parts[0].is_none() {
            return Some((time.into(), column));
        }
        let start = time.split([':', '.', ',']).next().unwrap_or_default();
        let is_time_of_day = column.meaning.count.is_none()
            && start.len() <= 6
            && are_digits(start)
            && time.matches('.').count() <= 1;
        match self.date(cells).filter(|_| is_time_of_day) {
            // A spreadsheet's date has a time of midnight.
            Some(date) => Some((
                format!("{} {time}", date.split("T00:00:00").next().unwrap_or_default()).into(),
                column,
            )),
            None => Some((time.into(), column)),
        }
    }

    /// `None` if it must wait for the `order` of day and month to show.
    pub fn epoch(
        &self,
        cells: &[&str],
        order: &mut Option<DateOrder>,
        intake: &mut Intake,
    ) -> Result<Option<Epoch>> {
        let Some((text, column)) = self.text(cells).filter(|(text, _)| !text.is_empty()) else {
            return Err(Error::input("the row has no time", "fill it in, or remove the row"));
        };
        let scale = match self
            .scale
            .as_ref()
            .map(|scale| scale.cell(cells))
            .filter(|name| !name.is_empty())
        {
            Some(name) => TimeScale::from_name(name).ok_or_else(|| {
                Error::input(
                    format!("the time scale {} is not supported", quote(name)),
                    TimeScale::CHOICE,
                )
            })?,
            None => column
                .meaning
                .scale
                .or(self.date.as_ref().and_then(|date| date.meaning.scale))
                .unwrap_or(TimeScale::Utc),
        };
        let epoch = match (column.meaning.count, time::as_number(&text)) {
            (Some(count), _) => count.epoch(&text, scale)?,
            (None, Some(number)) => {
                let remedy = || {
                    format!(
                        "say what it counts with {}",
                        column.choice(&["mjd", "jd", "unix_s", "excel"])
                    )
                };
                let unclear = || {
                    Error::input(
                        format!(
                            "the time {} may count days or seconds from any date",
                            quote(&text)
                        ),
                        remedy(),
                    )
                };
                let (count, name) = Count::guess(number).ok_or_else(unclear)?;
                intake.remark(&format!(
                    "the numbers under {} are taken as {name}; --column settles it",
                    quote(&column.header)
                ));
                count.epoch(&text, scale)?
            }
            (None, None) => match time::parse(&text, scale, order)? {
                Some(epoch) => epoch,
                None => return Ok(None),
            },
        };
        match self.leap_second.as_ref().map(|flag| flag.cell(cells).to_lowercase()).as_deref() {
            None | Some("" | "false" | "0") => Ok(Some(epoch)),
            Some("true" | "1") => Epoch::in_leap_second(epoch.to_unix_ns().0).map(Some),
            Some(other) => Err(Error::input(
                format!("`leap_second` is {}", quote(other)),
                "write true or false",
            )),
        }
    }
}
