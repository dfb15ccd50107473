//! Excel workbooks. A formula counts as the value that was saved with it.

use std::{
    io::{self, Read, Seek, SeekFrom},
    panic::{AssertUnwindSafe, catch_unwind},
};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use super::{
    MOST_COLUMNS,
    grid::{Candidate, Grid, TITLE_ROWS, no_header},
    time_count::SPREADSHEET_1970_DAYS,
};
use crate::{
    error::{Error, Result},
    format::{intake::Intake, remarks::Place, source::check_size},
    table::reader::{Content, Seekable},
    words::{gist, quote, suggest},
};

/// A workbook's shared texts are read whole.
const MOST_UNPACKED_BYTES: u64 = 2 << 30;

fn damaged(cause: &dyn std::fmt::Display) -> Error {
    let cause = format!("it is a zip file, and no sound xlsx workbook: {}", gist(cause));
    Error::input(cause, "save it again as xlsx or CSV; unpack any other zip file first")
}

/// The decoder panics on some damaged files.
fn guarded<T, E: std::fmt::Display>(
    decode: impl FnOnce() -> std::result::Result<T, E>,
) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode))
        .map_err(|_| damaged(&"its structure is not valid"))?
        .map_err(|error| damaged(&error))
}

/// By unpacking it, since the sizes that it states may be false.
fn check_sizes(content: &Content) -> Result<()> {
    let mut file = guarded(|| content.start())?;
    let stored = guarded(|| file.seek(SeekFrom::End(0)))?;
    let (mut archive, mut total) = (guarded(|| zip::ZipArchive::new(file))?, 0);
    for index in 0..archive.len() {
        let mut entry = guarded(|| archive.by_index(index))?;
        while let length @ 1.. =
            guarded(|| io::copy(&mut entry.by_ref().take(1 << 20), &mut io::sink()))?
        {
            total += length;
            check_size(total, stored)?;
            if total > MOST_UNPACKED_BYTES {
                return Err(Error::input(
                    format!(
                        "it unpacks to more than the limit of {} GiB",
                        MOST_UNPACKED_BYTES >> 30
                    ),
                    "save it as CSV",
                ));
            }
        }
    }
    Ok(())
}

/// Days in one float resolve a microsecond, and writers round them further.
fn time_text(time: &ExcelDateTime, is_1904: bool) -> Option<String> {
    let ticks = (time.as_f64().abs() * 86_400e5).round() as i64;
    if time.is_duration() || time.as_f64() < 1.0 {
        let (sign, seconds) = (if time.as_f64() < 0.0 { "-" } else { "" }, ticks / 100_000);
        return Some(format!(
            "{sign}{:02}:{:02}:{:02}.{:05}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60,
            ticks % 100_000
        ));
    }
    let at_1970_days = if is_1904 { 24_107 } else { SPREADSHEET_1970_DAYS };
    let unix_us = ticks.checked_mul(10)? - at_1970_days * 86_400_000_000;
    Some(
        chrono::DateTime::from_timestamp_micros(unix_us)?
            .format("%Y-%m-%dT%H:%M:%S%.f")
            .to_string(),
    )
}

/// A number that is shown with leading zeros, as a station's code is, keeps them.
fn cell_text(value: &DataRef, format: Option<&str>, is_1904: bool) -> String {
    let width = format
        .filter(|format| format.bytes().all(|byte| byte == b'0'))
        .map_or(0, |zeros| zeros.len().min(20));
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => format!("{number:0width$}"),
        DataRef::Float(number) => format!("{number:0width$}"),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.trim().to_owned()
        }
        DataRef::SharedString(text) => text.trim().to_owned(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::DateTime(time) => {
            time_text(time, is_1904).unwrap_or_else(|| time.as_f64().to_string())
        }
        DataRef::Error(error) => error.to_string(),
    }
}

type Workbook = Xlsx<Box<dyn Seekable>>;

