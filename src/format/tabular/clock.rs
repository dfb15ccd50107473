//! The time of a row, from one column or from several.

use std::borrow::Cow;

use super::{
    header::{self, HOUR, Role},
    layout::{Column, Layout},
    time,
    time_count::Count,
};
use crate::{
    astro::epoch::{DAY_NS, Epoch, TimeScale},
    error::{Error, Result},
    format::{fixed_width::are_digits, intake::Intake, options::DateOrder},
    words::quote,
};

pub struct Clock {
    time: Option<Column>,
    date: Option<Column>,
    /// Year, month, day, day of the year, hour, minute and second.
    parts: [Option<Column>; 7],
    scale: Option<Column>,
    leap_second: Option<Column>,
    /// A header that is not read, and may be that of the time of day.
    stray_time: Option<String>,
}

impl Clock {
    pub fn of(layout: &Layout, headers: &[String]) -> Self {
        let is_timely = |header: &&String| {
            header::meaning(header).is_none()
                && (["time", "hour"].iter().any(|word| header::key(header).contains(word))
                    || header::key(header).starts_with("ut"))
        };
        let [time, date, scale, leap_second] =
            [Role::Time, Role::Date, Role::TimeScale, Role::LeapSecond]
                .map(|role| layout.find(&role).cloned());
        Self {
            time,
            date,
            parts: std::array::from_fn(|part| layout.find(&Role::Part(part)).cloned()),
            scale,
            leap_second,
            stray_time: headers.iter().find(is_timely).cloned(),
        }
    }

    /// From its own column, or from its parts. With no column of time, those of the time follow it.
    fn date<'a>(&self, cells: &[&'a str]) -> Option<Cow<'a, str>> {
        let parts = self.parts.each_ref().map(|part| Some(part.as_ref()?.cell(cells)));
        let date: Cow<str> = match (&self.date, parts[0], parts[1].zip(parts[2]), parts[3]) {
            (Some(date), ..) => date.cell(cells).into(),
            (_, Some(year), Some((month, day)), _) => format!("{year}-{month}-{day}").into(),
            (_, Some(year), None, Some(day)) => {
                let zeros = 3usize.saturating_sub(day.find(['.', ',']).unwrap_or(day.len()));
                format!("{year}-{}{day}", "0".repeat(zeros)).into()
            }
            (_, year, ..) => year?.into(),
        };
        let Some(last) = parts[HOUR..].iter().rposition(Option::is_some) else { return Some(date) };
        // A gap must not let a later part move up, and R writes small seconds as 1e-04.
        let plain = |part: &Option<&str>| match part.filter(|part| !part.is_empty()) {
            Some(part) => part
                .parse::<f64>()
                .ok()
                .filter(|_| part.contains('e'))
                .map_or(part.to_owned(), |number| number.to_string()),
            None => "?".into(),
        };
        Some(join(&date, &Vec::from_iter(parts[HOUR..=HOUR + last].iter().map(plain)).join(":")))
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
        let date = self.date(cells).filter(|_| is_time_of_day);
        Some((date.map_or(time.into(), |date| join(&date, time)), column))
    }

    fn scale(&self, column: &Column, cells: &[&str]) -> Result<TimeScale> {
        let stated =
            column.meaning.scale.or(self.date.as_ref().and_then(|date| date.meaning.scale));
        let Some(name) =
            self.scale.as_ref().map(|scale| scale.cell(cells)).filter(|name| !name.is_empty())
        else {
            return Ok(stated.unwrap_or(TimeScale::Utc));
        };
        let unknown = || {
            Error::input(
                format!("the time scale {} is not supported", quote(name)),
                TimeScale::CHOICE,
            )
        };
        let scale = TimeScale::from_name(name).ok_or_else(unknown)?;
        if stated.is_some_and(|stated| stated != scale) {
            let cause =
                format!("the time scale is {}, and the time's header names another", quote(name));
            return Err(Error::input(cause, "correct one of them"));
        }
        Ok(scale)
    }

    fn check_time_of_day(&self, text: &str, epoch: Epoch, intake: &mut Intake) -> Result<()> {
        if self.time.is_some() || text.contains(':') || epoch.to_unix_ns().0 % DAY_NS != 0 {
            return Ok(());
        }
        intake.remark("a date has no time of day, and is taken as 0 h");
        self.stray_time.as_ref().map_or(Ok(()), |header| {
            let cause = format!(
                "the date has no time of day, and the column {} is not understood",
                quote(header)
            );
            let remedy = "if it holds the time in UTC, give --column time=HEADER; if not, \
                give --column epoch=HEADER for the date";
            Err(Error::input(cause, remedy))
        })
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
        let scale = self.scale(column, cells)?;
        let epoch = match (column.meaning.count, time::as_number(&text)) {
            (Some(count), _) => Some(count.epoch(&text, scale)?),
            (None, Some(number)) => Some(guess_count(number, column, intake)?.epoch(&text, scale)?),
            (None, None) => time::parse(&text, scale, order)?,
        };
        let Some(epoch) = epoch else { return Ok(None) };
        self.check_time_of_day(&text, epoch, intake)?;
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

/// A spreadsheet's date has a time of midnight.
fn join(date: &str, time: &str) -> Cow<'static, str> {
    let date = ["T00:00:00", " 00:00:00"]
        .into_iter()
        .find_map(|midnight| date.strip_suffix(midnight))
        .unwrap_or(date);
    format!("{date} {time}").into()
}

fn guess_count(number: f64, column: &Column, intake: &mut Intake) -> Result<Count> {
    let (count, name) = Count::guess(number).ok_or_else(|| {
        let cause = format!("the time {number} may count days or seconds from any date");
        Error::input(
            cause,
            format!(
                "say what it is with {}",
                column.choice(&["mjd", "jd", "unix_s", "excel", "ignore"])
            ),
        )
    })?;
    intake.remark(&format!(
        "the numbers under {} are taken as {name}; --column settles it",
        quote(&column.header)
    ));
    Ok(count)
}
