//! Numbers as people write them: with either decimal mark, in groups of three, or sexagesimal.

use crate::{
    error::{Error, Result},
    format::{fixed_width::are_digits, options::DecimalMark, remarks::Place},
    words::quote,
};

const MARKS: [char; 2] = ['.', ','];

/// What a spreadsheet or a script writes where nothing was measured.
pub fn is_missing(cell: &str) -> bool {
    ["nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "—"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
}

/// Whether a `separator` divides the digits into threes, as in 38,014.
fn is_grouped(whole: &str, separator: char) -> bool {
    let mut groups = whole.trim_start_matches(['+', '-']).split(separator);
    groups
        .next()
        .is_some_and(|first| first.len() <= 3 && are_digits(first) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3 && are_digits(group))
}

/// Learns a file's decimal mark from its numbers.
pub struct Numbers {
    stated: Option<DecimalMark>,
    /// Whether the file's points are decimal marks for certain, since a program wrote them.
    has_typed_numbers: bool,
    /// Semicolons delimit where commas are decimal marks.
    has_semicolons: bool,
    /// For the point and the comma: whether it has been seen where it can only be a decimal mark,
    /// and the first number in which it may set off thousands.
    is_proven: [bool; 2],
    doubtful: [Option<(String, Place)>; 2],
}

impl Numbers {
    /// `delimiter` is that of a text file.
    pub fn new(stated: Option<DecimalMark>, delimiter: Option<u8>) -> Self {
        let (has_typed_numbers, has_semicolons) = (delimiter.is_none(), delimiter == Some(b';'));
        Self {
            stated,
            has_typed_numbers,
            has_semicolons,
            is_proven: [false; 2],
            doubtful: [None, None],
        }
    }

    pub fn parse(&mut self, cell: &str, place: Place) -> Option<f64> {
        let has_doubt =
            cell.len() > 4 && cell.as_bytes()[cell.len() - 4] == b'.' && !self.has_typed_numbers;
        let value = match cell.parse::<f64>() {
            Ok(value) if !has_doubt => {
                self.is_proven[0] =
                    self.is_proven[0] || (!self.has_typed_numbers && cell.contains('.'));
                value
            }
            _ => self.parse_marked(cell, place)?,
        };
        Some(value).filter(|value| value.abs() < crate::bounded::LARGEST)
    }

    fn parse_marked(&mut self, cell: &str, place: Place) -> Option<f64> {
        let mut text = cell
            .replace(['−', '–'], "-")
            .replace(['\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'], " ");
        let mut decimal =
            text.rfind(MARKS).map(|at| (at, usize::from(text[at..].starts_with(','))));
        if let Some((_, mark)) = decimal.filter(|&(_, mark)| is_grouped(&text, MARKS[mark])) {
            match self.stated.map(|stated| stated as usize == mark) {
                _ if text.matches(MARKS[mark]).count() > 1 => decimal = None,
                Some(is_decimal) => decimal = decimal.filter(|_| is_decimal),
                None => drop(self.doubtful[mark].get_or_insert_with(|| (cell.to_owned(), place))),
            }
        } else if let Some((_, mark)) = decimal {
            self.is_proven[mark] = true;
        }
        let rest =
            decimal.map(|(at, _)| format!(".{}", &text.split_off(at)[1..])).unwrap_or_default();
        if let Some(separator) = text.chars().find(|c| " .,".contains(*c)) {
            text = is_grouped(&text, separator).then(|| text.replace(separator, ""))?;
        }
        (text + &rest).parse().ok()
    }

    /// A remark if no number has shown that a point between semicolons is a decimal mark.
    pub fn doubt(&self) -> Option<String> {
        let (cell, _) =
            self.doubtful[0].as_ref().filter(|_| self.has_semicolons && !self.is_proven[0])?;
        Some(format!(
            "the point in {} is taken as a decimal mark; --decimal-mark settles it",
            quote(cell)
        ))
    }

    /// Refuses a file in which a mark may as well have set off thousands.
    pub fn finish(&self) -> Result<()> {
        let is_decimal = [
            !self.is_proven[1] && (self.is_proven[0] || self.doubtful[1].is_none()),
            !self.is_proven[0]
                && (self.is_proven[1] || (self.has_semicolons && self.doubtful[0].is_none())),
        ];
        (0..2)
            .filter(|&mark| !is_decimal[mark])
            .find_map(|mark| self.doubtful[mark].as_ref())
            .map_or(Ok(()), |(cell, place)| {
                let cause = format!(
                    "the mark in {} may be a decimal mark or set off thousands",
                    quote(cell)
                );
                Err(Error::input(
                    cause,
                    "name the decimal mark with --decimal-mark point or --decimal-mark comma",
                )
                .at(place))
            })
    }
}

pub struct Sexagesimal {
    pub value: f64,
    pub fields: usize,
    /// Whether its own signs say hours, or degrees.
    pub is_hours: Option<bool>,
}

/// `12:34:56.7`, `-0 30 15`, `12h34.5m` or `+45°30′15″`.
pub fn sexagesimal(text: &str) -> Option<Sexagesimal> {
    let text = text.trim().replace(['−', '–'], "-").replace(',', ".").to_lowercase();
    let (sign, digits) = text
        .strip_prefix('-')
        .map_or((1.0, text.strip_prefix('+').unwrap_or(&text)), |rest| (-1.0, rest));
    let is_mark = |c: char| c.is_whitespace() || ":hdms°º'′’\"″”".contains(c);
    let fields = Vec::from_iter(digits.split(is_mark).filter(|field| !field.is_empty()));
    let first_mark = digits.trim_start().chars().find(|&c| is_mark(c) && !c.is_whitespace());
    let is_hours = match first_mark {
        None | Some(':') => None,
        Some('h') => Some(true),
        Some('d' | '°' | 'º') => Some(false),
        Some(_) => return None,
    };
    // Minutes cannot be left out between the others.
    let skips_minutes = fields.len() == 2 && digits.ends_with(['s', '"', '″', '”']);
    let (last, before) = fields.split_last().filter(|_| fields.len() <= 3 && !skips_minutes)?;
    if !before.iter().all(|field| are_digits(field)) || !are_digits(&last.replacen('.', "", 1)) {
        return None;
    }
    let mut value = 0.0;
    for (index, field) in fields.iter().enumerate() {
        // Rounding leaves 60.0 in the last.
        let fits = |&part: &f64| index == 0 || part < 60.0 || (part == 60.0 && index == 2);
        value += field.parse().ok().filter(fits)? / 60f64.powi(index as i32);
    }
    Some(Sexagesimal { value: sign * value, fields: fields.len(), is_hours })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cells: &[&str], delimiter: u8, stated: Option<DecimalMark>) -> Option<Vec<f64>> {
        let mut numbers = Numbers::new(stated, Some(delimiter));
        let values = cells.iter().map(|cell| numbers.parse(cell, Place("line", 1))).collect();
        numbers.finish().ok().and(values)
    }

    #[test]
    fn a_mark_is_read_only_as_the_file_proves_it() {
        assert_eq!(
            read(&["38,014.25", "38 014,5", "−1,5e3", "1.234.567"], b'\t', None).unwrap(),
            [38014.25, 38014.5, -1500.0, 1234567.0]
        );
        assert_eq!(
            read(&["38.014", "0,250"], b';', Some(DecimalMark::Comma)).unwrap(),
            [38014.0, 0.25]
        );
        assert_eq!(
            read(&["38,014", "2.5"], b'\t', Some(DecimalMark::Point)).unwrap(),
            [38014.0, 2.5]
        );
        for (cells, delimiter) in
            [(&["38,014", "2,5"][..], b'\t'), (&["38,014"], b';'), (&["38.014"], b',')]
        {
            assert_eq!(read(cells, delimiter, None).unwrap()[0], 38.014);
        }
        for cells in [
            &["38,014"][..],
            &["38.014", "2,5"],
            &["38,014", "2.5"],
            &["1,2,3"],
            &["12 34"],
            &["1e400"],
            &["inf"],
        ] {
            assert_eq!(read(cells, b'\t', None), None, "{cells:?}");
        }
    }

    #[test]
    fn the_sign_of_a_sexagesimal_angle_is_that_of_all_its_fields() {
        for text in ["-00:30:36", "−0° 30′ 36.0″", "-0 30,6", "-00d30m36s"] {
            assert!((sexagesimal(text).unwrap().value + 0.51).abs() < 1e-15, "{text}");
        }
        for text in ["12:60:00", "12.5:30", "12:-30", "1:2:3:4", "30'", "12°30″", "", "12h3x"] {
            assert!(sexagesimal(text).is_none(), "{text}");
        }
    }
}
