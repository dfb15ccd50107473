//! A `[[sensor]]` section.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use toml::Spanned;

use super::{
    named::by_name,
    orbit::{OrbitKeys, Surroundings, WAYS_TO_STATE_IT},
    relative,
};
use crate::{
    astro::{orbit::Orbit, site::Site},
    bounded::{ClockOffset, Finite, Latitude, Longitude, Positive, SiteHeight},
    error::{Error, Result},
    format::toml_layers::Layers,
    sensor::{
        Aberration, Lighting, Sensor, Sigma,
        air::{Air, Signal},
        bias::{self, Biases, CLOCK},
        ccd::Ccd,
        observation::Observable,
        photometry::Photometry,
        platform::Platform,
        schedule::Schedule,
        stereo::Stereo,
    },
    words::{quote, suggest},
};

/// The section whose keys hold for the listed sites that have none of their own.
const LISTED: &str = "*";

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SensorKeys {
    pub name: String,
    site: Option<SiteKeys>,
    orbit: Option<OrbitKeys>,
    #[serde(default)]
    sigma: Sigma,
    #[serde(default)]
    aberration: Aberration,
    #[serde(default)]
    time_offset_s: ClockOffset,
    #[serde(default)]
    refraction: bool,
    #[serde(default)]
    troposphere: bool,
    #[serde(default)]
    signal: Signal,
    #[serde(default)]
    bias: BTreeMap<String, Finite>,
    #[serde(default)]
    bias_sigma: bias::Sigma,
    #[serde(default)]
    pass_bias_sigma: bias::Sigma,
    pass_gap_s: Option<Positive>,
    ccd: Option<Ccd>,
    /// A pair of cameras on the spacecraft of `[hill]`.
    stereo: Option<Stereo>,
    #[serde(default)]
    bands: Vec<String>,
    #[serde(default)]
    sun_mag: BTreeMap<String, Finite>,
    limiting_mag: Option<Finite>,
    measures: Option<Vec<Observable>>,
    #[serde(default)]
    min_elevation_deg: Latitude,
    #[serde(default)]
    lighting: Lighting,
    #[serde(default)]
    schedule: Schedule,
}

/// Takes from the resolved `sensors` the keys that only a simulation reads, so that a change in
/// them does not make a fit of real data out of date.
pub fn take_looks(sensors: &mut Value) -> Value {
    const KEYS: [&str; 4] = ["measures", "min_elevation_deg", "lighting", "schedule"];
    let sensors = sensors.as_array_mut().into_iter().flatten().filter_map(Value::as_object_mut);
    sensors
        .map(|own| KEYS.iter().filter_map(|key| own.shift_remove_entry(*key)).collect::<Value>())
        .collect()
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { lat_deg = 32.9, lon_deg = -105.5, alt_km = 2.2 }"
)]
pub struct SiteKeys {
    lat_deg: Latitude,
    lon_deg: Longitude,
    #[serde(default)]
    alt_km: SiteHeight,
}

impl SiteKeys {
    pub fn resolve(&self) -> Site {
        Site::new(self.lat_deg.0, self.lon_deg.0, self.alt_km.0)
    }
}

impl SensorKeys {
    /// As the sensor of this `name`, for which a list may give a latitude, a longitude and a
    /// height.
    pub fn resolve(
        &self,
        name: &str,
        listed: Option<[f64; 3]>,
        surroundings: &mut Surroundings,
    ) -> Result<Sensor> {
        let site = self.site.as_ref().map(|site| [site.lat_deg.0, site.lon_deg.0, site.alt_km.0]);
        let site = site.or(listed.filter(|_| self.orbit.is_none() && self.stereo.is_none()));
        let mut measures = self.measures.clone().unwrap_or_else(|| {
            if self.stereo.is_some() {
                return vec![Observable::StereoAz, Observable::StereoEl];
            }
            let usual =
                [Observable::RaDec, Observable::Range, Observable::RangeRate, Observable::Position];
            let stated =
                usual.into_iter().filter(|&observable| self.sigma.of(observable).1.is_some());
            let has_photometry =
                self.ccd.is_some() || self.sigma.of(Observable::Magnitude).1.is_some();
            stated
                .chain(
                    (has_photometry && (site.is_some() || self.orbit.is_some()))
                        .then_some(Observable::Magnitude),
                )
                .collect()
        });
        measures.sort_unstable();
        measures.dedup();
        self.check_stereo(&measures)?;
        let air = site.map(|[.., height_km]| Air::new(height_km.max(-1.0), self.signal));
        if air.is_none() && (self.refraction || self.troposphere) {
            let cause = "`refraction` and `troposphere` need a `site`";
            return Err(Error::input(cause, "remove them, or add the site"));
        }
        let sensor = Sensor {
            name: name.to_owned(),
            platform: self.platform(site, surroundings)?,
            sigma: self.sigma.clone(),
            biases: self.biases()?,
            aberration: self.aberration,
            refraction: air.filter(|_| self.refraction),
            troposphere: air.filter(|_| self.troposphere),
            photometry: self.photometry(&measures)?,
            stereo: self.stereo,
            measures,
            min_elevation_deg: self.min_elevation_deg.0,
            lighting: self.lighting.clone(),
            schedule: self.schedule.clone(),
        };
        sensor.measures.iter().try_for_each(|&observable| sensor.check(observable))?;
        Ok(sensor)
    }

