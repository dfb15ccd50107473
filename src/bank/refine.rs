//! From the best models of a bank to continuous sizes, or an area-to-mass ratio.
//!
//! A filter that estimates them finds them if it starts near enough. So a generation of such filters
//! starts at the best models, and each further one starts around the best results so far.

use rayon::prelude::*;

use super::{Bank, Selection, catalogue::Choice};
use crate::{
    belief::Belief,
    body::{Body, Parameter, shape::Shape},
    error::Result,
    filter::{
        Problem,
        adaptive::{Adaptive, Agreement},
    },
    math::random::{Stream, normal},
};

const GENERATION: usize = 12;
const MOST_GENERATIONS: usize = 16;
/// The best results, which the next generation starts around.
const PARENTS: usize = 4;
/// Sigmas, as fractions: at the bank's models, in later generations, and for the filter that is
/// reported.
const FIRST_WIDTH: f64 = 0.5;
const WIDTHS: [f64; 3] = [0.1, 0.25, 0.5];
const LAST_WIDTH: f64 = 0.05;

pub struct Refinement {
    /// The model that it keeps everything else of.
    pub choice: Choice,
    /// The rows of the states that were refined.
    pub parameters: Vec<Parameter>,
    /// Those whose sigma is little less than the guess that it began as.
    pub undetermined: Vec<Parameter>,
    /// At each epoch.
    pub states: Vec<Belief>,
    pub agreement: Agreement,
    pub filters: usize,
}

/// Where a filter starts.
#[derive(Clone)]
struct Start<'a> {
    choice: &'a Choice,
    problem: &'a Problem<'a>,
    values: Vec<(Parameter, f64)>,
    /// The sigma, as a fraction of each value.
    width: f64,
}

struct Trial<'a> {
    start: Start<'a>,
    /// With the values that it ended on.
    end: Start<'a>,
    log_likelihood: f64,
    agreement: Agreement,
    /// Each value's last sigma, over its first.
    narrowing: Vec<f64>,
    states: Vec<Belief>,
}

impl<'a> Start<'a> {
    fn sigma(&self, (parameter, value): (Parameter, f64)) -> f64 {
        // A ratio of 0 must be able to grow.
        const LEAST: f64 = 0.01;
        self.width * if Parameter::SIZE.contains(&parameter) { 1.0 } else { value.abs().max(LEAST) }
    }

    fn run(&self, adapts: bool, keeps_states: bool) -> Result<Trial<'a>> {
        let mut prior = self.problem.prior.clone();
        prior.truncate(self.problem.kept_rows);
        for &(parameter, value) in &self.values {
            prior.forget(parameter);
            prior.make_uncertain(parameter, value, self.sigma((parameter, value)));
        }

        if let Some(body @ Body { shape: Some(shape), mass_kg: Some(mass_kg), .. }) =
            self.problem.body()
            && prior.parameters.row(Parameter::AreaToMass).is_none()
        {
            let stretch = body.stretch(&prior.parameters, prior.mean().as_slice());
            prior.parameters.share(
                Parameter::AreaToMass,
                Some(shape.mean_cross_section_m2(&stretch) / mass_kg),
            );
        }
        let problem =
            self.problem.with_prior(prior, &Vec::from_iter(self.values.iter().map(|one| one.0)));
        let (mut filter, mut states) = (Adaptive::new(&problem, adapts), Vec::new());
        let mut almanac = problem.dynamics.almanac.cursor();
        while !filter.is_done() {
            filter.step(&mut almanac)?;
            if keeps_states {
                states.push(filter.belief()?);
            }
        }
        states.iter_mut().for_each(|belief| belief.truncate(problem.kept_rows));
        let last = filter.belief()?;
        let found = |&(parameter, _): &(Parameter, f64)| {
            (parameter, last.parameters.value(parameter, last.means.as_slice()))
        };
        let narrowing = |&(parameter, value): &(Parameter, f64)| {
            let row = last.parameters.row(parameter);
            row.map_or(1.0, |row| last.roots[0].row(row).norm() / self.sigma((parameter, value)))
        };
        let end = Self { values: self.values.iter().map(found).collect(), ..self.clone() };
        Ok(Trial {
            narrowing: self.values.iter().map(narrowing).collect(),
            start: self.clone(),
            end,
            log_likelihood: filter.log_likelihood(),
            agreement: filter.agreement(),
            states,
        })
    }

    fn scattered(mut self, width: f64, stream: &Stream) -> Self {
        let mut generator = stream.generator();
        self.width = width;
        for index in 0..self.values.len() {
            self.values[index].1 += self.sigma(self.values[index]) * normal(&mut generator);
        }
        self
    }
}

