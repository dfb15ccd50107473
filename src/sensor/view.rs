//! What a sensor would see of an object, with light time.

use nalgebra::{Matrix3, Rotation3, Vector3};

use super::{Aberration, Sensor, air::Air, platform::Platform};
use crate::astro::{EARTH_RADIUS_KM, LIGHT_SPEED_KM_S, State, almanac::Sky, frames::ric_to_gcrf};

/// A sensor at the moment of reception: all that does not depend on the object.
pub struct View {
    station: State,
    station_acceleration_km_s2: Vector3<f64>,
    /// In orbit there is no horizon, and nothing that needs one is asked for.
    gcrf_to_horizon: Matrix3<f64>,
    earth_spin_rad_s: Vector3<f64>,
    pub sun_km: Vector3<f64>,
    /// The Earth's barycentric velocity if angles keep their annual aberration, else zero.
    aberration_km_s: Vector3<f64>,
    refraction: Option<Air>,
    troposphere: Option<Air>,
}

/// The signal's last leg.
pub struct Downlink {
    /// The object when the signal left it.
    pub object: State,
    /// From the station at reception to there.
    pub offset_km: Vector3<f64>,
    pub range_km: f64,
    light_time_s: f64,
}

/// The time that light takes to cross `offset_km` from a source that moves at `velocity_km_s`.
#[inline(always)]
fn light_time_s(offset_km: &Vector3<f64>, velocity_km_s: &Vector3<f64>) -> f64 {
    let range_km = offset_km.norm();
    // One Newton step from range / c; the error, (v/c)², moves the source by under a micrometre.
    range_km * range_km / (LIGHT_SPEED_KM_S * range_km + offset_km.dot(velocity_km_s))
}

impl View {
    /// `in_orbit` is the state of a platform that is. `None` if the platform is unknown.
    pub fn new(sensor: &Sensor, in_orbit: Option<State>, sky: &Sky) -> Option<Self> {
        let (station, station_acceleration_km_s2, gcrf_to_horizon) = match &sensor.platform {
            Platform::Ground(site) => {
                let station = site.state(sky);
                (
                    station,
                    sky.earth_spin_rad_s.cross(&station.velocity_km_s),
                    site.gcrf_to_horizon(sky),
                )
            }
            _ => (in_orbit?, in_orbit?.two_body_acceleration_km_s2(), Matrix3::zeros()),
        };
        Some(Self {
            station,
            station_acceleration_km_s2,
            gcrf_to_horizon,
            earth_spin_rad_s: sky.earth_spin_rad_s,
            sun_km: sky.sun_km,
            aberration_km_s: match sensor.aberration {
                Aberration::Corrected => Vector3::zeros(),
                Aberration::Uncorrected => sky.earth_velocity_km_s,
            },
            refraction: sensor.refraction,
            troposphere: sensor.troposphere,
        })
    }

    /// The view a few seconds away.
    pub fn later(&self, delay_s: f64) -> Self {
        Self {
            station: self.station.earlier(&self.station_acceleration_km_s2, -delay_s),
            gcrf_to_horizon: self.gcrf_to_horizon
                * Rotation3::new(self.earth_spin_rad_s * -delay_s),
            ..*self
        }
    }

    pub fn station(&self) -> State {
        self.station
    }

    /// Of a platform in orbit: where a point is in its Hill frame.
    pub fn in_hill_km(&self, position_km: &Vector3<f64>) -> Vector3<f64> {
        ric_to_gcrf(&self.station).tr_mul(&(position_km - self.station.position_km))
    }

    pub fn horizon_to_gcrf(&self, direction: &Vector3<f64>) -> Vector3<f64> {
        self.gcrf_to_horizon.tr_mul(direction)
    }

