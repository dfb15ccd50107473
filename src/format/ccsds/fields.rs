//! The keywords of one part of a message, each with its value and its line.

use crate::{
    astro::{
        epoch::{Epoch, TimeScale},
        frames::Frame,
    },
    bounded::number,
    error::{Error, Result},
    format::{intake::Intake, remarks::Place},
    words::{nearest, quote},
};

#[derive(Clone)]
pub struct Fields {
    /// Of the part as a whole.
    pub place: Place,
    entries: Vec<(String, String, Place)>,
}

/// Counts a keyword that is not read. `meaningful` are those that it may misspell.
pub fn skip_keyword(keyword: &str, meaningful: &[&str], intake: &mut Intake) {
    let hint = nearest(keyword, meaningful).map(|known| format!("; did you mean {known}?"));
    intake.remark(&format!(
        "skipped the unknown keyword {}{}",
        quote(keyword),
        hint.unwrap_or_default()
    ));
}

impl Fields {
    pub fn new(place: Place) -> Self {
        Self { place, entries: Vec::new() }
    }

    /// A keyword with no value counts as absent.
    pub fn insert(&mut self, keyword: &str, value: &str, place: Place) -> Result<()> {
        const MOST: usize = 200;
        match self.text(keyword) {
            Some(earlier) if earlier != value => {
                let cause =
                    format!("{keyword} is given twice, as {} and {}", quote(earlier), quote(value));
                Err(Error::input(cause, "remove one").at(place))
            }
            None if self.entries.len() == MOST => Err(Error::input(
                format!("this part has more than the limit of {MOST} keywords"),
                "remove those of no use",
            )
            .at(place)),
            None if !value.is_empty() => {
                self.entries.push((keyword.to_owned(), value.to_owned(), place));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str, Place)> {
        self.entries
            .iter()
            .map(|(keyword, value, place)| (keyword.as_str(), value.as_str(), *place))
    }

    fn entry(&self, keyword: &str) -> Option<(&str, Place)> {
        self.iter().find(|entry| entry.0 == keyword).map(|(_, value, place)| (value, place))
    }

    pub fn text(&self, keyword: &str) -> Option<&str> {
        Some(self.entry(keyword)?.0)
    }

    /// In capitals.
    pub fn word(&self, keyword: &str) -> Option<String> {
        self.text(keyword).map(str::to_uppercase)
    }

    /// An error at the keyword, or at the start of the part if it is absent.
    pub fn error(&self, keyword: &str, fault: &str, remedy: &str) -> Error {
        match self.entry(keyword) {
            Some((value, place)) => {
                Error::input(format!("{keyword} = {} {fault}", quote(value)), remedy).at(place)
            }
            None => Error::input(format!("the part that starts here has no {keyword}"), remedy)
                .at(self.place),
        }
    }

    /// What `read` makes of a keyword's value, if there is one.
    pub fn parse<T>(
        &self,
        keyword: &str,
        read: impl FnOnce(&str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.entry(keyword)
            .map(|(value, place)| read(value).map_err(|error| error.at(place)))
            .transpose()
    }

    pub fn required<T>(&self, keyword: &str, value: Option<T>) -> Result<T> {
        value.ok_or_else(|| {
            self.error(keyword, "", "add it, or copy the file again if it is cut short")
        })
    }

    /// A unit may follow in brackets, and must then be the standard's.
    pub fn number(&self, keyword: &str, unit: &str) -> Result<Option<f64>> {
        self.parse(keyword, |text| {
            let (value, stated) = text.split_once('[').unwrap_or((text, unit));
            let plain = |unit: &str| {
                unit.to_lowercase().replace([']', '*', '^', ' '], "").replace("n/a", "")
            };
            if stated == unit || unit == "any" || plain(stated) == plain(unit) {
                return number(keyword, value);
            }
            let cause =
                format!("{keyword} is {}, and the standard has it in [{unit}]", quote(text));
            Err(Error::input(cause, "convert it"))
        })
    }

    pub fn required_number(&self, keyword: &str, unit: &str) -> Result<f64> {
        self.required(keyword, self.number(keyword, unit)?)
    }

    pub fn epoch(&self, keyword: &str, scale: TimeScale) -> Result<Option<Epoch>> {
        self.parse(keyword, |text| Epoch::parse(text, scale))
    }

    pub fn time_scale(&self) -> Result<TimeScale> {
        let scale = self.text("TIME_SYSTEM").and_then(TimeScale::from_name);
        scale.ok_or_else(|| self.error("TIME_SYSTEM", "is not supported", TimeScale::CHOICE))
    }

    pub fn frame(&self, keyword: &str) -> Result<Frame> {
        self.text(keyword)
            .and_then(Frame::from_name)
            .ok_or_else(|| self.error(keyword, "is not supported", Frame::CHOICE))
    }
}
