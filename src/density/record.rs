//! A stored PDF.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::{
    coordinates::is_valid,
    law::{Draw, Law},
    linear::Linear,
    marginal::Marginal,
    transform::{Transform, Warp},
};
use crate::{
    body::Parameter,
    error::{Error, Result},
    math::{
        CHUNK,
        random::{Generator, Stream, pick},
        sample,
    },
};

#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    /// The coordinates that follow the orbit's six.
    pub uncertain: Vec<Parameter>,
    /// The coordinates among those that no particle had below zero, so that no draw does either.
    pub non_negative: Vec<u8>,
    pub modes: Vec<Mode>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Mode {
    /// They sum to one, but for rounding.
    pub weight: f32,
    pub transform: Transform,
    pub law: Law,
}

/// Each name once, joined with plus signs.
fn joined<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let names: std::collections::BTreeSet<_> = names.collect();
    Vec::from_iter(names).join("+")
}

impl Record {
    /// For these GCRF `particles`.
    pub fn new(uncertain: &[Parameter], particles: &DMatrix<f64>, modes: Vec<Mode>) -> Self {
        let rows =
            (6..particles.nrows()).filter(|&row| particles.row(row).iter().all(|&x| x >= 0.0));
        Self {
            uncertain: uncertain.to_vec(),
            non_negative: rows.map(|row| row as u8).collect(),
            modes,
        }
    }

    pub fn coordinates(&self) -> String {
        joined(self.modes.iter().map(|mode| mode.transform.coordinates.name()))
    }

    pub fn maps(&self) -> String {
        joined(self.modes.iter().map(|mode| match mode.transform.warp {
            None => "linear",
            Some((_, Warp::Bend(_))) => "polynomial",
            Some((_, Warp::Network(_))) => "nfa",
        }))
    }

    /// Gaussian sources need no code, so they are named only if there is no other kind.
    pub fn codec(&self) -> String {
        let is_gaussian = self.modes.iter().all(|mode| mode.law.is_gaussian());
        let marginals = self.modes.iter().flat_map(|mode| mode.law.marginals());
        joined(
            marginals.filter(|&one| is_gaussian || *one != Marginal::Gaussian).map(Marginal::codec),
        )
    }

    /// How many numbers describe it, which is the measure of Mashiku (2013).
    pub fn terms(&self) -> usize {
        self.modes.iter().map(Mode::terms).sum()
    }

    /// GCRF particles, a column each, with the modes mixed through them.
    pub fn draw(&self, count: usize, stream: &Stream) -> Result<DMatrix<f64>> {
        let dimension = 6 + self.uncertain.len();
        let samplers: Vec<_> = self.modes.iter().map(|mode| mode.law.sampler()).collect();
        let weights = self.modes.iter().map(|mode| f64::from(mode.weight));
        let total: f64 = weights.clone().sum();
        let fill = |(chunk, values): (usize, &mut [f64])| {
            let mut generator = stream.numbered(chunk as i64).generator();
            let mut slots: Vec<_> = self.modes.iter().map(|_| Vec::new()).collect();
            for slot in values.chunks_exact_mut(dimension) {
                slots[pick(weights.clone(), total, &mut generator)].push(slot);
            }
            let mut modes = self.modes.iter().zip(&samplers).zip(slots);
            modes.all(|((mode, sampler), slots)| {
                mode.fill(slots, sampler, &self.non_negative, &mut generator)
            })
        };
        let mut points = DMatrix::zeros(dimension, count);
        match points.as_mut_slice().par_chunks_mut(dimension * CHUNK).enumerate().all(fill) {
            true => Ok(points),
            false => Err(Error::failure(
                "the stored PDF gives almost no valid orbits",
                "compress it with --coordinates cartesian",
            )),
        }
    }

    /// Each GCRF particle's sources in the mode that it is likeliest to be of, as far as all the
    /// modes have them.
    pub fn sources_of(&self, particles: &DMatrix<f64>) -> DMatrix<f64> {
        let in_each: Vec<_> =
            self.modes.iter().map(|mode| mode.transform.sources_of(particles)).collect();
        let shared = in_each.iter().map(DMatrix::nrows).min().unwrap_or(0);
        let mut sources = DMatrix::zeros(shared, particles.ncols());
        for (index, mut point) in sources.column_iter_mut().enumerate() {
            let candidates = in_each.iter().map(|sources| sources.column(index));
            if let Some(nearest) = candidates.min_by(|a, b| a.norm().total_cmp(&b.norm())) {
                point.copy_from(
                    &nearest.rows(0, shared).map(|x| if x.is_finite() { x } else { 1e30 }),
                );
            }
        }
        sources
    }
}

impl Mode {
    pub fn is_gaussian(&self) -> bool {
        self.transform.warp.is_none() && self.law.is_gaussian()
    }

    fn terms(&self) -> usize {
        let linear = |map: &Linear| {
            let (rows, sources) = map.root.shape();
            rows + rows * sources - sources * (sources - 1) / 2 + map.rotation.0.len()
        };
        let warp = self.transform.warp.as_ref().map_or(0, |(inner, warp)| {
            linear(inner)
                + match warp {
                    Warp::Bend(bend) => 1 + bend.terms.len(),
                    Warp::Network(net) => {
                        net.inner.len()
                            + net.inner_bias.len()
                            + net.outer.len()
                            + 2 * net.noise.len()
                    }
                }
        });
        let marginals: usize = self.law.marginals().iter().map(Marginal::terms).sum();
        let rewind = usize::from(self.transform.coordinates.rewind_s != 0.0);
        1 + rewind + linear(&self.transform.linear) + warp + marginals
    }

    /// A draw that is no ellipse is drawn again, since every particle that went into elements was
    /// one. `false` if hardly any is.
    fn fill(
        &self,
        mut slots: Vec<&mut [f64]>,
        sampler: &Draw,
        non_negative: &[u8],
        generator: &mut Generator,
    ) -> bool {
        const MOST_ROUNDS: usize = 100;
        for _ in 0..MOST_ROUNDS {
            if slots.is_empty() {
                break;
            }
            let mut sources = DMatrix::zeros(self.transform.sources(), slots.len());
            sample::points_mut(&mut sources).for_each(|point| sampler(point, generator));
            let mut points = self.transform.apply(&sources, generator);
            self.transform.coordinates.decode_in_place(&mut points);
            let mut points = sample::points(&points);
            slots.retain_mut(|slot| {
                slot.copy_from_slice(points.next().expect("there is a point for each slot"));
                !is_valid(slot) || non_negative.iter().any(|&row| slot[usize::from(row)] < 0.0)
            });
        }
        slots.is_empty()
    }
}
