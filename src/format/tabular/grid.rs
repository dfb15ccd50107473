//! A table among other rows: titles above its header, units below it, comments and blank rows.

use super::{Rows, header, layout, write::unguarded};
use crate::{
    error::{Error, Result},
    format::{intake::Intake, options::Options, remarks::Place},
};

/// The header is among so many first rows.
pub const TITLE_ROWS: usize = 200;

/// A row that may be the header, of which the greatest is.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Candidate {
    /// Whether it has a time and a number.
    pub is_complete: bool,
    /// A comment counts only if no other row does, since NumPy writes its header as one.
    is_plain: bool,
    known_cells: usize,
    row: std::cmp::Reverse<u64>,
    /// Whether it is the first row of data, whose columns have all been named by number.
    is_data: bool,
    pub delimiter: Option<u8>,
}

fn is_comment(first_cell: &str) -> bool {
    first_cell.starts_with('#') || first_cell.starts_with("//")
}

impl Candidate {
    pub fn of(
        row: u64,
        cells: &[String],
        delimiter: Option<u8>,
        options: &Options,
    ) -> Option<Self> {
        let is_plain = !is_comment(cells.first()?);
        let numbered = || {
            let numbers = options
                .column
                .iter()
                .map(|(_, header)| header.parse::<usize>().ok())
                .collect::<Option<Vec<_>>>()?;
            let holds_number = |number: &usize| {
                cells
                    .get(number.wrapping_sub(1))
                    .is_some_and(|cell| cell.contains(|c: char| c.is_ascii_digit()))
            };
            (is_plain
                && numbers.iter().filter(|number| holds_number(number)).count() >= 2
                && numbers.iter().all(|&number| number <= cells.len()))
            .then_some((true, 0))
        };
        let named = layout::score(cells, options);
        let (is_complete, known_cells) = named.or_else(numbered)?;
        Some(Self {
            is_complete,
            is_plain,
            known_cells,
            row: std::cmp::Reverse(row),
            is_data: named.is_none(),
            delimiter,
        })
    }

    pub fn is_delimited(&self) -> bool {
        self.delimiter != Some(b' ')
    }

    pub fn row(&self) -> u64 {
        self.row.0
    }
}

pub fn no_header() -> Error {
    let remedy = "start with a header such as epoch,object,sensor,ra_deg,dec_deg, or \
        map the columns with --column, as in epoch=1";
    Error::input(
        format!("none of its first {TITLE_ROWS} rows is a header with a time and a measurement"),
        remedy,
    )
}

pub struct Grid {
    candidate: Candidate,
    /// As it is written, and its place.
    header: Option<(Vec<String>, Place)>,
    rows: Option<Rows>,
}

impl Grid {
    pub fn new(candidate: Candidate) -> Self {
        Self { candidate, header: None, rows: None }
    }

    fn start(&self, header: &[String], units: &[&str], intake: &mut Intake) -> Result<Rows> {
        let name = |(index, cell): (usize, &String)| {
            let cell = unguarded(cell.trim_start_matches(['#', '/', ' ']));
            let is_name = header::meaning(cell).is_some_and(|meaning| meaning.role.is_label());
            let unit = units.get(index).filter(|unit| {
                !is_name
                    && !header::key(unit).is_empty()
                    && !header::key(cell).ends_with(&header::key(unit))
            });
            unit.map_or(cell.to_owned(), |unit| format!("{cell} ({unit})"))
        };
        Rows::new(header.iter().enumerate().map(name).collect(), self.candidate.delimiter, intake)
    }

    /// The cells are trimmed.
    pub fn push(&mut self, cells: &[&str], intake: &mut Intake) -> Result<()> {
        let Some(first) = cells.first().filter(|_| cells.iter().any(|cell| !cell.is_empty()))
        else {
            return Ok(());
        };
        if self.header.is_none() && intake.place.1 >= self.candidate.row() {
            let name = |(index, cell): (usize, &&str)| {
                if self.candidate.is_data { (index + 1).to_string() } else { (*cell).to_owned() }
            };
            self.header = Some((cells.iter().enumerate().map(name).collect(), intake.place));
            if !self.candidate.is_data {
                return Ok(());
            }
        }
        let Some((header, place)) = &self.header else {
            if !is_comment(first) {
                intake.remark("skipped text above the header");
            }
            return Ok(());
        };
        if is_comment(first) {
            intake.remark("skipped a comment among the rows");
            return Ok(());
        }
        let rows = match &mut self.rows {
            Some(rows) => rows,
            None => {
                let is_units = cells.iter().any(|cell| header::is_unit(cell))
                    && !cells.iter().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit()));
                let rows = self
                    .start(header, if is_units { cells } else { &[] }, intake)
                    .map_err(|error| error.or_at(place))?;
                let rows = self.rows.insert(rows);
                if is_units {
                    return Ok(());
                }
                rows
            }
        };
        let named = header.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        // A sheet leaves out the empty cells at a row's end.
        let is_sheet = self.candidate.delimiter.is_none();
        if !is_sheet
            && (cells.len() < named || cells.iter().skip(header.len()).any(|cell| !cell.is_empty()))
        {
            let cause = format!("the row has {} cells, and the header has {named}", cells.len());
            return intake.offer(Err(Error::input(
                cause,
                "give every row a cell for each column, and quote a cell that holds the delimiter",
            )));
        }
        if cells.iter().enumerate().any(|(index, cell)| {
            !cell.is_empty()
                && header.get(index).is_none_or(String::is_empty)
                && index > 0
                && !rows.reads(index)
        }) {
            intake.remark("skipped a cell that has no header");
        }
        if header.iter().eq(cells) {
            intake.remark("skipped a repeat of the header");
            return Ok(());
        }
        rows.push(cells, intake)
    }

    pub fn finish(self, intake: &mut Intake) -> Result<()> {
        if self.rows.is_none() {
            intake.remark_on_file("the table is empty: it has no rows");
        }
        self.rows.map_or(Ok(()), |rows| rows.finish(intake))
    }
}
