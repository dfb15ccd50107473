//! A transform as plain lists of numbers, and the checks that they pass on the way back.

use bincode::{Decode, Encode};
use nalgebra::{DMatrix, DVector};

use super::{
    bend::Bend,
    coordinates::{Coordinates, MUS_KM3_S2},
    linear::Linear,
    nfa::Network,
    rotation::{Rotation, planes},
    transform::{Transform, Warp},
};
use crate::{belief::chart::Chart, body::Parameter};

/// Stored as positions in this list and in [`Parameter::all`], so they only ever grow at the end.
const CHARTS: [Chart; 3] = [Chart::Cartesian, Chart::Equinoctial, Chart::Retrograde];

fn code<T: PartialEq>(list: &[T], item: &T) -> u8 {
    list.iter().take_while(|&listed| listed != item).count() as u8
}

pub fn parameter_codes(uncertain: &[Parameter]) -> Vec<u8> {
    uncertain.iter().map(|parameter| code(&Vec::from_iter(Parameter::all()), parameter)).collect()
}

pub fn parameters(codes: &[u8]) -> Option<Vec<Parameter>> {
    codes.is_sorted_by(|a, b| a < b).then_some(())?;
    codes.iter().map(|&code| Parameter::all().nth(usize::from(code))).collect()
}

#[derive(Encode, Decode)]
pub struct StoredTransform {
    chart: u8,
    is_mean: bool,
    rewind_s: f64,
    gravity: u8,
    linear: StoredLinear,
    warp: Option<(StoredLinear, StoredWarp)>,
}

#[derive(Encode, Decode)]
struct StoredLinear {
    sources: u8,
    mean: Vec<f64>,
    /// By column, from the diagonal down.
    root: Vec<f32>,
    /// Bincode's own integers would take three bytes each.
    angles: Vec<[u8; 2]>,
}

#[derive(Encode, Decode)]
enum StoredWarp {
    Bend(Bend),
    /// A, a, B, b and the noise, each by column.
    Network([Vec<f32>; 5]),
}

fn lower_entries(rows: usize, columns: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..columns).flat_map(move |column| (column..rows).map(move |row| (row, column)))
}

impl StoredLinear {
    fn of(map: &Linear) -> Self {
        let (rows, sources) = map.root.shape();
        Self {
            sources: sources as u8,
            mean: map.mean.as_slice().to_vec(),
            root: lower_entries(rows, sources).map(|entry| map.root[entry] as f32).collect(),
            angles: map.rotation.0.iter().map(|angle| angle.to_le_bytes()).collect(),
        }
    }

    /// It must give points with this many `rows`.
    fn checked(self, rows: usize) -> Option<Linear> {
        let sources = usize::from(self.sources);
        let consistent = self.mean.len() == rows
            && (1..=rows).contains(&sources)
            && self.root.len() == lower_entries(rows, sources).count()
            && [0, planes(sources).count()].contains(&self.angles.len());
        consistent.then_some(())?;
        let mut root = DMatrix::zeros(rows, sources);
        lower_entries(rows, sources)
            .zip(self.root)
            .for_each(|(entry, value)| root[entry] = value.into());
        let rotation = Rotation(self.angles.into_iter().map(i16::from_le_bytes).collect());
        Some(Linear { mean: DVector::from_vec(self.mean), root, rotation }).filter(Linear::is_valid)
    }
}

impl StoredWarp {
    fn of(warp: &Warp) -> Self {
        match warp {
            Warp::Bend(bend) => Self::Bend(bend.clone()),
            Warp::Network(Network { inner, inner_bias, outer, outer_bias, noise }) => {
                Self::Network(
                    [
                        inner.as_slice(),
                        inner_bias.as_slice(),
                        outer.as_slice(),
                        outer_bias.as_slice(),
                        noise.as_slice(),
                    ]
                    .map(|values| values.iter().map(|&value| value as f32).collect()),
                )
            }
        }
    }

    fn checked(self, inputs: usize, outputs: usize) -> Option<Warp> {
        let lists = match self {
            Self::Bend(bend) => {
                return (inputs == outputs && bend.is_valid(inputs)).then_some(Warp::Bend(bend));
            }
            Self::Network(lists) => lists,
        };
        let hidden = lists[1].len();
        let lengths = [hidden * inputs, hidden, outputs * hidden, outputs, outputs];
        let consistent = lists.each_ref().map(Vec::len) == lengths
            && hidden > 0
            && (1..=outputs).contains(&inputs)
            && lists.iter().flatten().all(|value| value.is_finite());
        consistent.then_some(())?;
        let [inner, inner_bias, outer, outer_bias, noise] =
            lists.map(|list| list.into_iter().map(f64::from).collect::<Vec<_>>());
        Some(Warp::Network(Network {
            inner: DMatrix::from_vec(hidden, inputs, inner),
            inner_bias: inner_bias.into(),
            outer: DMatrix::from_vec(outputs, hidden, outer),
            outer_bias: outer_bias.into(),
            noise: noise.into(),
        }))
    }
}

impl StoredTransform {
    pub fn of(transform: &Transform) -> Self {
        Self {
            chart: code(&CHARTS, &transform.coordinates.chart),
            is_mean: transform.coordinates.is_mean,
            rewind_s: transform.coordinates.rewind_s,
            gravity: transform.coordinates.gravity,
            linear: StoredLinear::of(&transform.linear),
            warp: transform
                .warp
                .as_ref()
                .map(|(inner, warp)| (StoredLinear::of(inner), StoredWarp::of(warp))),
        }
    }

    /// It must give points with this many `rows`.
    pub fn checked(self, rows: usize) -> Option<Transform> {
        let chart = *CHARTS.get(usize::from(self.chart))?;
        MUS_KM3_S2.get(usize::from(self.gravity))?;
        let linear = self.linear.checked(rows).filter(|_| self.rewind_s.is_finite())?;
        let warp = match self.warp {
            None => None,
            Some((inner, warp)) => {
                let inputs = inner.mean.len();
                let warp = warp.checked(inputs, linear.sources())?;
                Some((inner.checked(inputs)?, warp))
            }
        };
        Some(Transform {
            coordinates: Coordinates {
                chart,
                rewind_s: self.rewind_s,
                gravity: self.gravity,
                is_mean: self.is_mean,
            },
            linear,
            warp,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parameters_keep_the_codes_that_the_format_gives_them() {
        let surface =
            [Parameter::AreaToMass, Parameter::SrpCoefficient, Parameter::DragCoefficient];
        assert_eq!(parameter_codes(&surface), [0, 1, 2]);
        assert_eq!(parameter_codes(&Parameter::SIZE), [15, 16, 17]);
        assert_eq!(parameter_codes(&Parameter::ATTITUDE), [18, 19, 20, 21, 22, 23]);
    }
}
