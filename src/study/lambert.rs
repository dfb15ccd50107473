//! The velocities that join two places of the Hill frame, by each solver.

use nalgebra::Vector3;
use rand::RngExt;
use rayon::prelude::*;

use super::Study;
use crate::{
    astro::{FASTEST_KM_S, State},
    belief::Belief,
    body::Parameters,
    dynamics::relative::{lambert::Transfer, series::Circle},
    error::{Error, Result},
    math::random::Stream,
    score::{self, Metric},
    words::count,
};

/// Transfers whose ends and times are drawn evenly about one that is given.
pub struct Transfers {
    pub nominal: Transfer,
    pub count: usize,
    /// The most by which an end differs from the nominal one, along each axis.
    pub spread_km: Vector3<f64>,
    pub spread_s: f64,
}

pub struct Solutions {
    /// The state at the start of each solver's each root.
    pub departures: Vec<Belief>,
    /// How far each solver's best transfer ends from its goal, under two-body motion.
    pub misses: Vec<Metric>,
    /// The velocities, if there is only one transfer.
    pub summary: Vec<String>,
}

/// Each solver's name, and its velocities from the best.
fn solve(transfer: &Transfer, origin: &State) -> [(&'static str, Vec<Vector3<f64>>); 3] {
    let circle = Circle::like(origin);
    let mut solutions = [
        ("classical", Vec::from_iter(transfer.classical(origin))),
        ("cw", Vec::from_iter(transfer.linear(circle))),
        ("cw2", transfer.second_order(circle)),
    ];
    // No table holds a faster state.
    solutions.iter_mut().for_each(|one| one.1.retain(|root| root.norm() < 0.5 * FASTEST_KM_S));
    solutions
}

impl Transfers {
    pub fn solve(&self, study: Study) -> Result<Solutions> {
        let (start, stream) = (study.scenario.required_hill()?, study.stream);
        start.epoch.checked_add_s(self.nominal.time_s + self.spread_s)?;
        let origin = &start.frame.origin;
        let transfers = (0..self.count)
            .into_par_iter()
            .map(|index| self.transfer(&stream.numbered(index as i64)));
        let solved: Vec<_> =
            transfers.map(|transfer| (solve(&transfer, origin), transfer)).collect();

        let (mut departures, mut misses, mut lines, mut unsolved) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (index, (solutions, transfer)) in solved.into_iter().enumerate() {
            for (solver, roots) in solutions {
                let arrival = start.epoch.add_s(transfer.time_s);
                let miss_km = roots.first().and_then(|&root| transfer.miss_km(origin, root));
                misses.extend(
                    miss_km.map(|miss_km| Metric::at(arrival, score::MISS, miss_km).about(solver)),
                );
                unsolved.extend(roots.is_empty().then_some(solver));
                for (rank, velocity_km_s) in roots.into_iter().enumerate() {
                    let (name, [x, y, z]) =
                        (self.name(index, solver, rank), (velocity_km_s * 1e3).into());
                    lines.extend(
                        (self.count == 1).then(|| format!("{name}: {x:.9}, {y:.9}, {z:.9} m/s")),
                    );
                    let state = start
                        .frame
                        .inertial(State { position_km: transfer.from_km, velocity_km_s });
                    departures.push(Belief::point(
                        &name,
                        start.epoch,
                        state,
                        Parameters::default(),
                    ));
                }
            }
        }
        report_unsolved(unsolved, departures.is_empty(), study)?;
        departures.sort_by(|a, b| a.key().cmp(&b.key()));
        misses.sort_by_key(|miss| miss.epoch);
        Ok(Solutions { departures, misses, summary: lines })
    }

    fn transfer(&self, stream: &Stream) -> Transfer {
        let mut generator = stream.generator();
        let mut draw = || generator.random_range(-1.0..1.0);
        Transfer {
            from_km: self.nominal.from_km,
            to_km: self.nominal.to_km + self.spread_km.map(|spread_km| spread_km * draw()),
            time_s: self.nominal.time_s + self.spread_s * draw(),
        }
    }

    /// Such as `cw2`, `cw2-root-2` or `0017:cw2`.
    fn name(&self, index: usize, solver: &str, rank: usize) -> String {
        let digits = self.count.to_string().len();
        let number =
            if self.count == 1 { String::new() } else { format!("{:0digits$}:", index + 1) };
        let root = if rank == 0 { String::new() } else { format!("-root-{}", rank + 1) };
        format!("{number}{solver}{root}")
    }
}

fn report_unsolved(mut solvers: Vec<&str>, is_all: bool, study: Study) -> Result<()> {
    const WHY: &str = "most places are out of reach at a multiple of half the \
        period, and at other singular times";
    if is_all {
        return Err(Error::input(format!("no solver finds a transfer: {WHY}"), "change --time-s"));
    }
    solvers.sort_unstable();
    study.warn_all(solvers.chunk_by(|a, b| a == b).map(|own| {
        format!("{} has no solution for {}; {WHY}", own[0], count(own.len(), "transfer"))
    }));
    Ok(())
}
