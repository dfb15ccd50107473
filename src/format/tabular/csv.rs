//! Text whose cells are divided by commas, semicolons, tabs, bars or runs of spaces.

use csv_core::{ReadRecordResult, ReaderBuilder, Terminator};

use super::grid::{Candidate, Grid, TITLE_ROWS, no_header};
use crate::{
    error::{Error, Result},
    format::{
        intake::Intake,
        options::Options,
        remarks::Place,
        text::{LONGEST_RECORD_BYTES, Text, too_long},
    },
};

pub const DELIMITERS: [u8; 5] = [b',', b';', b'\t', b'|', b' '];

fn squeezed(text: &str) -> String {
    let mut characters = Vec::from_iter(text.replace('\t', " ").chars());
    characters.dedup_by(|a, b| *a == ' ' && *b == ' ');
    characters.into_iter().collect()
}

/// Splits records into cells. One with quotes may run over several lines.
pub struct Splitter {
    reader: csv_core::Reader,
    delimiter: u8,
    /// The cells of a record with quotes, one after another, and where each ends.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// Whether the last line ended within quotes.
    is_open: bool,
}

impl Splitter {
    fn new(delimiter: u8) -> Self {
        let reader =
            ReaderBuilder::new().delimiter(delimiter).terminator(Terminator::Any(b'\n')).build();
        Self { reader, delimiter, bytes: Vec::new(), ends: Vec::new(), is_open: false }
    }

    /// Of one line by itself.
    pub fn cells(line: &str, delimiter: u8) -> Vec<String> {
        Self::new(delimiter).push(line).unwrap_or_default().into_iter().map(str::to_owned).collect()
    }

    fn feed(&mut self, text: &str) {
        if !self.is_open {
            self.bytes.clear();
            self.ends.clear();
        }
        // People type a space after the delimiter, and then a quote would not count as one.
        let delimiter = char::from(self.delimiter);
        let text = text.replace(&format!("{delimiter} \""), &format!("{delimiter}\"")) + "\n";
        let (length, cells) = (self.bytes.len(), self.ends.len());
        self.bytes.resize(length + text.len(), 0);
        self.ends.resize(cells + text.len(), 0);
        let (outcome, _, written, ended) = self.reader.read_record(
            text.as_bytes(),
            &mut self.bytes[length..],
            &mut self.ends[cells..],
        );
        self.bytes.truncate(length + written);
        self.ends.truncate(cells + ended);
        self.is_open = outcome != ReadRecordResult::Record;
    }

    /// The trimmed cells, if this line ends a record.
    fn push<'a>(&'a mut self, line: &'a str) -> Option<Vec<&'a str>> {
        let is_spaced = self.delimiter == b' ';
        let line = if is_spaced { line.trim() } else { line };
        let mut cells = if !self.is_open && (!line.contains('"') || line.starts_with('#')) {
            let ends = memchr::memchr2_iter(
                self.delimiter,
                if is_spaced { b'\t' } else { self.delimiter },
                line.as_bytes(),
            );
            let (mut cells, mut start) = (Vec::with_capacity(16), 0);
            cells.extend(
                ends.chain([line.len()])
                    .map(|end| line[std::mem::replace(&mut start, end + 1)..end].trim()),
            );
            cells.retain(|cell| !is_spaced || !cell.is_empty());
            cells
        } else {
            // Runs of spaces count as one, outside the quotes.
            let collapse = |(index, part): (usize, &str)| {
                if index % 2 == 1 { part.to_owned() } else { squeezed(part) }
            };
            let spaced = is_spaced
                .then(|| Vec::from_iter(line.split('"').enumerate().map(collapse)).join("\""));
            self.feed(spaced.as_deref().unwrap_or(line));
            (!self.is_open).then_some(())?;
            let (text, starts) = (str::from_utf8(&self.bytes).ok()?, [0].iter().chain(&self.ends));
            starts.zip(&self.ends).map(|(&start, &end)| text[start..end].trim()).collect()
        };
        // The mark of a comment stays with the first name.
        if is_spaced && cells.len() > 1 && line.starts_with('#') && cells[0] == "#" {
            cells.splice(..2, [&line[..line.find(cells[1]).unwrap_or(0) + cells[1].len()]]);
        }
        Some(cells)
    }
}

pub fn find_header(head: &str, options: &Options) -> Option<Candidate> {
    // No header is this long, and looking at one would take time.
    let lines = (1..).zip(head.lines().take(TITLE_ROWS)).filter(|(_, line)| line.len() < 1 << 16);
    let lines = Vec::from_iter(lines);
    let best = |delimiters: &[u8]| {
        let candidates = delimiters.iter().flat_map(|&delimiter| {
            let divided =
                lines.iter().filter(move |(_, line)| line.as_bytes().contains(&delimiter));
            divided.filter_map(move |&(row, line)| {
                Candidate::of(row, &Splitter::cells(line, delimiter), Some(delimiter), options)
            })
        });
        candidates.max()
    };
    let (marks, spaces) = DELIMITERS.split_at(DELIMITERS.len() - 1);
    match best(marks) {
        Some(marked) if marked.is_complete => Some(marked),
        // Any sentence is divided by spaces.
        marked => best(spaces).filter(|spaced| spaced.is_complete).or(marked),
    }
}

pub fn read(text: &mut Text, intake: &mut Intake) -> Result<()> {
    let candidate = find_header(text.head(), intake.options).ok_or_else(no_header)?;
    let (header_line, mut splitter) =
        (candidate.row(), Splitter::new(candidate.delimiter.unwrap_or(b',')));
    let mut grid = Grid::new(candidate);
    while let Some((number, line)) = text.next_line()? {
        if !splitter.is_open {
            intake.place = Place("line", number);
        }
        // A title's quotes need not close.
        let cells = if number < header_line {
            Some(vec![line.trim_matches([',', ';', '\t', ' ', '"'])])
        } else {
            splitter.push(line)
        };
        if cells.is_some() && number > intake.place.1 {
            intake.remark("a quoted cell runs over several lines, which count as one row");
        }
        cells
            .map_or(Ok(()), |cells| grid.push(&cells, intake))
            .map_err(|error| intake.locate(error))?;
        if splitter.bytes.len() > LONGEST_RECORD_BYTES {
            return Err(intake.locate(too_long("the quoted cell", LONGEST_RECORD_BYTES)));
        }
    }
    if splitter.is_open {
        return Err(intake.locate(Error::input(
            "a quote opens in this row, and never closes",
            "close it, or remove it",
        )));
    }
    grid.finish(intake)
}
