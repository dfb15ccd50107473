//! Lists of sites: a table with a header, or the Minor Planet Center's observatory codes.

use nalgebra::Vector3;

use super::{
    fixed_width::{Line, decimal},
    tabular::{
        csv::{DELIMITERS, Splitter},
        header::{self, SENSOR_NAMES},
        number::sexagesimal,
    },
    text::at_line,
};
use crate::{
    astro::site::Site,
    error::{Error, Result},
    words::quote,
};

pub struct Entry {
    pub line: u64,
    pub name: String,
    /// Latitude and longitude in degrees, and height in km. `None` for an observatory in space.
    pub place: Option<[f64; 3]>,
}

/// Where a table has the name, the latitude, the longitude and the height.
struct Columns {
    delimiter: u8,
    count: usize,
    name: Option<usize>,
    angles: [usize; 2],
    /// With what follows its name, which should be its unit.
    height: Option<(usize, String)>,
}

impl Columns {
    fn of(line: &str) -> Option<Self> {
        DELIMITERS.into_iter().find_map(|delimiter| {
            let keys = Vec::from_iter(
                Splitter::cells(line, delimiter).iter().map(|cell| header::key(cell)),
            );
            let find = |names: &[&str]| {
                let mut names = names.iter();
                names.find_map(|name| {
                    keys.iter()
                        .enumerate()
                        .find_map(|(index, key)| Some((index, key.strip_prefix(name)?.to_owned())))
                })
            };
            let angle = |names| {
                find(names).filter(|found| {
                    ["", "deg", "degrees", "degn", "dege", "n", "e", "north", "east"]
                        .contains(&&*found.1)
                })
            };
            let name = SENSOR_NAMES
                .iter()
                .chain(&["code", "id", "name"])
                .find_map(|name| keys.iter().position(|key| header::is_name(key, name)));
            let angles =
                [angle(&["latitude", "lat"])?.0, angle(&["longitude", "long", "lon", "lng"])?.0];
            Some(Self {
                delimiter,
                count: keys.len(),
                name,
                angles,
                height: find(&["altitude", "alt", "height", "elevation", "elev"]),
            })
        })
    }

    /// The name's column, and the height's with its unit in km.
    fn check(&self) -> Result<(usize, usize, f64)> {
        let remedy = "use the header sensor,lat_deg,lon_deg,alt_km, or alt_m for metres";
        match (self.name, self.height.as_ref().map(|(index, unit)| (*index, unit.as_str()))) {
            (None, _) => Err(Error::input("no column names the sites", remedy)),
            (Some(name), Some((height, "km"))) => Ok((name, height, 1.0)),
            (Some(name), Some((height, "m" | "metres" | "meters"))) => Ok((name, height, 1e-3)),
            _ => Err(Error::input("no column gives the height with its unit", remedy)),
        }
    }

