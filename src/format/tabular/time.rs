//! Times as people and spreadsheets write them.

use crate::{
    astro::epoch::{DAY_NS, Epoch, SECOND_NS, TimeScale},
    error::{Error, Result},
    format::options::DateOrder,
    words::quote,
};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

fn position(names: &[&str], word: &str) -> Option<usize> {
    names.iter().position(|name| word.len() >= 3 && name.starts_with(word))
}

/// A time in pieces.
#[derive(Default)]
struct Pieces<'a> {
    /// Each run of digits, after the character before it.
    numbers: Vec<(char, &'a str)>,
    month: Option<usize>,
    /// Hours to add to a clock of twelve.
    afternoon_h: Option<u32>,
    /// As ISO 8601 has them.
    zone: &'a str,
    scale: &'a str,
}

impl<'a> Pieces<'a> {
    /// `text` is in small letters.
    fn of(text: &'a str) -> Option<Self> {
        let (mut pieces, mut rest, mut before) = (Self::default(), text, ' ');
        while let Some(first) = rest.chars().next() {
            let is_alike = |c: char| {
                if first.is_ascii_digit() {
                    c.is_ascii_digit()
                } else {
                    first.is_alphabetic() && c.is_alphabetic()
                }
            };
            let (token, after) = rest
                .split_at(rest.find(|c| !is_alike(c)).unwrap_or(rest.len()).max(first.len_utf8()));
            let has_time = pieces.numbers.iter().any(|number| matches!(number.0, ':' | 't'));
            match token {
                _ if first.is_ascii_digit() => pieces.numbers.push((before, token)),
                "+" | "-" if has_time && pieces.numbers.len() > 1 => {
                    pieces.zone = rest.trim_end_matches(|c: char| !c.is_ascii_digit());
                    return rest[pieces.zone.len()..]
                        .trim()
                        .trim_start_matches("utc")
                        .is_empty()
                        .then_some(pieces);
                }
                "am" | "pm" => pieces.afternoon_h = Some(if token == "pm" { 12 } else { 0 }),
                "z" | "ut" | "gmt" | "t" | "h" | "m" | "s" | "-" | "/" | "." | "," | ":" | "_"
                | "(" | ")" => {}
                _ if first.is_whitespace() || position(&WEEKDAYS, token).is_some() => {}
                _ if TimeScale::from_name(token).is_some() => pieces.scale = token,
                _ => pieces.month = Some(position(&MONTHS, token)? + 1),
            }
            (rest, before) = (after, first);
        }
        Some(pieces)
    }

    /// Cuts the number at `index` into those of these widths, if it is as long as they are.
    fn split(&mut self, index: usize, widths: &[usize]) {
        if let Some(&(_, mut digits)) = self.numbers.get(index).filter(|number| {
            number.1.len() == widths.iter().sum::<usize>() && !".,".contains(number.0)
        }) {
            let parts = widths.iter().map(|&width| {
                let part;
                (part, digits) = digits.split_at(width);
                (' ', part)
            });
            self.numbers.splice(index..=index, Vec::from_iter(parts));
        }
    }

    /// Takes the date out, as ISO 8601. `Some(None)` if it needs an `order` that is not yet known.
    fn take_date(&mut self, order: &mut Option<DateOrder>) -> Option<Option<String>> {
        [&[4, 2, 2][..], &[4, 3], &[4, 2, 2, 2, 2, 2]]
            .into_iter()
            .for_each(|widths| self.split(0, widths));
        let digits = Vec::from_iter(self.numbers.iter().map(|number| number.1));
        let (date, used) = match (self.month, &digits[..]) {
            (Some(month), &[year, day, ..] | &[day, year, ..]) if year.len() == 4 => {
                (format!("{year}-{month}-{day}"), 2)
            }
            (None, &[year, day, ..]) if year.len() == 4 && day.len() == 3 => {
                (format!("{year}-{day}"), 2)
            }
            (None, &[year, month, day, ..]) if year.len() == 4 => {
                (format!("{year}-{month}-{day}"), 3)
            }
            (None, &[first, second, year, ..]) if year.len() == 4 => {
                let is_day = |digits: &str| digits.parse::<u32>().is_ok_and(|number| number > 12);
                let shown = [(first, second, DateOrder::Dmy), (second, first, DateOrder::Mdy)];
                *order = order.or(shown
                    .into_iter()
                    .find(|(day, month, _)| is_day(day) && !is_day(month))
                    .map(|shown| shown.2));
                match order {
                    Some(DateOrder::Mdy) => (format!("{year}-{first}-{second}"), 3),
                    None if first.trim_start_matches('0') != second.trim_start_matches('0')
                        && !is_day(first) =>
                    {
                        self.numbers.drain(..3);
                        return Some(None);
                    }
                    _ => (format!("{year}-{second}-{first}"), 3),
                }
            }
            _ => return None,
        };
        self.numbers.drain(..used);
        Some(Some(date))
    }

