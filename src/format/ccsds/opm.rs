//! Orbit Parameter Messages (502.0-B), and the reader that they share with mean elements.

use super::{
    fields::{Fields, skip_keyword},
    message::{Item, Message},
    orbit::{self, AXES, METADATA, Setting},
};
use crate::{
    belief::Belief,
    body::{Parameter, Parameters},
    error::Result,
    format::intake::{Intake, Record},
};

/// The keywords of both messages, beside the metadata, the state and the covariance.
#[rustfmt::skip]
const WORDS: [&str; 9] = [
    "EPOCH", "COV_REF_FRAME", "MEAN_ELEMENT_THEORY", "EPHEMERIS_TYPE", "CLASSIFICATION_TYPE",
    "NORAD_CAT_ID", "ELEMENT_SET_NO", "REV_AT_EPOCH", "USER_DEFINED",
];
#[rustfmt::skip]
const NUMBERS: [&str; 19] = [
    "SEMI_MAJOR_AXIS", "MEAN_MOTION", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER", "TRUE_ANOMALY", "MEAN_ANOMALY", "GM", "MASS", "SOLAR_RAD_AREA",
    "SOLAR_RAD_COEFF", "DRAG_AREA", "DRAG_COEFF", "BSTAR", "BTERM", "MEAN_MOTION_DOT",
    "MEAN_MOTION_DDOT", "AGOM",
];

pub fn is_keyword(keyword: &str) -> bool {
    [&METADATA[..], &AXES, &WORDS, &NUMBERS].iter().any(|known| known.contains(&keyword))
        || (keyword.starts_with('C') && orbit::covariance_terms().any(|term| term.2 == keyword))
}

type Finish = fn(&Fields, &mut Intake) -> Result<Record>;

/// Gathers the keywords of a message that holds one orbit.
pub struct Reader {
    fields: Option<Fields>,
    /// The first bad line, which spoils this message and no other.
    fault: Result<()>,
    finish: Finish,
}

impl Reader {
    pub fn new(finish: Finish) -> Self {
        Self { fields: None, fault: Ok(()), finish }
    }

    fn insert(&mut self, keyword: &str, value: &str, intake: &mut Intake) -> Result<()> {
        let fields = self.fields.get_or_insert_with(|| Fields::new(intake.place));
        match keyword {
            "MAN_EPOCH_IGNITION" => {
                intake.remark("skipped a manoeuvre; a scenario's `maneuvers` can fly it")
            }
            _ if keyword.starts_with("MAN_") || keyword.starts_with("USER_DEFINED") => {}
            _ if is_keyword(keyword) => {
                fields.insert(keyword, value, intake.place)?;
                NUMBERS.contains(&keyword).then(|| fields.number(keyword, "any")).transpose()?;
            }
            _ => skip_keyword(keyword, &[&METADATA[..], &WORDS, &NUMBERS].concat(), intake),
        }
        Ok(())
    }
}

impl Message for Reader {
    fn read(&mut self, item: Item, intake: &mut Intake) -> Result<()> {
        let outcome = match item {
            Item::Pair(keyword, value) => self.insert(keyword, value, intake),
            Item::Group(group) => group.iter().try_for_each(|(keyword, value, place)| {
                intake.at_line(place.1, |intake| self.insert(keyword, value, intake))
            }),
            Item::Mark(_) => Ok(()),
            Item::Values(_) => Err(item.misplaced("KEYWORD = value")),
        };
        self.fault = self.fault.clone().and(outcome.map_err(|error| intake.locate(error)));
        if intake.options.skip_bad { Ok(()) } else { self.fault.clone() }
    }

    fn finish(&mut self, intake: &mut Intake) -> Result<()> {
        let fields = self.fields.take().unwrap_or(Fields::new(intake.place));
        intake.at_line(fields.place.1, |intake| {
            let record = self.fault.clone().and_then(|()| (self.finish)(&fields, intake));
            intake.offer(record.map(Some))
        })
    }
}

/// We have one area, so the drag coefficient takes up any difference between the two.
fn parameters(fields: &Fields) -> Result<Parameters> {
    let size = |keyword, unit| match fields.number(keyword, unit)? {
        Some(value) if value < 0.0 => Err(fields.error(keyword, "is negative", "correct it")),
        value => Ok(value),
    };
    let [sunlit_m2, drag_m2] = [size("SOLAR_RAD_AREA", "m**2")?, size("DRAG_AREA", "m**2")?];
    let area_m2 = sunlit_m2.filter(|&area_m2| area_m2 > 0.0).or(drag_m2).or(sunlit_m2);
    let ratio = area_m2.zip(size("MASS", "kg")?).map(|(area_m2, mass_kg)| area_m2 / mass_kg);
    let share = |own_m2: Option<f64>| {
        own_m2
            .zip(area_m2)
            .map(|(own, area)| own / area)
            .filter(|share| share.is_finite())
            .unwrap_or(1.0)
    };
    let values = [
        ratio,
        size("SOLAR_RAD_COEFF", "")?.map(|own| own * share(sunlit_m2)),
        size("DRAG_COEFF", "")?.map(|own| own * share(drag_m2)),
    ];
    let mut parameters = Parameters::default();
    for (parameter, value) in Parameter::SURFACE.into_iter().zip(values) {
        parameters.share(parameter, value.filter(|value| *value < crate::bounded::LARGEST));
    }
    Ok(parameters)
}

/// Adds the spacecraft's parameters and the covariance to a point.
pub fn complete(
    point: &mut Belief,
    fields: &Fields,
    setting: &Setting,
    intake: &mut Intake,
) -> Result<()> {
    point.parameters = parameters(fields)?;
    if let Some(triangle) = orbit::triangle(fields)? {
        let root = setting.root(
            &triangle,
            fields.text("COV_REF_FRAME"),
            point.epoch,
            &point.mean_state(),
            intake,
        );
        point.roots.extend(root);
    }
    Ok(())
}

pub fn record(fields: &Fields, intake: &mut Intake) -> Result<Record> {
    let setting = Setting::of(fields)?;
    let epoch = setting.epoch(fields)?;
    let state = setting.to_gcrf(orbit::state(fields)?, epoch, intake)?;
    let mut point =
        Belief::point(&orbit::object(fields, intake)?, epoch, state, Parameters::default());
    complete(&mut point, fields, &setting, intake)?;
    Ok(Record::State(point))
}