    fn entry(&self, line: &str) -> Result<Option<(String, Option<[f64; 3]>)>> {
        let (cells, (name, height, unit_km)) =
            (Splitter::cells(line, self.delimiter), self.check()?);
        if cells.iter().all(String::is_empty) {
            return Ok(None);
        }
        if cells.iter().skip(self.count).any(|cell| !cell.is_empty()) {
            let cause =
                format!("the row has {} cells, and the header has {}", cells.len(), self.count);
            return Err(Error::input(cause, "quote a cell that holds the delimiter"));
        }
        if cells
            .iter()
            .enumerate()
            .any(|(index, cell)| index != name && ["S", "W"].contains(&cell.as_str()))
        {
            return Err(Error::input(
                "a hemisphere has a column of its own",
                "put it after its angle, as in 33.5 S",
            ));
        }
        let cell = |index: usize| cells.get(index).map_or("", String::as_str);
        let wrong = |index, what| {
            Error::input(
                format!("the {what} is {}", quote(cell(index))),
                "correct it; east and north are positive, and a hemisphere is a capital",
            )
        };
        let angle = |index, what, [plus, minus]: [char; 2], limit: f64| {
            let (text, sign) = (cell(index), if cell(index).contains(minus) { -1.0 } else { 1.0 });
            let text = text.trim_matches([plus, minus]);
            // Without a mark for minutes, a last `s` may be south as well as seconds.
            let is_clear = !text.ends_with('s') || text.contains('m');
            let size = text.parse().ok().or(sexagesimal(text).map(|angle| angle.value));
            let size = size.filter(|_| is_clear);
            size.filter(|&size| size.abs() <= limit && (sign > 0.0 || size >= 0.0))
                .map(|size| sign * size)
                .ok_or_else(|| wrong(index, what))
        };
        let height_km =
            cell(height).replace(',', ".").parse::<f64>().ok().map(|height| height * unit_km);
        // 1,408 metres may be either.
        let height_km = height_km.filter(|_| {
            unit_km == 1.0 || cell(height).split(',').nth(1).is_none_or(|rest| rest.len() != 3)
        });
        let place = [
            angle(self.angles[0], "latitude", ['N', 'S'], 90.0)?,
            angle(self.angles[1], "longitude", ['E', 'W'], 360.0)?,
            height_km
                .filter(|height_km| (-1.0..=50.0).contains(height_km))
                .ok_or_else(|| wrong(height, "height"))?,
        ];
        match cell(name) {
            "" => Err(Error::input("the site has no name", "give it one")),
            name => Ok(Some((name.to_owned(), Some(place)))),
        }
    }
}

/// That of the MPC's list, or of a table.
fn is_header(line: &str) -> bool {
    line.split_whitespace().take(4).eq(["Code", "Long.", "cos", "sin"])
        || Columns::of(line).is_some()
}

/// The longitude and the two parallax constants. In the MPC's own list they may touch.
fn mpc_entry(text: &str) -> Result<Option<(String, Option<[f64; 3]>)>> {
    let line = Line::new(text, "the MPC's list");
    if text.starts_with('<') {
        return Ok(None);
    }
    line.expect_blanks(&[4])?;
    let code = line.columns(1, 3).to_owned();
    if line.is_blank(4, 13) {
        return Ok(Some((code, None)));
    }
    let spaced =
        Vec::from_iter(line.columns(4, usize::MAX).split_whitespace().take(3).map_while(decimal));
    let fixed = || {
        [(5, 13), (14, 21), (22, 30)]
            .into_iter()
            .map(|columns| line.field("coordinate", columns, decimal))
            .collect::<Result<_>>()
    };
    let values = if spaced.len() == 3 { spaced } else { fixed()? };
    let (sin, cos) = values[0].to_radians().sin_cos();
    let place = Vector3::new(values[1] * cos, values[1] * sin, values[2]);
    // Code 500 is the Earth's centre.
    let place =
        Site::geodetic(place).filter(|_| place.norm() == 0.0 || (place.norm() - 1.0).abs() < 0.02);
    Ok(Some((code, Some(place.ok_or_else(|| line.error("place", (5, 32)))?))))
}

pub fn is_like(head: &str) -> bool {
    head.lines().take(100).any(is_header)
}

pub fn parse(text: &str) -> Result<Vec<Entry>> {
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    let header = lines.by_ref().take(100).find(|(_, line)| is_header(line));
    let (number, header) = header.ok_or_else(|| {
        let remedy = "start it with sensor,lat_deg,lon_deg,alt_km, or give the MPC's \
            list with its line `Code Long. cos sin Name`";
        Error::input("it has no header with a latitude and a longitude", remedy)
    })?;
    let columns = Columns::of(header);
    columns.as_ref().map(Columns::check).transpose().map_err(|error| at_line(number, error))?;
    let mut entries = Vec::new();
    for (line, text) in lines.filter(|(_, line)| !line.starts_with('#')) {
        let entry = columns.as_ref().map_or_else(|| mpc_entry(text), |columns| columns.entry(text));
        entries.extend(entry.map_err(|error| at_line(line, error))?.map(|(name, place)| Entry {
            line,
            name,
            place,
        }));
    }
    Ok(entries)
}
