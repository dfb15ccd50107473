//! States: orbits, envelopes and relative tracks.

use std::{cmp::Reverse, collections::BTreeSet, f64::consts::TAU};

use super::{
    axis::{Axis, sizes},
    clouds,
    exhibit::Exhibit,
    metrics::{self, curve},
    plot::{GREY, Mark, Plot, Point},
    section::{MOST_DRAWN, Section},
    units::{Clock, unit_of_length},
};
use crate::{
    astro::{EARTH_RADIUS_KM, State, elements::Keplerian},
    belief::{Belief, by_object, of_object},
    body::attitude::Attitude,
    dynamics::Dynamics,
    error::Result,
    math::random::Stream,
    report::{
        findings::{Finding, foremost, has_concern},
        grouping::grouped,
        inspection::LastOrbits,
        metrics::object_findings,
    },
    score::{self, Metric, ensemble::Row},
    table::Table,
    trajectory::Trajectory,
};

/// One object's states, and their errors if another table has its truth.
struct Track<'a> {
    beliefs: &'a [Belief],
    errors: Vec<Row>,
    findings: Vec<Finding>,
}

impl<'a> Track<'a> {
    fn new(beliefs: &'a [Belief], own: &Exhibit, all: &[Exhibit]) -> Self {
        let object = &beliefs[0].object;
        let unchecked = |cause: String| {
            (
                Vec::new(),
                vec![Finding::unchecked(format!("{object} is not compared with a truth: {cause}"))],
            )
        };
        let (errors, findings) = match own.truths(object, all)[..] {
            [] => Default::default(),
            [truth] => match errors(beliefs, truth) {
                // A prediction beyond the truth's end is usual, and no fault.
                Ok(rows) if rows.is_empty() => Default::default(),
                Ok(rows) => {
                    let against = format!("against {}, ", truth.name);
                    let findings = object_findings(&rows)
                        .into_iter()
                        .map(|finding| finding.after(&against))
                        .collect();
                    (rows, findings)
                }
                Err(error) => unchecked(error.to_line()),
            },
            ref several => unchecked(format!(
                "{} tables could hold it; give one, or the output of `score`",
                several.len()
            )),
        };
        Self { beliefs, errors, findings }
    }

    fn sigmas(&self) -> Vec<Row> {
        let metrics = self.beliefs.iter().flat_map(|belief| {
            let moments = belief.moments();
            let sigmas_km =
                score::ric_sigmas_km(&moments, &State::from_slice(moments.mean.as_slice()));
            Metric::along_axes(belief, score::RIC_SIGMA, sigmas_km)
        });
        metrics.map(Row::from).collect()
    }

    fn plots(&self, stream: &Stream) -> Vec<Plot> {
        let (last, is_history) = (&self.beliefs[self.beliefs.len() - 1], self.beliefs.len() > 1);
        let mut plots = match (is_history, self.errors.is_empty(), last.is_point()) {
            (false, ..) => Vec::new(),
            (_, false, _) => metrics::plots(&self.errors).0,
            (_, true, true) => orbit(self.beliefs),
            (_, true, false) => metrics::plots(&self.sigmas()).0,
        };
        if !last.is_point() && (!is_history || last.components() > 1) {
            plots.extend(clouds::of_one(last, stream));
        }
        plots.extend(body_rates(self.beliefs));
        plots
    }
}

fn errors(beliefs: &[Belief], truth: &Exhibit) -> Result<Vec<Row>> {
    let dynamics = truth.table.model().cloned().map(Dynamics::new);
    let true_rows = of_object(&truth.beliefs, &beliefs[0].object);
    let mut ephemeris = Trajectory::tabulated(true_rows, dynamics.as_ref());
    let mut rows = Vec::new();
    for belief in beliefs {
        if let Some((point, layout)) = ephemeris.point_at(belief.epoch)? {
            let body = truth.table.model().and_then(|model| model.bodies.get(&belief.object));
            let metrics = score::all_errors(belief, (point.as_slice(), &layout), body, false);
            rows.extend(metrics.into_iter().map(Row::from));
        }
    }
    Ok(rows)
}

/// Failing objects are drawn first, and then those that more tables have.
type Rank = (bool, Reverse<usize>);

/// What a section shows of a table of states, gathered a piece at a time.
#[derive(Default)]
pub struct Survey {
    orbits: LastOrbits,
    /// Each object's last semi-major axis and inclination.
    places: Vec<Point>,
    beliefs: usize,
    has_point: bool,
    findings: Vec<(Rank, Vec<Finding>)>,
    /// Of the foremost objects so far.
    plots: Vec<(Rank, Vec<Plot>)>,
}

impl Survey {
    /// Takes in the present piece of its `own` table.
    pub fn add(&mut self, own: &Exhibit, all: &[Exhibit], is_drawn: bool, stream: &Stream) {
        self.orbits.add(&own.beliefs);
        self.beliefs += own.beliefs.len();
        self.has_point |= own.beliefs.iter().any(Belief::is_point);
        for beliefs in by_object(&own.beliefs) {
            self.places.extend(beliefs.last().map(place_in_catalogue));
            let track = Track::new(beliefs, own, all);
            let holders =
                all.iter().filter(|one| !of_object(&one.beliefs, &beliefs[0].object).is_empty());
            let rank = (!has_concern(&track.findings), Reverse(holders.count()));
            let place = self.plots.partition_point(|(other, _)| *other <= rank);
            if is_drawn && place < MOST_DRAWN {
                self.plots.insert(place, (rank, track.plots(stream)));
                self.plots.truncate(MOST_DRAWN);
            }
            self.findings.push((rank, track.findings));
        }
    }