    /// Whether the Earth, or its dense air, is between a platform in orbit and a point.
    pub fn is_blocked(&self, position_km: &Vector3<f64>) -> bool {
        const DENSE_AIR_KM: f64 = 100.0;
        let (from_km, path_km) = (self.station.position_km, position_km - self.station.position_km);
        let lowest = (-from_km.dot(&path_km) / path_km.norm_squared()).clamp(0.0, 1.0);
        (from_km + path_km * lowest).norm() < EARTH_RADIUS_KM + DENSE_AIR_KM
    }

    /// `state` is the object at the moment of reception.
    #[inline(always)]
    pub fn downlink(&self, state: &State) -> Downlink {
        let delay_s =
            light_time_s(&(state.position_km - self.station.position_km), &state.velocity_km_s);
        let object = state.later(-delay_s);
        let offset_km = object.position_km - self.station.position_km;
        Downlink { object, offset_km, range_km: offset_km.norm(), light_time_s: delay_s }
    }

    /// The direction whose angles are right ascension and declination.
    #[inline(always)]
    pub fn celestial(&self, link: &Downlink) -> Vector3<f64> {
        link.offset_km - self.aberration_km_s * link.light_time_s
    }

    /// The direction whose angles are azimuth and elevation.
    #[inline(always)]
    pub fn horizontal(&self, link: &Downlink) -> Vector3<f64> {
        let direction = self.gcrf_to_horizon * link.offset_km;
        let Some(air) = self.refraction else { return direction };
        let level = direction.xy().norm();
        let elevation_deg = direction.z.atan2(level).to_degrees();
        let raised_rad = (elevation_deg + air.refraction_deg(elevation_deg)).to_radians();
        Vector3::new(direction.x, direction.y, level * raised_rad.tan().abs().copysign(raised_rad))
    }

    /// The true elevation of a point.
    pub fn elevation_deg(&self, position_km: &Vector3<f64>) -> f64 {
        let direction = self.gcrf_to_horizon * (position_km - self.station.position_km);
        direction.z.atan2(direction.xy().norm()).to_degrees()
    }

    /// Half the round trip (km), and its rate of change with the time of reception (km/s).
    #[inline(always)]
    pub fn two_way(&self, link: &Downlink) -> (f64, f64) {
        let acceleration = &self.station_acceleration_km_s2;
        let at_bounce = self.station.earlier(acceleration, link.range_km / LIGHT_SPEED_KM_S);
        let delay_s = light_time_s(
            &(at_bounce.position_km - link.object.position_km),
            &at_bounce.velocity_km_s,
        );
        let sender = at_bounce.earlier(acceleration, delay_s);
        let uplink_km = link.object.position_km - sender.position_km;
        let (down, up) = (link.offset_km / link.range_km, uplink_km.normalize());
        let velocity = link.object.velocity_km_s;
        let down_rate = down.dot(&(velocity - self.station.velocity_km_s))
            / (1.0 + down.dot(&velocity) / LIGHT_SPEED_KM_S);
        let up_rate = up.dot(&(velocity - sender.velocity_km_s))
            * (1.0 - down_rate / LIGHT_SPEED_KM_S)
            / (1.0 - up.dot(&sender.velocity_km_s) / LIGHT_SPEED_KM_S);
        let (delay_km, delay_km_s) =
            self.troposphere.map_or((0.0, 0.0), |air| self.delay(&air, link));
        (
            0.5 * (link.range_km + uplink_km.norm()) + delay_km,
            0.5 * (down_rate + up_rate) + delay_km_s,
        )
    }

    /// What the air adds to a range, and to its rate.
    fn delay(&self, air: &Air, link: &Downlink) -> (f64, f64) {
        const STEP_S: f64 = 0.01;
        let over_ground_km_s =
            link.object.velocity_km_s - self.earth_spin_rad_s.cross(&link.object.position_km);
        let [before_km, after_km] = [-STEP_S, STEP_S].map(|time_s| {
            let offset_km = link.offset_km + over_ground_km_s * time_s;
            air.delay_km((self.gcrf_to_horizon * offset_km).z / offset_km.norm())
        });
        (0.5 * (before_km + after_km), (after_km - before_km) / (2.0 * STEP_S))
    }
}
