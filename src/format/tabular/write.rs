//! Any table as CSV, in which no text is a formula to a spreadsheet.

use std::io::Write;

use crate::table::{Table, file::Fallible};

/// What starts a formula, in ASCII or in full width, or a comment of ours.
fn needs_guard(text: &str) -> bool {
    let rest = text.trim_start_matches(['\'', ' ']);
    rest.starts_with(['=', '+', '-', '@', '\t', '\r', '\n', '＝', '＋', '－', '＠', '#'])
        || rest.starts_with("//")
}

/// Without the apostrophe that [`csv`] put before it.
pub fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(cell)
}

fn write_row(sink: &mut dyn Write, cells: &[String], is_text: &[bool]) -> std::io::Result<()> {
    for (index, cell) in cells.iter().enumerate() {
        let guard = if is_text[index] && needs_guard(cell) { "'" } else { "" };
        let end = if index + 1 == cells.len() { "\n" } else { "," };
        // Where semicolons or tabs delimit, they would start another cell.
        match cell.contains([',', ';', '\t', '"', '\n', '\r']) {
            true => write!(sink, "\"{guard}{}\"{end}", cell.replace('"', "\"\""))?,
            false => write!(sink, "{guard}{cell}{end}")?,
        }
    }
    Ok(())
}

/// Times are in UTC, and one inside a leap second shows it, so `leap_second` is left out.
fn kept_columns(names: &[&str]) -> Vec<usize> {
    (0..names.len()).filter(|&index| names[index] != "leap_second").collect()
}

/// The `pieces` of one table. Returns the number of rows.
pub fn csv(sink: &mut dyn Write, pieces: impl Iterator<Item = Fallible<Table>>) -> Fallible<usize> {
    let mut rows = 0;
    for (number, piece) in pieces.enumerate() {
        let piece = piece?;
        let names = piece.columns();
        if number == 0 {
            let header =
                Vec::from_iter(kept_columns(&names).iter().map(|&at| names[at].to_owned()));
            write_row(sink, &header, &vec![true; header.len()])?;
        }
        write_rows(sink, &piece)?;
        rows += piece.rows();
    }
    Ok(rows)
}

fn write_rows(sink: &mut dyn Write, table: &Table) -> Fallible<()> {
    let names = table.columns();
    let kept = kept_columns(&names);
    let is_text = Vec::from_iter(kept.iter().map(|&index| !table.is_numeric(index)));
    let mut epochs =
        table.optional("epoch", |table, _| table.epochs())?.unwrap_or_default().into_iter();
    let (wanted, mut row) = (
        Vec::from_iter(names.iter().map(|&name| name != "epoch")),
        vec![String::new(); kept.len()],
    );
    table.each_row_as_text(&wanted, |cells| {
        for (cell, &index) in row.iter_mut().zip(&kept) {
            match wanted[index] {
                true => std::mem::swap(cell, &mut cells[index]),
                false => *cell = epochs.next().map(|epoch| epoch.to_string()).unwrap_or_default(),
            }
        }
        Ok(write_row(sink, &row, &is_text)?)
    })
}
