//! The units of the axes, and their labels.

use super::axis::{Axis, Scale};
use crate::{astro::epoch::Epoch, report::numbers::unit_of_time};

/// A column's or a metric's name in words, with its unit, as "range rate (km/s)".
pub fn label_of(name: &str) -> String {
    const UNITS: [(&str, &str); 11] = [
        ("_km2_s2", "km²/s²"),
        ("_km2_s", "km²/s"),
        ("_km_s", "km/s"),
        ("_deg_s", "deg/s"),
        ("_m2_kg", "m²/kg"),
        ("_m_s2", "m/s²"),
        ("_km", "km"),
        ("_deg", "deg"),
        ("_arcsec", "arcsec"),
        ("_m", "m"),
        ("_s", "s"),
    ];
    let split = UNITS.iter().find_map(|(ending, unit)| Some((name.strip_suffix(ending)?, *unit)));
    let (words, unit) = split.unwrap_or((name, ""));
    let (words, unit) = match words {
        "ra" => ("right ascension", unit),
        "dec" => ("declination", unit),
        "az" => ("azimuth", unit),
        "el" => ("elevation", unit),
        "ra_cos_dec" => ("right ascension, on the sky", unit),
        "az_cos_el" => ("azimuth, on the sky", unit),
        "stereo_az1" => ("azimuth of camera 1", unit),
        "stereo_az2" => ("azimuth of camera 2", unit),
        "stereo_el1" => ("elevation of camera 1", unit),
        "stereo_el2" => ("elevation of camera 2", unit),
        "cardinality_error" | "false_tracks" => (words, "tracks"),
        "missed_objects" | "identity_switches" => (words, "objects"),
        "mag" => ("magnitude", "mag"),
        "ospa" => ("OSPA", unit),
        "gospa" => ("GOSPA", unit),
        "nees" | "attitude_nees" => ("NEES", "no unit"),
        "nis" => ("NIS", "no unit"),
        "attitude_mahalanobis" => ("attitude error over its sigma", "σ"),
        "effective_size" => ("effective size", "particles"),
        "components" => ("size of the mixture", "components"),
        _ => (words, unit),
    };
    words.replace('_', " ") + &if unit.is_empty() { String::new() } else { format!(" ({unit})") }
}

/// For lengths of about this size: a unit, and how many of it make a kilometre.
pub fn unit_of_length(size_km: f64) -> (&'static str, f64) {
    if size_km < 1.0 { ("m", 1e3) } else { ("km", 1.0) }
}

/// Time since a table's first epoch, in a unit that suits its span.
#[derive(Clone, Copy)]
pub struct Clock {
    start: Epoch,
    unit: (f64, &'static str),
}

impl Clock {
    pub fn spanning(epochs: impl Iterator<Item = Epoch> + Clone) -> Option<Self> {
        let (start, end) = (epochs.clone().min()?, epochs.max()?);
        Some(Self { start, unit: unit_of_time(end.seconds_since(start)) })
    }

    pub fn read(self, epoch: Epoch) -> f64 {
        epoch.seconds_since(self.start) / self.unit.0
    }

    pub fn axis(self) -> Axis {
        Axis {
            scale: Scale::Time,
            ..Axis::linear(format!("time since {} ({})", self.start, self.unit.1))
        }
    }
}