impl<'a> Bank<'a> {
    /// What can be refined of one model: the sizes if the bank varies the shape, and the ratio
    /// and coefficients that it varies.
    fn refinable(&self, problem: &Problem) -> Vec<(Parameter, f64)> {
        let shape = problem
            .body()
            .and_then(|body| body.shape.as_ref())
            .filter(|_| self.catalogue.varies("shape"));
        let is_varied = |&parameter: &Parameter| self.catalogue.varies_parameter(parameter);
        let value = |parameter| {
            (parameter, problem.prior.parameters.value(parameter, problem.prior.mean().as_slice()))
        };
        let surface = Parameter::SURFACE.into_iter().filter(is_varied).map(value);
        surface.chain(shape.map(Shape::log_sizes).unwrap_or_default()).collect()
    }

    /// `None` if the bank varies nothing that is continuous, or if every filter fails.
    pub fn refine(&self, selection: &Selection, stream: &Stream) -> Result<Option<Refinement>> {
        let mut starts = Vec::new();
        for standing in selection.standings.iter().take(GENERATION) {
            let problem = (self.build)(&standing.choice)?;
            let values = self.refinable(problem);
            starts.extend((!values.is_empty()).then_some(Start {
                choice: &standing.choice,
                problem,
                values,
                width: FIRST_WIDTH,
            }));
        }
        let (adapts, mut trials, mut filters) = (self.settings.adapt, Vec::<Trial>::new(), 0);
        for round in 0..MOST_GENERATIONS {
            filters += starts.len();
            trials.extend(
                starts
                    .par_iter()
                    .filter_map(|start| start.run(adapts, false).ok())
                    .collect::<Vec<_>>(),
            );
            trials.sort_by(|a, b| b.log_likelihood.total_cmp(&a.log_likelihood));
            trials.truncate(PARENTS);
            if trials.first().is_none_or(|best| best.agreement.is_good()) {
                break;
            }
            let child = |index: usize| {
                let width = WIDTHS[index / PARENTS % WIDTHS.len()];
                trials[index % trials.len()]
                    .end
                    .clone()
                    .scattered(width, &stream.numbered((round * GENERATION + index) as i64))
            };
            starts = (0..GENERATION).map(child).collect();
        }
        let Some(best) = trials.first() else { return Ok(None) };
        // The narrow start is made from the data, so it may stand only if it adds nothing to them.
        let narrow = Start { width: LAST_WIDTH, ..best.end.clone() }.run(adapts, true).ok();
        let is_sound = |trial: &Trial| {
            trial.narrowing.iter().all(|&ratio| ratio < 0.2)
                && (trial.agreement.is_good() || !best.agreement.is_good())
        };
        let wide = || Start { width: FIRST_WIDTH, ..best.start.clone() }.run(adapts, true);
        let Ok(Trial { end, agreement, narrowing, states, .. }) =
            narrow.filter(is_sound).map_or_else(wide, Ok)
        else {
            return Ok(None);
        };
        let parameters = Vec::from_iter(end.values.iter().map(|value| value.0));
        let undetermined =
            parameters.iter().zip(narrowing).filter(|one| one.1 > 0.3).map(|one| *one.0).collect();
        Ok(Some(Refinement {
            choice: end.choice.clone(),
            parameters,
            undetermined,
            states,
            agreement,
            filters,
        }))
    }
}
