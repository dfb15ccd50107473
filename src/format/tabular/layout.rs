//! Which column of a table plays which role.

use super::header::{self, HOUR, Meaning, NUMBERS, RA, Role, STEREO, VX, X};
use crate::{
    astro::frames::Frame,
    error::{Error, Result},
    format::options::{As, Options},
    words::{list, quote, suggest},
};

#[derive(Clone)]
pub struct Column {
    pub index: usize,
    pub header: String,
    pub meaning: Meaning,
}

impl Column {
    /// Empty where the row is shorter.
    pub fn cell<'a>(&self, cells: &[&'a str]) -> &'a str {
        cells.get(self.index).copied().unwrap_or_default()
    }

    fn is_among(&self, numbers: &std::ops::Range<usize>) -> bool {
        matches!(self.meaning.role, Role::Value(index) if numbers.contains(&index))
    }

    /// How `--column` would read it as each of these names.
    pub fn choice(&self, names: &[&str]) -> String {
        let is_plain = self.header.chars().all(|c| c.is_alphanumeric() || c == '_');
        let header = if is_plain { self.header.clone() } else { (self.index + 1).to_string() };
        Vec::from_iter(names.iter().map(|name| format!("--column {name}={header}"))).join(" or ")
    }
}

/// The numbers that mean nothing in part, as ranges of `NUMBERS`.
const GROUPS: [std::ops::Range<usize>; 9] = [
    0..2,
    2..4,
    4..5,
    5..6,
    6..STEREO,
    STEREO..STEREO + 2,
    STEREO + 2..X,
    X..VX,
    VX..NUMBERS.len(),
];

/// Where `--column` finds a column: by its header, or else by its number.
fn mapped(headers: &[String], wanted: &str) -> Option<usize> {
    let by_key = || {
        headers.iter().position(|header| {
            header::key(header) == header::key(wanted) && !header::key(wanted).is_empty()
        })
    };
    let by_number =
        || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < headers.len());
    headers.iter().position(|header| header == wanted).or_else(by_key).or_else(by_number)
}

/// Every column whose header means something, or that the user has mapped.
fn candidates(headers: &[String], options: &Options) -> Vec<Column> {
    let mut meanings = Vec::from_iter(headers.iter().map(|header| header::meaning(header)));
    for (name, header) in &options.column {
        if let Some(index) = mapped(headers, header) {
            meanings[index] = header::meaning(name).map(|meaning| Meaning { rank: 0, ..meaning });
        }
    }
    let columns = meanings.into_iter().zip(headers).enumerate();
    columns
        .filter_map(|(index, (meaning, header))| {
            Some(Column { index, header: header.clone(), meaning: meaning? })
        })
        .collect()
}

fn is_time(role: &Role) -> bool {
    matches!(role, Role::Time | Role::Date | Role::Part(0))
}

/// A catalogue of mean elements has the keywords of an OMM as its header.
pub fn is_catalogue(headers: &[String]) -> bool {
    ["MEAN_MOTION", "RA_OF_ASC_NODE"]
        .iter()
        .all(|keyword| headers.iter().any(|header| header.eq_ignore_ascii_case(keyword)))
}

/// How much a row looks like a header: whether it has both a time and a number, and how many
/// of its cells mean something. `None` if it has neither.
pub fn score(cells: &[String], options: &Options) -> Option<(bool, usize)> {
    // Numbers of columns fit any row.
    let by_name = Vec::from_iter(
        options.column.iter().filter(|(_, header)| header.parse::<usize>().is_err()).cloned(),
    );
    let own = candidates(cells, &Options { column: by_name, ..Options::default() });
    let all = candidates(cells, options);
    let has = |is: fn(&Role) -> bool| all.iter().any(|column| is(&column.meaning.role));
    let (has_time, has_number) =
        (has(is_time), has(|role| matches!(role, Role::Value(_))) || is_catalogue(cells));
    (cells.len() > 1 && (has_time || has_number) && !own.is_empty())
        .then_some((has_time && has_number, own.len()))
}

pub struct Layout {
    pub columns: Vec<Column>,
    pub is_states: bool,
}

impl Layout {
    pub fn of(headers: &[String], options: &Options) -> Result<Self> {
        let mut layout = Self { columns: Vec::new(), is_states: false };
        let mut candidates = candidates(headers, options);
        candidates.sort_by_key(|column| column.meaning.rank);
        for column in candidates {
            match layout.find(&column.meaning.role) {
                Some(first) if first.meaning.rank == column.meaning.rank => {
                    let cause =
                        format!("two columns are named {}", list(&[&first.header, &column.header]));
                    return Err(Error::input(
                        cause,
                        format!(
                            "remove one, or leave it out with --column ignore={}",
                            column.index + 1
                        ),
                    ));
                }
                Some(_) => {}
                None => layout.columns.push(column),
            }
        }
        layout.drop_partial_groups(headers)?;
        layout.is_states = layout.find(&Role::Value(VX)).is_some()
            && layout.find(&Role::Value(X)).is_some()
            && options.kind != Some(As::Observations);
        let kept = Vec::from_iter(
            layout.columns.iter().filter(|column| layout.has_use_for(column)).cloned(),
        );
        Ok(Self { columns: kept, ..layout })
    }

    pub fn find(&self, role: &Role) -> Option<&Column> {
        self.columns.iter().find(|column| column.meaning.role == *role)
    }

