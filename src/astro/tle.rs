//! Two-line element sets, through SGP4 with WGS-72 (Vallado and others, 2006).

use super::{State, almanac::Almanac, epoch::Epoch, frames::Frame};
use crate::{
    error::{Error, Result},
    words::gist,
};

/// What SGP4 starts from, as a TLE or an OMM states it.
pub struct MeanElements {
    pub epoch: Epoch,
    pub inclination_deg: f64,
    pub ascending_node_deg: f64,
    pub eccentricity: f64,
    pub perigee_argument_deg: f64,
    pub mean_anomaly_deg: f64,
    pub revolutions_per_day: f64,
    /// B*, per Earth radius.
    pub drag_term: f64,
}

pub struct Tle {
    pub epoch: Epoch,
    constants: sgp4::Constants,
}

impl Tle {
    pub fn new(elements: &MeanElements) -> Result<Self> {
        let invalid = |cause: &dyn std::fmt::Display| {
            let cause = format!("the elements describe no orbit: {}", gist(cause));
            Error::input(cause, "compare them with their source")
        };
        if !(0.0..=180.0).contains(&elements.inclination_deg) {
            return Err(invalid(&"the inclination is outside 0 to 180 degrees"));
        }
        // SGP4 cannot start far outside this, and is no use there.
        if !(0.01..=20.0).contains(&elements.revolutions_per_day) {
            return Err(invalid(&"the mean motion is outside 0.01 to 20 revolutions a day"));
        }
        let orbit = sgp4::Orbit::from_kozai_elements(
            &sgp4::WGS72,
            elements.inclination_deg.to_radians(),
            elements.ascending_node_deg.to_radians(),
            elements.eccentricity,
            elements.perigee_argument_deg.to_radians(),
            elements.mean_anomaly_deg.to_radians(),
            elements.revolutions_per_day * (std::f64::consts::PI / 720.0),
        );
        let clock = chrono::DateTime::from_timestamp_nanos(elements.epoch.to_unix_ns().0);
        let constants = sgp4::Constants::new(
            sgp4::WGS72,
            sgp4::afspc_epoch_to_sidereal_time,
            sgp4::julian_years_since_j2000_afspc_compatibility_mode(&clock.naive_utc()),
            elements.drag_term,
            orbit.map_err(|error| invalid(&error))?,
        );
        Ok(Self { epoch: elements.epoch, constants: constants.map_err(|error| invalid(&error))? })
    }

    /// The state in TEME, `minutes` after the TLE's epoch.
    fn teme(&self, minutes: f64) -> Result<State> {
        const SGP4_EARTH_RADIUS_KM: f64 = 6378.135;
        let lost = |cause: &dyn std::fmt::Display| {
            let cause = format!("SGP4 fails {minutes:.0} minutes from the TLE's epoch: {cause}");
            Error::input(cause, "use a TLE that is nearer in time, or a shorter span")
        };
        // The crate's other mode wraps the node as old AFSPC code did, and misses the verification
        // set by up to a kilometre.
        let found = (self.constants)
            .propagate(sgp4::MinutesSinceEpoch(minutes))
            .map_err(|error| lost(&error))?;
        let state =
            State { position_km: found.position.into(), velocity_km_s: found.velocity.into() };
        if state.position_km.norm() >= SGP4_EARTH_RADIUS_KM {
            Ok(state)
        } else {
            Err(lost(&"the object has decayed"))
        }
    }

    /// Refuses an `epoch` that lies beyond the object's decay. There SGP4's series for drag turns
    /// round, and brings the object back on an orbit that grows without end. It is known to be
    /// in orbit at the time `alive`.
    pub fn check_no_decay_before(&self, alive: Epoch, epoch: Epoch) -> Result<()> {
        // The series holds the object under the ground for far longer than one of these steps.
        const RATIO: f64 = 0.95;
        const LEAST_MINUTES: f64 = 60.0;
        let [alive, minutes] = [alive, epoch].map(|time| time.seconds_since(self.epoch) / 60.0);
        let least = LEAST_MINUTES.max(alive * minutes.signum());
        std::iter::successors(Some(minutes * RATIO), |later| Some(later * RATIO))
            .take_while(|minutes| minutes.abs() > least)
            .try_for_each(|minutes| self.teme(minutes).map(drop))
    }

    /// The state in GCRF.
    pub fn state(&self, epoch: Epoch, almanac: &Almanac) -> Result<State> {
        let teme = self.teme(epoch.seconds_since(self.epoch) / 60.0)?;
        Ok(Frame::Teme.transform(epoch, almanac).apply(teme))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[ignore = "needs ORBITPIPE_DATA"]
    fn real_data_sgp4_matches_its_verification_set() {
        let sets = crate::testing::real_data("reference/SGP4-VER.TLE");
        let lines: Vec<_> = sets.lines().filter(|line| !line.starts_with('#')).collect();
        let expected = crate::testing::real_data("reference/tcppver.out");
        let runs: Vec<_> = expected.split(" xx").skip(1).collect();
        assert_eq!(lines.len(), 2 * runs.len());
        let (mut checked, mut worst_km) = (0, 0.0f64);
        for (set, run) in lines.chunks(2).zip(runs) {
            // Three of the sets have edited fields and stale checksums.
            let tle = crate::format::tle::parse([set[0], set[1]]).map(|(_, tle)| tle);
            if set[0].starts_with("1 33334") {
                // Made to fail at once; the listing repeats the row before it.
                assert!(tle.and_then(|tle| tle.teme(0.0)).is_err());
                continue;
            }
            let tle = tle.unwrap();
            for line in run.lines() {
                let row: Vec<f64> = line.split_whitespace().map_while(|v| v.parse().ok()).collect();
                if row.len() < 7 {
                    continue;
                }
                let (found, wanted) = (tle.teme(row[0]).unwrap(), State::from_slice(&row[1..]));
                let miss_km = (found.position_km - wanted.position_km).norm();
                assert!(miss_km < 1e-4, "{} at {} min: {miss_km} km", &set[0][..7], row[0]);
                assert!((found.velocity_km_s - wanted.velocity_km_s).norm() < 1e-7);
                (checked, worst_km) = (checked + 1, worst_km.max(miss_km));
            }
        }
        println!("{checked} states, at worst {worst_km:e} km off");
        assert!(checked > 600);
    }
}