    /// What is left after the date, as ISO 8601.
    fn time_of_day(&mut self) -> Option<String> {
        self.split(0, &[2, 2, 2]);
        let fraction = self.numbers.pop_if(|last| ".,".contains(last.0)).map(|last| last.1);
        let fields = self
            .numbers
            .iter()
            .map(|number| number.1.parse::<u32>().ok().filter(|_| number.1.len() <= 2));
        let (hour, minute, second, fraction) =
            match (&fields.collect::<Option<Vec<_>>>()?[..], fraction) {
                ([], of_day) => {
                    let time_ns = (format!("0.{}", of_day.unwrap_or("0")).parse::<f64>().ok()?
                        * DAY_NS as f64)
                        .round() as i64;
                    let (whole_s, rest_ns) = ((time_ns / SECOND_NS) as u32, time_ns % SECOND_NS);
                    (whole_s / 3600, whole_s / 60 % 60, whole_s % 60, format!("{rest_ns:09}"))
                }
                (&[hour, minute], None) => (hour, minute, 0, String::new()),
                (&[hour, minute, second], fraction) => {
                    (hour, minute, second, fraction.unwrap_or_default().to_owned())
                }
                _ => return None,
            };
        let hour = self
            .afternoon_h
            .map_or(Some(hour), |added| (1..=12).contains(&hour).then_some(hour % 12 + added))?;
        Some(format!("{hour:02}:{minute:02}:{second:02}.{fraction}{} {}", self.zone, self.scale))
    }
}

/// A date with a time. `None` if its day and month can be either way round, and no `order` is known;
/// one that shows the order sets it.
pub fn parse(text: &str, scale: TimeScale, order: &mut Option<DateOrder>) -> Result<Option<Epoch>> {
    let strict = Epoch::parse(text, scale);
    if strict.is_ok() {
        return strict.map(Some);
    }
    let malformed = || {
        let remedy = "write it as in ISO 8601, 2020-09-17T04:19:56.716Z, with all four digits of \
            the year; or choose another column with --column epoch=HEADER";
        Error::input(format!("{} is not a valid time", quote(text)), remedy)
    };
    let lower = text.to_lowercase();
    let mut pieces = Pieces::of(&lower).ok_or_else(malformed)?;
    let (date, time) = (
        pieces.take_date(order).ok_or_else(malformed)?,
        pieces.time_of_day().ok_or_else(malformed)?,
    );
    date.map(|date| Epoch::parse(&format!("{date}T{time}"), scale).map_err(|_| malformed()))
        .transpose()
}

/// Whether it is a number that is no compact date, such as 20200917.
pub fn as_number(text: &str) -> Option<f64> {
    let (whole, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    if whole.is_empty() || !(rest.is_empty() || rest.starts_with(['.', ','])) {
        return None;
    }
    let is_date =
        matches!(whole.len(), 7 | 8 | 14) && (whole.starts_with("19") || whole.starts_with("20"));
    text.replace(',', ".").parse().ok().filter(|_| !is_date)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::tabular::time_count::Count;

    const INSTANT: &str = "2020-09-17T16:19:56.25Z";

    #[test]
    fn usual_spellings_name_the_same_instant() {
        for text in [
            "17/09/2020 16:19:56,25",
            "17.09.2020 16:19:56.25 UTC",
            "9/17/2020 4:19:56.25 PM",
            "Thu, 17 Sep 2020 18:19:56.25 +0200",
            "September 17, 2020 16:19:56.250 GMT",
            "2020-Sep-17 16h19m56.25s",
            "20200917T161956.25Z",
            "20200917161956.25",
            "2020:261:16:19:56.25",
            "2020 261 16 19 56.25",
            "2020-09-17_16:20:14.25 (GPS)",
            "2020-09-17 16:19:56.25+00:00 UTC",
            "2020 09 17.68051215277778",
        ] {
            assert_eq!(
                parse(text, TimeScale::Utc, &mut None).unwrap(),
                INSTANT.parse().ok(),
                "{text}"
            );
        }
        for (count, text) in [
            (Count::Jd, "2459110.18051215277778"),
            (Count::Mjd, "59109,68051215277778"),
            (Count::Spreadsheet, "44091.68051215277778"),
            (Count::UNIX_S, "1.60035959625e9"),
        ] {
            assert_eq!(
                count.epoch(text, TimeScale::Utc).unwrap(),
                INSTANT.parse().unwrap(),
                "{text}"
            );
        }
    }

    #[test]
    fn what_is_unclear_waits_or_is_refused() {
        let mut order = None;
        assert_eq!(parse("01/02/2020", TimeScale::Utc, &mut order).unwrap(), None);
        assert!(
            parse("02/02/2020", TimeScale::Utc, &mut order).unwrap().is_some() && order.is_none()
        );
        parse("01/13/2020", TimeScale::Utc, &mut order).unwrap();
        assert_eq!(
            parse("01/02/2020", TimeScale::Utc, &mut order).unwrap(),
            "2020-01-02".parse().ok()
        );
        for text in [
            "13/01/2020",
            "17-Sep-20",
            "19:56.7",
            "2020-09-17 19:56.7",
            "2020-09-17 04:19 CEST",
            "2020-09-17 13:00 PM",
            "2020-09-17 4",
        ] {
            assert!(parse(text, TimeScale::Utc, &mut order).is_err(), "{text}");
        }
    }
}
