//! An object's apparent magnitude in one band.

use std::collections::BTreeMap;

use nalgebra::Vector3;

use super::{
    Sensor,
    ccd::Ccd,
    view::{Downlink, View},
};
use crate::{
    astro::{AU_KM, LIGHT_SPEED_KM_S, shadow::Shadow},
    body::{
        Body, Parameters, attitude::Attitude, material::Proxy, reflectance::Rays, shape::Shape,
    },
    error::{Error, Result},
    words::{list, quote},
};

/// At 1 AU, from 3.828e26 W (IAU 2015, resolutions B2 and B3).
const BOLOMETRIC_SUN_MAG: f64 = -26.832_129_732;
/// Johnson-Cousins bands in Vega magnitudes, and Sloan's in AB ones (Willmer, 2018).
const SUN_MAG: [(&str, f64); 10] = [
    ("U", -25.97),
    ("B", -26.13),
    ("V", -26.76),
    ("R", -27.15),
    ("I", -27.47),
    ("u", -25.18),
    ("g", -26.47),
    ("r", -26.93),
    ("i", -27.05),
    ("z", -27.07),
];

/// What a sensor needs to measure magnitudes.
pub struct Photometry {
    pub ccd: Option<Ccd>,
    /// Those that `observe` measures in. Empty for one with no name.
    pub bands: Vec<String>,
    /// By band, beside the built-in ones.
    pub sun_mag: BTreeMap<String, f64>,
    pub limiting_mag: Option<f64>,
}

impl Photometry {
    pub fn detects(&self, magnitude: f64) -> bool {
        /// No telescope sees beyond this.
        const FAINTEST_MAG: f64 = 30.0;
        /// That of a signal three times its noise.
        const NOISIEST_MAG: f64 = 0.312;
        magnitude <= self.limiting_mag.unwrap_or(FAINTEST_MAG)
            && self.ccd.as_ref().is_none_or(|ccd| ccd.sigma_mag(magnitude) <= NOISIEST_MAG)
    }
    pub fn sun_mag(&self, band: Option<&str>) -> Result<f64> {
        let Some(band) = band else { return Ok(BOLOMETRIC_SUN_MAG) };
        let built_in = SUN_MAG.iter().find(|known| known.0 == band).map(|known| &known.1);
        self.sun_mag.get(band).or(built_in).copied().ok_or_else(|| {
            Error::input(
                format!("the Sun's magnitude in the band {} is not known", quote(band)),
                format!(
                    "add it to the sensor, as in sun_mag = {{ clear = -26.8 }}, or use one of {}",
                    list(&SUN_MAG.map(|known| known.0))
                ),
            )
        })
    }
}

/// An object whose brightness can be told, and the layout of its points.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    body: &'a Body,
    shape: &'a Shape,
    parameters: &'a Parameters,
}

impl<'a> Subject<'a> {
    /// `None` without a shape, or without the attitude that its shape needs.
    pub fn new(body: Option<&'a Body>, parameters: &'a Parameters) -> Option<Self> {
        let body = body.filter(|body| !body.is_faceted() || parameters.attitude_row().is_some())?;
        Some(Self { body, shape: body.shape.as_ref()?, parameters })
    }

    pub fn missing() -> Error {
        Error::input(
            "magnitudes need the object's body",
            "give its [[object]] a `shape`, a `material` and, unless it is a sphere, an `attitude`",
        )
    }
}

pub struct Photometer<'a> {
    subject: Subject<'a>,
    band: Option<&'a str>,
    sun_mag: f64,
    /// In the order of [`Proxy::ALL`].
    proxy_rows: [Option<usize>; 3],
}

