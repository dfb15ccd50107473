//! Transforms to and from the types of [`format1`], with the checks that they pass on the way back.
//! Each part of a law converts itself, since its fit weighs its stored size.

use nalgebra::{DMatrix, DVector};

use super::{
    bend::{Bend, Term},
    coordinates::Coordinates,
    format1::{self, MUS_KM3_S2},
    linear::Linear,
    nfa::Network,
    rotation::{Rotation, planes},
    transform::{Transform, Warp},
};
use crate::{
    belief::chart::Chart,
    body::{Axis, Parameter},
};

fn chart_code(chart: Chart) -> u8 {
    match chart {
        Chart::Cartesian => 0,
        Chart::Equinoctial => 1,
        Chart::Retrograde => 2,
    }
}

fn parameter_code(parameter: Parameter) -> u8 {
    let offset = |axis| match axis {
        Axis::Radial => 0,
        Axis::InTrack => 1,
        Axis::CrossTrack => 2,
        Axis::X => 3,
        Axis::Y => 4,
        Axis::Z => 5,
    };
    match parameter {
        Parameter::AreaToMass => 0,
        Parameter::SrpCoefficient => 1,
        Parameter::DragCoefficient => 2,
        Parameter::Acceleration(axis) => 3 + offset(axis),
        Parameter::AccelerationRate(axis) => 9 + offset(axis),
        Parameter::LogSize(axis) => 15 + axis,
        Parameter::Attitude(row) => 18 + row,
    }
}

pub fn parameter_codes(uncertain: &[Parameter]) -> Vec<u8> {
    uncertain.iter().copied().map(parameter_code).collect()
}

pub fn parameters(codes: &[u8]) -> Option<Vec<Parameter>> {
    codes.is_sorted_by(|a, b| a < b).then_some(())?;
    codes.iter().map(|&code| Parameter::all().find(|&one| parameter_code(one) == code)).collect()
}

fn lower_entries(rows: usize, columns: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..columns).flat_map(move |column| (column..rows).map(move |row| (row, column)))
}

impl Linear {
    fn stored(&self) -> format1::Linear {
        let (rows, sources) = self.root.shape();
        format1::Linear {
            sources: sources as u8,
            mean: self.mean.as_slice().to_vec(),
            root: lower_entries(rows, sources).map(|entry| self.root[entry] as f32).collect(),
            angles: self.rotation.0.iter().map(|angle| angle.to_le_bytes()).collect(),
        }
    }

    /// `None` unless it is valid, and gives points with this many `rows`.
    fn from_stored(stored: format1::Linear, rows: usize) -> Option<Self> {
        let sources = usize::from(stored.sources);
        let consistent = stored.mean.len() == rows
            && (1..=rows).contains(&sources)
            && stored.root.len() == lower_entries(rows, sources).count()
            && [0, planes(sources).count()].contains(&stored.angles.len());
        consistent.then_some(())?;
        let mut root = DMatrix::zeros(rows, sources);
        lower_entries(rows, sources)
            .zip(stored.root)
            .for_each(|(entry, value)| root[entry] = value.into());
        let rotation = Rotation(stored.angles.into_iter().map(i16::from_le_bytes).collect());
        Some(Self { mean: DVector::from_vec(stored.mean), root, rotation }).filter(Self::is_valid)
    }
}

impl Warp {
    fn stored(&self) -> format1::Warp {
        match self {
            Self::Bend(Bend { phase_rad, terms }) => {
                let term = |&Term { target, factors, coefficient }| format1::Term {
                    target,
                    factors,
                    coefficient,
                };
                format1::Warp::Bend {
                    phase_rad: *phase_rad,
                    terms: terms.iter().map(term).collect(),
                }
            }
            Self::Network(Network { inner, inner_bias, outer, outer_bias, noise }) => {
                let lists = [
                    inner.as_slice(),
                    inner_bias.as_slice(),
                    outer.as_slice(),
                    outer_bias.as_slice(),
                    noise.as_slice(),
                ];
                let lists = lists.map(|values| values.iter().map(|&value| value as f32).collect());
                format1::Warp::Network { lists }
            }
        }
    }

    /// `None` unless it is valid, and has these numbers of `inputs` and `outputs`.
    fn from_stored(stored: format1::Warp, inputs: usize, outputs: usize) -> Option<Self> {
        let lists = match stored {
            format1::Warp::Bend { phase_rad, terms } => {
                let term = |format1::Term { target, factors, coefficient }| Term {
                    target,
                    factors,
                    coefficient,
                };
                let bend = Bend { phase_rad, terms: terms.into_iter().map(term).collect() };
                return (inputs == outputs && bend.is_valid(inputs)).then_some(Self::Bend(bend));
            }
            format1::Warp::Network { lists } => lists,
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
        Some(Self::Network(Network {
            inner: DMatrix::from_vec(hidden, inputs, inner),
            inner_bias: inner_bias.into(),
            outer: DMatrix::from_vec(outputs, hidden, outer),
            outer_bias: outer_bias.into(),
            noise: noise.into(),
        }))
    }
}

impl Transform {
    pub(super) fn stored(&self) -> format1::Transform {
        let Coordinates { chart, rewind_s, gravity, is_mean } = self.coordinates;
        format1::Transform {
            chart: chart_code(chart),
            is_mean,
            rewind_s,
            gravity,
            linear: self.linear.stored(),
            warp: self.warp.as_ref().map(|(inner, warp)| (inner.stored(), warp.stored())),
        }
    }

    /// `None` unless it is valid, and gives points with this many `rows`.
    pub(super) fn from_stored(stored: format1::Transform, rows: usize) -> Option<Self> {
        let format1::Transform { chart, is_mean, rewind_s, gravity, linear, warp } = stored;
        let charts = [Chart::Cartesian, Chart::Equinoctial, Chart::Retrograde];
        let chart = charts.into_iter().find(|&one| chart_code(one) == chart)?;
        MUS_KM3_S2.get(usize::from(gravity))?;
        let linear = Linear::from_stored(linear, rows).filter(|_| rewind_s.is_finite())?;
        let warp = match warp {
            None => None,
            Some((inner, warp)) => {
                let inputs = inner.mean.len();
                let warp = Warp::from_stored(warp, inputs, linear.sources())?;
                Some((Linear::from_stored(inner, inputs)?, warp))
            }
        };
        Some(Self { coordinates: Coordinates { chart, rewind_s, gravity, is_mean }, linear, warp })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parameters_keep_the_codes_that_the_format_gives_them() {
        let axes = [Axis::Radial, Axis::InTrack, Axis::CrossTrack, Axis::X, Axis::Y, Axis::Z];
        let documented = [
            &[Parameter::AreaToMass, Parameter::SrpCoefficient, Parameter::DragCoefficient][..],
            &axes.map(Parameter::Acceleration),
            &axes.map(Parameter::AccelerationRate),
            &[0, 1, 2].map(Parameter::LogSize),
            &[0, 1, 2, 3, 4, 5].map(Parameter::Attitude),
        ]
        .concat();
        let codes = Vec::from_iter(0..24);
        assert_eq!(parameter_codes(&documented), codes);
        assert_eq!(parameters(&codes), Some(documented));
    }

    /// A record's rows follow the order of the codes, and a belief's that of the enum.
    #[test]
    fn parameters_sort_as_their_codes_do() {
        let mut all = Vec::from_iter(Parameter::all());
        all.sort();
        assert_eq!(parameters(&parameter_codes(&all)), Some(all));
    }
}
