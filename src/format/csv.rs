//! Delimited text whose header names the columns of a table.

use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, builder::StringBuilder};

use super::Remarks;
use crate::{
    error::{Error, Result, quote},
    table::Table,
};

const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];
const TEXT_COLUMNS: [&str; 5] = ["object", "sensor", "band", "epoch", "frame"];

/// "RA (deg)" is `ra_deg`. A bias keeps its sensor's name.
fn column_name(header: &str) -> String {
    if header.trim().starts_with(crate::sensor::bias::COLUMN_PREFIX) {
        return header.trim().to_owned();
    }
    let words = header.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase()
}

/// The index and delimiter of the first line with a cell named `epoch`. A comment counts only if
/// no other line does, since NumPy writes its header as one.
fn find_header(text: &str) -> Option<(usize, char)> {
    const MOST_TITLE_LINES: usize = 100;
    let candidates = text.lines().take(MOST_TITLE_LINES).enumerate().filter_map(|(index, line)| {
        let has_epoch = |&delimiter: &char| {
            line.contains(delimiter)
                && line.split(delimiter).any(|cell| column_name(cell) == "epoch")
        };
        Some((line.starts_with('#'), index, DELIMITERS.into_iter().find(has_epoch)?))
    });
    candidates.min().map(|(_, index, delimiter)| (index, delimiter))
}

/// A table of text, which the reader of each kind of table then parses and checks.
pub fn read(name: &str, text: &str, remarks: &mut Remarks) -> Result<Table> {
    let at_line = |line: u64, error: Error| error.at(format!("line {line}")).at(name);
    let (title_lines, delimiter) = find_header(text).ok_or_else(|| {
        let remedy = "start with a header such as epoch,object,sensor,ra_deg,dec_deg";
        Error::input("no header line has a column named `epoch`", remedy).at(name)
    })?;
    let mut body = text;
    for line in text.split_inclusive('\n').take(title_lines) {
        if !line.trim().is_empty() && !line.starts_with('#') {
            remarks.add("skipped text above the header");
        }
        body = &body[line.len()..];
    }
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter as u8)
        .flexible(true)
        .from_reader(body.as_bytes());
    let unreadable =
        |error: csv::Error| Error::input(error.to_string(), "check the quotes").at(name);
    let headers: Vec<_> = reader.headers().map_err(unreadable)?.iter().map(column_name).collect();
    let mut columns =
        Columns::new(headers, delimiter).map_err(|error| at_line(title_lines as u64 + 1, error))?;
    let (mut record, mut lines) = (csv::StringRecord::new(), Vec::new());
    while reader.read_record(&mut record).map_err(unreadable)? {
        let position = record.position().expect("a record that was read has a position");
        // The position is from before any blank lines.
        let blank_lines = body.as_bytes()[position.byte() as usize..]
            .iter()
            .take_while(|&&byte| byte == b'\n')
            .count();
        let line = position.line() + (title_lines + blank_lines) as u64;
        if record[0].starts_with('#') {
            remarks.add("skipped a comment among the rows");
        } else if record.iter().any(|cell| !cell.trim().is_empty()) {
            columns.push(&record).map_err(|error| at_line(line, error))?;
            lines.push(line);
        }
    }
    Ok(Table::from_lines(name.to_owned(), columns.finish(), lines))
}

struct Columns {
    names: Vec<String>,
    values: Vec<StringBuilder>,
    /// Where semicolons delimit, a comma may be the decimal mark. This is the first mark seen.
    decimal_mark: Option<Option<char>>,
}

impl Columns {
    fn new(names: Vec<String>, delimiter: char) -> Result<Self> {
        let mut seen = std::collections::HashSet::new();
        if let Some(name) = names.iter().find(|name| !name.is_empty() && !seen.insert(*name)) {
            return Err(Error::input(
                format!("two columns are named {}", quote(name)),
                "remove one",
            ));
        }
        let values = names.iter().map(|_| StringBuilder::with_capacity(0, 0)).collect();
        Ok(Self { names, values, decimal_mark: (delimiter == ';').then_some(None) })
    }

    fn push(&mut self, record: &csv::StringRecord) -> Result<()> {
        let named = self.names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        if record.len() < named
            || record.iter().skip(self.names.len()).any(|cell| !cell.trim().is_empty())
        {
            let cause = format!("the row has {} cells, and the header has {named}", record.len());
            return Err(Error::input(
                cause,
                "give every row a cell for each column, and quote a cell that holds the delimiter",
            ));
        }
        for (index, (name, values)) in self.names.iter().zip(&mut self.values).enumerate() {
            let cell = record.get(index).unwrap_or_default().trim();
            let mark = cell.chars().find(|c| matches!(c, ',' | '.'));
            let numeric = || {
                !TEXT_COLUMNS.contains(&name.as_str())
                    && cell.replace(',', ".").parse::<f64>().is_ok()
            };
            match (&mut self.decimal_mark, mark) {
                (Some(first), Some(mark)) if numeric() => {
                    if *first.get_or_insert(mark) != mark {
                        let cause = format!(
                            "{} has another decimal mark than the numbers before it",
                            quote(cell)
                        );
                        return Err(Error::input(
                            cause,
                            "use one decimal mark, and no thousands separator",
                        ));
                    }
                    values.append_value(cell.replace(',', "."));
                }
                _ => values.append_option(Some(cell).filter(|cell| !cell.is_empty())),
            }
        }
        Ok(())
    }

    fn finish(self) -> RecordBatch {
        let columns = self.names.into_iter().zip(self.values).enumerate().filter_map(
            |(index, (name, mut values))| {
                let values: ArrayRef = Arc::new(values.finish());
                match name.is_empty() {
                    true => (values.null_count() < values.len())
                        .then(|| (format!("column {}", index + 1), values)),
                    false => Some((name, values)),
                }
            },
        );
        RecordBatch::try_from_iter(columns).expect("every column has a value for each row")
    }
}
