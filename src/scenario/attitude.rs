//! An object's `attitude`.

use nalgebra::{DMatrix, UnitQuaternion, Vector3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{alternatives::refuse_others, sensor::SiteKeys};
use crate::{
    astro::{State, epoch::Epoch},
    belief::Belief,
    body::{
        Parameter,
        attitude::{self, Attitude, Law, Target},
    },
    bounded::{Finite, Rate},
    dynamics::{Dynamics, pointing::Pointing},
    error::{Error, Result},
    math::{gaussian::Regression, sample, square_root::triangularise},
};

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { law = \"rigid\", euler_deg = [90, 5, \
        9], rate_deg_s = [0, 0, 0.1] }"
)]
pub struct AttitudeKeys {
    law: LawName,
    quaternion: Option<[Finite; 4]>,
    euler_deg: Option<[Finite; 3]>,
    rate_deg_s: Option<[Rate; 3]>,
    target: Option<SiteKeys>,
    offset_deg: Option<[Finite; 3]>,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum LawName {
    Rigid,
    Spin,
    Nadir,
    Sun,
    Ground,
}

/// An attitude as a scenario states it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stance {
    pub law: Law,
    /// Under a pointing law, its orientation is the offset from the law's frame.
    start: Attitude,
    /// Of `start`.
    epoch: Option<Epoch>,
}

impl AttitudeKeys {
    pub fn resolve(&self, epoch: Option<Epoch>) -> Result<Stance> {
        let law = match (self.law, &self.target) {
            (LawName::Rigid, _) => Law::Rigid,
            (LawName::Spin, _) => Law::Spin,
            (LawName::Nadir, _) => Law::Pointing(Target::Nadir),
            (LawName::Sun, _) => Law::Pointing(Target::Sun),
            (LawName::Ground, Some(target)) => {
                Law::Pointing(Target::Ground { itrf_km: target.resolve().itrf_km.into() })
            }
            (LawName::Ground, None) => {
                let remedy = "add target = { lat_deg = ..., lon_deg = ... }";
                return Err(Error::input("the `attitude` has no place to point at", remedy));
            }
        };
        refuse_others(self, &self.law, &[])?;
        let radians = |angles: [Finite; 3]| angles.map(|angle| angle.0.to_radians());
        let orientation = match (self.quaternion, self.euler_deg.map(radians)) {
            (Some(numbers), None) => attitude::unit_quaternion(numbers.map(|number| number.0))?,
            (None, Some([yaw, pitch, roll])) => UnitQuaternion::from_euler_angles(roll, pitch, yaw),
            (None, None) => UnitQuaternion::from_scaled_axis(Vector3::from(radians(
                self.offset_deg.unwrap_or_default(),
            ))),
            _ => {
                return Err(Error::input(
                    "`attitude` has both `quaternion` and `euler_deg`",
                    "keep one",
                ));
            }
        };
        let rate_rad_s = self.rate_deg_s.unwrap_or_default().map(|rate| rate.0.to_radians()).into();
        Ok(Stance { law, start: Attitude { orientation, rate_rad_s }, epoch })
    }
}

impl Stance {
    /// All that it says, in a form that does not change with the names of its fields.
    pub(super) fn fingerprint(&self) -> serde_json::Value {
        let Self { law, start: Attitude { orientation, rate_rad_s }, epoch } = self;
        serde_json::json!((law, orientation.coords.as_slice(), rate_rad_s.as_slice(), epoch))
    }

    /// Gives a belief the attitude that it lacks. Under a pointing law that follows from the orbit,
    /// and is as uncertain.
    pub fn add_to(&self, belief: &mut Belief, dynamics: &Dynamics) -> Result<()> {
        let each = belief.points_per_component();
        let mut values = DMatrix::zeros(attitude::ROWS, each * belief.components());
        if let Some(pointing) = Pointing::of(self.law, belief.epoch, &mut dynamics.almanac.cursor())
        {
            for (own, point) in
                sample::points_mut(&mut values).zip(sample::points(&belief.probes()))
            {
                let attitude = pointing.attitude(&State::from_slice(point), self.start.orientation);
                own.copy_from_slice(&attitude.to_array());
            }
        } else {
            let now = self.carried_to(belief, dynamics)?;
            sample::points_mut(&mut values).for_each(|own| own.copy_from_slice(&now));
        }

        attitude::align(&mut values, 0, each);
        let row = insert_rows(belief);
        for index in 0..belief.components() {
            let own = values.columns(index * each, each);
            belief.means.view_mut((row, index), (attitude::ROWS, 1)).copy_from(&own.column(0));
            let Some(root) = belief.roots.get_mut(index) else { continue };
            let slope = Regression::of(&own.into()).slope.insert_columns(row, attitude::ROWS, 0.0);
            root.rows_mut(row, attitude::ROWS).copy_from(&slope);
            *root = triangularise(&[root]);
        }
        Ok(())
    }

    /// Along the belief's mean orbit, from its own epoch.
    fn carried_to(&self, belief: &Belief, dynamics: &Dynamics) -> Result<Vec<f64>> {
        let mut centre = belief.with_points(belief.epoch, DMatrix::from_columns(&[belief.mean()]));
        let epoch = self.epoch.unwrap_or(belief.epoch);
        let mut lost =
            belief.propagator(dynamics).advance(&mut centre.means, belief.epoch, epoch)?;
        let row = insert_rows(&mut centre);
        centre.means.as_mut_slice()[row..][..attitude::ROWS]
            .copy_from_slice(&self.start.to_array());
        let mut point = centre.means.clone();
        lost.extend(centre.propagator(dynamics).advance(&mut point, epoch, belief.epoch)?);
        if !lost.is_empty() {
            let cause = format!(
                "the object re-enters on the way to {epoch}, where its `attitude` is given"
            );
            return Err(Error::input(cause, "give the object a nearer `epoch`"));
        }
        Ok(point.as_slice()[row..][..attitude::ROWS].to_vec())
    }
}

/// Returns the first of them.
fn insert_rows(belief: &mut Belief) -> usize {
    let rows = Parameter::ATTITUDE.map(|parameter| belief.make_uncertain(parameter, 0.0, 0.0));
    rows[0]
}
