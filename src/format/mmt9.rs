//! Light curves from the satellite database of the MMT-9 observatory.

use super::{
    intake::{Intake, Record},
    text::Text,
    tle,
};
use crate::{
    bounded::number,
    error::{Error, Result},
    sensor::observation::{Observable, Observation, Reading},
    words::count,
};

const SENSOR: &str = "MMT-9";

pub fn is_header(line: &str) -> bool {
    let mut names = line.trim_start_matches('#').split_whitespace();
    names.next() == Some("Date") && names.next() == Some("Time") && names.next() == Some("StdMag")
}

#[derive(Default)]
struct Track {
    object: Option<String>,
    columns: Vec<String>,
    /// The number of points that the headers promise, and that of the rows.
    promised: Option<usize>,
    rows: usize,
}

impl Track {
    fn read_comment(&mut self, comment: &str) {
        let (key, value) = comment.split_once(':').unwrap_or_default();
        let word = value.split_whitespace().next().unwrap_or_default();
        match key.trim() {
            "satellite" if !word.is_empty() => {
                self.object =
                    Some(tle::catalogue_number(word).map_or(word.to_owned(), tle::object_name));
            }
            "npoints" => {
                self.promised = word
                    .parse::<u32>()
                    .ok()
                    .map(|points| self.promised.unwrap_or(0) + points as usize)
            }
            _ => {}
        }
    }

    fn record(&self, line: &str, intake: &mut Intake) -> Result<Option<Record>> {
        let cells = Vec::from_iter(line.split_whitespace());
        let cell =
            |name| self.columns.iter().position(|column| column == name).map(|index| cells[index]);
        let Some(magnitude) = (cells.len() == self.columns.len()).then(|| cell("Mag")).flatten()
        else {
            let cause = format!(
                "the row has {}, and the header has {}",
                count(cells.len(), "value"),
                self.columns.len()
            );
            return Err(Error::input(
                cause,
                "correct the row, or restore the line `# Date Time StdMag Mag ...`",
            ));
        };
        let epoch = format!("{}T{}", cells[0], cells[1]).parse()?;
        let reading = Reading::checked(Observable::Magnitude, &[number("Mag", magnitude)?], &[])?;
        let object = self.object.as_deref().map(|name| intake.name(name));
        let observation = Observation::new(object, epoch, intake.name(SENSOR), vec![reading]);
        Ok(Some(Record::Observation(Observation {
            band: cell("Filter").map(|band| intake.name(band)),
            ..observation
        })))
    }
}

pub fn read(text: &mut Text, intake: &mut Intake) -> Result<()> {
    let mut track = Track::default();
    intake.each_line(text, |intake, line| {
        if is_header(line) {
            track.columns =
                line.trim_start_matches('#').split_whitespace().map(str::to_owned).collect();
        } else if let Some(comment) = line.trim_start().strip_prefix('#') {
            track.read_comment(comment);
        } else {
            track.rows += 1;
            let record = track.record(line, intake);
            intake.offer(record)?;
        }
        Ok(())
    })?;
    if let Some(promised) = track.promised.filter(|&promised| promised != track.rows) {
        intake.remark_on_file(&format!(
            "the header promises {}, and there are {}",
            count(promised, "point"),
            track.rows
        ));
    }
    Ok(())
}
