//! A `[[sensor]]` section.

use serde::{Deserialize, Serialize};

use crate::{
    astro::site::Site,
    bounded::{ClockOffset, Latitude, Longitude, SiteHeight},
    error::{Error, Result},
    sensor::{Aberration, Lighting, Sensor, Sigma, observation::Observable, schedule::Schedule},
};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SensorKeys {
    pub name: String,
    site: Option<SiteKeys>,
    #[serde(default)]
    sigma: Sigma,
    #[serde(default)]
    aberration: Aberration,
    #[serde(default)]
    time_offset_s: ClockOffset,
    #[serde(default)]
    refraction: bool,
    measures: Option<Vec<Observable>>,
    #[serde(default)]
    min_elevation_deg: Latitude,
    #[serde(default)]
    lighting: Lighting,
    #[serde(default)]
    schedule: Schedule,
}

#[derive(Serialize, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { lat_deg = 32.9, lon_deg = -105.5, alt_km = 2.2 }"
)]
struct SiteKeys {
    lat_deg: Latitude,
    lon_deg: Longitude,
    #[serde(default)]
    alt_km: SiteHeight,
}

impl SensorKeys {
    pub fn resolve(&self) -> Result<Sensor> {
        let mut measures = self.measures.clone().unwrap_or_else(|| {
            let usual =
                [Observable::RaDec, Observable::Range, Observable::RangeRate, Observable::Position];
            usual.into_iter().filter(|&observable| self.sigma.of(observable).1.is_some()).collect()
        });
        measures.sort_unstable();
        measures.dedup();
        if self.site.is_none()
            && measures.iter().any(|&observable| observable != Observable::Position)
        {
            let remedy = "add site = { lat_deg = ..., lon_deg = ..., alt_km = ... }";
            return Err(Error::input("angles and ranges need a `site`", remedy));
        }
        Ok(Sensor {
            name: self.name.clone(),
            site: self
                .site
                .as_ref()
                .map(|site| Site::new(site.lat_deg.0, site.lon_deg.0, site.alt_km.0)),
            sigma: self.sigma.clone(),
            aberration: self.aberration,
            time_offset_s: self.time_offset_s.0,
            refraction: self.refraction,
            measures,
            min_elevation_deg: self.min_elevation_deg.0,
            lighting: self.lighting.clone(),
            schedule: self.schedule.clone(),
        })
    }
}
