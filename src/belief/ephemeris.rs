//! An object's state between the rows of a table.

use nalgebra::{DMatrix, Vector3};

use super::{Belief, nearest};
use crate::{
    astro::{State, epoch::Epoch},
    body::{
        Parameters,
        attitude::{Attitude, ROWS},
    },
    dynamics::Dynamics,
    error::{Error, Result},
};

pub struct Ephemeris<'a> {
    /// One object's beliefs in time order; their means are used.
    pub track: &'a [Belief],
    /// Without a model, states between the rows are interpolated.
    pub dynamics: Option<&'a Dynamics>,
}

impl Ephemeris<'_> {
    pub fn span(&self) -> std::ops::RangeInclusive<Epoch> {
        self.track[0].epoch..=self.track[self.track.len() - 1].epoch
    }

    /// The whole point and its layout, or `None` outside the span of the rows. Without a model, the
    /// attitude goes on from the nearest row at that row's rates.
    pub fn point_at(&self, epoch: Epoch) -> Result<Option<(DMatrix<f64>, &Parameters)>> {
        if !self.span().contains(&epoch) {
            return Ok(None);
        }
        let row = &self.track[nearest(self.track, epoch)];
        let mut point = DMatrix::from_columns(&[row.mean()]);
        match self.dynamics {
            _ if row.epoch == epoch => {}
            Some(dynamics) => {
                if !row.propagator(dynamics).advance(&mut point, row.epoch, epoch)?.is_empty() {
                    return Ok(None);
                }
            }
            None => {
                let values = point.as_mut_slice();
                values[..6].copy_from_slice(&self.interpolate(epoch)?.to_array());
                if let Some(own) =
                    row.parameters.attitude_row().map(|first| &mut values[first..first + ROWS])
                {
                    let turned = Attitude::from_slice(own).after(epoch.seconds_since(row.epoch));
                    own.copy_from_slice(&turned.to_array());
                }
            }
        }
        Ok(Some((point, &row.parameters)))
    }

    /// Hermite interpolation of degree seven, through two rows on each side where there are two.
    fn interpolate(&self, epoch: Epoch) -> Result<State> {
        // The error is then about a metre in low orbit, and falls as the eighth power of the spacing.
        const WIDEST_SPACING_RAD: f64 = 0.5;
        let after = self.track.partition_point(|row| row.epoch < epoch);
        let widest_rad = WIDEST_SPACING_RAD * if self.track.len() < 4 { 0.1 } else { 1.0 };
        let is_close = |pair: &[Belief]| {
            let gap_s = pair[1].epoch.seconds_since(pair[0].epoch);
            gap_s <= widest_rad * pair[0].mean_state().radian_time_s()
        };
        // Beside a gap, the rows come from its other side.
        let mut windows = [2, 1, 3].into_iter().map(|before| {
            let first = after.saturating_sub(before).min(self.track.len().saturating_sub(4));
            &self.track[first..self.track.len().min(first + 4)]
        });
        let rows = windows.find(|rows| rows.windows(2).all(is_close)).ok_or_else(|| {
            Error::input(
                "the rows are too far apart to interpolate, and the table records no force model",
                "give -c with a [forces] section, or make the table with a shorter step",
            )
            .at(super::place(&self.track[0].object, epoch))
        })?;
        let nodes: Vec<_> =
            rows.iter().map(|row| (row.epoch.seconds_since(epoch), row.mean_state())).collect();
        // Newton's divided differences, with each node twice.
        let time_s = |index: usize| nodes[index / 2].0;
        let mut terms: Vec<_> = nodes.iter().flat_map(|node| [node.1.position_km; 2]).collect();
        for order in 1..terms.len() {
            for index in (order..terms.len()).rev() {
                terms[index] = match order == 1 && index % 2 == 1 {
                    true => nodes[index / 2].1.velocity_km_s,
                    false => {
                        (terms[index] - terms[index - 1]) / (time_s(index) - time_s(index - order))
                    }
                };
            }
        }
        let (mut position_km, mut velocity_km_s) = (Vector3::zeros(), Vector3::zeros());
        for (index, term) in terms.iter().enumerate().rev() {
            velocity_km_s = position_km - velocity_km_s * time_s(index);
            position_km = term - position_km * time_s(index);
        }
        Ok(State { position_km, velocity_km_s })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{astro::elements::from_equinoctial, dynamics::model::Model};

    #[test]
    fn states_between_rows_follow_kepler() {
        let start: Epoch = "2024-01-01".parse().unwrap();
        let exact =
            |time_s: f64| from_equinoctial([1e-3 * time_s, 1e-3, 0.01, 0.0, 0.3, 0.1]).unwrap();
        let rows = |step_s: f64| -> Vec<_> {
            let row = |time_s| {
                Belief::point("sat", start.add_s(time_s), exact(time_s), Parameters::default())
            };
            (0..6).map(|index| row(f64::from(index) * step_s)).collect()
        };
        let (close, sparse, two_body) =
            (rows(120.0), rows(1000.0), Dynamics::new(Model::default()));
        let gapped = [&close[..], &sparse[4..]].concat();
        for (track, dynamics) in [(&close, None), (&gapped, None), (&sparse, Some(&two_body))] {
            let ephemeris = Ephemeris { track, dynamics };
            for time_s in [0.0, 17.0, 300.0, 599.0] {
                let found = ephemeris.point_at(start.add_s(time_s)).unwrap().unwrap();
                let found = State::from_slice(found.0.as_slice());
                assert!((found.position_km - exact(time_s).position_km).norm() < 1e-6);
                assert!((found.velocity_km_s - exact(time_s).velocity_km_s).norm() < 1e-8);
            }
            assert_eq!(ephemeris.point_at(start.add_s(-1.0)).unwrap(), None);
        }
        for (track, time_s) in [(&sparse, 17.0), (&gapped, 601.0)] {
            assert!(Ephemeris { track, dynamics: None }.point_at(start.add_s(time_s)).is_err());
        }
    }
}
