//! What a sensor on the ground would see of an object, with light time.

use nalgebra::{Matrix3, Vector3};

use super::{Aberration, Sensor};
use crate::astro::{LIGHT_SPEED_KM_S, State, almanac::Sky, site::Site};

/// A sensor at the moment of reception: all that does not depend on the object.
pub struct View {
    station: State,
    station_acceleration_km_s2: Vector3<f64>,
    gcrf_to_horizon: Matrix3<f64>,
    /// The Earth's barycentric velocity if angles keep their annual aberration, else zero.
    aberration_km_s: Vector3<f64>,
    /// The air's density at the site over that at sea level, if elevations are refracted.
    air_density: Option<f64>,
}

/// The signal's last leg.
pub struct Downlink {
    /// The object when the signal left it.
    object: State,
    /// From the station at reception to there.
    offset_km: Vector3<f64>,
    range_km: f64,
}

/// A state shortly before, under constant acceleration.
fn earlier(state: &State, acceleration_km_s2: &Vector3<f64>, delay_s: f64) -> State {
    let change_km_s = acceleration_km_s2 * delay_s;
    State {
        position_km: state.position_km - (state.velocity_km_s - 0.5 * change_km_s) * delay_s,
        velocity_km_s: state.velocity_km_s - change_km_s,
    }
}

/// The time that light takes to cross `offset_km` from a source that moves at `velocity_km_s`.
fn light_time_s(offset_km: &Vector3<f64>, velocity_km_s: &Vector3<f64>) -> f64 {
    let range_km = offset_km.norm();
    // One Newton step from range / c; the error, (v/c)², moves the source by under a micrometre.
    range_km * range_km / (LIGHT_SPEED_KM_S * range_km + offset_km.dot(velocity_km_s))
}

impl View {
    pub fn new(sensor: &Sensor, site: &Site, sky: &Sky) -> Self {
        const AIR_SCALE_HEIGHT_KM: f64 = 10.0;
        let station = site.state(sky);
        Self {
            station,
            station_acceleration_km_s2: sky.earth_spin_rad_s.cross(&station.velocity_km_s),
            gcrf_to_horizon: site.gcrf_to_horizon(sky),
            aberration_km_s: match sensor.aberration {
                Aberration::Corrected => Vector3::zeros(),
                Aberration::Uncorrected => sky.earth_velocity_km_s,
            },
            air_density: sensor.refraction.then(|| (-site.height_km / AIR_SCALE_HEIGHT_KM).exp()),
        }
    }

    /// `state` is the object at the moment of reception.
    pub fn downlink(&self, state: &State) -> Downlink {
        let delay_s =
            light_time_s(&(state.position_km - self.station.position_km), &state.velocity_km_s);
        let object = earlier(state, &state.two_body_acceleration_km_s2(), delay_s);
        let offset_km = object.position_km - self.station.position_km;
        Downlink { object, offset_km, range_km: offset_km.norm() }
    }

    /// The direction whose angles are right ascension and declination.
    pub fn celestial(&self, link: &Downlink) -> Vector3<f64> {
        link.offset_km - self.aberration_km_s * (link.range_km / LIGHT_SPEED_KM_S)
    }

    /// The direction whose angles are azimuth and elevation.
    pub fn horizontal(&self, link: &Downlink) -> Vector3<f64> {
        let direction = self.gcrf_to_horizon * link.offset_km;
        let Some(density) = self.air_density else { return direction };
        let level = direction.xy().norm();
        let elevation_deg = direction.z.atan2(level).to_degrees();
        let raised_rad = (elevation_deg + density * refraction_deg(elevation_deg)).to_radians();
        Vector3::new(direction.x, direction.y, level * raised_rad.tan().abs().copysign(raised_rad))
    }

    /// The true elevation of a point.
    pub fn elevation_deg(&self, position_km: &Vector3<f64>) -> f64 {
        let direction = self.gcrf_to_horizon * (position_km - self.station.position_km);
        direction.z.atan2(direction.xy().norm()).to_degrees()
    }

    /// Half the round trip (km), and its rate of change with the time of reception (km/s).
    pub fn two_way(&self, link: &Downlink) -> (f64, f64) {
        let acceleration = &self.station_acceleration_km_s2;
        let at_bounce = earlier(&self.station, acceleration, link.range_km / LIGHT_SPEED_KM_S);
        let delay_s = light_time_s(
            &(at_bounce.position_km - link.object.position_km),
            &at_bounce.velocity_km_s,
        );
        let sender = earlier(&at_bounce, acceleration, delay_s);
        let uplink_km = link.object.position_km - sender.position_km;
        let (down, up) = (link.offset_km / link.range_km, uplink_km.normalize());
        let velocity = link.object.velocity_km_s;
        let down_rate = down.dot(&(velocity - self.station.velocity_km_s))
            / (1.0 + down.dot(&velocity) / LIGHT_SPEED_KM_S);
        let up_rate = up.dot(&(velocity - sender.velocity_km_s))
            * (1.0 - down_rate / LIGHT_SPEED_KM_S)
            / (1.0 - up.dot(&sender.velocity_km_s) / LIGHT_SPEED_KM_S);
        (0.5 * (link.range_km + uplink_km.norm()), 0.5 * (down_rate + up_rate))
    }
}

/// How far standard air raises visible light from a true elevation (Sæmundsson, 1986).
fn refraction_deg(elevation_deg: f64) -> f64 {
    let elevation_deg = elevation_deg.max(-1.0);
    (1.02 / 60.0 / (elevation_deg + 10.3 / (elevation_deg + 5.11)).to_radians().tan()).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refraction_matches_the_worked_example() {
        // Meeus (1998), example 16.a: a true elevation of 33.246′ is raised by 24.618′.
        assert!((60.0 * refraction_deg(33.246 / 60.0) - 24.618).abs() < 0.005);
        assert_eq!(refraction_deg(90.0), 0.0);
    }
}