/// A script may write formulas and leave it to a spreadsheet to work them out.
fn count_unworked_formulas(workbook: &mut Workbook, name: &str, intake: &mut Intake) -> Result<()> {
    let mut reader = guarded(|| workbook.worksheet_cells_reader(name))?;
    while let Some(cell) = guarded(|| reader.next_cell_with_formula())? {
        if cell.formula.is_some() && cell.value == DataRef::Empty {
            intake.place = Place("row", u64::from(cell.pos.0) + 1);
            intake.remark(
                "a formula has no saved value, and is taken as empty; \
                save the workbook from a spreadsheet",
            );
        }
    }
    Ok(())
}

/// Whether it has a header.
fn read_sheet(
    workbook: &mut Workbook,
    name: &str,
    is_alone: bool,
    intake: &mut Intake,
) -> Result<bool> {
    let is_1904 = workbook.has_1904_epoch();
    let mut reader = guarded(|| workbook.worksheet_cells_reader(name))?;
    let mut row = (0, Vec::new());
    let mut has_ended = false;
    let mut next_row = || -> Result<Option<(u64, Vec<String>)>> {
        while !has_ended && let Some((cell, style)) = guarded(|| reader.next_cell_with_style_id())?
        {
            let (number, column) = (
                u64::from(cell.get_position().0) + 1,
                (cell.get_position().1 as usize).min(MOST_COLUMNS),
            );
            let format = reader.styles().get(style).and_then(|style| style.number_format.as_ref());
            let text = cell_text(
                cell.get_value(),
                format.map(|format| format.format_code.as_str()),
                is_1904,
            );
            let done = (number != row.0).then(|| std::mem::replace(&mut row, (number, Vec::new())));
            if !text.is_empty() {
                row.1.resize(row.1.len().max(column + 1), String::new());
                row.1[column] = text;
            }
            if let Some(done) = done.filter(|done| !done.1.is_empty()) {
                return Ok(Some(done));
            }
        }
        has_ended = true;
        Ok(Some(std::mem::take(&mut row)).filter(|last| !last.1.is_empty()))
    };
    let mut rows = std::iter::from_fn(|| next_row().transpose());
    let first = rows.by_ref().take(TITLE_ROWS).collect::<Result<Vec<_>>>()?;
    let best = first
        .iter()
        .filter_map(|(number, cells)| Candidate::of(*number, cells, None, intake.options))
        .max();
    let Some(candidate) = best.filter(|best| best.is_complete || is_alone) else {
        return Ok(false);
    };
    let mut grid = Grid::new(candidate);
    for row in first.into_iter().map(Ok).chain(rows) {
        let (number, cells) = row?;
        intake.place = Place("row", number);
        grid.push(&Vec::from_iter(cells.iter().map(String::as_str)), intake)
            .map_err(|error| intake.locate(error))?;
    }
    grid.finish(intake).map(|()| true)
}

pub fn read(content: Content, intake: &mut Intake) -> Result<()> {
    check_sizes(&content)?;
    let file = guarded(|| content.start())?;
    let mut workbook = guarded(|| Workbook::new(file))?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    if let Some(name) = &intake.options.sheet {
        let remedy = suggest(name, &Vec::from_iter(sheets.iter().map(|sheet| sheet.name.as_str())));
        sheets.retain(|sheet| sheet.name == *name);
        sheets
            .first()
            .ok_or_else(|| Error::input(format!("there is no sheet {}", quote(name)), remedy))?;
    }
    let mut read = Vec::new();
    for sheet in &sheets {
        let place = format!("sheet {}", quote(&sheet.name));
        intake.sheet = Some(place.clone());
        if sheet.visible != SheetVisible::Visible && intake.options.sheet.is_none() {
            intake.remark_on_file(&format!("skipped the hidden {place}, which --sheet reads"));
        } else if read_sheet(&mut workbook, &sheet.name, sheets.len() == 1, intake)
            .map_err(|error| error.at(&place))?
        {
            count_unworked_formulas(&mut workbook, &sheet.name, intake)?;
            read.push(&sheet.name);
        } else {
            intake.remark_on_file(&format!(
                "skipped the {place}, which has no header with a time and a measurement"
            ));
        }
    }
    if read.len() > 1 {
        intake.remark_on_file(&format!(
            "the sheets {} are all read; --sheet chooses one",
            crate::words::list(&read)
        ));
    }
    if read.is_empty() { Err(no_header()) } else { Ok(()) }
}
