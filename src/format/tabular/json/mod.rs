//! JSON and JSON Lines: a list of records, by itself or in an object, or an object of columns.

mod syntax;

use std::{collections::HashMap, io::BufRead};

use serde_json::value::RawValue;

use self::syntax::{Members, as_list, as_members, malformed, parse, peek, scan, scan_line};
use super::{Rows, header, layout};
use crate::{
    error::{Error, Result},
    format::{
        intake::Intake,
        remarks::Place,
        text::{LONGEST_RECORD_BYTES, Text},
    },
    words::{count, list, quote},
};

/// An object that wraps the records is read whole.
const LONGEST_OBJECT_BYTES: usize = 256 << 20;
const DEEPEST: usize = 32;

pub fn is_like(head: &str) -> bool {
    let mut marks = head.chars().filter(|c| !c.is_whitespace());
    matches!(
        (marks.next(), marks.next()),
        (Some('{'), Some('"' | '}')) | (Some('['), Some('{' | '[' | ']'))
    )
}

/// Keys with their cells.
type Cells = Vec<(String, String)>;

/// The keys of an inner object follow its own: `sensor.name`.
fn flatten(key: String, value: &RawValue, depth: usize, cells: &mut Cells) -> Result<()> {
    match value.get() {
        _ if depth > DEEPEST => {
            return Err(Error::input(
                format!("it is nested deeper than the limit of {DEEPEST}"),
                "give flat records",
            ));
        }
        text if text.starts_with('{') => {
            for (inner, value) in parse::<Members>(text)?.0 {
                flatten(
                    if key.is_empty() { inner } else { format!("{key}.{inner}") },
                    value,
                    depth + 1,
                    cells,
                )?;
            }
        }
        text if text.starts_with('"') => {
            cells.push((key, parse::<String>(text)?.trim().to_owned()))
        }
        "null" => cells.push((key, String::new())),
        text => cells.push((key, text.to_owned())),
    }
    Ok(())
}

/// Of the members beside a file's records, those that hold for each. A time there is the file's own.
fn labels(members: Cells, intake: &mut Intake) -> Cells {
    let is_label = |key: &&str| header::meaning(key).is_some_and(|meaning| meaning.role.is_label());
    let (mut labels, mut unread) = (Vec::new(), Vec::new());
    for (key, cell) in members {
        // That of `metadata.frame`, but not of `telescope.camera.name`.
        let last = key.rsplit('.').next().filter(|&last| last != "name");
        match Some(key.as_str()).filter(is_label).or(last.filter(is_label)) {
            Some(label) => labels.push((label.to_owned(), cell)),
            None => unread.push(key),
        }
    }
    intake
        .ledger
        .remarks
        .extend((!unread.is_empty()).then(|| format!("keys not read: {}", list(&unread))));
    labels
}

/// Records, which need not all have the same keys.
#[derive(Default)]
struct Records {
    rows: Option<Rows>,
    columns: HashMap<String, usize>,
    /// The first record, where each is a list.
    header: Option<Vec<String>>,
}

impl Records {
    fn cells(&mut self, record: &RawValue) -> Result<Option<Cells>> {
        let mut cells = Vec::new();
        match (as_list(record), &self.header) {
            (None, _) if record.get().starts_with('{') => {
                flatten(String::new(), record, 0, &mut cells)?
            }
            (Some(values), Some(header)) if values.len() == header.len() => header
                .iter()
                .zip(values)
                .try_for_each(|(key, value)| flatten(key.clone(), value, 0, &mut cells))?,
            (Some(_), None) if let Ok(header) = parse(record.get()) => {
                self.header = Some(header);
                return Ok(None);
            }
            _ => {
                let remedy = "write an object, or a list with a value for each name in the first";
                return Err(Error::input(
                    format!("{} is not a record", quote(record.get())),
                    remedy,
                ));
            }
        }
        Ok(Some(cells))
    }

    /// `common` holds for every record that does not say otherwise.
    fn read(
        &mut self,
        record: Result<&RawValue>,
        common: &Cells,
        intake: &mut Intake,
    ) -> Result<()> {
        let cells = record.and_then(|record| self.cells(record));
        let Some(mut cells) = intake.check(cells)?.flatten() else { return Ok(()) };
        cells.extend(Vec::from_iter(
            common.iter().filter(|common| cells.iter().all(|own| own.0 != common.0)).cloned(),
        ));
        self.push(&cells, intake).map_err(|error| intake.locate(error))
    }

