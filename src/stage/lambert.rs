//! `lambert`: the velocities that join two places of the Hill frame, by each solver.

use std::path::PathBuf;

use nalgebra::Vector3;
use rand::RngExt;
use rayon::prelude::*;
use serde::Serialize;

use super::{Context, Kinds, SECOND_OUTPUTS, Selections, Stage, subset::check_selection, values};
use crate::{
    astro::{FASTEST_KM_S, State},
    belief::Belief,
    body::Parameters,
    bounded::{Finite, NonNegative, Positive},
    dynamics::{
        model::Model,
        relative::{lambert::Transfer, series::Circle},
    },
    error::{Error, Result},
    math::random::Stream,
    report,
    scenario::Scenario,
    score::{self, Metric},
    table::{Table, metadata::Kind, metrics},
    words::count,
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// Where it starts, at the epoch of the scenario's Hill frame
    #[arg(
        long,
        value_name = "X,Y,Z",
        value_delimiter = ',',
        allow_hyphen_values = true,
        default_value = "0,0,0"
    )]
    from_m: Vec<Finite>,
    /// Where it ends
    #[arg(
        long,
        value_name = "X,Y,Z",
        value_delimiter = ',',
        allow_hyphen_values = true,
        required = true
    )]
    to_m: Vec<Finite>,
    /// The time of flight
    #[arg(long, value_name = "SECONDS")]
    time_s: Positive,
    /// The number of transfers, which the spreads make differ
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = values::particle_count(1))]
    transfers: usize,
    /// Draw each end evenly, up to this far from --to-m along each axis
    #[arg(long, value_name = "X,Y,Z", value_delimiter = ',', default_value = "0,0,0")]
    spread_m: Vec<Finite>,
    /// Draw each time evenly, up to this far from --time-s
    #[arg(long, value_name = "SECONDS", default_value = "0")]
    spread_s: NonNegative,
    /// How far each solver's transfer ends from its goal, under two-body motion
    #[arg(long, value_name = "FILE", value_parser = values::table_path(), help_heading = SECOND_OUTPUTS)]
    #[serde(skip)]
    misses: Option<PathBuf>,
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

impl Stage for Args {
    const NAME: &str = "lambert";
    const WRITES: Kinds = &[("output", &[Kind::States]), ("misses", &[Kind::Metrics])];
    const NEEDS_SCENARIO: Option<&str> = Some("a [hill] section");
    const SECTIONS: &[&str] = &["hill"];
    const PRINTS: bool = true;

    fn check(&self) -> Result<()> {
        for (flag, values) in
            [("from", &self.from_m), ("to", &self.to_m), ("spread", &self.spread_m)]
        {
            if values.len() != 3 || values.iter().any(|metres| metres.0.abs() > 1e6) {
                let remedy = "give radial, in-track and cross-track metres, each \
                    within a million, as in 0,150,-15";
                return Err(Error::input(
                    format!("--{flag}-m is not three lengths near the origin"),
                    remedy,
                ));
            }
        }
        if self.spread_s.0 >= self.time_s.0 {
            return Err(Error::input(
                "some times of flight would not be positive",
                "make --spread-s less than --time-s",
            ));
        }
        values::check_rows(10 * self.transfers)
    }

    fn check_scenario(&self, scenario: &Scenario, selections: Selections) -> Result<()> {
        selections.iter().try_for_each(|(column, asked)| check_selection(column, asked, &[]))?;
        scenario.hill().map(drop)
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let (start, stream) = (context.scenario.hill()?, context.stream);
        start.epoch.checked_add_s(self.time_s.0 + self.spread_s.0)?;
        let origin = &start.frame.origin;
        let transfers = (0..self.transfers)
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
                        (self.transfers == 1)
                            .then(|| format!("{name}: {x:.9}, {y:.9}, {z:.9} m/s")),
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
        report_unsolved(unsolved, departures.is_empty(), context)?;
        departures.sort_by(|a, b| a.key().cmp(&b.key()));
        misses.sort_by_key(|miss| miss.epoch);
        let misses = metrics::to_batch(misses);
        lines.extend(report::metrics_summary(&Table::new(String::new(), misses.clone(), None))?);
        context.summarise(lines);
        context.model = Some(Model::default());
        context.write_to(self.misses.as_deref(), Kind::Metrics, || misses)?;
        context.write_states(departures)
    }
}

impl Args {
    fn transfer(&self, stream: &Stream) -> Transfer {
        let in_km = |metres: &[Finite]| Vector3::from_fn(|axis, _| metres[axis].0 / 1e3);
        let mut generator = stream.generator();
        let mut draw = || generator.random_range(-1.0..1.0);
        Transfer {
            from_km: in_km(&self.from_m),
            to_km: in_km(&self.to_m) + in_km(&self.spread_m).map(|spread_km| spread_km * draw()),
            time_s: self.time_s.0 + self.spread_s.0 * draw(),
        }
    }

    /// Such as `cw2`, `cw2-root-2` or `0017:cw2`.
    fn name(&self, index: usize, solver: &str, rank: usize) -> String {
        let digits = self.transfers.to_string().len();
        let number =
            if self.transfers == 1 { String::new() } else { format!("{:0digits$}:", index + 1) };
        let root = if rank == 0 { String::new() } else { format!("-root-{}", rank + 1) };
        format!("{number}{solver}{root}")
    }
}

fn report_unsolved(mut solvers: Vec<&str>, is_all: bool, context: &Context) -> Result<()> {
    const WHY: &str = "most places are out of reach at a multiple of half the \
        period, and at other singular times";
    if is_all {
        return Err(Error::input(format!("no solver finds a transfer: {WHY}"), "change --time-s"));
    }
    solvers.sort_unstable();
    context.console.warn_all(solvers.chunk_by(|a, b| a == b).map(|own| {
        format!("{} has no solution for {}; {WHY}", own[0], count(own.len(), "transfer"))
    }));
    Ok(())
}
