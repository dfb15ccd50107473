//! An object's apparent magnitude in one band.

use nalgebra::Vector3;

use super::{
    Sensor,
    photometry::Subject,
    view::{Downlink, View},
};
use crate::{
    astro::{AU_KM, LIGHT_SPEED_KM_S, shadow::Shadow},
    body::{attitude::Attitude, material::Proxy, reflectance::Rays},
    error::{Error, Result},
    words::quote,
};

/// Predicts the magnitude of one object, as one sensor sees it in one band.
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
    use crate::{
        body::{
            mesh::Mesh,
            reflectance::{Brdf, Finish, roughness_of},
        },
        sensor::photometry::BOLOMETRIC_SUN_MAG,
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
