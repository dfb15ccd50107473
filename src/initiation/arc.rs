//! The first stretch of observations that can give an orbit, and the orbits that it suggests.

use std::ops::Range;

use super::{
    angles::{self, Line},
    method::Method,
    positions::{self, Fix},
};
use crate::{
    astro::{ARCSEC_RAD, State, almanac::Almanac, kepler},
    error::{Error, Result},
    filter::detection::Detection,
    sensor::measurement::Sighting,
};

/// Longer arcs gain little, and strain Gauss's series and the two-body motion.
const LONGEST_ARC_RAD: f64 = 1.0;

/// The arc is chosen from so many of the first passes.
const CHOICES: usize = 20;

pub struct FirstArc {
    pub detections: Range<usize>,
    /// Times count from the first detection. No two share one.
    pub lines: Vec<Line>,
    /// Those lines that are of the sensor with the most.
    pub own_lines: Vec<Line>,
    pub fixes: Vec<Fix>,
    /// Whether its observations are in separate passes.
    pub is_sparse: bool,
}

impl FirstArc {
    /// The start of an early pass with two places or directions, or else the first few passes.
    pub fn of(detections: &[Detection], almanac: &Almanac) -> Result<Self> {
        let is_close = |a: &Detection, b: &Detection| {
            b.epoch.seconds_since(a.epoch) <= b.sensor.biases.pass_gap_s
        };
        let ends = detections
            .chunk_by(is_close)
            .scan(0, |end, pass| Some(std::mem::replace(end, *end + pass.len())..*end));
        let (mut passes, mut singles) = (Vec::from_iter(ends), Vec::new());
        // The period's error falls with the length of a pass, and grows with the wait for the next.
        let reach = |pass: &Range<usize>| {
            let (first, last) = (detections[pass.start].epoch, detections[pass.end - 1].epoch);
            detections.get(pass.end).map_or(0.0, |next| {
                last.seconds_since(first).powi(2) / next.epoch.seconds_since(last)
            })
        };
        let good_enough = 0.1 * passes.iter().take(CHOICES).map(reach).fold(0.0, f64::max);
        passes.sort_by_key(|pass| reach(pass) < good_enough);
        for pass in passes {
            let arc = Self::within(detections, pass.clone(), false, almanac)?;
            if arc.fixes.len() >= 2 || arc.own_lines.len() >= 2 || arc.lines.len() >= 3 {
                return Ok(arc);
            }
            singles.extend((arc.lines.len() + arc.fixes.len() > 0).then_some(pass));
        }
        singles.sort_by_key(|pass| pass.start);
        singles.truncate(7);
        let span =
            singles.first().zip(singles.last()).map_or(0..0, |(first, last)| first.start..last.end);
        let arc = Self::within(detections, span, true, almanac)?;
        if arc.fixes.len() >= 2 || arc.lines.len() >= 3 {
            return Ok(arc);
        }
        Err(Error::input(
            "there are too few angles or positions for a first orbit",
            "give two pairs of angles in one pass, three at any times, or \
                two places; ranges alone need a prior",
        ))
    }

