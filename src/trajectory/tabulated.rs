//! An object's state between the rows of a table.

use std::{borrow::Cow, ops::RangeInclusive};

use nalgebra::{DMatrix, Vector3};

use crate::{
    astro::{State, epoch::Epoch},
    belief::{Belief, nearest, place},
    body::{
        Parameters,
        attitude::{Attitude, ROWS},
    },
    dynamics::Dynamics,
    error::{Error, Result},
};

/// One column of position, velocity and uncertain parameters, with the layout of its rows.
pub type Point<'a> = (DMatrix<f64>, Cow<'a, Parameters>);

pub struct Tabulated<'a> {
    /// One object's beliefs in time order; their means are used.
    pub rows: &'a [Belief],
    /// Without a model, states between the rows are interpolated.
    pub dynamics: Option<&'a Dynamics>,
}

impl<'a> Tabulated<'a> {
    pub fn span(&self) -> RangeInclusive<Epoch> {
        self.rows[0].epoch..=self.rows[self.rows.len() - 1].epoch
    }

    /// `None` outside the span of the rows. Without a model, the attitude goes on from the nearest
    /// row at that row's rates.
    pub fn point_at(&self, epoch: Epoch) -> Result<Option<Point<'a>>> {
        if !self.span().contains(&epoch) {
            return Ok(None);
        }
        let row = &self.rows[nearest(self.rows, epoch)];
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
        Ok(Some((point, Cow::Borrowed(&row.parameters))))
    }

    /// Hermite interpolation of degree seven, through two rows on each side where there are two.
    fn interpolate(&self, epoch: Epoch) -> Result<State> {
        // The error is then about a metre in low orbit, and falls as the eighth power of the spacing.
        const WIDEST_SPACING_RAD: f64 = 0.5;
        let after = self.rows.partition_point(|row| row.epoch < epoch);
        let widest_rad = WIDEST_SPACING_RAD * if self.rows.len() < 4 { 0.1 } else { 1.0 };
        let is_close = |pair: &[Belief]| {
            let gap_s = pair[1].epoch.seconds_since(pair[0].epoch);
            gap_s <= widest_rad * pair[0].mean_state().radian_time_s()
        };
        // Beside a gap, the rows come from its other side.
        let mut windows = [2, 1, 3].into_iter().map(|before| {
            let first = after.saturating_sub(before).min(self.rows.len().saturating_sub(4));
            &self.rows[first..self.rows.len().min(first + 4)]
        });
        let rows = windows.find(|rows| rows.windows(2).all(is_close)).ok_or_else(|| {
            Error::input(
                "the rows are too far apart to interpolate, and the table records no force model",
                "give -c with a [forces] section, or make the table with a shorter step",
            )
            .at(place(&self.rows[0].object, epoch))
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
