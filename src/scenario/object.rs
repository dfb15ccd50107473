//! An `[[object]]` section.

use serde::{Deserialize, Serialize};

use super::prior::Sigma;
use crate::{
    astro::{
        EARTH_FLATTENING, EARTH_RADIUS_KM, State,
        almanac::Almanac,
        elements::{Keplerian, true_anomaly_rad},
        epoch::Epoch,
        frames::Frame,
        tle::Tle,
    },
    belief::Belief,
    body::{Parameter, Parameters},
    bounded::{Eccentricity, Finite, Inclination, NonNegative, Positive},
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
    sigma: Option<Sigma>,
    area_to_mass_m2_kg: Option<NonNegative>,
    srp_coefficient: Option<NonNegative>,
    drag_coefficient: Option<NonNegative>,
    maneuvers: Option<Vec<ManeuverKeys>>,
}

#[derive(Serialize, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { a_km = 7000, e = 0.001, i_deg = 51.6 }"
)]
struct ElementKeys {
    a_km: Positive,
    #[serde(default)]
    e: Eccentricity,
    #[serde(default)]
    i_deg: Inclination,
    #[serde(default)]
    raan_deg: Finite,
    #[serde(default)]
    argp_deg: Finite,
    mean_anomaly_deg: Option<Finite>,
    true_anomaly_deg: Option<Finite>,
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

pub enum Orbit {
    Given {
        epoch: Epoch,
        state: State,
        frame: Frame,
    },
    /// SGP4 gives its state at `epoch`.
    Tle {
        epoch: Epoch,
        tle: Box<Tle>,
    },
}

pub struct Object {
    pub name: String,
    /// `None` if the section only describes an object whose state comes from a table.
    pub orbit: Option<Orbit>,
    pub sigma: Option<Sigma>,
    pub parameters: Parameters,
    /// In time order. `None` leaves the burns that a table records in force.
    pub maneuvers: Option<Vec<Maneuver>>,
}

impl Object {
    /// Its state as a point, in GCRF.
    pub fn start(&self, almanac: &Almanac) -> Result<Belief> {
        let (epoch, state) = match &self.orbit {
            Some(Orbit::Given { epoch, state, frame }) => {
                (*epoch, frame.to_gcrf(*state, *epoch, almanac))
            }
            Some(Orbit::Tle { epoch, tle }) => {
                (*epoch, tle.state(*epoch).map_err(|error| error.at(quote(&self.name)))?)
            }
            None => {
                let remedy = "give it `position_km` and `velocity_km_s`, or `elements`, or `tle`";
                return Err(Error::input(
                    format!("object {} has no state", quote(&self.name)),
                    remedy,
                ));
            }
        };
        // The state in the file is from before a burn at its own epoch; a belief is from after.
        let burns = self.maneuvers.iter().flatten().filter(|burn| burn.epoch == epoch);
        Ok(Belief::point(
            &self.name,
            epoch,
            burns.fold(state, |state, burn| burn.apply(state)),
            self.parameters.clone(),
        ))
    }
}

impl ObjectKeys {
    pub fn resolve(&self, scenario_epoch: Option<Epoch>) -> Result<Object> {
        let mut parameters = Parameters::default();
        let values = [self.area_to_mass_m2_kg, self.srp_coefficient, self.drag_coefficient];
        for (parameter, value) in Parameter::ALL.into_iter().zip(values) {
            parameters.share(parameter, value.map(|value| value.0));
        }
        let orbit = self.orbit(self.epoch.or(scenario_epoch))?;
        let own_epoch =
            orbit.as_ref().map(|(Orbit::Given { epoch, .. } | Orbit::Tle { epoch, .. })| *epoch);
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
            sigma: self.sigma.clone(),
            parameters,
            maneuvers,
        })
    }

    fn orbit(&self, epoch: Option<Epoch>) -> Result<Option<Orbit>> {
        let vector = |values: [Finite; 3]| values.map(|value| value.0).into();
        let state =
            match (self.position_km, self.velocity_km_s, &self.elements, &self.tle, self.frame) {
                (None, None, None, None, _) => return Ok(None),
                (Some(position), Some(velocity), None, None, _) => {
                    State { position_km: vector(position), velocity_km_s: vector(velocity) }
                }
                (None, None, Some(_), None, Some(Frame::Itrf)) => {
                    return Err(Error::input(
                        "elements cannot be in ITRF, which turns",
                        "use GCRF, EME2000 or TEME",
                    ));
                }
                (None, None, Some(elements), None, _) => elements.state()?,
                (None, None, None, Some([line1, line2]), None | Some(Frame::Teme)) => {
                    let tle = Box::new(Tle::parse(line1, line2)?);
                    return Ok(Some(Orbit::Tle { epoch: epoch.unwrap_or(tle.epoch), tle }));
                }
                (None, None, None, Some(_), _) => {
                    return Err(Error::input("a TLE is always in TEME", "remove `frame`"));
                }
                _ => {
                    let remedy =
                        "give both `position_km` and `velocity_km_s`, or `elements`, or `tle`";
                    return Err(Error::input("the state is incomplete, or given twice", remedy));
                }
            };
        let (radius_km, speed_km_s) = (state.position_km.norm(), state.velocity_km_s.norm());
        if radius_km < EARTH_RADIUS_KM * (1.0 - EARTH_FLATTENING) || speed_km_s > 100.0 {
            let cause = format!(
                "the object is {radius_km:.1} km from the Earth's centre and moves at {speed_km_s:.1} km/s"
            );
            return Err(Error::input(
                cause,
                "use kilometres, measured from the centre and not from the surface",
            ));
        }
        let epoch = epoch.ok_or_else(|| {
            Error::input("the state has no epoch", "add `epoch` here or at the top of the file")
        })?;
        Ok(Some(Orbit::Given { epoch, state, frame: self.frame.unwrap_or_default() }))
    }
}

impl ElementKeys {
    fn state(&self) -> Result<State> {
        let true_anomaly_rad = match (self.mean_anomaly_deg, self.true_anomaly_deg) {
            (Some(_), Some(_)) => {
                return Err(Error::input(
                    "both anomalies are given",
                    "keep the mean or the true one",
                ));
            }
            (Some(mean_deg), None) => true_anomaly_rad(mean_deg.0.to_radians(), self.e.0),
            (None, true_deg) => true_deg.unwrap_or_default().0.to_radians(),
        };
        let elements = Keplerian {
            semi_major_axis_km: self.a_km.0,
            eccentricity: self.e.0,
            inclination_rad: self.i_deg.0.to_radians(),
            ascending_node_rad: self.raan_deg.0.to_radians(),
            perigee_argument_rad: self.argp_deg.0.to_radians(),
            true_anomaly_rad,
        };
        Ok(elements.to_state())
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
