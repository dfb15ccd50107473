//! An `[[object]]` section.

use serde::{Deserialize, Serialize};

use super::{
    orbit::{ElementKeys, OrbitKeys, WAYS_TO_STATE_IT},
    prior::{Axes, Sigma, SigmaKeys},
};
use crate::{
    astro::{almanac::Almanac, epoch::Epoch, frames::Frame, orbit::Orbit},
    belief::Belief,
    body::{Parameter, Parameters},
    bounded::{Finite, NonNegative},
    dynamics::maneuver::Maneuver,
    error::{Error, Result, quote},
};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ObjectKeys {
    pub name: String,
    epoch: Option<Epoch>,
    position_km: Option<[Finite; 3]>,
    velocity_km_s: Option<[Finite; 3]>,
    elements: Option<ElementKeys>,
    tle: Option<[String; 2]>,
    frame: Option<Frame>,
    sigma: Option<SigmaKeys>,
    area_to_mass_m2_kg: Option<NonNegative>,
    srp_coefficient: Option<NonNegative>,
    drag_coefficient: Option<NonNegative>,
    acceleration_m_s2: Option<[Finite; 3]>,
    acceleration_rate_m_s3: Option<[Finite; 3]>,
    acceleration_frame: Option<Axes>,
    maneuvers: Option<Vec<ManeuverKeys>>,
}

#[derive(Serialize, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { after_s = 600, dv_vnb_m_s = [1, 0, 0] }"
)]
struct ManeuverKeys {
    epoch: Option<Epoch>,
    after_s: Option<Finite>,
    dv_vnb_m_s: [Finite; 3],
}

pub struct Object {
    pub name: String,
    /// `None` if the section only describes an object whose state comes from a table.
    pub orbit: Option<Orbit>,
    pub sigma: Option<Sigma>,
    /// At `epoch`, if it has one.
    parameters: Parameters,
    epoch: Option<Epoch>,
    /// In time order. `None` leaves the burns that a table records in force.
    pub maneuvers: Option<Vec<Maneuver>>,
}

impl Object {
    pub fn parameters_at(&self, epoch: Epoch) -> Parameters {
        self.parameters.after(self.epoch.map_or(0.0, |own| epoch.seconds_since(own)))
    }

    /// Its state as a point, in GCRF.
    pub fn start(&self, almanac: &Almanac) -> Result<Belief> {
        let orbit = self.orbit.as_ref().ok_or_else(|| {
            Error::input(format!("object {} has no state", quote(&self.name)), WAYS_TO_STATE_IT)
        })?;
        let (epoch, state) =
            (orbit.epoch, orbit.state(almanac).map_err(|error| error.at(quote(&self.name)))?);
        // The state in the file is from before a burn at its own epoch; a belief is from after.
        let burns = self.maneuvers.iter().flatten().filter(|burn| burn.epoch == epoch);
        Ok(Belief::point(
            &self.name,
            epoch,
            burns.fold(state, |state, burn| burn.apply(state)),
            self.parameters_at(epoch),
        ))
    }
}

impl ObjectKeys {
    pub fn resolve(&self, scenario_epoch: Option<Epoch>) -> Result<Object> {
        let mut parameters = Parameters::default();
        let values = [self.area_to_mass_m2_kg, self.srp_coefficient, self.drag_coefficient];
        for (parameter, value) in Parameter::SURFACE.into_iter().zip(values) {
            parameters.share(parameter, value.map(|value| value.0));
        }
        let axes = self.acceleration_frame.unwrap_or(Axes::Ric);
        for (index, axis) in axes.each().into_iter().enumerate() {
            let along = |values: Option<[Finite; 3]>| values.map(|values| values[index].0);
            parameters.share(Parameter::Acceleration(axis), along(self.acceleration_m_s2));
            parameters.share(Parameter::AccelerationRate(axis), along(self.acceleration_rate_m_s3));
        }
        let &Self { epoch, position_km, velocity_km_s, elements, frame, .. } = self;
        let orbit =
            OrbitKeys { epoch, position_km, velocity_km_s, elements, frame, tle: self.tle.clone() };
        let orbit = orbit.resolve(scenario_epoch)?;
        let own_epoch = orbit.as_ref().map(|orbit| orbit.epoch);
        let epoch = own_epoch.or(self.epoch).or(scenario_epoch);
        if epoch.is_none() && self.acceleration_rate_m_s3.is_some() {
            let remedy = "add the `epoch` at which `acceleration_m_s2` holds";
            return Err(Error::input("the acceleration changes, and has no epoch", remedy));
        }
        let start = scenario_epoch.or(own_epoch).or(self.epoch);
        let mut maneuvers: Vec<_> = self
            .maneuvers
            .iter()
            .flatten()
            .map(|burn| burn.resolve(start))
            .collect::<Result<_>>()?;
        maneuvers.sort_by_key(|burn| burn.epoch);
        let maneuvers = self.maneuvers.as_ref().map(|_| maneuvers);
        Ok(Object {
            name: self.name.clone(),
            orbit,
            sigma: self.sigma.as_ref().map(|sigma| sigma.resolve(axes)).transpose()?,
            parameters,
            epoch,
            maneuvers,
        })
    }
}

impl ManeuverKeys {
    fn resolve(&self, start: Option<Epoch>) -> Result<Maneuver> {
        let epoch = match (self.epoch, self.after_s, start) {
            (Some(epoch), None, _) => epoch,
            (None, Some(after_s), Some(start)) => start.checked_add_s(after_s.0)?,
            _ => {
                let remedy = "give it an `epoch`, or `after_s` and the scenario an `epoch`";
                return Err(Error::input("a manoeuvre has no time, or two", remedy));
            }
        };
        Ok(Maneuver { epoch, dv_vnb_m_s: self.dv_vnb_m_s.map(|m_s| m_s.0) })
    }
}
