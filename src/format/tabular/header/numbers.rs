//! The headers of measurements, of states and of their sigmas.

use super::{
    keys::{key, take},
    role::{Meaning, Role},
    times::without_picture,
};
use crate::astro::frames::Frame;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Dimension {
    Angle,
    Length,
    Speed,
    Magnitude,
}

/// The numbers of observations and states: their names, the first of which is ours, and their
/// dimension.
#[rustfmt::skip]
pub const NUMBERS: [(&[&str], Dimension); 17] = [
    (&["ra", "rightascension"], Dimension::Angle),
    (&["dec", "declination", "decl", "de"], Dimension::Angle),
    (&["az", "azimuth", "azi"], Dimension::Angle),
    (&["el", "elevation", "elev", "alt", "altitude"], Dimension::Angle),
    (&["range", "slantrange", "rng"], Dimension::Length),
    (&["rangerate", "rangedot", "rdot"], Dimension::Speed),
    (&["mag", "magnitude", "apparentmag", "apparentmagnitude", "vmag"], Dimension::Magnitude),
    (&["stereoaz1"], Dimension::Angle),
    (&["stereoaz2"], Dimension::Angle),
    (&["stereoel1"], Dimension::Angle),
    (&["stereoel2"], Dimension::Angle),
    (&["x", "posx", "positionx", "rx"], Dimension::Length),
    (&["y", "posy", "positiony", "ry"], Dimension::Length),
    (&["z", "posz", "positionz", "rz"], Dimension::Length),
    (&["vx", "xdot", "velx", "velocityx"], Dimension::Speed),
    (&["vy", "ydot", "vely", "velocityy"], Dimension::Speed),
    (&["vz", "zdot", "velz", "velocityz"], Dimension::Speed),
];
pub const RA: usize = 0;
pub const STEREO: usize = 7;
pub const X: usize = 11;
pub const VX: usize = 14;
pub const HOUR_DEG: f64 = 15.0;

/// The size of a unit in ours, where angles are in degrees.
fn unit(dimension: Dimension, name: &str) -> Option<f64> {
    Some(match (dimension, name) {
        (Dimension::Angle, "deg" | "degs" | "degree" | "degrees" | "decimaldegrees" | "dms") => 1.0,
        (Dimension::Angle, "h" | "hr" | "hrs" | "hour" | "hours" | "hms") => HOUR_DEG,
        (Dimension::Angle, _) if name.starts_with("hhmm") && without_picture(name).is_empty() => {
            HOUR_DEG
        }
        (Dimension::Angle, _)
            if name
                .strip_prefix("ddmm")
                .is_some_and(|rest| rest.trim_start_matches('s').is_empty()) =>
        {
            1.0
        }
        (Dimension::Angle, "rad" | "radian" | "radians") => 1f64.to_degrees(),
        (Dimension::Angle, "arcmin") => 1.0 / 60.0,
        (Dimension::Angle, "arcsec" | "asec" | "arcseconds") => 1.0 / 3600.0,
        (Dimension::Angle, "mas") => 1.0 / 3.6e6,
        (Dimension::Length, "km" | "kilometers" | "kilometres") => 1.0,
        (Dimension::Speed, "kms" | "kmps" | "kmsec" | "kmpers" | "kms1") => 1.0,
        (Dimension::Length, "m" | "meters" | "metres") => 1e-3,
        (Dimension::Speed, "ms" | "mps" | "msec" | "mpers" | "ms1") => 1e-3,
        (Dimension::Magnitude, "" | "mag") => 1.0,
        _ => return None,
    })
}

/// Whether a cell under a header may be its unit.
pub fn is_unit(cell: &str) -> bool {
    let name = key(cell);
    !name.is_empty() && NUMBERS.iter().any(|number| unit(number.1, &name).is_some())
}

/// What follows a name in a key, with the name's index in `NUMBERS` and its rank.
fn after_names(key: &str) -> impl Iterator<Item = (usize, usize, &str)> {
    let names = NUMBERS.iter().enumerate().flat_map(|(index, number)| {
        (0..).zip(number.0).map(move |(rank, name)| (index, rank, name))
    });
    names.filter_map(move |(index, rank, name)| Some((index, rank, key.strip_prefix(name)?)))
}

fn after_sigmas(key: &str) -> impl Iterator<Item = &str> {
    let words =
        ["sigma", "uncertainty", "error", "stddev", "sig", "unc", "err", "std", "rms", "sd"];
    words.into_iter().filter_map(move |word| key.strip_prefix(word))
}

pub fn meaning(key: &str) -> Option<Meaning> {
    let mut key = key.to_owned();
    take(
        &mut key,
        &["observed", "measured", "topocentric", "astrometric", "cosdec", "cosel"]
            .map(|word| (word, ())),
    );
    #[rustfmt::skip]
    let frame = take(&mut key, &[
        ("j20000", Frame::Eme2000), ("j2000", Frame::Eme2000), ("eme2000", Frame::Eme2000),
        ("icrs", Frame::Gcrf), ("icrf", Frame::Gcrf), ("gcrf", Frame::Gcrf),
        ("teme", Frame::Teme), ("itrf", Frame::Itrf), ("ecef", Frame::Itrf),
    ]);
    let values = after_names(&key).map(|name| (false, name));
    let sigmas = after_sigmas(&key).chain(key.strip_prefix('e')).flat_map(after_names).chain(
        after_names(&key).flat_map(|(index, rank, rest)| {
            after_sigmas(rest).map(move |rest| (index, rank, rest))
        }),
    );
    let mut readings = values.chain(sigmas.filter(|name| name.0 < VX).map(|name| (true, name)));
    readings.find_map(|(is_sigma, (index, rank, rest))| {
        let dimension = NUMBERS[index].1;
        let unit = Some(unit(dimension, rest)).filter(|unit| unit.is_some() || rest.is_empty())?;
        // A stated unit comes first, and ours before others.
        let rank =
            1 + 2 * rank + usize::from(unit != Some(1.0)) + 100 * usize::from(unit.is_none());
        let (role, ours) = match (is_sigma, dimension) {
            (false, _) => (Role::Value(index), 1.0),
            (true, Dimension::Angle) => (Role::Sigma(index), 3600.0),
            (true, _) => (Role::Sigma(index), 1.0),
        };
        // For directions, J2000 differs from GCRF by 0.02″, and those who write it mean either.
        let frame = frame
            .map(|frame| if index < X && frame == Frame::Eme2000 { Frame::Gcrf } else { frame });
        Some(Meaning { unit: unit.map(|unit| unit * ours), frame, ..Meaning::new(role, rank) })
    })
}
