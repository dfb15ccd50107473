//! Numbers that are checked as they are read, so that a bad setting is reported on its own line.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    error::{self, Error},
    words::quote,
};

/// Nothing measured is this large, and the squares of smaller numbers stay finite.
pub const LARGEST: f64 = 1e30;

macro_rules! bounded {
    ($name:ident, $wanted:literal, $allowed:expr) => {
        #[doc = concat!("A setting that must be ", $wanted, ".")]
        #[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
        #[serde(try_from = "f64")]
        pub struct $name(pub f64);

        impl TryFrom<f64> for $name {
            type Error = String;

            fn try_from(value: f64) -> Result<Self, String> {
                let allowed: fn(f64) -> bool = $allowed;
                // Nothing measured is this large, and squares of smaller numbers stay finite.
                if value.abs() < LARGEST && allowed(value) {
                    return Ok(Self(value));
                }
                Err(format!("{value:?} is not allowed here; use {}", $wanted))
            }
        }

        impl JsonSchema for $name {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!({ "type": "number", "description": concat!("Must be ", $wanted, ".") })
            }
        }

        impl std::str::FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                text.parse::<f64>().map_err(|_| format!("use {}", $wanted))?.try_into()
            }
        }
    };
}

bounded!(Finite, "a finite number", |_| true);
bounded!(Positive, "a number above 0", |value| value > 0.0);
bounded!(NonNegative, "a number that is 0 or more", |value| value >= 0.0);
bounded!(Fraction, "a number between 0 and 1", |value| value > 0.0 && value < 1.0);
bounded!(Portion, "a number from 0 to 1", |value| (0.0..=1.0).contains(&value));
bounded!(Slope, "a slope from 0.001 to 1", |value| (1e-3..=1.0).contains(&value));
bounded!(Length, "a length in metres, from 1e-6 to 1e4", |value| (1e-6..=1e4).contains(&value));
bounded!(Rate, "a rate of at most 10000 degrees a second", |value| value.abs() <= 1e4);
bounded!(Latitude, "an angle from -90 to 90", |value| value.abs() <= 90.0);
bounded!(Longitude, "an angle from -360 to 360", |value| value.abs() <= 360.0);
bounded!(Inclination, "an angle from 0 to 180", |value| (0.0..=180.0).contains(&value));
bounded!(Eccentricity, "a number from 0 to below 1", |value| (0.0..1.0).contains(&value));
bounded!(SiteHeight, "a height in kilometres, from -1 to 50", |value| (-1.0..=50.0)
    .contains(&value));
bounded!(OrbitSize, "a size in kilometres, from 6500 to 1e6", |value| (6500.0..=1e6)
    .contains(&value));
bounded!(EarthMu, "the Earth's GM, near 398600 km³/s²", |value| (3.98e5..=3.99e5)
    .contains(&value));
bounded!(Power, "a power from 1 to 10", |value| (1.0..=10.0).contains(&value));
bounded!(Margin, "a factor from 1 to 100", |value| (1.0..=100.0).contains(&value));
bounded!(ClockOffset, "an offset of at most an hour", |value| value.abs() <= 3600.0);
bounded!(FieldOfView, "a full width from 0.001 to 170", |value| (1e-3..=170.0).contains(&value));
bounded!(Baseline, "a length in metres, from 0.001 to 1e4, with either sign", |value| (1e-3..=1e4)
    .contains(&value.abs()));
bounded!(PerScan, "a mean number from 0 to 10000", |value| (0.0..=1e4).contains(&value));
bounded!(Tolerance, "a number from 1e-14 to 1e-4", |value| (1e-14..=1e-4).contains(&value));

/// One size for all three axes, or one for each.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "this is not a size; use a number that is 0 or more, or a list of three"
)]
pub enum PerAxis {
    Same(NonNegative),
    Each([NonNegative; 3]),
}

impl PerAxis {
    pub fn values(self) -> [f64; 3] {
        match self {
            Self::Same(value) => [value.0; 3],
            Self::Each(values) => values.map(|value| value.0),
        }
    }
}

/// Reads a data file's field as a finite number of a size that can be squared.
pub fn number(name: &str, text: &str) -> error::Result<f64> {
    text.trim().parse().ok().filter(|value: &f64| value.abs() < LARGEST).ok_or_else(|| {
        let cause = format!("{name} is {}, which is not a usable number", quote(text.trim()));
        Error::input(cause, "correct or remove the line")
    })
}