    fn has_use_for(&self, column: &Column) -> bool {
        match column.meaning.role {
            Role::Value(index) => {
                if self.is_states {
                    index >= X
                } else {
                    index < VX
                }
            }
            Role::Sigma(index) => {
                !self.is_states
                    && column.meaning.unit.is_some()
                    && self.find(&Role::Value(index)).is_some()
            }
            Role::Sensor | Role::Band | Role::SigmaTime => !self.is_states,
            Role::Further(_) => self.is_states,
            Role::Part(part) => {
                let is_of_day = part >= HOUR
                    && self.find(&Role::Date).is_some()
                    && self.find(&Role::Part(HOUR)).is_some();
                (self.find(&Role::Part(0)).is_some() || is_of_day)
                    && (part < HOUR || self.find(&Role::Time).is_none())
            }
            _ => true,
        }
    }

    /// A lone `x` or `elevation` is likelier a pixel or a site's height than a measurement.
    fn drop_partial_groups(&mut self, headers: &[String]) -> Result<()> {
        let has = |index| self.find(&Role::Value(index)).is_some();
        let has_whole = GROUPS.into_iter().any(|mut group| group.all(has));
        let partial = Vec::from_iter(
            GROUPS.into_iter().filter(|group| group.clone().any(has) && !group.clone().all(has)),
        );
        if let Some(mut group) =
            partial.iter().find(|group| !has_whole || group.start == RA).cloned()
        {
            let name = NUMBERS[group.find(|&index| !has(index)).unwrap_or_default()].0[0];
            let cause = format!("there is no column for `{name}`; the table has {}", list(headers));
            return Err(Error::input(
                cause,
                "add it, or say which it is with --column NAME=HEADER, as in dec_deg=Decl",
            ));
        }
        self.columns.retain(|column| !partial.iter().any(|group| column.is_among(group)));
        let is_minutes = |header: &&String| {
            ["ram", "ramin", "dem", "decm", "decmin"].contains(&&*header::key(header))
        };
        headers.iter().find(is_minutes).map_or(Ok(()), |header| {
            let cause = format!(
                "{} holds a part of an angle, and angles in several columns are not supported",
                quote(header)
            );
            Err(Error::input(cause, "join them, as in 12:34:56.7"))
        })
    }

    /// Refuses a table that lacks what every row needs.
    pub fn check(&self, headers: &[String], options: &Options) -> Result<()> {
        if let Some((_, header)) =
            options.column.iter().find(|(_, header)| mapped(headers, header).is_none())
        {
            let remedy = suggest(header, &Vec::from_iter(headers.iter().map(String::as_str)));
            return Err(Error::input(
                format!("--column names {}, and there is no such column", quote(header)),
                remedy,
            ));
        }
        let has =
            |is: fn(&Role) -> bool| self.columns.iter().any(|column| is(&column.meaning.role));
        let lacks = |what, remedy| {
            Err(Error::input(format!("{what}; the table has {}", list(headers)), remedy))
        };
        if !has(is_time) {
            return lacks(
                "there is no column `epoch`, or other of time",
                "add one, or say which it is with --column epoch=HEADER",
            );
        }
        if !has(|role| matches!(role, Role::Value(_))) {
            return lacks(
                "none of its columns is a measurement",
                "name them as ra_deg, dec_deg, az_deg, el_deg, range_km, \
                    range_rate_km_s, mag or x_km, or map them with --column \
                    NAME=HEADER",
            );
        }
        let is_mixed = |numbers: std::ops::Range<usize>| {
            self.frames(numbers.clone())
                .any(|frame| self.frames(numbers.clone()).any(|other| other != frame))
        };
        if is_mixed(RA..2) || is_mixed(X..NUMBERS.len()) {
            return lacks(
                "columns that belong together name different frames",
                "give them in one frame",
            );
        }
        if self.is_states && self.find(&Role::Object).is_none() && options.name.is_none() {
            return lacks("there is no column `object`", "add one, or give --name");
        }
        let needs_site = has(|role| matches!(role, Role::Value(index) if *index < X));
        if needs_site && self.find(&Role::Sensor).is_none() && options.sensor_name.is_none() {
            return lacks("there is no column `sensor`", "add one, or give --sensor-name");
        }
        Ok(())
    }

    /// The frames that the headers of some of `NUMBERS` name.
    pub fn frames(&self, numbers: std::ops::Range<usize>) -> impl Iterator<Item = Frame> {
        let own = self.columns.iter().filter(move |column| column.is_among(&numbers));
        own.filter_map(|column| column.meaning.frame)
    }

    /// A warning about the columns that have no role.
    pub fn unread(&self, headers: &[String], options: &Options) -> Option<String> {
        let ignored = options
            .column
            .iter()
            .filter(|(name, _)| name == "ignore")
            .filter_map(|(_, header)| mapped(headers, header));
        let read = Vec::from_iter(self.columns.iter().map(|column| column.index).chain(ignored));
        // pandas writes its row numbers with no name, or with this one.
        let is_unread = |(index, header): &(usize, &String)| {
            !read.contains(index) && !header.is_empty() && !header.starts_with("__index")
        };
        let unread =
            Vec::from_iter(headers.iter().enumerate().filter(is_unread).map(|(_, header)| header));
        (!unread.is_empty()).then(|| {
            format!("columns not read: {}; --column maps one, with its unit", list(&unread))
        })
    }
}
