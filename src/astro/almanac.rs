//! Everything that depends on time alone: the Earth's attitude, the Sun and the Moon.
//!
//! The full theories cost about 100 µs an epoch, so each half day is fitted once with cubics.

use std::{
    collections::BTreeMap,
    sync::{Arc, PoisonError, RwLock},
};

use nalgebra::{Matrix3, SVector, Vector3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    AU_KM, EARTH_SPIN_RAD_S,
    earth_angles::EarthAngles,
    earth_orientation::{self, EarthOrientation, Series},
    epoch::{DAY_NS, Epoch},
};
use crate::math::wrap_angle;

const SEGMENT_NS: i64 = DAY_NS / 2;
const SEGMENT_S: f64 = SEGMENT_NS as f64 / 1e9;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum EarthModel {
    /// IAU 2006/2000A precession and nutation, with measured UT1 and polar motion.
    #[default]
    Iers,
    /// The pole along GCRF z, turning by GMST 1982 with UT1 = UTC.
    Uniform,
}

/// The surroundings at one instant, in GCRF.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sky {
    pub gcrf_to_itrf: Matrix3<f64>,
    pub earth_spin_rad_s: Vector3<f64>,
    pub sun_km: Vector3<f64>,
    pub moon_km: Vector3<f64>,
    /// Relative to the barycentre of the solar system.
    pub earth_velocity_km_s: Vector3<f64>,
}

impl Sky {
    /// The axis of the Earth's figure.
    pub fn pole(&self) -> Vector3<f64> {
        self.gcrf_to_itrf.row(2).transpose()
    }
}

/// Celestial pole (2), polar motion (2), rotation angle, Sun (3), Moon (3), Earth's velocity (3).
type Values = SVector<f64, 14>;
const ROTATION: usize = 4;

/// Cubics in the fraction of a segment, lowest power first.
type Segment = [Values; 4];

/// The tables of one run, built as they are needed and shared by all threads.
pub struct Almanac {
    earth: EarthModel,
    /// On its days, it takes the place of the compiled-in table.
    series: Option<Arc<Series>>,
    segments: RwLock<BTreeMap<i64, Arc<Segment>>>,
}

impl Almanac {
    #[cfg(test)]
    pub fn new(earth: EarthModel) -> Self {
        Self::with_series(earth, None)
    }

    pub fn with_series(earth: EarthModel, series: Option<Arc<Series>>) -> Self {
        Self { earth, series, segments: RwLock::default() }
    }

    pub(super) fn orientation(&self, epoch: Epoch) -> EarthOrientation {
        EarthOrientation::preferring(self.series.as_deref(), epoch.mjd_utc())
    }

    pub fn at(&self, epoch: Epoch) -> Sky {
        self.cursor().at(epoch)
    }

    /// For many nearby epochs: it remembers its segment and takes no lock.
    pub fn cursor(&self) -> Cursor<'_> {
        Cursor { almanac: self, current: None }
    }

    /// A warning if any epoch asked for so far is outside the Earth-orientation table.
    pub fn caveat(&self) -> Option<String> {
        let segments = self.segments.read().unwrap_or_else(PoisonError::into_inner);
        let [first, last] = earth_orientation::span_mjd(self.series.as_deref())
            .map(|mjd| Epoch::of_day(mjd).expect("a table's days were checked as it was read"));
        let early = *segments.first_key_value()?.0 < first.tai_ns().div_euclid(SEGMENT_NS);
        let late = *segments.last_key_value()?.0 > last.tai_ns().div_euclid(SEGMENT_NS);
        (self.earth == EarthModel::Iers && (early || late)).then(|| {
            format!(
                "Earth orientation is tabulated from {first} to {last}, and its nearest values are \
                 used beyond: expect ground sites to be off by up to 500 m for each year outside"
            )
        })
    }

    fn segment(&self, index: i64) -> Arc<Segment> {
        let known =
            self.segments.read().unwrap_or_else(PoisonError::into_inner).get(&index).cloned();
        known.unwrap_or_else(|| {
            let fitted = Arc::new(self.fit(index));
            let mut segments = self.segments.write().unwrap_or_else(PoisonError::into_inner);
            segments.entry(index).or_insert(fitted).clone()
        })
    }

    fn fit(&self, index: i64) -> Segment {
        let start = Epoch::from_tai_ns(index * SEGMENT_NS);
        let node = |thirds: f64| self.exact(start.add_s(thirds * SEGMENT_S / 3.0));
        let [a, mut b, mut c, mut d] = [0.0, 1.0, 2.0, 3.0].map(node);
        for (thirds, values) in [(1.0, &mut b), (2.0, &mut c), (3.0, &mut d)] {
            let steady = a[ROTATION] + EARTH_SPIN_RAD_S * thirds * SEGMENT_S / 3.0;
            values[ROTATION] = steady + wrap_angle(values[ROTATION] - steady);
        }
        let (b, c, d) = (b - a, c - a, d - a);
        [a, 9.0 * b - 4.5 * c + d, -22.5 * b + 18.0 * c - 4.5 * d, 13.5 * b - 13.5 * c + 4.5 * d]
    }

    fn exact(&self, epoch: Epoch) -> Values {
        let angles = match self.earth {
            EarthModel::Iers => EarthAngles::iers(epoch, &self.orientation(epoch)),
            EarthModel::Uniform => EarthAngles::uniform(epoch),
        };
        let (day, fraction) = epoch.julian_date_tt();
        let (heliocentric, barycentric) =
            sofars::eph::epv00(day, fraction).expect("every epoch is in the solar theory's span");
        let moon = sofars::eph::moon98(day, fraction);
        let values = (angles.celestial_pole_rad.into_iter())
            .chain(angles.polar_motion_rad)
            .chain([angles.rotation_rad])
            .chain(heliocentric[0].map(|au| -au * AU_KM))
            .chain(moon[0].map(|au| au * AU_KM))
            .chain(barycentric[1].map(|au_day| au_day * AU_KM / 86_400.0));
        Values::from_iterator(values)
    }
}