impl<'a> Photometer<'a> {
    pub fn new(subject: Subject<'a>, sensor: &Sensor, band: Option<&'a str>) -> Result<Self> {
        let (parameters, mut proxy_rows) = (subject.parameters, [None; 3]);
        for (row, proxy) in
            proxy_rows.iter_mut().zip(Proxy::ALL).filter(|_| !parameters.named.is_empty())
        {
            let shared = proxy.column(None);
            *row = parameters.named_row(&proxy.column(band)).or(parameters.named_row(&shared));
            if row.is_none() && parameters.named.iter().any(|name| name.starts_with(&shared)) {
                let band = band.map_or("with no name".into(), quote);
                let cause = format!("the material is uncertain by band, and lacks the band {band}");
                return Err(Error::input(
                    cause,
                    "list every band in the material's `bands`, or none",
                ));
            }
        }
        let sun_mag =
            sensor.photometry.sun_mag(band).map_err(|error| error.at(quote(&sensor.name)))?;
        Ok(Self { subject, band, sun_mag, proxy_rows })
    }

    /// Infinite if no light comes this way. `point` is at the moment of reception.
    pub fn magnitude(&self, point: &[f64], view: &View, link: &Downlink) -> f64 {
        let Subject { body, shape, parameters } = self.subject;
        let (position_km, sun_km) = (link.object.position_km, view.sun_km);
        let attitude = parameters.attitude_row().map(|row| {
            Attitude::from_slice(&point[row..]).after(-link.range_km / LIGHT_SPEED_KM_S).orientation
        });
        let in_body =
            |direction: Vector3<f64>| attitude.map_or(direction, |turn| turn.inverse() * direction);
        let sun_range_km = (sun_km - position_km).norm();
        let rays = Rays::new(
            in_body((sun_km - position_km) / sun_range_km),
            in_body(-link.offset_km / link.range_km),
        );
        let shifts = self.proxy_rows.map(|row| row.map_or(0.0, |row| point[row]));
        let finish_of = |part: usize| {
            let finish = body.material.coatings[part].finish_in(self.band);
            if shifts == [0.0; 3] { finish } else { finish.shifted(shifts) }
        };
        let stretch = body.stretch(parameters, point);
        let scattering_m2_sr =
            shape.scattering_m2_sr(body.material.brdf, finish_of, &rays, &stretch);
        let sunlight =
            Shadow::new(sun_km).sunlit_fraction(&position_km) * (AU_KM / sun_range_km).powi(2);
        magnitude(self.sun_mag, sunlight * scattering_m2_sr, link.range_km)
    }
}

fn magnitude(sun_mag: f64, scattering_m2_sr: f64, range_km: f64) -> f64 {
    sun_mag - 2.5 * (scattering_m2_sr / (range_km * 1e3).powi(2)).log10()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::body::{
        mesh::Mesh,
        reflectance::{Brdf, Finish, roughness_of},
    };

    #[test]
    fn a_cuboid_has_the_magnitudes_of_the_errata() {
        let finish = Finish { specular: 0.7, diffuse: 0.5, roughness: [roughness_of(1000.0); 2] };
        let (size_m, whole) = (Vector3::new(2.25, 1.0, 0.5), Vector3::repeat(1.0));
        for (to_sun, to_observer, expected) in [
            ([0.0, 0.0, 1.0], [0.0, 0.0, 1.0], 6.453_573_55),
            ([1.0, 2.0, 3.0], [3.0, 1.0, 2.0], 14.257_365_09),
            ([1.0, 0.0, 2.0], [-1.0, 0.1, 2.0], 6.793_230_55),
        ] {
            let rays = Rays::new(
                Vector3::from(to_sun).normalize(),
                Vector3::from(to_observer).normalize(),
            );
            for (edges_m, stretch) in [(size_m, whole), (whole, size_m)] {
                let shape = Mesh::cuboid(edges_m.into()).shape(&Vector3::zeros());
                let scattering =
                    shape.scattering_m2_sr(Brdf::AshikhminShirley, |_| finish, &rays, &stretch);
                let found = magnitude(BOLOMETRIC_SUN_MAG, scattering, 36_000.0);
                assert!((found - expected).abs() < 1e-7, "{found}");
            }
        }
    }
}
