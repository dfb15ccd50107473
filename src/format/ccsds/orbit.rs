//! What the three orbit messages have in common: whose orbit it is, its frame, and covariances.

use nalgebra::{DMatrix, Matrix3};

use super::fields::Fields;
use crate::{
    astro::{
        EARTH_RADIUS_KM, State,
        epoch::{Epoch, TimeScale},
        frames::{Frame, ric_to_gcrf, vnb_to_gcrf},
        transform::Transform,
    },
    error::Result,
    format::intake::Intake,
    math::square_root,
    table::states::check_speed,
    words::quote,
};

pub const AXES: [&str; 6] = ["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"];
pub const METADATA: [&str; 6] =
    ["OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "REF_FRAME", "REF_FRAME_EPOCH", "TIME_SYSTEM"];

/// The row, the column, the keyword and the unit of each term of a lower triangle, in order.
pub fn covariance_terms() -> impl Iterator<Item = (usize, usize, String, &'static str)> {
    (0..6).flat_map(|row| {
        (0..=row).map(move |column| {
            let unit = ["km**2", "km**2/s", "km**2/s**2"][row / 3 + column / 3];
            (row, column, format!("C{}_{}", AXES[row], AXES[column]), unit)
        })
    })
}

pub fn state(fields: &Fields) -> Result<State> {
    let value = |(index, axis)| fields.required_number(axis, ["km", "km/s"][index / 3]);
    Ok(State::from_slice(&AXES.into_iter().enumerate().map(value).collect::<Result<Vec<_>>>()?))
}

/// The lower triangle, if any of it is given.
pub fn triangle(fields: &Fields) -> Result<Option<Vec<f64>>> {
    let is_given = covariance_terms().any(|term| fields.text(&term.2).is_some());
    is_given
        .then(|| {
            covariance_terms()
                .map(|(.., keyword, unit)| fields.required_number(&keyword, unit))
                .collect()
        })
        .transpose()
}

/// How the numbers of a segment are to be understood.
#[derive(Clone)]
pub struct Setting {
    pub scale: TimeScale,
    frame: Frame,
    /// The date of a frame of date, if it is not each state's own.
    frame_epoch: Option<Epoch>,
}

pub fn object(fields: &Fields, intake: &mut Intake) -> Result<String> {
    let identifier = fields.text("OBJECT_ID");
    let name = fields.required("OBJECT_NAME", fields.text("OBJECT_NAME").or(identifier))?;
    Ok(identifier.map_or(name.to_owned(), |identifier| intake.distinct_name(name, identifier)))
}

impl Setting {
    pub fn of(fields: &Fields) -> Result<Self> {
        if fields.word("CENTER_NAME").as_deref() != Some("EARTH") {
            return Err(fields.error(
                "CENTER_NAME",
                "is not supported",
                "give an orbit about the Earth, with CENTER_NAME = EARTH",
            ));
        }
        let (scale, frame) = (fields.time_scale()?, fields.frame("REF_FRAME")?);
        Ok(Self { scale, frame, frame_epoch: fields.epoch("REF_FRAME_EPOCH", scale)? })
    }

    pub fn epoch(&self, fields: &Fields) -> Result<Epoch> {
        fields.required("EPOCH", fields.epoch("EPOCH", self.scale)?)
    }

    fn transform(&self, frame: Frame, epoch: Epoch, intake: &mut Intake) -> Transform {
        let is_frozen = frame == self.frame && frame != Frame::Itrf;
        intake.converter.transform(frame, self.frame_epoch.filter(|_| is_frozen).unwrap_or(epoch))
    }

    pub fn to_gcrf(&self, state: State, epoch: Epoch, intake: &mut Intake) -> Result<State> {
        check_speed("the velocity", state.velocity_km_s.amax())?;
        if state.position_km.norm() < 0.99 * EARTH_RADIUS_KM {
            intake.remark("a state lies inside the Earth; check its centre and its unit");
        }
        Ok(self.transform(self.frame, epoch, intake).apply(state))
    }

    /// A factor in GCRF of the covariance about a `state`, or `None` with a remark.
    pub fn root(
        &self,
        triangle: &[f64],
        frame: Option<&str>,
        epoch: Epoch,
        state: &State,
        intake: &mut Intake,
    ) -> Option<DMatrix<f64>> {
        let name = frame.unwrap_or(self.frame.name()).to_uppercase();
        let transform = match (name.trim_end_matches("_INERTIAL"), Frame::from_name(&name)) {
            (_, Some(frame)) => self.transform(frame, epoch, intake),
            ("RTN" | "RSW" | "RIC" | "QSW" | "UVW", _) => Transform::fixed(ric_to_gcrf(state)),
            ("VNC" | "VNB", _) => Transform::fixed(vnb_to_gcrf(state)),
            ("TNW", _) => Transform::fixed(
                vnb_to_gcrf(state) * Matrix3::new(1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, -1.0, 0.0),
            ),
            _ => {
                intake.remark(&format!(
                    "skipped a covariance in the frame {}, which is not supported",
                    quote(&name)
                ));
                return None;
            }
        };
        let term = |i: usize, j: usize| triangle[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
        let root = square_root::factor(&DMatrix::from_fn(6, 6, term));
        let root =
            root.map(|root| DMatrix::from_column_slice(6, 6, transform.matrix().as_slice()) * root);
        let root = root.filter(|root| root.iter().all(|value| value.is_finite()));
        if root.is_none() {
            intake.remark("skipped a covariance that is not positive semidefinite");
        }
        root.map(|root| square_root::triangularise(&[&root]))
    }
}