pub struct Cursor<'a> {
    almanac: &'a Almanac,
    current: Option<(i64, Arc<Segment>)>,
}

impl Cursor<'_> {
    pub fn at(&mut self, epoch: Epoch) -> Sky {
        let index = epoch.tai_ns().div_euclid(SEGMENT_NS);
        self.current.take_if(|current| current.0 != index);
        let (_, segment) = self.current.get_or_insert_with(|| (index, self.almanac.segment(index)));
        let x = (epoch.tai_ns() - index * SEGMENT_NS) as f64 / SEGMENT_NS as f64;
        let [a, b, c, d] = &**segment;
        let value = |i: usize| a[i] + x * (b[i] + x * (c[i] + x * d[i]));
        let vector = |i| Vector3::new(value(i), value(i + 1), value(i + 2));
        let angles = EarthAngles {
            celestial_pole_rad: [value(0), value(1)],
            polar_motion_rad: [value(2), value(3)],
            rotation_rad: value(ROTATION),
        };
        Sky {
            gcrf_to_itrf: angles.gcrf_to_itrf(),
            earth_spin_rad_s: angles.spin_rad_s(),
            sun_km: vector(5),
            moon_km: vector(8),
            earth_velocity_km_s: vector(11),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cubics_follow_the_full_theories_even_across_a_leap_second() {
        let almanac = Almanac::new(EarthModel::Iers);
        let start: Epoch = "2016-12-25T00:00:00Z".parse().unwrap();
        for step in 0..200 {
            let epoch = start.add_s(f64::from(step) * 7001.0);
            let (sky, exact) = (almanac.at(epoch), almanac.exact(epoch));
            let rotation =
                EarthAngles::iers(epoch, &EarthOrientation::at(epoch.mjd_utc())).gcrf_to_itrf();
            // 1e-10 is 4 mm at geostationary height.
            assert!((sky.gcrf_to_itrf - rotation).amax() < 1e-10, "{epoch}");
            assert!((sky.sun_km - exact.fixed_rows::<3>(5)).norm() < 0.01);
            assert!((sky.moon_km - exact.fixed_rows::<3>(8)).norm() < 0.2);
        }
        assert!(almanac.caveat().is_none());
        almanac.at("2098-12-31T23:59:59Z".parse().unwrap());
        assert!(almanac.caveat().is_some());
    }

    #[test]
    fn the_uniform_earth_turns_by_gmst() {
        // Vallado (2013), example 3-5.
        let sky = Almanac::new(EarthModel::Uniform).at("1992-08-20T12:14:00Z".parse().unwrap());
        let gmst_deg = sky.gcrf_to_itrf.m12.atan2(sky.gcrf_to_itrf.m11).to_degrees();
        assert!((gmst_deg - 152.578_787_81).abs() < 1e-6, "{gmst_deg}");
        assert_eq!(sky.pole(), Vector3::z());
    }

    #[test]
    fn the_moon_covers_the_sun_at_the_eclipse_of_2017() {
        // At greatest eclipse the shadow's axis passed 0.4367 Earth radii from the centre.
        let sky = Almanac::new(EarthModel::Iers).at("2017-08-21T18:25:32Z".parse().unwrap());
        let light_time_s = sky.sun_km.norm() / crate::astro::LIGHT_SPEED_KM_S;
        let sun_km = sky.sun_km + sky.earth_velocity_km_s * light_time_s;
        let miss_km = sky.moon_km.cross(&(sun_km - sky.moon_km).normalize()).norm();
        assert!((miss_km - 0.4367 * 6378.137).abs() < 20.0, "{miss_km}");
    }
}