    fn push(&mut self, cells: &Cells, intake: &mut Intake) -> Result<()> {
        let mut news = Vec::new();
        for (key, _) in cells {
            if !self.columns.contains_key(key) {
                self.columns.insert(key.clone(), self.columns.len());
                news.push(key.clone());
            }
        }
        let rows = match &mut self.rows {
            Some(rows) if news.is_empty() => rows,
            Some(rows) => rows.add_columns(news, intake).map(|()| rows)?,
            None => self.rows.insert(Rows::new(news, None, intake)?),
        };
        let mut row = vec![None; self.columns.len()];
        if let Some((key, _)) =
            cells.iter().find(|(key, cell)| row[self.columns[key]].replace(cell.as_str()).is_some())
        {
            return intake.offer(Err(Error::input(
                format!("the key {} is given twice", quote(key)),
                "remove one",
            )));
        }
        rows.push(&Vec::from_iter(row.into_iter().map(Option::unwrap_or_default)), intake)
    }

    /// An object that holds lists of records, or columns, or is itself one record.
    fn read_object(&mut self, object: &RawValue, intake: &mut Intake) -> Result<()> {
        let (mut common, mut lists, mut columns) = (Vec::new(), Vec::new(), Vec::new());
        for (key, value) in parse::<Members>(object.get())?.0 {
            // pandas writes a column as an object, by the numbers of its rows.
            let by_number = as_members(value).filter(|members| {
                members.first().is_some_and(|first| first.0.parse::<u64>().is_ok())
            });
            match as_list(value)
                .or(by_number.map(|members| members.into_iter().map(|member| member.1).collect()))
            {
                Some(_) if key == "columns" => self.header = parse(value.get()).ok(),
                Some(items)
                    if items.first().is_some_and(|first| first.get().starts_with(['{', '[']))
                        && !key.starts_with("covariance") =>
                {
                    lists.push(items)
                }
                Some(items) => columns.push((key, items)),
                None => flatten(key, value, 0, &mut common)?,
            }
        }
        intake.place = Place("record", 0);
        let names = Vec::from_iter(columns.iter().map(|column| column.0.clone()));
        if lists.is_empty() && layout::score(&names, intake.options).is_none() {
            intake.place.1 = 1;
            return self.read(Ok(object), &Vec::new(), intake);
        }
        let common = labels(common, intake);
        if lists.is_empty() {
            return self.read_columns(&columns, &common, intake);
        }
        lists.into_iter().flatten().try_for_each(|record| {
            intake.place.1 += 1;
            self.read(Ok(record), &common, intake)
        })
    }

    fn read_columns(
        &mut self,
        columns: &[(String, Vec<&RawValue>)],
        common: &Cells,
        intake: &mut Intake,
    ) -> Result<()> {
        let length = columns[0].1.len();
        if let Some((key, values)) = columns.iter().find(|column| column.1.len() != length) {
            let cause = format!(
                "{} has {}, and {} has {length}",
                quote(key),
                count(values.len(), "value"),
                quote(&columns[0].0)
            );
            return Err(Error::input(cause, "give every column a value, or null, for each row"));
        }
        (0..length).try_for_each(|row| {
            intake.place.1 += 1;
            let mut cells = common.clone();
            columns
                .iter()
                .try_for_each(|(key, values)| flatten(key.clone(), values[row], 0, &mut cells))?;
            self.push(&cells, intake).map_err(|error| intake.locate(error))
        })
    }
}

fn read_list(text: &mut Text, records: &mut Records, intake: &mut Intake) -> Result<()> {
    text.consume(1);
    while peek(text) != Some(b']') {
        intake.place = Place("line", text.line());
        records.read(scan(text, "a record", LONGEST_RECORD_BYTES).value(), &Vec::new(), intake)?;
        match peek(text) {
            Some(b',') => text.consume(1),
            Some(b']') => {}
            _ => {
                return Err(malformed(&"a comma or the list's end is missing")
                    .at(Place("line", text.line())));
            }
        }
    }
    text.consume(1);
    Ok(())
}

pub fn read(text: &mut Text, intake: &mut Intake) -> Result<()> {
    let (mut records, mut lines) =
        (Records::default(), text.head().lines().filter(|line| !line.trim().is_empty()));
    let is_lines = lines.next().is_some_and(|line| {
        scan_line(line).value().is_ok_and(|value| value.get().starts_with('{'))
    }) && lines.next().is_some();
    if is_lines {
        intake.each_line(text, |intake, line| {
            records.read(scan_line(line).value(), &Vec::new(), intake)
        })?;
    }
    while let Some(first) = peek(text) {
        match first {
            b'[' => read_list(text, &mut records, intake)?,
            _ => {
                let (start, object) =
                    (Place("line", text.line()), scan(text, "the object", LONGEST_OBJECT_BYTES));
                records.read_object(object.value().map_err(|error| error.at(start))?, intake)?
            }
        }
    }
    records.rows.map_or(Ok(()), |rows| rows.finish(intake))
}
