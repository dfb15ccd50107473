//! The keys that state an orbit, of an object or of a sensor.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    files::{Files, Named},
    relative::RelativeKeys,
};
use crate::{
    astro::{
        EARTH_FLATTENING, EARTH_RADIUS_KM, State,
        almanac::Almanac,
        elements::{Keplerian, true_anomaly_rad},
        epoch::Epoch,
        frames::Frame,
        orbit::{Orbit, Source},
    },
    belief::Belief,
    bounded::{Eccentricity, Finite, Inclination, Positive},
    dynamics::relative::Moment,
    error::{Error, Result},
    format::tle,
};

pub const WAYS_TO_STATE_IT: &str =
    "give both `position_km` and `velocity_km_s`, or `elements`, or `tle`, or `file`, or `hill`";

/// What objects and sensors take from the rest of the scenario.
pub struct Surroundings<'a> {
    pub epoch: Option<Epoch>,
    pub almanac: Almanac,
    pub hill: Option<Moment>,
    pub files: Files<'a>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table such as { elements = { a_km = 42164 } }")]
pub struct OrbitKeys {
    pub epoch: Option<Epoch>,
    pub position_km: Option<[Finite; 3]>,
    pub velocity_km_s: Option<[Finite; 3]>,
    pub elements: Option<ElementKeys>,
    pub tle: Option<[String; 2]>,
    #[serde(skip_serializing)]
    #[schemars(with = "Option<String>")]
    pub file: Option<Named>,
    pub frame: Option<Frame>,
    /// A state in the frame of `[hill]`.
    pub hill: Option<RelativeKeys>,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { a_km = 7000, e = 0.001, i_deg = 51.6 }"
)]
pub struct ElementKeys {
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

impl OrbitKeys {
    /// `None` if no key states one. It comes with all that a `file` says of the object.
    pub fn resolve(
        &self,
        name: &str,
        surroundings: &mut Surroundings,
    ) -> Result<Option<(Orbit, Option<Belief>)>> {
        let epoch = self.epoch.or(surroundings.epoch);
        let has_others = self.position_km.or(self.velocity_km_s).is_some()
            || self.elements.is_some()
            || self.tle.is_some()
            || self.frame.is_some();
        let twice = |key| {
            let cause = format!("`{key}` gives the state and its frame, and so do other keys");
            Err(Error::input(cause, "keep one or the other"))
        };
        let file = match (&self.file, self.hill) {
            (None, None) => return Ok(self.stated(epoch)?.map(|orbit| (orbit, None))),
            (Some(file), None) if !has_others => file,
            (Some(_), _) => return twice("file"),
            (None, Some(_)) if has_others => return twice("hill"),
            (None, Some(relative)) => {
                let (epoch, state) = relative.resolve(self.epoch, surroundings.hill)?;
                return Ok(Some((Orbit::inertial(epoch, plausible(state)?), None)));
            }
        };
        let found = surroundings.files.orbit(file, name, epoch, &surroundings.almanac)?;
        Ok(Some((found.orbit, Some(found.belief))))
    }

    fn stated(&self, epoch: Option<Epoch>) -> Result<Option<Orbit>> {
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
                        "use GCRF, EME2000, MOD, TOD or TEME",
                    ));
                }
                (None, None, Some(elements), None, _) => elements.state()?,
                (None, None, None, Some([line1, line2]), None | Some(Frame::Teme)) => {
                    let lines = [line1.trim(), line2.trim()];
                    let tle = Box::new(tle::parse(lines).map_err(|error| error.at("`tle`"))?.1);
                    lines.into_iter().try_for_each(|line| tle::check_checksum(line).map(drop))?;
                    return Ok(Some(Orbit {
                        epoch: epoch.unwrap_or(tle.epoch),
                        source: Source::Tle(tle),
                    }));
                }
                (None, None, None, Some(_), _) => {
                    return Err(Error::input("a TLE is always in TEME", "remove `frame`"));
                }
                _ => {
                    return Err(Error::input(
                        "the state is incomplete, or given twice",
                        WAYS_TO_STATE_IT,
                    ));
                }
            };
        let state = plausible(state)?;
        let epoch = epoch.ok_or_else(|| {
            Error::input("the state has no epoch", "add `epoch` here or at the top of the file")
        })?;
        Ok(Some(Orbit { epoch, source: Source::State(state, self.frame.unwrap_or_default()) }))
    }
}

fn plausible(state: State) -> Result<State> {
    let (radius_km, speed_km_s) = (state.position_km.norm(), state.velocity_km_s.norm());
    if radius_km >= EARTH_RADIUS_KM * (1.0 - EARTH_FLATTENING) && speed_km_s <= 100.0 {
        return Ok(state);
    }
    let cause = format!(
        "the object is {radius_km:.1} km from the Earth's centre and moves at {speed_km_s:.1} km/s"
    );
    Err(Error::input(cause, "use kilometres, measured from the centre and not from the surface"))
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
