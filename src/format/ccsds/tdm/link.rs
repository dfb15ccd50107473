//! The path of the signal in a segment of a TDM.

use crate::{
    error::{Error, Result},
    format::{ccsds::fields::Fields, intake::Intake, options::TwoWay},
};

/// Who measured whom.
pub struct Link {
    pub sensor: String,
    pub object: String,
    /// The participants' numbers, in the signal's order.
    path: Vec<u8>,
    /// In electronics along the whole path, and in the last receiver.
    pub delay_s: f64,
    pub receive_delay_s: f64,
}

impl Link {
    /// The receiver is the last participant on the path, and it sees the one before.
    pub fn of(fields: &Fields) -> Result<Self> {
        let numbers = fields
            .text("PATH")
            .unwrap_or("1,2,1")
            .split(',')
            .map(|number| number.trim().parse().ok());
        let path = numbers.collect::<Option<Vec<u8>>>().unwrap_or_default();
        let &[.., object, sensor] = &path[..] else { return Err(Self::no_path(fields)) };
        if object == sensor {
            return Err(Self::no_path(fields));
        }
        let name = |number| {
            let keyword = format!("PARTICIPANT_{number}");
            fields
                .text(&keyword)
                .map(str::to_owned)
                .ok_or_else(|| fields.error(&keyword, "", "name every participant on the PATH"))
        };
        let delay_s = |side, number| {
            Ok(fields.number(&format!("{side}_DELAY_{number}"), "s")?.unwrap_or(0.0))
        };
        let leg_s = |leg: &[u8]| Ok(delay_s("TRANSMIT", leg[0])? + delay_s("RECEIVE", leg[1])?);
        let (delay_s, receive_delay_s) =
            (path.windows(2).map(leg_s).sum::<Result<_>>()?, delay_s("RECEIVE", sensor)?);
        Ok(Self { sensor: name(sensor)?, object: name(object)?, path, delay_s, receive_delay_s })
    }

    fn no_path(fields: &Fields) -> Error {
        fields.error(
            "PATH",
            "is not a signal path",
            "list participants' numbers, such as 2,1 or 1,2,1",
        )
    }

    pub fn legs(&self) -> f64 {
        (self.path.len() - 1) as f64
    }

    /// The factor that makes a value one of half the round trip, if there is one.
    pub fn share(&self, keyword: &str, usual: TwoWay, intake: &mut Intake) -> Option<f64> {
        let (remark, share) = match (&self.path[..], intake.options.two_way) {
            ([_, _], _) => (
                format!(
                    "one-way {keyword} is taken as half a round trip, which \
                        can differ by 1e-6 of the range"
                ),
                Some(1.0),
            ),
            ([sender, _, receiver], stated) if sender == receiver => {
                let (taken, share) = if stated.unwrap_or(usual) == TwoWay::Half {
                    ("half", 1.0)
                } else {
                    ("the whole of", 0.5)
                };
                if stated.is_some() {
                    return Some(share);
                }
                (
                    format!(
                        "two-way {keyword} is taken as {taken} the round trip; --two-way settles it"
                    ),
                    Some(share),
                )
            }
            _ => (format!("skipped {keyword} through a relay or between two stations"), None),
        };
        intake.remark(&remark);
        share
    }
}