    pub fn fill(mut self, section: &mut Section, own: &Exhibit) {
        section.findings.extend(self.orbits.lines(&own.index).into_iter().map(Finding::plain));
        let objects = self.places.len();
        if objects > MOST_DRAWN || self.beliefs == objects && self.has_point {
            section.plots.push(catalogue(self.places));
        }
        let mut drawn = self.plots.into_iter().map(|(_, plots)| plots);
        let plots = section.first_objects((0..objects).map(|_| drawn.next().unwrap_or_default()));
        section.plots.extend(plots.into_iter().flatten());
        self.findings.sort_by_key(|(rank, _)| *rank);
        section.findings.extend(foremost(self.findings.into_iter().map(|(_, own)| own)));
    }
}

/// The semi-major axis and the inclination of one of its members.
pub fn place_in_catalogue(belief: &Belief) -> Point {
    let orbit = Keplerian::from_state(&State::from_slice(belief.means.as_slice()));
    [orbit.semi_major_axis_km, orbit.inclination_rad.to_degrees()]
}

/// Where each object's orbit is among the others.
pub fn catalogue(points: Vec<Point>) -> Plot {
    let x = if points.iter().all(|point| point[0] > 0.0) { Axis::log } else { Axis::linear };
    Plot::new(
        "Each object's last orbit",
        x("semi-major axis (km)"),
        Axis::linear("inclination (deg)"),
    )
    .with("", 0, Mark::Dots(points))
}

fn orbit(track: &[Belief]) -> Vec<Plot> {
    let Some(clock) = Clock::spanning(track.iter().map(|belief| belief.epoch)) else {
        return Vec::new();
    };
    let positions = Vec::from_iter(
        track.iter().map(|belief| (clock.read(belief.epoch), belief.mean_state().position_km)),
    );
    let heights = positions.iter().map(|(time, at)| [*time, at.norm() - EARTH_RADIUS_KM]);
    let equator = (0..=60)
        .map(|step| (f64::from(step) * TAU / 60.0).sin_cos())
        .map(|(y, x)| [x, y].map(|part| part * EARTH_RADIUS_KM));
    let title = |what: &str| format!("{}: {what}", track[0].object);
    vec![
        Plot::to_scale(title("the orbit from the north, in GCRF"), ["x (km)", "y (km)"])
            .with("", 0, Mark::Dots(positions.iter().map(|(_, at)| [at.x, at.y]).collect()))
            .with("the Earth", GREY, Mark::Line(equator.collect())),
        Plot::new(
            title("height above the equatorial radius"),
            clock.axis(),
            Axis::linear("height (km)"),
        )
        .with("", 0, curve(heights.collect())),
    ]
}

fn body_rates(track: &[Belief]) -> Option<Plot> {
    let clock =
        Clock::spanning(track.iter().map(|belief| belief.epoch)).filter(|_| track.len() > 1)?;
    let rates = |belief: &Belief| {
        Some(
            Attitude::from_slice(&belief.mean().as_slice()[belief.parameters.attitude_row()?..])
                .rate_rad_s,
        )
    };
    let history = track
        .iter()
        .map(|belief| Some((clock.read(belief.epoch), rates(belief)?)))
        .collect::<Option<Vec<_>>>()?;
    let axes = ["x", "y", "z"].into_iter().enumerate();
    let series = axes.map(|(axis, name)| {
        (
            name.into(),
            history.iter().map(|(time, rates)| [*time, rates[axis].to_degrees()]).collect(),
        )
    });
    Some(
        Plot::new(
            format!("{}: body rates", track[0].object),
            clock.axis(),
            Axis::linear("rate (deg/s)"),
        )
        .with_groups(series, curve),
    )
}

/// Of a table in the Hill frame, where x is radial, y in-track and z cross-track.
pub fn relative_tracks(section: &mut Section, table: &Table) -> Result<()> {
    let (objects, epochs) = (table.text_column("object")?, table.epochs()?);
    let columns = State::NAMES[..3]
        .iter()
        .map(|name| table.number_column(name))
        .collect::<Result<Vec<_>>>()?;
    let (unit, factor) = unit_of_length(
        sizes(columns.iter().flatten().flatten()).map_or(0.0, |(_, largest)| largest),
    );
    let tracks = grouped((0..table.rows()).map(|row| (objects.value(row), row)));
    for (column, name) in [(0, "radial"), (2, "cross-track")] {
        // Planar motion would show only its rounding.
        if column == 2 && columns[2].iter().flatten().all(|z_km| z_km.abs() < 1e-9) {
            continue;
        }
        let point = |row: &usize| [1, column].map(|axis| factor * columns[axis].value(*row));
        let series = tracks
            .iter()
            .map(|(object, rows)| ((*object).into(), rows.iter().map(point).collect()));
        let plot = Plot::new(
            "Tracks in the Hill frame",
            Axis::linear(format!("in-track ({unit})")),
            Axis::linear(format!("{name} ({unit})")),
        );
        section.plots.push(plot.with_groups(series, Mark::Dots));
    }
    let Some(clock) = Clock::spanning(epochs.iter().copied()) else { return Ok(()) };
    let present =
        grouped(epochs.iter().enumerate().map(|(row, epoch)| (*epoch, objects.value(row))));
    let counts = present
        .into_iter()
        .map(|(epoch, names)| [clock.read(epoch), BTreeSet::from_iter(names).len() as f64]);
    section.plots.push(
        Plot::new("Tracks at each epoch", clock.axis(), Axis::linear("number of tracks")).with(
            "",
            0,
            curve(counts.collect()),
        ),
    );
    Ok(())
}
