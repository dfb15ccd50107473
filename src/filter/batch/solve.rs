//! The linear least-squares problem in square-root form. Each pass's biases are eliminated with
//! that pass, so the work grows only linearly with the number of passes.

use nalgebra::{DMatrix, DVector};

use super::{
    design::{Design, Guess, Model},
    editing::Editor,
};
use crate::{
    error::{Error, Result},
    math::square_root::triangularise,
};

/// Equations are columns, as in a [`Design`]; a triangular factor stands for any number of them.
pub struct Solution {
    estimated: usize,
    /// Of the lasting coordinates and the residual.
    lasting: DMatrix<f64>,
    /// By pass, if its biases are estimated: the equations that give them from the rest.
    passes: Vec<DMatrix<f64>>,
    /// A factor of what the biases of the passes add to the normal equations, if they are considered.
    pull: DMatrix<f64>,
}

/// The equations of a standard normal prior on the first rows, seen from this guess.
fn prior(guess: &[f64], width: usize) -> DMatrix<f64> {
    let mut equations = DMatrix::identity(width, guess.len());
    equations.row_mut(width - 1).copy_from_slice(guess);
    equations
}

/// Reduces equations a few hundred at a time.
struct Reducer(usize, Vec<f64>);

impl Reducer {
    fn add(&mut self, equations: impl Iterator<Item = f64>) {
        self.1.extend(equations);
        if self.1.len() > self.0 * (256 + self.0) {
            self.1 = self.factor().data.into();
        }
    }

    fn factor(&self) -> DMatrix<f64> {
        triangularise(&[&DMatrix::from_column_slice(self.0, self.1.len() / self.0, &self.1)])
    }
}

impl Solution {
    pub fn of(model: &Model, design: &Design, editor: &Editor, guess: &Guess) -> Result<Self> {
        let solution = Self::reduce(model, design, editor, guess, model.considers_passes());
        let is_finite = solution.lasting.iter().all(|value| value.is_finite());
        is_finite.then_some(solution).ok_or_else(|| {
            Error::failure("the fit lost all precision", "check the units of the sigmas")
        })
    }

    /// What would be left of the cost if nothing were merely considered.
    pub fn least_cost(model: &Model, design: &Design, editor: &Editor, guess: &Guess) -> f64 {
        let lasting = Self::reduce(model, design, editor, guess, false).lasting;
        lasting[lasting.len() - 1].powi(2)
    }

    fn reduce(
        model: &Model,
        design: &Design,
        editor: &Editor,
        guess: &Guess,
        considers_passes: bool,
    ) -> Self {
        let (own, width, estimated) = (guess.passes.nrows(), design.width, model.estimated);
        let mut by_pass =
            Vec::from_iter((0..guess.passes.ncols()).map(|_| Reducer(width, Vec::new())));
        for part in &design.parts {
            let (weight, rows) = (editor.weight(part), part.rows.clone());
            let equations = rows.flat_map(|row| design.equation(row)).map(|value| value * weight);
            by_pass[model.pass(part.detection)].add(equations);
        }
        let mut lasting =
            Reducer(width - own, prior(guess.lasting.as_slice(), width - own).data.into());
        let (mut passes, mut pull) = (Vec::new(), Reducer(estimated, Vec::new()));
        for (pass, reducer) in by_pass.iter().enumerate() {
            let data = reducer.factor();
            if considers_passes {
                lasting.add(data.rows(own, width - own).iter().copied());
                pull.add(
                    (data.rows(own, estimated) * data.rows(0, own).transpose()).iter().copied(),
                );
            } else {
                let all =
                    triangularise(&[&data, &prior(guess.passes.column(pass).as_slice(), width)]);
                lasting.add(all.view_range(own.., own..).iter().copied());
                passes.push(all.columns(0, own).into());
            }
        }
        Self { estimated, lasting: lasting.factor(), passes, pull: pull.factor() }
    }

    /// By how much a full step should lower the cost.
    pub fn gain(&self) -> f64 {
        let last = |equations: &DMatrix<f64>, count| {
            equations.view((equations.nrows() - 1, 0), (1, count)).norm_squared()
        };
        last(&self.lasting, self.estimated)
            + self.passes.iter().map(|own| last(own, own.ncols())).sum::<f64>()
    }

    /// The best guess within about `radius` prior sigmas of this one, and how far it is.
    pub fn step(&self, guess: &Guess, radius: f64) -> (Guess, f64) {
        let (count, size) = (self.estimated, guess.lasting.len());
        let equations =
            self.lasting.columns(0, count).into_owned().remove_rows(count, size - count);
        let mut damping: f64 = 0.0;
        let change = loop {
            let damped =
                triangularise(&[&equations, &(DMatrix::identity(count + 1, count) * damping)]);
            let change = back_substitute(&damped.columns(0, count).into(), &DVector::zeros(0));
            if change.norm() <= radius || damping.is_infinite() {
                break change.resize_vertically(size, 0.0);
            }
            damping = (1.5 * damping).max(0.5);
        };
        let mut next = guess.shifted(&change);
        for (mut biases, equations) in next.passes.column_iter_mut().zip(&self.passes) {
            biases += back_substitute(equations, &change);
        }
        (next, change.norm())
    }

    /// A factor of the covariance of the lasting coordinates, with what considering adds.
    pub fn spread(&self) -> DMatrix<f64> {
        let (count, size) = (self.estimated, self.lasting.nrows() - 1);
        let information = self.lasting.view((0, 0), (count, count));
        let mut root = DMatrix::identity(count, count);
        information.tr_solve_lower_triangular_unchecked_mut(&mut root);
        let sensitivity = -&root * self.lasting.view((count, 0), (size - count, count)).transpose();
        let mut spread = DMatrix::identity(size, size + count);
        spread.view_mut((0, 0), (count, count)).copy_from(&root);
        spread.view_mut((0, count), (count, size - count)).copy_from(&sensitivity);
        spread.view_mut((0, size), (count, count)).copy_from(&(&root * root.tr_mul(&self.pull)));
        spread
    }
}

/// The first unknowns that zero these triangular equations, given the `rest`. The prior keeps the
/// diagonal at 1 or more.
fn back_substitute(equations: &DMatrix<f64>, rest: &DVector<f64>) -> DVector<f64> {
    let count = equations.ncols();
    let mut change = -(equations.rows(count, rest.len()).tr_mul(rest)
        + equations.row(equations.nrows() - 1).transpose());
    equations.rows(0, count).tr_solve_lower_triangular_unchecked_mut(&mut change);
    change
}
