//! The cells of one row, as an observation or a state.

use std::{borrow::Cow, sync::Arc};

use super::{
    Rows,
    header::{NUMBERS, Role, STEREO, VX, X},
    layout::Column,
    states, write,
};
use crate::{
    astro::{State, epoch::Epoch, frames::Frame},
    error::{Error, Result},
    format::{
        intake::{FIX_SENSOR, Intake},
        tle,
    },
    sensor::observation::{Observable, Observation, Reading, SIGMA_TIME, check_sigma},
    table::states::{check_speed, is_hill},
    words::quote,
};

/// The cells of a row that are not numbers or times.
#[derive(Default)]
struct Labels<'a> {
    object: Option<Cow<'a, str>>,
    sensor: Option<&'a str>,
    band: Option<&'a str>,
    frame: Option<&'a str>,
}

/// One gap makes pandas turn a column of integers into floats.
fn catalogue_name(cell: &str) -> Cow<'_, str> {
    let number = tle::catalogue_number(cell.strip_suffix(".0").unwrap_or(cell));
    number.map_or(cell.into(), |number| tle::object_name(number).into())
}

impl Rows {
    fn labels<'a>(&self, cells: &[&'a str]) -> Labels<'a> {
        let mut labels = Labels::default();
        for column in &self.layout.columns {
            let cell =
                || Some(write::unguarded(column.cell(cells))).filter(|cell| !cell.is_empty());
            match column.meaning.role {
                Role::Object if column.meaning.is_catalogue_number => {
                    labels.object = cell().map(catalogue_name)
                }
                Role::Object => labels.object = cell().map(Cow::from),
                Role::Sensor => labels.sensor = cell(),
                Role::Band => labels.band = cell(),
                Role::Frame => labels.frame = cell(),
                _ => {}
            }
        }
        labels
    }

    /// Of some of `NUMBERS`.
    fn frame(
        &self,
        numbers: std::ops::Range<usize>,
        labels: &Labels,
        intake: &Intake,
    ) -> Result<Frame> {
        let named = |name: &str| {
            let frame = Frame::from_name(name)
                .or(["2000", "2000.0", "J2000.0"].contains(&name).then_some(Frame::Eme2000));
            frame.ok_or_else(|| {
                let remedy = format!(
                    "{}; if the column is not of frames, give --column ignore=HEADER",
                    Frame::CHOICE
                );
                Error::input(format!("the frame {} is not supported", quote(name)), remedy)
            })
        };
        Ok(self
            .layout
            .frames(numbers)
            .next()
            .or(labels.frame.map(named).transpose()?)
            .or(intake.options.frame)
            .unwrap_or_default())
    }

    /// In the order of `NUMBERS`: the values, and their sigmas, which the time's follows.
    fn numbers(
        &mut self,
        cells: &[&str],
        intake: &mut Intake,
    ) -> Result<[[Option<f64>; NUMBERS.len()]; 2]> {
        let mut numbers = [[None; NUMBERS.len()]; 2];
        for column in &self.layout.columns {
            let slot = match column.meaning.role {
                Role::Value(index) => &mut numbers[0][index],
                Role::Sigma(index) => &mut numbers[1][index],
                Role::SigmaTime => &mut numbers[1][VX],
                _ => continue,
            };
            *slot = self.values.read(column, cells, intake)?;
        }
        Ok(numbers)
    }

    fn missing(column: Option<&Column>, name: &str, cells: &[&str]) -> Error {
        let (name, cell) = column.map_or((name, ""), |column| (&column.header, column.cell(cells)));
        let value = if cell.is_empty() { "empty".into() } else { cell.replace("nan", "NaN") };
        Error::input(format!("{} is {value}", quote(name)), "fill it in, or remove the row")
    }

    /// The values from `first` on, of which none may be missing.
    fn whole<const N: usize>(
        &self,
        values: &[Option<f64>],
        first: usize,
        cells: &[&str],
    ) -> Result<[f64; N]> {
        match values.iter().position(Option::is_none) {
            Some(gap) => Err(Self::missing(self.layout.find(&Role::Value(first + gap)), "", cells)),
            None => {
                Ok(std::array::from_fn(|index| values.get(index).copied().flatten().unwrap_or(0.0)))
            }
        }
    }

    pub(super) fn observation(
        &mut self,
        epoch: Epoch,
        cells: &[&str],
        intake: &mut Intake,
    ) -> Result<Observation> {
        let ([values, sigmas], labels) = (self.numbers(cells, intake)?, self.labels(cells));

        let mut readings = Vec::with_capacity(1);
        for observable in Observable::ALL {
            let own = observable.numbers();
            if values[own.clone()].iter().any(Option::is_some) {
                let mut reading = Reading::checked(
                    observable,
                    &self.whole::<3>(&values[own.clone()], own.start, cells)?,
                    &sigmas[own],
                )?;
                let frame = self.frame(observable.numbers(), &labels, intake)?;
                if frame != Frame::Gcrf {
                    reading.rotate(&intake.converter.transform(frame, epoch).rotation);
                }
                readings.push(reading);
            }
        }
        let is_fix = match &readings[..] {
            [] if self.layout.find(&Role::Value(STEREO)).is_some() => false,
            [] => {
                return Err(Error::input("the row has no measurement", "fill it in, or remove it"));
            }
            readings => readings[0].observable == Observable::Position,
        };
        let sensor = labels
            .sensor
            .or(intake.options.sensor_name.as_deref())
            .or(is_fix.then_some(FIX_SENSOR));
        let sensor = intake.name(
            sensor
                .ok_or_else(|| Self::missing(self.layout.find(&Role::Sensor), "sensor", cells))?,
        );
        let [object, band] =
            [labels.object.as_deref(), labels.band].map(|name| name.map(|name| intake.name(name)));
        Ok(Observation {
            object,
            epoch,
            sensor,
            band,
            readings,
            sigma_time_s: check_sigma(SIGMA_TIME, sigmas[VX])?,
        })
    }

    pub(super) fn state(
        &mut self,
        epoch: Epoch,
        cells: &[&str],
        intake: &mut Intake,
    ) -> Result<states::Row> {
        let ([values, _], labels) = (self.numbers(cells, intake)?, self.labels(cells));
        let state: [f64; 6] = self.whole(&values[X..], X, cells)?;
        (3..6).try_for_each(|axis| check_speed(State::NAMES[axis], state[axis]))?;
        let object = labels.object.as_deref().or(intake.options.name.as_deref());
        let object: Arc<str> = intake.name(
            object
                .ok_or_else(|| Self::missing(self.layout.find(&Role::Object), "object", cells))?,
        );
        let frame = match labels.frame.is_some_and(is_hill) {
            true => None,
            false => Some(self.frame(X..NUMBERS.len(), &labels, intake)?),
        };
        Ok(states::Row { object, epoch, frame, state })
    }
}
