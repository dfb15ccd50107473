//! Two-line element sets, through SGP4 with WGS-72 (Vallado and others, 2006).

use super::{
    State,
    epoch::{Epoch, TimeScale},
    frames::teme_to_gcrf,
};
use crate::error::{Error, Result, gist};

pub struct Tle {
    pub epoch: Epoch,
    constants: sgp4::Constants,
}

impl Tle {
    pub fn parse(line1: &str, line2: &str) -> Result<Self> {
        let invalid = |cause: &dyn std::fmt::Display| {
            Error::input(
                format!("the TLE is not valid: {}", gist(cause)),
                "copy both 69-character lines exactly",
            )
        };
        let (line1, line2) = (line1.trim(), line2.trim());
        if !line1.is_ascii() || !line2.is_ascii() {
            return Err(invalid(&"it has a character that is not ASCII"));
        }
        // Old sets leave the ephemeris type blank, which means 0 and has the same checksum.
        let mut line1 = line1.to_owned();
        if line1.get(62..63) == Some(" ") {
            line1.replace_range(62..63, "0");
        }
        let elements = sgp4::Elements::from_tle(None, line1.as_bytes(), line2.as_bytes())
            .map_err(|error| invalid(&error))?;
        let constants = sgp4::Constants::from_elements_afspc_compatibility_mode(&elements)
            .map_err(|error| invalid(&error))?;
        let unix_ns = elements.datetime.and_utc().timestamp_nanos_opt().unwrap_or(i64::MAX);
        // A TLE's epoch is a multiple of 864 µs; what is left below a microsecond is rounding.
        let unix_ns = unix_ns.saturating_add(500).div_euclid(1000) * 1000;
        Ok(Self { epoch: Epoch::from_clock(unix_ns, TimeScale::Utc)?, constants })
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

    /// The state in GCRF.
    pub fn state(&self, epoch: Epoch) -> Result<State> {
        let teme = self.teme(epoch.seconds_since(self.epoch) / 60.0)?;
        Ok(teme.rotated(&teme_to_gcrf(epoch)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The verification set has three sets with edited fields and stale checksums.
    fn with_checksum(line: &str) -> String {
        let value = |c: char| c.to_digit(10).unwrap_or(u32::from(c == '-'));
        format!("{}{}", &line[..68], line[..68].chars().map(value).sum::<u32>() % 10)
    }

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
            let tle = Tle::parse(&with_checksum(set[0]), &with_checksum(set[1]));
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