    fn within(
        all: &[Detection],
        mut span: Range<usize>,
        is_sparse: bool,
        almanac: &Almanac,
    ) -> Result<Self> {
        let (mut almanac, mut seen, mut swept_rad) =
            (almanac.cursor(), Vec::<(f64, &str, Sighting)>::new(), 0.0);
        for detection in &all[span.clone()] {
            let sighting = detection.measurement(&mut almanac, &[], None)?.sighting();
            let (time_s, sensor) =
                (detection.epoch.seconds_since(all[span.start].epoch), &*detection.sensor.name);
            let pointing = |one: &Sighting| one.fix_km.or(one.line.map(|line| line.0));
            let own = seen.iter().filter(|one| one.1 == sensor).filter_map(|one| pointing(&one.2));
            let was_swept_rad = std::mem::replace(
                &mut swept_rad,
                own.take(1).zip(pointing(&sighting)).map(|(a, b)| a.angle(&b)).sum(),
            );
            // Two in a row, since one may be an outlier.
            if !is_sparse && seen.len() >= 8 && swept_rad.min(was_swept_rad) > LONGEST_ARC_RAD {
                break;
            }
            seen.push((time_s, sensor, sighting));
        }
        span.end = span.start + seen.len();
        let (mut lines, mut fixes) = (Vec::new(), Vec::new());
        for (index, (time_s, sensor, sighting)) in seen.iter().enumerate() {
            let line =
                sighting.station.zip(sighting.line).map(|(station, (direction, sigma_arcsec))| {
                    Line {
                        time_s: *time_s,
                        station,
                        direction,
                        sigma_rad: sigma_arcsec * ARCSEC_RAD,
                    }
                });
            let ranged = line.and_then(|line| {
                Some(line.at(
                    range_km(&seen, index).filter(|_| !is_sparse || sighting.range_km.is_some())?,
                ))
            });
            fixes.extend(
                sighting.fix_km.or(ranged).map(|position_km| Fix { time_s: *time_s, position_km }),
            );
            lines.extend(line.map(|line| (*sensor, line)));
        }
        let mut names = Vec::from_iter(lines.iter().map(|line| line.0));
        names.sort_unstable();
        let busiest = names.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map(|run| run[0]);
        let own_lines =
            lines.iter().filter(|line| Some(line.0) == busiest).map(|line| line.1).collect();
        let mut arc = Self {
            detections: span,
            lines: lines.into_iter().map(|line| line.1).collect(),
            own_lines,
            fixes,
            is_sparse,
        };
        arc.lines.dedup_by_key(|line| line.time_s);
        arc.own_lines.dedup_by_key(|line| line.time_s);
        arc.fixes.dedup_by_key(|fix| fix.time_s);
        Ok(arc)
    }

    /// Whether one sensor saw the direction change within a pass, as the admissible region needs.
    pub fn has_rate(&self) -> bool {
        !self.is_sparse && self.own_lines.len() >= 2
    }

    /// Two-body states at the first detection. A few choices of observations get round an outlier.
    pub fn suggestions(&self, method: Method) -> Vec<State> {
        let (lines, fixes) =
            (triples(&self.lines, self.is_sparse), triples(&self.fixes, self.is_sparse));
        let at = |time_s: f64, states: Vec<State>| {
            states.into_iter().filter_map(move |state| kepler::advance(&state, -time_s))
        };
        let pair = |inset: usize| match self.is_sparse {
            true => (self.fixes[2 * inset], self.fixes[2 * inset + 1]),
            false => (self.fixes[inset], self.fixes[self.fixes.len() - 1 - inset]),
        };
        let ends = (0..(self.fixes.len() / 2).min(3)).map(pair);
        let most_half_turns = if self.is_sparse { 12 } else { 0 };
        match method {
            Method::Gauss => {
                lines.flat_map(|three| at(three[0].time_s, angles::gauss(&three))).collect()
            }
            Method::Gooding => {
                lines.flat_map(|three| at(three[0].time_s, angles::gooding(&three))).collect()
            }
            Method::HerrickGibbs => fixes
                .flat_map(|three| {
                    at(three[0].time_s, Vec::from_iter(positions::herrick_gibbs(&three)))
                })
                .collect(),
            Method::Lambert => ends
                .flat_map(|(first, last)| {
                    at(first.time_s, positions::lambert(&first, &last, most_half_turns))
                })
                .collect(),
            Method::Region => Vec::new(),
        }
    }
}

/// The range of this sighting, or else one between its sensor's nearest.
fn range_km(seen: &[(f64, &str, Sighting)], index: usize) -> Option<f64> {
    const NEIGHBOURS: usize = 30;
    let (time_s, sensor, sighting) = &seen[index];
    let own =
        |one: &(f64, &str, Sighting)| Some((one.0, one.2.range_km.filter(|_| one.1 == *sensor)?));
    sighting.range_km.or_else(|| {
        let before = seen[..index].iter().rev().take(NEIGHBOURS).find_map(own)?;
        let after = seen[index..].iter().take(NEIGHBOURS).find_map(own)?;
        Some(before.1 + (after.1 - before.1) * (time_s - before.0) / (after.0 - before.0).max(1e-9))
    })
}

/// The ends and the middle, then their neighbours. Of sparse items, the runs of three.
fn triples<T: Copy>(items: &[T], is_sparse: bool) -> impl Iterator<Item = [T; 3]> {
    let (count, middle) = (items.len(), items.len() / 2);
    let choices = 0..if is_sparse { count.saturating_sub(2) } else { (count / 3).min(3) };
    choices
        .map(move |first| match is_sparse {
            true => [first, first + 1, first + 2],
            false => [first, middle + first / 2 - first % 2, count - 1 - first],
        })
        .map(|indices| indices.map(|index| items[index]))
}
