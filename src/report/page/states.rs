//! States: orbits, envelopes and relative tracks.

use std::{collections::BTreeSet, f64::consts::TAU};

use super::{
    Exhibit, MOST_OBJECTS, Section,
    axis::{Axis, sizes},
    clouds,
    metrics::{curve, envelopes},
    plot::{GREY, Mark, Plot, grouped},
    units::{Clock, unit_of_length},
};
use crate::{
    astro::{EARTH_RADIUS_KM, State, elements::Keplerian},
    belief::{Belief, by_object, ephemeris::Ephemeris, of_object},
    body::attitude::Attitude,
    dynamics::Dynamics,
    error::Result,
    math::random::Stream,
    report::metrics::object_findings,
    score::{self, Metric, ensemble::Row},
    table::Table,
};

pub fn fill(
    section: &mut Section,
    beliefs: &[Belief],
    all: &[Exhibit],
    stream: &Stream,
) -> Result<()> {
    let tracks = Vec::from_iter(by_object(beliefs));
    if tracks.len() > MOST_OBJECTS
        || beliefs.len() == tracks.len() && beliefs.iter().any(Belief::is_point)
    {
        section.plots.push(catalogue(tracks.iter().filter_map(|track| track.last())));
    }
    for track in section.first_objects(tracks) {
        let last = &track[track.len() - 1];
        if track.len() > 1 && last.is_point() {
            section.plots.extend(orbit(track));
        } else if track.len() > 1 {
            let (rows, truth) = errors(track, all)?;
            section.plots.extend(envelopes(&rows));
            let against = format!("against {}, ", truth.unwrap_or_default());
            let findings = truth.into_iter().flat_map(|_| object_findings(&rows));
            section.findings.extend(findings.map(|finding| finding.after(&against)));
        }
        if !last.is_point() && (track.len() == 1 || last.components() > 1) {
            section.plots.extend(clouds::of_one(last, stream));
        }
        section.plots.extend(body_rates(track));
    }
    Ok(())
}

/// Where each object's orbit is among the others.
pub fn catalogue<'a>(lasts: impl Iterator<Item = &'a Belief>) -> Plot {
    let orbits =
        lasts.map(|belief| Keplerian::from_state(&State::from_slice(belief.means.as_slice())));
    let points = Vec::from_iter(
        orbits.map(|orbit| [orbit.semi_major_axis_km, orbit.inclination_rad.to_degrees()]),
    );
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
        Plot::new(
            title("the orbit from the north, in GCRF"),
            Axis::linear("x (km)"),
            Axis::linear("y (km)"),
        )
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

/// Its sigmas, and its errors if just one of `all` has the object as points, with that one's name.
fn errors<'a>(track: &[Belief], all: &'a [Exhibit]) -> Result<(Vec<Row>, Option<&'a str>)> {
    let truths = all.iter().map(|exhibit| (exhibit, of_object(&exhibit.beliefs, &track[0].object)));
    let truths = Vec::from_iter(
        truths.filter(|(_, truth)| truth.len() > 1 && truth.iter().all(Belief::is_point)),
    );
    let mut metrics = Vec::new();
    if let [(exhibit, truth)] = truths[..] {
        let dynamics = exhibit.table.model().cloned().map(Dynamics::new);
        let ephemeris = Ephemeris { track: truth, dynamics: dynamics.as_ref() };
        for belief in track {
            let point =
                ephemeris.point_at(belief.epoch).map_err(|error| error.at(exhibit.table.name()))?;
            metrics.extend(point.into_iter().flat_map(|(point, _)| {
                score::errors(belief, &State::from_slice(point.as_slice()))
            }));
        }
    }
    let truth =
        truths.first().filter(|_| !metrics.is_empty()).map(|(exhibit, _)| exhibit.name.as_str());
    if truth.is_none() {
        metrics.extend(track.iter().flat_map(|belief| {
            let moments = belief.moments();
            Metric::along_axes(
                belief,
                score::RIC_SIGMA,
                score::ric_sigmas_km(&moments, &State::from_slice(moments.mean.as_slice())),
            )
        }));
    }
    Ok((metrics.into_iter().map(Row::from).collect(), truth))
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
