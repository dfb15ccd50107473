//! Ways to part a cloud into more and more modes.

use nalgebra::{DMatrix, DVector};

use crate::{
    density::{
        coordinates::Coordinates,
        ica::{self, Contrast},
        linear::Linear,
        recipe::{Axes, Fitter},
    },
    math::{mixture::Mixture, random::Stream, weighted::Sample},
};

pub struct Modes {
    /// From white points to the coordinates.
    mixing: DMatrix<f64>,
    /// Every particle, white.
    all: DMatrix<f64>,
    /// Those that the mixtures are fitted to.
    fitted: Sample,
    /// With one component, two, and so on, as far as they have been asked for.
    mixtures: Vec<Mixture>,
    is_exhausted: bool,
}

impl Modes {
    /// `all` and `kept` are in `coordinates`.
    pub fn new(coordinates: Coordinates, all: &Sample, kept: &Sample) -> Option<Self> {
        /// A mode of a thousandth of the weight still has enough of them.
        const MOST_POINTS: usize = 20_000;
        let white = Fitter::new(coordinates, all)?.straight(Axes::Unturned).linear;
        let kept = kept.thinned(MOST_POINTS);
        let fitted = kept.with_points(white.invert(&kept.points));
        let mixtures = vec![Mixture::single(&fitted)?];
        Some(Self {
            mixing: white.mixing(),
            all: white.invert(&all.points),
            fitted,
            mixtures,
            is_exhausted: false,
        })
    }

    /// Each coordinate, each independent component, and the distance from the centre.
    fn projections(&self, members: &Sample) -> DMatrix<f64> {
        let plain = &self.mixing * &members.points;
        let own = Linear::of(members.gaussian(), &DVector::repeat(members.dimension(), 1.0));
        let Some(white) = own.map(|own| members.with_points(own.invert(&members.points))) else {
            return plain;
        };
        let independent = ica::independent_axes(&white, Contrast::LogCosh).tr_mul(&white.points);
        let distances =
            DMatrix::from_fn(1, white.count(), |_, point| white.points.column(point).norm());
        let rows: Vec<_> =
            [&plain, &independent, &distances].into_iter().flat_map(DMatrix::row_iter).collect();
        DMatrix::from_rows(&rows)
    }

    /// `None` if the particles do not support so many.
    pub fn mixture(&mut self, count: usize) -> Option<&Mixture> {
        while !self.is_exhausted && self.mixtures.len() < count {
            let grown =
                self.mixtures.last()?.grown(&self.fitted, |members| self.projections(members));
            self.is_exhausted = grown.is_none();
            self.mixtures.extend(grown);
        }
        self.mixtures.get(count - 1)
    }

    /// The indices of each mode's particles.
    pub fn members(&mut self, count: usize, stream: &Stream) -> Option<Vec<Vec<usize>>> {
        self.mixture(count)?;
        let mut members = vec![Vec::new(); count];
        for (index, mode) in
            self.mixtures[count - 1].assign(&self.all, stream).into_iter().enumerate()
        {
            members[mode].push(index);
        }
        Some(members)
    }
}
