//! Orbit Mean-Elements Messages (502.0-B) of SGP4, also as the rows of a catalogue's CSV or JSON.

use super::{
    fields::Fields,
    opm,
    orbit::{self, Setting},
};
use crate::{
    astro::{
        frames::Frame,
        tle::{MeanElements, Tle},
    },
    error::Result,
    format::{
        intake::{Intake, Record},
        tle,
    },
};

pub fn record(fields: &Fields, intake: &mut Intake) -> Result<Record> {
    if !matches!(
        fields.word("MEAN_ELEMENT_THEORY").as_deref(),
        Some("SGP4" | "SGP/SGP4" | "SDP4" | "TLE")
    ) {
        return Err(fields.error(
            "MEAN_ELEMENT_THEORY",
            "is not supported",
            "give elements of SGP4, or a state in an OPM",
        ));
    }
    fields.parse("EPHEMERIS_TYPE", tle::check_theory)?;
    let setting = Setting::of(fields)?;
    if fields.frame("REF_FRAME")? != Frame::Teme {
        return Err(fields.error("REF_FRAME", "is not the frame of SGP4", "use TEME"));
    }
    let angle_deg = |keyword| fields.required_number(keyword, "deg");
    let elements = MeanElements {
        epoch: setting.epoch(fields)?,
        inclination_deg: angle_deg("INCLINATION")?,
        ascending_node_deg: angle_deg("RA_OF_ASC_NODE")?,
        eccentricity: fields.required_number("ECCENTRICITY", "")?,
        perigee_argument_deg: angle_deg("ARG_OF_PERICENTER")?,
        mean_anomaly_deg: angle_deg("MEAN_ANOMALY")?,
        revolutions_per_day: fields.required_number("MEAN_MOTION", "rev/day")?,
        drag_term: fields.required_number("BSTAR", "any")?,
    };
    let object = match fields.text("NORAD_CAT_ID").and_then(tle::catalogue_number) {
        Some(number) => tle::object_name(number),
        None => orbit::object(fields, intake)?,
    };
    let mut record = intake.elements(&object, Tle::new(&elements)?)?;
    if let Record::Elements(point, _) = &mut record {
        opm::complete(point, fields, &setting, intake)?;
    }
    Ok(record)
}

/// `keywords` are the table's header, in capitals. Catalogues leave out what is always the same.
pub fn record_of_row(keywords: &[String], cells: &[&str], intake: &mut Intake) -> Result<Record> {
    let mut fields = Fields::new(intake.place);
    for (keyword, cell) in
        keywords.iter().zip(cells).filter(|(keyword, _)| opm::is_keyword(keyword))
    {
        let is_number = !keyword.starts_with("OBJECT");
        fields.insert(
            keyword,
            &if is_number { cell.replace(',', ".") } else { (*cell).to_owned() },
            intake.place,
        )?;
    }
    for (keyword, usual) in [
        ("CENTER_NAME", "EARTH"),
        ("REF_FRAME", "TEME"),
        ("TIME_SYSTEM", "UTC"),
        ("MEAN_ELEMENT_THEORY", "SGP4"),
    ] {
        if fields.text(keyword).is_none() {
            fields.insert(keyword, usual, intake.place)?;
        }
    }
    record(&fields, intake)
}