    fn check_stereo(&self, measures: &[Observable]) -> Result<()> {
        let (cause, remedy) = match measures {
            _ if self.stereo.is_none() => return Ok(()),
            _ if self.site.is_some() || self.orbit.is_some() => {
                ("a stereo pair is on the spacecraft of [hill]", "remove its `site` or `orbit`")
            }
            _ if !self.pass_bias_sigma.of(&[]).is_empty() => {
                ("all detections of a scan share its time", "move `time_offset_s` to `bias_sigma`")
            }
            [Observable::StereoAz] | [Observable::StereoAz, Observable::StereoEl] => return Ok(()),
            _ => (
                "a stereo pair measures its own angles alone",
                "remove `measures`, or list only \"stereo_az\" for motion in the orbit's plane",
            ),
        };
        Err(Error::input(cause, remedy))
    }

    fn photometry(&self, measures: &[Observable]) -> Result<Photometry> {
        if (self.limiting_mag.is_some() || !self.bands.is_empty())
            && !measures.contains(&Observable::Magnitude)
        {
            let cause = "`bands` and `limiting_mag` are for a sensor that measures magnitudes";
            return Err(Error::input(
                cause,
                "give it a `ccd` or sigma = { mag = ... }, and list \"mag\" in any `measures`",
            ));
        }
        let photometry = Photometry {
            ccd: self.ccd.clone(),
            bands: self.bands.clone(),
            sun_mag: self
                .sun_mag
                .iter()
                .map(|(band, magnitude)| (band.clone(), magnitude.0))
                .collect(),
            limiting_mag: self.limiting_mag.map(|limit| limit.0),
        };
        if let Some((_, band)) =
            self.bands.iter().enumerate().find(|&(index, band)| self.bands[..index].contains(band))
        {
            return Err(Error::input(format!("`bands` has {} twice", quote(band)), "remove one"));
        }
        self.bands.iter().try_for_each(|band| photometry.sun_mag(Some(band)).map(drop))?;
        Ok(photometry)
    }

    fn platform(
        &self,
        site: Option<[f64; 3]>,
        surroundings: &mut Surroundings,
    ) -> Result<Platform> {
        match (site, &self.orbit) {
            _ if self.stereo.is_some() => (surroundings.hill)
                .map(|hill| Platform::Orbit(Orbit::inertial(hill.epoch, hill.frame.origin)))
                .ok_or_else(|| Error::input("a stereo pair needs a spacecraft", relative::REMEDY)),
            (None, None) => Ok(Platform::Unknown),
            (Some([latitude_deg, longitude_deg, height_km]), None) => {
                Ok(Platform::Ground(Site::new(latitude_deg, longitude_deg, height_km)))
            }
            (None, Some(orbit)) => {
                (orbit.resolve(&self.name, surroundings)?.map(|(orbit, _)| Platform::Orbit(orbit)))
                    .ok_or_else(|| Error::input("`orbit` has no state", WAYS_TO_STATE_IT))
            }
            _ => Err(Error::input("it has both a `site` and an `orbit`", "keep one")),
        }
    }

    fn biases(&self) -> Result<Biases> {
        let keys = Vec::from_iter(
            Observable::ALL.into_iter().flat_map(Observable::quantities).map(|one| one.bias),
        );
        let mut known = BTreeMap::from([(CLOCK, self.time_offset_s.0)]);
        for (name, value) in &self.bias {
            let key = keys.iter().find(|key| *key == name).ok_or_else(|| {
                Error::input(format!("unknown key {} in `bias`", quote(name)), suggest(name, &keys))
            })?;
            known.insert(key, value.0);
        }
        Ok(Biases {
            known,
            constant: self.bias_sigma.clone(),
            per_pass: self.pass_bias_sigma.clone(),
            pass_gap_s: self.pass_gap_s.map_or(1800.0, |gap_s| gap_s.0),
        })
    }
}

type Sensors = BTreeMap<String, Sensor>;

/// Those with a section, and the other listed `sites`.
pub fn resolve_all(
    layers: &Layers,
    sections: &[Spanned<SensorKeys>],
    sites: &BTreeMap<String, Option<[f64; 3]>>,
    surroundings: &mut Surroundings,
) -> Result<(Sensors, Sensors)> {
    let mut own = by_name(layers, sections, |keys| {
        // The keys for listed sites are checked as if at some site.
        let listed = if keys.name == LISTED {
            Some([0.0; 3])
        } else {
            sites.get(&keys.name).copied().flatten()
        };
        (&keys.name, keys.resolve(&keys.name, listed, surroundings))
    })?;
    own.remove(LISTED);
    let plain = SensorKeys::default();
    let keys =
        sections.iter().map(Spanned::get_ref).find(|keys| keys.name == LISTED).unwrap_or(&plain);
    let others = sites.iter().filter(|(name, place)| place.is_some() && !own.contains_key(*name));
    let listed = others
        .map(|(name, place)| Ok((name.clone(), keys.resolve(name, *place, surroundings)?)))
        .collect::<Result<_>>()?;
    Ok((own, listed))
}
